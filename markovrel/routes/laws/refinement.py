"""Answers from chains with ever more phases, extrapolated to infinitely many."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.routes.bounds import TINY, Answer, Bounds, chances
from markovrel.routes.laws.phases import are_exact, in_phases, laws_among
from markovrel.routes.route import Budget, tightened
from markovrel.system import System

_ORDERS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
#: The fewest orders from which an error can be told, and the most that one extrapolation uses.
_FEWEST, _WINDOW = 5, 9
#: Many chains are solved, so each may have only this share of ``max_states``.
_SHARE = 1 / 40
#: Times within this ratio share their phases.
_BAND = 8.0
#: What it costs to solve any chain at all, in states.
_OVERHEAD = 200
#: How much more a state costs in a curve than in the long run.
_CURVE_COST = 10
_SOLVER_RTOL = 1e-9
#: The renewal equation of a free part gets no closer at a fair cost. Its error is alike at each
#: order, so the extrapolation does not magnify it.
_BESIDE_RENEWALS = 2e-7
_LEAST_ERROR = 1e-8
#: An error beyond this, in the logarithm, says only that the orders are too low.
_UNSETTLED = 0.5

_TOO_MANY = (
    "The laws of time need more phases than max_states = {:,} allows. "
    "Use simulate, or raise max_states if no more than about three laws run at once."
)


class Refined:
    """The route that ``make`` makes, with phases for the `laws_among` the parts ``tied``."""

    def __init__(
        self,
        system: System,
        tied: Collection[int],
        make: Callable[[System, Budget], Any],
        budget: Budget,
        dearness: int = 1,
    ) -> None:
        self._system, self._tied, self._make, self._budget = system, tied, make, budget
        self._laws = laws_among(system, tied)
        self.is_exact = are_exact(system, tied)
        self._routes: dict[tuple[int, float], Any] = {}
        self._answers: dict[Hashable, list[Answer]] = {}
        #: The questions that more phases would not serve.
        self._spent: set[Hashable] = set()
        self._depth, self._can_deepen, self._inner = _FEWEST, False, budget
        #: The states solved at this depth. A search for a time asks many questions at each.
        self._work = 0
        if not self.is_exact:
            has_others = any(p.laws and n not in tied for n, p in enumerate(system.parts))
            rtol = _BESIDE_RENEWALS if has_others else _SOLVER_RTOL
            self._inner = Budget(rtol, max(int(budget.max_states * _SHARE / dearness), 1))

    def long_run(self) -> Answer:
        self._can_deepen = False
        return self._refined("long_run")

    def mttf(self) -> Answer:
        self._can_deepen = False
        return self._refined("mttf")

    def at(self, times: Floats) -> Answer:
        return self._curve("at", times)

    def mean(self, times: Floats) -> Answer:
        return self._curve("mean", times)

    def longest_rest(self) -> float:
        return math.inf

    def improve(self, excess: float) -> bool:
        if self.is_exact:
            return bool(self._route(0, math.inf).improve(excess))
        work, self._work = self._work, 0
        if not self._can_deepen or work > 4 * self._inner.max_states or self._depth == len(_ORDERS):
            return False
        self._depth += 1
        return True

    def _curve(self, question: str, times: Floats) -> Answer:
        self._can_deepen = False
        if self.is_exact:
            return self._refined(question, times)
        if not times.any():
            return cast("Answer", getattr(self._route(_ORDERS[0], math.inf), question)(times))
        longest = max(law.mean for law in self._laws)
        with np.errstate(divide="ignore"):
            bands = np.clip(np.ceil(np.log(times / longest) / math.log(_BAND)), -60, 0)
        bands[times == 0] = bands.max()
        ends, answers = np.zeros((2, 2, len(times))), []
        for band in np.unique(bands).tolist():
            chosen = bands == band
            horizon = longest * _BAND**band if band else math.inf
            answers.append(self._refined(question, times[chosen], horizon=horizon))
            for side, found in zip(ends, (answers[-1]["up"], answers[-1]["down"]), strict=True):
                side[:, chosen] = found.lower, found.upper
        figures = {"up": Bounds(*ends[0]), "down": Bounds(*ends[1])}
        return replace(max(answers, key=lambda answer: answer.states), figures=figures)

    def _refined(self, question: str, *times: Floats, horizon: float = math.inf) -> Answer:
        def ask(route: Any) -> Answer:
            return cast("Answer", getattr(route, question)(*times))

        if self.is_exact:
            answer = ask(self._route(0, math.inf))
            return replace(answer, method=f"{answer.method}, with exact phases for the laws")
        key = question, horizon, *(each.tobytes() for each in times)
        answers = self._answers.setdefault(key, [])
        while len(answers) < self._depth and key not in self._spent:
            report_progress("refining the phases", len(answers), self._depth)
            try:
                dearness = _CURVE_COST if times and len(answers) > _FEWEST else 1
                if self._outgrows(answers, _ORDERS[max(len(answers), _FEWEST - 1)], dearness):
                    raise LimitError(_TOO_MANY)
                answers.append(self._solved(self._route(_ORDERS[len(answers)], horizon), ask))
                self._work += answers[-1].states + _OVERHEAD
            except LimitError:
                self._spent.add(key)
        if len(answers) < _FEWEST:
            raise LimitError(_TOO_MANY.format(self._budget.max_states))
        figures = {name: limit([a[name] for a in answers]) for name in answers[0].figures}
        if "up" in figures:
            figures |= _complementary(figures["up"], figures["down"])
        method = f"laws as up to {_ORDERS[len(answers) - 1]} phases, extrapolated"
        answer = Answer(figures, f"{method}; {answers[-1].method}", answers[-1].states, False)
        if answer.gap <= self._budget.rtol / 8:
            self._spent.add(key)
        self._can_deepen |= key not in self._spent
        return answer

    def _outgrows(self, answers: Sequence[Answer], order: int, dearness: int) -> bool:
        """Whether the chain of that order would be too large, going by the growth so far."""
        if len(answers) < 2 or not answers[-2].states:
            return False
        before, last = _ORDERS[len(answers) - 2 : len(answers)]
        power = math.log(max(answers[-1].states / answers[-2].states, 1)) / math.log(last / before)
        return bool(
            dearness * answers[-1].states * (order / last) ** power > self._inner.max_states
        )

    def _route(self, order: int, horizon: float) -> Any:
        if (order, horizon) not in self._routes:
            system = in_phases(self._system, self._tied, order, horizon)
            self._routes[order, horizon] = self._make(system, self._inner)
        return self._routes[order, horizon]

    def _solved(self, route: Any, ask: Callable[[Any], Answer]) -> Answer:
        answer = tightened(route, lambda: ask(route), lambda found: found.gap, self._inner.rtol)
        if any(np.isinf(bounds.gaps).all() for bounds in answer.figures.values()):
            raise LimitError(_TOO_MANY)
        return answer


def limit(found: Sequence[Bounds]) -> Bounds:
    """Return the limit of a figure at the first few orders, widened by its estimated error."""
    lower, upper = (np.array([getattr(b, end) for b in found], float) for end in ("lower", "upper"))
    with np.errstate(all="ignore"):
        ends = []
        for side, sign in ((lower, -1), (upper, 1)):
            value, error = _extrapolated(np.log(side))
            own = np.log(upper[-1] / lower[-1])
            ends.append((np.exp(value) * (1 + sign * np.expm1(error + own)), error + own))
        (least, one), (most, other) = ends
        settled = (one < _UNSETTLED) & (other < _UNSETTLED)
        # A figure that falls ever faster may well be 0; of one that rises, nothing is known.
        falling = (upper[-1] <= upper[-2]) & (upper[-2] <= upper[-3])
        least, most = (
            np.where(settled, least, 0.0),
            np.where(settled, most, np.where(falling, upper[-3], np.inf)),
        )
    constant = (upper[-2:] < TINY).all(axis=0) | np.isinf(lower[-2:]).all(axis=0)
    return Bounds(np.where(constant, lower[-1], least), np.where(constant, upper[-1], most))


def _extrapolated(values: Floats) -> tuple[Floats, Floats]:
    """Return Richardson's extrapolation in 1 / order, and an error from its last few changes."""
    found = np.array([_at_zero(values[: len(values) - back]) for back in range(4)])
    last, before, earlier = np.abs(np.diff(found, axis=0)) + TINY
    # Changes that shrink slowly, as near a corner of a law, leave much more still to come. The
    # factors were set against closed forms; benchmarks/laws.py measures how they hold.
    slowness = np.minimum(np.maximum(last / before, before / earlier), 1.0)
    return found[0], np.maximum(5 * last, 2 * before) * (1 + 10 * slowness**2) + _LEAST_ERROR


def _at_zero(values: Floats) -> Floats:
    steps = 1 / np.array(_ORDERS[: len(values)][-_WINDOW:])
    weights = [
        np.prod((rest := np.delete(steps, n)) / (rest - step)) for n, step in enumerate(steps)
    ]
    return np.asarray(np.tensordot(weights, values[-_WINDOW:], 1))


def _complementary(up: Bounds, down: Bounds) -> dict[str, Bounds]:
    """Return both chances from the one that is nearer to 0, which alone has the digits."""
    by_down = (down.upper <= up.upper) & ((down.upper <= 0.5) | (down.gaps <= up.gaps))
    small = Bounds(
        np.minimum(np.where(by_down, down.lower, up.lower), 1.0),
        np.minimum(np.where(by_down, down.upper, up.upper), 1.0),
    )
    large = Bounds(1 - small.upper, 1 - small.lower)
    return chances(
        *(
            Bounds(np.where(by_down, a.lower, b.lower), np.where(by_down, a.upper, b.upper))
            for a, b in ((large, small), (small, large))
        )
    )
