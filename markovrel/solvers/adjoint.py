"""How a chain's measures change with each of its rates, from solves shared by all of them.

Raising the rate from ``s`` to ``t`` changes a measure by the time spent in ``s``, times how much
more is to come from ``t`` than from ``s``. When failures are rare, what is to come is nearly the
same everywhere. So it is counted only until the chain's busiest state, the *hub*, is next reached.
"""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.solvers.absorption import Leaving, expected_rewards, sojourn_times
from markovrel.solvers.matrices import row_sums
from markovrel.solvers.results import Solved
from markovrel.solvers.structure import closed_classes, restricted

_LEAST_ERROR = 1e-15
_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Slopes:
    """The derivative by the rate of each move, and what rounding and iteration may leave in it."""

    values: Floats
    noise: Floats


class _UntilHub:
    """Rewards gathered in the ``inner`` states, until the chain is in another or takes an exit."""

    def __init__(self, rates: Sparse, exits: Floats, inner: Bools, levels: Ints | None) -> None:
        self._inner, self.error = inner, _LEAST_ERROR
        if inner.any():
            among, leaks = restricted(rates, inner)
            depth = None if levels is None else np.unique(levels[inner], return_inverse=True)[1]
            self._chain = Leaving(among, leaks + exits[inner], depth, _TOLERANCE, solves=3)
        self.time = self.rewards(np.ones(len(inner)))

    def rewards(self, rewards: Floats) -> Floats:
        values = np.zeros(len(rewards))
        if self._inner.any():
            solved = self._chain.rewards(rewards[self._inner])
            values[self._inner], self.error = solved.values, max(self.error, solved.error)
        return values


class LongRunAdjoint:
    """Derivatives of long-run averages, for a chain in which state 0 leads to every state."""

    def __init__(self, rates: Sparse, distribution: Solved, levels: Ints | None = None) -> None:
        self._rates, self._shares = rates, distribution.values
        self._error = distribution.error
        self._classes = classes = closed_classes(rates)
        self._recurrent = classes >= 0
        by_visits = np.argsort(-self._shares * row_sums(rates), kind="stable")
        hubs = by_visits[np.unique(classes[by_visits], return_index=True)[1]]
        inner = self._recurrent.copy()
        inner[hubs] = False
        self._cycle = _UntilHub(rates, np.zeros(len(inner)), inner, levels)

    def slopes(self, rewards: Floats, source: Ints, target: Ints) -> Slopes:
        """Return the derivatives of the average of ``rewards``, which are not negative."""
        shares, recurrent = self._shares, self._recurrent
        classes = self._classes[recurrent]
        weights = np.bincount(classes, shares[recurrent])
        averages = np.zeros(len(shares))
        totals = np.bincount(classes, (shares * rewards)[recurrent])
        averages[recurrent] = (totals / np.where(weights > 0, weights, 1))[classes]
        gathered, usual = self._cycle.rewards(rewards), averages * self._cycle.time
        times, ahead, size = shares, gathered - usual, gathered + usual
        error = self._cycle.error + self._error
        change = ahead[target] - ahead[source]
        if len(weights) > 1:
            # On the way to a closed class, a move changes which class it will be.
            passing = ~recurrent
            among, leaks = restricted(self._rates, passing)
            ends = expected_rewards(among, leaks, (self._rates @ averages)[passing])
            spent = sojourn_times(among, leaks)
            times = shares.copy()
            averages[passing], times[passing] = ends.values, spent.values
            early = passing[source]
            change[early] = (averages[target] - averages[source])[early]
            sizes = np.where(
                early, averages[target] + averages[source], size[target] + size[source]
            )
            error += ends.error + spent.error
        else:
            sizes = size[target] + size[source]
        return Slopes(times[source] * change, times[source] * sizes * error)


def life_slopes(
    rates: Sparse, exits: Floats, times: Solved, source: Ints, target: Ints, levels: Ints | None
) -> Slopes:
    """Return the derivatives of the mean time until an exit; a ``target`` of -1 is an exit.

    ``times`` are the finite `sojourn_times` of the chain.
    """
    hub = int(np.argmax(times.values * (row_sums(rates) + exits)))
    cycle = _UntilHub(rates, exits, np.arange(len(exits)) != hub, levels)
    leaves = cycle.rewards(exits)
    onward = rates[[hub]]
    from_hub = (1 + (onward @ cycle.time)[0]) / (exits[hub] + (onward @ leaves)[0])
    gained, lost = np.append(cycle.time, 0.0), np.append(leaves, 1.0) * from_hub
    ahead, size, spent = gained - lost, gained + lost, times.values[source]
    noise = spent * (size[target] + size[source]) * (cycle.error + times.error)
    return Slopes(spent * (ahead[target] - ahead[source]), noise)
