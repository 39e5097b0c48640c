"""What a plan makes of a log."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Literal

from markovrel.analysis.confidence import SampleEstimate
from markovrel.display import Shown
from markovrel.plans.base import Plan
from markovrel.plans.log import Log


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verdict(Shown):
    """Accept, reject or continue, and the evidence.

    Attributes
    ----------
    decision, reason
        ``"accept"``, ``"reject"`` or ``"continue"``, and why, in words.
    failures, up_time, down_time
        What was counted, over all items, up to the decision or else to the end of the log.
    confidence
        That of the bounds of `estimate`.
    exact_bounds
        False if the bounds of `estimate` hold their ``confidence`` only roughly.
    plan, log
        The test, and what it saw.
    decided_at, where
        Hours from the start of the test to the decision, and the outage in the log that made it.
    remaining_time, remaining_failures, remaining_down_time
        While the test continues: the accumulated hours to acceptance if nothing more fails, the
        most failures that can still be needed, and the down time still allowed. None where the
        plan sets no such limit.
    notes
        Remarks on how to read the result.
    """

    decision: Literal["accept", "reject", "continue", "stopped"]
    reason: str
    failures: int
    up_time: float
    down_time: float
    _estimate: Callable[[], SampleEstimate]
    confidence: float
    exact_bounds: bool
    plan: Plan
    log: Log
    decided_at: float | None = None
    where: str | None = None
    remaining_time: float | None = None
    remaining_failures: int | None = None
    remaining_down_time: float | None = None
    notes: tuple[str, ...] = ()
    _page = "markovrel.report.text.plans.plan.verdict_page"

    @cached_property
    def estimate(self) -> SampleEstimate:
        """The unavailability or the MTBF: ``.value``, with two-sided ``.lower`` and ``.upper``."""
        return self._estimate()

    @property
    def decided_on(self) -> datetime | None:
        """The date and time of the decision, to the second, if the log has dates."""
        if self.decided_at is None or self.log.origin is None:
            return None
        return self.log.origin + timedelta(seconds=round(self.decided_at * 3600))

    def __repr__(self) -> str:
        return f"<{self.decision}: {self.reason}>"

    def _counts(self) -> dict[str, Any]:
        down_time = self.down_time if self.log.has_down_times else None
        return {"items": self.log.items, "down_time": down_time}

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict as strict JSON data; an infinite or unknown estimate is None."""
        bounds = {name: getattr(self.estimate, name) for name in ("value", "lower", "upper")}
        return {
            "decision": self.decision,
            "reason": self.reason,
            "measure": self.plan.measure,
            "kind": self.plan.kind,
            "time_unit": "h",
            **self._counts(),
            "failures": self.failures,
            "up_time": self.up_time,
            "decided_at": self.decided_at,
            "decided_on": self.decided_on.isoformat() if self.decided_on else None,
            "where": self.where,
            "remaining_time": self.remaining_time,
            "remaining_failures": self.remaining_failures,
            "remaining_down_time": self.remaining_down_time,
            "estimate": {
                "of": "mtbf" if self.plan.measure == "mtbf" else "unavailability",
                **{name: value if math.isfinite(value) else None for name, value in bounds.items()},
                "confidence": self.confidence,
                "exact": self.exact_bounds,
            },
            "true_alpha": self.plan.true_alpha,
            "true_beta": self.plan.true_beta,
            "notes": list(self.notes),
        }
