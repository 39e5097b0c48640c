"""What the states of one chain say about its parts, and about its cut sets."""

from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np
from scipy import sparse, special

from markovrel.analysis.sensitivity.chains import SolvedChain, evened, orbits
from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import LimitError
from markovrel.logic.distinct import distinct_columns
from markovrel.states.generator.labelling import Labelling

#: A cut set's probability, and its parts.
Cut = tuple[float, tuple[int, ...]]
#: How many of which kinds, as sorted pairs.
Pattern = tuple[tuple[int, int], ...]

_MOST_CELLS = 200_000_000
# States visited in weighing cut sets; a visit to a pattern costs as much as so many states.
_MOST_VISITS, _VISIT = 100_000_000, 2_000


@dataclass(frozen=True, eq=False)
class Standing:
    """For each of ``parts``, its chances and those of the piece that it is in. NaN is unknown."""

    parts: Ints
    down: Floats
    #: The chance that the piece is down, given that the part is down, and up; their difference.
    if_down: Floats
    if_up: Floats
    birnbaum: Floats
    #: How far ``if_down`` may be off, for the states that were left out.
    doubt: Floats
    #: Bounds on the chance that a minimal cut set with the part in it is all down.
    involved_least: Floats
    involved_most: Floats
    #: The failures of the piece an hour that the part sets off.
    flow: Floats


@dataclass(frozen=True)
class Cuts:
    """The likeliest cut sets, and whether the search for them went to its end."""

    found: list[Cut]
    thorough: bool = True


class ChainImportance:
    """The standing of a chain's parts, by their numbers in it."""

    def __init__(self, chain: SolvedChain, limit: int) -> None:
        assert chain.truncation is not None
        self._chain, self._dynamics = chain, chain.truncation.dynamics
        self._failed = self._dynamics.encoding.failed(chain.truncation.kept.keys)
        self._sizes, self._orbit = self._dynamics.encoding.sizes, orbits(self._dynamics)
        down = ~chain.terms.up & (chain.solved.values > 0)
        self._outages, self._weights = self._failed[:, down], chain.solved.values[down]
        try:
            involved, minimal = _descend(self._outages, self._weights, self._dynamics.labelling)
            in_cuts = self._each(self._outages * involved, self._weights)
            self.cuts = self._likeliest(minimal, limit)
        except LimitError:
            in_cuts, self.cuts = np.full(len(self._orbit), np.nan), Cuts([], thorough=False)
        self.standing = self._standing(in_cuts)

    def _each(self, counts: Ints, weights: Floats) -> Floats:
        """Return the weighted mean of ``counts`` for one part of each kind."""
        totals = np.array([row @ weights for row in counts]) / self._sizes
        return evened(totals[self._dynamics.kinds.of], self._orbit)

    def _standing(self, in_cuts: Floats) -> Standing:
        chain, sizes = self._chain, self._sizes.astype(self._failed.dtype)[:, None]
        down = self._each(self._failed, chain.solved.values)
        up = self._each(sizes - self._failed, chain.solved.values)
        with np.errstate(divide="ignore", invalid="ignore"):
            if_down = self._each(self._outages, self._weights) / down
            if_up = self._each(sizes - self._outages, self._weights) / up
            doubt = chain.gap * chain.down / down
        parts, flow = np.arange(len(down)), evened(self._flows(), self._orbit)
        return Standing(parts, down, if_down, if_up, if_down - if_up, doubt, in_cuts, in_cuts, flow)

    def _flows(self) -> Floats:
        """Lay each failure at the door of the part that set it off; a common cause is shared."""
        terms, flows = self._chain.terms, np.zeros(len(self._orbit))
        totals = np.bincount(terms.product, self._chain.failure_flows, len(terms.products))
        for (event, *_), total in zip(terms.products, totals.tolist(), strict=True):
            members = (
                self._dynamics.system.rules[event.of].members if event.of_rule else (event.of,)
            )
            flows[list(members)] += total / len(members)
        return flows

    def _likeliest(self, minimal: list[Pattern], limit: int) -> Cuts:
        """Weigh the minimal patterns, the most promising first, and name the best one's parts."""
        swaps = [
            dict(zip([*one, *other], [*other, *one], strict=True))
            for family in self._dynamics.families
            for one, other in zip(family[:-1].tolist(), family[1:].tolist(), strict=True)
        ]
        swaps_of: dict[int, list[dict[int, int]]] = {}
        for swap in swaps:
            for kind in swap:
                swaps_of.setdefault(kind, []).append(swap)
        affordable = _MOST_VISITS // (len(self._weights) + _VISIT)
        chances: dict[Pattern, float] = {}
        for pattern in minimal if limit else ():
            if pattern in chances:
                continue
            # A state stands for all its mirror images, so a pattern's images share their chances.
            images, seen = [pattern], {pattern}
            for image in images:
                for swap in (swap for kind, _ in image for swap in swaps_of.get(kind, ())):
                    other = tuple(sorted((swap.get(kind, kind), n) for kind, n in image))
                    if other not in seen:
                        seen.add(other)
                        images.append(other)
                if len(chances) + len(images) > affordable:
                    return Cuts(self._named(chances, limit), thorough=False)
            chances |= dict.fromkeys(images, sum(map(self._chance, images)) / len(images))
        return Cuts(self._named(chances, limit))

    def _chance(self, pattern: Pattern) -> float:
        """Return the chance that parts picked at random, so many of each kind, are all down."""
        holds = np.logical_and.reduce([self._outages[kind] >= count for kind, count in pattern])
        weights = self._weights[holds]
        for kind, count in pattern:
            if self._sizes[kind] > count:
                failed, size = self._outages[kind, holds].astype(np.float64), self._sizes[kind]
                ways = special.betaln(size - count + 1, count) - special.betaln(
                    failed - count + 1, count
                )
                weights = weights * np.exp(ways)
        return float(weights.sum())

    def _named(self, chances: dict[Pattern, float], limit: int) -> list[Cut]:
        members = self._dynamics.kinds.members
        named = (
            (chances[pattern], tuple(sorted(part for parts in choice for part in parts)))
            for pattern in sorted(chances, key=lambda pattern: (-chances[pattern], pattern))
            for choice in product(
                *(islice(combinations(members[kind], count), limit) for kind, count in pattern)
            )
        )
        return list(islice(named, limit))


def _descend(outages: Ints, weights: Floats, labelling: Labelling) -> tuple[Bools, list[Pattern]]:
    """Mend the failed parts of down states one by one, for as long as the system stays down.

    Returns which kinds lie in a minimal cut set within each state, and the minimal patterns, in
    the order of the likeliest state above each.
    """
    kinds, levels = len(outages), outages.sum(axis=0, dtype=np.intp)
    below, below_weights = outages[:, :0], weights[:0]
    steps, cells = [], 0
    minimal: list[tuple[float, Pattern]] = []
    for level in range(levels.max(initial=0), 0, -1):
        states = np.flatnonzero(levels == level)
        given = np.hstack([outages[:, states], below])
        firsts, place = distinct_columns(given.view(f"u{given.itemsize}"))
        patterns, heaviest = given[:, firsts], np.zeros(len(firsts))
        np.maximum.at(heaviest, place, np.concatenate([weights[states], below_weights]))
        kind, parent = np.nonzero(patterns)
        if (cells := cells + kinds * len(parent)) > _MOST_CELLS:
            raise LimitError("too many patterns of failures")
        mended = patterns[:, parent]
        mended[kind, np.arange(len(kind))] -= 1
        still = labelling.down(mended) if len(kind) else np.zeros(0, dtype=bool)
        critical = np.zeros(patterns.shape, dtype=bool)
        critical[kind[~still], parent[~still]] = True
        for n in np.setdiff1d(np.arange(len(firsts)), parent[still]).tolist():
            held = np.flatnonzero(patterns[:, n])
            pairs = zip(held.tolist(), patterns[held, n].tolist(), strict=True)
            minimal.append((-heaviest[n], tuple(pairs)))
        steps.append((states, place, critical, parent[still]))
        below, below_weights = mended[:, still], heaviest[parent[still]]

    involved, of_children = np.zeros(outages.shape, dtype=bool), np.zeros((kinds, 0), dtype=bool)
    for states, place, critical, parents in reversed(steps):
        count = len(parents)
        ones = np.ones(count, dtype=bool)
        links = sparse.csr_array((ones, (parents, np.arange(count))), (len(critical.T), count))
        found = critical | (links @ of_children.T).T
        involved[:, states], of_children = np.split(found[:, place], [len(states)], axis=1)
    return involved, [pattern for _, pattern in sorted(minimal)]
