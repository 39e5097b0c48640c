"""How much each component matters to the system, and the likeliest ways for it to be down."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from markovrel.analysis.explain.importance_chains import ChainImportance, Cut, Cuts, Standing
from markovrel.analysis.explain.importance_queues import queue_cuts, queue_standing
from markovrel.analysis.sensitivity.chains import WIDEST_GAP
from markovrel.analysis.sensitivity.nests import SolvedGroup, SolvedNest
from markovrel.analysis.sensitivity.queues import SolvedQueues
from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.cuts.minimal import CutSets, minimal_cut_sets
from markovrel.logic.diagram import Diagram, compile_structure
from markovrel.system import Structure, System

# A difference that is this small beside its terms is worked out again, with no subtraction.
_CANCELLED = 1e-4
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Importance:
    """The importance measures of one component; None where one is undefined or unknown.

    Attributes
    ----------
    unavailability
        The component's own chance of being down.
    birnbaum
        P(system down | component down) - P(system down | component up).
    criticality
        The share of the system's unavailability that is gone while the component is up.
    fussell_vesely, fussell_vesely_error
        P(a minimal cut set that holds the component is all down | system down). In a large, densely
        linked structure it is the middle of bounds that lie ``fussell_vesely_error`` to each side.
    risk_achievement_worth, risk_reduction_worth
        The factors by which the system's unavailability is greater while the component is down,
        and smaller while it is up.
    failure_share
        The share of the system's failures that the component's own failure sets off.
    """

    unavailability: float | None
    birnbaum: float | None
    criticality: float | None
    fussell_vesely: float | None
    fussell_vesely_error: float | None
    risk_achievement_worth: float | None
    risk_reduction_worth: float | None
    failure_share: float | None


class Ranking:
    """Works through a solved system from the inside out."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._groups: dict[SolvedGroup, tuple[Standing, Cuts]] = {}
        self._sets: dict[Structure, CutSets | None] = {}

    def cut_sets(self, subject: Structure | Diagram) -> CutSets | None:
        """Return the minimal cut sets, unless they are out of reach."""
        structure = subject.structure if isinstance(subject, Diagram) else subject
        if structure not in self._sets:
            try:
                diagram = subject if isinstance(subject, Diagram) else compile_structure(subject)
                self._sets[structure] = minimal_cut_sets(diagram)
            except LimitError:
                self._sets[structure] = None
        return self._sets[structure]

    def rank(
        self, system: System, solved: SolvedNest, *, timed: bool
    ) -> tuple[dict[str, Importance], Cuts]:
        """Return each part's measures, the most critical first, and the likeliest cut sets."""
        found, cuts = self._nest(solved)
        total = solved.down
        unsure = found.doubt > WIDEST_GAP * found.if_down
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            columns = np.array(
                [
                    found.down,
                    np.where(unsure, np.nan, found.birnbaum),
                    np.where(found.down > 0, found.birnbaum * found.down / total, 0.0),
                    np.minimum((found.involved_least + found.involved_most) / (2 * total), 1.0),
                    (found.involved_most - found.involved_least) / (2 * total),
                    np.where(unsure, np.nan, found.if_down / total),
                    total / found.if_up,
                    found.flow / (solved.frequency if timed else np.nan),
                ]
            )
        # The structure does not rest on the remaining parts, nor on any that they are tied to.
        idle = [np.nan, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0 if timed else np.nan]
        rows = np.tile(idle, (len(system.parts), 1))
        rows[found.parts] = columns.T
        keys = np.nan_to_num(rows[:, [1, 2]], nan=-1.0).T.astype(np.float32)
        return {
            system.parts[part].name: Importance(
                *(None if math.isnan(value) else value for value in rows[part].tolist())
            )
            for part in np.lexsort(-keys).tolist()
        }, cuts

    def _nest(self, solved: SolvedNest) -> tuple[Standing, Cuts]:
        up, down, flow = solved.leaves
        free = np.array(list(solved.free), dtype=np.intp)
        parts = np.array([solved.home.part[part.name] for part in solved.free.values()], np.intp)
        one, own = np.ones(len(free)), down[free]
        inner = [Standing(parts, own, one, 0 * one, one, 0 * one, own, own, flow[free])]
        leaves = [free]
        lists = {
            leaf: Cuts([(float(down[leaf]), (part,))])
            for leaf, part in zip(free.tolist(), parts.tolist(), strict=True)
        }
        for leaf in solved.inner:
            standing, lists[leaf] = self._piece(solved, leaf)
            inner.append(standing)
            leaves.append(np.full(len(standing.parts), leaf))
        found = Standing(
            *(np.concatenate([getattr(s, f.name) for s in inner]) for f in fields(Standing))
        )
        home = np.concatenate(leaves)
        weight, rest = solved.birnbaum[home], _down_while_up(solved)[home]
        least = most = np.full(len(down), np.nan)
        cuts = Cuts([], thorough=False)
        if (sets := self.cut_sets(solved.diagram)) is not None:
            bounds = sets.involvement(up, down)
            least, most = (
                side / np.where(down > 0, down, 1) for side in (bounds.lower, bounds.upper)
            )
            cuts = self._combined(sets, [lists[n] for n in range(len(down))])
        return replace(
            found,
            if_down=rest + weight * found.if_down,
            if_up=rest + weight * found.if_up,
            birnbaum=weight * found.birnbaum,
            doubt=weight * found.doubt,
            involved_least=least[home] * found.involved_least,
            involved_most=most[home] * found.involved_most,
            flow=weight * found.flow,
        ), cuts

    def _piece(self, outer: SolvedNest, leaf: int) -> tuple[Standing, Cuts]:
        solved, piece = outer.inner[leaf], outer.nest.pieces[leaf]
        if isinstance(solved, SolvedNest):
            return self._nest(solved)
        assert isinstance(piece, System)
        if solved not in self._groups:
            self._groups[solved] = self._group(solved)
        standing, own = self._groups[solved]
        parts = [outer.home.part[part.name] for part in piece.parts]
        cuts = [(chance, tuple(parts[n] for n in cut)) for chance, cut in own.found]
        return replace(standing, parts=np.array(parts)), replace(own, found=cuts)

    def _group(self, solved: SolvedGroup) -> tuple[Standing, Cuts]:
        if isinstance(solved, SolvedQueues):
            standing, sets = queue_standing(solved), self.cut_sets(solved.weighing.queues.diagram)
            return standing, queue_cuts(solved, sets, standing.down, self._limit)
        chain = ChainImportance(solved, self._limit)
        return chain.standing, chain.cuts

    def _combined(self, sets: CutSets, lists: list[Cuts]) -> Cuts:
        """Put the pieces' cut sets into the structure's. The best lie in its best by their best."""
        best = [cuts.found[0][0] if cuts.found else 0.0 for cuts in lists]
        found = [
            cut
            for outer in sets.most_probable(best, self._limit)
            if all(best[leaf] for leaf in outer.leaves)
            for cut in self._products([lists[leaf].found for leaf in outer.leaves])
        ]
        found.sort(key=lambda cut: (-float(f"{cut[0]:.10e}"), len(cut[1]), cut[1]))
        return Cuts(found[: self._limit], all(cuts.thorough for cuts in lists))

    def _products(self, lists: Sequence[list[Cut]]) -> list[Cut]:
        found: list[Cut] = [(1.0, ())]
        for choices in lists:
            # The n-th of one list and the m-th of the other have n × m better pairs before them.
            pairs = (
                (chance * other, parts + more)
                for n, (chance, parts) in enumerate(found, 1)
                for other, more in choices[: self._limit // n]
            )
            found = heapq.nlargest(self._limit, pairs, key=lambda cut: cut[0])
        return [(chance, tuple(sorted(parts))) for chance, parts in found]


def _down_while_up(solved: SolvedNest) -> Floats:
    """Return for each leaf the chance that the structure is down, given that the leaf is up."""
    up, down, _ = solved.leaves
    rest = solved.down - down * solved.birnbaum
    lost = np.flatnonzero(rest < _CANCELLED * solved.down)
    for batch in np.array_split(lost, 1 + len(lost) * len(up) // _CELLS_AT_ONCE):
        if len(batch):
            held = np.arange(len(up))[:, None] == batch
            sides = np.where(held, 1.0, up[:, None]), np.where(held, 0.0, down[:, None])
            rest[batch] = solved.diagram.evaluate(*sides).down
    return np.asarray(rest)
