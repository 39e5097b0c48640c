"""The options that say where a command's tasks run, and the executor that they ask for::

with open_executor(jobs, scheduler) as executor:
    result = simulate(model, executor=executor)
"""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from markovrel.cli.terminal import note
from markovrel.errors import LimitError, ModelError

# Seconds to wait for the scheduler to answer, and then for its first worker.
SCHEDULER_PATIENCE = 10.0
WORKER_PATIENCE = 30.0
# Windows waits on at most 63 handles at once, and the pool keeps two for itself.
MOST_JOBS_ON_WINDOWS = 61

_MUST_MATCH = ("Python", "Dask", "distributed", "markovrel")
_SAME_VERSIONS = "Install the same versions of Python, Dask and markovrel on every machine."

JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", min=1, max=1024, help="Use N processes on this machine."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address."),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same result.")
]
RunsOption = Annotated[int, typer.Option("--runs", metavar="N", help="How many runs to simulate.")]
ConfidenceOption = Annotated[
    str, typer.Option("--confidence", metavar="LEVEL", help="The confidence of the intervals.")
]


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Give the executor for ``--jobs`` or ``--scheduler``; None means this process."""
    if jobs is not None and scheduler is not None:
        raise ModelError("--jobs and --scheduler both say where to run. Keep one.")
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs is not None and jobs > 1:
        with _processes(jobs) as executor:
            yield executor
    else:
        yield None


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    if sys.platform == "win32" and jobs > MOST_JOBS_ON_WINDOWS:
        jobs = MOST_JOBS_ON_WINDOWS
        note(f"Using {jobs} processes, the most that Windows allows.")
    # Forking would copy the locks held by the progress bar's thread.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _start_worker)
    with _stopping_workers_on_sigterm():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Make this worker end at once and silently on Ctrl-C, or if its parent is killed."""
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if (parent := parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _stopping_workers_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an orderly exit, so that the pool's semaphores are given back."""
    from multiprocessing import active_children

    if threading.current_thread() is not threading.main_thread():
        yield  # Only the main thread may handle signals.
        return
    others = set(active_children())

    def stop(number: int, _: object) -> None:
        for worker in set(active_children()) - others:
            worker.terminate()
        sys.exit(128 + number)

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise ModelError(
            '--scheduler needs Dask. Install it with pip install "markovrel[cluster]"..'
        ) from None

    if not address.strip():
        raise ModelError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    # Dask logs a traceback for each lost connection; what matters arrives as an exception.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", VersionMismatchWarning)
        try:
            client = Client(address, timeout=SCHEDULER_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ModelError(
                f'--scheduler "{address}": cannot connect ({error}). '
                "Give the address that `dask scheduler` prints, in the form tcp://HOST:PORT."
            ) from None
        except Exception as error:
            # Dask's protocol changes between versions, and then fails in no particular way.
            raise ModelError(
                f'--scheduler "{address}": its answer was not understood '
                f"({type(error).__name__}: {error}). {_SAME_VERSIONS}"
            ) from None
    with client:
        # Once before the wait, since a scheduler of another version may not understand that.
        _check_versions(client.get_versions(packages=["markovrel"]))
        try:
            client.wait_for_workers(1, timeout=WORKER_PATIENCE)
        except TimeoutError:
            raise LimitError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        _check_versions(client.get_versions(packages=["markovrel"]))
        for warning in warned:  # Other libraries may differ, at the user's own risk.
            warnings.warn(warning.message, stacklevel=1)
        yield client.get_executor(pure=False)


def _check_versions(versions: dict[str, Any]) -> None:
    """Refuse a cluster that could not unpack the tasks, given Dask's report of its versions."""
    machines = {"the scheduler": versions["scheduler"]}
    machines |= {f"the worker at {name}": found for name, found in versions["workers"].items()}
    for machine, report in machines.items():
        for name in _MUST_MATCH:
            found, wanted = _version(report, name), _version(versions["client"], name)
            if found != wanted:
                has = f"has {name} {found}" if found else f"lacks {name}"
                raise ModelError(
                    f"{machine} {has}, but this command runs with {name} {wanted}. {_SAME_VERSIONS}"
                )


def _version(report: dict[str, Any], name: str) -> str | None:
    version: str | None = report["packages"].get(name.lower())
    # Patch releases of Python share their byte code.
    return ".".join(version.split(".")[:2]) if version and name == "Python" else version
