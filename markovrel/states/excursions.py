"""What can happen between leaving the kept states and returning to the start, at the worst.

Each bound rests on a drift argument that holds in every state of a level, so it needs nothing
from the states that were dropped. The derivation is in docs/theory/methods.md.
"""

from collections.abc import Sequence

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.states.backlog import Backlog
from markovrel.states.structural_checks import able_to_fail
from markovrel.system import System
from markovrel.system.factors import Factor, plain_factors
from markovrel.system.methods import BACKLOG_BOUNDS, TRUNCATION_BOUNDS

Parts = tuple[int, ...]


class WorstCase:
    """The fastest failures and the slowest repairs of a system, as its rules report them.

    Attributes
    ----------
    speed
        The greatest speed at which each part ages.
    pools
        Parts, and the crews that they share.
    dormant, failed_starts
        Parts, how many of them run, and the speed of the rest; or the chance that a spare fails.
    shocks
        Parts that fail together, and the rate at which they do.
    resupply
        The members of a stock, and its lead time.
    stopping, setting_off
        The members of a rule that only moves latches; and of one that may fail other parts, with
        those parts and the chance that it does.
    new_is_best
        Whether more failed parts can only hasten failures and delay repairs. The system then lasts
        longest from the state in which everything works.
    """

    def __init__(self, system: System) -> None:
        self.parts, self.speed = system.parts, np.ones(len(system.parts))
        self.pools: list[tuple[Parts, int]] = []
        self.dormant: list[tuple[Parts, int, float]] = []
        self.failed_starts: list[tuple[Parts, int, float]] = []
        self.shocks: list[tuple[Parts, float]] = []
        self.resupply: list[tuple[Parts, float]] = []
        self.stopping: list[Parts] = []
        self.setting_off: list[tuple[Parts, Sequence[int], float]] = []
        self.new_is_best = True
        #: The parts that a rule may fail.
        self.struck: set[int] = set()
        for rule in system.without_idle_rules().rules:
            rule.worst_case(self)
            self.struck.update(rule.fails())
        values = plain_factors(system)
        #: The greatest rate at which each part fails alone.
        self.exposure = self.speed * np.array(
            [values.get(Factor("own", n), 0.0) for n in range(len(self.parts))]
        )
        counted = self.exposure.copy()
        for members, running, dormancy in self.dormant:
            counted[np.array(members)[np.argsort(-counted[list(members)])[running:]]] *= dormancy
        #: The greatest rate at which any part fails alone, and that of all shocks.
        self.single_rate, self.shock_rate = float(counted.sum()), sum(r for _, r in self.shocks)


class Excursions:
    """Bounds for an excursion that starts on a given level; the arrays are indexed by level.

    Attributes
    ----------
    failure_rate
        No state has failure events at a greater total rate.
    duration
        At least the mean time until everything works again; infinite if no bound is known.
    down_time_if_up
        At least the mean down time in that span, when the excursion starts in an up state.
    least_stay
        At most the mean time until the first event.
    most_at_once
        No event fails more parts than this.
    new_is_best
        Whether the system is known to last longest from the start.
    """

    def __init__(self, system: System) -> None:
        able = np.array(able_to_fail(system))
        size = int(able.sum())
        if not TRUNCATION_BOUNDS.serves(system):
            self.failure_rate, self.new_is_best, self.most_at_once = np.inf, False, size
            self.duration = self.down_time_if_up = np.full(len(able) + 1, np.inf)
            self.least_stay = np.zeros(len(able) + 1)
            if BACKLOG_BOUNDS.serves(system):
                backlog = Backlog(system, WorstCase(system))
                self.failure_rate, self.duration = backlog.failure_rate, backlog.duration
                self.down_time_if_up = backlog.down_time_if_up
            return
        case, repair = WorstCase(system), np.array([part.repair_rate for part in system.parts])
        self.failure_rate, self.new_is_best = case.single_rate + case.shock_rate, case.new_is_best
        jumping = _jump_rates(case, size)
        self.most_at_once = 1 + len(jumping)
        fastest_first = np.sort(repair[able])[::-1]
        self.least_stay = 1 / np.maximum(_running_sum(fastest_first) + self.failure_rate, 1e-300)
        self.duration = np.concatenate([[0.0], np.full(size, np.inf)])
        self.down_time_if_up = self.duration
        if not fastest_first.all():
            return
        # On level l only size - l parts are left to fail.
        left_to_fail = _running_sum(np.sort(case.exposure[able])[::-1])[::-1]
        rising = np.minimum(left_to_fail, case.single_rate) + case.shock_rate
        with np.errstate(over="ignore", invalid="ignore"):
            by_level = _descent_times(_least_repair(case, repair, able), rising, jumping)
            by_work = _work_times(case, repair, able)
            self.duration = np.fmin(by_level, by_work)
            self.down_time_if_up = self._after_another_failure(jumping)

    def _after_another_failure(self, jumping: Floats) -> Floats:
        """Repairs never bring the system down, so down time needs one more failure first."""
        duration = self.duration
        beyond = np.append(duration[1:], np.full(len(jumping) + 1, duration[-1]))
        cost = self.failure_rate * beyond[: len(duration)]
        if len(jumping):
            cost += np.correlate(np.diff(beyond), jumping, "valid")[: len(duration)]
        return np.asarray(duration * np.fmin(1.0, cost))


def _running_sum(values: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(values)])


def _jump_rates(case: WorstCase, size: int) -> Floats:
    """Bound the rates of the events that fail at least 2, 3, ... parts at once."""
    rates = np.zeros(size + 1)
    for members, running, risk in case.failed_starts:
        calls = np.sort(case.exposure[list(members)])[-running:].sum()
        spares = min(len(members) - running, size)
        rates[:spares] += calls * risk ** np.arange(1, spares + 1)
    for members, rate in case.shocks:
        hit = set(members)
        hit.update(*(group for group, _, _ in case.failed_starts if not hit.isdisjoint(group)))
        rates[: len(hit) - 1] += rate
    return np.trim_zeros(rates, "b")


def _least_repair(case: WorstCase, repair: Floats, able: Bools) -> Floats:
    """Return the least total repair rate on each level, however the failures are spread."""
    alone = able.copy()
    for members, _ in case.pools:
        alone[list(members)] = False
    least = _running_sum(np.sort(repair[alone]))
    for members, crews in case.pools:
        slowest = np.sort([repair[part] for part in members if able[part]])
        busy = _running_sum(slowest[:crews])
        wider = np.full(len(least) + len(slowest), np.inf)
        # Once the crews are busy, more failures in this pool add nothing to the rate.
        wider[len(slowest) :] = least + busy[-1]
        wider[len(busy) - 1 : len(slowest)] = busy[-1]
        for count, rate in enumerate(busy):
            span = slice(count, count + len(least))
            wider[span] = np.minimum(wider[span], least + rate)
        least = wider
    return least


def _descent_times(repair: Floats, rising: Floats, jumping: Floats) -> Floats:
    """Return the mean times to level 0 of a chain with the worst rates of each level."""
    size = len(repair) - 1
    step = np.zeros(size + 2 + len(jumping))
    for level in range(size, 0, -1):
        further = step[level + 2 : level + 2 + len(jumping)] @ jumping if len(jumping) else 0.0
        step[level] = (1 + rising[level] * step[level + 1] + further) / repair[level]
    return np.nan_to_num(np.cumsum(step[: size + 1]), nan=np.inf, posinf=np.inf)


def _work_times(case: WorstCase, repair: Floats, able: Bools) -> Floats:
    """Bound the time to clear the backlog: it shrinks an hour an hour, and grows at the load."""
    mttr = np.divide(1.0, repair, out=np.zeros_like(repair), where=able)
    rate = case.exposure.copy()
    for struck, shock_rate in case.shocks:
        rate[list(struck)] += shock_rate
    load = float(rate @ mttr)
    for group, _, risk in case.failed_starts:
        members = list(group)
        failed_starts = min(risk / (1 - risk), len(members)) if risk < 1 else len(members)
        load += rate[members].sum() * failed_starts * mttr[members].max()
    backlog = _running_sum(np.sort(mttr[able])[::-1])
    return backlog / (1 - load) if load < 1 else np.where(backlog > 0, np.inf, 0.0)
