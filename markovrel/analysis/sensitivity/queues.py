"""Pools of crews that are too large for a chain, solved and differentiated by counting.

A *slope* here is a derivative by the logarithm of a rate.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from markovrel.analysis.sensitivity.chains import Yardstick
from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.queues.first_come import FirstCome
from markovrel.routes.queues.long_run import Queues
from markovrel.routes.queues.passes import Pass
from markovrel.routes.route import ROUGH_GAP, Budget
from markovrel.rules.crews import Pool
from markovrel.system import System
from markovrel.system.factors import Factor

# An estimate still ranks the parts if it is within this share of the measure.
_WIDEST_GAP = 1.0
_CHECK_SECONDS = 5.0
_AS_SHARED = (
    "A priority pool this large is taken apart as if its crews were shared. Components that are "
    "served late matter more than shown, and those served early less."
)
_ONE_REPAIR_TIME = (
    "In a first-come queue with one repair time, the elasticity to a single component's repair "
    "rate is an estimate. That to all of them together is exact."
)


def rough_yardstick(system: System, budget: Budget) -> Yardstick:
    """Return a yardstick that takes a few seconds at most."""
    return Yardstick(system, replace(budget, rtol=ROUGH_GAP, seconds=_CHECK_SECONDS, aim=ROUGH_GAP))


class Weighing:
    """One pass up and one back. The measures are the chances down and up, and the frequency.

    Attributes
    ----------
    totals
        The three measures.
    by_side
        By part and measure, what comes from the part's being up, its being down, and its failing.
        A fourth measure is the chance that the piece in series that holds the part is down.
    critical
        By part, the chance that it is down, and that its repair would bring that piece up.
    """

    def __init__(self, queues: Queues, parts: int) -> None:
        self.queues = queues
        done = Pass(queues.plan, queues.ring, queues.leaf, taped=True)
        self._top = done.top[[1, 0, 2]]
        weights = queues.weights([pool.estimate for pool in queues.pools])
        self._total = float((self._top[:2] * weights).sum())
        if not 0 < self._total < np.inf:
            raise LimitError("The weights of the crews' states are beyond floating-point numbers.")
        self.weights = weights / self._total
        self.totals = np.einsum("mrc,rc->m", self._top, self.weights)
        self.by_side, self.critical = np.zeros((parts, 4, 3)), np.zeros(parts)
        self._by_repair = np.zeros((parts, 3))
        tables, readers = [self.weights], np.zeros((parts, 1)) - 1
        for number, pool in enumerate(queues.pools):
            if isinstance(pool, FirstCome):
                tables += [self._with(number, table) for table in pool.own_repair]
                member = np.isin(np.arange(parts), queues.members[number])
                readers = np.column_stack([readers, member, member * queues.parts.repair])
        seeds = np.concatenate([np.multiply.outer(np.eye(3)[[1, 0, 2]], t) for t in tables])
        for part, given, slopes in done.backwards(seeds):
            self.by_side[part] = np.einsum("msrc,src->ms", slopes[[0, 1, 2, -1]], given)
            self.critical[part] = ((slopes[-1, 1] - slopes[-1, 0]) * given[1]).sum()
            served = np.einsum("mrc,rc->m", slopes[:-1, 1], queues.in_repair(part))
            self._by_repair[part] = readers[part] @ served.reshape(-1, 3)

    def _with(self, number: int, table: Floats) -> Floats:
        """Return the weights with another table for one pool."""
        tables = [table if n == number else p.estimate for n, p in enumerate(self.queues.pools)]
        return self.queues.weights(tables) / self._total

    def slopes(self) -> tuple[Floats, Floats]:
        """Return by part the slopes of the chance down and of the frequency, by its two rates."""
        by_failure, by_repair = self.by_side[:, :3, 1:].sum(axis=2), self._by_repair.copy()
        for number, pool in enumerate(self.queues.pools):
            members = self.queues.members[number]
            for change, *shares in pool.responses() if isinstance(pool, FirstCome) else ():
                moved = np.einsum("mrc,rc->m", self._top, self._with(number, change))
                by_failure[members] += np.outer(shares[0], moved)
                by_repair[members] += np.outer(shares[1], moved)
        down, up, frequency = self.totals
        # The chances are shares of a total weight, which moves too.
        shares_of = np.array([[up, -frequency], [-down, -frequency], [0.0, 1.0]])
        return by_failure @ shares_of, by_repair @ shares_of


class SolvedQueues:
    """A system whose only dependence is its pools, in the long run.

    With ``gap`` 0 it is exact; else that is how far its unavailability may be off.
    """

    noise = 0.0

    def __init__(self, system: System, budget: Budget) -> None:
        self._yardstick, pools = rough_yardstick(system, budget), system.rules_of(Pool)
        self._counted = replace(system, rules=tuple(map(_without_priorities, pools)))
        self.notes = [_AS_SHARED] * any(pool.discipline == "priority" for pool in pools)
        queues = Queues(self._counted)
        self.method = queues.method.replace("bounds on", "estimate of")
        self._is_exact = queues.is_exact and not self.notes
        self.weighing = Weighing(queues, len(system.parts))
        self.down, self.up, self.frequency = self.weighing.totals.tolist()
        if queues.is_exact and self.up < queues.rarest / 1e3:
            raise LimitError("The system is up too seldom to tell what that depends on.")
        self._turns = [
            own
            for pool, own, counted in zip(pools, queues.members, queues.pools, strict=True)
            if pool.discipline == "fifo" and counted.is_exact
        ]
        self.notes += [_ONE_REPAIR_TIME] * bool(self._turns)
        self.gap = self.gap_of("unavailability")
        if not self.gap <= _WIDEST_GAP:
            raise LimitError("The crews' queue is too uncertain to tell what it depends on.")

    def gap_of(self, measure: str) -> float:
        """Return how far the ``"unavailability"`` or the ``"mtbf"`` may be off."""
        if self._is_exact:
            return 0.0
        value = self.down if measure == "unavailability" else self.up / self.frequency
        return max(self._yardstick.gap(measure, value), 1e-15)

    @cached_property
    def slopes(self) -> dict[Factor, Floats]:
        """For each factor, the slopes of the long-run chance of being down and of the frequency."""
        by_failure, by_repair = self.weighing.slopes()
        if self._turns:
            with suppress(LimitError):
                queued = Weighing(Queues(self._counted, rough=True), len(by_repair)).slopes()[1]
                for own in self._turns:
                    loads = self.weighing.by_side[own, :2, 1].sum(axis=1)
                    rest = (by_repair[own] - queued[own]).sum(axis=0)
                    by_repair[own] = queued[own] + np.outer(loads / loads.sum(), rest)
        return {
            Factor(role, part): slope
            for role, slopes in (("own", by_failure), ("repair", by_repair))
            for part, slope in enumerate(slopes)
        }


def _without_priorities(pool: Pool) -> Pool:
    return replace(pool, discipline="shared") if pool.discipline == "priority" else pool
