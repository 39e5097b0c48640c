"""Boxes, wires and labels, placed in points from the top left, and painted at any scale."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from markovrel.report.plots.style import BLUE, GREY, INK, ORANGE, RED, literal

Point = tuple[float, float]

NAME_SIZE, SMALL_SIZE = 9.0, 7.5
_PADDING = 6.0
_LEADING = 1.35


class Style(NamedTuple):
    """How a box looks, and what the key under a picture says of it, if anything."""

    fill: str
    edge: str
    thickness: float = 1.0
    dashed: bool = False
    rounding: float = 2.0
    meaning: str = ""


PART = Style("#DCEBF5", BLUE)
SHARED = Style("#FDF0D5", ORANGE, 2.0, meaning="shared: one item, wherever its name appears")
CLOSED = Style("#E5E7EB", GREY, meaning="a block, not opened here")
OMITTED = Style("white", GREY, dashed=True)
FRAME = Style("#FAFBFC", "#B6BCC6", 0.7, rounding=4.0)
VOTE = Style("white", INK, rounding=99.0)
JOINT = Style(INK, INK, rounding=99.0)
PLAIN = Style("white", "none")
NODE = Style("white", GREY, rounding=99.0, meaning="node that never fails")
FAILING_NODE = PART._replace(rounding=99.0, meaning="node that can fail")
TERMINAL = Style(INK, INK, rounding=99.0, meaning="terminal")
FAILING_TERMINAL = Style(BLUE, INK, 1.5, rounding=99.0, meaning="terminal that can fail")
UP_STATE = PART._replace(rounding=5.0, meaning="up")
DOWN_STATE = Style("#F7D5BA", RED, dashed=True, rounding=5.0, meaning="down")


class Box(NamedTuple):
    """A rectangle, from the place at which it is put."""

    width: float
    height: float
    style: Style


class Wire(NamedTuple):
    """A line through some points, with perhaps an arrow at the last."""

    points: Sequence[Point]
    colour: str = INK
    arrow: bool = False
    dashed: bool = False


class Shape(NamedTuple):
    """A filled outline."""

    points: Sequence[Point]
    fill: str
    edge: str


class Label(NamedTuple):
    """One line of text, whose middle height is at the place at which it is put."""

    text: str
    size: float = NAME_SIZE
    colour: str = INK
    align: str = "center"
    bold: bool = False

    @property
    def width(self) -> float:
        """The width in points."""
        return _width(self.text, self.size, self.bold)


Mark = Box | Wire | Shape | Label


@dataclass
class Sketch:
    """A picture, or a piece of one. A wire comes in at height ``entry``, and leaves at ``exit``."""

    width: float = 0.0
    height: float = 0.0
    entry: float = 0.0
    exit: float = 0.0
    #: In the order of painting.
    contents: list[tuple[float, float, "Mark | Sketch"]] = field(default_factory=list)

    def put(self, item: "Mark | Sketch", x: float = 0.0, y: float = 0.0) -> None:
        """Add ``item`` over what is there."""
        self.contents.append((x, y, item))

    def wire(self, *points: Point) -> None:
        """Add a plain wire."""
        self.put(Wire(points))

    def marks(self, x: float = 0.0, y: float = 0.0) -> Iterator[tuple[float, float, Any]]:
        """Yield every box, wire and label, with its place in the whole."""
        for right, down, item in self.contents:
            if isinstance(item, Sketch):
                yield from item.marks(x + right, y + down)
            else:
                yield x + right, y + down, item


@lru_cache(maxsize=4096)
def _width(text: str, size: float, bold: bool) -> float:
    # The viewer supplies the scripts that Matplotlib's font lacks; wide letters are square.
    narrow = "".join(c for c in text if unicodedata.east_asian_width(c) not in "WF")
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        width = text_to_path.get_text_width_height_descent(narrow, font, False)[0] if narrow else 0
    return float(width) + size * (len(text) - len(narrow))


def labelled(lines: Sequence[Label], style: Style, *, least_width: float = 0.0) -> Sketch:
    """Return a box that just holds some lines of text."""
    margin = 1.0 if style is PLAIN else _PADDING
    width = max(least_width, *(line.width + 2 * margin for line in lines))
    height = sum(_LEADING * line.size for line in lines) + margin
    made = Sketch(width, height, height / 2, height / 2)
    made.put(Box(width, height, style))
    y = margin / 2
    for line in lines:
        made.put(line, width / 2, y + _LEADING * line.size / 2)
        y += _LEADING * line.size
    return made


def dot(size: float, style: Style) -> Sketch:
    """Return a box with nothing in it."""
    return Sketch(size, size, size / 2, size / 2, [(0.0, 0.0, Box(size, size, style))])


class _ScaledText(Text):
    """Text whose size follows the axes, so that it fits its box in axes of any size."""

    points = NAME_SIZE

    def draw(self, renderer: Any) -> None:
        (start, _), (end, _) = self.get_transform().transform([(0, 0), (1, 0)])
        self.set_fontsize(self.points * abs(end - start) / renderer.points_to_pixels(1))
        super().draw(renderer)


def paint(sketch: Sketch, ax: Axes) -> None:
    """Fill ``ax`` with the sketch, keeping its proportions."""
    for order, (x, y, mark) in enumerate(sketch.marks()):
        for artist in _artists(x, y, mark):
            artist.set(zorder=order, in_layout=False)
            ax.add_artist(artist)
    ax.set(xlim=(0, sketch.width), ylim=(sketch.height, 0), aspect="equal")
    ax.set_axis_off()


def _artists(x: float, y: float, mark: Mark) -> Iterator[Any]:
    if isinstance(mark, Label):
        text = _ScaledText(
            x, y, literal(mark.text), color=mark.colour, va="center_baseline", ha=mark.align
        )
        text.set(fontsize=mark.size, fontweight="bold" if mark.bold else "normal")
        text.points = mark.size
        yield text
    elif isinstance(mark, Box):
        style = mark.style
        yield FancyBboxPatch(
            (x, y),
            mark.width,
            mark.height,
            f"round,pad=0,rounding_size={min(style.rounding, mark.height / 2, mark.width / 2)}",
            facecolor=style.fill,
            edgecolor=style.edge,
            linewidth=style.thickness,
            linestyle="--" if style.dashed else "-",
        )
    elif isinstance(mark, Shape):
        corners = np.array(mark.points) + np.array([x, y])
        yield Polygon(corners, facecolor=mark.fill, edgecolor=mark.edge, linewidth=1.0)
    else:
        points = np.array(mark.points) + np.array([x, y])
        dashes = ":" if mark.dashed else "-"
        yield Line2D(points[:, 0], points[:, 1], lw=0.9, ls=dashes, color=mark.colour)
        if mark.arrow:
            back = complex(*(points[-2] - points[-1]))
            corners = complex(*points[-1]) + back / (abs(back) or 1) * np.array(
                [0, 7 + 2.4j, 7 - 2.4j]
            )
            yield Polygon(np.column_stack([corners.real, corners.imag]), color=mark.colour, lw=0)
