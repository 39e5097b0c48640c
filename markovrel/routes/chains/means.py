"""Long-run means of figures that each state has, from the chain of a tied group."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, warn_caller
from markovrel.routes.chains.whole import solved_finely
from markovrel.routes.route import Budget
from markovrel.solvers.stationary import long_run
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.generator.packing import Keys
from markovrel.states.structural_checks import always_recovers
from markovrel.states.truncation import Truncation, restarting
from markovrel.system import System


class ChainMeans(NamedTuple):
    """The ``means``, each to a relative ``error``, and how they were found."""

    means: list[float]
    error: float
    method: str
    states: int
    proven: bool


def chain_means(
    system: System, figures: Callable[[Dynamics, Keys], Floats], budget: Budget, group: str
) -> ChainMeans:
    """Solve the whole chain if it is small; else ever more of it, until the means settle.

    ``figures`` gives a row for each mean, and ``group`` says in words what the system is.
    """
    truncation = Truncation(Dynamics(system), budget.max_states)
    too_large = LimitError(
        f"The chain of {group} needs over {budget.max_states:,} states. "
        "Raise max_states, or give alike components the same rates so that they lump."
    )
    if not (truncation.is_whole or always_recovers(system) or truncation.take_all()):
        raise too_large

    def solved() -> ChainMeans:
        kept = truncation.kept
        rates = restarting(kept)
        rates.sum_duplicates()
        found = solved_finely(
            lambda rtol: long_run(rates, levels=kept.levels, rtol=rtol), len(kept), budget.rtol
        )
        means = np.asarray(figures(truncation.dynamics, kept.keys) @ found.values).tolist()
        method = f"state graph of {group}, by {found.method}"
        return ChainMeans(means, found.error, method, len(kept), found.proven)

    found, change = solved(), math.inf
    while not truncation.is_whole and change > budget.rtol:
        if not truncation.deepen(min(max(change / budget.rtol, 100.0), 1e4)):
            break
        before, found = found, solved()
        if found.states > before.states:
            pairs = zip(before.means, found.means, strict=True)
            change = max(abs(new - old) / new if new else math.inf for old, new in pairs)
    if truncation.is_whole:
        return found
    if change > budget.useful_gap:
        raise too_large
    if change > budget.rtol:
        warn_caller(
            f"the means over {group} still changed by {change:.0e} at {found.states:,} states, "
            f"short of rtol = {budget.rtol:g}. Raise max_states, or accept a larger rtol.",
            AccuracyWarning,
        )
    method = f"likeliest states of {group}, added to until the means settle"
    return ChainMeans(found.means, change + found.error, method, found.states, False)
