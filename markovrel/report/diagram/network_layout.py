"""Lays out nodes and links, with as many of their names as can be read."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.report.diagram.sketch import Sketch, Style, Wire, dot
from markovrel.report.plots.style import GREY, INK

#: Beyond these sizes, a picture is unreadable.
MOST_NODES, MOST_LINKS = 1000, 3000
_MOST_NAMED = 80
_MOST_RELAXED = 250
_MOST_ON_A_RING = 12
# The usual length of a link in points, and how far apart links with the same ends bow.
_LENGTHS = (100, 120, 145, 175, 210, 260, 320)
_BOW = 30.0
_CLEARANCE = 3.0
_STEPS = np.linspace(0, 1, 61)[:, None]


class DrawnNode(NamedTuple):
    """A node as a box with its name, and the style of its dot if there is no room for that."""

    box: Sketch
    style: Style
    #: Whether it keeps its name when the others lose theirs.
    marked: bool = False


class DrawnLink(NamedTuple):
    """A link between two nodes, by their numbers, with perhaps a box half way."""

    start: int
    end: int
    box: Sketch | None = None
    dashed: bool = False


class NetworkPicture:
    """The ``sketch`` of a graph, and what it leaves unnamed: "", "links" or "nodes"."""

    def __init__(
        self,
        nodes: Sequence[DrawnNode],
        links: Sequence[DrawnLink],
        *,
        directed: bool,
        across: Sequence[int],
        room: tuple[float, float],
    ) -> None:
        self._links = [link for link in links if link.start != link.end]
        self._directed, self._room = directed, np.array(room)
        layouts = [_turned(_spread(len(nodes), self._links), across)]
        # On a ring, no link can run under a node.
        layouts += [_ring(len(nodes))] * (2 < len(nodes) <= _MOST_ON_A_RING)
        self._bows = _bows(self._links)
        boxes = [node.box for node in nodes]
        for self.unnamed in ("", "links") if len(nodes) <= _MOST_NAMED else ():
            named = [link.box for link in self._links if not self.unnamed]
            if sum(box is not None for box in named) > _MOST_NAMED:
                continue
            for places in (p for layout in layouts for p in self._scalings(layout, boxes)):
                if self._is_legible(places, boxes, named):
                    self.sketch = self._drawn(places, boxes, named)
                    return
        self.unnamed = "nodes"
        places = self._scalings(layouts[0], [node.box for node in nodes if node.marked])[-1]
        self.sketch = self._drawn(places, _dots_and_marks(nodes, places), [])

    def _scalings(self, layout: Floats, boxes: Sequence[Sketch]) -> list[Floats]:
        """Return ever larger layouts within the room. Names are wide, so some are stretched."""
        span = np.maximum(np.ptp(layout, axis=0), 1e-9)
        most = np.maximum(self._room - _sizes(boxes).max(axis=0), 50) / span
        wanted = (np.array([stretch * n, n * 0.8]) for n, stretch in product(_LENGTHS, (1.2, 1.7)))
        scales = (np.minimum(scale, most) for scale in wanted)
        kept = {(float(x), float(min(y, 1.5 * x))): None for x, y in scales}
        return [layout * scale for scale in kept]

    def _paths(self, places: Floats) -> Floats:
        """Return points along each link, by link, step and axis."""
        ends = np.array([link[:2] for link in self._links], int).reshape(-1, 2)
        start, along = places[ends[:, 0]], places[ends[:, 1]] - places[ends[:, 0]]
        aside = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 2.5 * _BOW)[:, None]
        bow = (aside * self._bows[:, None])[:, None] * 4 * _STEPS * (1 - _STEPS)
        return np.asarray(start[:, None] + along[:, None] * _STEPS + bow)

    def _is_legible(
        self, places: Floats, boxes: Sequence[Sketch], named: Sequence[Sketch | None]
    ) -> bool:
        """Whether no two boxes touch, and no link runs under a box that is not its own."""
        paths = self._paths(places)
        labelled = [index for index, box in enumerate(named) if box]
        centres = np.vstack([places, paths[labelled, len(_STEPS) // 2]])
        halves = _sizes([*boxes, *filter(None, named)]) / 2
        # Room for an arrow, or for a link to be seen, between two boxes.
        apart = halves[:, None] + halves + (4 if self._directed else 2) * _CLEARANCE
        if (np.abs(centres[:, None] - centres) < apart).all(axis=2).sum() > len(centres):
            return False
        for index, (link, path) in enumerate(zip(self._links, paths, strict=True)):
            under = (np.abs(path[:, None] - centres) < halves + 1).all(axis=2).any(axis=0)
            own = [len(places) + labelled.index(index)] if index in labelled else []
            under[[link.start, link.end, *own]] = False
            if under.any():
                return False
        return True

    def _drawn(
        self, places: Floats, boxes: Sequence[Sketch], named: Sequence[Sketch | None]
    ) -> Sketch:
        paths, halves = self._paths(places), _sizes(boxes) / 2
        placed = list(zip(places, boxes, strict=True))
        placed += [(paths[i, len(_STEPS) // 2], box) for i, box in enumerate(named) if box]
        reach = [at + side * _sizes([box])[0] / 2 for at, box in placed for side in (-1, 1)]
        everything = np.vstack([*reach, paths.reshape(-1, 2)])
        corner, (width, height) = everything.min(axis=0), np.ptp(everything, axis=0)
        made = Sketch(width, height)
        for link, path, bow in zip(self._links, paths, self._bows, strict=True):
            if self._directed:
                outside = (np.abs(path - places[link.end]) > halves[link.end]).any(axis=1)
                path = path[: max(int(outside.sum()), 2)]
            points = (path if bow else path[[0, -1]]) - corner
            colour = GREY if self.unnamed else INK
            made.put(Wire(points.tolist(), colour, self._directed, link.dashed))
        # The dots first, so that none hides a name.
        for at, box in sorted(placed, key=lambda pair: pair[1].width):
            made.put(box, *(at - corner - _sizes([box])[0] / 2))
        return made


def _sizes(boxes: Sequence[Sketch]) -> Floats:
    return np.array([(box.width, box.height) for box in boxes])


def _dots_and_marks(nodes: Sequence[DrawnNode], places: Floats) -> list[Sketch]:
    """Make dots of the nodes, but for a few marked ones whose names do not collide."""
    boxes = [dot(6 if len(nodes) < 200 else 4, node.style) for node in nodes]
    marked = [index for index, node in enumerate(nodes) if node.marked]
    kept: list[int] = []
    for index in marked if len(marked) <= 12 else ():
        size = _sizes([nodes[index].box])[0]
        gaps = (
            np.abs(places[index] - places[n]) - (size + _sizes([boxes[n]])[0]) / 2 for n in kept
        )
        if all(gap.max() > _CLEARANCE for gap in gaps):
            boxes[index] = nodes[index].box
            kept.append(index)
    return boxes


def _bows(links: Sequence[DrawnLink]) -> Floats:
    """Return how far each link bows to its left, so that those with the same ends lie apart."""
    pairs = [frozenset(link[:2]) for link in links]
    total, seen, bows = Counter(pairs), Counter[frozenset[int]](), []
    for link, pair in zip(links, pairs, strict=True):
        gap = min(_BOW, 4 * _BOW / total[pair])
        bow = gap * (seen[pair] - (total[pair] - 1) / 2)
        bows.append(bow if link.start < link.end else -bow)
        seen[pair] += 1
    return np.array(bows)


def _spread(count: int, links: Sequence[DrawnLink]) -> Floats:
    """Place the nodes so that their distances are near the numbers of links between them."""
    import networkx as nx
    from scipy.sparse.csgraph import shortest_path

    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    graph = nx.empty_graph(count)
    graph.add_edges_from(link[:2] for link in links)
    hops = shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 1.5
    # Classical scaling finds the broad shape; Kamada and Kawai's springs then even it out.
    squares = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1)[:, None]) / 2)
    places: Any = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    if count <= _MOST_RELAXED:
        # Nodes with the same neighbours would start, and stay, on one spot.
        start = dict(enumerate(places + np.random.default_rng(0).normal(0, 0.05, places.shape)))
        distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
        places = np.array(list(nx.kamada_kawai_layout(graph, distances, start).values()))
    lengths = [np.hypot(*(places[a] - places[b])) for a, b in graph.edges]
    return np.asarray(places / max(float(np.mean(lengths or [1.0])), 1e-9))


def _ring(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / count
    return np.asarray(-np.column_stack([np.cos(angles), np.sin(angles)]) * max(count / 5, 1))


def _turned(places: Floats, across: Sequence[int]) -> Floats:
    """Run from the first of ``across`` on the left to a second on the right, or else lie flat."""
    points = places @ np.array([1, 1j])
    points -= points.mean()
    if len(across) == 2:
        angle = np.angle(points[across[1]] - points[across[0]])
    else:
        angle = np.angle((points**2).sum()) / 2
    points *= np.exp(-1j * angle)
    turned = np.column_stack([points.real, points.imag])
    if turned[across[0], 0] > 0 and len(across) != 2:
        turned[:, 0] *= -1
    # The first node that is off the middle line goes above it, as in the model's own order.
    off = turned[np.abs(turned[:, 1]) > 0.2, 1]
    return turned * (1, -1) if len(off) and off[0] > 0 else turned
