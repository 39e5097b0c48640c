"""How regular the lengths of a system's outages are, which a test plan needs to know."""

import numpy as np

from markovrel.errors import LimitError, UndefinedError
from markovrel.measures.solution import Solution
from markovrel.routes.chain_availability import ChainAvailability, Restarted
from markovrel.routes.route import Budget, tightened
from markovrel.routes.whole_chain import WholeAvailability, failing_rates
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.structure import restricted
from markovrel.system import System

_MOST_STATES = 100_000
# A truncation that gives the unavailability this closely gives the shape to more digits than a
# plan can use.
_RTOL = 1e-6


def outage_shape(solution: Solution) -> float:
    """Return mean²/variance of the down times in the long run: 1 if they are exponential.

    Raises `LimitError` where that needs too large a chain, or the model has proof tests.
    """
    system = getattr(solution.model, "_resolved", None)
    chain: WholeAvailability | Restarted
    if isinstance(system, System):
        if system.has_proof_tests:
            raise LimitError("Outages that end at a proof test have no shape in a state graph.")
        route = ChainAvailability(
            system, Budget(_RTOL, min(solution._budget.max_states, _MOST_STATES))
        )
        if tightened(route, route.long_run, lambda a: a["down"].gap, _RTOL)["down"].gap > _RTOL:
            raise LimitError("The shape of the outages needs too large a state graph.")
        chain = route.current
    else:
        chain = WholeAvailability(solution._questions.graph, _RTOL)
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
    spread = 2 * left.values.sum() * frequency / down - 1
    if not np.isfinite(spread):
        raise _no_outages()
    return float(1 / spread)


def _no_outages() -> UndefinedError:
    return UndefinedError("In the long run the system does not keep failing and being restored.")
