"""Lays out a model as a fault tree, opening its gates from the top as far as a page holds them.

It reads the blocks as they were written, so a gate keeps its kind whatever it resolves to.
"""

import re
from collections import Counter, deque
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from markovrel.model import Model
from markovrel.model.checks import listed
from markovrel.model.sections.blocks import BLOCK_KINDS
from markovrel.report.diagram import gate_symbols as symbols
from markovrel.report.diagram.block_layout import figures_of
from markovrel.report.diagram.gate_symbols import GATES, Symbol
from markovrel.report.diagram.sketch import (
    OMITTED,
    PART,
    SHARED,
    SMALL_SIZE,
    Label,
    Sketch,
    labelled,
)
from markovrel.report.formatting import counted, number
from markovrel.report.plots.style import GREY, clipped
from markovrel.system import System

_GATE = PART._replace(fill="white", edge=GREY)
_GAP, _STEM, _DROP = 8.0, 5.0, 9.0
_LEAST_HEIGHT = 150.0
_LETTERS, _MOST_LINES = 18, 3
_MOST_INPUTS, _MOST_TRIALS, _MOST_EFFECTS = 24, 150, 6
# More events than this under one gate hang in two columns, which saves width.
_MOST_IN_A_ROW = 4


def is_fault_tree(model: Model) -> bool:
    """Whether the model asks to be drawn as a tree, or is one that no block diagram can show."""
    system = model._resolved
    asked = str(model._document.get("diagram")).lower() == "fault_tree"
    return isinstance(system, System) and (asked or system.structure.negates)


@dataclass
class _Event:
    """One place in the picture. A gate has a ``kind``, and ``inputs`` once it is opened."""

    name: str
    lines: list[str]
    symbol: Symbol
    kind: str = ""
    body: Any = None
    inputs: list["_Event"] = field(default_factory=list)
    #: How many of its inputs an earlier picture has shown, and how many this one leaves out.
    start: int = 0
    left: int = 0


class FaultTree:
    """Draws a tree, a page at a time. ``opened`` has the names of the gates drawn so far."""

    def __init__(self, model: Model) -> None:
        self._document, self._parameters = model._document, model._resolution.parameters
        system = model._resolved
        assert isinstance(system, System)
        self._parts = {part.name: part for part in system.parts}
        self._copies = Counter(item.name for item in model._resolution.declared)
        self._copies |= {
            name: self._parameters.uncoupled.whole(keys.get("count", 1), ())
            for name, keys in (self._document.get("subsystems") or {}).items()
        }
        self._parts |= {
            item.name: part
            for item, part in zip(model._resolution.declared, system.parts, strict=True)
        }
        self._uses: Counter[str] = Counter()
        top = self._document.get("system")
        self.opened: set[str] = set()
        self._trials, self._unnamed = 0, 0
        self._waiting = deque([self._event(model.outputs[0] if top is None else top)])
        self._apart = ties_of(model)

    def is_waiting(self) -> bool:
        """Whether a gate is still to be drawn."""
        while self._waiting and self._is_drawn(self._waiting[0]):
            self._waiting.popleft()
        return bool(self._waiting)

    def add(self, name: str) -> None:
        """Queue a named block, if it is a gate."""
        self._waiting += [event for event in [self._event(name)] if event.kind]

    def _is_drawn(self, gate: _Event) -> bool:
        return gate.name in self.opened and not gate.start

    def draw_page(self, width: float, height: float) -> None:
        """Set the ``sketches`` of the next page, its ``symbols``, and the ``remarks`` under it."""
        roots, shown = list[_Event](), list[_Event]()
        self._trials, self._uses = 0, Counter()
        # A gate for which its own tree has no room gets another beneath, while the page lasts.
        while self.is_waiting() and height > _LEAST_HEIGHT and self._trials < _MOST_TRIALS:
            self._open_what_fits(root := self._waiting.popleft(), width, height)
            events = [root]
            for event in events:
                events += event.inputs
            for gate in (each for each in events if each.kind and (each.left or not each.inputs)):
                if not gate.name:
                    self._unnamed += 1
                    gate.name = f"(gate {self._unnamed})"
                drawn = gate.start + len(gate.inputs) - bool(gate.left)
                lines = ["continued"] if drawn else gate.lines
                self._waiting.append(replace(gate, lines=lines, inputs=[], start=drawn, left=0))
            height -= self._drawn(root).height + 2 * _GAP
            shown += events[1:]
            roots.append(root)
        self._uses.update(event.name for event in shown if event.name)
        self.sketches = [self._drawn(root) for root in roots]
        for sketch in self.sketches[:-1]:
            sketch.height += 2 * _GAP
        shown += roots
        named = {event.symbol.meaning: event.symbol for event in shown if event.symbol.meaning}
        self.symbols = [symbol for _, symbol in sorted(named.items())]
        self.remarks, self._apart = self._apart, []
        if any(" h / " in line for event in shown for line in event.lines):
            self.remarks.append("Times are MTTF / MTTR.")

    def _event(self, item: Any) -> _Event:
        name, blocks = "", self._document.get("blocks") or {}
        while not isinstance(item, dict) and str(item) in blocks:
            if name:  # another name for a gate, which may be shared
                return _Event(name, [], symbols.TRANSFER, "series", [item])
            name, item = str(item), blocks[str(item)]
        if not isinstance(item, dict):
            if name:
                return _Event(name, [], symbols.TRANSFER, "series", [item])
            return self._leaf(str(item))
        kind = next(key for key in item if key in BLOCK_KINDS)
        if kind not in GATES:
            return _Event(name, [*_words(item), kind], symbols.UNDEVELOPED)
        return _Event(name, _words(item), symbols.TRANSFER, kind, item[kind])

    def _leaf(self, name: str) -> _Event:
        copies, part = self._copies.get(name, 1), self._parts.get(name)
        lines = _words((self._document.get("components") or {}).get(name))
        if part and part.inspection and part.failure_rate:
            tests = f"tested every {number(part.inspection.interval, 4)} h"
            lines += [f"MTTF {number(1 / part.failure_rate, 4)} h", tests]
        elif part:
            lines.append(figures_of(part))
        lines += [f"{copies:,} separate items"] * (copies > 1)
        return _Event(name, lines, symbols.BASIC if part else symbols.UNDEVELOPED)

    def _open_what_fits(self, root: _Event, width: float, height: float) -> None:
        waiting = deque([root] * bool(root.kind))
        while waiting and self._trials < _MOST_TRIALS:
            gate, most = waiting.popleft(), _MOST_INPUTS
            if self._is_drawn(gate):
                continue
            self._trials += 1
            while True:
                self._open(gate, most)
                whole = self._drawn(root)
                fits = whole.width <= width and whole.height <= height
                if fits or gate is not root or most <= 2:
                    break
                most = min(most, len(gate.inputs)) - 1
            if fits or gate is root:
                self.opened.update([gate.name] * bool(gate.name))
                # A gate with no name cannot be drawn elsewhere, so it has the first claim.
                waiting.extendleft(e for e in reversed(gate.inputs) if e.kind and not e.name)
                waiting += (event for event in gate.inputs if event.kind and event.name)
            else:
                gate.inputs, gate.symbol, gate.left = [], symbols.TRANSFER, 0

    def _open(self, gate: _Event, most: int) -> None:
        body = gate.body
        members = [body] if gate.kind == "not" else body["of"] if isinstance(body, dict) else body
        count = sum(1 if isinstance(m, dict) else self._copies.get(str(m), 1) for m in members)
        if gate.kind == "k_of_n":
            body = {**body, "k": self._parameters.uncoupled.whole(body["k"], ())}
        gate.symbol = GATES[gate.kind](body, count)
        members = members[gate.start :]
        gate.inputs = [self._event(member) for member in members[: most - (len(members) > most)]]
        gate.left = len(members) - len(gate.inputs)
        if gate.left:
            gate.inputs.append(_Event("", [counted(gate.left, "more input")], Symbol((), "")))

    def _drawn(self, event: _Event) -> Sketch:
        """Return an event over all that is opened beneath it. Its ``entry`` is where it hangs."""
        head = self._head(event)
        if not event.inputs:
            return head
        ends = [each for each in event.inputs if not each.inputs]
        # The inputs of a dynamic gate have an order, from left to right.
        if len(ends) <= _MOST_IN_A_ROW or event.kind in ("in_order", "standby"):
            pieces = [self._drawn(each) for each in event.inputs]
        else:
            pieces = [self._drawn(each) for each in event.inputs if each.inputs]
            pieces.append(_hanging([self._head(each) for each in ends]))
        starts = [0.0]
        for before, _ in pairwise(pieces):
            starts.append(starts[-1] + before.width + _GAP)
        taps = [start + piece.entry for start, piece in zip(starts, pieces, strict=True)]
        middle = (taps[0] + taps[-1]) / 2
        shift = max(head.entry - middle, 0.0)
        bar = head.height + _DROP
        width = max(starts[-1] + pieces[-1].width, middle + head.entry) + shift
        made = Sketch(width, bar + _DROP + max(piece.height for piece in pieces), middle + shift)
        made.wire((made.entry, head.height), (made.entry, bar))
        made.wire((taps[0] + shift, bar), (taps[-1] + shift, bar))
        for start, tap, piece in zip(starts, taps, pieces, strict=True):
            made.wire((tap + shift, bar), (tap + shift, bar + _DROP))
            made.put(piece, start + shift, bar + _DROP)
        made.put(head, made.entry - head.entry, 0)
        return made

    def _head(self, event: _Event) -> Sketch:
        """Return an event's box over its symbol."""
        labels = [Label(line, 8) for line in _wrapped(event.name)]
        labels += [Label(line, SMALL_SIZE - 0.5, "#4B5563") for line in event.lines]
        style = _GATE if event.kind else PART if event.symbol.outline else OMITTED
        style = SHARED if self._uses[event.name] > 1 else style
        box = labelled(labels, style, least_width=44) if labels else Sketch()
        width = max(box.width, symbols.WIDTH)
        made = Sketch(width, box.height, width / 2)
        made.put(box, (width - box.width) / 2, 0)
        if event.symbol.outline:
            made.wire((made.entry, box.height), (made.entry, box.height + _STEM))
            colours = () if event.kind else (PART.fill, PART.edge)
            made.put(event.symbol.sketch(*colours), (width - symbols.WIDTH) / 2, box.height + _STEM)
            made.height += _STEM + (symbols.HEIGHT if event.inputs else 22)
        return made


def ties_of(model: Model) -> list[str]:
    """Say what ties the components beyond the diagram, since no symbol shows it."""
    system, document, lines = model._resolved, model._document, []
    assert isinstance(system, System)
    reached = set(system.structure.names.values())
    for name, block in (document.get("blocks") or {}).items():
        if name not in reached and isinstance(block, dict) and "standby" in block:
            group = block["standby"]
            members = map(_sole_name, group["of"] if isinstance(group, dict) else group)
            lines.append(f"{clipped(name)} runs {clipped(listed(members, 4), 50)} in turn.")
    for effect in document.get("effects") or ():
        verb = "fails" if "fails" in effect else "stresses"
        cause = effect.get("when_down")
        cause = "A gate" if isinstance(cause, dict) else clipped(str(cause))
        chance = f", with chance {effect['probability']}" if "probability" in effect else ""
        chance = f", by a factor of {effect['factor']}" if verb == "stresses" else chance
        targets = clipped(listed(map(str, effect.get(verb) or ()), 4), 50)
        lines.append(f"{cause} {verb} {targets}{chance}.")
    if len(lines) > _MOST_EFFECTS:
        lines[_MOST_EFFECTS - 1 :] = [f"{len(lines) - _MOST_EFFECTS + 1} more effects."]
    return lines


def _hanging(events: list[Sketch]) -> Sketch:
    """Return events in two columns, on both sides of one wire."""
    side = max(event.width for event in events[::2]) + _GAP
    made = Sketch(side + _GAP + max(event.width for event in events[1::2]), entry=side)
    tap = 0.0
    for first in range(0, len(events), 2):
        pair, tap = events[first : first + 2], made.height + _DROP
        for event, x in zip(pair, (side - _GAP - pair[0].width, side + _GAP), strict=False):
            made.wire((side, tap), (x + event.entry, tap))
            made.put(event, x, made.height)
        made.height += max(event.height for event in pair) + _GAP
    made.wire((side, 0), (side, tap))
    return made


def _sole_name(member: Any) -> str:
    inner = member.get("series") if isinstance(member, dict) else [member]
    return str(inner[0]) if isinstance(inner, list) and len(inner) == 1 else "a gate"


def _words(keys: Any) -> list[str]:
    description = keys.get("description") if isinstance(keys, dict) else None
    return _wrapped(str(description or ""))


def _wrapped(text: str) -> list[str]:
    """Break a text between its words, also those of ``PumpFails`` and ``pump_fails``."""
    lines: list[str] = []
    for word in re.split(r"(?<=[ _.+-])|(?<=[a-z0-9])(?=[A-Z])", clipped(text, 200)):
        if lines and len(lines[-1] + word.rstrip()) <= _LETTERS:
            lines[-1] += word
        else:
            lines += [word[at : at + _LETTERS] for at in range(0, len(word), _LETTERS)]
    lines = [line.strip() for line in lines]
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…" + lines[-1]]
