"""The measures of a report: the opening, the outputs, the spares and the costs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from markovrel.measures.names import OF_DOWNTIME, OF_UPKEEP, Reading, of_stock
from markovrel.measures.summary import SEE_SAFETY, Summary
from markovrel.report.formatting import percent
from markovrel.report.html.findings import Findings, is_of_safety
from markovrel.report.html.parts import Part, Remark, Subheading
from markovrel.report.measure_format import accuracy_text, point_of, title_of, value_text
from markovrel.report.pages import Grid
from markovrel.report.text.safety import safety_value
from markovrel.report.text.solve import long_run_remark, output_measures, remarks_on
from markovrel.safety.assessment import Assessment, reading_of
from markovrel.safety.bands import SCOPE

_KEY_FIGURES = ("availability", "downtime", "mtbf", "mttr")
_FOREMOST = ("production_availability", "shortfall", "cost_rate")


def cards(found: Findings) -> list[tuple[str, str]]:
    """Return the few figures that a reader looks for first."""
    if found.lead:
        return []
    measures = found.summary.measures
    names = (*_FOREMOST, *_KEY_FIGURES, "unavailability", "mttf")
    shown = [measures[name] for name in names if name in measures]
    if found.summary.life:
        shown = [*_points_of_life(found.summary)[-3:], *found.summary.shown_measures]
    made = [(title_of(each), value_text(each, brief=True)) for each in shown if each.evidence]
    if isinstance(safety := found.safety, Assessment):
        made[:0] = [
            ("PFDavg", safety_value(reading_of(safety, "pfd_avg"))),
            ("Band, low demand", str(safety.low_demand)),
        ]
    return made[: len(_KEY_FIGURES)]


def opening(found: Findings) -> Iterator[Part]:
    """Yield the system's measures, or else the outputs', and all that casts doubt on them."""
    summary = found.summary
    if found.lead:
        yield from _output_table(found)
        yield Remark(
            f"The model has no one system, so the analyses that follow are of {found.lead}. "
            "Choose another output with --block."
        )
    else:
        readings = [*_points_of_life(summary), *summary.shown_measures]
        readings = [r for r in readings if r.name not in OF_UPKEEP and not of_stock(r.name)]
        judged = [j.reading for j in summary.judgements if not is_of_safety(j.requirement)]
        yield _measures(readings)
        yield remarks([*readings, *judged])
        yield long_run_remark(summary) if summary.life else ""
    notes = (note for note in summary.notes if note not in found.technical_notes)
    yield from (Remark(note.removesuffix(SEE_SAFETY)) for note in notes)
    yield SCOPE if isinstance(found.safety, Assessment) else ""


def outputs(found: Findings) -> Iterator[Part]:
    """Yield one table for the system and every output, unless the opening has it."""
    if found.summary.outputs and not found.lead:
        yield from _output_table(found)


def spares(found: Findings) -> Iterator[Part]:
    """Yield how well each stock serves."""
    if readings := [r for name, r in found.summary.measures.items() if of_stock(name)]:
        yield from (_measures(readings), remarks(readings))


def costs(found: Findings) -> Iterator[Part]:
    """Yield the planned and unplanned downtime, and the cost by its causes."""
    measures = found.summary.measures
    downtime = [measures[name] for name in OF_DOWNTIME if name in measures]
    spent = [r for name, r in measures.items() if name.startswith("cost_rate")]
    if downtime:
        yield from (Subheading("Downtime by cause"), _measures(downtime))
    if spent:
        whole = measures["cost_rate"].evidence
        rows = [
            (*row, percent(part.value / whole.value) if part and whole and whole.value else "")
            for row, part in zip(_measures(spent).rows, (r.evidence for r in spent), strict=True)
        ]
        yield from (Subheading("Costs"), Grid(("Measure", "Value", "Accuracy", ">Share"), rows))
        yield "Costs are long-run means, in the currency of the inputs, and are not discounted."
    yield remarks([*downtime, *spent])


def remarks(readings: Iterable[Reading]) -> Remark:
    """Explain the estimates, and what is undefined. The last section says what was out of reach."""
    return Remark(remarks_on([reading for reading in readings if not reading.out_of_reach]))


def _measures(readings: Iterable[Reading]) -> Grid:
    rows = [(title_of(r), value_text(r), accuracy_text(r)) for r in readings]
    return Grid(("Measure", "Value", "Accuracy"), rows)


def _output_table(found: Findings) -> Iterator[Part]:
    summary, words = found.summary, found.descriptions
    names = output_measures(summary)
    solved = [*[("The system", summary)] * (not found.lead), *summary.outputs.items()]
    has_words = any(name in words for name in summary.outputs)
    titles = [">" + title_of(summary.measures[name]).partition(" (")[0] for name in names]
    rows = [
        (
            output,
            *[words.get(output, "")] * has_words,
            *(value_text(each.measures[name], brief=True) for name in names),
        )
        for output, each in solved
    ]
    yield Grid(("Output", *["Description"] * has_words, *titles), rows)
    yield remarks(each.measures[name] for each in summary.outputs.values() for name in names)


def _points_of_life(summary: Summary) -> list[Reading]:
    """Return the leading curve of a system with one life, at a few times."""
    curve = next((curve for curve in summary.life if curve.evidence), None)
    if curve is None:
        return []
    times = np.ravel(np.asarray(curve.at)).tolist()[:6]
    return [replace(point_of(curve, n), at=time) for n, time in enumerate(times)]
