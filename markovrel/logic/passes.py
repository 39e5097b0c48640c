"""Probabilities on a layered diagram: one pass from the bottom, and one back for importance.

Values have the shape (up, down and perhaps frequency; nodes; one axis for each dependent group
that is partly decided; cases).
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from itertools import groupby

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import LimitError, TooLargeError
from markovrel.logic.joints import Numbers, Patterns
from markovrel.logic.layers import DOWN, UP, Layers

# For each dependent variable: its group's number, the law, and where in the law it works.
Ties = Mapping[int, tuple[int, Patterns, Bools]]

_MOST_CELLS = 8_000_000
_CHUNK_CELLS = 1_000_000
# What rounding may leave in a difference, relative to the numbers subtracted.
_NOISE = 1e-15
_WANTED = 1e-11
# A frequency with more than this share of noise is refined, if that takes at most so many cells.
# Beyond the last, it is refused.
_WORTH_REFINING = ((_WANTED, 100_000), (1e-8, 3_000_000))
_DIGITS = 350


def evaluate(layers: Layers, values: Numbers, ties: Ties) -> Numbers:
    """Return the diagram's values from those of its variables, shaped (sides, variables, cases)."""
    result = _from_the_bottom(layers, values, ties)
    if len(result) == len(values):
        return result
    frequency, noise = result[2], _NOISE * result[3]
    for share, affordable in _WORTH_REFINING:
        doubtful = np.flatnonzero(noise > share * frequency)
        if not len(doubtful):
            break
        if len(doubtful) * sum(cells(layers, _pattern_counts(ties))) <= affordable:
            frequency[doubtful] = _refined_frequency(layers, values, ties, doubtful)
            break
    else:
        raise LimitError(
            "The failure frequency of this structure is lost in rounding: it is very large, "
            "and its parts change at very different speeds. Simplify or split the model."
        )
    return result[:3]


def _refined_frequency(layers: Layers, values: Floats, ties: Ties, cases: Ints) -> Floats:
    """Repeat the pass in extended precision, so that subtraction loses no digit of a float."""
    with localcontext(Context(prec=_DIGITS)):
        decimal: Callable[[Floats], Numbers] = np.frompyfunc(Decimal, 1, 1)
        precise = decimal(values[:, :, cases])
        # Chances must sum to 1 in all those digits too.
        precise[:2] /= np.where(precise[:2].any(axis=0), precise[:2].sum(axis=0), 1)
        laws = {}
        for group, law in {group: law.columns(cases) for group, law, _ in ties.values()}.items():
            chances = decimal(law.probability)
            laws[group] = replace(law, probability=chances / chances.sum(0), flow=decimal(law.flow))
        ties = {v: (group, laws[group], works) for v, (group, _, works) in ties.items()}
        return np.array(_from_the_bottom(layers, precise, ties)[2], float)


def birnbaum(layers: Layers, values: Floats) -> Floats:
    """Return the Birnbaum importance of each variable, shaped (variables, cases).

    Where the diagram is too large to avoid subtracting, the noise is taken off, so that rounding
    never makes a negligible variable look important.
    """
    importance, subtracted = _there_and_back(layers, values, None)
    noise = _NOISE * subtracted
    doubtful = noise > _WANTED * importance
    if doubtful.any() and layers.reduced.gaps is not None:
        (importance,) = _there_and_back(layers.reduced, values, layers.reduced.gaps)
    else:
        importance -= noise * doubtful
    return np.asarray(np.maximum(importance, 0))


def cells(layers: Layers, patterns: Mapping[int, tuple[int, int]]) -> list[int]:
    """Return the numbers held for one case after each step of the pass from the bottom.

    ``patterns`` gives each dependent variable's group, and that group's number of patterns.
    """
    counts = dict(patterns.values())
    held: dict[int, int] = {}
    sizes = [2]
    for group, run, closes in _runs(layers, {v: group for v, (group, _) in patterns.items()}):
        if group is not None:
            held[group] = counts[group]
            if closes:
                del held[group]
        sizes.append(layers.children[run[0]].shape[1] * math.prod(held.values()))
    return sizes


def width_with(layers: Layers, ties: Ties) -> int:
    """Return the most numbers held at once for one case, or refuse if they are too many."""
    if not ties:
        return layers.width
    most = max(cells(layers, _pattern_counts(ties)))
    if most > _MOST_CELLS:
        raise TooLargeError(
            "The dependent groups (shared crews, standby, common causes) are too interwoven in "
            f"this structure: combining them takes more than {_MOST_CELLS:,} numbers at once. "
            "Use fewer or smaller groups."
        )
    return most


def _runs(
    layers: Layers, group_of: Mapping[int, int]
) -> Iterator[tuple[int | None, list[int], bool]]:
    """Yield from the bottom each free layer and each run of one group's, marking its topmost."""
    groups = [group_of.get(variable) for variable in layers.variables]
    topmost = {group: level for level, group in reversed(list(enumerate(groups)))}
    for group, levels in groupby(reversed(range(len(groups))), groups.__getitem__):
        if group is None:
            yield from ((None, [level], False) for level in levels)
        else:
            run = list(levels)[::-1]
            yield group, run, run[0] == topmost[group]


def _pattern_counts(ties: Ties) -> dict[int, tuple[int, int]]:
    return {variable: (group, len(works)) for variable, (group, _, works) in ties.items()}


def _ends(values: Numbers, rows: int) -> Numbers:
    ends = np.zeros((rows, 2, values.shape[2]), values.dtype)
    ends[0, UP] = ends[1, DOWN] = 1
    return ends


def _node_gaps(better: Numbers, worse: Numbers, children: Ints) -> Numbers:
    """Return the gap between each node's children, with no noise where they are one node."""
    gap = _gap(better, worse)
    gap[:, np.flatnonzero(children[0] == children[1])] = 0
    return gap


def _gap(better: Numbers, worse: Numbers) -> Numbers:
    """Return how much likelier ``worse`` is down, and for floats the number subtracted from.

    Of the chances of being up and of being down, the smaller are subtracted.
    """
    if better.dtype == object:
        return np.asarray(better[:1] - worse[:1])
    gap = np.empty_like(better[:2])
    np.minimum(worse[1], better[0], out=gap[1])
    np.subtract(gap[1], np.where(worse[1] < better[0], better[1], worse[0]), out=gap[0])
    return gap


def _from_the_bottom(layers: Layers, values: Numbers, ties: Ties) -> Numbers:
    """Return the values of the root. A frequency in floats is followed by a row for its noise."""
    below = _ends(values, len(values) + (len(values) > 2 and values.dtype != object))
    held: list[int] = []
    for group, run, closes in _runs(layers, {v: tie[0] for v, tie in ties.items()}):
        if group is None:
            chances = values[:, layers.variables[run[0]]]
            children = layers.children[run[0]]
            worse, better = (below.take(side, axis=1, mode="clip") for side in children)
            gaps = _node_gaps(better, worse, children) if len(values) > 2 else None
            below = np.multiply(better, chances[0], out=better)
            if gaps is not None:
                below[2:] += np.multiply(gaps, chances[2], out=gaps)
            below += np.multiply(worse, chances[1], out=worse)
            continue
        axis = 2 + held.index(group) if group in held else None
        held = ([] if closes else [group]) + [other for other in held if other != group]
        law = ties[layers.variables[run[0]]][1]
        works = [ties[layers.variables[level]][2] for level in run]
        below = _decide(below, axis, [layers.children[i] for i in run], works, law, closes)
    return below[:, layers.root]


def _decide(
    below: Numbers,
    axis: int | None,
    children: list[Ints],
    works: list[Bools],
    law: Patterns,
    closes: bool,
) -> Numbers:
    """Follow every pattern through a run of layers. The group's axis comes first, or is summed."""
    below = below[:, :, None] if axis is None else np.moveaxis(below, axis, 2)
    count = len(law.probability)
    pattern = np.arange(count) if axis else np.zeros(count, np.intp)
    spread = (slice(None), *[None] * (below.ndim - 4), slice(None))
    step = max(1, _CHUNK_CELLS // (max(count, len(law.flow)) * below[0, 0, 0].size))
    parts = []
    for start in range(0, children[0].shape[1], step):
        nodes: Ints = np.arange(start, min(start + step, children[0].shape[1]))[:, None]
        for layer, side in zip(children, works, strict=True):
            nodes = layer[side.view(np.uint8), nodes]
        part = given = below[:, nodes, pattern]
        if closes:
            part = (given * law.probability[spread]).sum(axis=2)
            for first in range(0, len(law.flow) if len(below) > 2 else 0, count):
                moves = slice(first, first + count)
                gap = _gap(given[:2, :, law.source[moves]], given[:2, :, law.target[moves]])
                part[2:] += (gap * law.flow[moves][spread]).sum(axis=2)
        parts.append(part)
    return np.concatenate(parts, axis=1)


def _there_and_back(
    layers: Layers, values: Floats, gaps: Sequence[tuple[Ints, Ints]] | None
) -> Floats:
    """Return the importances and, unless ``gaps`` spares subtracting, the size of their terms."""
    below = _ends(values, 2)[: 2 if gaps is None else 1]
    differences = []
    for level in reversed(range(len(layers.variables))):
        chances, children = values[:, layers.variables[level]], layers.children[level]
        if gaps is None:
            worse, better = (below.take(side, axis=1) for side in children)
            differences.append(_node_gaps(better, worse, children))
        else:
            children, own_pairs = gaps[level]
            differences.append(below.take(own_pairs, axis=1))
            worse, better = (below.take(side, axis=1) for side in children)
        below = better * chances[0] + worse * chances[1]
    cases = values.shape[2]
    importance = np.zeros((len(below), *values.shape[1:]))
    reach: Floats = np.zeros((layers.width, cases))
    reach[layers.root] = 1
    for variable, children in zip(layers.variables, layers.children, strict=True):
        reach = reach[: children.shape[1]]
        importance[:, variable] = (reach * differences.pop()).sum(axis=1)
        if differences:
            bins = children[:, :, None].astype(np.intp) * cases + np.arange(cases)
            shares = reach * values[::-1, variable, None]
            totals = np.bincount(bins.ravel(), shares.ravel(), differences[-1][0].size)
            reach = totals.astype(float).reshape(-1, cases)
    return importance
