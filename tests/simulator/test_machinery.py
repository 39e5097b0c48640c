"""The generator, the cache of machine code, and long work."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel.simulator.layout.whole import lay_out
from markovrel.simulator.loop import native
from markovrel.simulator.player import Player
from markovrel.simulator.records import FIRST_OUTAGE

SOURCE = """
from markovrel.simulator.loop.native import compiled

@compiled
def twice(number: int) -> int:
    return 2 * number

def entry(number: int) -> int:
    return twice(number) + 1
"""


def test_exponential_draws_are_right_far_into_both_tails():
    layout = lay_out(mr.Model(mr.Component("a", mttf=1))._resolved)
    player = Player(layout, np.random.default_rng(0), runs=2_000_000, horizon=99)
    lives = player.finish()[FIRST_OUTAGE]
    edges = np.array([0, 1e-5, 1e-4, 1e-3, *np.arange(0.01, 5, 0.01), 6, 7, 7.7, 8.5, 10, np.inf])
    expected = -np.diff(np.exp(-edges)) * len(lives)
    assert stats.chisquare(np.histogram(lives, edges)[0], expected).pvalue > 1e-3
    assert abs(np.corrcoef(lives[1:], lives[:-1])[0, 1]) < 3e-3


def test_machine_code_is_kept_and_does_without_its_cache(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def start_afresh(*, from_file=True):
        monkeypatch.setattr(native, "_functions", [])
        caplog.clear()
        names = {"__name__": __name__}
        exec(
            compile(SOURCE, str(tmp_path / ("loop.py" if from_file else "gone.py")), "exec"), names
        )
        assert native.machine_code(names["entry"])(20) == 41
        return caplog.text

    (tmp_path / "loop.py").write_text(SOURCE)
    assert "Later runs start at once" in start_afresh()
    assert start_afresh() == ""
    for kept in tmp_path.glob("__pycache__/*.nb?"):
        kept.write_bytes(b"damaged")
    assert "NUMBA_CACHE_DIR" in start_afresh()
    # Numba finds no folder for this one, as when none can be written.
    assert "NUMBA_CACHE_DIR" in start_afresh(from_file=False)


def test_numba_is_loaded_only_to_simulate():
    script = (
        "import sys, markovrel as mr; mr.simulate;"
        "mr.solve(mr.Model(mr.Component('a', mttf=9, mttr=1))).availability;"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_hours_of_work_are_announced_before_they_begin(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("markovrel.analysis.simulate.runs.run_tasks", interrupt)
    busy = mr.Model(mr.Component("a", mttf="1 min", mttr="1 s"))
    with pytest.warns(UserWarning, match="hours of processor"), pytest.raises(KeyboardInterrupt):
        mr.simulate(busy, runs=10_000_000)
