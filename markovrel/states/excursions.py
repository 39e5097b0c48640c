"""What can happen between leaving the kept states and returning to the start, at the worst.

Each bound rests on a drift argument that holds in every state of a level, so it needs nothing
from the states that were dropped. The derivation is in docs/methods.md.
"""

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.model.system import System
from markovrel.states.dependence import able_to_fail, all_strikes, own_rates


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
    """

    def __init__(self, system: System) -> None:
        able = np.array(able_to_fail(system))
        repair = np.array([part.repair_rate for part in system.parts])
        size = int(able.sum())
        exposure, total = _exposure(system)
        strikes = sum(strike.rate for strike in all_strikes(system))
        self.failure_rate = total + strikes
        fastest_first = np.sort(repair[able])[::-1]
        self.least_stay = 1 / np.maximum(_running_sum(fastest_first) + self.failure_rate, 1e-300)
        self.duration = np.concatenate([[0.0], np.full(size, np.inf)])
        self.down_time_if_up = self.duration
        if not fastest_first.all():
            return
        # On level l only size - l parts are left to fail.
        rising = np.minimum(_running_sum(np.sort(exposure[able])[::-1])[::-1], total) + strikes
        jumping = _jump_rates(system, exposure, size)
        with np.errstate(over="ignore", invalid="ignore"):
            by_level = _descent_times(_least_repair(system, repair, able), rising, jumping)
            by_work = _work_times(system, exposure, repair, able)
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


def wears_monotonically(system: System) -> bool:
    """Whether having more failed parts can only hasten failures and delay repairs.

    Such a system lasts longest from the state in which everything works.
    """
    return all(pool.discipline != "fifo" for pool in system.pools) and all(
        group.start_failure == 0 and group.dormancy <= 1 for group in system.spares
    )


def _running_sum(values: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(values)])


def _exposure(system: System) -> tuple[Floats, float]:
    """Return the greatest rate at which each part fails alone, and at which any does."""
    own = own_rates(system).sum(axis=0)
    exposure, counted = own.copy(), own.copy()
    for group in system.spares:
        members = np.array(group.members)
        exposure[members] = counted[members] = own[members] * max(1.0, group.dormancy)
        if group.dormancy < 1:
            counted[members[np.argsort(-own[members])[group.need :]]] *= group.dormancy
    return exposure, float(counted.sum())


def _jump_rates(system: System, exposure: Floats, size: int) -> Floats:
    """Bound the rates of the events that fail at least 2, 3, ... parts at once."""
    rates = np.zeros(size + 1)
    risky = [group for group in system.spares if group.start_failure > 0]
    for group in risky:
        running = np.sort(exposure[list(group.members)])[-group.need :].sum()
        spares = min(len(group.members) - group.need, size)
        rates[:spares] += running * group.start_failure ** np.arange(1, spares + 1)
    for strike in all_strikes(system):
        hit = set(strike.members)
        hit.update(*(group.members for group in risky if not hit.isdisjoint(group.members)))
        rates[: len(hit) - 1] += strike.rate
    return np.trim_zeros(rates, "b")


def _least_repair(system: System, repair: Floats, able: Bools) -> Floats:
    """Return the least total repair rate on each level, however the failures are spread."""
    alone = able.copy()
    for pool in system.pools:
        alone[list(pool.members)] = False
    least = _running_sum(np.sort(repair[alone]))
    for pool in system.pools:
        slowest = np.sort([repair[part] for part in pool.members if able[part]])
        busy = _running_sum(slowest[: pool.crews])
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


def _work_times(system: System, exposure: Floats, repair: Floats, able: Bools) -> Floats:
    """Bound the time to clear the backlog: it shrinks an hour an hour, and grows at the load."""
    mttr = np.divide(1.0, repair, out=np.zeros_like(repair), where=able)
    rate = exposure.copy()
    for strike in all_strikes(system):
        rate[list(strike.members)] += strike.rate
    load = float(rate @ mttr)
    for group in system.spares:
        members, risk = list(group.members), group.start_failure
        failed_starts = min(risk / (1 - risk), len(members)) if risk < 1 else len(members)
        load += rate[members].sum() * failed_starts * mttr[members].max()
    backlog = _running_sum(np.sort(mttr[able])[::-1])
    return backlog / (1 - load) if load < 1 else np.where(backlog > 0, np.inf, 0.0)
