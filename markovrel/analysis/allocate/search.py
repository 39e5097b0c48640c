"""Finds the improvements that bring a model to a target.

A *gain* is the logarithm of the factor by which one declared component is improved.
"""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from markovrel.analysis.sensitivity.elasticities import MEASURES, Sensitivity
from markovrel.analysis.sensitivity.inputs import rate_inputs
from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, UndefinedError
from markovrel.measures.requirements import Requirement
from markovrel.measures.solution import Solution
from markovrel.model import Model
from markovrel.model.as_written import mean_rates
from markovrel.model.rates import with_rates
from markovrel.model.sections.components import Declared
from markovrel.progress import report_progress
from markovrel.routes.bounds import TINY
from markovrel.routes.route import Budget
from markovrel.system.methods import EXPLAIN

#: Targets are rounded to so many digits, towards the safe side.
DIGITS = 4
_MOST_ROUNDS = 200
# Marginal costs that agree this well leave about its square in the total cost.
_BALANCED = 1e-4
_MOST_DIFFERENCES, _STEP = 50, 0.02
_SENSITIVITY_STATES = 200_000
_RATES = {"mttf": "failure_rate", "mttr": "repair_rate", "unavailability": "unavailability"}


class Search:
    """The measure that ``target`` is about, as a function of the gains of ``items``."""

    def __init__(
        self,
        model: Model,
        target: Requirement,
        items: Sequence[Declared],
        change: str,
        most: Floats,
        budget: Budget,
    ) -> None:
        self._model, self._items, self._change, self.budget = model, items, change, budget
        self.test, self.most = target.on_small_side(), most
        self._adjoint = self.test.measure.at is None and self.test.measure.name in MEASURES

    def improved(self, gains: Floats, *, rounded: bool = False) -> Model:
        """Return the model with these gains."""
        changes = {}
        for item, gain, most in zip(self._items, gains.tolist(), self.most.tolist(), strict=True):
            if gain > 0:
                key, start = _improvable(item, self._change)
                sign = 1 if key == "mttf" else -1
                value = start * math.exp(sign * gain)
                if rounded:
                    ends = _rounded(value, up=sign > 0), start * math.exp(sign * most)
                    value = float(f"{min(ends) if sign > 0 else max(ends):.14e}")
                hours = f"{value!r}".removesuffix(".0") + " h"
                changes[item.name] = {key: value if key == "unavailability" else hours}
        return with_rates(self._model, changes)

    def shortfall(self, gains: Floats) -> float:
        """Return the logarithm of the factor by which the worse bound misses the target."""
        measure = self.test.measure
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            found = Solution(self.improved(gains), self.budget).evidence(
                measure.name, at=measure.at
            )
        return self._excess(found.lower if self.test.at_least else found.upper)

    def along(self, direction: Floats) -> tuple[Floats, bool]:
        """Return the least multiple of ``direction`` that meets the target; else the best seen."""
        from scipy.optimize import brentq

        def gains(scale: float) -> Floats:
            return np.minimum(scale * direction, self.most)

        end = float((self.most[direction > 0] / direction[direction > 0]).max(initial=0.0))
        tried = {0.0: self.shortfall(gains(0.0))}
        low = 0.0
        while low < end:
            high = min(low + max(min(low, 2.0), 1.0), end)
            report_progress("allocating", len(tried))
            tried[high] = self.shortfall(gains(high))
            if tried[high] <= 0:
                root = brentq(
                    lambda s: tried[s] if s in tried else self.shortfall(gains(s)),
                    low,
                    high,
                    xtol=1e-11,
                )
                return gains(root), True
            low = high
        # Prefer a limit where it is as good as any other value: it is easier to report.
        best = min([0.0, end, *tried], key=lambda scale: tried[scale] > min(tried.values()) + 1e-8)
        return gains(best), False

    def cheapest(self, gains: Floats, prices: Floats) -> tuple[Floats, bool]:
        """Lower ``sum(prices * exp(gains))`` along the target; also say whether that settled.

        At the optimum, each item that is not at a limit buys the same improvement for its last
        unit of money. Every round moves the gains towards that (the optimality-criteria method).
        """
        pace, before = np.full(len(gains), 0.4), np.zeros(len(gains))
        for done in range(_MOST_ROUNDS):
            report_progress("balancing costs", done)
            shortfall, effects = self._effects(gains)
            moved = _balanced(gains, pace, effects, prices, shortfall, self.most)
            step, gains = moved - gains, moved
            if np.abs(step / pace).max() < _BALANCED:
                return gains, True
            pace = np.where(step * before < 0, pace * 0.6, np.minimum(pace * 1.1, 1.0))
            before = step
        return gains, False

    def _effects(self, gains: Floats) -> tuple[float, Floats]:
        """Return the shortfall, and by how much a unit of each gain lowers it."""
        if self._adjoint:
            with suppress(UndefinedError, LimitError):
                return self._by_adjoint(self.improved(gains))
            self._adjoint = False
        if len(gains) > _MOST_DIFFERENCES:
            raise LimitError(
                f"For this model and target, least cost takes a solve for each of {len(gains):,} "
                f"components in every round. Freeze all but {_MOST_DIFFERENCES}, or improve them "
                "equally."
            )
        # One-sided and of second order, since a gain cannot be negative.
        here, steps = self.shortfall(gains), _STEP * np.eye(len(gains))
        near, far = (np.array([self.shortfall(gains + n * s) for s in steps]) for n in (1, 2))
        return here, (3 * here - 4 * near + far) / (2 * _STEP)

    def _by_adjoint(self, model: Model) -> tuple[float, Floats]:
        EXPLAIN.require(model._resolved)
        budget = Budget(self.budget.rtol, min(self.budget.max_states, _SENSITIVITY_STATES))
        slopes = Sensitivity(model, budget).slopes(self.test.measure.name)
        inputs = rate_inputs(model)[1]
        keys = [_inputs(item, self._change) for item in self._items]
        if not all(map(inputs.at_edge.isdisjoint, keys)):
            raise UndefinedError("a rate has no elasticity")
        by_input = inputs.carried(slopes.by_factor)
        sign = (1 if self._change == "mttr" else -1) * (1 if self.test.at_least else -1)
        effects = [sign * sum(by_input.get(key, 0.0) for key in own) for own in keys]
        return self._excess(slopes.value), np.array(effects)

    def _excess(self, value: float) -> float:
        ratio = math.log(min(max(value, TINY), 1 / TINY)) - math.log(self.test.target)
        return -ratio if self.test.at_least else ratio


def can_improve(item: Declared, change: str) -> bool:
    """Whether a component has a value that ``change`` can improve."""
    failure, repair = mean_rates(item.part(item.name))
    return bool(repair if change == "mttr" else failure or item.fixed_unavailability)


def _improvable(item: Declared, change: str) -> tuple[str, float]:
    if item.fixed_unavailability is not None:
        return "unavailability", item.fixed_unavailability
    return change, 1 / mean_rates(item.part(item.name))[change == "mttr"]


def _inputs(item: Declared, change: str) -> list[tuple[str, str]]:
    """Return the rates that move when a component is improved. Its modes move together."""
    key = _RATES[_improvable(item, change)[0]]
    roles = [f"{mode.name} {key}" for mode in item.fields.get("modes", ())] or [key]
    return [(item.name, role) for role in roles]


def _rounded(value: float, *, up: bool) -> float:
    # A value that is round but for the error of the search stays where it is.
    context = Context(prec=DIGITS, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.plus(Decimal(f"{value:.8e}")))


def _balanced(
    gains: Floats, pace: Floats, effects: Floats, prices: Floats, shortfall: float, most: Floats
) -> Floats:
    """Return the next gains, at the Lagrange multiplier that makes up the ``shortfall``."""
    from scipy.optimize import brentq

    ideal = np.log(np.maximum(effects, TINY)) - np.log(prices)

    def moved(worth: float) -> Floats:
        return np.asarray(np.clip(gains + pace * np.clip(worth + ideal - gains, -3, 3), 0, most))

    def left(worth: float) -> float:
        return shortfall - float(effects @ (moved(worth) - gains))

    useful = effects > 1e-12 * effects.max()
    if not useful.any():
        return gains
    low, high = (gains - ideal)[useful].min() - 3, (gains - ideal)[useful].max() + 3
    return moved(low if left(low) <= 0 else high if left(high) >= 0 else brentq(left, low, high))
