"""What the records of components show about the system, with a plan or without."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from markovrel.analysis.confidence import SampleEstimate
from markovrel.display import Shown
from markovrel.plans.components.bound import bounds
from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.records import Totals
from markovrel.plans.components.response import Response
from markovrel.plans.components.trust import on_trust
from markovrel.plans.verdict import Verdict


@dataclass(frozen=True)
class ComponentTotals:
    """What the records hold of one component.

    Attributes
    ----------
    failures, repairs
        How many were counted.
    up_time
        The hours that its copies ran, in all.
    mttf, mttr
        Estimates in hours; None without a failure, or a repair.
    """

    failures: int
    up_time: float
    repairs: int
    mttf: float | None
    mttr: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AvailabilityBound(Shown):
    """The system's availability as the records of its components show it.

    Attributes
    ----------
    confidence
        That of the one-sided bounds `availability` and `unavailability`.
    stopped
        Why the records contradict the model, if they do. There is then no bound.
    notes
        Remarks on how to read the result.
    """

    confidence: float
    stopped: str | None
    notes: tuple[str, ...]
    _response: Response
    _totals: Totals
    _page = "markovrel.report.text.plans.components.bound_page"

    @cached_property
    def _bounds(self) -> tuple[SampleEstimate, float | None]:
        if self.stopped:
            return SampleEstimate(math.nan, 0.0, 1.0), None
        return bounds(self._response, self._totals, self.confidence)

    @property
    def estimate(self) -> SampleEstimate:
        """The unavailability: ``.value``, with two-sided ``.lower`` and ``.upper``."""
        return self._bounds[0]

    @property
    def unavailability(self) -> float | None:
        """The unavailability is at most this, with the stated confidence."""
        return self._bounds[1]

    @property
    def availability(self) -> float | None:
        """The availability is at least this, with the stated confidence."""
        return None if self.unavailability is None else 1 - self.unavailability

    @property
    def components(self) -> dict[str, ComponentTotals]:
        """What was seen of each component."""
        t = self._totals
        columns = (each.tolist() for each in (t.failures, t.up, t.repairs, t.repair_time))
        return {
            kind.name: ComponentTotals(
                int(n), up, int(m), up / n if n else None, time / m if m else None
            )
            for kind, n, up, m, time in zip(self._response.kinds, *columns, strict=True)
        }

    @property
    def on_trust(self) -> tuple[str, ...]:
        """What the model says and the records do not show."""
        return on_trust(self._response)

    def __repr__(self) -> str:
        if self.availability is None:
            return f"<no bound: {self.stopped}>"
        return f"<availability at least {self.availability:.9g}, at {self.confidence:.0%}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the bound as strict JSON data."""
        ends = {name: getattr(self.estimate, name) for name in ("value", "lower", "upper")}
        return {
            "time_unit": "h",
            "estimate": {
                "of": "unavailability",
                **{name: value if math.isfinite(value) else None for name, value in ends.items()},
                "confidence": self.confidence,
                "exact": False,
            },
            "bound": {
                "availability": self.availability,
                "unavailability": self.unavailability,
                "confidence": self.confidence,
            },
            "stopped": self.stopped,
            "components": {name: asdict(seen) for name, seen in self.components.items()},
            "on_trust": list(self.on_trust),
            "notes": list(self.notes),
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentsVerdict(Verdict):
    """A `Verdict` on a log of components. Its decision may also be ``"stopped"``.

    Attributes
    ----------
    bound
        The estimate and the confidence bound, from the whole log, as are the totals.
    items
        How many systems or benches were on test.
    looks
        The estimate of the unavailability at each look of the plan, up to the decision.
    remaining_trials
        The repair trials that are still to be made, by component.
    """

    plan: ComponentsPlan
    bound: AvailabilityBound
    items: int
    looks: tuple[float, ...]
    remaining_trials: Mapping[str, int]
    _page = "markovrel.report.text.plans.components.verdict_page"

    def _counts(self) -> dict[str, Any]:
        return {"items": self.items, "down_time": self.down_time}

    def to_dict(self) -> dict[str, Any]:
        own = {"looks": list(self.looks), "remaining_trials": dict(self.remaining_trials)}
        trusted = {"on_trust": list(self.plan.on_trust)}
        return self.bound.to_dict() | super().to_dict() | own | trusted
