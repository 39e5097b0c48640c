"""Spreads work over any ``concurrent.futures`` executor, without changing its result.

The caller cuts the work into tasks by its size alone, never by the number of workers, and gives
each task the random stream of its own index. Results come back in the order of the tasks, so a
task that is run elsewhere, late or twice leaves no trace in the answer.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from typing import TypeVar

import numpy as np

from markovrel.errors import LimitError, ModelError
from markovrel.options import whole_number
from markovrel.progress import report_progress, watching_progress

Task = TypeVar("Task")
Result = TypeVar("Result")
#: The index of a batch's random stream, and its number of runs.
Batch = tuple[int, int]

MOST_RUNS = 10_000_000
# Enough to keep a large cluster busy, yet few enough to withdraw quickly after an error.
_MOST_PENDING = 1024


def run_count(runs: object) -> int:
    """Return a checked number of runs, whose results will all be held in memory."""
    count = whole_number(runs, "runs", least=2)
    if count > MOST_RUNS:
        raise LimitError(f"{count:,} runs are too many to hold. Take at most {MOST_RUNS:,}.")
    return count


def batches(runs: int, size: int) -> list[Batch]:
    """Cut ``runs`` into batches of at most ``size``."""
    return list(enumerate(min(size, runs - start) for start in range(0, runs, size)))


def random_stream(seed: int, index: int) -> np.random.Generator:
    """Return the random numbers of task ``index``, independent of those of every other task."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    executor: Executor | None = None,
    label: str,
) -> list[Result]:
    """Return ``function(task)`` for each task, in order, reporting progress under ``label``.

    Without an executor the tasks run here. For processes or a cluster, ``function`` and the tasks
    must pickle: use a module's function, or a ``functools.partial`` of one. The executor is left
    open. The first error is raised, and the tasks not yet started are withdrawn.
    """
    if executor is None:
        return _run_here(function, tasks, label)
    if not isinstance(executor, Executor):
        raise ModelError(
            f"executor is a {type(executor).__name__}, not a concurrent.futures.Executor. "
            "Pass ProcessPoolExecutor(), or client.get_executor() for Dask."
        )
    try:
        return _run_on(executor, function, tasks, label)
    except Exception as error:
        # Dask's exception is known by name, since Dask need not be installed.
        lost = type(error).__name__ in ("KilledWorker", "FutureCancelledError")
        if lost or isinstance(error, BrokenExecutor | CancelledError):
            raise LimitError(
                f"{label}: the workers stopped before they had finished ({type(error).__name__}). "
                "Check that they can start and have enough memory, or use fewer."
            ) from error
        raise


def _run_here(
    function: Callable[[Task], Result], tasks: Sequence[Task], label: str
) -> list[Result]:
    results = []
    for done, task in enumerate(tasks):
        report_progress(label, done, len(tasks))
        # A task's own progress would make the bar flicker between the two.
        with watching_progress(lambda *_: None):
            results.append(function(task))
    report_progress(label, len(tasks), len(tasks))
    return results


def _run_on(
    executor: Executor, function: Callable[[Task], Result], tasks: Sequence[Task], label: str
) -> list[Result]:
    results: dict[int, Result] = {}
    pending: dict[Future[Result], int] = {}
    try:
        while len(results) < len(tasks):
            submitted = len(results) + len(pending)
            for index in range(submitted, min(len(tasks), len(results) + _MOST_PENDING)):
                pending[executor.submit(function, tasks[index])] = index
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                results[pending.pop(future)] = future.result()
            report_progress(label, len(results), len(tasks))
    finally:
        for future in pending:
            future.cancel()
    return [results[index] for index in range(len(tasks))]
