"""The long-run measures of a stock of spares, from the chain of all that is tied to it."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, ModelError, UndefinedError
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import OF_STOCKS
from markovrel.measures.tightening import more_time_or_simulate
from markovrel.model import Model
from markovrel.model.as_written import stocks_of
from markovrel.model.checks import shown, unknown_hint
from markovrel.progress import OutOfTime, out_of_time, time_left, time_limit
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.route import Budget, tightened
from markovrel.rules.stock import Stock
from markovrel.system import Gate, Structure, System
from markovrel.system.methods import STOCK_MEASURES

if TYPE_CHECKING:
    from markovrel.routes.chains.means import ChainMeans
    from markovrel.states.generator.dynamics import Dynamics
    from markovrel.states.generator.packing import Keys

# The copies of a subsystem's stock beyond these are left to be asked for by name.
_MOST_SHOWN = 8


def stock_measures(model: object) -> list[str]:
    """Return the names of the measures that a summary shows for a model's stocks."""
    names = list(stocks_of(model._resolution)) if isinstance(model, Model) else []
    return [f"{measure}({name})" for name in names[:_MOST_SHOWN] for measure in OF_STOCKS]


class _Means(NamedTuple):
    """Long-run means of the rate of deliveries, that of those to the shelf, and the line."""

    orders: float
    for_shelf: float
    backorders: float

    @property
    def fill_rate(self) -> float:
        # Deliveries balance demands, and those to the shelf balance the demands that it met.
        return self.for_shelf / self.orders if self.orders else math.nan


class Stocks:
    """Solves each stock of a model when it is first asked about."""

    def __init__(self, model: object, budget: Budget) -> None:
        self._model, self._budget = model, budget
        self._known: dict[str, ChainMeans | str] = {}

    def evidence(self, measure: str, name: str) -> Evidence[float]:
        """Return the ``fill_rate`` or the ``backorders`` of the stock called ``name``."""
        model = self._model
        if not isinstance(model, Model) or not (stocks := stocks_of(model._resolution)):
            raise ModelError(f'{measure} needs a model with "stocks". Solve one, or leave it out.')
        if name not in stocks:
            hint = unknown_hint(name, stocks, "stocks")
            raise ModelError(f"the model has no stock {shown(name)}.{hint}")
        system = model._resolved
        assert isinstance(system, System)
        stock = system.rules[stocks[name]]
        assert isinstance(stock, Stock)
        if measure == "fill_rate" and stock.lead_time is None:
            raise UndefinedError(
                f"{shown(name)} is never resupplied, so it meets no demands in the long run. "
                "Give it a lead_time."
            )
        if name not in self._known:
            self._known[name] = self._in_time(_tied_to(system, stock), stock)
        if isinstance(found := self._known[name], str):
            raise LimitError(found)
        if math.isnan(value := getattr(_Means(*found.means), measure)):
            raise UndefinedError(f"In the long run there are no demands on {shown(name)}.")
        error = found.error * (2 if measure == "fill_rate" else 1)
        upper = min(value * (1 + error), 1.0 if measure == "fill_rate" else math.inf)
        lower = max(value * (1 - error), 0.0)
        return Evidence(value, lower, upper, found.method, found.states, found.proven)

    def _in_time(self, system: System, stock: Stock) -> "ChainMeans | str":
        """Return the solution, or else why it is out of reach."""
        try:
            with time_limit(self._budget.seconds):
                solve = _solve_by_phases if system.has_laws else _solve
                return solve(system, stock.origin, self._budget)
        except LimitError as error:
            return str(error)
        except OutOfTime:
            if time_left() <= 0:
                raise
            return out_of_time(self._budget.seconds, more_time_or_simulate(system))


def _tied_to(system: System, stock: Stock) -> System:
    """Return as little of the system as settles how the stock behaves."""
    from markovrel.states.decomposition import decompose

    # Lumping must not exchange this stock for a like one in another subsystem.
    own = set(stock.members)
    parts = tuple(
        replace(part, tag=(part.tag, "measured")) if n in own else part
        for n, part in enumerate(system.parts)
    )
    if system.stop_when_down:
        piece = replace(system, parts=parts)
    else:
        served = tuple(n for n in stock.members if not parts[n].is_latch)
        structure = Structure(len(parts), (Gate(1, served),), len(parts))
        piece = decompose(System(parts, structure, system.rules)).groups[0].system
    piece.require_rates()
    STOCK_MEASURES.require(piece)
    return piece


def _solve(system: System, origin: int | None, budget: Budget) -> "ChainMeans":
    from markovrel.routes.chains.means import chain_means

    def figures(dynamics: "Dynamics", keys: "Keys") -> Floats:
        members = next(each for each in dynamics.rules if each.rule.origin == origin)
        stock = members.rule
        assert isinstance(stock, Stock)
        waiting = stock.backorders(members, keys).astype(np.float64)
        orders = stock.deliveries(members, keys)
        return np.array([orders, orders * (waiting == 0), waiting])

    return chain_means(system, figures, budget, "all that is tied to the stock")


class _AsRoute:
    """The means of a stock, as the long run of a route."""

    def __init__(self, origin: int | None, system: System, budget: Budget) -> None:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            self._found = _solve(system, origin, budget)

    def long_run(self) -> Answer:
        means, error, method, states, proven = self._found
        figures = {
            name: Bounds.around(x, error) for name, x in zip(_Means._fields, means, strict=True)
        }
        return Answer(figures, method, states, proven)

    def improve(self, excess: float) -> bool:
        return False


def _solve_by_phases(system: System, origin: int | None, budget: Budget) -> "ChainMeans":
    from markovrel.routes.chains.means import ChainMeans
    from markovrel.routes.laws.choice import phased
    from markovrel.routes.laws.means import timed_parts

    route = phased(system, timed_parts(system), partial(_AsRoute, origin), budget)
    answer = tightened(route, route.long_run, lambda found: found.gap, budget.rtol)
    if answer.gap > budget.useful_gap:
        raise LimitError("The laws of time need too many phases for this stock. Raise max_states.")
    means = [float(answer.best(name)) for name in _Means._fields]
    return ChainMeans(means, answer.gap / 2, answer.method, answer.states, answer.guaranteed)
