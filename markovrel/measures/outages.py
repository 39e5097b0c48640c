"""How regular the lengths of a system's outages are, which a test plan needs to know."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from markovrel.errors import LimitError, UndefinedError
from markovrel.logic.diagram import compile_structure
from markovrel.measures.solution import Solution
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.chains.availability import ChainAvailability, Restarted
from markovrel.routes.chains.whole import WholeAvailability, failing_rates
from markovrel.routes.choice import availability_route
from markovrel.routes.laws.means import for_outages, timed_parts
from markovrel.routes.route import Budget, tightened
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.structure import restricted
from markovrel.states.decomposition import likeness, series_factors
from markovrel.system import System
from markovrel.system.methods import CUT_SET_OUTAGES
from markovrel.system.two_state import IndependentParts

_MOST_STATES = 100_000
# A truncation that gives the unavailability this closely gives the shape to more digits than a
# plan can use.
_RTOL = 1e-6
_LAW_RTOL, _MOST_STATES_WITH_LAWS, _TIMES = 1e-2, 400_000, 8000
#: Outages of pieces in series overlap about as often as the system is down.
_SELDOM = 0.01
#: Outages more regular than this are as good as fixed, and an estimate cannot tell them apart.
_MOST_SHAPE = 1000.0


def outage_shape(solution: Solution) -> float:
    """Return mean²/variance of the down times in the long run: 1 if they are exponential.

    Raises `LimitError` where that needs too large a chain, or the model has proof tests.
    """
    system = getattr(solution.model, "_resolved", None)
    if not isinstance(system, System):
        return _shape(_mean_square(WholeAvailability(solution._questions.graph, _RTOL)))
    if system.has_proof_tests:
        raise LimitError("Outages that end at a proof test have no shape in a state graph.")
    budget = Budget(_RTOL, min(solution._budget.max_states, _MOST_STATES))
    if system.has_laws:
        return _shape(max(_with_laws(system, solution), 1 + 1 / _MOST_SHAPE))
    return _shape(_Outages(system, budget).long_run()["square"].upper)


def _shape(mean_square: float) -> float:
    return 1 / (float(mean_square) - 1)


class _Outages:
    """The mean square of the down times, over the square of their mean, as a route's figure."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget = system, replace(budget, rtol=_RTOL)

    def long_run(self) -> Answer:
        route = ChainAvailability(self._system, self._budget)
        answer = tightened(route, route.long_run, lambda a: a["down"].gap, _RTOL)
        if answer["down"].gap > _RTOL:
            raise LimitError("The shape of the outages needs too large a state graph.")
        return Answer({"square": Bounds.around(_mean_square(route.current))}, "", answer.states)

    def improve(self, excess: float) -> bool:
        return False


def _with_laws(system: System, solution: Solution) -> float:
    """Mix the outages of the pieces in series, unless they overlap often and one chain is small."""
    system = for_outages(system)
    budget = Budget(_LAW_RTOL, min(solution._budget.max_states, _MOST_STATES_WITH_LAWS))
    pieces = series_factors(system)
    if len(pieces) == 1:
        return _of_piece(system, budget)
    if solution.unavailability > _SELDOM:
        with suppress(LimitError):
            return _of_piece(system, budget)
    alike = {likeness(piece): piece for piece in pieces}
    frequency = down = square = 0.0
    for key, copies in Counter(map(likeness, pieces)).items():
        route = availability_route(alike[key], budget)
        found = tightened(route, route.long_run, lambda answer: answer.gap, budget.rtol)
        if (often := copies * float(found.best("frequency"))) > 0:
            own = copies * float(found.best("down"))
            frequency, down = frequency + often, down + own
            square += _of_piece(alike[key], budget) * own**2 / often
    if not frequency:
        raise _no_outages()
    return square * frequency / down**2


def _of_piece(system: System, budget: Budget) -> float:
    from markovrel.routes.laws.choice import phased

    if len(system.parts) == 1 and CUT_SET_OUTAGES.serves(system):
        law = dict(system.parts[0].laws).get("repair")
        return 1 + law.variance / law.mean**2 if law else 2.0
    try:
        route = phased(system, timed_parts(system), _Outages, budget)
        found = tightened(route, route.long_run, lambda answer: answer.gap, budget.rtol)
        if found.gap > budget.useful_gap:
            raise LimitError("The shape of the outages needs too many phases.")
        return float(found.best("square"))
    except LimitError:
        if not CUT_SET_OUTAGES.serves(system.without_idle_rules()):
            raise
    return _by_cut_sets(system)


def _by_cut_sets(system: System) -> float:
    """Take an outage of independent parts to end when no cut set has been down throughout."""
    from scipy.integrate import cumulative_trapezoid, trapezoid

    from markovrel.routes.laws.integrals import exponential

    if not all(part.repair_rate for part in system.parts if part.failure_rate):
        raise _no_outages()
    laws = [dict(p.laws).get("repair") or exponential(p.repair_rate or 1) for p in system.parts]
    ends = [end for law in set(laws) for end in (law.mean * 1e-4, float(law.isf(1e-12)))]
    times = np.append(0.0, np.geomspace(min(ends), 1.01 * max(ends), _TIMES))
    left = {
        law: -cumulative_trapezoid(law.sf(times)[::-1], times[::-1], initial=0)[::-1]
        for law in set(laws)
    }
    up, down, frequency = IndependentParts(system.parts).long_run()
    staying = down[:, None] * np.array([left[law] / left[law][0] for law in laws])
    diagram = compile_structure(system.structure)
    whole, lasting = diagram.evaluate(up, down, frequency), diagram.evaluate(1 - staying, staying)
    return float(2 * trapezoid(lasting.down / whole.down, times) * whole.frequency / whole.down)


def _mean_square(chain: WholeAvailability | Restarted) -> float:
    if isinstance(chain, WholeAvailability):
        rates, up, levels = chain.graph.rates, chain.graph.up, chain.graph.levels
        shares = chain.distribution.values
    elif chain.renews:
        rates, up, levels = chain.rates, chain.kept.up, chain.kept.levels
        shares = chain.renewal.solved.values
    else:
        raise _no_outages()
    frequency, down = shares @ failing_rates(rates, up), shares[~up].sum()
    if frequency == 0:
        raise _no_outages()
    inner, mending = restricted(rates, ~up)
    # From a random moment of an outage, the mean time left is E[D²] / (2 E[D]).
    left = sojourn_times(inner, mending, start=shares[~up] / down, levels=levels[~up], rtol=1e-8)
    if not np.isfinite(square := 2 * left.values.sum() * frequency / down):
        raise _no_outages()
    return float(square)


def _no_outages() -> UndefinedError:
    return UndefinedError("In the long run the system does not keep failing and being restored.")
