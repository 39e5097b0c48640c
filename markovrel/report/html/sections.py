"""The sections of a report, as headings, sentences, tables and pictures."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from markovrel._version import __version__
from markovrel.analysis.explain.explanation import Explanation
from markovrel.analysis.sensitivity.elasticities import MEASURES
from markovrel.errors import LimitError, MarkovrelError
from markovrel.measures.names import Reading
from markovrel.model.summary import counts
from markovrel.plans.base import Plan
from markovrel.report.diagram.drawing import laid_out, painted, sheets_of
from markovrel.report.diagram.fault_tree import is_fault_tree
from markovrel.report.formatting import (
    amount,
    counted,
    number,
    percent,
    supported_digits,
)
from markovrel.report.html import results
from markovrel.report.html.advice import facts_of, has_advice
from markovrel.report.html.findings import Findings
from markovrel.report.html.inputs import assumptions, input_tables
from markovrel.report.html.margins import OverallVerdict, requirement_table, verdict_of
from markovrel.report.html.parts import Absence, Part, Picture, Remark, Subheading, read_figure
from markovrel.report.measure_format import ESTIMATE_MARK, base_unit, bounds_text, title_of
from markovrel.report.pages import Grid
from markovrel.report.plots.capacity import draw_capacity
from markovrel.report.plots.curves import draw_curves
from markovrel.report.plots.explain import plot_elasticities, plot_importance
from markovrel.report.plots.graph import plot_graph
from markovrel.report.plots.plan import plot_acceptance, plot_boundaries, plot_duration
from markovrel.report.plots.safety import plot_pfd
from markovrel.report.plots.style import new_figure
from markovrel.report.text.explain import methods_of, rankings, with_elasticities
from markovrel.report.text.plans.plan import plan_page
from markovrel.report.text.safety import assessment_page
from markovrel.report.text.solve import curve_methods, curve_parts, level_parts
from markovrel.safety.assessment import Assessment, reading_of
from markovrel.system import Net, System, WrittenChain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: the width of the text on a screen.
_WIDTH = 8.8
_ROWS = 10
_MOST_SHEETS = 20
#: These follow from the unavailability, or from that of production.
_DERIVED = ("availability", "nines", "downtime", "production_availability")
#: An elasticity below this would be shown as 0.000.
_FELT = 5e-4


@dataclass(frozen=True)
class Report:
    """All that the page and the workbook show. ``sections`` are by title."""

    name: str
    contents: str
    checksum: str
    verdict: OverallVerdict
    requirements: Grid
    cards: list[tuple[str, str]]
    opening: list[Part]
    sections: dict[str, list[Part]]
    #: The names of the sections that had nothing to show.
    empty: list[str]

    @property
    def advice(self) -> list[str]:
        """The remarks that have advice for the modeller, which the report leaves out."""
        lines = (
            f"{title}: " * bool(title) + line
            for title, parts in {"": self.opening, **self.sections}.items()
            for part in parts
            if isinstance(part, Remark)
            for line in part.text.splitlines()
            if has_advice(line)
        )
        return list(dict.fromkeys(lines))


def report_of(found: Findings, shown: Collection[str]) -> Report:
    """Return the opening, and those of the sections named in ``shown`` that apply."""
    makers: dict[str, tuple[str, Callable[[Findings], Iterator[Part]]]] = {
        "about": ("About this study", _about),
        "outputs": ("Outputs", results.outputs),
        "diagram": ("Diagram", _diagram),
        "inputs": ("Inputs and assumptions", _inputs),
        "capacity": ("Capacity and demand", _capacity),
        "spares": ("Spares", results.spares),
        "costs": ("Maintenance and costs", results.costs),
        "curves": ("Availability and reliability in time", _curves),
        "weak-points": ("Weak points", _weak_points),
        "test-plan": ("Test plan", _plan),
        "safety": ("Safety", _safety),
        "method": ("Method and bounds", _method),
    }
    made = {n: _as_far_as_it_goes(make(found)) for n, (_, make) in makers.items() if n in shown}
    return Report(
        name=found.model.name or "Model",
        contents=counts(found.model._resolution),
        checksum=found.checksum,
        verdict=verdict_of([j for each in found.judged.values() for j in each]),
        requirements=requirement_table(found.judged),
        cards=results.cards(found),
        opening=_as_far_as_it_goes(results.opening(found)),
        sections={makers[name][0]: parts for name, parts in made.items() if parts},
        empty=[name for name, parts in made.items() if not parts],
    )


def absence(error: MarkovrelError) -> Absence:
    """Say why something is not shown. The reason for a limit belongs to the last section."""
    if isinstance(error, LimitError):
        return Absence("Out of reach. It was not found within the limits set for the calculation.")
    reason = str(error).replace("which explain does", "which the ranking does")
    return Absence(f"Not shown. {reason[:1].upper()}{reason[1:]}")


def _as_far_as_it_goes(parts: Iterator[Part]) -> list[Part]:
    kept: list[Part] = []
    try:
        kept.extend(part for part in parts if part and part != Remark(""))
    except MarkovrelError as error:
        kept.append(absence(error))
    return kept


def _remarked(parts: Iterable[str | Grid]) -> Iterator[Part]:
    """Take the sentences of a terminal's page as messages, which may end in advice."""
    return (Remark(part) if isinstance(part, str) else part for part in parts)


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


def _diagram(found: Findings) -> Iterator[Part]:
    subject = found.subject._resolved
    whole = f"The output {found.lead}" if found.lead else "The system"
    if isinstance(subject, WrittenChain):
        caption = "The chain as it was written."
    elif subject.has_demand:
        caption = f"{whole} is up while its working items carry the demand from end to end."
    elif is_fault_tree(found.subject):
        caption = f"{whole} is down while the top event holds."
    elif subject.structure.blocks and isinstance(subject.structure.blocks[-1], Net):
        caption = f"{whole} is up while its terminals are connected."
    else:
        caption = f"{whole} is up while a path of working items joins the two ends."
    sheets, words = sheets_of(found.subject), found.descriptions
    for n, sheet in enumerate(islice(sheets, _MOST_SHEETS)):
        titles = [title for title, _ in sheet.pictures if title]
        named = "; ".join(f"{t} ({words[t]})" if t in words else t for t in titles)
        if n:
            caption = f"In detail: {named}." if named else "The tree, continued."
        further = " What it leaves shut is opened in the next figures." * (sheet.goes_on and not n)
        yield Picture(partial(painted, laid_out(sheet)), caption + further)
    if next(sheets, None):
        yield Absence(
            f"The diagram goes on beyond these {_MOST_SHEETS} figures. "
            "Draw any block of it with --block NAME --plot FILE."
        )


def _inputs(found: Findings) -> Iterator[Part]:
    for title, grid in input_tables(found.model, found.options.changed).items():
        yield from (Subheading(title), grid)
    yield from (Subheading("Assumptions"), assumptions(found.model))


def _capacity(found: Findings) -> Iterator[Part]:
    system = found.subject._resolved
    for levels in found.summary.levels:
        assert isinstance(system, System)
        caption = "The long-run chance that the system carries less than each amount."
        if system.profile:
            caption += " The dashed line is the share of the time for which as much is demanded."
        elif system.has_demand:
            caption += " Just left of the demand, that is the unavailability."
        if levels.evidence is None:
            raise (LimitError if levels.out_of_reach else MarkovrelError)(levels.reason)
        yield Picture(partial(draw_capacity, levels, system, ax=_axes(4.0)), caption)
        if (count := len(levels.evidence.value)) > _ROWS:
            yield f"The {_ROWS} likeliest of {count:,} levels:"
        yield level_parts(levels, _ROWS)[0]


def _graph(found: Findings) -> Iterator[Part]:
    if isinstance(graph := found.graph, MarkovrelError | None):
        return
    yield Subheading("State graph")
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
    if isinstance(found.subject._resolved, WrittenChain):
        caption = "States by level: the number of transitions from the start."
    figure = _untitled(plot_graph(graph))
    if any(re.search(r"\(and\s", text.get_text()) for text in figure.axes[0].texts):
        caption += " A box names one of the equivalent states that it stands for."
    yield Picture(lambda: figure, caption)


def _curves(found: Findings) -> Iterator[Part]:
    if not any(curve.evidence for curve in found.curves):
        first = found.curves[0]
        raise (LimitError if first.out_of_reach else MarkovrelError)(first.reason)
    yield Picture(
        partial(draw_curves, found.curves, ax=_axes(4.0)),
        "A(t) is the chance of being up at a time, and R(t) of no failure until then. The scale "
        "gives each further nine the same room. Shading, where it can be seen, spans the bounds.",
    )
    if table := list(found.summary.curves.values()):
        yield from (Subheading("At the times asked for"), curve_parts(table)[0])
    yield results.remarks([*(curve for curve in found.curves if not curve.evidence), *table])


def _weak_points(found: Findings) -> Iterator[Part]:
    explanation = _had(found.explanation)
    if explanation.components or explanation.lost_production:
        caption = (
            "Criticality, and the share of the system's failures that each component sets off."
        )
        if explanation.lost_production:
            caption = "Each component's share of what is lost. Copies have the share shown each."
        yield Picture(partial(_bar_chart, plot_importance, explanation), caption)
    elif with_elasticities(explanation):
        chart = partial(_bar_chart, plot_elasticities, explanation)
        yield Picture(chart, "The numbers that matter most.")

    def felt(rows: dict[Any, Any]) -> dict[Any, Any]:
        sizes = {key: max(abs(getattr(rows[key], m) or 0) for m in MEASURES) for key in rows}
        return {key: row for key, row in rows.items() if sizes[key] >= _FELT}

    shown = replace(
        explanation, rates=felt(explanation.rates), parameters=felt(explanation.parameters)
    )
    tables = {title: parts for title, parts in rankings(shown, _ROWS).items() if parts}
    for title, parts in tables.items():
        yield from (Subheading(title), *parts)
    if not all(basis.exact or basis.reason for basis in explanation.basis.values()):
        yield f"{ESTIMATE_MARK} marks an estimate."
    if any(basis.out_of_reach for basis in explanation.basis.values()):
        yield Remark(
            "Some rankings were out of reach. Use explain, which can be given more states."
        )
    yield from map(Remark, explanation.notes)


def _bar_chart(plot: Callable[..., "Figure"], explanation: Explanation) -> "Figure":
    figure = _untitled(plot(explanation, ax=_axes(4.0)))
    figure.set_figheight(0.9 + 0.33 * len(figure.axes[0].get_yticks()))
    return figure


def _plan(found: Findings) -> Iterator[Part]:
    plan = _had(found.plan)
    page = plan_page(plan)
    yield Subheading(page.title)
    if found.model.test_plan is None and not plan.notes:
        yield "The model states no terms for a test, so this one has the usual ratio and risks."
    basis = found.summary.measures["mtbf" if plan.measure == "mtbf" else "unavailability"].evidence
    if basis and supported_digits(basis.lower, basis.upper) < 3:
        yield "The model's own level has wide bounds. This plan takes its best estimate."
    yield from _plan_parts(page.parts, plan)
    yield _plan_chart(plan)
    if isinstance(other := found.component_plan, Plan):
        page = plan_page(other)
        yield Subheading(page.title)
        yield from _plan_parts(page.parts, other)
        yield _plan_chart(other)
    elif other is not None:
        yield Remark(f"No test of the components: {other}")


def _plan_parts(parts: Iterable[str | Grid], plan: Plan) -> Iterator[Part]:
    """What a plan tells the tester to do is no advice to the modeller, so it stays whole."""
    for part in parts:
        if isinstance(part, Grid):
            rows = [[row[0], *map(read_figure, row[1:])] for row in part.rows]
            yield part if any(part.columns) else Grid(part.columns, rows)
        else:
            is_message = part in plan.notes or "impractical" in part or " --" in part
            yield Remark(part) if is_message else part


def _plan_chart(plan: Plan) -> Picture:
    caption = "The chance that the test accepts a system"
    # A test that decides at one failure only has no boundaries worth a chart.
    bounded = plan.kind != "fixed-failures"
    if not (bounded or plan._timed):
        return Picture(partial(plot_acceptance, plan, ax=_axes(3.4)), f"{caption}.")
    figure = new_figure((_WIDTH, 3.7))
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.08})
    plot_acceptance(plan, ax=left)
    if bounded:
        plot_boundaries(plan, ax=right)
        return Picture(lambda: figure, f"{caption}, and where it decides.")
    plot_duration(plan, ax=right)
    right.legend().remove()
    return Picture(lambda: figure, f"{caption}, and how long it takes.")


def _safety(found: Findings) -> Iterator[Part]:
    if found.safety is None:
        return
    assessment = _had(found.safety)
    measures, remarks, *rest = assessment_page(assessment).parts
    assert isinstance(measures, Grid)
    yield from (measures, Remark(str(remarks).partition("\n")[2]))  # all but the method
    yield from _remarked(part for part in rest if part not in found.summary.notes)
    if reading_of(assessment, "pfd_peak").evidence:
        yield Picture(
            lambda: _untitled(plot_pfd(assessment, ax=_axes(3.4))),
            "The probability of failure on demand.",
        )


def _bounds(title: str, reading: Reading) -> Iterator[tuple[str, ...]]:
    if (evidence := reading.evidence) is None:
        return
    unit, kind = base_unit(reading), "proven"
    ends = [
        amount(f"{text} {unit * (text != 'infinite')}".strip(), end, unit)
        for text, end in zip(bounds_text(evidence), (evidence.lower, evidence.upper), strict=True)
    ]
    if evidence.confidence is not None:
        kind = f"at {percent(evidence.confidence)} confidence"
    elif not evidence.guaranteed:
        kind, ends = "not proven", ["", ""]
    states = f" ({counted(evidence.states, 'state')})" if evidence.states else ""
    yield title + title_of(reading).partition(" (")[0], *ends, kind, evidence.method + states


def _method(found: Findings) -> Iterator[Part]:
    summary = found.summary
    own = () if found.lead else summary.shown_measures
    rows = [row for each in own if each.name not in _DERIVED for row in _bounds("", each)]
    for name, output in summary.outputs.items():
        rows += _bounds(f"{name}: ", output.measures["unavailability"])
    if rows:
        yield Grid(("Measure", ">At least", ">At most", "Bounds", "Method"), rows)
    yield (
        "The bounds cover the error of the calculation, not that of the inputs. A requirement is "
        "met only if it holds for every value within them."
    )
    methods = curve_methods(found.curves).splitlines()
    methods += curve_methods(list(summary.curves.values())).splitlines()
    methods += [f"Capacity: {r.evidence.method}" for r in summary.levels if r.evidence]
    if isinstance(found.explanation, Explanation):
        lines = "\n".join(methods_of(found.explanation)).splitlines()
        methods += [f"Weak points. {line}" for line in lines]
    if isinstance(found.safety, Assessment):
        methods.append(f"Safety: {found.safety.evidence('pfd_avg').method}")
    yield [facts_of(line) for line in dict.fromkeys(methods)]
    for part, reason in found.shortfalls.items():
        yield facts_of(f"Out of reach, {part}: {reason}")
    yield from map(Remark, found.technical_notes)
    yield from _graph(found)
    yield Subheading("Record")
    options = found.options
    limits = f"{counted(options.max_states, 'state')} and {number(options.seconds)} s"
    record = [
        ("Program", f"markovrel {__version__}"),
        ("Accuracy asked for", f"{number(options.rtol)}, relative to each measure"),
        ("Limits on each calculation", limits),
        ("Model checksum (SHA-256)", found.checksum),
    ]
    yield Grid(("", ""), record)
