"""The tables of ``markovrel solve``."""

from typing import TYPE_CHECKING

import numpy as np

from markovrel.analysis.measures import Reading
from markovrel.analysis.requirements import Judgement
from markovrel.analysis.summary import Summary
from markovrel.report.readings import (
    ESTIMATE_MARK,
    TITLES,
    accuracy_text,
    point_of,
    time_text,
    title_of,
    value_text,
)
from markovrel.report.text import counted, table

if TYPE_CHECKING:
    from rich.console import RenderableType

_HEADINGS = {
    "availability": "A(t)",
    "unavailability": "1 - A(t)",
    "reliability": "R(t)",
    "unreliability": "1 - R(t)",
    "mean_availability": "Mean A over [0, t]",
}


def summary_text(summary: Summary) -> list["RenderableType"]:
    """Return the tables and lines that show a summary, in order."""
    from rich.text import Text

    sections: list[list[RenderableType]] = [
        [Text(summary.name, style="bold")] if summary.name else [],
        list(summary.notes),
    ]
    if summary.measures:
        sections += _measures(list(summary.measures.values()))
    if summary.curves:
        sections += _curves(list(summary.curves.values()))
    readings = [*summary.measures.values(), *summary.curves.values()]
    readings += [judgement.reading for judgement in summary.judgements]
    if summary.judgements:
        rows = [(j.requirement, value_text(j.reading), verdict_text(j)) for j in summary.judgements]
        sections.append([table(["Requirement", "Found", "Verdict"], rows)])
    sections.append([*_reasons(readings), *_estimate_note(readings)])
    return [item for section in sections if section for item in ("", *section)][1:]


def _measures(readings: list[Reading]) -> list[list["RenderableType"]]:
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
        [table(["Measure", "Value", "Accuracy", "Method", ">States"], rows)],
        [f"[{number}] {method}" for number, method in enumerate(methods, 1)],
    ]


def _curves(curves: list[Reading]) -> list[list["RenderableType"]]:
    rows = [
        [time_text(time), *(value_text(point_of(curve, index)) for curve in curves)]
        for index, time in enumerate(np.ravel(np.asarray(curves[0].at)).tolist())
    ]
    methods: dict[str, list[str]] = {}
    for curve in curves:
        if found := curve.evidence:
            states = f" ({counted(found.states, 'state')})" if found.states else ""
            methods.setdefault(found.method + states, []).append(_HEADINGS[curve.name])
    return [
        [table([">Time", *(_HEADINGS[curve.name] for curve in curves)], rows)],
        [f"{', '.join(names)}: {method}" for method, names in methods.items()],
    ]


def verdict_text(judgement: Judgement) -> str:
    """Say whether a requirement is met, and how surely."""
    evidence = judgement.reading.evidence
    if evidence is None:
        return "NOT SHOWN: there is no value to judge"
    if judgement.outcome == "undecided":
        return "NOT SHOWN: the bounds straddle it. Lower --rtol or raise --max-states"
    verdict = "met" if judgement.met else "MISSED"
    return verdict if evidence.guaranteed else f"{verdict}, by an estimate"


def _reasons(readings: list[Reading]) -> list[str]:
    names: dict[str, dict[str, None]] = {}
    for reading in readings:
        if reading.evidence is None:
            title = TITLES.get(reading.name, "Life").partition(" (")[0]
            names.setdefault(reading.reason, {})[title] = None
    return [f"{', '.join(titles)}: {reason}" for reason, titles in names.items()]


def _estimate_note(readings: list[Reading]) -> list[str]:
    if any(reading.evidence and not reading.evidence.guaranteed for reading in readings):
        return [f"{ESTIMATE_MARK} marks an estimate, which has no proven bounds."]
    return []
