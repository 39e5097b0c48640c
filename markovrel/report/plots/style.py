"""The house style of every plot, and saving figures. Nothing here touches pyplot."""

import io
import re
import warnings
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from markovrel.errors import ModelError, warn_caller
from markovrel.report.formatting import number, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# After Okabe and Ito, so that they stay apart for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#6B7280"
LIGHT_GREY = "#E5E7EB"
INK = "#1F2937"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
UP, DOWN = BLUE, RED

SUFFIXES = (".svg", ".png", ".pdf")
_NO_GLYPH = r"Glyph (\d+) .*missing from"


def new_figure(size: tuple[float, float] = (7.0, 4.2)) -> "Figure":
    """Return an empty figure, ``size`` in inches, for a plot of several panels."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    # A notebook shows a figure only once pyplot is in use, or if the figure has this.
    vars(figure)["_repr_png_"] = partial(figure_bytes, figure, "png")
    return figure


def axes_for(
    ax: "Axes | None" = None, *, size: tuple[float, float] = (7.0, 4.2)
) -> "tuple[Figure, Axes]":
    """Return the figure and axes to draw on, in the house style: ``ax``, or else new ones."""
    if ax is None:
        ax = new_figure(size).add_subplot()
        ax.set_prop_cycle(color=COLOURS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    ax.grid(color=LIGHT_GREY, linewidth=0.7)
    ax.set_axisbelow(True)
    # The axes may lie in a subfigure, whose own `figure` is the whole.
    return ax.figure.figure, ax


def check_subject(subject: object, kind: type, plot: str, maker: str) -> None:
    """Refuse to ``plot`` anything but the ``kind`` of result that ``maker`` returns."""
    if not isinstance(subject, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise ModelError(
            f"{plot} takes {article} {kind.__name__}, not {type(subject).__name__}. Use {maker}."
        )


def plain_log_ticks(axis: "Axis", spread: float) -> None:
    """Label a log axis in plain numbers; its top is ``spread`` times its bottom."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    steps = (1, 2, 5) if spread < 60 else (1, 3) if spread < 300 else (1,)
    axis.set_major_locator(MaxNLocator(6) if spread < 6 else LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
    axis.set_minor_formatter(NullFormatter())


def literal(text: str) -> str:
    """Return a user's text in a form that Matplotlib draws as it is, never as mathematics."""
    return printable(text).replace("$", r"\$")


def clipped(name: str, most: int = 26) -> str:
    """Return a name on one short line. Both ends stay, since names often differ only at one.

    >>> clipped("feed water pump number 12", 15)
    'feed wa…mber 12'
    """
    name = " ".join(printable(name).split())
    half = (most - 1) // 2
    return name if len(name) <= most else f"{name[:half]}…{name[-half:]}"


def figure_bytes(figure: "Figure", kind: str = "svg") -> bytes:
    """Return ``figure`` as an "svg", "png" or "pdf" file; the same figure gives the same bytes."""
    from matplotlib import rc_context

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    buffer = io.BytesIO()
    # SVG keeps text as text, so the viewer's fonts supply the scripts that Matplotlib's lack.
    with (
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "markovrel"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", _NO_GLYPH)
        figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    missing: dict[str, None] = {}
    for warning in caught:
        if glyph := re.match(_NO_GLYPH, str(warning.message)):
            missing[chr(int(glyph[1]))] = None
        else:
            warnings.warn(warning.message, stacklevel=2)
    if missing and kind != "svg":
        warn_caller(
            f'the font lacks "{clipped("".join(missing))}", so the picture shows boxes in their '
            "place. Write .svg instead."
        )
    return buffer.getvalue()


def save_figure(figure: "Figure", path: str | PathLike[str]) -> None:
    """Write ``figure`` atomically, as SVG, PNG or PDF by the ending of ``path``."""
    from markovrel.files.text import write_atomically

    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ModelError(f"{path}: cannot draw this kind of file. Use {', '.join(SUFFIXES)}.")
    write_atomically(Path(path), figure_bytes(figure, suffix[1:]))
