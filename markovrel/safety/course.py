"""PFD(t) of a safety function, over a mission or the repeating proof-test cycle."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.measures.evidence import Evidence
from markovrel.routes.bounds import Bounds
from markovrel.routes.proof_tests.calendar import MOST_PHASES, Calendar, Stretches
from markovrel.routes.proof_tests.chain import PhaseChain
from markovrel.routes.proof_tests.cycle import cycle_averages, cycle_words, method_of
from markovrel.routes.proof_tests.ensemble import DOWN, FREQUENCY, UP, Ensemble, PieceChains
from markovrel.routes.proof_tests.groups import single_view
from markovrel.routes.proof_tests.notes import has_proof_tests
from markovrel.states.build import state_graph
from markovrel.states.decomposition import Decomposition, Group, decompose
from markovrel.system import Gate, Structure, System, WrittenChain
from markovrel.system.methods import SAFETY

_EVEN_POINTS = 33
_POINTS_IN_A_PANEL = 6
_SUMMITS = 4
_ZOOMS = 4
_OR_SOLVE = " With no proof tests, solve can bound the PFDavg: it is the unavailability."


class Course:
    """A system, or one ``node`` of its structure, over a ``mission``; None for the long run."""

    def __init__(
        self,
        subject: System | WrittenChain,
        mission: float | None,
        max_states: int,
        *,
        node: int | None = None,
    ) -> None:
        SAFETY.require(subject)
        self._subject, self._mission, self._max_states = subject, mission, max_states
        self._assembly = None
        if isinstance(subject, System):
            pieces = decompose(subject) if node is None else _pieces_of(subject, node)
            until = math.inf if mission is None else mission
            try:
                self._assembly = PieceChains(pieces, max_states, until=until)
            except LimitError as error:
                raise LimitError(f"{error}{_OR_SOLVE * (not has_proof_tests(subject))}") from None
            self._ensemble, self._route = self._assembly.ensemble(), method_of(self._assembly)
        else:
            self._ensemble, self._route = _written(subject, max_states), "state graph"
        self.calendar = self._ensemble.calendar

    def measure(self, name: str) -> Evidence[float]:
        """Return one of the measures of safety."""
        if name == "pfd_peak":
            method = f"the highest value that a search of each phase found, by {self._route}"
            found = self._evidence(self.peak[1], self._ensemble, method)
            return replace(found, guaranteed=False)
        if name == "risk_reduction":
            pfd = self.measure("pfd_avg")
            value, lower, upper = (
                1 / x if x else math.inf for x in (pfd.value, pfd.upper, pfd.lower)
            )
            return replace(pfd, value=value, lower=lower, upper=upper)
        if self._mission is None:
            span = cycle_words(self.calendar)
        else:
            span = f"time average over the {self._mission:,.7g} h mission"
        method = f"{span}, by {self._route}"
        if name == "pfd_avg":
            return self._evidence(self.pfd_avg, self._ensemble, method)
        self._require_frequency()
        if name == "pfh" and self._assembly is not None and has_proof_tests(self._subject):
            ensemble = self._assembly.undiagnosed()
            return self._evidence(self._averaged(ensemble)[FREQUENCY], ensemble, method)
        return self._evidence(self._averages[FREQUENCY], self._ensemble, method)

    @property
    def pfd_avg(self) -> float:
        """The time average of the PFD; near 1, taken from its complement for precision."""
        up, down = self._averages[[UP, DOWN]].tolist()
        return float(down if down < 0.5 else 1 - up)

    def at(self, times: Floats) -> Evidence[Floats]:
        """Return the PFD at each time since the start."""
        last = float(times.max(initial=0.0))
        if self._mission is not None and self.calendar.period is None and last > self._mission:
            return Course(self._subject, last, self._max_states).at(times)
        values = self._ensemble.at(times)[DOWN] if len(times) else times
        ends = Bounds.around(values, self._ensemble.error)
        return Evidence(values, ends.lower, ends.upper, self._route, self._ensemble.states, True)

    def trace(self) -> tuple[Floats, Floats]:
        """Return times through the mission or cycle, close enough to draw, and the PFD at each."""
        stretches, fractions, values = self._samples
        times = self._starts(stretches)[:, None] + np.outer(stretches.spans, fractions)
        return times.ravel(), values.ravel()

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The time and height of the highest PFD.

        As a rule that is at a test, but it comes later where repairs are slow or wait for a crew.
        """
        stretches, fractions, values = self._samples
        beside = np.pad(values, ((0, 0), (1, 1)), constant_values=-1.0)
        rows, places = np.nonzero((values >= beside[:, :-2]) & (values >= beside[:, 2:]))
        # Of local maxima that differ only by rounding, the first is the peak.
        heights = np.round(values[rows, places] / (values.max() or 1.0), 11)
        order = np.argsort(-heights, kind="stable")
        # Skip the same local maximum in another cycle.
        kinds = (stretches.phases[rows] * len(fractions) + places)[order]
        summits = order[np.sort(np.unique(kinds, return_index=True)[1])[:_SUMMITS]]
        best = 0.0, -1.0
        for row, place in zip(rows[summits], places[summits], strict=True):
            stretch, grid = stretches[row : row + 1], fractions
            for _ in range(_ZOOMS):
                around = grid[max(place - 1, 0) : place + 2]
                grid = np.linspace(around[0], around[-1], _EVEN_POINTS)
                seen = self._ensemble.along(stretch, grid)[DOWN, 0]
                place = seen.argmax()
            if seen[place] > best[1] * (1 + 1e-11):
                time = self._starts(stretch)[0] + stretch.spans[0] * grid[place]
                best = float(time), float(seen[place])
        if self._mission is None and self.calendar.clocks and best[0] == 0:
            return self.calendar.require_period(), best[1]  # The same moment of the cycle.
        return best

    @cached_property
    def _samples(self) -> tuple[Stretches, Floats, Floats]:
        stretches = self._stretches()
        panels = self._ensemble.panels(stretches.spans.max())
        fine = np.linspace(panels[:-1], panels[1:], _POINTS_IN_A_PANEL, endpoint=False)
        fractions = np.union1d(fine, np.linspace(0, 1, _EVEN_POINTS))
        # Nearly equal times would leave too narrow a bracket for the maximum.
        fractions = fractions[np.append(np.diff(fractions) > 1e-9 * fractions[1:], True)]
        return stretches, fractions, self._ensemble.along(stretches, fractions)[DOWN]

    def _stretches(self) -> Stretches:
        if self._mission is None:
            self.calendar.require_period()
            return self.calendar.phases_of(np.array([np.inf]))[0]
        last = self.calendar.locate(np.array([self._mission]))
        if last.laps[0] * self.calendar.cycle + last.phases[0] > MOST_PHASES:
            raise LimitError(
                f"The mission has more than {MOST_PHASES:,} phases between tests, too many to "
                "search or draw. Shorten it, or leave it out to get the repeating cycle."
            )
        laps = np.arange(last.laps[0] + 1)
        stops = np.where(laps < last.laps[0], len(self.calendar), last.phases[0] + 1)
        stretches = self.calendar.phases_of(laps, stops)[0]
        stretches.spans[-1] = last.spans[0]
        return stretches if last.spans[0] else stretches[:-1]

    def _starts(self, stretches: Stretches) -> Floats:
        """Return the hours from the start of the mission, or of the cycle, to each stretch."""
        starts: Floats = self.calendar.starts[stretches.phases]
        if self._mission is None:
            return starts - float(self.calendar.starts[self.calendar.lead])
        return starts + stretches.laps * (self.calendar.period or 0.0)

    @cached_property
    def _averages(self) -> Floats:
        return self._averaged(self._ensemble)

    def _averaged(self, ensemble: Ensemble) -> Floats:
        if self._mission is None:
            return cycle_averages(ensemble)
        return ensemble.totals(np.array([self._mission]))[:, 0] / self._mission

    def _require_frequency(self) -> None:
        if isinstance(self._subject, System):
            self._subject.require_rates()
        # After a permanent failure the frequency is 0, which must not be read as a good PFH.
        if self._averages[FREQUENCY] == 0 and self._averages[DOWN] > 0:
            cure = " Give a mission, or repair every fault." if self._mission is None else ""
            raise UndefinedError(
                f"The function fails permanently, and then has no failure frequency.{cure}"
            )

    @staticmethod
    def _evidence(value: float, ensemble: Ensemble, method: str) -> Evidence[float]:
        ends = Bounds.around(float(value), ensemble.error)
        return Evidence(float(value), ends.lower, ends.upper, method, ensemble.states, True)


def _pieces_of(system: System, node: int) -> Decomposition:
    """Decompose the system for one node, keeping the crews and common causes that it shares."""
    structure = system.structure
    if not system.stop_when_down:
        return decompose(replace(system, structure=replace(structure, top=node)))
    # The top stops the failures, so it stays. A block that feeds nothing survives lumping.
    watched = replace(structure, blocks=(*structure.blocks, Gate(1, (node,))))
    outputs = structure.top, structure.leaves + len(structure.blocks)
    group = Group(replace(system, structure=watched), outputs, (0, 1))
    return Decomposition(Structure(2, (), 1), {}, (group,))


def _written(chain: WrittenChain, max_states: int) -> Ensemble:
    """Return a hand-written chain as an ensemble of one, with no tests."""
    graph, calendar = state_graph(chain, max_states=max_states), Calendar(())
    phased = PhaseChain(graph.rates, [None], calendar, depth=len(graph), recovers=False)
    shortest = 1 / max(float(graph.rates.sum(axis=1).max()), 1e-300)
    view = single_view(phased, graph.up)
    return Ensemble(Structure(1, (), 0), {}, [(view, [(0,)])], calendar, shortest)
