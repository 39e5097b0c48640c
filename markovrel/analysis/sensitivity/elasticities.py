"""The elasticities of a model's measures to all its rates and parameters."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from markovrel.analysis.sensitivity.chains import SolvedChain
from markovrel.analysis.sensitivity.inputs import Inputs, kept_apart
from markovrel.analysis.sensitivity.mttf import Slopes, mttf_slopes
from markovrel.analysis.sensitivity.nests import SolvedNest
from markovrel.analysis.sensitivity.queues import SolvedQueues, rough_yardstick
from markovrel.errors import LimitError, UndefinedError
from markovrel.model import Model
from markovrel.routes.bounds import TINY
from markovrel.routes.laws.means import require_means, with_means
from markovrel.routes.route import Budget
from markovrel.states.nesting import require_variable
from markovrel.states.structural_checks import is_doomed
from markovrel.system import System, WrittenChain

MEASURES = ("unavailability", "mtbf", "mttf")
# The MTBF stands in for an MTTF that is out of reach if they are known to be this close.
_CLOSE_TO_MTBF = 0.1


@dataclass(frozen=True)
class Elasticity:
    """The per cent by which each measure grows when one number grows by 1%; None if unknown.

    Attributes
    ----------
    unavailability, mtbf, mttf
        The elasticity of each: d ln(measure) / d ln(number).
    """

    unavailability: float | None
    mtbf: float | None
    mttf: float | None


class Sensitivity:
    """Solves a model once for the long run and once for the MTTF, each when first asked.

    A ``stand_in`` with the same long run is solved in place of the model's own system.
    """

    def __init__(self, model: Model, budget: Budget, stand_in: System | None = None) -> None:
        self._model, self._budget = model, budget
        require_means(stand_in or model._resolved, "explain")
        #: The system with its laws of time; the ``subject`` has only their means.
        self.with_laws = self.subject = stand_in or kept_apart(model)
        if isinstance(self.subject, System):
            if self.subject.has_laws:
                self.subject = with_means(self.subject)
            require_variable(self.subject)
            if self.subject.stop_when_down:
                self.require_rates()

    def require_rates(self) -> None:
        """Refuse a model with a fixed probability, for a question that involves time."""
        if isinstance(self._model._resolved, System):
            self._model._resolved.require_rates()

    @cached_property
    def long_run(self) -> SolvedChain | SolvedNest:
        """The model's pieces in the long run."""
        if isinstance(self.subject, WrittenChain):
            return SolvedChain(self.subject, self._budget)
        return SolvedNest.of(self.subject, self._budget)

    @cached_property
    def is_doomed(self) -> bool:
        """Whether parts that are never repaired bring the system down permanently."""
        return isinstance(self.subject, System) and is_doomed(self.subject)

    @property
    def ends_down(self) -> bool:
        """Whether a diagram is known to end down permanently, as states or a stock may make it."""
        solved = vars(self).get("long_run")
        return self.is_doomed or (isinstance(solved, SolvedNest) and not solved.up)

    @property
    def pools(self) -> list[SolvedQueues]:
        """The groups that the long run has solved by counting, if it has been solved."""
        solved = vars(self).get("long_run")
        pieces = solved.within() if isinstance(solved, SolvedNest) else ()
        return [piece for piece in pieces if isinstance(piece, SolvedQueues)]

    def slopes(self, measure: str) -> Slopes:
        """Return the slopes of one of ``MEASURES``, or raise with the reason why it has none."""
        if measure != "unavailability":
            self.require_rates()
        if measure == "mttf":
            require_means(self._model._resolved, "explain", until_failure=True)
            found = self._mttf_slopes()
            if not 0 < found.value < math.inf:
                raise UndefinedError(f"The MTTF is {'infinite' if found.value else 'zero'}.")
            return found
        if self.is_doomed or not self.long_run.up:
            raise UndefinedError("In the long run the system is permanently down.")
        solved = self.long_run
        size = solved.down if measure == "unavailability" else solved.frequency
        if not size:
            raise UndefinedError("In the long run the system fails never, or too seldom to count.")
        if min(size, solved.up) < TINY:
            raise LimitError("The system fails too seldom for floating-point numbers.")
        if measure == "unavailability":
            value, weights = size, [1 / size, 0.0]
        else:
            value, weights = solved.up / size, [-1 / solved.up, -1 / size]
        by_factor = {factor: float(pair @ weights) for factor, pair in solved.slopes.items()}
        return replace(how_solved(solved, measure), value=value, by_factor=by_factor)

    def _mttf_slopes(self) -> Slopes:
        try:
            return mttf_slopes(self.subject, self._budget)
        except LimitError:
            if isinstance(self.subject, System) and self.pools:
                with suppress(LimitError, UndefinedError):
                    mtbf = self.slopes("mtbf")
                    gap = rough_yardstick(self.subject, self._budget).gap("mttf", mtbf.value)
                    if gap <= _CLOSE_TO_MTBF:
                        return replace(mtbf, method="the MTBF in its place", gap=gap)
            raise


def how_solved(solved: SolvedChain | SolvedNest, measure: str) -> Slopes:
    """Return the method, the states and the accuracy of a solution."""
    pieces = list(solved.within()) if isinstance(solved, SolvedNest) else [solved]
    chains = [piece for piece in pieces if isinstance(piece, SolvedChain)]
    pools = [piece for piece in pieces if isinstance(piece, SolvedQueues)]
    gap = math.prod(1 + chain.gap for chain in chains) - 1
    steps = []
    if isinstance(solved, SolvedNest) and (len(solved.nest.pieces) > 1 or not (chains or pools)):
        steps.append("backward pass of the decision diagram")
    if chains:
        steps.append(f"adjoint equations of the {'likeliest states' if gap else 'state graph'}")
    steps += dict.fromkeys(each.method for each in pools)
    gap = (1 + gap) * math.prod(1 + each.gap_of(measure) for each in pools) - 1
    noise = max((piece.noise for piece in (pieces if measure == "mtbf" else chains)), default=0.0)
    states = sum(len(chain.terms) for chain in set(chains))
    return Slopes(solved.down, {}, ", and ".join(steps), states, gap, noise)


def elasticities(
    names: list[Hashable], inputs: Inputs, slopes: dict[str, Slopes]
) -> dict[Hashable, Elasticity]:
    """Return the elasticities of the measures in ``slopes`` to each input, the largest first."""
    carried = {measure: inputs.carried(found.by_factor) for measure, found in slopes.items()}
    rows = {
        name: [
            carried[m].get(name, 0.0) if m in carried and name not in inputs.at_edge else None
            for m in MEASURES
        ]
        for name in names
    }

    def size(name: Hashable) -> list[float]:
        return [-round(abs(value), 9) if value is not None else 1.0 for value in rows[name]]

    return {name: Elasticity(*rows[name]) for name in sorted(names, key=size)}
