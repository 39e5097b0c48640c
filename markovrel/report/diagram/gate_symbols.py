"""The symbols of a fault tree, after IEC 61025 and NUREG-0492. A new gate is a row of `GATES`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from markovrel.report.diagram.sketch import SMALL_SIZE, Label, Point, Shape, Sketch, Wire
from markovrel.report.plots.style import INK

#: In points. A symbol's output is at the middle of its top, and its inputs at that of its foot.
WIDTH, HEIGHT = 30.0, 30.0
_MIDDLE = WIDTH / 2
_STEPS = np.linspace(0, 1, 17)[:, None]


class Symbol(NamedTuple):
    """An outline, perhaps with ``text`` and further ``lines``; the key gives its ``meaning``."""

    outline: Sequence[Point]
    meaning: str
    text: str = ""
    lines: Sequence[Sequence[Point]] = ()

    def sketch(self, fill: str = "white", edge: str = INK) -> Sketch:
        """Return the symbol, drawn."""
        made = Sketch(WIDTH, HEIGHT)
        made.put(Shape(self.outline, fill, edge))
        for line in self.lines:
            made.put(Wire(line))
        if self.text:
            size = min(SMALL_SIZE, SMALL_SIZE * 24 / Label(self.text, SMALL_SIZE).width)
            made.put(Label(self.text, size), _MIDDLE, HEIGHT * 0.55)
        return made


def _curve(start: Point, pull: Point, end: Point) -> list[Point]:
    a, b, c = map(np.array, (start, pull, end))
    points = (1 - _STEPS) ** 2 * a + 2 * _STEPS * (1 - _STEPS) * b + _STEPS**2 * c
    return [(x, y) for x, y in points.tolist()]


def _arc(x: float, y: float, radius: float, turns: float = 1.0) -> list[Point]:
    angles = np.linspace(0, 2 * np.pi * turns, 49)
    return list(zip(x + radius * np.cos(angles), y - radius * np.sin(angles), strict=True))


def _or(foot: float) -> list[Point]:
    sides = _curve((1, foot), (0, 9), (_MIDDLE, 0)) + _curve((_MIDDLE, 0), (WIDTH, 9), (29, foot))
    return sides + _curve((29, foot), (_MIDDLE, foot - 12), (1, foot))


_STEM = [(_MIDDLE, HEIGHT - 6), (_MIDDLE, HEIGHT)]
_DOME = [*_arc(_MIDDLE, 14, 14, 0.5), (1, HEIGHT), (29, HEIGHT)]

OR = Symbol(_or(HEIGHT), "OR: any input", lines=[_STEM])
AND = Symbol(_DOME, "AND: all inputs")
XOR = Symbol(
    _or(HEIGHT - 4),
    "XOR: an odd number of inputs",
    lines=[_curve((1, HEIGHT), (_MIDDLE, HEIGHT - 12), (29, HEIGHT)), _STEM],
)
NOT = Symbol([(_MIDDLE, 7), (27, HEIGHT), (3, HEIGHT)], "NOT", lines=[_arc(_MIDDLE, 3.5, 3.5)])
PAND = Symbol(
    _DOME, "priority AND: all, from left to right", lines=[[(1, HEIGHT - 5), (29, HEIGHT - 5)]]
)
SPARE = Symbol(
    [(0, 0), (WIDTH, 0), (WIDTH, HEIGHT), (0, HEIGHT)],
    "spare: the units, called from left to right, run out",
    "SPARE",
    [[(0, 7), (WIDTH, 7)]],
)
BASIC = Symbol(_arc(_MIDDLE, 11, 11), "basic event")
UNDEVELOPED = Symbol([(_MIDDLE, 0), (WIDTH, 11), (_MIDDLE, 22), (0, 11)], "not developed here")
TRANSFER = Symbol([(_MIDDLE, 0), (28, 22), (2, 22)], "transfer: a gate not opened here")


def _vote(body: Any, count: int) -> Symbol:
    """A block needs k of n up, so its gate takes n - k + 1 failures."""
    failures = count - body["k"] + 1
    vote = OR._replace(meaning="with k/n: at least k of the n inputs", text=f"{failures}/{count}")
    return OR if failures == 1 else AND if failures == count else vote


#: For each kind of block, its symbol from its keys (k as a number) and its number of inputs.
GATES: dict[str, Callable[[Any, int], Symbol]] = {
    "series": lambda *_: OR,
    "parallel": lambda *_: AND,
    "k_of_n": _vote,
    "xor": lambda *_: XOR,
    "not": lambda *_: NOT,
    "in_order": lambda *_: PAND,
    "standby": lambda *_: SPARE,
}
