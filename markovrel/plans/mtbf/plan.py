"""MTBF tests (GOST 27.402-95): boundaries on accumulated time and failures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import ModelError
from markovrel.plans import checks
from markovrel.plans.base import ACCEPT, CONTINUE, REJECT, TIE, Plan
from markovrel.plans.mtbf.crossing import Outcome, outcome
from markovrel.units import parse_time

MOST_FIXED_TIME_FAILURES = 100_000
MOST_FAILURES = 1_500


@dataclass(frozen=True, kw_only=True, repr=False)
class MtbfPlan(Plan):
    """A test of the MTBF of items that fail at a constant rate. Times are accumulated hours.

    Attributes
    ----------
    accept_times
        Accept on reaching ``accept_times[r]`` with ``r`` failures.
    reject_times
        Reject if failure ``r`` comes before ``reject_times[r]`` (0: never), or at failure number
        ``max_failures``.
    """

    measure: ClassVar[str] = "mtbf"

    accept_times: tuple[float, ...]
    reject_times: tuple[float, ...]

    @property
    def kind(self) -> str:  # type: ignore[override]
        """``"sequential"`` if it rejects early, ``"combined"`` if it only accepts early."""
        if any(self.reject_times):
            return "sequential"
        return "combined" if self.accept_times[0] < self.max_time else "fixed-time"

    @property
    def ratio(self) -> float:
        return self.acceptable / self.rejectable

    @property
    def max_failures(self) -> int:
        """The failure that always rejects."""
        return len(self.accept_times)

    @property
    def max_time(self) -> float:
        """The accumulated time by which the test has ended."""
        return self.accept_times[-1]

    @property
    def true_alpha(self) -> float:
        return self._outcome(self.acceptable).rejected

    @property
    def true_beta(self) -> float:
        return self._outcome(self.rejectable).accepted

    def accept_probability(self, x: Any) -> Any:
        return self._at(x, lambda mtbf: self._outcome(mtbf).accepted)

    def expected_failures(self, x: Any = None) -> Any:
        return self._at(x, lambda mtbf: self._outcome(mtbf).mean_time)

    def expected_duration(self, x: Any = None, *, items: int = 1) -> Any:
        hours = self._at(x, lambda mtbf: mtbf * self._outcome(mtbf).mean_time)
        return hours / checks.count(items, "items")

    def expected_time_to_accept(self, x: Any = None, *, items: int = 1) -> Any:
        """Return the mean hours taken by those tests that end in acceptance.

        Parameters
        ----------
        x
            The true level, or an array of them; by default the acceptable one.
        items
            How many are on test side by side.
        """
        hours = self._at(x, lambda mtbf: mtbf * self._outcome(mtbf).mean_time_to_accept)
        return hours / checks.count(items, "items")

    def longest_duration(self, *, items: int = 1) -> float:
        return self.max_time / checks.count(items, "items")

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "max_failures": self.max_failures,
            "expected_time_to_accept": self.expected_time_to_accept(),
        }

    @cached_property
    def _boundaries(self) -> tuple[Floats, Floats]:
        return np.array(self.accept_times), np.array(self.reject_times)

    @cached_property
    def _outcomes(self) -> dict[float, Outcome]:
        return {}

    def _outcome(self, mtbf: float) -> Outcome:
        if mtbf not in self._outcomes:
            if len(self._outcomes) > 1000:
                self._outcomes.clear()
            accept, reject = self._boundaries
            self._outcomes[mtbf] = outcome(accept / mtbf, reject / mtbf)
        return self._outcomes[mtbf]

    def _level(self, x: Any) -> float:
        # Zero is taken as a limit.
        mtbf = parse_time(x, what="the MTBF")
        return min(max(mtbf, self.max_time * 1e-100), self.max_time * 1e100)

    def _rule(self, failures: Ints, up: Floats, down: Floats) -> Ints:
        accept, reject = self._boundaries
        count = np.minimum(failures, self.max_failures)
        reached = up >= accept[count - 1] * (1 - TIE)
        early = up < np.append(reject, np.inf)[count] * (1 - TIE)
        return np.where(reached, ACCEPT, np.where(early, REJECT, CONTINUE))


def checked_boundaries(
    accept_times: Any, reject_times: Any
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return a user's boundaries in hours, refusing any that do not make a test."""
    accept = checks.times(accept_times, "accept_times")
    reject = 0 * accept if reject_times is None else checks.times(reject_times, "reject_times")
    if not accept.size or accept[0] < checks.SMALLEST:
        raise ModelError("accept_times must start with a time above zero, for no failures.")
    if reject.size != accept.size:
        raise ModelError(
            f"there are {accept.size} accept times but {reject.size} reject times. Give one of "
            "each for every number of failures from 0, with 0 for no early rejection."
        )
    flat = accept[0] == accept[-1] and not reject.any()
    if accept.size > (most := MOST_FIXED_TIME_FAILURES if flat else MOST_FAILURES):
        raise ModelError(f"a plan of this kind may have at most {most:,} accept times.")
    if reject[0]:
        raise ModelError("the first reject time is for no failures, so it must be 0.")
    for name, times in (("accept", accept), ("reject", reject)):
        if (falls := np.flatnonzero(np.diff(times) < 0)).size:
            r = falls[0] + 1
            raise ModelError(
                f"the {name} time for {r} failures ({times[r]:g} h) is earlier than that for "
                f"{r - 1} ({times[r - 1]:g} h). The times must not fall."
            )
    if (crossed := np.flatnonzero(reject > accept)).size:
        raise ModelError(
            f"for {crossed[0]} failures the reject time is later than the accept time. Mend either."
        )
    return tuple(accept.tolist()), tuple(reject.tolist())
