"""--jobs and --scheduler, on real processes and a real Dask cluster on the loopback interface."""

import json
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from unittest import mock

import pytest

from markovrel.cli import workers
from markovrel.cli.app import run
from tests.support import reference_models

OPTIONS = {
    "simulate": ["--runs", "24000", "--horizon", "0.5 y"],
    "sweep": ["--vary", "c1.failure_rate=lognormal(3)", "--measures", "mtbf,mttf"],
}
both_commands = pytest.mark.parametrize("command", OPTIONS, indirect=True)


@pytest.fixture
def command(tmp_path, request):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(reference_models.example_p()))
    name = getattr(request, "param", "simulate")
    return [name, str(path), *OPTIONS[name], "--seed", "7", "--json"]


@pytest.fixture
def expected(command, capsys):
    assert run(command) == 0
    return capsys.readouterr().out


@pytest.fixture
def cluster():
    """A scheduler with no workers yet; nothing of it listens beyond the loopback interface."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        protocol="tcp",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


@contextmanager
def worker_process(cluster, name, folder):
    options = f"--name {name} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
    options += " --dashboard-address 127.0.0.1:0"
    program = [sys.executable, "-m", "dask", "worker"]
    process = subprocess.Popen(
        [*program, cluster.scheduler_address, *options.split(), "--local-directory", str(folder)],
        stderr=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@both_commands
def test_local_processes_give_the_same_output(command, expected, capsys):
    assert run([*command, "--jobs", "2"]) == 0
    assert capsys.readouterr().out == expected


@both_commands
def test_a_cluster_gives_the_same_output_though_a_worker_is_killed(
    command, expected, cluster, tmp_path, capsys
):
    known = cluster.scheduler.workers
    with (
        worker_process(cluster, "doomed", tmp_path) as process,
        worker_process(cluster, "survivor", tmp_path),
        ThreadPoolExecutor(1) as killer,
    ):
        wait_until(lambda: len(known) == 2)
        (doomed,) = (worker for worker in known.values() if worker.name == "doomed")

        def kill_at_work():
            wait_until(lambda: doomed.processing)
            process.kill()

        killed = killer.submit(kill_at_work)
        status = run([*command, "--scheduler", cluster.scheduler_address])
        killed.result()
        events = [event for _, event in cluster.scheduler.get_events(doomed.address)]

    assert status == 0
    assert capsys.readouterr().out == expected
    (removal,) = (event for event in events if event.get("action") == "remove-worker")
    assert removal["processing-tasks"], "the worker had no task to lose"


def test_a_cluster_without_workers(command, cluster, monkeypatch, capsys):
    monkeypatch.setattr(workers, "WORKER_PATIENCE", 0.2)
    assert run([*command, "--scheduler", cluster.scheduler_address]) == 3
    assert "has no workers" in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer(command, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "SCHEDULER_PATIENCE", 0.2)
    with socket.socket() as closed:  # Holds a port of our own, on which nothing listens.
        closed.bind(("127.0.0.1", 0))
        assert run([*command, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"]) == 2
    assert "cannot connect" in capsys.readouterr().err


def test_options_that_cannot_work(command, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert run([*command, "--scheduler", "unused"]) == 2
    assert "markovrel[cluster]" in capsys.readouterr().err
    assert run([*command, "--scheduler", "unused", "--jobs", "2"]) == 2
    assert "Keep one" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(name, command):
    psutil = pytest.importorskip("psutil")
    arguments = [*command[:2], "--runs", "1000000", "--horizon", "100 y", "--jobs", "2"]
    parent = psutil.Popen([sys.executable, "-m", "markovrel", *arguments], stderr=subprocess.PIPE)
    children = []
    try:
        # Two workers that have begun their work, and the tracker of their semaphores.
        wait_until(lambda: sum(child.num_threads() > 1 for child in parent.children()) == 2)
        children = parent.children()
        parent.send_signal(getattr(signal, name))
        # The pipe closes only when every process that holds it has ended.
        errors = parent.communicate(timeout=60)[1]
    finally:
        for process in [parent, *children]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    if name == "SIGTERM":
        assert (parent.returncode, errors) == (143, b"")


@pytest.mark.parametrize(("platform", "started"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_processes_than_it_allows(platform, started, monkeypatch):
    monkeypatch.setattr(workers, "sys", mock.Mock(platform=platform))
    pool = mock.Mock()
    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", pool)
    with workers.open_executor(100, None):
        assert pool.call_args.args[0] == started


@pytest.mark.parametrize(
    ("machine", "package", "version", "message"),
    [
        ("worker", "python", "3.9.1.final.0", "the worker at there has Python 3.9, but"),
        ("worker", "dask", "2020.12.0", "the worker at there has Dask 2020.12.0, but"),
        ("worker", "markovrel", None, "the worker at there lacks markovrel"),
        ("scheduler", "distributed", "2020.12.0", "the scheduler has distributed 2020.12.0"),
    ],
)
def test_a_cluster_of_other_versions(
    machine, package, version, message, command, cluster, monkeypatch, capsys
):
    from distributed import Client

    true_versions = Client.get_versions

    def versions(client, **options):
        found = true_versions(client, **options)
        worker = {"packages": dict(found["client"]["packages"])}
        found["workers"] = {"there": worker}
        (worker if machine == "worker" else found[machine])["packages"][package] = version
        return found

    monkeypatch.setattr(Client, "get_versions", versions)
    assert run([*command, "--scheduler", cluster.scheduler_address]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
