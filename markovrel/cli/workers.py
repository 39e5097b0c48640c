"""The options that say where a command's tasks run, and the executor that they ask for::

with open_executor(jobs, scheduler) as executor:
    result = simulate(model, executor=executor)
"""

import logging
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Annotated

import typer

from markovrel.errors import LimitError, ModelError

# Seconds to wait for the scheduler to answer, and then for its first worker.
SCHEDULER_PATIENCE = 10.0
WORKER_PATIENCE = 30.0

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

    # Forking would copy the locks held by the progress bar's thread. On Ctrl-C the workers die
    # at once and silently, and leave the message to this process.
    pool = ProcessPoolExecutor(
        jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. Run: pip install "markovrel[cluster]"') from None

    if not address.strip():
        raise ModelError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    # Dask logs a traceback for each lost connection; what matters arrives as an exception.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=SCHEDULER_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f'--scheduler "{address}": cannot connect ({error}). '
            "Give the address that `dask scheduler` prints, in the form tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_PATIENCE)
        except TimeoutError:
            raise LimitError(
                f"the scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        _check_versions(client.get_versions(packages=["markovrel"])["workers"])
        yield client.get_executor(pure=False)


def _check_versions(workers: dict[str, dict[str, dict[str, str | None]]]) -> None:
    from markovrel._version import __version__

    for name, versions in workers.items():
        found = versions["packages"].get("markovrel")
        if found != __version__:
            has = f"has markovrel {found}" if found else "lacks markovrel"
            raise ModelError(f"the worker at {name} {has}. Install version {__version__} there.")
