"""Each requirement with its verdict, and the value and margin in the unit in which it was put."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from markovrel.measures.evidence import Evidence, converted
from markovrel.measures.requirements import Judgement
from markovrel.quantities.grammar import read_quantity
from markovrel.quantities.numerals import NUMBER
from markovrel.report.formatting import amount, near_one, number
from markovrel.report.html.findings import is_of_safety
from markovrel.report.measure_format import (
    ESTIMATE_MARK,
    base_unit,
    small_side,
    value_text,
    within_bounds,
)
from markovrel.report.pages import Grid
from markovrel.report.text.solve import verdict_text
from markovrel.safety.bands import RATES
from markovrel.units import HOURS_PER_YEAR, format_time

_LIMIT = re.compile(rf"(?:=>|=<|[<>]=?|[≤≥]) ?({NUMBER}) ?(\D*)$")


class OverallVerdict(NamedTuple):
    """The outcome of all the requirements together ("none" if there are none), in words."""

    outcome: str
    words: str


def verdict_of(judgements: Sequence[Judgement]) -> OverallVerdict:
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


def requirement_table(judged: Mapping[str, Sequence[Judgement]], *, advice: bool = False) -> Grid:
    """Return a row for each judgement, by output or under "" for the system.

    With ``advice``, a verdict that is not reached says how to reach one.
    """
    rows = [
        (
            *[output or "The system"] * any(judged),
            str(judgement.requirement),
            *_found_and_margin(judgement),
            verdict_text(judgement) if advice else verdict_text(judgement).partition(". ")[0],
        )
        for output, judgements in judged.items()
        for judgement in judgements
    ]
    return Grid((*["Output"] * any(judged), "Requirement", "Found", "Margin", "Verdict"), rows)


def _found_and_margin(judgement: Judgement) -> tuple[str, str]:
    wanted, reading = judgement.requirement, judgement.reading
    if is_of_safety(wanted) and reading.name in RATES:
        reading = replace(reading, name="failure_frequency")
    if (evidence := reading.evidence) is None:
        return value_text(reading), ""
    size, unit = 1.0, base_unit(reading)
    limit = _LIMIT.search(wanted.text)
    if limit and limit[2]:
        if wanted.target:
            size, unit = wanted.target / float(read_quantity(limit[1]).amount), limit[2]
        elif limit[2] == "%":
            size, unit = 0.01, "%"

    small = small_side(reading)
    if (size, unit) == (1.0, base_unit(reading)):
        found = value_text(reading, brief=True)
    elif small is not None and unit == "%":
        text = within_bounds(small, _near_hundred, 4, flip=True)
        found = _figure(text, converted(evidence, lambda x: 100 * x), unit)
    else:
        scaled = converted(evidence, lambda x: x / size)
        found = _figure(within_bounds(scaled, number, 4), scaled, unit)

    # Near 1 the digits are in the complement.
    side, target, rises = evidence, wanted.target, wanted.at_least
    if reading.complement is not None and wanted.complement is not None and target >= 0.5:
        side, target, rises = reading.complement, wanted.complement, not rises

    def room(value: float) -> float:
        on_it = replace(wanted, target=target).is_on_target(value)
        return 0.0 if on_it else (value - target if rises else target - value) / size

    margin = converted(side, room, falling=not rises)
    text, aside = within_bounds(margin, _signed, 3), ""
    if str(wanted.measure) in ("availability", "unavailability") and " to " not in text:
        hours = abs(margin.value) * size * HOURS_PER_YEAR
        aside = f" ({format_time(hours)} a year)" * bool(hours)
    elif wanted.text.lower().startswith("sil"):
        aside = f" ({'PFH' if unit else 'PFDavg'} limit {number(target)})"
    return found, _figure(text, margin, "points" if unit == "%" else unit, aside)


def _figure(text: str, evidence: Evidence[Any], unit: str, aside: str = "") -> str:
    mark = "" if evidence.guaranteed else ESTIMATE_MARK
    shown = unit if unit in ("", "%") else f" {unit}"
    whole = f"{mark}{text}{shown * (not text.endswith('infinite'))}{aside}"
    value = evidence.value / 100 if unit == "%" else evidence.value
    return whole if " to " in text else amount(whole, value, unit)


def _signed(value: float, digits: int) -> str:
    return f"{'+' * (value > 0)}{number(value, digits)}"


def _near_hundred(complement: float, digits: int) -> str:
    text = near_one(complement, digits)
    if " " in text:
        return f"100% - {number(100 * complement, digits)}"
    return f"{Decimal(text).scaleb(2):f}"
