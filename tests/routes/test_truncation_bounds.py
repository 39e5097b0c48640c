"""Bounds from truncated state graphs, forced onto small models and checked by brute force."""

from functools import cache

import pytest

import markovrel as mr
from markovrel.routes.chains.reliability import ChainReliability
from markovrel.routes.series import SeriesReliability
from markovrel.states import truncation
from tests.support.truth.brute_force import BruteForce


@pytest.fixture(autouse=True)
def truncate_small_graphs(monkeypatch):
    monkeypatch.setattr(truncation, "ALWAYS_WHOLE", 1)
    monkeypatch.setattr(SeriesReliability, "_small_chain", None)


@pytest.fixture
def results_of(monkeypatch):
    """Give a list that collects what a method returns."""

    def watch(owner, name):
        results, method = [], getattr(owner, name)

        def watched(*arguments):
            results.append(method(*arguments))
            return results[-1]

        monkeypatch.setattr(owner, name, watched)
        return results

    return watch


def assert_brackets(evidence, truth, rtol):
    assert evidence.guaranteed
    # The brute force has rounding of its own.
    assert evidence.lower * (1 - 1e-11) <= truth <= evidence.upper * (1 + 1e-11)
    assert evidence.upper - evidence.lower <= rtol * truth


def stages(discipline, sizes=(4, 3)):
    """Parallel groups in series, each with its own crew and no two components alike."""
    groups = [[f"{name}{i}" for i in range(size)] for name, size in zip("ab", sizes, strict=False)]
    members = [member for group in groups for member in group]
    return {
        "components": {
            member: {"mttf": 4000 + 700 * i, "mttr": 2 + i} for i, member in enumerate(members)
        },
        "system": {"series": [{"parallel": group} for group in groups]},
        "repair": [{"crews": 1, "serves": group, "discipline": discipline} for group in groups],
    }


def stage(description, name):
    place = "ab".index(name)
    return {
        "components": {key: c for key, c in description["components"].items() if name in key},
        "system": description["system"]["series"][place],
        "repair": [description["repair"][place]],
    }


@cache
def brute_force(discipline):
    return BruteForce(stages(discipline))


def with_an_unrepaired_member():
    description = stages("fifo", [5])
    del description["components"]["a4"]["mttr"]
    description["repair"][0]["serves"] = ["a0", "a1", "a2", "a3"]
    return description


@pytest.mark.parametrize("measure", ["unavailability", "mttf"])
def test_the_whole_graph_is_taken_when_an_unrepaired_part_leaves_no_bound(measure, results_of):
    description, taken = with_an_unrepaired_member(), results_of(truncation.Truncation, "take_all")
    description["stop_when_down"] = True
    found = mr.solve(mr.Model.from_dict(description)).evidence(measure)
    assert taken == [True]
    assert_brackets(found, getattr(BruteForce(description), measure), 1e-9)


def test_a_whole_graph_that_does_not_fit_gives_no_figure(results_of):
    taken = results_of(truncation.Truncation, "take_all")
    solution = mr.solve(mr.Model.from_dict(with_an_unrepaired_member()), max_states=100)
    with pytest.raises(mr.LimitError, match="never repaired"):
        solution.evidence("mttf")
    assert taken == [False]


def test_a_product_of_truncated_reliabilities_is_tightened(results_of):
    description = stages("fifo")
    improved = results_of(SeriesReliability, "improve")
    found = mr.solve(mr.Model.from_dict(description), rtol=1e-6).evidence("unreliability", at=1e4)
    assert any(improved)
    assert_brackets(found, brute_force("fifo").unreliability_at(1e4), 1e-6)


@pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")
@pytest.mark.parametrize(
    ("discipline", "max_states", "width"),
    [("fifo", 1000, 1e-6), ("fifo", 30, 3), ("priority", 12, 7)],
)
def test_the_tail_of_a_truncated_product_is_bounded(discipline, max_states, width, results_of):
    description = stages(discipline)
    rests = results_of(ChainReliability, "longest_rest")
    found = mr.solve(mr.Model.from_dict(description), max_states=max_states).evidence("mttf")
    lives = [BruteForce(stage(description, name)).mttf for name in "ab"]
    assert rests[0] >= lives[0] and rests[1] >= lives[1]
    assert_brackets(found, brute_force(discipline).mttf, width)
