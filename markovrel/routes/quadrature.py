"""Integrals of curves that are cheap to evaluate at many times at once, and dear at one.

SciPy's adaptive rules ask for one time, or one interval, at a time.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.system import System

#: The difference between the two rules at which the finer one is exact but for rounding.
FULL_PRECISION = 1e-10
_COARSE, _FINE = 8, 16
_MOST_SPLITS = 40
_MOST_PANELS = 200_000


def graded(first: float, last: float, marks: Any = ()) -> Floats:
    """Return times from 0 to ``last`` that grow threefold from about ``first``.

    ``marks`` are further times, at which a curve may jump or change abruptly.
    """
    steps = int(np.ceil((np.log(last) - np.log(first)) / np.log(3))) if last > first else 0
    edges = np.concatenate([[0.0], last * (1 / 3) ** np.arange(steps, -1, -1.0)])
    return np.union1d(edges, np.minimum(marks, last)) if len(marks) else edges


def running_integrals(
    curves: Callable[[Floats], Floats], edges: Floats, tolerance: float = FULL_PRECISION
) -> tuple[Floats, Floats]:
    """Integrate non-negative ``curves``, one a row, from ``edges[0]`` to each edge.

    A panel is halved until two Gauss–Legendre rules agree within ``tolerance`` of the integral so
    far. Returns the integrals, and the summed differences between the rules.
    """
    nodes, weights = _rules()
    starts, ends, owner = edges[:-1], edges[1:], np.arange(1, len(edges))
    done = doubt = None
    for _ in range(_MOST_SPLITS):
        widths = ends - starts
        values = curves((starts[:, None] + widths[:, None] * nodes).ravel())
        coarse, fine = (
            np.moveaxis(values.reshape(len(values), len(starts), -1) @ weights, 2, 0) * widths
        )
        if done is None or doubt is None:
            done, doubt = np.zeros((2, len(values), len(edges)))
        estimate = done.copy()
        np.add.at(estimate.T, owner, fine.T)
        difference = np.abs(fine - coarse)
        settled = (difference <= tolerance * np.cumsum(estimate, axis=1)[:, owner] + 1e-290).all(
            axis=0
        )
        np.add.at(done.T, owner[settled], fine.T[settled])
        np.add.at(doubt.T, owner[settled], difference.T[settled])
        if settled.all():
            return np.cumsum(done, axis=1), np.cumsum(doubt, axis=1)
        starts, ends, owner = starts[~settled], ends[~settled], np.tile(owner[~settled], 2)
        middles = (starts + ends) / 2
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
        if len(starts) > _MOST_PANELS:
            break
    raise LimitError("The integral over time does not settle. Ask for values at given times.")


@cache
def _rules() -> tuple[Floats, Floats]:
    """Return the nodes of both rules on [0, 1], and a column of weights for each rule."""
    (coarse, first), (fine, second) = map(np.polynomial.legendre.leggauss, (_COARSE, _FINE))
    weights = np.zeros((_COARSE + _FINE, 2))
    weights[:_COARSE, 0], weights[_COARSE:, 1] = first / 2, second / 2
    return (np.concatenate([coarse, fine]) + 1) / 2, weights


def bounded_integrals(
    ask: Callable[[Floats], Answer], edges: Floats, sides: Sequence[str], rtol: float
) -> tuple[dict[str, Bounds], Answer]:
    """Integrate both bounds of a route's curves; also return its answer at the edges."""
    sample = ask(edges)
    exact = sample.gap <= FULL_PRECISION / 10

    def curves(times: Floats) -> Floats:
        answer = ask(times)
        return np.array([end for side in sides for end in (answer[side].lower, answer[side].upper)])

    # Bounds have kinks, so they are integrated less finely and widened by the doubt.
    tolerance = FULL_PRECISION if exact else max(rtol / 100, FULL_PRECISION / 100)
    totals, doubts = running_integrals(curves, edges, tolerance)
    if not exact:
        totals[::2] = np.maximum(totals[::2] - doubts[::2], 0.0)
        totals[1::2] += doubts[1::2]
    return {side: Bounds(*totals[2 * n : 2 * n + 2]) for n, side in enumerate(sides)}, sample


def averaged(
    ask: Callable[[Floats], Answer], times: Floats, shortest: float, rtol: float, marks: Any = ()
) -> Answer:
    """Return the averages of a route's chances from 0 to each of the positive ``times``."""
    edges = np.union1d(graded(shortest, times.max(), marks), times)
    totals, sample = bounded_integrals(ask, edges, ("up", "down"), rtol)
    places = np.searchsorted(edges, times)
    up, down = (Bounds(b.lower[places] / times, b.upper[places] / times) for b in totals.values())
    return replace(sample, figures=chances(up, down), method=f"{sample.method}, integrated")


def shortest_time(system: System) -> float:
    """Return a time over which the system's curves change little."""
    failures = sum(part.failure_rate for part in system.parts)
    others = (
        arc.rate or 0 for part in system.parts if not part.is_plain for arc in part.automaton.arcs
    )
    return 1 / max(failures + max(*others, *(part.repair_rate for part in system.parts), 0), 1e-300)
