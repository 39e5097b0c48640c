"""Any executor gives the result of running here, and fails with a clear error."""

import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import markovrel as mr
from markovrel.analysis import executors
from markovrel.analysis.executors import batches, run_tasks
from markovrel.progress import watching_progress


def test_batches_cover_the_runs():
    assert batches(25, 10) == [(0, 10), (1, 10), (2, 5)]
    assert batches(10, 10) == [(0, 10)]


def test_results_keep_the_order_of_the_tasks(monkeypatch):
    def slow_first(task):
        time.sleep(0.05 * (task == 0))
        return -task

    monkeypatch.setattr(executors, "_MOST_PENDING", 3)
    heard = []
    with ThreadPoolExecutor(2) as pool, watching_progress(lambda *news: heard.append(news)):
        found = run_tasks(slow_first, range(10), executor=pool, label="work")
    assert found == [-task for task in range(10)]
    assert heard[-1] == ("work", 10, 10)


def test_an_error_is_raised_and_withdraws_the_other_tasks():
    started = []

    def fail_first(task):
        started.append(task)
        if task == 0:
            raise mr.ModelError("bad point")
        time.sleep(0.05)

    with ThreadPoolExecutor(1) as pool, pytest.raises(mr.ModelError, match="bad point"):
        run_tasks(fail_first, range(500), executor=pool, label="work")
    assert len(started) < 500


def test_a_dead_process_is_a_limit_and_not_a_hang():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(mr.LimitError, match="workers stopped"),
    ):
        run_tasks(os._exit, [1], executor=pool, label="work")
