"""Measures as users name them ("MTBF", "reliability(1 y)"), read so that none costs the others."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from markovrel.arrays import Floats
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.measures.evidence import Evidence, converted
from markovrel.units import HOURS_PER_YEAR, parse_fraction, parse_time

if TYPE_CHECKING:
    from markovrel.measures.solution import Solution

#: The measures that need no time, in the order of the table. ``downtime`` is in hours a year.
SINGLE = (
    "availability",
    "unavailability",
    "nines",
    "downtime",
    "mtbf",
    "mttr",
    "mttf",
    "failure_frequency",
)
#: Those of a model with capacities. ``shortfall`` is the demand that is not met in a year.
OF_OUTPUT = ("production_availability", "production_unavailability", "mean_capacity", "shortfall")
#: A table, which can be listed but neither required nor swept.
LEVELS = "capacity_levels"
OUTPUT_CURVES = (*OF_OUTPUT[:2], "mean_production_availability")
CURVES = (
    "availability",
    "unavailability",
    "reliability",
    "unreliability",
    "mean_availability",
    *OUTPUT_CURVES,
)
#: The probability that keeps the digits which its partner, being near 1, has lost.
COMPLEMENTS = {
    "availability": "unavailability",
    "reliability": "unreliability",
    "production_availability": "production_unavailability",
}

#: The measures of a stock. Each bears the stock's name, as in ``fill_rate(pumps)``.
OF_STOCKS = ("fill_rate", "backorders")

#: What the long-run cost an hour is split by, as in ``cost_rate(repairs)``.
CAUSES = ("repairs", "preventive", "downtime", "shortfall")
OF_DOWNTIME = ("planned_downtime", "unplanned_downtime")
OF_UPKEEP = (*OF_DOWNTIME, "cost_rate", *(f"cost_rate({cause})" for cause in CAUSES))
#: All that need no time, but those of stocks.
TIMELESS = (*SINGLE, *OF_OUTPUT, *OF_UPKEEP)

_NAMES = tuple(dict.fromkeys((*SINGLE, *OF_OUTPUT, *OF_UPKEEP[:3], *CURVES, "life", *OF_STOCKS)))
_SYNONYMS = {
    "a": "availability",
    "u": "unavailability",
    "r": "reliability",
    "frequency": "failure_frequency",
    "lole": "downtime",
    "downtime_a_year": "downtime",
    "downtime_per_year": "downtime",
    **{f"{name}_at": name for name in CURVES},
}
_STATISTICAL = ("confidence", "proven_lower", "proven_upper")
_WITH_ARGUMENT = re.compile(r"([^(@]+)(?:\((.*)\)|(?:\sat\s|@)(.*))", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Measure:
    """A measure's name and, where it has one, its time in hours (for ``life``, a reliability)."""

    name: str
    at: float | None = None

    def __str__(self) -> str:
        return self.name if self.at is None else f"{self.name}({self.at:.15g})"


def of_stock(name: str) -> tuple[str, str] | None:
    """Split a name such as ``fill_rate(pumps)`` in two; None for any other measure."""
    measure, bracket, stock = name.partition("(")
    return (measure, stock.removesuffix(")")) if bracket and measure in OF_STOCKS else None


def parse_measure(text: str, *, curve_allowed: bool = False) -> Measure:
    """Read a measure's name. With ``curve_allowed``, one that needs a time may lack it.

    >>> parse_measure("MTBF"), parse_measure("reliability at 1 y")
    (Measure(name='mtbf', at=None), Measure(name='reliability', at=8760.0))
    """
    match = _WITH_ARGUMENT.fullmatch(text.strip())
    word, argument = (match[1], match[2] or match[3] or "") if match else (text, None)
    name = "_".join(word.lower().replace("-", " ").split())
    name = _SYNONYMS.get(name, name)
    if name == LEVELS:
        if argument is not None or not curve_allowed:
            raise ModelError(f"{LEVELS} is a table of the long run. Here, use mean_capacity.")
        return Measure(name)
    if name not in _NAMES:
        nearest = get_close_matches(name, _NAMES, n=1)
        cure = f'Did you mean "{nearest[0]}"?' if nearest else f"Use {', '.join(_NAMES)}."
        raise ModelError(f'"{word.strip()}" is not a measure. {cure}')
    if name in OF_STOCKS:
        if not (argument or "").strip():
            raise ModelError(f'{name} needs the name of a stock. Write "{name}(pumps)".')
        return Measure(f"{name}({(argument or '').strip()})")
    if name == "cost_rate" and argument is not None:
        if (cause := argument.strip().lower()) not in CAUSES:
            raise ModelError(f'"{argument}" is not a cause of cost. Use {", ".join(CAUSES)}.')
        return Measure(f"{name}({cause})")
    if name == "life":
        level = None if argument is None else parse_fraction(argument, what="life")
        if level is None or not 0 < level < 1:
            raise ModelError('life needs a reliability between 0 and 1. Write "life(90%)".')
        return Measure(name, level)
    if argument is None:
        if name not in TIMELESS and not curve_allowed:
            raise ModelError(f'{name} needs a time. Write "{name}(1 y)".')
        return Measure(name)
    if name not in CURVES:
        raise ModelError(f'{name} takes no time. Write "{name}" alone.')
    return Measure(name, parse_time(argument, what=name))


def evidence_for(
    solution: "Solution", name: str, at: float | Floats | None = None
) -> Evidence[Any]:
    """Return ``solution.evidence``, extended to ``nines`` and ``downtime``."""
    if name not in ("nines", "downtime"):
        return solution.evidence(name) if at is None else solution.evidence(name, at=at)
    base = solution.evidence("unavailability")
    if name == "downtime":
        return converted(base, lambda u: HOURS_PER_YEAR * u)
    return converted(
        base, lambda u: abs(math.log10(min(u, 1.0))) if u > 0 else math.inf, falling=True
    )


@dataclass(frozen=True)
class Reading:
    """A measure's evidence, or else the reason why it has none."""

    name: str
    at: float | Floats | None = None
    evidence: Evidence[Any] | None = None
    #: For availability and reliability, the evidence for one minus the measure.
    complement: Evidence[Any] | None = None
    reason: str = ""
    #: Whether the reason is a limit of size or accuracy, rather than the measure being undefined.
    out_of_reach: bool = False
    #: The user's own unit, for a capacity or a shortfall.
    unit: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return the reading as JSON holds it: with a ``reason`` wherever the value is null."""
        fields = dict.fromkeys(("value", "lower", "upper", "method", "states", "guaranteed"))
        if self.evidence is None:
            return {**fields, "reason": self.reason, "out_of_reach": self.out_of_reach}
        fields = {name: getattr(self.evidence, name) for name in fields}
        if self.evidence.confidence is not None:
            fields |= {name: getattr(self.evidence, name) for name in _STATISTICAL}
        if isinstance(self.evidence.value, float) and math.isinf(self.evidence.value):
            return {**fields, "value": None, "reason": "infinite"}
        return {**fields, "unit": self.unit} if self.unit else fields


def read_measure(solution: "Solution", name: str, at: float | Floats | None = None) -> Reading:
    """Compute one measure, and report rather than raise if it is undefined or out of reach."""
    try:
        evidence = evidence_for(solution, name, at)
    except UndefinedError as error:
        return Reading(name, at, reason=str(error))
    except LimitError as error:
        return Reading(name, at, reason=str(error), out_of_reach=True)
    except MemoryError:
        return Reading(name, at, reason="out of memory. Lower max_states.", out_of_reach=True)
    partner = read_measure(solution, COMPLEMENTS[name], at) if name in COMPLEMENTS else None
    return Reading(
        name,
        at,
        evidence,
        partner.evidence if partner else None,
        unit=unit_of(solution.model, name),
    )


def read_levels(solution: "Solution") -> Reading:
    """Return the probabilities of the levels of capacity, which are its ``at``."""
    try:
        levels, evidence = solution._production.levels()
    except (UndefinedError, LimitError) as error:
        return Reading(LEVELS, reason=str(error), out_of_reach=isinstance(error, LimitError))
    return Reading(LEVELS, levels, evidence, unit=unit_of(solution.model, "mean_capacity"))


def unit_of(model: object, name: str) -> str:
    """Return the unit of a measure that is in the model's ``capacity_unit``, or else nothing."""
    unit = str(getattr(getattr(model, "_resolved", None), "capacity_unit", ""))
    if name == "shortfall" and unit:
        return unit.removesuffix("/h") if unit.endswith("/h") else f"{unit}·h"
    return unit if name == "mean_capacity" else ""
