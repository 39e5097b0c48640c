"""Independent multi-phase chains, combined at each instant and only then integrated.

Tests that fall together make the parts' chances rise together, so the average of a product is not
the product of the averages.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError, TooLargeError
from markovrel.logic.diagram import compile_structure
from markovrel.progress import report_progress
from markovrel.routes.proof_tests.calendar import Calendar, Stretches
from markovrel.routes.proof_tests.groups import PhasedGroup, View
from markovrel.routes.proof_tests.sums import running_sums
from markovrel.routes.quadrature import graded, running_integrals, shortest_time
from markovrel.solvers.matrices import MOST_SECONDS
from markovrel.states.decomposition import Decomposition, Group, likeness
from markovrel.system import Gate, Part, Structure, System
from markovrel.system.structure import renumbered
from markovrel.system.two_state import IndependentParts

#: The rows of every result: the chances of being up and down, and the failures an hour.
UP, DOWN, FREQUENCY = range(3)

_CELLS_AT_ONCE = 8_000_000
_POINTS_IN_A_PANEL = 30
_MOST_STRETCHES = 2_000_000

Watcher = Callable[[Floats], Floats]


class Ensemble:
    """A structure whose leaves are outputs of chains, or else ``plain`` parts with no tests.

    ``views`` has, for each view, the leaves of each of its copies. Other leaves are always up.
    """

    def __init__(
        self,
        structure: Structure,
        plain: dict[int, Part],
        views: Sequence[tuple[View, list[tuple[int, ...]]]],
        calendar: Calendar,
        shortest: float,
    ) -> None:
        self.calendar, self.views, self._shortest = calendar, views, shortest
        tied = [leaves for view, copies in views if view.patterns is not None for leaves in copies]
        self._diagram = compile_structure(structure, together=tied)
        self._leaves, self._plain = structure.leaves, np.array(list(plain), dtype=np.intp)
        self._plain_parts = IndependentParts(plain.values())
        self._width = 3 * self._leaves + sum(view.columns.shape[1] for view, _ in views)

    @property
    def states(self) -> int:
        """The number of Markov states solved; alike groups share theirs."""
        return sum(view.chain.size for view, _ in self.views)

    @property
    def error(self) -> float:
        """The relative error of all results so far; 0 if exact but for rounding."""
        return float(np.expm1(sum(len(copies) * view.chain.error for view, copies in self.views)))

    def at(self, times: Floats) -> Floats:
        """Return the rows `UP`, `DOWN` and `FREQUENCY` at each time."""
        return self.along(self.calendar.locate(times), np.ones(1))[:, :, 0]

    def along(self, stretches: Stretches, fractions: Floats) -> Floats:
        """Return the same rows at each fraction of each stretch."""
        result = np.empty((3, len(stretches), len(fractions)))
        for chosen, watcher in self._batches(stretches, len(fractions)):
            result[:, chosen] = watcher(fractions)
        return result

    def panels(self, longest: float) -> Floats:
        """Return fractions of a phase that crowd at its start, where the repairs are."""
        return graded(3 * self._shortest / max(longest, self._shortest), 1.0)

    def integrals(self, stretches: Stretches) -> Floats:
        """Return the integral of each row over each stretch."""
        result = np.zeros((3, len(stretches)))
        points = _POINTS_IN_A_PANEL * len(self.panels(stretches.spans.max(initial=0.0)))
        for chosen, watcher in self._batches(stretches, points):
            spans = stretches.spans[chosen]
            means, _ = running_integrals(_by_rows(watcher), self.panels(spans.max()))
            result[:, chosen] = means[:, -1].reshape(3, -1) * spans
        return result

    def over_laps(self, laps: Floats) -> Floats:
        """Return the integral of each row over each whole lap."""
        stretches, owners = self.phases_of(laps)
        return np.array([np.bincount(owners, row, len(laps)) for row in self.integrals(stretches)])

    def totals(self, times: Floats) -> Floats:
        """Return the integral of each row from 0 to each time."""
        last = self.calendar.locate(times)
        laps, which = np.unique(last.laps, return_inverse=True)
        stops = np.zeros(len(laps), dtype=np.intp)
        np.maximum.at(stops, which, last.phases)
        earlier, owners = self.phases_of(laps, stops)
        # Each lap has its own running sum: a difference of two sums would lose digits.
        within = np.zeros((3, len(laps), int(stops.max()) + 1))
        within[:, owners, earlier.phases + 1] = self.integrals(earlier)
        whole = running_sums(self.over_laps, laps)[:, which] if laps.any() else 0.0
        return whole + np.cumsum(within, axis=2)[:, which, last.phases] + self.integrals(last)

    def phases_of(self, laps: Floats, stops: Ints | None = None) -> tuple[Stretches, Ints]:
        """As `Calendar.phases_of`, unless there are too many."""
        count = len(laps) * (len(self.calendar) if stops is None else int(stops.max()))
        if count > _MOST_STRETCHES:
            raise self._too_much_work(count)
        return self.calendar.phases_of(laps, stops)

    def _batches(self, stretches: Stretches, points: int) -> Iterator[tuple[Ints, Watcher]]:
        if not len(stretches):
            return
        seconds = 1e-8 * len(stretches) * points * (self._width + self._diagram.size) + sum(
            view.chain.seconds(stretches, points, view.columns.shape[1]) for view, _ in self.views
        )
        if seconds > MOST_SECONDS:
            raise self._too_much_work(len(stretches))
        order = np.lexsort((stretches.phases, stretches.laps))
        step = max(1, _CELLS_AT_ONCE // (points * self._width))
        if len(np.unique(stretches.phases)) * len(np.unique(stretches.laps)) > 100:
            step = min(step, max(100, _CELLS_AT_ONCE // max(self.states, 1)))
        for first in range(0, len(order), step):
            report_progress("combining the phases", first, len(order))
            chosen = order[first : first + step]
            yield chosen, self._watch(stretches[chosen])

    def _watch(self, stretches: Stretches) -> Watcher:
        watchers = [view.chain.watch(stretches, view.columns) for view, _ in self.views]
        with np.errstate(over="ignore"):
            starts = self.calendar.starts[stretches.phases]
            starts += stretches.laps * (self.calendar.period or 0.0)

        def watcher(fractions: Floats) -> Floats:
            times = (starts[:, None] + np.outer(stretches.spans, fractions)).ravel()
            sides, joints = np.zeros((3, self._leaves, len(times))), []
            sides[UP] = 1.0
            sides[:, self._plain] = self._plain_parts.at(times)
            for (view, copies), watch in zip(self.views, watchers, strict=True):
                seen = watch(fractions).reshape(-1, len(times))
                if view.patterns is None:
                    sides[:, [leaf for (leaf,) in copies]] = seen[:, None]
                else:
                    joints += [view.joint(leaves, seen) for leaves in copies]
            found = self._diagram.evaluate(sides[UP], sides[DOWN], sides[FREQUENCY], joints)
            rows = np.array([found.up, found.down, found.frequency])
            return rows.reshape(3, len(stretches), len(fractions))

        return watcher

    def _too_much_work(self, phases: int) -> LimitError:
        return TooLargeError(
            f"Following {self.states:,} states through {phases:,} phases between tests would take "
            "too long. Ask about a shorter time, make the longer intervals multiples of the "
            "shorter ones, share fewer crews, or avoid very short repair times."
        )


def _by_rows(watcher: Watcher) -> Watcher:
    return lambda fractions: watcher(fractions).reshape(-1, len(fractions))


class PieceChains:
    """The chains of a system's independent pieces, one for each set of alike pieces."""

    def __init__(
        self,
        pieces: Decomposition,
        max_states: int,
        *,
        until: float = np.inf,
        up_only: bool = False,
    ) -> None:
        self._structure = pieces.structure
        used = _used_nodes(pieces.structure)
        free = {leaf: part for leaf, part in pieces.free.items() if leaf in used}
        self._plain = {leaf: part for leaf, part in free.items() if part.inspection is None}
        alone = Structure(1, (), 0)
        groups = [
            *pieces.groups,
            *(
                Group(System((part,), alone), (0,), (leaf,))
                for leaf, part in free.items()
                if part.inspection or up_only
            ),
        ]
        if up_only:
            self._plain = {}
        self.parts = (*self._plain.values(), *(p for group in groups for p in group.system.parts))
        self.calendar, self.copies = Calendar(self.parts, until), len(groups)
        alike: dict[Hashable, list[Group]] = defaultdict(list)
        for group in groups:
            alike[likeness(group.system), group.outputs].append(group)
        self.groups = [
            (PhasedGroup(copies[0].system, self.calendar, max_states, up_only=up_only), copies)
            for copies in alike.values()
        ]
        self._shortest = shortest_time(System(self.parts, alone))

    def ensemble(self) -> Ensemble:
        """Return the ensemble of the system as it is."""
        views = [
            (group.view(copies[0].outputs), [copy.leaves for copy in copies])
            for group, copies in self.groups
        ]
        return Ensemble(self._structure, self._plain, views, self.calendar, self._shortest)

    def undiagnosed(self) -> Ensemble:
        """Return an ensemble whose frequency leaves out the losses that diagnostics announce.

        Those are the ones for which the known faults of proof-tested parts would be enough.
        """
        size = self._structure.leaves
        views = [
            (
                group.view_with_diagnosis(copies[0].outputs),
                [(*copy.leaves, *(size + leaf for leaf in copy.leaves)) for copy in copies],
            )
            for group, copies in self.groups
        ]
        return Ensemble(_twice(self._structure), self._plain, views, self.calendar, self._shortest)


def _used_nodes(structure: Structure) -> set[int]:
    used = {structure.top}
    for node in range(structure.top, structure.leaves - 1, -1):
        if node in used:
            used.update(structure.blocks[node - structure.leaves].inputs)
    return used


def _twice(structure: Structure) -> Structure:
    """Return two copies of a structure in series, the second on leaves of its own."""
    size, count = structure.leaves, len(structure.blocks)
    numbers = [
        {leaf: leaf + copy * size for leaf in range(size)}
        | {size + block: 2 * size + copy * count + block for block in range(count)}
        for copy in (0, 1)
    ]
    blocks = [renumbered(block, new.__getitem__) for new in numbers for block in structure.blocks]
    blocks.append(Gate(2, tuple(new[structure.top] for new in numbers)))
    return replace(
        structure, leaves=2 * size, blocks=tuple(blocks), top=2 * (size + count), names={}
    )
