"""Finds the best design: by trying every choice, and by SciPy's optimisers along the ranges."""

import itertools
import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from markovrel.analysis.optimise.designs import Axis, Design, Designs, Point, moved
from markovrel.arrays import Floats

#: Every combination of the choices is tried up to so many; fewer if each needs a search of its own.
MOST_CHOICES, _MOST_SEARCHES = 2000, 48
_SCAN, _STARTS, _GENERATIONS = 17, 3, 40


class Search:
    """One search over the ``axes``. What it finds stays in ``designs``."""

    def __init__(self, designs: Designs, axes: Sequence[Axis]) -> None:
        self._designs, self._axes = designs, axes
        self._ranges = [n for n, axis in enumerate(axes) if not axis.choices]
        self._combinations = math.prod(len(axis.choices) or 1 for axis in axes)
        most = _MOST_SEARCHES if self._ranges else MOST_CHOICES
        #: Whether every combination of the choices is tried.
        self.is_complete = self._combinations <= most

    @property
    def method(self) -> str:
        """How the search goes, in words."""
        choices = (
            "every combination of the choices"
            if self.is_complete
            else "differential evolution, then the neighbouring choices"
        )
        if not self._ranges:
            return choices
        if self._combinations == 1:
            return "a scan of the ranges, refined by COBYQA"
        return f"{choices}, with the ranges refined by COBYQA"

    def run(self) -> None:
        """Search."""
        if not self.is_complete:
            self._evolve()
            self._descend()
            return
        corners = itertools.product(*(axis.choices or (axis.low,) for axis in self._axes))
        scans = [self._scan(corner) for corner in corners]
        for starts in scans if self._ranges else ():
            for start in starts[: _STARTS if len(scans) < 4 else 1]:
                self.refine(start)

    def _placed(self, base: Point, shares: Floats) -> Point:
        point = list(base)
        for n, share in zip(self._ranges, shares.tolist(), strict=True):
            point[n] = self._axes[n].at(share)
        return tuple(point)

    def _scan(self, base: Point) -> list[Design]:
        """Return the designs that are better than those near them, the best first."""
        if not (size := len(self._ranges)):
            return [self._designs(base)]
        shares = np.linspace(0, 1, _SCAN)[:, None]
        if size > 1:
            spread = qmc.Sobol(size, scramble=False).random_base2(min(3 + size, 7))
            shares = np.vstack([spread, np.ones(size)])
        found = [self._designs(self._placed(base, row)) for row in shares]
        order = sorted(range(len(found)), key=lambda n: found[n].rank)
        reach = 1.5 * len(found) ** (-1 / size)
        return [
            found[n]
            for place, n in enumerate(order)
            if found[n].value is not None
            and not (np.abs(shares[order[:place]] - shares[n]).max(axis=1) < reach).any()
        ]

    def refine(self, start: Design) -> None:
        """Look for a better design near ``start``, with the same choices."""
        if not self._ranges or not math.isfinite(start.loss):
            return
        origin, tests = start.point, len(self._designs.tests)
        first = np.array([self._axes[n].share(origin[n]) for n in self._ranges])
        seen = [start]

        def design(shares: Floats) -> Design:
            seen.append(self._designs(self._placed(origin, shares)))
            return seen[-1]

        def loss(shares: Floats) -> float:
            # Such as an unavailability spans many powers of ten, which would mislead a model.
            found = design(shares).loss / (abs(start.loss) or 1.0)
            return math.log(found) if start.loss > 0 and found > 0 else found

        def margins(shares: Floats) -> Floats:
            return np.array(design(shares).margins or [-1e3] * tests)

        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            last = optimize.minimize(
                loss,
                first,
                method="COBYQA",
                bounds=[(0.0, 1.0)] * len(first),
                constraints=[optimize.NonlinearConstraint(margins, 0, np.inf)] * bool(tests),
                options={
                    "initial_tr_radius": 1 / (_SCAN - 1),
                    "final_tr_radius": 1e-7,
                    "feasibility_tol": 1e-10,
                    "maxfev": 100 * len(first) + 50,
                },
            ).x
        # It may end a hair beyond a requirement. Step back towards a design that meets them all.
        met = [each for each in seen if each.is_met]
        if met and not design(last).is_met:
            for inside in (min(met, key=lambda d: d.loss), max(met, key=lambda d: min(d.margins))):
                safe = np.array([self._axes[n].share(inside.point[n]) for n in self._ranges])
                steps = (last + (safe - last) * 10.0**power for power in range(-9, 0))
                any(design(shares).is_met for shares in steps)

    def _evolve(self) -> None:
        axes = self._axes

        def point(genes: Floats) -> Point:
            pairs = zip(axes, genes.tolist(), strict=True)
            return tuple(a.choices[round(x)] if a.choices else a.at(x) for a, x in pairs)

        def badness(genes: Floats) -> float:
            # Only the order matters, so each kind of outcome gets a band of its own.
            kind, figure = self._designs(point(genes)).rank
            return 4000 * kind + min(max(math.asinh(figure * 1e200), -1500), 1500)

        optimize.differential_evolution(
            badness,
            [(0, len(axis.choices) - 1 if axis.choices else 1) for axis in axes],
            integrality=[bool(axis.choices) for axis in axes],
            popsize=10,
            maxiter=_GENERATIONS,
            tol=0,
            atol=1e-4,
            polish=False,
            rng=0,
        )

    def _descend(self) -> None:
        """Move one choice by a step, or two against each other, while that helps."""
        chosen = [n for n, axis in enumerate(self._axes) if axis.choices]
        moves = [[(n, step)] for n in chosen for step in (-1, 1)]
        moves += [[(a, 1), (b, -1)] for a, b in itertools.permutations(chosen, 2)]
        before, refined = None, set()
        while (best := self._designs.best).rank != before:
            before = best.rank
            for move in ([], *moves):
                point = best.point
                for n, step in move:
                    choices = self._axes[n].choices
                    place = min(max(choices.index(point[n]) + step, 0), len(choices) - 1)
                    point = moved(point, n, choices[place])
                if (key := tuple(point[n] for n in chosen)) not in refined:
                    refined.add(key)
                    self.refine(self._designs(point))
