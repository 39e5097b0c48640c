"""Cuts a simulation into batches, after a short trial that shows how much work a run is."""

import time
from concurrent.futures import Executor
from functools import partial

import numpy as np

from markovrel.analysis.executors import MOST_RUNS, Batch, batches, random_stream, run_tasks
from markovrel.arrays import Floats
from markovrel.errors import warn_caller
from markovrel.simulator.layout.whole import Layout, lay_out
from markovrel.simulator.player import Player
from markovrel.system import System, WrittenChain

_RUNS_IN_A_BATCH = 2000
_EVENTS_IN_A_BATCH = 10_000_000
_TRIAL_RUNS, _TRIAL_EVENTS = 20, 50_000
_MUCH, _LONG_TRIAL = 5e9, 11_000_000
_MANY_HOURS = 0.5


def play_all(
    subject: System | WrittenChain,
    *,
    warm_up: float,
    horizon: float,
    runs: int,
    seed: int,
    executor: Executor | None,
) -> Floats:
    """Return the record of the runs: a column for each, with the rows of `simulator.records`."""
    layout = lay_out(subject)
    events = _events_in_a_run(layout, warm_up, horizon, runs, seed)
    size = int(min(max(_EVENTS_IN_A_BATCH / events, 1), _RUNS_IN_A_BATCH))
    task = partial(_play, layout, warm_up, horizon, seed)
    return np.hstack(run_tasks(task, batches(runs, size), executor=executor, label="simulating"))


def _play(layout: Layout, warm_up: float, horizon: float, seed: int, batch: Batch) -> Floats:
    index, size = batch
    random = random_stream(seed, index)
    return Player(layout, random, runs=size, horizon=horizon, warm_up=warm_up).finish()


def _events_in_a_run(layout: Layout, warm_up: float, horizon: float, runs: int, seed: int) -> float:
    """Count them in a trial, and warn of long work. The count depends on the seed alone."""
    random = random_stream(seed, MOST_RUNS)
    trial = Player(layout, random, runs=_TRIAL_RUNS, horizon=horizon, warm_up=warm_up)
    began = time.thread_time()
    going = trial.play_on(_TRIAL_EVENTS)
    # A short trial may have seen only a busy start, so a forecast of much work is checked.
    while going and trial.events < _LONG_TRIAL and trial.events * runs > _MUCH * trial.runs_done:
        going = trial.play_on()
    hours = (time.thread_time() - began) * runs / max(trial.runs_done, 1e-300) / 3600
    if hours > _MANY_HOURS:
        warn_caller(
            f"{runs:,} runs will take about {hours:,.1f} hours of processor time. Take fewer runs "
            "or a shorter horizon, or spread them over more workers."
        )
    return trial.events / max(trial.runs_done, 1e-300)
