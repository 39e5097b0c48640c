"""Chooses the boundaries of MTBF tests. Times here are in units of the acceptable MTBF."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

from markovrel.arrays import Floats
from markovrel.errors import LimitError, ModelError
from markovrel.plans import checks
from markovrel.plans.mtbf.crossing import outcome, stop_chances
from markovrel.plans.mtbf.plan import MOST_FAILURES, MOST_FIXED_TIME_FAILURES
from markovrel.plans.search import INSIDE, least_failures, least_passing
from markovrel.progress import report_progress

Boundaries = tuple[Floats, Floats]

# By default, a plan that can stop early allows this many times the least workable number of
# failures. More would shorten the mean by little and lengthen the worst case.
_ROOM = 1.4
# A combined plan's last accept time would drift out without end, for ever less gain. These are
# the ends tried, as multiples of the fixed-time plan's for the same number of failures. A later one
# is taken only if it shortens the mean time to accept by the given share.
_DRIFTS = (1.3, 1.6, 2.0)
_LEAST_GAIN = 1e-4


@dataclass(frozen=True)
class Goal:
    """The ratio of the two MTBFs and the risks to hold. ``unit`` is hours, for messages."""

    ratio: float
    alpha: float
    beta: float
    unit: float = 1.0

    def risks(self, accept: Floats, reject: Floats) -> tuple[float, float]:
        """Return the true risks of the given boundaries."""
        stops = stop_chances(accept, reject)
        return 1 - float(stops.sum()), float(stops @ self.likelihood(accept))

    def likelihood(self, accept: Floats) -> Floats:
        """Return how much likelier each acceptance is for a rejectable item than an acceptable."""
        logs = np.arange(len(accept)) * math.log(self.ratio) - (self.ratio - 1) * accept
        ratios: Floats = np.exp(np.minimum(logs, 600))
        return ratios

    def holds(self, boundaries: Boundaries) -> bool:
        """Tell whether both true risks are within the stated ones."""
        alpha, beta = self.risks(*boundaries)
        return alpha <= self.alpha - 1e-13 and beta <= self.beta * (1 - 1e-11)

    def window(self, failures: int) -> tuple[float, float]:
        """Return the fixed times from which beta holds, and up to which alpha does."""
        shortest = float(gammainccinv(failures, self.beta * INSIDE)) / self.ratio
        return shortest, float(gammaincinv(failures, self.alpha * INSIDE))

    def balanced_time(self, failures: int) -> float:
        """Return the fixed time at which both true risks are the same share of the stated ones."""

        def tilt(time: float) -> float:
            beta = gammaincc(failures, self.ratio * time) / self.beta
            return float(gammainc(failures, time) / self.alpha - beta)

        low, high = sorted(self.window(failures))
        if not tilt(low) < 0 < tilt(high):
            return low
        return float(brentq(tilt, low, high, xtol=1e-14 * low))

    def least_failures(self) -> int:
        """Return the lowest failure limit with which any plan holds both risks."""

        def enough(failures: int) -> bool:
            shortest, longest = self.window(failures)
            return shortest <= longest

        return least_failures(enough, MOST_FIXED_TIME_FAILURES)


def fixed_time(goal: Goal, failures: int | None, cap: float | None, standard: bool) -> Boundaries:
    """Return the single-stage plan. The standard's has the risks nearest those stated."""
    least = goal.least_failures()
    if failures is None:
        failures = least
        if standard and least > 1:
            failures = min(
                (least, least - 1),
                key=lambda r: abs(gammainc(r, goal.balanced_time(r)) - goal.alpha),
            )
    elif failures > MOST_FIXED_TIME_FAILURES:
        raise LimitError(f"max_failures may be at most {MOST_FIXED_TIME_FAILURES:,}.")
    elif failures < least and not standard:
        raise _too_few(goal, failures, least, cap)
    time = goal.balanced_time(failures)
    if cap is not None and cap < time:
        shortest = min(time, goal.window(failures)[0])
        if cap < shortest:
            raise _too_short(goal, cap, shortest, failures)
        time = cap
    return np.full(failures, time), np.zeros(failures)


def early_stopping(goal: Goal, kind: str, failures: int | None, cap: float | None) -> Boundaries:
    """Return the sequential or combined plan, choosing whatever truncation is not given."""
    least = goal.least_failures()
    roomy = math.ceil(_ROOM * least)
    if (failures or roomy) > MOST_FAILURES:
        raise LimitError(
            f"This plan would run to {failures or roomy:,} failures; {kind} plans go up to "
            f"{MOST_FAILURES:,}. Set the levels further apart, or take a fixed-time plan."
        )
    if failures is not None and failures < least:
        raise _too_few(goal, failures, least, cap)
    if failures is not None:
        return _truncated(goal, kind, failures, cap)
    fitting = (r for r in range(roomy, least, -1) if cap is None or goal.balanced_time(r) <= cap)
    failures = next(fitting, least)
    best = _truncated(goal, kind, failures, cap)
    # Without early rejection, spare failures may only add late acceptances. In a long plan that
    # shows as unused alpha; in a short one it is quick to try.
    while kind == "combined" and failures > least:
        if least > 30 and goal.risks(*best)[0] > 0.999 * goal.alpha:
            break
        failures = max(least, failures - 1 - least // 20)
        fewer = _truncated(goal, kind, failures, cap)
        if _time_to_accept(fewer) >= _time_to_accept(best):
            break
        best = fewer
    return best


def _time_to_accept(boundaries: Boundaries) -> float:
    return outcome(*boundaries).mean_time_to_accept


def _truncated(goal: Goal, kind: str, failures: int, cap: float | None) -> Boundaries:
    natural = goal.balanced_time(failures)
    # If max_time is longer than the failure limit needs, the plan simply ends sooner.
    ends = [natural] if cap is None else [cap, *([natural] if natural < cap else [])]
    for end in ends:
        found = parallel_lines(goal, failures, end, rejecting=kind == "sequential")
        if found is not None:
            break
    else:
        raise _too_short(goal, ends[0], _least_end(goal, kind, failures, natural), failures)
    if kind == "sequential":
        return found
    from markovrel.plans.mtbf.combined import optimise_accept_times

    start, never = found
    end, *later = [cap] if cap else [drift * natural for drift in _DRIFTS]
    best = optimise_accept_times(goal, start, end), never
    for next_end in later:
        if best[0][-1] < 0.999 * end:
            break
        end = next_end
        longer = optimise_accept_times(goal, best[0], end), never
        if _time_to_accept(longer) > (1 - _LEAST_GAIN) * _time_to_accept(best):
            break
        best = longer
    return best


def parallel_lines(goal: Goal, failures: int, end: float, *, rejecting: bool) -> Boundaries | None:
    """Return Wald's two lines, cut off at ``end`` and placed to use up both risks, if they can be.

    For each reject line the accept line is put as early as beta allows; the reject line then
    comes as near as alpha allows. Without ``rejecting`` there is only the accept line.
    """
    slope = math.log(goal.ratio) / (goal.ratio - 1)
    rise = slope * np.arange(failures)
    far = slope * failures  # a reject line this far back never acts
    first = [math.log((1 - goal.alpha) / goal.beta) / (goal.ratio - 1)]

    def lines(start: float, back: float) -> Boundaries:
        accept = np.minimum(start + rise, end)
        return accept, np.clip(rise - back, 0, accept)

    def beta_excess(start: float, back: float) -> float:
        return goal.risks(*lines(start, back))[1] - goal.beta * INSIDE

    def placed(back: float) -> Boundaries:
        report_progress("Placing the boundaries", len(first))
        start = least_passing(lambda x: beta_excess(x, back), first[-1], least=end * 1e-9, most=end)
        first.append(start or end)
        return lines(first[-1], back)

    def alpha_excess(back: float) -> float:
        return goal.risks(*placed(back))[0] - (goal.alpha * INSIDE - 1e-12)

    near = slope * 1e-6
    if not rejecting:
        found = placed(far)
        return found if goal.holds(found) else None
    if beta_excess(end, far) > 0:
        # So short a test holds beta only with the help of early rejection.
        if beta_excess(end, near) > 0:
            return None
        far = float(brentq(lambda back: beta_excess(end, back), near, far)) * INSIDE
    wald = math.log((1 - goal.beta) / goal.alpha) / (goal.ratio - 1)
    back = least_passing(alpha_excess, wald, least=near, most=max(far, near))
    if back is None:
        return None
    found = placed(back)
    return found if goal.holds(found) else None


def _least_end(goal: Goal, kind: str, failures: int, workable: float) -> float:
    """Return the least ``max_time`` that works with this failure limit."""
    high = goal.window(failures)[0]
    if kind == "combined":
        return high
    low, high = 0.0, min(high * (1 + 1e-6), workable)
    while high - low > 1e-4 * high:
        middle = (low + high) / 2
        works = parallel_lines(goal, failures, middle, rejecting=True) is not None
        low, high = (low, middle) if works else (middle, high)
    return high


def _too_few(goal: Goal, failures: int, least: int, cap: float | None) -> ModelError:
    shortest = goal.window(least)[0]
    also = ""
    if cap is not None and cap < shortest:
        also = f" with max_time = {checks.round_up(shortest * goal.unit):.10g} h"
    return ModelError(
        f"no test that ends by failure {failures} holds both risks. The nearest truncation that "
        f"works is max_failures = {least}{also}."
    )


def _too_short(goal: Goal, cap: float, shortest: float, failures: int) -> ModelError:
    return ModelError(
        f"no plan of this kind holds both risks within {cap * goal.unit:.6g} h. The nearest "
        f"truncation that works is max_time = {checks.round_up(shortest * goal.unit):.10g} h with "
        f"max_failures = {failures}."
    )
