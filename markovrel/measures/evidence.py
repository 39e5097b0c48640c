"""An answer together with how far it can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, warn_caller

if TYPE_CHECKING:
    from markovrel.routes.bounds import Answer
    from markovrel.routes.route import Budget

Value = TypeVar("Value", float, Floats)
#: Ends the method of a value that is not the middle of its bounds.
ESTIMATED = "the value is the best estimate within the bounds"


@dataclass(frozen=True)
class Evidence(Generic[Value]):
    """A measure's value, its bounds, and how they were obtained.

    Attributes
    ----------
    value, lower, upper
        Floats, or arrays for a curve at several times. All three are equal for a result that is
        exact but for rounding.
    method
        The route taken, in words.
    states
        The number of Markov states solved; 0 when no state graph was needed.
    guaranteed
        True for exact results and proven bounds, false for estimates.
    confidence
        For a result of simulation, the chance that the interval from ``lower`` to ``upper`` holds
        the true value, such as 0.95; otherwise None.
    proven_lower, proven_upper
        For a result of simulation, the wider bounds that are proven, if there are any.
    """

    value: Value
    lower: Value
    upper: Value
    method: str
    states: int
    guaranteed: bool
    confidence: float | None = None
    proven_lower: Value | None = None
    proven_upper: Value | None = None


def converted(
    evidence: Evidence[Any], convert: Callable[[Any], Any], *, falling: bool = False
) -> Evidence[Any]:
    """Return the evidence for a function of a measure, which rises with it or is ``falling``."""
    changes = {"value": convert(evidence.value)}
    for names in (("lower", "upper"), ("proven_lower", "proven_upper")):
        ends = [getattr(evidence, name) for name in names]
        if ends[0] is not None:
            changes |= zip(names, map(convert, ends[::-1] if falling else ends), strict=True)
    return replace(evidence, **changes)


def sampled_evidence(
    name: str, answer: "Answer", side: str, budget: "Budget", *, warn: bool
) -> Evidence[Any]:
    """Return one figure of an answer that has a ``sample``, and ``warn`` that it is an estimate."""
    sample, bounds = answer.sample, answer[side]
    assert sample is not None
    most = 1.0 if side in ("up", "down") else np.inf
    if np.all((np.asarray(bounds.lower) == 0) & (np.asarray(bounds.upper) == most)):
        raise LimitError(
            f"No method found finite bounds on {name}, and a simulation saw too few outages to "
            "rest an interval on. Ask for the unavailability, or for A(t) and R(t)."
        )
    if warn and (sample.shortfall or (budget.aim or 0.0) > budget.rtol):
        warn_caller(
            f"Some figures are estimates from a simulation, with {sample.confidence:.0%} "
            f"confidence intervals and no proof. {sample.shortfall}".rstrip(),
            AccuracyWarning,
        )
    proven = sample.proven.get(side)
    if proven is not None and np.all((proven.lower == 0) & (proven.upper >= most)):
        proven = None
    ends = (None, None) if proven is None else (proven.lower, proven.upper)
    found = Evidence(
        answer.best(side),
        bounds.lower,
        bounds.upper,
        answer.method,
        0,
        False,
        sample.confidence,
        *ends,
    )
    return converted(found, lambda x: np.array(x, np.float64) if np.ndim(x) else float(x))
