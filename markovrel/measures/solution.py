"""`solve`, and the solution that computes each measure when it is first read."""

import math
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.measures.costs import causes_of, upkeep_evidence
from markovrel.measures.evidence import Evidence, converted
from markovrel.measures.names import (
    OF_OUTPUT,
    OF_UPKEEP,
    OUTPUT_CURVES,
    evidence_for,
    of_stock,
    parse_measure,
)
from markovrel.measures.production import ProductionQuestions
from markovrel.measures.stocks import Stocks
from markovrel.measures.summary import summarise
from markovrel.measures.tightening import CURVE_NAMES, SINGLE_NAMES, Questions
from markovrel.model import Model
from markovrel.model.rates import exponential_model
from markovrel.options import whole_number
from markovrel.routes.route import Budget
from markovrel.system.methods import SOLVE
from markovrel.units import parse_fraction, parse_time

#: A time in hours, a text such as ``"10 y"``, or an array of either.
Times = Any
#: The usual aim of a simulation. An ``rtol`` below the finest is meant for the exact routes alone.
_AIM, _FINEST_AIM = 0.01, 1e-4


def solve(
    model: Any, *, rtol: float = 1e-6, max_states: int = 2_000_000, time_limit: float | None = None
) -> "Solution":
    """Return the solution of a `Model`, or of exactly the given `StateGraph`.

    Each measure takes the cheapest route that meets ``rtol``. Where a limit stops it short, it is
    the best estimate within its bounds and comes with an `AccuracyWarning`; with no finite,
    positive bounds, reading it raises `LimitError`.

    Where bounds stay more than 2% apart, the measure is simulated. Its `Evidence` then has a
    ``confidence``, and it aims at ±1%, or at ``rtol`` if that is 1e-4 or more.

    Parameters
    ----------
    model
        A `Model`, or a `StateGraph`.
    rtol
        The relative accuracy to reach in each measure.
    max_states
        The most states to explore in any one chain.
    time_limit
        The seconds of processor time for each calculation: the long run, the MTTF, or a curve. By
        default there is no limit.

    Examples
    --------
    >>> import markovrel as mr
    >>> s = solve(mr.Model(mr.Component("pump", mttf="990 h", mttr="10 h")))
    >>> round(s.unavailability, 12), round(s.mtbf, 9), s.evidence("mtbf").guaranteed
    (0.01, 990.0, True)
    """
    if not isinstance(model, Model):
        from markovrel.states.graph import StateGraph

        if not isinstance(model, StateGraph):
            raise ModelError(
                f"solve takes a Model or a StateGraph, not {type(model).__name__}. "
                "Use mr.load(path) for a file, or mr.Model(block) for a block."
            )
    if isinstance(rtol, bool) or not isinstance(rtol, Real) or not 0 < float(rtol) < 1:
        raise ModelError(f"rtol is {rtol!r}. Give a number between 0 and 1, such as 1e-6.")
    seconds = math.inf if time_limit is None else time_limit
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise ModelError(f"time_limit is {time_limit!r}. Give a number of seconds, such as 60.")
    if isinstance(model, Model):
        SOLVE.require(model._resolved)
    budget = Budget(float(rtol), whole_number(max_states, "max_states", least=1), float(seconds))
    return Solution(model, replace(budget, aim=budget.rtol if rtol >= _FINEST_AIM else _AIM))


def without_simulation(solution: "Solution") -> "Solution":
    """Return a solution that keeps to bounds, for work that solves often or compares digits."""
    return Solution(solution.model, replace(solution._budget, aim=None))


def _measure(name: str, meaning: str) -> Any:
    def read(solution: "Solution") -> float:
        return float(solution.evidence(name).value)

    return property(read, doc=meaning)


class Solution(Shown):
    """The measures of a model, from `solve`. Times are in hours and rates per hour.

    An infinite measure is ``math.inf``, and reading an undefined one raises `UndefinedError`.
    ``print`` and a notebook show the table of ``markovrel solve``, as far as a few seconds give it.

    Attributes
    ----------
    model
        The model or graph that was solved.
    """

    availability: float = _measure("availability", "The long-run probability of being up.")
    unavailability: float = _measure("unavailability", "The long-run probability of being down.")
    failure_frequency: float = _measure("failure_frequency", "System failures an hour, long-run.")
    mtbf: float = _measure("mtbf", "The mean up time: availability over failure frequency.")
    mttr: float = _measure("mttr", "The mean down time: unavailability over failure frequency.")
    mttf: float = _measure("mttf", "The mean time from the start to the first system failure.")
    production_availability: float = _measure(
        "production_availability", "The long-run share of the demand that is met."
    )
    mean_capacity: float = _measure("mean_capacity", "The long-run mean of the capacity.")
    shortfall: float = _measure("shortfall", "The demand not met in 8760 h, as capacity × hours.")
    cost_rate: float = _measure("cost_rate", "The long-run cost an hour, of all causes.")
    unplanned_downtime: float = _measure(
        "unplanned_downtime", "The hours a year that failures alone would keep the system down."
    )
    planned_downtime: float = _measure("planned_downtime", "The rest of the downtime a year.")
    _page = "markovrel.report.notebook.solution_page"

    def __init__(self, model: Any, budget: Budget) -> None:
        self.model = model
        self._budget = budget
        self._known: dict[tuple[str, float | None], Evidence[float]] = {}

    @property
    def downtime(self) -> float:
        """The mean time down in a year of 8760 h, in hours."""
        return float(self.evidence("downtime").value)

    @property
    def costs(self) -> dict[str, float]:
        """The long-run cost an hour of each cause that the model gives a price for."""
        causes = causes_of(getattr(self.model, "_resolved", None))
        return {cause: float(self.evidence(f"cost_rate({cause})").value) for cause in causes}

    def fill_rate(self, stock: str) -> float:
        """Return the long-run share of the demands on a stock that are met at once.

        Parameters
        ----------
        stock
            Its name.
        """
        return float(self.evidence(f"fill_rate({stock})").value)

    def backorders(self, stock: str) -> float:
        """Return the long-run mean number of components that wait for a spare from a stock.

        Parameters
        ----------
        stock
            Its name.
        """
        return float(self.evidence(f"backorders({stock})").value)

    def exponential(self) -> "Solution":
        """Return the solution with an exponential time of the same mean in place of each law."""
        return Solution(exponential_model(self.model), self._budget)

    def state_probabilities(self, *, at: Times = None) -> dict[str, Any]:
        """Return the probability of each state of a state graph or hand-written chain, by label.

        Parameters
        ----------
        at
            A time in hours or with a unit; by default the long run. For an array of times, each
            probability is an array.
        """
        from markovrel.measures.state_probabilities import state_probabilities

        return state_probabilities(self.model, None if at is None else hours_of(at), self._budget)

    def to_dict(self) -> dict[str, Any]:
        """Return the measures that need no time, as ``markovrel solve --json`` has them.

        One that is undefined or out of reach has a ``reason`` in place of its value.
        """
        return summarise(self).to_dict()

    def availability_at(self, t: Times) -> Any:
        """Return A(t), the probability of being up at ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("availability", at=_given(t)).value

    def unavailability_at(self, t: Times) -> Any:
        """Return 1 - A(t), with all its digits.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("unavailability", at=_given(t)).value

    def reliability_at(self, t: Times) -> Any:
        """Return R(t), the probability of no system failure until ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("reliability", at=t).value

    def unreliability_at(self, t: Times) -> Any:
        """Return 1 - R(t), with all its digits.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("unreliability", at=t).value

    def mean_availability(self, t: Times) -> Any:
        """Return the average of A(t) from 0 to ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("mean_availability", at=t).value

    def production_availability_at(self, t: Times) -> Any:
        """Return the share of the demand that is met, on average, at ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("production_availability", at=_given(t)).value

    def mean_production_availability(self, t: Times) -> Any:
        """Return the share of the demand that is met from 0 to ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        return self.evidence("mean_production_availability", at=t).value

    @property
    def capacity_levels(self) -> tuple[Floats, Floats]:
        """The capacities that occur in the long run, in rising order, and their probabilities."""
        levels, chances = self._production.levels()
        return levels, chances.value

    def life(self, reliability: float | str) -> float:
        """Return the hours at which R(t) falls to ``reliability``.

        Parameters
        ----------
        reliability
            As 0.9 or ``"90%"``.
        """
        return float(self.evidence("life", at=reliability).value)

    def evidence(self, measure: str, *, at: Times = None) -> Evidence[Any]:
        """Return a measure with its bounds, and how they were obtained.

        Parameters
        ----------
        measure
            Its name, such as ``"mttf"``.
        at
            The time of a curve (``"availability"``, ``"unavailability"``, ``"reliability"``,
            ``"unreliability"``, ``"mean_availability"``, ``"production_availability"``,
            ``"mean_production_availability"``), or the reliability for ``"life"``.
        """
        if measure in ("nines", "downtime") and at is None:
            return evidence_for(self, measure)
        if isinstance(measure, str) and (stock := of_stock(measure)):
            if at is not None:
                raise ModelError(f"{measure} takes no time. Leave out `at`.")
            return self._remembered((measure, None), lambda: self._stocks.evidence(*stock))
        if isinstance(measure, str) and measure.lower().startswith(OF_UPKEEP):
            name = parse_measure(measure).name
            if at is not None:
                raise ModelError(f"{measure} takes no time. Leave out `at`.")
            return self._remembered((name, None), lambda: upkeep_evidence(self, name))
        name = _known_name(measure)
        if name == "life":
            level = math.nan if at is None else parse_fraction(at, what="life")
            if not 0 < level < 1:
                raise ModelError("life needs a reliability between 0 and 1, such as 0.9.")
            return self._remembered((name, level), lambda: self._questions.life(level))
        questions = self._production if name in (*OF_OUTPUT, *OUTPUT_CURVES) else self._questions
        if at is None:
            if name not in (*SINGLE_NAMES, *OF_OUTPUT) or measure.endswith("_at"):
                raise ModelError(f'{measure} needs a time, such as "1 y".')
            return self._remembered((name, None), lambda: questions.single(name))
        if name not in (*CURVE_NAMES, *OUTPUT_CURVES):
            raise ModelError(f"{name} takes no time. Leave out `at`.")
        times = hours_of(at)
        found = questions.curve(name, times.ravel())
        return converted(found, lambda x: x.reshape(times.shape) if times.ndim else float(x[0]))

    def __repr__(self) -> str:
        known = [f"{name}={e.value:.9g}" for (name, at), e in self._known.items() if at is None]
        return f"<Solution of {self.model!r}{': ' if known else ''}{', '.join(known)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.model, self._budget), {"_known": self._known}

    @cached_property
    def _questions(self) -> Questions:
        subject = self.model._resolved if isinstance(self.model, Model) else self.model
        return Questions(subject, self._budget)

    @cached_property
    def _stocks(self) -> Stocks:
        return Stocks(self.model, self._budget)

    @cached_property
    def _production(self) -> ProductionQuestions:
        return ProductionQuestions(getattr(self.model, "_resolved", None), self._budget)

    def _remembered(
        self, key: tuple[str, float | None], compute: Callable[[], Evidence[float]]
    ) -> Evidence[float]:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]


def _known_name(measure: object) -> str:
    names = list(dict.fromkeys((*SINGLE_NAMES, *CURVE_NAMES, *OF_OUTPUT, *OUTPUT_CURVES, "life")))
    names += OF_UPKEEP[:3]
    name = str(measure).lower().removesuffix("_at")
    if not isinstance(measure, str) or name not in names:
        nearest = get_close_matches(name, names, n=1)
        cure = f'Did you mean "{nearest[0]}"?' if nearest else f"Use {', '.join(names)}."
        raise ModelError(f'"{measure}" is not a measure. {cure}')
    return name


def _given(time: Times) -> Times:
    if time is None:
        raise ModelError('the time is None. Give hours, or a text such as "1 y".')
    return time


def hours_of(times: Times) -> Floats:
    """Return a user's times in hours, in the shape in which they were given."""
    if isinstance(times, np.ndarray) and times.dtype.kind in "fiu":
        hours = times.astype(np.float64)
        if (np.isfinite(hours) & (hours >= 0)).all():
            return hours
    given = np.array(times, dtype=object)
    return np.array([parse_time(time) for time in given.ravel()], float).reshape(given.shape)
