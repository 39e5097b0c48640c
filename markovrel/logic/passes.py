"""Probabilities on a layered diagram: one pass from the bottom, and one back for importance.

Values have the shape (up, down and perhaps frequency; nodes; one axis for each dependent group
that is partly decided; cases).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import LimitError
from markovrel.logic.joints import Numbers, Patterns
from markovrel.logic.layers import Layers

# For each dependent variable: its group's number, the law, and where in the law it works.
Ties = Mapping[int, tuple[int, Patterns, Bools]]

_MOST_CELLS = 8_000_000
_CHUNK_CELLS = 1_000_000
# What rounding may leave in a difference, relative to the numbers subtracted.
_NOISE = 1e-15
_WANTED = 1e-11
_TOLERATED = 1e-7


def evaluate(layers: Layers, values: Numbers, ties: Ties) -> Numbers:
    """Return the diagram's values from those of its variables, shaped (sides, variables, cases)."""
    result = _from_the_bottom(layers, values, ties, None)
    if len(values) < 3 or values.dtype == object:
        return result
    free = [variable for variable in layers.variables if variable not in ties]
    noise = (values[2, free] * _subtracted(result, values[:, free])).sum(axis=0) * _NOISE
    if np.any(noise > _WANTED * result[2]):
        if layers.reduced.gaps is not None:
            return _from_the_bottom(layers.reduced, values, ties, layers.reduced.gaps)
        if np.any(noise > _TOLERATED * result[2]):
            raise LimitError(
                "the failure frequency of this structure is lost in rounding: it is very large, "
                "and its parts change at very different speeds. Simplify or split the model."
            )
    return result


def birnbaum(layers: Layers, values: Floats) -> Floats:
    """Return the Birnbaum importance of each variable, shaped (variables, cases)."""
    importance, top = _there_and_back(layers, values, None)
    used = list(layers.variables)
    doubtful = _NOISE * _subtracted(top, values[:, used]) > _WANTED * importance[used]
    if doubtful.any() and layers.reduced.gaps is not None:
        importance, _ = _there_and_back(layers.reduced, values, layers.reduced.gaps)
    return np.maximum(importance, 0.0)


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
    most = max(cells(layers, {v: (g, len(works)) for v, (g, _, works) in ties.items()}))
    if most > _MOST_CELLS:
        raise LimitError(
            "the dependent groups (shared crews, standby, common causes) are too interwoven in "
            f"this structure: combining them takes more than {_MOST_CELLS:,} numbers at once. "
            "Use fewer or smaller groups, or estimate by simulation."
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


def _ends(values: Numbers) -> Numbers:
    ends = np.zeros((len(values), 2, values.shape[2]), values.dtype)
    ends[0, 1] = ends[1, 0] = 1
    return ends


def _mix(below: Numbers, children: Ints, chances: Numbers) -> Numbers:
    mixed: Numbers = below.take(children[1], axis=1) * chances[0]
    mixed += below.take(children[0], axis=1) * chances[1]
    return mixed


def _difference(better: Numbers, worse: Numbers) -> Numbers:
    """Return how much likelier ``worse`` is down, from the side where the chances are small."""
    if better.dtype == object:
        return np.asarray(better[0] - worse[0])
    return np.where(worse[1] < better[0], worse[1] - better[1], better[0] - worse[0])


def _subtracted(top: Floats, values: Floats) -> Floats:
    """Bound the size of what is subtracted to get each variable's importance."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        bound: Floats = np.fmin(np.fmin(top[0] / values[0], top[1] / values[1]), 1.0)
    return bound


def _from_the_bottom(
    layers: Layers, values: Numbers, ties: Ties, gaps: Sequence[tuple[Ints, Ints]] | None
) -> Numbers:
    below = _ends(values)
    pairs = below[:1]
    held: list[int] = []
    for group, run, closes in _runs(layers, {v: tie[0] for v, tie in ties.items()}):
        if group is None:
            level = run[0]
            chances = values[:, layers.variables[level]]
            worse, better = (below.take(side, axis=1) for side in layers.children[level])
            gap = None
            if gaps is not None:
                gap = pairs[0].take(gaps[level][1], axis=0)
                pairs = _mix(pairs, gaps[level][0], chances)
            elif len(values) > 2:
                gap = _difference(better, worse)
            better *= chances[0]
            worse *= chances[1]
            better += worse
            if gap is not None:
                better[2] += gap * chances[2]
            below = better
            continue
        axis = 2 + held.index(group) if group in held else None
        held = ([] if closes else [group]) + [other for other in held if other != group]
        law = ties[layers.variables[run[0]]][1]
        works = [ties[layers.variables[level]][2] for level in run]
        below = _decide(below, axis, [layers.children[i] for i in run], works, law, closes)
        if gaps is not None:
            pairs = _decide(pairs, axis, [gaps[i][0] for i in run], works, law, closes)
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
                gap = _difference(given[:2, :, law.source[moves]], given[:2, :, law.target[moves]])
                part[2] += (gap * law.flow[moves][spread]).sum(axis=1)
        parts.append(part)
    return np.concatenate(parts, axis=1)


def _there_and_back(
    layers: Layers, values: Floats, gaps: Sequence[tuple[Ints, Ints]] | None
) -> tuple[Floats, Floats]:
    below = _ends(values)
    pairs = below[:1]
    differences = []
    for level in reversed(range(len(layers.variables))):
        chances = values[:, layers.variables[level]]
        worse, better = (below.take(side, axis=1) for side in layers.children[level])
        if gaps is None:
            differences.append(_difference(better, worse))
        else:
            differences.append(pairs[0].take(gaps[level][1], axis=0))
            pairs = _mix(pairs, gaps[level][0], chances)
        below = better * chances[0] + worse * chances[1]
    cases = values.shape[2]
    importance = np.zeros(values.shape[1:])
    reach = np.zeros(below.shape[1:])
    reach[layers.root] = 1
    for variable, children in zip(layers.variables, layers.children, strict=True):
        importance[variable] = (reach * differences.pop()).sum(axis=0)
        if differences:
            bins = children[:, :, None].astype(np.intp) * cases + np.arange(cases)
            shares = reach * values[::-1, variable, None]
            reach = np.bincount(bins.ravel(), shares.ravel(), differences[-1].size).astype(float)
            reach = reach.reshape(-1, cases)
    return importance, below[:, layers.root]
