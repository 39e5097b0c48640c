"""Partition refinement: the coarsest exact lumping of a finished state graph.

A partition is an *ordinary lumping* when the states of a block have equal total rates into every
other block. The blocks then form a Markov chain of their own, and if each is wholly up or wholly
down, every measure is kept.

Starting from {up, down}, blocks are split by properties that lumpable states must share, so the
result is the coarsest. Most splits come from a cheap random fingerprint. It can overlook a
difference but never invent one, and the work ends only when a comparison rate by rate finds none.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.progress import report_progress
from markovrel.states.graph import StateGraph
from markovrel.states.lumping.quotient import (
    first_members,
    in_order_of_appearance,
    quotient,
    rates_to_blocks,
)

#: Rates this close, relatively, differ by rounding only.
SAME_RATE = 1e-13
# Fingerprints gather the rounding of many rates, so they must differ by more to prove a split.
_SAME_FINGERPRINT = 20 * SAME_RATE
_ROUNDS_BETWEEN_LEAPS = 16
_TRANSITIONS_AT_ONCE = 2_000_000
# Rounds times the size of the graph. Beyond this, lumping costs more than it could save.
_MOST_WORK = 3e9


def refine(graph: StateGraph) -> tuple[StateGraph, Ints]:
    """Return the smallest graph exactly equivalent to ``graph``, and the new number of each state.

    The start stays state 0, and a lumped state takes the least level of its members. If nothing
    can be lumped, or the search would take minutes, ``graph`` itself is returned.
    """
    block = _coarsest_partition(graph.rates, graph.up)
    if block.max() + 1 == len(graph):
        return graph, np.arange(len(graph))
    block = in_order_of_appearance(block)
    origin = graph.origin if "lumped" in graph.origin else f"lumped {graph.origin}"
    return replace(quotient(graph, block), origin=origin), block


def _coarsest_partition(rates: Sparse, up: Bools) -> Ints:
    size = len(up)
    random = np.random.default_rng(0)
    outflow = np.ravel(rates.sum(axis=1))
    block: Ints = (up != up[0]).astype(np.int64)
    for rounds in count(1):
        sizes = np.bincount(block)
        report_progress("Lumping states", len(sizes))
        if len(sizes) == size or rounds * (size + rates.nnz) > _MOST_WORK:
            return np.arange(size)
        undecided = np.flatnonzero(sizes[block] > 1)
        # Rows of the generator, applied to one random number a block: one sparse product.
        marks = random.random(len(sizes))[block]
        drift = (rates @ marks - outflow * marks)[undecided]
        noise = _SAME_FINGERPRINT * outflow[undecided].max()
        finer = _split(block, undecided, _clusters(drift, noise))
        if finer.max() == block.max():
            finer = _split(block, undecided, _compare_rates(rates, block, undecided, random))
            if finer.max() == block.max():
                break
        if rounds % _ROUNDS_BETWEEN_LEAPS == 0:
            finer = _leap(rates, finer, 2 * np.bincount(finer)[finer] <= sizes[block])
        block = finer
    return block


def _clusters(values: Floats, noise: float) -> Ints:
    """Number the runs of values that no gap wider than ``noise`` parts."""
    order = np.argsort(values)
    clusters = np.zeros(len(values), dtype=np.int64)
    clusters[order[1:]] = np.cumsum(np.diff(values[order]) > noise)
    return clusters


def _split(block: Ints, states: Ints, keys: Ints) -> Ints:
    """Split the blocks that ``states`` make up by ``keys``; one piece of each keeps its number."""
    width = int(keys.max()) + 1
    pieces, piece_of = np.unique(block[states] * width + keys, return_inverse=True)
    numbers = pieces // width
    is_new = np.concatenate([[False], numbers[1:] == numbers[:-1]])
    numbers[is_new] = block.max() + 1 + np.arange(is_new.sum())
    finer = block.copy()
    finer[states] = numbers[piece_of]
    return finer


def _compare_rates(rates: Sparse, block: Ints, states: Ints, random: np.random.Generator) -> Ints:
    """Return keys that set apart every one of ``states`` that differs from the first of its block.

    To sort those that differ into many blocks at once, the keys also hold a fingerprint of the
    logarithms, in which a tiny rate counts for as much as a huge one.
    """
    first = first_members(block)
    marks = random.random(len(first))
    differs = np.zeros(len(states), dtype=bool)
    fingerprint = np.zeros(len(states))
    degree = max(int(np.diff(rates.indptr).max()), 1)
    batches = 1 + rates.nnz * len(states) // (len(block) * _TRANSITIONS_AT_ONCE)
    for batch in np.array_split(np.arange(len(states)), batches):
        own = block[states[batch]]
        theirs = rates_to_blocks(rates[states[batch]], own, block)
        present, position = np.unique(own, return_inverse=True)
        model = rates_to_blocks(rates[first[present]], present, block)[position]
        excess = abs(theirs - model) - SAME_RATE * model
        differs[batch] = np.diff((excess > 0).indptr) > 0
        theirs.data = np.log(theirs.data) + np.pi
        fingerprint[batch] = theirs @ marks
    return 2 * _clusters(fingerprint, _SAME_FINGERPRINT * degree) + differs


def _leap(rates: Sparse, block: Ints, targets: Bools) -> Ints:
    """Split by the number of steps to ``targets``, a union of blocks.

    A round carries a difference one step; this carries it along a whole path at once.
    """
    return _split(block, np.arange(len(block)), steps_to(rates, targets))


def steps_to(rates: Sparse, targets: Bools) -> Ints:
    """Return the fewest steps from each state to ``targets``; with no way, the state count."""
    from scipy.sparse.csgraph import dijkstra

    size = len(targets)
    if not targets.any():
        return np.full(size, size)
    backwards = (rates > 0).T.tocsr()
    steps = dijkstra(backwards, indices=np.flatnonzero(targets), unweighted=True, min_only=True)
    return np.asarray(np.minimum(steps, size), dtype=np.int64)
