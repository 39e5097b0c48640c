"""First-come crews with unlike repair times: bounds on the chance of every state, and an estimate.

A state is the set in repair and the queue. Against the empty state it is given the weight
w(classes in repair, number waiting), times the loads of those in repair and the failure rates of
those waiting. If under that guess no state loses more flow than it gains, whichever parts of their
classes it holds, the guess is a lower bound; the reverse gives an upper one.
See docs/theory/crews.md.
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.routes.bounds import TINY
from markovrel.routes.queues.polynomials import Monomials

#: For a level, by row and class: the rate of repair, that rate again as it meets the next, and the
#: failure rate of the parts that are down already.
Rates = tuple[Floats, Floats, Floats]
#: For a level: the flows for unit weights in from below, out and in from above, and a source.
Equations = tuple[Floats, Floats, Floats, Floats]

_MOST_WAITING = 400
# The cubes of the levels' sizes, summed, that one solution may take.
_MOST_WORK = 2e8
# A bound keeps this far from balance, so that rounding cannot tip it over.
_MARGIN = 1e-9
_ROUNDS = 10
_STEP = 1e-6


class FirstCome:
    """One pool, with a variable for each class in repair and z counting those that wait.

    Attributes
    ----------
    estimate, lower, upper
        The weight of a state for each unit of its coefficient. A bound that is not found is None.
    left_out
        At least the share of time from a queue longer than the last column until none is down.
    """

    is_exact = False

    def __init__(
        self, failure: Floats, repair: Floats, crews: int, negligible: float, most_cells: float
    ) -> None:
        self._failure, self._repair, self._crews = failure, repair, crews
        self._total, able = float(failure.sum()), failure > 0
        if (failure / repair).sum() >= crews:
            raise LimitError("The crews cannot keep up, so their queue has no bound.")
        self._room = max(int(able.sum()) - crews, 0)
        self._waiting = min(self._places(repair, negligible), _MOST_WAITING)
        count = len(np.unique(repair[able]))
        while count > 1 and (
            math.comb(count + crews, crews) * (self._waiting + 1) > most_cells
            or math.comb(count + crews - 1, crews) ** 3 * (self._waiting + 1) > _MOST_WORK
        ):
            count = min(count - 1, 200)
        self._slowest = _class_floors(repair[able], count)
        self._class = np.maximum(np.searchsorted(self._slowest, repair, side="right") - 1, 0)
        self.monomials = Monomials(len(self._slowest), crews)
        classes = [able & (self._class == number) for number in range(len(self._slowest))]
        self._fastest = np.array([repair[each].max() for each in classes])
        self._rarest, self._commonest, self._arrivals = np.array(
            [(failure[each].min(), failure[each].max(), failure[each].sum()) for each in classes]
        ).T
        self._loads = self._by_class(failure / repair)
        # Bounds spread more slowly than the slowest rates of the classes would have it.
        rounded = self._places(self._slowest[self._class], negligible)
        self._waiting = min(rounded, 2 * self._waiting, _MOST_WAITING)
        # z is scaled so that its powers over their factorials stay in range.
        self._scale = max(self._waiting / math.e, 1.0)
        self._rows = [np.flatnonzero(self.monomials.degrees == k) for k in range(crews + 1)]
        self._rows += [self._rows[-1]] * self._waiting
        self._typical = self._by_mean_rates()
        self.estimate = np.maximum(self._table(self._typical), 0.0)

    @cached_property
    def lower(self) -> Floats | None:
        return None if (found := self._bound(-1)) is None else self._table(found)

    @cached_property
    def upper(self) -> Floats | None:
        return None if self._upper is None else self._table(self._upper)

    @property
    def left_out(self) -> float:
        if self._upper is None:
            return math.inf
        return 0.0 if self._waiting == self._room else self._overflow(self._upper, self._loads)

    def leaf(self, member: int) -> Floats:
        """Return a member's polynomials: up, down, and its flow of failures."""
        rate, sides = self._failure[member], np.zeros((3, len(self.monomials), 2))
        sides[0, 0, 0], sides[2, 0, 0] = 1.0, rate
        sides[1, 1 + self._class[member], 0] = rate / self._repair[member]
        sides[1, 0, 1] = self._scale * rate / self._total
        return sides[..., : self._waiting + 1]

    @cached_property
    def own_repair(self) -> Floats:
        """Two tables for the slope of the ``estimate`` by the repair rate of one part in repair.

        That slope is the first plus the rate times the second. The line is fitted to the classes
        in repair, so it is exact for up to two crews.
        """
        rates, counts = self._arrivals / self._loads, self.monomials.powers
        slopes = np.array([self._table(self._by_own_repair(n)) for n in range(len(rates))])
        shares = counts / np.maximum(self.monomials.degrees, 1)[:, None]
        mean = shares @ rates
        apart = np.where(shares < 1, rates - mean[:, None], 0.0)
        spread = np.maximum((shares * apart**2).sum(axis=1), TINY)
        rise = np.einsum("ra,arc->rc", shares * apart / spread[:, None], slopes)
        return np.array([np.einsum("ra,arc->rc", shares, slopes) - mean[:, None] * rise, rise])

    def _by_own_repair(self, number: int) -> list[Floats]:
        """Balance the states in which one part of a class is in repair, and a little faster."""

        def equations(level: int) -> Equations:
            repair, _, taken = rates = self._mean_rates(level)
            counts = np.maximum(self.monomials.powers[self._rows[level]], 1)
            others = repair * (1 - (np.arange(repair.shape[1]) == number) / counts)
            below, _, above = self._balance(level, (others, others, taken))
            source = -self._gain(level, (others, others, taken), self._typical)
            return below, self._balance(level, rates)[1], above, source

        return _eliminated(equations, len(self._rows), 0.0)

    def responses(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Yield slopes of the ``estimate``, each with its shares in those by the members' rates.

        The shares are for the failure rates and for the repair rates. The weights rest on each
        class's arrivals and its load, so each of those is moved in turn. What is `own_repair`
        is left out.
        """
        for number in range(len(self._slowest)):
            own = self._class == number
            faster = 1 + _STEP * own
            arrivals = own * self._failure / self._arrivals[number]
            loads = own * self._failure / self._repair / self._loads[number]
            whole = self._slope(self._failure, self._repair * faster)
            direct = np.tensordot(
                [1.0, self._arrivals[number] / self._loads[number]], self.own_repair, 1
            )
            direct *= self.monomials.powers[:, [number]]
            yield whole - direct, -loads, loads
            both = self._slope(self._failure * faster, self._repair * faster)
            yield both - direct, arrivals, 0 * loads

    def _slope(self, failure: Floats, repair: Floats) -> Floats:
        moved = copy(self)
        moved._failure, moved._repair, moved._total = failure, repair, float(failure.sum())
        moved._arrivals, moved._loads = self._by_class(failure), self._by_class(failure / repair)
        # The members' polynomials keep the present total.
        rescaled = (self._total / moved._total) ** np.arange(self._waiting + 1)
        return np.asarray((self._table(moved._by_mean_rates()) * rescaled - self.estimate) / _STEP)

    def _by_mean_rates(self) -> list[Floats]:
        return self._solved([self._mean_rates(k) for k in range(len(self._rows))], 0.0)

    def open_queue(self) -> tuple[Floats, float]:
        """Return the weights and what they leave out, were a part that is down to fail again.

        Each repair then takes as long as the slowest of its class.
        """
        counts = [self.monomials.powers[rows].astype(np.float64) for rows in self._rows]
        found = self._solved([(n * self._slowest, 0.0 * n, 0.0 * n) for n in counts], 0.0)
        return np.maximum(self._table(found), 0.0), self._overflow(
            found, self._arrivals / self._slowest
        )

    def open_leaf(self, member: int) -> Floats:
        """Return the polynomials of a member that is down if the open queue holds it at all."""
        rate, kind = self._failure[member], self._class[member]
        waits = _exponential(self._scale * rate / self._total, self._waiting)
        served = _exponential(rate / self._slowest[kind], self._crews)
        alone = self.monomials.powers[:, kind] == self.monomials.degrees
        sides = np.zeros((3, len(self.monomials), len(waits)))
        sides[1, alone] = np.outer(served, waits)
        sides[:2, 0, 0] = 1.0, 0.0
        return sides

    def _by_class(self, values: Floats) -> Floats:
        return np.bincount(self._class, values).astype(np.float64)

    def _places(self, repair: Floats, negligible: float) -> int:
        """Return the length of queue that is about as rare as ``negligible``, by its decay."""
        failure, speed = self._failure[self._failure > 0], self._crews * repair[self._failure > 0]
        low, high = 0.0, float(speed.min())
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if (failure / (speed - middle)).sum() < 1 else (low, middle)
        if not low:
            return self._room
        return min(
            math.ceil(-math.log(negligible / 100) / math.log1p(low / self._total)), self._room
        )

    def _overflow(self, weights: list[Floats], loads: Floats) -> float:
        """Bound the share of time from an overflow until the pool is empty again."""
        crews, longest, spare = self._crews, 1 / self._slowest[0], self._crews - loads.sum()
        if spare <= 0:
            return math.inf
        # While all crews are busy, the backlog shrinks at their spare capacity.
        step, time = crews * longest / spare, len(self._rows) * longest / spare
        for busy in range(crews - 1, 0, -1):
            step = (1 + self._total * step) * longest / busy
            time += step
        counts = self.monomials.powers[self._rows[-1]]
        ways = np.exp(counts @ np.log(loads) - _log_factorials(crews)[counts].sum(axis=1))
        return float(np.maximum(weights[-1], 0.0) @ ways * self._total * time)

    def _table(self, weights: list[Floats]) -> Floats:
        table = np.zeros((len(self.monomials), self._waiting + 1))
        for level, (rows, values) in enumerate(zip(self._rows, weights, strict=True)):
            table[rows, max(level - self._crews, 0)] = values
        # A coefficient counts a set of waiting parts once, and they can stand in any order.
        places = np.arange(self._waiting + 1)
        return table * np.exp(_log_factorials(self._waiting) - places * math.log(self._scale))

    @cached_property
    def _moves(self) -> list[tuple[Ints, Ints]]:
        """By level: the place below without each class; above, with one class for another."""
        raised, crews = self.monomials.raised[:-1], self._crews
        lowered = np.full(raised.shape, -1)
        rows, kinds = np.nonzero(raised >= 0)
        lowered[raised[rows, kinds], kinds] = rows
        moves = []
        for level, rows in enumerate(self._rows[: crews + 1]):
            # A class that is absent has no rate, so any place serves for it.
            first = self._rows[max(level - 1, 0)][0]
            fewer = np.maximum(lowered[rows], first)
            more = raised[rows, None] if level < crews else raised[fewer]
            moves.append((fewer - first, more - self._rows[min(level + 1, crews)][0]))
        return moves

    def _mean_rates(self, level: int) -> Rates:
        counts, failure = self.monomials.powers[self._rows[level]], self._failure
        served = self._by_class(failure**2 / self._repair) / self._loads
        waits = max(level - self._crews, 0) * self._by_class(failure**2) / self._total
        repair = counts * self._arrivals / self._loads
        return repair, repair, np.minimum(counts * served + waits, self._arrivals)

    def _worst_rates(self, level: int, weights: list[Floats], sign: int) -> Rates:
        """Return the rates that make the flow into each state the least, or the greatest."""
        counts = self.monomials.powers[self._rows[level]].astype(np.float64)
        own = weights[level][:, None]
        fewer, more = self._moves[min(level, self._crews)]
        above = weights[level + 1][more] if level + 1 < len(weights) else np.zeros(more.shape)
        by_repair = (weights[level - 1][fewer] if level <= self._crews else 0.0) - own
        meeting = counts * (self._slowest if sign > 0 else self._fastest)
        if level < self._crews:
            by_failure = sign * (own - above[:, 0])
        else:
            by_repair = by_repair + above @ self._arrivals / self._total
            by_failure = sign * (own - np.einsum("rb,rba->ra", meeting, above) / self._total)
        rates = np.where(by_failure > 0, self._commonest, self._rarest)
        taken = np.minimum(counts * rates, self._arrivals)
        room = (self._arrivals - taken) / rates
        taken += rates * _allotted(max(level - self._crews, 0), room, rates * by_failure)
        return counts * np.where(sign * by_repair > 0, self._fastest, self._slowest), meeting, taken

    def _balance(self, level: int, rates: Rates) -> tuple[Floats, Floats, Floats]:
        """Return a level's flows for unit weights: in from below, out, and in from above."""
        repair, meeting, taken = rates
        fewer, more = self._moves[min(level, self._crews)]
        if level < self._crews:
            falling = (self._arrivals - taken)[:, None]
        else:
            falling = repair[:, :, None] * self._arrivals - meeting[:, :, None] * taken[:, None]
            falling /= self._total
        if level > self._crews:
            below = self._total * np.eye(len(repair))
        else:
            below = _spread(fewer, repair, len(self._rows[level - 1]))
        above = _spread(more, falling, len(self._rows[min(level + 1, self._crews)]))
        return below, self._total - taken.sum(axis=1) + repair.sum(axis=1), above

    def _solved(self, rates: list[Rates], margin: float) -> list[Floats]:
        """Balance every state but the empty one. What overflows the last level never returns."""

        def equations(level: int) -> Equations:
            below, out, above = self._balance(level, rates[level])
            slack = margin * (self._total + rates[level][0].sum(axis=1))
            return below, out - slack, above, np.zeros(len(out))

        return _eliminated(equations, len(rates), 1.0)

    @cached_property
    def _upper(self) -> list[Floats] | None:
        return self._bound(1)

    def _bound(self, sign: int) -> list[Floats] | None:
        """Solve for the worst rates in turns, until the weights pass the test that proves them."""
        weights = self._typical
        for _ in range(_ROUNDS):
            rates = [self._worst_rates(level, weights, sign) for level in range(len(weights))]
            if all(self._holds(k, rates[k], weights, sign) for k in range(1, len(weights))):
                return weights
            weights = self._solved(rates, sign * _MARGIN)
            if not all((level > 0).all() and (level < np.inf).all() for level in weights):
                break
        return None

    def _gain(self, level: int, rates: Rates, weights: list[Floats]) -> Floats:
        """Return the flow into each state of a level, less the flow out."""
        below, out, above = self._balance(level, rates)
        gain = below @ weights[level - 1] - out * weights[level]
        return gain + above @ weights[level + 1] if level + 1 < len(weights) else gain

    def _holds(self, level: int, rates: Rates, weights: list[Floats], sign: int) -> bool:
        gain = self._gain(level, rates, weights)
        scale = (self._total + rates[0].sum(axis=1)) * weights[level]
        return bool((scale > 0).all() and (sign * gain <= -_MARGIN / 100 * scale).all())


def _allotted(waiting: int, room: Floats, gains: Floats) -> Floats:
    """Give each row's waiting parts to the classes with the greatest ``gains`` that have room.

    A class may hold more parts than its room, at lower rates. So where any class gains, the
    parts that are left over are not held against the total.
    """
    order = np.argsort(-gains, axis=1)
    room = np.where((gains <= 0) & (gains > 0).any(axis=1, keepdims=True), 0.0, room)
    filled = np.minimum(np.cumsum(np.take_along_axis(room, order, axis=1), axis=1), waiting)
    return np.take_along_axis(np.diff(filled, axis=1, prepend=0.0), np.argsort(order), axis=1)


def _eliminated(equations: Callable[[int], Equations], levels: int, first: float) -> list[Floats]:
    """Solve the ``equations`` of each level from the last down, given the ``first`` weight."""
    # A level is a matrix times the level below, plus the matrix's last column.
    steps: list[Floats] = []
    for level in range(levels - 1, 0, -1):
        below, out, above, source = equations(level)
        back = above @ steps[-1] if steps else np.zeros((len(out), len(out) + 1))
        given = np.column_stack([below, source + back[:, -1]])
        steps.append(np.linalg.solve(np.diag(out) - back[:, :-1], given))
        report_progress("balancing the queue", len(steps), levels)
    weights = [np.full(1, first)]
    for step in reversed(steps):
        weights.append(step @ np.append(weights[-1], 1.0))
    return weights


def _class_floors(repair: Floats, count: int) -> Floats:
    """Return the least rate of each of at most ``count`` classes, which are as narrow as can be."""
    rates = np.unique(repair)
    if len(rates) <= count:
        return rates
    low, high, best = 1.0, 2 * float(rates[-1] / rates[0]), [0]
    for _ in range(30):
        width, starts = math.sqrt(low * high), [0]
        while len(starts) <= count and rates[starts[-1]] * width < rates[-1]:
            starts.append(int(np.searchsorted(rates, rates[starts[-1]] * width, side="right")))
        low, high, best = (low, width, starts) if len(starts) <= count else (width, high, best)
    return np.asarray(rates[best])


def _spread(places: Ints, values: Floats, columns: int) -> Floats:
    """Return the matrix in which each row has its ``values`` added up at its ``places``."""
    rows = len(places)
    cells = places.reshape(rows, -1) + columns * np.arange(rows)[:, None]
    totals = np.bincount(cells.ravel(), values.ravel(), rows * columns)
    return totals.astype(np.float64).reshape(rows, columns)


def _log_factorials(most: int) -> Floats:
    return np.cumsum(np.log(np.maximum(np.arange(most + 1.0), 1.0)))


def _exponential(x: float, degree: int) -> Floats:
    return np.cumprod(np.append(1.0, x / np.arange(1.0, degree + 1)))
