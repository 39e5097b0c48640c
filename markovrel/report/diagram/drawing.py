"""Draws a model: its block diagram or fault tree, its networks, or its hand-written chain."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from markovrel.model import Model
from markovrel.options import require_model
from markovrel.report.diagram import sketch as styles
from markovrel.report.diagram.block_layout import BlockDiagram
from markovrel.report.diagram.fault_tree import FaultTree, is_fault_tree, ties_of
from markovrel.report.diagram.folding import DiagramOutline, stem
from markovrel.report.diagram.gate_symbols import Symbol
from markovrel.report.diagram.network_layout import (
    MOST_LINKS,
    MOST_NODES,
    DrawnLink,
    DrawnNode,
    NetworkPicture,
)
from markovrel.report.diagram.sketch import (
    SMALL_SIZE,
    Box,
    Label,
    Sketch,
    Style,
    labelled,
    paint,
)
from markovrel.report.formatting import counted, number
from markovrel.report.plots.style import GREY, INK, clipped, new_figure
from markovrel.system import Net, System, WrittenChain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In points. Shrunk to the width of a printed page, this can still be read.
_WIDTH, _HEIGHT = 620.0, 700.0
_TREE_WIDTH, _TREE_HEIGHT = 760.0, 950.0
_NETWORK_HEIGHT = 460.0
_MARGIN = 6.0
_LINE = 14.0
_GOES_ON = "There is no room to open every block. The report has further figures."
_UNNAMED = {
    "links": "There is no room to label the {links}.",
    "nodes": "There is no room to name all {count} {nodes}.",
}


class Sheet(NamedTuple):
    """One page of a diagram: its pictures under their titles, and the remarks for its key."""

    pictures: list[tuple[str, Sketch]]
    remarks: list[str]
    #: Whether it leaves shut some block that the next pages open.
    goes_on: bool = False


def plot_diagram(model: Model, *, ax: "Axes | None" = None) -> "Figure":
    """Draw the block diagram, fault tree, network or hand-written chain of ``model``.

    Many copies of one component or subsystem are drawn once, with their number. Of a model too
    large for a page, the upper blocks are drawn, and the picture says what it leaves out.

    Parameters
    ----------
    model
        The model to draw.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    require_model(model, "plot_diagram")
    return painted(sketch_of(model), ax)


def painted(sketch: Sketch, ax: "Axes | None" = None) -> "Figure":
    """Paint a sketch on ``ax``, or on a figure of its own size."""
    if ax is None:
        figure = new_figure((sketch.width / 72, sketch.height / 72))
        figure.set_layout_engine("none")
        ax = figure.add_axes((0, 0, 1, 1))
    paint(sketch, ax)
    return ax.figure.figure


def sketch_of(model: Model) -> Sketch:
    """Return the first page of a model's diagram."""
    first = next(sheets_of(model))
    return laid_out(first._replace(remarks=first.remarks + [_GOES_ON] * first.goes_on))


def sheets_of(model: Model) -> Iterator[Sheet]:
    """Yield the pages on which every block is open: the system's, then those outside it."""
    subject, document = model._resolved, model._document
    if isinstance(subject, WrittenChain):
        remarks: list[str] = []
        yield Sheet([("", _chain(subject, remarks))], remarks)
        return
    others = [*model.outputs, *(document.get("blocks") or ()), *(document.get("subsystems") or ())]
    drawn = set(document.get("components") or ())
    if is_fault_tree(model):
        tree = FaultTree(model)
        yield from _tree(tree)
        for name in others:
            tree.add(name)
        yield from _tree(tree)
        drawn |= tree.opened
    else:
        yield from _blocks(model, drawn, "", ties_of(model))
    for name in others:
        if name not in drawn:
            yield from _blocks(model.for_block(name), drawn, name)
            drawn.add(name)


def laid_out(sheet: Sheet) -> Sketch:
    """Return the pictures of a page one above another, over their key."""
    pictures, remarks, _ = sheet
    key = _key([picture for _, picture in pictures], remarks)
    titles = [Label(clipped(title, 50), bold=True, align="left") for title, _ in pictures]
    widths = [key.width, *(title.width for title in titles), *(p.width for _, p in pictures)]
    whole, y = Sketch(max(widths) + 2 * _MARGIN), _MARGIN
    for title, (_, picture) in zip(titles, pictures, strict=True):
        if title.text:
            whole.put(title, _MARGIN, y + _LINE)
            y += 2 * _LINE
        whole.put(picture, (whole.width - picture.width) / 2, y)
        y += picture.height + _MARGIN
    whole.put(key, _MARGIN, y)
    whole.height = y + key.height + _MARGIN / 2
    return whole


def _tree(tree: FaultTree) -> Iterator[Sheet]:
    while tree.is_waiting():
        tree.draw_page(_TREE_WIDTH, _TREE_HEIGHT)
        key = _symbol_key(tree.symbols, max(sketch.width for sketch in tree.sketches))
        yield Sheet([("", each) for each in (*tree.sketches, key)], tree.remarks, tree.is_waiting())


def _blocks(model: Model, drawn: set[str], title: str, ties: Sequence[str] = ()) -> Iterator[Sheet]:
    """Draw the top, then what it leaves shut. The names of the blocks are added to ``drawn``."""
    system = model._resolved
    assert isinstance(system, System)
    if system.structure.negates:  # which no block diagram can show
        return
    outline = DiagramOutline(system, model._resolution)
    top, names = outline.written.structure.top, outline.written.structure.names
    opened = {node for node, name in names.items() if name in drawn}
    # A name given to a network is no reason to draw it as a box.
    while (block := outline.block(top)) and not isinstance(block, Net) and len(block.inputs) == 1:
        drawn.add(outline.own_name(top))
        top = block.inputs[0]
    if title and (block is None or top in opened):
        return
    sheet, room, waiting = Sheet([], [*ties]), _HEIGHT, deque([(top, 0)])
    while waiting:
        node, start = waiting.popleft()
        remarks: list[str] = []
        if isinstance(net := outline.block(node), Net):
            height = min(max(room, 250), _NETWORK_HEIGHT) if room > _HEIGHT / 5 else _NETWORK_HEIGHT
            picture, shown = _network(outline, net, remarks, height), [node]
            further = [(member, 0) for member in net.inputs if outline.block(member)]
        else:
            diagram = BlockDiagram(outline, node, (_WIDTH, _HEIGHT), start, opened)
            picture, shown, further = diagram.sketch, [*diagram.opened], diagram.further
            remarks += diagram.remarks
        if sheet.pictures and picture.height > room:
            yield sheet._replace(goes_on=True)
            sheet, room = Sheet([], []), _HEIGHT
        name = outline.name(node) if node != top else title or "The system" * bool(start)
        sheet.pictures.append((f"{name}, continued" if start else name, picture))
        sheet.remarks.extend(remarks)
        room -= picture.height + 2 * _LINE
        opened.update(shown)
        drawn.update(word for n in shown for word in (outline.own_name(n), stem(outline.name(n))))
        pending = dict.fromkeys((*waiting, *further))
        waiting = deque((node, start) for node, start in pending if start or node not in opened)
    yield sheet


def _network(outline: DiagramOutline, net: Net, remarks: list[str], height: float) -> Sketch:
    size = f"{counted(len(net.vertices), 'node')}, {counted(len(net.links), 'link')}"
    if len(net.vertices) > MOST_NODES or len(net.links) > MOST_LINKS:
        return _too_large("network", f"{size}, {counted(len(net.terminals), 'terminal')}")
    terminals = set(net.terminals)

    def node(vertex: int, item: int | None) -> DrawnNode:
        style = styles.NODE if item is None else styles.FAILING_NODE
        if vertex in terminals:
            style = styles.TERMINAL if item is None else styles.FAILING_TERMINAL
        if item is not None and outline.is_shared(item):
            style = style._replace(edge=styles.SHARED.edge, thickness=styles.SHARED.thickness)
            style = style._replace(meaning=f"{style.meaning}, shared")
        label = Label(clipped(net.labels[vertex]), 8, "white" if vertex in terminals else INK)
        return DrawnNode(labelled([label], style), style, vertex in terminals)

    def link(start: int, end: int, item: int | None) -> DrawnLink:
        if item is None:
            return DrawnLink(start, end, dashed=True)
        style = styles.CLOSED if outline.block(item) else styles.PART
        style = styles.SHARED if outline.is_shared(item) else style
        return DrawnLink(start, end, labelled([Label(clipped(outline.reference(item)), 8)], style))

    picture = NetworkPicture(
        [node(vertex, item) for vertex, item in enumerate(net.vertices)],
        [link(*entry) for entry in net.links],
        directed=net.directed,
        across=net.terminals,
        room=(_WIDTH, height),
    )
    if net.directed:
        remarks.append(f"Up while {clipped(net.labels[net.terminals[0]])} reaches every terminal.")
    if any(item is None for *_, item in net.links):
        remarks.append("A dotted link never fails.")
    if picture.unnamed:
        count = f"{len(net.vertices):,}"
        remarks.append(_UNNAMED[picture.unnamed].format(links="links", nodes="nodes", count=count))
    return picture.sketch


def _chain(chain: WrittenChain, remarks: list[str]) -> Sketch:
    rates: dict[tuple[int, int], float] = defaultdict(float)
    for start, end, rate in chain.transitions:
        if rate and start != end:
            rates[start, end] += rate
    if len(chain.states) > MOST_NODES / 5 or len(rates) > MOST_LINKS / 5:
        size = f"{counted(len(chain.states), 'state')}, {counted(len(rates), 'transition')}"
        return _too_large("hand-written chain", size)
    nodes = []
    for state, name in enumerate(chain.states):
        style = styles.DOWN_STATE if state in chain.down else styles.UP_STATE
        lines = [Label(clipped(name)), *[Label("start", SMALL_SIZE, GREY)] * (state == 0)]
        nodes.append(DrawnNode(labelled(lines, style, least_width=40), style, state == 0))
    links = [
        DrawnLink(*ends, labelled([Label(number(rate, 4), 8)], styles.PLAIN))
        for ends, rate in rates.items()
    ]
    room = _WIDTH, _NETWORK_HEIGHT
    picture = NetworkPicture(nodes, links, directed=True, across=[0], room=room)
    remark = _UNNAMED.get(picture.unnamed, "Rates are per hour.")
    remarks.append(remark.format(links="transitions", nodes="states", count=f"{len(nodes):,}"))
    return picture.sketch


def _too_large(kind: str, size: str) -> Sketch:
    lines = [Label(f"A {kind} too large to draw"), Label(size, SMALL_SIZE, GREY)]
    return labelled(lines, styles.OMITTED)


def _symbol_key(symbols: list[Symbol], width: float) -> Sketch:
    """Show each symbol of a fault tree at half its size, with its meaning."""
    key, x = Sketch(height=2.5 * _LINE), 0.0
    for symbol in symbols:
        label = Label(symbol.meaning, SMALL_SIZE, GREY, "left")
        if x and x + 20 + label.width > max(width, 300.0):
            x, key.height = 0.0, key.height + 1.5 * _LINE
        outline, *lines = ([(a / 2, b / 2) for a, b in p] for p in (symbol.outline, *symbol.lines))
        key.put(Symbol(outline, "", "", lines).sketch(), x, key.height - 1.25 * _LINE)
        key.put(label, x + 20, key.height - 0.75 * _LINE)
        key.width = max(key.width, x + 20 + label.width)
        x += 20 + label.width + _LINE
    return key


def _key(pictures: list[Sketch], remarks: list[str]) -> Sketch:
    """Explain the styles that occur, then add the remarks, on as many lines as they need."""
    boxes = (mark for picture in pictures for *_, mark in picture.marks() if isinstance(mark, Box))
    used = sorted({box.style for box in boxes if box.style.meaning}, key=lambda s: s.meaning)
    entries: list[tuple[Style | None, str]] = [(style, style.meaning) for style in used]
    entries += [(None, remark) for remark in dict.fromkeys(remarks)]
    room = max(300.0, *(picture.width for picture in pictures))
    key, x = Sketch(height=_LINE * bool(entries)), 0.0
    for style, text in entries:
        label, indent = Label(text, SMALL_SIZE, GREY, "left"), 18.0 if style else 0.0
        if x and x + indent + label.width > room:
            x, key.height = 0.0, key.height + _LINE
        if style:
            key.put(Box(14, 8, style), x, key.height - _LINE / 2 - 4)
        key.put(label, x + indent, key.height - _LINE / 2)
        key.width = max(key.width, x + indent + label.width)
        x += indent + label.width + _LINE
    return key
