"""Plays one batch of runs to the end, and records what each saw."""

import math
from itertools import count

import numpy as np

from markovrel.analysis.executors import Batch, random_stream
from markovrel.analysis.simulate.system import SystemRuns, waiting_times
from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import LimitError
from markovrel.system import Net, System, WrittenChain

MOST_STEPS = 2_000_000
_STEPS_BETWEEN_CHECKS = 5000
_RUNS_IN_A_BATCH = 2000
_CELLS_IN_A_BATCH = 20_000_000

# The rows of a batch's record. The first outage is timed from the end of the warm-up.
DOWNTIME, FAILURES, FIRST_OUTAGE, DOWN_AT_END = range(4)


def batch_size(subject: System | WrittenChain) -> int:
    """Return how many runs to take at once, for speed and within a few hundred megabytes."""
    if isinstance(subject, WrittenChain):
        return _RUNS_IN_A_BATCH
    blocks = subject.structure.blocks
    cells = len(subject.parts) + len(blocks)
    cells += sum(10 * len(block.links) for block in blocks if isinstance(block, Net))
    return max(1, min(_RUNS_IN_A_BATCH, _CELLS_IN_A_BATCH // cells))


def play(
    subject: System | WrittenChain, warm_up: float, horizon: float, seed: int, batch: Batch
) -> Floats:
    """Return the record of a batch: one column for each run, watched after its warm-up."""
    index, size = batch
    random, end = random_stream(seed, index), warm_up + horizon
    process = (
        SystemRuns(subject, size, random)
        if isinstance(subject, System)
        else _ChainRuns(subject, size, random)
    )
    record = np.zeros((4, size))
    record[FIRST_OUTAGE] = math.inf
    runs, now = np.arange(size), np.zeros(size)
    down = process.is_down(runs)
    for step in count(1):
        then = process.advance(runs, now, end)
        out = np.flatnonzero(down & (then > warm_up))
        since = np.maximum(now[out], warm_up)
        record[DOWNTIME, runs[out]] += np.minimum(then[out], end) - since
        record[FIRST_OUTAGE, runs[out]] = np.minimum(
            record[FIRST_OUTAGE, runs[out]], since - warm_up
        )
        was_down, down = down, process.is_down(runs)
        record[FAILURES, runs[down & ~was_down & (then > warm_up)]] += 1
        going = then < end
        record[DOWN_AT_END, runs[down & ~going]] = 1
        runs, now, down = runs[going], then[going], down[going]
        if not runs.size:
            break
        if step % _STEPS_BETWEEN_CHECKS == 0 and now.mean() * MOST_STEPS < end * step:
            raise LimitError(
                f"each run of {end:g} h would take more than {MOST_STEPS:,} events. "
                "Shorten the horizon, or use `solve`, which fast rates do not slow down so much."
            )
    np.minimum(record[DOWNTIME], horizon, out=record[DOWNTIME])
    return record


class _ChainRuns:
    """The state of a hand-written chain in each run."""

    def __init__(self, chain: WrittenChain, runs: int, random: np.random.Generator) -> None:
        self._random, self._state = random, np.zeros(runs, dtype=np.intp)
        states = np.arange(len(chain.states))
        self._down = np.isin(states, list(chain.down))
        moves = np.array(sorted(chain.transitions)).reshape(-1, 3)
        moves = moves[(moves[:, 0] != moves[:, 1]) & (moves[:, 2] > 0)]
        sources, self._targets = moves[:, :2].T.astype(np.intp)
        self._leaving = np.bincount(sources, moves[:, 2], len(states)).astype(float)
        # Each state's moves divide one unit of this axis among them by their chances.
        self._axis = np.append(0.0, np.cumsum(moves[:, 2] / self._leaving[sources]))
        self._first = np.searchsorted(sources, states)
        self._last = np.searchsorted(sources, states, "right") - 1

    def is_down(self, runs: Ints) -> Bools:
        return self._down[self._state[runs]]

    def advance(self, runs: Ints, now: Floats, end: float) -> Floats:
        then = now + waiting_times(self._random, self._leaving[self._state[runs]])
        runs = runs[then < end]
        states = self._state[runs]
        points = self._axis[self._first[states]] + self._random.random(len(runs))
        moves = np.searchsorted(self._axis, points, "right") - 1
        self._state[runs] = self._targets[np.minimum(moves, self._last[states])]
        return then
