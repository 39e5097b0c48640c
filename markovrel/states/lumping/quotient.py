"""Joins the states of a graph in blocks: the last step of both lumping and merging."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.states.graph import StateGraph


def first_members(block: Ints) -> Ints:
    """Return the lowest state of each block; blocks are numbered from 0 without gaps."""
    first = np.full(int(block.max()) + 1, len(block))
    np.minimum.at(first, block, np.arange(len(block)))
    return first


def in_order_of_appearance(keys: Ints) -> Ints:
    """Number the distinct ``keys`` from 0 as they first occur, so that the start stays state 0."""
    block = np.unique(keys, return_inverse=True)[1]
    return np.argsort(np.argsort(first_members(block)))[block]


def rates_to_blocks(rows: Sparse, own: Ints, block: Ints) -> Sparse:
    """Sum each of ``rows`` by block, leaving out its ``own``. Nothing is subtracted."""
    targets = block.astype(rows.indices.dtype)[rows.indices]
    leaves = targets != np.repeat(own.astype(targets.dtype), np.diff(rows.indptr))
    summed = sparse.csr_array(
        (np.where(leaves, rows.data, 0.0), targets, rows.indptr.copy()),
        shape=(rows.shape[0], int(block.max()) + 1),
    )
    summed.sum_duplicates()
    summed.eliminate_zeros()
    return summed


def quotient(graph: StateGraph, block: Ints, shares: Floats | None = None) -> StateGraph:
    """Return the graph of the blocks, each of which is wholly up or wholly down.

    A block's rates are its members', weighted by ``shares`` (which sum to 1 in each block), or
    else its first member's. Its level is the least of theirs.
    """
    first, sizes = first_members(block), np.bincount(block)
    if shares is None:
        rows = graph.rates[first]
    else:
        weighting = sparse.csr_array((shares, (block, np.arange(len(graph)))))
        rows = sparse.csr_array(weighting @ graph.rates)
    levels = graph.levels[first]
    np.minimum.at(levels, block, graph.levels)
    # Only the labels are kept, so that the larger graph's matrix can be freed.
    old_label = graph.label

    def label(state: int) -> str:
        name, others = old_label(int(first[state])), int(sizes[state]) - 1
        return f"{name} (and {others:,} more)" if others else name

    return replace(
        graph,
        rates=rates_to_blocks(rows, np.arange(len(first)), block),
        up=graph.up[first],
        levels=levels,
        label=label,
    )
