"""Puts a report on one page of HTML that needs no other file, and runs no script."""

import re
from collections import Counter
from dataclasses import replace
from importlib.resources import files
from itertools import count
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from markovrel._version import __version__
from markovrel.measures.names import Reading
from markovrel.measures.requirements import Judgement
from markovrel.measures.summary import SEE_SAFETY
from markovrel.model.summary import counts
from markovrel.report.formatting import printable
from markovrel.report.html.findings import Findings, is_of_safety
from markovrel.report.html.sections import Absence, Part, Picture, Subheading, sections_of
from markovrel.report.measure_format import (
    ESTIMATE_MARK,
    accuracy_text,
    point_of,
    title_of,
    value_text,
)
from markovrel.report.pages import Grid, part_html
from markovrel.report.plots.style import figure_bytes
from markovrel.report.text import safety as safety_text
from markovrel.report.text.solve import long_run_remark, remarks_on, verdict_text
from markovrel.safety.assessment import Assessment, reading_of
from markovrel.safety.bands import SCOPE

_KEY_FIGURES = ("availability", "downtime", "mtbf", "mttr")
_OF_OUTPUT = ("production_availability", "shortfall")
_TAG = re.compile(r"<[^>]*>")
_REFERENCE = re.compile(r'( id="|href="#|url\(#)')
_FONTS = re.compile(r"font(-family)?: ([^;\"']*)'DejaVu Sans'[^;\"]*")


class OverallVerdict(NamedTuple):
    """The outcome of all the requirements together ("none" if there are none), in words."""

    outcome: str
    words: str


def verdict_of(judgements: tuple[Judgement, ...]) -> OverallVerdict:
    """Sum up the judgements; one missed outweighs any that are undecided."""
    found, total = Counter[str](judgement.outcome for judgement in judgements), len(judgements)
    if not total:
        return OverallVerdict("none", "No requirement was set.")
    if found["met"] == total:
        estimated = any(judgement.rests_on_an_estimate for judgement in judgements)
        few = {1: "The requirement is", 2: "Both requirements are"}
        subject = few.get(total, f"All {total} requirements are")
        return OverallVerdict("met", f"{subject} met{', but by an estimate' * estimated}.")
    names = {"missed": "missed", "undecided": "not shown to hold", "met": "met"}
    outcome = "missed" if found["missed"] else "undecided"
    if total == 1:
        return OverallVerdict(outcome, f"The requirement is {names[outcome]}.")
    tally = ", ".join(f"{found[key]} {name}" for key, name in names.items() if found[key])
    return OverallVerdict(outcome, f"Of {total} requirements: {tally}.")


def requirement_table(judgements: tuple[Judgement, ...]) -> Grid:
    """Return each requirement with the value found and the verdict."""
    rows = [
        (
            str(j.requirement),
            (safety_text.safety_value if is_of_safety(j.requirement) else value_text)(j.reading),
            verdict_text(j),
        )
        for j in judgements
    ]
    return Grid(("Requirement", "Found", "Verdict"), rows)


def page_html(found: Findings) -> str:
    """Return the whole page."""
    summary, numbers = found.summary, count(1)
    readings = [*_points_of_life(found), *summary.shown_measures]
    rows = [(title_of(r), value_text(r), accuracy_text(r)) for r in readings]
    judged = [j.reading for j in summary.judgements if not is_of_safety(j.requirement)]
    opening: list[Part] = [
        Grid(("Measure", "Value", "Accuracy"), rows),
        remarks_on([*readings, *judged]),
        long_run_remark(summary) if summary.life else "",
        *(note.removesuffix(SEE_SAFETY) for note in summary.notes),
        SCOPE if isinstance(found.safety, Assessment) else "",
    ]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    folder = files(__package__)
    return environment.from_string((folder / "page.html").read_text("utf-8")).render(
        style=Markup((folder / "page.css").read_text("utf-8")),
        name=printable(found.model.name) or "Model",
        contents=counts(found.model._resolution),
        version=__version__,
        checksum=found.checksum,
        verdict=verdict_of(summary.judgements),
        requirements=summary.judgements and _html(requirement_table(summary.judgements), numbers),
        cards=_cards(found),
        opening=[_html(part, numbers) for part in opening if part],
        sections={
            title: [_html(part, numbers) for part in parts]
            for title, parts in sections_of(found).items()
        },
    )


def _points_of_life(found: Findings) -> list[Reading]:
    """Return the leading curve of a system with one life, at a few times."""
    curve = next((curve for curve in found.summary.life if curve.evidence), None)
    if curve is None:
        return []
    times = np.ravel(np.asarray(curve.at)).tolist()[:6]
    return [replace(point_of(curve, n), at=time) for n, time in enumerate(times)]


def _cards(found: Findings) -> list[tuple[str, str]]:
    """Return the few figures that a reader looks for first."""
    measures = found.summary.measures
    spare = [name for name in ("unavailability", "mttf") if measures[name].evidence]
    output = [name for name in _OF_OUTPUT if name in measures and measures[name].evidence]
    names = [*output, *(name for name in _KEY_FIGURES if measures[name].evidence), *spare]
    cards = [(title_of(measures[name]), value_text(measures[name], brief=True)) for name in names]
    if found.summary.life:
        shown = [*_points_of_life(found)[-3:], *found.summary.shown_measures]
        cards = [(title_of(each), value_text(each, brief=True)) for each in shown if each.evidence]
    if isinstance(safety := found.safety, Assessment):
        cards[:0] = [
            ("PFDavg", safety_text.safety_value(reading_of(safety, "pfd_avg"))),
            ("Band, low demand", str(safety.low_demand)),
        ]
    return cards[: len(_KEY_FIGURES)]


def _html(part: Part, numbers: "count[int]") -> Markup:
    match part:
        case Subheading(text):
            return Markup("<h3>{}</h3>").format(text)
        case Absence(text):
            return Markup('<div class="absent">{}</div>').format(_html(text, numbers))
        case Picture(_, caption):
            number = next(numbers)
            frame = Markup("<figure>{}<figcaption><b>Figure {}.</b> {}</figcaption></figure>")
            return frame.format(_svg(part, f"f{number}-"), number, caption)
        case list():
            items = Markup().join(Markup("<li>{}</li>").format(printable(text)) for text in part)
            return Markup("<ul>{}</ul>").format(items)
        case Grid(_, rows):
            size = "long" if len(rows) > 16 else "short"
            return Markup(f'<div class="table {size}">{_marked(part)}</div>')
    return Markup(_marked(part))


def _marked(part: str | Grid) -> str:
    """Set off the mark of an estimate, which in small print passes for a minus sign."""
    return part_html(part).replace(ESTIMATE_MARK, f'<span class="mark">{ESTIMATE_MARK}</span>')


def _svg(picture: Picture, prefix: str) -> Markup:
    """Return a figure as an element whose ids cannot clash with those of another."""
    text = figure_bytes(picture.figure).decode()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.DOTALL)

    # Only within tags: Matplotlib has escaped every < in the user's text.
    def mended(tag: re.Match[str]) -> str:
        named = _REFERENCE.sub(rf"\g<1>{prefix}", tag[0])
        return _FONTS.sub(r"font\1: \2var(--drawn)", named)

    start = Markup('<svg role="img" aria-label="{}"').format(picture.caption)
    return start + Markup(_TAG.sub(mended, text).removeprefix("<svg"))
