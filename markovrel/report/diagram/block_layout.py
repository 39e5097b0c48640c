"""Lays out a reliability block diagram, opening as many of its blocks as fit on a page."""

import math
from collections import deque
from collections.abc import Collection, Sequence

from markovrel.model.as_written import laws_in_words, mean_rates
from markovrel.report.diagram.folding import DiagramOutline, Run, stem
from markovrel.report.diagram.sketch import (
    CLOSED,
    FRAME,
    JOINT,
    OMITTED,
    PART,
    SHARED,
    SMALL_SIZE,
    VOTE,
    Box,
    Label,
    Sketch,
    Style,
    dot,
    labelled,
)
from markovrel.report.formatting import counted, number, percent
from markovrel.report.plots.style import GREY, clipped
from markovrel.system import Gate, Part

_GAP = 10.0
_LEAST_BOX = 56.0
_CAPTION = 16.0
_SHADOW = 3.0
_SWITCH = 20.0
# The most members drawn of a series and of any other block: if all then fits, and otherwise.
_GENEROUS, _TIGHT = (60, 16), (20, 6)
_OF_THE_TOP = 12
_MOST_TRIALS = 120
_JOINED = {"series": "in series", "parallel": "in parallel", "vote": "branches", "standby": "units"}


class BlockDiagram:
    """The picture of the node ``top``, within ``width`` and, as far as it can be, ``height``.

    It starts at the member ``start`` of ``top``, and leaves shut the blocks drawn ``elsewhere``.
    """

    def __init__(
        self,
        outline: DiagramOutline,
        top: int,
        room: tuple[float, float],
        start: int = 0,
        elsewhere: Collection[int] = (),
    ) -> None:
        self._outline, self._top, (self._width, self._height) = outline, top, room
        self._start, self._elsewhere = start, elsewhere
        self._most = _GENEROUS
        # A shared block is opened in one place only: under this parent.
        self._opened: dict[int, int | None] = {}
        #: What needs a picture of its own: a block, and the first member that is not drawn here.
        self.further: list[tuple[int, int]] = []
        self._names_them = False
        #: What the key must say of the figures in the boxes.
        self.remarks: list[str] = []
        if not self._open_what_fits():
            self._most = _TIGHT
            self._open_what_fits()
        self._names_them = True
        self.sketch = self._whole()

    @property
    def opened(self) -> Collection[int]:
        """The blocks that are drawn open."""
        return self._opened.keys()

    def _open_what_fits(self) -> bool:
        """Open blocks from the top down, and return whether that was all of them."""
        self._opened, complete = {}, True
        waiting: deque[tuple[int, int | None]] = deque([(self._top, None)])
        for _ in range(_MOST_TRIALS):
            while waiting and not self._can_open(waiting[0][0]):
                waiting.popleft()
            if not waiting:
                break
            node, parent = waiting.popleft()
            self._opened[node] = parent
            trial = self._whole()
            if trial.width > self._width or trial.height > self._height:
                complete = False
                if parent is not None:
                    del self._opened[node]
                    continue
            waiting += ((run.node, node) for run in self._shown(node)[0])
        return complete and not any(self._can_open(node) for node, _ in waiting)

    def _can_open(self, node: int) -> bool:
        is_drawn = node in self._opened or (node in self._elsewhere and node != self._top)
        return isinstance(self._outline.block(node), Gate) and not is_drawn

    def _shown(self, node: int) -> tuple[list[Run], int]:
        """Return the members to draw, and how many are left out."""
        runs = self._outline.runs(node)[self._start * (node == self._top) :]
        most = self._most[self._outline.kind(node) != "series"]
        most = max(most, _OF_THE_TOP) if node == self._top else most
        if len(runs) <= most:
            return runs, 0
        return runs[: most - 1], sum(run.copies for run in runs[most - 1 :])

    def _whole(self) -> Sketch:
        self.further, self.remarks = [], []
        inner = self._member(Run(self._top), None, (), self._width - 3 * _GAP)
        return _in_a_row([dot(4, JOINT), inner, dot(4, JOINT)])

    def _member(self, run: Run, parent: int | None, scopes: Sequence[str], room: float) -> Sketch:
        outline, node, folded = self._outline, run.node, run.copies > 1
        block, shared = outline.block(node), outline.is_shared(node) and parent is not None
        is_shut = block is not None and self._opened.get(node, -1) != parent
        if is_shut:
            self.further.append((node, 0))
        elif block is not None and self._shown(node)[1]:
            drawn = len(self._shown(node)[0]) + self._start * (node == self._top)
            self.further.append((node, drawn))
        is_further = self.further and self.further[-1][0] == node
        if self._names_them and is_further and parent is not None:
            outline.reference(node)
        name = _local(outline.name(node, folded=folded), scopes, folded)
        name = name if block and not outline.own_name(node) else clipped(name)
        times = f"× {run.copies:,} {self._joined(parent)}" if folded else ""
        if block is None:
            part = outline.system.parts[node]
            timed = part.fixed_unavailability is None
            key = "Under each name: MTTF / MTTR." if timed else "U: unavailability."
            self.remarks += [key] * (part.states is None)
            size = f"carries {number(part.capacity, 4)} {outline.system.capacity_unit}".strip()
            lines = [name, figures_of(part), size * (part.capacity < math.inf), _steps(part), times]
            return _box(lines, SHARED if shared else PART, folded)
        if is_shut:
            lines = [name or outline.label(node), self._summary(node), times]
            return _box(lines, SHARED if shared else CLOSED, folded)
        remarks = [times, *outline.remarks(node), "shared" * shared]
        remark = ", ".join(filter(None, remarks))
        name = name if parent is not None else ""
        if outline.name(node):
            scopes = [outline.name(node), *scopes]
        if not name and not remark:
            return self._gate(node, scopes, room)
        inner = self._gate(node, scopes, room - 2 * _GAP - 2 * _SHADOW * folded)
        style = FRAME._replace(edge=SHARED.edge, thickness=SHARED.thickness) if shared else FRAME
        return _with_shadows(_framed(inner, name, remark, style), style, folded)

    def _gate(self, node: int, scopes: Sequence[str], room: float) -> Sketch:
        kind, gate = self._outline.kind(node), self._outline.block(node)
        assert isinstance(gate, Gate)
        runs, left_out = self._shown(node)
        vote = None
        if kind == "vote" or (kind == "standby" and gate.k > 1):
            vote = labelled([Label(f"{gate.k:,}/{len(gate.inputs):,}", bold=True)], VOTE)
        inside = (
            room - 2 * _GAP - (vote.width + _GAP if vote else 0) - _SWITCH * (kind == "standby")
        )
        members = [self._member(run, node, scopes, inside) for run in runs]
        if kind == "standby":
            members = [_switched(m, run.spare) for m, run in zip(members, runs, strict=True)]
        if left_out:
            members.append(_box([f"{left_out:,} more", self._joined(node)], OMITTED, False))
        if node == self._top and self._start:
            before = sum(run.copies for run in self._outline.runs(node)[: self._start])
            members.insert(0, _box([f"{before:,} before", self._joined(node)], OMITTED, False))
        if kind == "series":
            return _in_rows(members, room)
        return _in_a_row([_side_by_side(members), vote]) if vote else _side_by_side(members)

    def _joined(self, node: int | None) -> str:
        assert node is not None
        return _JOINED[self._outline.kind(node)]

    def _summary(self, node: int) -> str:
        kind, block = self._outline.kind(node), self._outline.block(node)
        parts = counted(len(self._outline.parts_beneath(node)), "component")
        if not isinstance(block, Gate):
            return f"network of {parts}"
        size = len(block.inputs)
        rule = f"{block.k:,} of {size:,}" if kind == "vote" else f"{size:,} in {kind}"
        is_flat = not any(map(self._outline.block, block.inputs))
        return rule if is_flat else f"{rule}; {parts}"


def _local(name: str, scopes: Sequence[str], folded: bool) -> str:
    """Inside the frame of ``rack.1``, call ``rack.1.psu`` just ``psu``."""
    starts = (f"{stem(scope) if folded else scope}." for scope in scopes)
    return name.removeprefix(next((start for start in starts if name.startswith(start)), ""))


def figures_of(part: Part) -> str:
    """Return a part's figures in a few words."""
    if part.fixed_unavailability is not None:
        return f"U = {number(part.fixed_unavailability, 4)}"
    if part.states is not None:
        return counted(len(part.states.states), "state")
    failure_rate, repair_rate = mean_rates(part)
    if not failure_rate:
        return "never fails"
    repair = f"{number(1 / repair_rate, 4)} h" if repair_rate else "no repair"
    return f"{number(1 / failure_rate, 4)} h / {repair}"


def _steps(part: Part) -> str:
    """Say what the means leave out: the law of its life, and the further steps of a failure."""
    lives = (law for key, law in laws_in_words(part) if key == "life")
    found = [
        "fixed life" if law.startswith("exactly") else f"{law.split()[0]} life" for law in lives
    ]
    found += [counted(len(part.modes), "mode")] * bool(part.modes)
    found += [f"{number(part.delay, 4)} h delay"] if part.delay else []
    found += [] if part.dormancy is None else [f"dormancy {percent(part.dormancy)}"]
    found += ["preventive work"] * bool(part.preventive)
    return ", ".join(found + ["from stock"] * part.stocked)


def _box(lines: Sequence[str], style: Style, folded: bool) -> Sketch:
    labels = [Label(lines[0]), *(Label(line, SMALL_SIZE, "#4B5563") for line in lines[1:] if line)]
    return _with_shadows(labelled(labels, style, least_width=_LEAST_BOX), style, folded)


def _with_shadows(front: Sketch, style: Style, folded: bool) -> Sketch:
    """Make a stack of what stands for several copies."""
    if not folded:
        return front
    reach = 2 * _SHADOW
    made = Sketch(front.width + reach, front.height + reach, front.entry, front.exit)
    for offset in (reach, _SHADOW):
        made.put(Box(front.width, front.height, style), offset, offset)
    made.put(front)
    made.wire((front.width, front.exit), (made.width, front.exit))
    return made


def _framed(inner: Sketch, name: str, remark: str, style: Style) -> Sketch:
    labels = [Label(name, 8, align="left", bold=True), Label(remark, SMALL_SIZE, GREY, "left")]
    labels = [label for label in labels if label.text]
    lengths = [label.width + _GAP / 2 for label in labels]
    # The remark goes under the name, rather than widen the frame.
    stacked = sum(lengths) > inner.width + _GAP
    width = max(inner.width + _GAP, max(lengths) + _GAP / 2)
    top = _CAPTION + 11.0 * (len(labels) - 1) * stacked + 2
    made = Sketch(width, top + inner.height + 7, top + inner.entry, top + inner.exit)
    made.put(Box(made.width, made.height, style))
    for index, label in enumerate(labels):
        x, y = (0.0, 11.0 * index) if stacked else (sum(lengths[:index]), 0.0)
        made.put(label, _GAP / 2 + x, _CAPTION / 2 + 1 + y)
    _put_between(made, inner, top, 0, width)
    return made


def _put_between(whole: Sketch, piece: Sketch, top: float, left: float, right: float) -> None:
    """Centre a piece, with a wire to either side."""
    x = (left + right - piece.width) / 2
    whole.wire((left, top + piece.entry), (x, top + piece.entry))
    whole.wire((x + piece.width, top + piece.exit), (right, top + piece.exit))
    whole.put(piece, x, top)


def _switched(member: Sketch, spare: bool) -> Sketch:
    """Follow a member of a standby group by a switch, which is open for a spare."""
    switch = Sketch(_SWITCH - _GAP + 4, 16, 8, 8)
    switch.wire((1.5, 8), (switch.width - 1.5, 0.5 if spare else 8))
    for x in (0, switch.width - 3):
        switch.put(dot(3, JOINT), x, 6.5)
    return _in_a_row([member, switch])


def _in_a_row(pieces: Sequence[Sketch]) -> Sketch:
    tops, level = [], 0.0
    for piece in pieces:
        tops.append(level - piece.entry)
        level = tops[-1] + piece.exit
    rise, x = -min(tops), 0.0
    made = Sketch(entry=rise, exit=level + rise)
    for piece, top in zip(pieces, tops, strict=True):
        if x:
            made.wire((x - _GAP, rise + top + piece.entry), (x, rise + top + piece.entry))
        made.put(piece, x, rise + top)
        made.width, made.height = x + piece.width, max(made.height, rise + top + piece.height)
        x = made.width + _GAP
    return made


def _in_rows(pieces: Sequence[Sketch], room: float) -> Sketch:
    """Put pieces in series, on as many rows as they need, like words."""
    if sum(piece.width + _GAP for piece in pieces) - _GAP <= room or len(pieces) == 1:
        return _in_a_row(pieces)
    lines: list[list[Sketch]] = [[]]
    for piece in pieces:
        if lines[-1] and sum(p.width + _GAP for p in (*lines[-1], piece)) + _GAP > room:
            lines.append([])
        lines[-1].append(piece)
    rows = [_in_a_row(line) for line in lines]
    made, top = Sketch(max(row.width for row in rows) + 2 * _GAP, entry=rows[0].entry), 0.0
    made.wire((0, made.entry), (_GAP, made.entry))
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        made.put(row, _GAP, top)
        end, made.exit, made.height = _GAP + row.width, top + row.exit, top + row.height
        if following is None:
            made.wire((end, made.exit), (made.width, made.exit))
            break
        turn, top = made.height + _GAP, made.height + 2 * _GAP
        right, left, entry = end + _GAP * 0.6, _GAP * 0.4, top + following.entry
        corners = (right, made.exit), (right, turn), (left, turn), (left, entry)
        made.wire((end, made.exit), *corners, (_GAP, entry))
    return made


def _side_by_side(pieces: Sequence[Sketch]) -> Sketch:
    if len(pieces) == 1:
        return pieces[0]
    width = max(piece.width for piece in pieces) + 2 * _GAP
    made, top, entries, exits = Sketch(width), 0.0, [], []
    left, right = _GAP * 0.3, width - _GAP * 0.3
    for piece in pieces:
        _put_between(made, piece, top, left, right)
        entries.append(top + piece.entry)
        exits.append(top + piece.exit)
        made.height = top + piece.height
        top = made.height + 7
    made.entry, made.exit = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
    made.wire((left, entries[0]), (left, entries[-1]))
    made.wire((right, exits[0]), (right, exits[-1]))
    made.wire((0, made.entry), (left, made.entry))
    made.wire((right, made.exit), (width, made.exit))
    return made
