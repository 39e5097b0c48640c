"""Drives `loop.branching`, and tunes how hard it forces failures."""

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from markovrel.arrays import Floats
from markovrel.simulator import guide as at
from markovrel.simulator.layout.rows import table_in
from markovrel.simulator.layout.whole import Layout
from markovrel.simulator.rare.circuit import Circuit
from markovrel.simulator.records import Entry, Run, Session, dtype_of

_WORK_AT_A_TIME = 300_000
_MOST_HEIGHT, _MOST_BYTES = 48, 200_000_000
_ROUNDS, _STRIDE = 14, 20.0


def compile_loop() -> Callable[..., None]:
    """Return the compiled loop. All else that may be needed is compiled in the same go."""
    from markovrel.simulator.loop import branching, danger, native

    native.machine_code(danger.find_cuts)
    return native.machine_code(branching.play)


class Brancher:
    """Plays runs that branch as a ``circuit`` steers them. With ``to_outage`` each ends when down.

    Work is counted in units of about one event. ``spend`` is told of it, and may raise to stop.
    """

    def __init__(
        self, layout: Layout, circuit: Circuit, spend: Callable[[int], None], *, to_outage: bool
    ) -> None:
        self._play, self._layout, self._circuit = compile_loop(), layout, circuit
        self._spend, self._to_outage = spend, to_outage
        self.forces = len(circuit.gates) > 1
        # The journal tells the circuit what has moved.
        lines = 64 * self.forces
        memory = np.append(layout.memory, np.zeros(lines * dtype_of(Entry).itemsize, np.uint8))
        table_in(memory, Session)[0]["journal_size"] = lines
        room = _MOST_BYTES // (len(memory) + circuit.values.nbytes)
        depths = int(np.clip(room, 3, _MOST_HEIGHT)) if self.forces else 1
        self._memories = np.tile(memory, (depths, 1))
        self._sessions = [table_in(each, Session)[0] for each in self._memories]
        self._start = np.zeros(table_in(memory, Run)[0]["size"], np.uint8)
        self._ages = np.array([[age for _, age in layout.aged]], np.float64)
        self._guide = at.Guide(
            self._memories,
            circuit.gates,
            circuit.above,
            circuit.above_ends,
            circuit.has_one_path,
            np.zeros((depths, *circuit.values.shape)),
            np.zeros(len(circuit.gates)),
            circuit.risks,
            np.zeros((depths, 4)),
            np.zeros((depths, 3), np.int32),
            np.zeros(6, np.int64),
            # What the run meets as often by itself needs no copy, unless for a rare outcome.
            0.0 if circuit.has_rare_outcomes else 1.0,
        )
        self._guide.stack[0, at.WEIGHT] = 1.0
        #: What the last `play` did, by the names in `guide`.
        self.counts = self._guide.counts
        #: The work of a column of results: enough to forget that it had a start.
        self.usual_work = 50_000 + 60 * len(layout.courses)

    def play(
        self,
        seed: Sequence[int],
        ends: Sequence[float],
        *,
        runs: int | None = None,
        calm: int = 0,
    ) -> Floats:
        """Return the summed record of ``runs`` runs, or else of as many as the usual work allows.

        The spans of time have these ``ends``, and nothing is forced in the first ``calm`` of them.
        """
        guide, counts, random = self._guide, self.counts, np.random.default_rng(seed)
        most = self.usual_work if runs is None else math.inf
        runs = runs or 1 + self.usual_work // (2 + len(self._layout.courses) // 2)
        words = random.integers(-(2**63), 2**63, (len(self._sessions), 4)).tolist()
        for session, own in zip(self._sessions, words, strict=True):
            for number, word in enumerate(own):
                session[f"word{number}"] = word
        counts[:], guide.stack[:, at.COPIES] = 0, 0
        record = np.zeros((at.RECORD_ROWS, len(ends)))
        given = (self._start, self._circuit.values, self._layout.lives_left(random, runs))
        options = self._ages, np.array([ends], np.float64), calm, self._to_outage
        while counts[at.RUNS] < runs and (done := int(counts[at.WORK])) < most:
            self._play(guide, *given, *options, record, int(min(_WORK_AT_A_TIME, most - done)))
            self._spend(int(counts[at.WORK]) - done)
        return record

    def twin(self, spend: Callable[[int], None]) -> "Brancher":
        """Return one that is tuned alike and shares no memory, to play on another thread."""
        other = Brancher(
            self._layout, copy.deepcopy(self._circuit), spend, to_outage=self._to_outage
        )
        other._guide.stack[:, at.GAIN] = self._guide.stack[:, at.GAIN]
        return other

    def tune(self, seed: Sequence[int], horizon: float, share: float = 1.0) -> None:
        """Let the copies made at each height take about ``share`` times the work of the run."""
        stack, counts = self._guide.stack, self.counts
        # The top of the stack keeps a gain of 0.
        gains, copies = stack[:-1, at.GAIN], stack[:-1, at.COPIES]
        gains[:] = 0.1 / max(self._circuit.values[-1, at.DANGER], 1e-200)
        for attempt in range(_ROUNDS):
            self.play([*seed, attempt], [horizon])
            of_copies = counts[at.WORK_OF_COPIES]
            cost = (of_copies + 5 + len(self._start) / at.BYTES_AN_EVENT) / (copies.sum() + 1)
            wanted = share * (counts[at.WORK] - of_copies) / cost
            steps = np.clip((wanted + 1) / (copies + 1), 1 / _STRIDE, _STRIDE)
            if attempt and steps[0] < 1.6 and steps.min() > 0.5:
                return
            gains *= steps
            # Higher up, few copies mean that there is little left to find.
            np.minimum(gains, 4 * gains[0], out=gains)
