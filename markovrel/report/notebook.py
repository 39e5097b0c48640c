"""How models, state graphs and solutions show themselves in a notebook."""

from base64 import b64encode
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING

from markovrel.report.pages import Page
from markovrel.report.plots.style import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from markovrel.measures.solution import Solution
    from markovrel.model import Model
    from markovrel.states.graph import StateGraph

# The time limit for displaying a solution, so that it never starts a long calculation.
_SECONDS = 3.0


def diagram_html(model: "Model") -> str:
    """Return the picture of a model."""
    from markovrel.report.diagram.drawing import plot_diagram

    return _image(plot_diagram(model), "The diagram of the model")


def graph_html(graph: "StateGraph") -> str:
    """Return the picture of a state graph."""
    from markovrel.report.plots.graph import plot_graph

    return _image(plot_graph(graph), repr(graph).strip("<>"))


def solution_page(solution: "Solution") -> Page:
    """Return the measures that are known or quickly found."""
    from markovrel.measures.summary import summarise
    from markovrel.measures.time_limit import TimeLimitedSolution
    from markovrel.report.text.solve import summary_page

    limited = TimeLimitedSolution(solution, _SECONDS, "Read the measure itself to wait for it.")
    page = summary_page(summarise(limited))
    return replace(page, parts=[*page.parts, *limited.notes])


def _image(figure: "Figure", description: str) -> str:
    # As an image, since notebooks strip inline SVG from output that they do not trust.
    data = b64encode(figure_bytes(figure)).decode()
    return f'<img src="data:image/svg+xml;base64,{data}" alt="{escape(description)}"/>'
