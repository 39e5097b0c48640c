"""Each component's share of the lost production: its Shapley value, on average over the states.

In one state, the components that are not as new are added to a new system one at a time, and each
is charged what it adds to the loss, on average over all orders. The charges add up to the loss.

No order is ever listed. Let each outage count with the chance s. A component's charge is then the
integral, from s = 0 to 1, of the mean loss's derivative by its own s (Owen, Multilinear extensions
of games, 1972). That is a polynomial, so Gauss's rule gives it, and the derivatives pass through
the convolution as further cases.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovrel.analysis.sensitivity.chains import WIDEST_GAP, orbits
from markovrel.arrays import Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.logic.capacity.carrying import Carrying, level_without
from markovrel.logic.capacity.tables import MOST_ROWS, Table, with_flows
from markovrel.progress import report_progress
from markovrel.routes.bounds import ROUNDING_GAP, TINY, Answer, Bounds
from markovrel.routes.capacity.routes import Production
from markovrel.routes.route import Budget, tightened
from markovrel.states.generator.supply import Supply
from markovrel.system import Gate, System
from markovrel.system.capacity import parts_beneath
from markovrel.system.methods import CONVOLUTION
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from markovrel.states.generator.dynamics import Dynamics
    from markovrel.states.generator.packing import Keys

#: The row for what would be lost with every component as new.
BEYOND_CAPACITY = "(demand beyond the full capacity)"

_RTOL = 1e-6
# Up to this many points are spent on an exact integral, and up to the second on any.
_EXACT_POINTS, _MOST_POINTS = 16, 64
_CELLS_AT_ONCE, _MOST_WORK = 4_000_000, 3e9
_TOO_MANY = (
    "The lost production is too costly to share out among so many unlike components. Give alike "
    "ones the same figures, or round the capacities to coarser steps."
)


@dataclass(frozen=True)
class LostProduction:
    """One component's part in the production that is lost.

    Attributes
    ----------
    share
        Its share of the loss. The shares of all components add up to 1.
    shortfall
        That share of the demand that is not met in 8760 h, as capacity × hours.
    downtime_share
        Its share of the time for which the demand is not met; None if there is no demand.
    """

    share: float
    shortfall: float
    downtime_share: float | None


class SharedOut(NamedTuple):
    """The ``rows`` by name, the measures that they divide, and the ``gap`` left in their sums."""

    rows: dict[str, LostProduction]
    measures: Answer
    gap: float


@dataclass(frozen=True)
class _Source:
    """A free part or a tied group: the chances of its parts' levels, and who is charged."""

    #: By part and outcome. The first outcome need not be the ``new`` one.
    levels: Floats
    chances: Floats
    new: Floats
    #: For each part: its account, or -1 if it is never charged; and the parts it may swap with.
    accounts: list[int]
    peers: list[tuple[int, ...]]
    leaves: tuple[int, ...]
    #: Gives the levels of the leaves. A free part is its own leaf.
    carrying: Carrying | None = None

    def thinned(self, chance: float, cases: range) -> Table:
        """Return the leaves' table if each outage counts with ``chance``, and its derivatives."""
        weights = np.zeros((1 + len(cases), len(self.chances)))
        weights[0] = self.chances
        levels = self.levels
        for part, account in enumerate(self.accounts):
            if not (worn := levels[part] != self.new[part]).any():
                continue
            spared, moved = levels[:, worn], weights[:, worn]
            spared[part] = self.new[part]
            levels, weights = (
                np.hstack([levels, spared]),
                np.hstack([weights, moved * (1 - chance)]),
            )
            weights[:, np.flatnonzero(worn)] *= chance
            if account in cases:
                weights[1 + account - cases.start, np.flatnonzero(worn)] += moved[0]
                weights[1 + account - cases.start, len(worn) :] -= moved[0]
            if levels.size + weights.size > 8 * MOST_ROWS:
                raise LimitError(_TOO_MANY)
            # Alike parts that have had their turn may swap, which keeps the outcomes few.
            done = [peer for peer in self.peers[part] if peer <= part]
            levels[done] = np.sort(levels[done], axis=0)
            table = Table(dict(enumerate(levels)), weights).merged()
            levels, weights = np.array([*table.columns.values()]), table.weights
        levels = self.carrying.levels(levels) if self.carrying else levels
        return Table(dict(zip(self.leaves, levels, strict=True)), weights)


def share_out(system: System, budget: Budget, at: float | None) -> SharedOut:
    """Divide the production lost in the long run, or else ``at`` a time, among the components."""
    CONVOLUTION.require(system.without_idle_rules())
    sharing = _Sharing(system, replace(budget, rtol=_RTOL), at)
    measures = tightened(sharing.route, sharing.measures, lambda found: found.gap, _RTOL)
    if measures["lost"].upper < TINY:
        raise UndefinedError("As good as no production is lost, so there is none to share out.")
    if not measures.gap <= WIDEST_GAP:
        raise LimitError(
            f"The lost production is open by more than {WIDEST_GAP:.0%}, too much to share it "
            "out. Raise max_states, or use sweep."
        )
    return sharing.shared(measures)


class _Sharing:
    def __init__(self, system: System, budget: Budget, at: float | None) -> None:
        self._system, self._times = system, None if at is None else np.array([at])
        self.route = Production(system, budget)
        self._convolution, loads = self.route.convolution, self.route.loads
        self._rewards = {"lost": loads.lost} | (
            {"down": loads.time_down} if system.has_demand else {}
        )
        #: The parts of each account. Those that can change places have equal shares, and one.
        self._charged: dict[Hashable, list[int]] = defaultdict(list)
        self._numbers: dict[Hashable, int] = defaultdict(count().__next__)

    def measures(self) -> Answer:
        convolution, times = self._convolution, self._times
        spread = convolution.long_run() if times is None else convolution.at(times)
        means = {name: spread.mean_of(reward, 1.0) for name, reward in self._rewards.items()}
        figures = {name: Bounds(mean.lower[0], mean.upper[0]) for name, mean in means.items()}
        return Answer(figures, convolution.method, convolution.states)

    def shared(self, measures: Answer) -> SharedOut:
        system, sources = self._system, self._sources()
        start = np.array([max(level_without(system, self._convolution.scale), 0.0)])
        start = np.minimum(start, self._convolution.ceiling)
        anyway = np.array([reward(start)[0] for reward in self._rewards.values()])
        wholes = np.array([float(measures[name].nearest()) for name in self._rewards])
        enough = math.ceil(sum(map(len, self._charged.values())) / 2) or 1
        work = len(self._numbers) * self._convolution.widest * len(sources)
        is_cheap = enough <= _EXACT_POINTS and not measures.gap and work * enough < _MOST_WORK / 10
        points = enough if is_cheap else min(enough, 3)
        if work * points > _MOST_WORK:
            raise LimitError(_TOO_MANY)
        while True:
            charges = self._charges(sources, points)
            totals = charges.sum(axis=0) + anyway
            missed = float(np.max(np.abs(totals / wholes - 1)))
            more = min(2 * points, enough, _MOST_POINTS)
            if missed <= _RTOL + measures.gap or more == points or work * more > _MOST_WORK:
                break
            points = more
        if missed > WIDEST_GAP:
            raise LimitError(_TOO_MANY)
        is_exact = points == enough and missed + measures.gap <= ROUNDING_GAP
        yearly = float(wholes[0]) * self.route.loads.mean * HOURS_PER_YEAR
        shares = {BEYOND_CAPACITY: anyway} if anyway.any() else {}
        for key, parts in self._charged.items():
            own = charges[self._numbers[key]] / len(parts)
            own[np.abs(own) < 1e-14 * totals] = 0.0  # No more than rounding.
            for part in (system.parts[number] for number in parts):
                if own.any() or not part.is_latch:
                    shares[part.name] = own
        rows = {}
        for name in sorted(shares, key=lambda name: -round(shares[name][0] / totals[0], 12)):
            share, *down = (shares[name] / totals).tolist()
            rows[name] = LostProduction(share, share * yearly, down[0] if down else None)
        return SharedOut(rows, measures, 0.0 if is_exact else max(missed + measures.gap, 1e-15))

    def _charges(self, sources: Sequence[_Source], points: int) -> Floats:
        """Return the charge of each account, for each reward."""
        charges = np.zeros((len(self._numbers), len(self._rewards)))
        size = int(np.clip(_CELLS_AT_ONCE // self._convolution.widest, 1, 256))
        for point, (place, weight) in enumerate(
            zip(*np.polynomial.legendre.leggauss(points), strict=True)
        ):
            for first in range(0, len(charges), size):
                report_progress("sharing out the lost production", point, points)
                cases = range(first, min(first + size, len(charges)))
                tables = [source.thinned((1 + place) / 2, cases) for source in sources]
                spread = self._convolution.of_tables(tables, with_flows)
                for levels, slopes in (spread.low, spread.high):
                    worth = np.array([reward(levels) for reward in self._rewards.values()])
                    charges[cases] += weight / 4 * slopes[1:] @ worth.T
        return charges

    def _sources(self) -> list[_Source]:
        convolution, parts = self._convolution, self._system.parts
        scale, places, found = convolution.scale, self._places(), []
        free = convolution.free_parts(self._times)[0][:, 0]
        for part, chances in zip(convolution.sources.free, free, strict=True):
            levels = scale.levels(parts[part])[[0, -1]]
            account = self._account((places[part], *levels, *chances), part) if chances[1] else -1
            found.append(_Source(levels[None], chances, levels[:1], [account], [(0,)], (part,)))

        def by_part(dynamics: "Dynamics", keys: "Keys") -> Floats:
            return Supply(dynamics, scale, range(len(dynamics.system.parts))).levels(keys)

        for number, copies in enumerate(convolution.sources.groups):
            chain, group = convolution.chains[number].through(by_part), copies[0][0]
            law = chain.long_run() if self._times is None else chain.at(self._times)
            dynamics, inner = chain.truncation.dynamics, group.system.structure
            new = np.array([scale.levels(part)[0] for part in group.system.parts])
            felt = {part for node in group.outputs for part in parts_beneath(inner, node)}
            levels = law.failed.T.astype(np.float64)
            for part in set(range(len(new))) - felt:
                levels[part] = new[part]
            orbit, carrying = orbits(dynamics).tolist(), Carrying(inner, group.outputs)
            peers = [tuple(dynamics.kinds.members[kind]) for kind in dynamics.kinds.of]
            for copy, members in copies:
                key = number, *(places[leaf] for leaf in copy.leaves)
                accounts = [
                    self._account((key, orbit[own]), part) if own in felt else -1
                    for own, part in enumerate(members)
                ]
                chances = law.probability.ravel()
                found.append(_Source(levels, chances, new, accounts, peers, copy.leaves, carrying))
        return found

    def _account(self, key: Hashable, part: int) -> int:
        self._charged[key].append(part)
        return self._numbers[key]

    def _places(self) -> dict[int, tuple[Hashable, ...]]:
        """Return where each node is used, in such a way that nodes which may swap are equal."""
        structure = self._convolution.sources.structure
        places: dict[int, tuple[Hashable, ...]] = defaultdict(tuple)
        for node, block in enumerate(structure.blocks, structure.leaves):
            in_any_order = isinstance(block, Gate) and block.carries != "running"
            for rank, source in enumerate(block.inputs):
                places[source] += (node if in_any_order else (node, rank),)
        return places
