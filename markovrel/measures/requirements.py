"""Requirements such as ``availability >= 99.99%``, judged on the bounds of the measure."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from markovrel.errors import ModelError
from markovrel.measures.names import (
    COMPLEMENTS,
    Measure,
    Reading,
    parse_measure,
    read_measure,
)
from markovrel.model.checks import listed
from markovrel.quantities.grammar import read_quantity
from markovrel.units import HOURS_PER_YEAR, parse_fraction, parse_number, parse_rate, parse_time

if TYPE_CHECKING:
    from markovrel.measures.solution import Solution

Outcome = Literal["met", "missed", "undecided"]

# A value this close to its target, relatively, equals it: 99.9% must meet ">= 99.9%".
_TARGET_RTOL = 1e-12

_OPERATORS = {">=": ">=", "=>": ">=", "≥": ">=", "<=": "<=", "=<": "<=", "≤": "<="}
_OPERATORS |= {">": ">", "<": "<"}
_OPERATOR = re.compile(f"({'|'.join(_OPERATORS)})")
_EACH_YEAR = re.compile(r"(?:/|\bper\s|\ba\s)\s*(?:y|yr|year)$", re.IGNORECASE)


@dataclass(frozen=True)
class Requirement:
    """``measure operator target``; the target is in hours, per hour, or a pure number."""

    text: str
    measure: Measure
    #: One of ``>=``, ``>``, ``<=`` and ``<``.
    operator: str
    target: float
    #: For availability and reliability, ``1 - target`` with all its digits.
    complement: float | None = None

    def __str__(self) -> str:
        return self.text

    @property
    def at_least(self) -> bool:
        """Whether the measure must be above the target, rather than below."""
        return self.operator.startswith(">")

    def on_small_side(self) -> "Requirement":
        """Return the equivalent requirement on a measure that loses no precision.

        High availability, nines and downtime become unavailability; high reliability becomes
        unreliability. Any other requirement is returned as it is.
        """
        name, turned = self.measure.name, self.operator.translate(str.maketrans("<>", "><"))
        if self.complement is not None and self.complement <= 0.5:
            partner = Measure(COMPLEMENTS[name], self.measure.at)
            return Requirement(self.text, partner, turned, self.complement)
        unavailability = Measure("unavailability")
        if name == "nines":
            return Requirement(self.text, unavailability, turned, 10.0**-self.target)
        if name == "downtime":
            share = self.target / HOURS_PER_YEAR
            return Requirement(self.text, unavailability, self.operator, share)
        return self

    def is_on_target(self, value: float) -> bool:
        """Whether this value equals the target, but for rounding."""
        return abs(value - self.target) <= _TARGET_RTOL * self.target

    def holds(self, value: float) -> bool:
        """Whether this value of the measure satisfies the requirement."""
        if self.is_on_target(value):
            return self.operator.endswith("=")
        return (value > self.target) == self.at_least


@dataclass(frozen=True)
class Judgement:
    """Whether a solution meets a requirement, and the measure that was found."""

    requirement: Requirement
    #: "undecided" when the bounds straddle the target, or the measure has no value.
    outcome: Outcome
    reading: Reading
    #: If the outcome rests on a simulation's interval, and not on proven bounds: its confidence.
    confidence: float | None = None

    @property
    def met(self) -> bool:
        """True only if every value within the bounds satisfies the requirement."""
        return self.outcome == "met"

    @property
    def rests_on_an_estimate(self) -> bool:
        """Whether the outcome is less than proven."""
        found = self.reading.evidence
        return bool(found and not found.guaranteed and found.confidence == self.confidence)

    def to_dict(self) -> dict[str, Any]:
        """Return the judgement as JSON holds it."""
        return {
            "requirement": self.requirement.text,
            "measure": str(self.requirement.measure),
            "operator": self.requirement.operator,
            "target": self.requirement.target,
            "outcome": self.outcome,
            "met": self.met,
            **self.reading.to_dict(),
            **({"judged_at_confidence": self.confidence} if self.confidence else {}),
        }


def parse_requirement(text: str) -> Requirement:
    """Read a requirement.

    >>> parse_requirement("MTTF > 10 y").target, parse_requirement("A >= 99.99%").complement
    (87600.0, 0.0001)
    """
    text = " ".join(text.split())
    try:
        word, operator, value = split_condition(text, example="availability >= 99.99%")
        measure = parse_measure(word)
        target = _parse_target(measure.name, value)
        complement = float(1 - read_quantity(value).amount) if measure.name in COMPLEMENTS else None
    except ModelError as error:
        raise ModelError(f'requirement "{text}": {error}') from None
    return Requirement(text, measure, operator, target, complement)


def by_output(texts: Iterable[str], outputs: Sequence[str]) -> dict[str, list[str]]:
    """Sort requirements by the output that they start with; the others come under "".

    >>> by_output(["ward: A >= 0.9", "downtime < 0:30"], ["ward"])
    {'': ['downtime < 0:30'], 'ward': ['A >= 0.9']}
    """
    found: dict[str, list[str]] = {"": []}
    for text in texts:
        head = _OPERATOR.split(text)[0]
        name, mark, _ = head.rpartition(":")
        if not mark:
            name = max((n for n in outputs if head.startswith(f"{n}.")), key=len, default="")
        if mark and name.strip() not in outputs:
            cure = f"Name one of {listed(outputs)}." if outputs else "Leave the name out."
            raise ModelError(f'requirement "{text}": "{name.strip()}" is not an output. {cure}')
        found.setdefault(name.strip(), []).append(text[len(name) + bool(name) :].strip())
    return found


def split_condition(text: str, *, example: str) -> tuple[str, str, str]:
    """Return the measure, operator and value of a condition, as texts."""
    pieces = [piece.strip() for piece in _OPERATOR.split(text)]
    if len(pieces) != 3 or not all(pieces):
        raise ModelError(
            "expected a measure, one of >= > <= <, and a value. Write it in quotes, "
            f'like "{example}".'
        )
    return pieces[0], _OPERATORS[pieces[1]], pieces[2]


def _parse_target(name: str, text: str) -> float:
    if name in ("mtbf", "mttr", "mttf", "life"):
        return parse_time(text, what=name)
    if name.startswith("cost_rate"):
        return parse_rate(text, what=name)
    if name.endswith("downtime"):
        return parse_time(_EACH_YEAR.sub("", text), what="downtime a year")
    if name == "failure_frequency":
        return parse_rate(text, what=name)
    if name in ("mean_capacity", "shortfall"):
        try:
            return parse_number(text, what=name)
        except ModelError:
            cure = "in the model's capacity_unit" + " times hours" * (name == "shortfall")
            raise ModelError(f'"{text}" is no bare number. Write one, {cure}.') from None
    if name.startswith("backorders("):
        return parse_number(text, what=name)
    if name != "nines":
        return parse_fraction(text, what=name)
    if (nines := parse_number(text, what=name)) > 300:
        raise ModelError(f'"{text}" is not a number of nines. Write it like 4.5.')
    return nines


def judge(solution: "Solution", requirement: Requirement) -> Judgement:
    """Judge ``requirement`` on the bounds: it is met or missed only if both bounds agree."""
    test = requirement.on_small_side()
    found = read_measure(solution, test.measure.name, test.measure.at)
    if found.evidence is None:
        return Judgement(requirement, "undecided", found)
    agreed = {test.holds(found.evidence.lower), test.holds(found.evidence.upper)}
    outcome: Outcome = "undecided" if len(agreed) > 1 else "met" if True in agreed else "missed"
    proven = (found.evidence.proven_lower, found.evidence.proven_upper)
    is_proven = len({test.holds(end) for end in proven if end is not None}) == 1
    confidence = None if is_proven else found.evidence.confidence
    if test is not requirement:
        found = read_measure(solution, requirement.measure.name, requirement.measure.at)
    return Judgement(requirement, outcome, found, confidence)
