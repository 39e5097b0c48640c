"""The sections of a report, as headings, sentences, tables and pictures."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from markovrel._version import __version__
from markovrel.errors import LimitError, MarkovrelError
from markovrel.measures.names import Reading
from markovrel.plans.base import Plan
from markovrel.report.diagram.drawing import plot_diagram
from markovrel.report.diagram.fault_tree import is_fault_tree
from markovrel.report.formatting import counted, number, supported_digits
from markovrel.report.html.findings import Findings
from markovrel.report.measure_format import bounds_text, title_of
from markovrel.report.pages import Grid
from markovrel.report.plots.capacity import draw_capacity
from markovrel.report.plots.curves import draw_curves
from markovrel.report.plots.explain import plot_elasticities, plot_importance
from markovrel.report.plots.graph import plot_graph
from markovrel.report.plots.plan import plot_acceptance, plot_boundaries, plot_duration
from markovrel.report.plots.safety import plot_pfd
from markovrel.report.plots.style import new_figure
from markovrel.report.text.explain import explanation_page, with_elasticities
from markovrel.report.text.inputs import assumptions, input_tables
from markovrel.report.text.plans.plan import plan_page
from markovrel.report.text.safety import assessment_page
from markovrel.report.text.solve import (
    curve_methods,
    curve_parts,
    level_parts,
    output_parts,
    remarks_on,
)
from markovrel.safety.assessment import reading_of
from markovrel.system import Net, System, WrittenChain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: the width of the text on a screen.
_WIDTH = 8.8
_ROWS = 10
_BOUNDED = {"unavailability": "", "mtbf": " h", "mttr": " h", "mttf": " h"}
_BOUNDED |= {"failure_frequency": " /h", "mean_capacity": "", "shortfall": ""}


@dataclass(frozen=True)
class Subheading:
    """A title within a section."""

    text: str


@dataclass(frozen=True)
class Picture:
    """A figure, and what it shows."""

    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Absence:
    """Why something is not there."""

    text: str


#: A list of texts is shown with bullets.
Part = str | list[str] | Grid | Subheading | Picture | Absence


def sections_of(found: Findings) -> dict[str, list[Part]]:
    """Return the sections that follow the verdict and the key figures, by title."""
    makers: dict[str, Callable[[Findings], Iterator[Part]]] = {
        "About this study": _about,
        "Outputs": _outputs,
        "Diagram": _diagram,
        "Inputs and assumptions": _inputs,
        "Capacity and demand": _capacity,
        "State graph": _graph,
        "Availability and reliability in time": _curves,
        "Weak points": _weak_points,
        "Test plan": _plan,
        "Safety": _safety,
        "Method and bounds": _method,
    }
    sections = {title: _as_far_as_it_goes(make(found)) for title, make in makers.items()}
    return {title: parts for title, parts in sections.items() if parts}


def _as_far_as_it_goes(parts: Iterator[Part]) -> list[Part]:
    kept: list[Part] = []
    try:
        kept.extend(part for part in parts if part)
    except MarkovrelError as error:
        lead = "Out of reach." if isinstance(error, LimitError) else "Not shown."
        kept.append(Absence(f"{lead} {str(error)[:1].upper()}{str(error)[1:]}"))
    return kept


def _had(part: Any) -> Any:
    if isinstance(part, MarkovrelError):
        raise part
    return part


def _axes(height: float) -> "Axes":
    return new_figure((_WIDTH, height)).add_subplot()


def _untitled(figure: "Figure") -> "Figure":
    """Take off the model's name, which the page has already."""
    figure.axes[0].set_title("", loc="left")
    return figure


def _about(found: Findings) -> Iterator[Part]:
    rows = [
        (heading[:1].upper() + heading[1:].replace("_", " "), text)
        for heading, text in found.model.about.items()
    ]
    if rows:
        yield Grid(("", ""), rows)


def _outputs(found: Findings) -> Iterator[Part]:
    yield from output_parts(found.summary)
    yield remarks_on([r for each in found.summary.outputs.values() for r in each.shown_measures])


def _diagram(found: Findings) -> Iterator[Part]:
    subject = found.model._resolved
    if isinstance(subject, WrittenChain):
        caption = "The chain as it was written."
    elif subject.has_demand:
        caption = "The system is up while its working items carry the demand from end to end."
    elif is_fault_tree(found.model):
        caption = "The system is down while the top event holds."
    elif subject.structure.blocks and isinstance(subject.structure.blocks[-1], Net):
        caption = "The system is up while its terminals are connected."
    else:
        caption = "The system is up while a path of working items joins the two ends."
    yield Picture(plot_diagram(found.model), caption)


def _inputs(found: Findings) -> Iterator[Part]:
    for title, grid in input_tables(found.model, found.options.changed).items():
        yield from (Subheading(title), grid)
    yield from (Subheading("Assumptions"), assumptions(found.model))


def _capacity(found: Findings) -> Iterator[Part]:
    system = found.model._resolved
    for levels in found.summary.levels:
        assert isinstance(system, System)
        caption = "The long-run chance that the system carries less than each amount."
        if system.profile:
            caption += " The dashed line is the share of the time for which as much is demanded."
        elif system.has_demand:
            caption += " Just left of the demand, that is the unavailability."
        yield Picture(draw_capacity(levels, system, ax=_axes(4.0)), caption)
        yield from level_parts(levels, _ROWS)


def _graph(found: Findings) -> Iterator[Part]:
    graph = _had(found.graph)
    size = f"{counted(len(graph), 'state')}, {int((~graph.up).sum()):,} of them down"
    size += f", and {counted(graph.rates.nnz, 'transition')}"
    if graph.approximates:
        yield (
            f"The whole graph is too large to show. Up to level {graph.levels.max()} it has "
            f"{size}. The figures in this report allow for the levels beyond."
        )
    else:
        yield f"With equivalent states joined, which changes no measure, the graph has {size}."
    caption = "States by level: the number of failed components."
    if isinstance(found.model._resolved, WrittenChain):
        caption = "States by level: the number of transitions from the start."
    figure = _untitled(plot_graph(graph))
    if any(re.search(r"\(and\s", text.get_text()) for text in figure.axes[0].texts):
        caption += " A box names one of the equivalent states that it stands for."
    yield Picture(figure, caption)


def _curves(found: Findings) -> Iterator[Part]:
    if not any(curve.evidence for curve in found.curves):
        yield Absence(f"Not shown. {remarks_on(found.curves)}")
        return
    yield Picture(
        draw_curves(found.curves, ax=_axes(4.0)),
        "A(t) is the chance of being up at a time, and R(t) of no failure until then. The scale "
        "gives each further nine the same room. Shading, where it can be seen, spans the bounds.",
    )
    if table := list(found.summary.curves.values()):
        yield from curve_parts(table)
    yield remarks_on([*found.curves, *table])


def _weak_points(found: Findings) -> Iterator[Part]:
    explanation = _had(found.explanation)
    if explanation.components or explanation.lost_production:
        figure = plot_importance(explanation, ax=_axes(4.0))
        figure.set_figheight(1.1 + 0.3 * len(figure.axes[0].get_yticks()))
        caption = "How far each component accounts for the downtime (criticality) and the failures."
        if explanation.lost_production:
            figure.set_figheight(1.3 + 0.35 * len(figure.axes[0].get_yticks()))
            caption = "Each component's share of what is lost. Copies have the share shown each."
        yield Picture(figure, caption)
    elif with_elasticities(explanation):
        yield Picture(
            plot_elasticities(explanation, ax=_axes(3.8)), "The numbers that matter most."
        )
    yield from explanation_page(explanation, top=_ROWS).parts
    if any(basis.out_of_reach for basis in explanation.basis.values()):
        yield "A report ranks from few states. The command explain can be given more."


def _plan(found: Findings) -> Iterator[Part]:
    plan = _had(found.plan)
    page = plan_page(plan)
    yield Subheading(page.title)
    if found.model.test_plan is None and not plan.notes:
        yield "The model has no test_plan, so this one has the usual ratio and risks."
    basis = found.summary.measures["mtbf" if plan.measure == "mtbf" else "unavailability"].evidence
    if basis and supported_digits(basis.lower, basis.upper) < 3:
        yield "The model's own level has wide bounds. This plan takes its best estimate."
    yield from page.parts
    yield _plan_chart(plan)
    if isinstance(other := found.component_plan, Plan):
        page = plan_page(other)
        yield Subheading(page.title)
        yield from page.parts
        yield _plan_chart(other)
    elif other is not None:
        yield f"No test of the components: {other}"


def _plan_chart(plan: Plan) -> Picture:
    caption = "The chance that the test accepts a system"
    # A test that decides at one failure only has no boundaries worth a chart.
    bounded = plan.kind != "fixed-failures"
    if not (bounded or plan._timed):
        return Picture(plot_acceptance(plan, ax=_axes(3.4)), f"{caption}.")
    figure = new_figure((_WIDTH, 3.7))
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.08})
    plot_acceptance(plan, ax=left)
    if bounded:
        plot_boundaries(plan, ax=right)
        return Picture(figure, f"{caption}, and where it decides.")
    plot_duration(plan, ax=right)
    right.legend().remove()
    return Picture(figure, f"{caption}, and how long it takes.")


def _safety(found: Findings) -> Iterator[Part]:
    if found.safety is None:
        return
    assessment = _had(found.safety)
    page = assessment_page(assessment)
    yield from (part for part in page.parts if part not in found.summary.notes)
    if reading_of(assessment, "pfd_peak").evidence:
        figure = _untitled(plot_pfd(assessment, ax=_axes(3.4)))
        yield Picture(figure, "The probability of failure on demand.")


def _method(found: Findings) -> Iterator[Part]:
    rows = []
    for name, unit in _BOUNDED.items():
        reading = found.summary.measures.get(name, Reading(name))
        if evidence := reading.evidence:
            unit = f" {reading.unit}" if reading.unit else unit
            ends = [f"{end}{unit * (end != 'infinite')}" for end in bounds_text(evidence)]
            if not evidence.guaranteed and evidence.confidence is None:
                ends = ["not proven"] * 2
            states = f" ({counted(evidence.states, 'state')})" if evidence.states else ""
            title = title_of(reading).partition(" (")[0]
            rows.append((title, *ends, evidence.method + states))
    if rows:
        yield Grid(("Measure", ">At least", ">At most", "Method"), rows)
    yield curve_methods(found.curves)
    yield (
        "The bounds cover the error of the calculation, not that of the inputs. A requirement is "
        "met only if it holds for every value within them."
    )
    options = found.options
    limits = f"{counted(options.max_states, 'state')} and {number(options.seconds)} s"
    record = [
        ("Program", f"markovrel {__version__}"),
        ("Accuracy asked for", f"{number(options.rtol)}, relative to each measure"),
        ("Limits on each calculation", limits),
        ("Model checksum (SHA-256)", found.checksum),
    ]
    yield Grid(("", ""), record)
