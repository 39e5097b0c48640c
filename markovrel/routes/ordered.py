"""R(t) of ordered blocks over independent members that are not repaired, with no chain.

With s the share of the horizon that has passed, and q a branch's total failure rate times the
horizon, each of its chances is exp(-q s) times a power series in s, as in uniformisation. So are
their products and integrals. No coefficient is negative, and so small chances keep their digits.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.route import ReliabilityRoute
from markovrel.solvers.transients.poisson import poisson_window
from markovrel.states.truncation import ALWAYS_WHOLE
from markovrel.states.unrepaired.ordered_tree import Branch, ordered_tree
from markovrel.system import System

# The coefficients add up to as much as exp(q), which must not overflow.
_MOST_EVENTS = 500
# Each step is a few products of series.
_MOST_STEPS = 1000


def members_apart(
    system: System, rtol: float, otherwise: Callable[[], ReliabilityRoute]
) -> ReliabilityRoute:
    """Return this route if the system is a tree whose chain may be large, or else the other."""
    blocks = ([system.parts[n] for n in rule.members] for rule in system.rules)
    kinds = (Counter(p.failure_rate for p in parts if p.failure_rate) for parts in blocks)
    is_large = any(math.prod(n + 1 for n in each.values()) > ALWAYS_WHOLE for each in kinds)
    if is_large and (tree := ordered_tree(system)) is not None and _steps(tree) <= _MOST_STEPS:
        return OrderedReliability(tree, rtol, otherwise)
    return otherwise()


class OrderedReliability:
    """R(t) of a tree. The MTTF, and times that are too long, go to the route ``otherwise``."""

    def __init__(
        self, tree: Branch, rtol: float, otherwise: Callable[[], ReliabilityRoute]
    ) -> None:
        self._tree, self._rtol, self._otherwise = tree, rtol, otherwise
        self._made: ReliabilityRoute | None = None

    def at(self, times: Floats) -> Answer:
        horizon = float(times.max(initial=0.0))
        events = _total_rate(self._tree) * horizon
        if not events <= _MOST_EVENTS:
            return self._other().at(times)
        # A term is at most its Poisson probability, so those that are left out would underflow.
        terms = int(poisson_window(np.array([events]))[1][0])
        # Each step adds a few roundings for each power of s, and nothing cancels.
        error = 2 * math.ulp(1.0) * (_steps(self._tree) + 4) * terms
        if 2 * error > self._rtol:
            return self._other().at(times)
        life, shares = _life(self._tree, horizon, terms), times / (horizon or 1.0)
        up, down = (
            Bounds.around(np.polyval(series[::-1], shares) * np.exp(-life.events * shares), error)
            for series in (life.up, life.down)
        )
        return Answer(chances(up, down), "ordered blocks member by member, by power series", 0)

    def mttf(self) -> Answer:
        return self._other().mttf()

    def longest_rest(self) -> float:
        return self._other().longest_rest()

    def improve(self, excess: float) -> bool:
        return self._made is not None and self._made.improve(excess)

    def _other(self) -> ReliabilityRoute:
        if self._made is None:
            self._made = self._otherwise()
        return self._made


class _Life(NamedTuple):
    """A branch's q, and the series of its chances and of the density of its time to failure."""

    events: float
    up: Floats
    down: Floats
    density: Floats


def _total_rate(branch: Branch) -> float:
    return branch.failure_rate + sum(map(_total_rate, branch.inputs))


def _steps(branch: Branch) -> int:
    size, k = len(branch.inputs), branch.k or 1
    return size * min(k, size - k + 1) + sum(map(_steps, branch.inputs))


def _life(branch: Branch, horizon: float, terms: int) -> _Life:
    if lives := [_life(each, horizon, terms) for each in branch.inputs]:
        return reduce(_in_order, lives) if branch.k is None else _vote(branch.k, lives)
    events, up = branch.failure_rate * horizon, np.eye(1, terms)[0]
    return _Life(events, up, _integral(events * up, events), events * up)


def _in_order(first: _Life, last: _Life) -> _Life:
    events, density = first.events + last.events, _product(first.down, last.density)
    too_soon = _integral(_product(first.up, last.density), events)
    up = _product(first.up + first.down, last.up) + too_soon
    return _Life(events, up, _integral(density, events), density)


def _vote(k: int, lives: list[_Life]) -> _Life:
    """Count the inputs that are up, or those that are down if fewer of them decide."""
    enough, terms = min(k, len(lives) - k + 1), len(lives[0].up)
    # By count so far: its chance, and the density of one input's failure beside so many others.
    exactly, beside = np.zeros((2, enough, terms))
    exactly[0, 0], reached = 1.0, np.zeros(terms)
    for life in lives:
        yes, no = (life.up, life.down) if enough == k else (life.down, life.up)
        reached = _product(reached, yes + no) + _product(exactly[-1], yes)
        for n in reversed(range(enough)):
            beside[n] = _product(beside[n], no) + _product(exactly[n], life.density)
            exactly[n] = _product(exactly[n], no)
            if n:
                beside[n] += _product(beside[n - 1], yes)
                exactly[n] += _product(exactly[n - 1], yes)
    short = exactly.sum(axis=0)
    up, down = (reached, short) if enough == k else (short, reached)
    return _Life(sum(life.events for life in lives), up, down, beside[-1])


def _product(one: Floats, other: Floats) -> Floats:
    return np.convolve(one, other)[: len(one)]


def _integral(density: Floats, events: float) -> Floats:
    series = [0.0]
    for power, term in enumerate(density[:-1].tolist(), 1):
        series.append((events * series[-1] + term) / power)
    return np.array(series)
