"""The tables of ``markovrel solve``."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markovrel.errors import Caveat
from markovrel.measures.names import OF_UPKEEP, SINGLE, Reading, of_stock
from markovrel.measures.requirements import Judgement
from markovrel.measures.summary import Summary
from markovrel.report.formatting import counted, number, percent, supported_digits
from markovrel.report.measure_format import (
    ESTIMATE_MARK,
    TITLES,
    accuracy_text,
    point_of,
    proven_text,
    time_text,
    title_of,
    value_text,
)
from markovrel.report.pages import Grid, Page

_MOST_LEVELS = 50
_HEADINGS = {
    "availability": "A(t)",
    "unavailability": "1 - A(t)",
    "reliability": "R(t)",
    "unreliability": "1 - R(t)",
    "mean_availability": "Mean A over [0, t]",
    "production_availability": "Production A(t)",
    "production_unavailability": "1 - Production A(t)",
    "mean_production_availability": "Mean production A over [0, t]",
}


def summary_page(summary: Summary) -> Page:
    """Return the tables and sentences that show a summary."""
    measures, curves = summary.shown_measures, list(summary.life or summary.curves.values())
    # A doubt about the input stands beside the verdict that rests on it.
    doubts = [note for note in summary.notes if summary.judgements and isinstance(note, Caveat)]
    parts: list[str | Grid] = ["\n".join(note for note in summary.notes if note not in doubts)]
    if summary.life:
        parts += [*curve_parts(curves), *_measures(measures), long_run_remark(summary)]
    else:
        parts += _measures(measures) if measures else []
        parts += curve_parts(curves) if curves else []
    parts += [part for levels in summary.levels for part in level_parts(levels)]
    if summary.judgements:
        rows = [
            (str(j.requirement), value_text(j.reading), verdict_text(j)) for j in summary.judgements
        ]
        parts += [Grid(["Requirement", "Found", "Verdict"], rows), *doubts]
    parts += output_parts(summary)
    shown = [
        reading
        for each in (summary, *summary.outputs.values())
        for reading in (
            *each.shown_measures,
            *each.levels,
            *(each.life or each.curves.values()),
            *(j.reading for j in each.judgements),
        )
    ]
    parts += _comparison(summary.exponential, summary) if summary.exponential else []
    parts.append(remarks_on(shown))
    return Page(summary.name or "Solution", [part for part in parts if part])


def _comparison(assumed: Summary, true: Summary) -> list[str | Grid]:
    def points(summary: Summary) -> Iterator[Reading]:
        yield from summary.shown_measures
        for curve in summary.curves.values():
            times = enumerate(np.ravel(np.asarray(curve.at)).tolist())
            yield from (replace(point_of(curve, n), at=time) for n, time in times)

    rows = [
        (
            f"{output}: " * bool(output) + title_of(b),
            *(value_text(reading, brief=True) for reading in (b, a)),
            _ratio_text(a, b),
        )
        for output, each in {"": true, **true.outputs}.items()
        for a, b in zip(
            points(replace(assumed.outputs.get(output, assumed), life=each.life)),
            points(each),
            strict=True,
        )
        if b.name != "nines"
    ]
    return [
        "With exponential times of the same means:",
        Grid(["Measure", "With the laws", "Exponential", ">Ratio"], rows),
    ]


def _ratio_text(assumed: Reading, true: Reading) -> str:
    if (a := assumed.evidence) is None or (b := true.evidence) is None:
        return ""
    if math.isclose(a.value, b.value, rel_tol=1e-9):
        return "same"
    digits = max(min(supported_digits(each.lower, each.upper, 4) for each in (a, b)), 2)
    return number(a.value / b.value, digits) if 0 < b.value < math.inf else ""


def long_run_remark(summary: Summary) -> str:
    """Say why the table of a system with one life leaves out the long run."""
    why = "Some failures are never repaired" if len(summary.life) > 2 else "Nothing is repaired"
    final = summary.measures["availability"]
    ending = f": A(t) ends at {value_text(final, brief=True)}" if final.evidence else ""
    return f"{why}, so the long-run measures are left out{ending}."


def output_measures(summary: Summary) -> list[str]:
    """Return the measures that a table of the outputs shows."""
    outputs = summary.outputs
    first = next(iter(outputs.values())).measures
    # All eight measures would not fit in a row, and these three follow from the others.
    is_usual = set(SINGLE) <= set(first)
    derived = ["unavailability", "nines", "failure_frequency"] if is_usual else []
    if derived and not any(each.measures["mtbf"].evidence for each in outputs.values()):
        # Such as the top events of fault trees.
        derived = ["nines", "downtime", "mtbf", "mttr", "failure_frequency"]
    derived += [name for name in summary.measures if of_stock(name)]  # the same for every output
    derived += [name for name in OF_UPKEEP if is_usual and name != "cost_rate"]
    if all(each.life for each in outputs.values()):
        return ["mttf"]
    return [name for name in first if name not in derived]


def output_parts(summary: Summary) -> list[str | Grid]:
    """Return a row for each output, then their curves and the verdicts on them."""
    if not (outputs := summary.outputs):
        return []
    first, names = next(iter(outputs.values())).measures, output_measures(summary)
    titles = [title_of(first[name]).partition(" (")[0] or name for name in names]
    rows = [
        [output, *(value_text(each.measures[name], brief=True) for name in names)]
        for output, each in outputs.items()
    ]
    parts: list[str | Grid] = [Grid(["Output", *titles], rows)] if names else []
    for output, each in outputs.items():
        if curves := list(each.life or each.curves.values()):
            parts += [f"{output}:", *curve_parts(curves)]
        for levels in each.levels:
            parts += [f"{output}:", *level_parts(levels)]
    verdicts = [
        (output, str(j.requirement), value_text(j.reading), verdict_text(j))
        for output, each in outputs.items()
        for j in each.judgements
    ]
    return parts + [Grid(["Output", "Requirement", "Found", "Verdict"], verdicts)] * bool(verdicts)


def _measures(readings: list[Reading]) -> list[str | Grid]:
    """Return the table, then the methods, which are sentences too long for a column."""
    methods = list(dict.fromkeys(r.evidence.method for r in readings if r.evidence))
    rows = [
        (
            title_of(reading),
            value_text(reading),
            accuracy_text(reading),
            f"[{methods.index(found.method) + 1}]" if (found := reading.evidence) else "",
            (f"{found.states:,}" if found.states else "none") if found else "",
        )
        for reading in readings
    ]
    return [
        Grid(["Measure", "Value", "Accuracy", "Method", ">States"], rows),
        "\n".join(f"[{number}] {method}" for number, method in enumerate(methods, 1)),
    ]


def curve_parts(curves: list[Reading]) -> list[str | Grid]:
    """Return the table of some curves at the same times, and their methods."""
    rows = [
        [time_text(time), *(_point_text(point_of(curve, index)) for curve in curves)]
        for index, time in enumerate(np.ravel(np.asarray(curves[0].at)).tolist())
    ]
    return [Grid([">Time", *(_HEADINGS[c.name] for c in curves)], rows), curve_methods(curves)]


def level_parts(reading: Reading, most: int = _MOST_LEVELS) -> list[str | Grid]:
    """Return the table of the levels of capacity, or of the ``most`` likely, and their method."""
    if (found := reading.evidence) is None:
        return []
    levels, at_most = np.asarray(reading.at), np.cumsum(found.value)
    mark = "" if found.guaranteed else ESTIMATE_MARK
    rows = [
        [
            number(levels[n], 12) if levels[n] < np.inf else "no limit",
            *(
                mark + number(p, supported_digits(found.lower[n], found.upper[n]))
                for p in (found.value[n], at_most[n])
            ),
        ]
        for n in np.sort(np.argsort(-found.value)[:most])
    ]
    headings = f">Capacity ({reading.unit})" if reading.unit else ">Capacity", ">Probability"
    some = f"The {most} likeliest of {len(levels):,} levels" if len(levels) > most else "Levels"
    return [Grid([*headings, ">This or less"], rows), f"{some}: {found.method}"]


def _point_text(point: Reading) -> str:
    """A curve has no column for its accuracy, so an interval stands beside the small chance."""
    text, found = value_text(point), point.evidence
    if found is None or found.confidence is None or " to " in text or found.lower == found.upper:
        return text
    return text if point.complement else f"{text} {accuracy_text(point).partition(' at')[0]}"


def curve_methods(curves: list[Reading]) -> str:
    """Say how each curve was obtained."""
    methods: dict[str, list[str]] = {}
    for curve in curves:
        if found := curve.evidence:
            states = f" ({counted(found.states, 'state')})" if found.states else ""
            methods.setdefault(found.method + states, []).append(_HEADINGS[curve.name])
    return "\n".join(f"{', '.join(names)}: {method}" for method, names in methods.items())


def verdict_text(judgement: Judgement) -> str:
    """Say whether a requirement is met, and how surely."""
    evidence = judgement.reading.evidence
    if evidence is None:
        return "NOT SHOWN: there is no value to judge"
    if judgement.outcome == "undecided" and evidence.confidence is not None:
        return "NOT SHOWN: the interval straddles it. Narrow it with --rtol, down to 1e-4"
    if judgement.outcome == "undecided":
        more = " or raise --max-states" if evidence.states else ", if they are within it"
        return f"NOT SHOWN: the bounds straddle it. Lower --rtol{more}"
    verdict = "met" if judgement.met else "MISSED"
    if judgement.confidence is not None:
        return f"{verdict}, by simulation at {percent(judgement.confidence)} confidence"
    if evidence.confidence is not None:
        return f"{verdict}, by the proven bounds"
    return verdict if evidence.guaranteed else f"{verdict}, by an estimate"


def remarks_on(readings: list[Reading]) -> str:
    """Say why some readings have no value, and what marks an estimate if there is one."""
    names: dict[str, dict[str, None]] = {}
    for reading in readings:
        if reading.evidence is None:
            title = TITLES.get(reading.name.partition("(")[0], "Life").partition(" (")[0]
            names.setdefault(reading.reason, {})[title] = None
    # A reason that names its own measure needs no heading.
    lines = [
        reason if reason.startswith(f"The {heading} ") else f"{heading}: {reason}"
        for reason, heading in ((reason, ", ".join(titles)) for reason, titles in names.items())
    ]
    estimates = [r.evidence for r in readings if r.evidence and not r.evidence.guaranteed]
    if any(found.confidence for found in estimates):
        lines.append(f"{ESTIMATE_MARK} marks an estimate. Its interval is likely, but not proven.")
        lines += dict.fromkeys(filter(None, map(proven_text, readings)))
    elif estimates:
        lines.append(f"{ESTIMATE_MARK} marks an estimate, which has no proven bounds.")
    return "\n".join(lines)
