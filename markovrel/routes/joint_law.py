"""The joint law of a dependent group whose members are scattered over the structure."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints
from markovrel.logic.distinct import distinct_columns
from markovrel.logic.joints import Joint
from markovrel.routes.bounds import ROUNDING
from markovrel.routes.chains.availability import Restarted
from markovrel.routes.chains.whole import solved_finely, solver_tolerance
from markovrel.routes.route import Budget
from markovrel.solvers.stationary import long_run
from markovrel.solvers.transients.transient import Transient
from markovrel.states.decomposition import Group
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.generator.packing import Keys
from markovrel.states.structural_checks import always_recovers
from markovrel.states.truncation import Truncation, exit_rates

# A diagram is evaluated once for each pattern, so larger groups are better solved with the rest.
_MOST_STATES = 300_000

#: Gives what is seen of some states, a column for each.
View: TypeAlias = Callable[[Dynamics, Keys], Any]


@dataclass(frozen=True)
class Law:
    """Chances of patterns, each within a relative ``error``; ``stray`` is the mass unaccounted for.

    ``stray_flow`` bounds the failures an hour that lead out of the patterns.
    """

    failed: Bools
    probability: Floats
    flows: tuple[Ints, Ints, Floats] | None
    error: float
    stray: Floats | float
    stray_flow: float
    proven: bool

    def joint(self, leaves: tuple[int, ...]) -> Joint:
        """Return the law as that of the given leaves of a diagram."""
        return Joint(leaves, self.failed, self.probability, self.flows)


class ScatteredGroup:
    """The chain of a group, seen through the patterns of its failed outputs.

    With a ``view``, the patterns are what that shows, and the flows are all moves between them.
    """

    def __init__(self, group: Group, budget: Budget, view: View | None = None) -> None:
        self._outputs, self._rtol = view or group.outputs, budget.rtol
        self.truncation = Truncation(
            # A view may look at more than up and down, so nothing is forgotten.
            Dynamics(group.system, outputs=() if view else group.outputs),
            min(budget.max_states, _MOST_STATES),
            useful_excess=budget.useful_excess,
        )
        self._needs_all = False
        self._current = _Round(self.truncation, self._outputs, self._rtol)

    def through(self, view: View) -> "ScatteredGroup":
        """Return the chain as far as it is kept now, seen through another view."""
        other = copy(self)
        other._outputs, other._current = view, _Round(self.truncation, view, self._rtol)
        return other

    def long_run(self) -> Law:
        """Return the law in the long run, with its flows."""
        self._needs_all = not self._current.chain.renews
        return self._current.long_run

    def at(self, times: Floats) -> Law:
        """Return the law at each time."""
        self._needs_all = False
        return self._current.at(times)

    def improve(self, excess: float) -> bool:
        """Keep more of the chain; false if that cannot be done."""
        grown = self.truncation.take_all() if self._needs_all else self.truncation.deepen(excess)
        if grown:
            self._current = _Round(self.truncation, self._outputs, self._rtol)
        return grown


class _Round:
    def __init__(
        self, truncation: Truncation, outputs: tuple[int, ...] | View, rtol: float
    ) -> None:
        dynamics, self._kept = truncation.dynamics, truncation.kept
        self.chain, self._whole, self._rtol = Restarted(truncation, rtol), truncation.is_whole, rtol
        self._irreducible = always_recovers(dynamics.system)
        self._dynamics, self._every_move = dynamics, callable(outputs)
        if callable(outputs):
            down = outputs(dynamics, self._kept.keys)
            digits = np.unique(down, return_inverse=True)[1].reshape(down.shape).astype(np.uint32)
        else:
            down = dynamics.labelling.nodes_down(dynamics.encoding.failed(self._kept.keys), outputs)
            digits = down.view(np.uint8)
        firsts, self._pattern = distinct_columns(digits)
        self._failed = down[:, firsts].T

    @cached_property
    def long_run(self) -> Law:
        kept, pattern, count = self._kept, self._pattern, len(self._failed)
        if not self.chain.renews:
            anything = np.eye(1, count, pattern[0])[0]
            return Law(self._failed, anything, None, 0.0, np.inf, np.inf, True)
        if self._whole:
            solved, stray = (
                solved_finely(
                    lambda rtol: long_run(
                        kept.rates, levels=kept.levels, irreducible=self._irreducible, rtol=rtol
                    ),
                    len(kept),
                    self._rtol,
                ),
                0.0,
            )
        else:
            solved, stray = self.chain.renewal.solved, self.chain.renewal.away
        moves = sparse.find(kept.rates) if self._every_move else kept.failures(self._dynamics)
        source, target, rate = moves
        seen = pattern[target] != pattern[source]
        flows = pattern[source[seen]], pattern[target[seen]], (solved.values[source] * rate)[seen]
        probability = np.bincount(pattern, solved.values, count).astype(np.float64)
        stray_flow = float(solved.values @ exit_rates(kept))
        error = solved.error + (0.0 if self._whole else ROUNDING)
        return Law(self._failed, probability, flows, error, stray, stray_flow, solved.proven)

    def at(self, times: Floats) -> Law:
        curves = self._transient.at(times)
        probability, stray = curves.rewards.T.copy(), curves.absorbed[:, 0]
        # Any law that adds up to 1 will do for the mass that has left.
        probability[self._pattern[0]] += stray
        error = curves.error + (0.0 if self._whole else ROUNDING)
        return Law(self._failed, probability, None, error, stray * (1 + error), 0.0, curves.proven)

    @cached_property
    def _transient(self) -> Transient:
        kept = self._kept
        shape = len(kept), len(self._failed)
        rewards = sparse.csr_array(
            (np.ones(len(kept)), (np.arange(len(kept)), self._pattern)), shape
        )
        exits, rtol = exit_rates(kept)[:, None], solver_tolerance(self._rtol)
        return Transient(
            kept.rates,
            rewards,
            exits=exits,
            levels=kept.levels,
            rtol=rtol,
            exact_if_small=self._whole,
        )
