"""The product form and the first-come bounds, against the brute force and published figures."""

import math
import os

import pytest

import markovrel as mr
from markovrel.measures.names import Measure
from markovrel.measures.requirements import judge, parse_requirement
from markovrel.measures.summary import summarise
from markovrel.routes.queues import first_come
from markovrel.routes.queues.long_run import queue_answers
from markovrel.states import truncation
from tests.support import reference_models as models
from tests.support.random_inputs.random_crews import crewed
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:40").split(":")))
pytestmark = pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")


def queue_answer(system):
    return [*queue_answers(system)][-1]


def both(description):
    truth = BruteForce(description)
    figures = {
        "up": truth.availability,
        "down": truth.unavailability,
        "frequency": truth.failure_frequency,
    }
    return queue_answer(mr.Model.from_dict(description)._resolved), figures


@pytest.mark.parametrize("seed", SEEDS)
def test_the_product_form_is_exact(seed):
    answer, truth = both(
        crewed(seed, "fifo", one_mttr=True) if seed % 2 else crewed(seed, "shared")
    )
    assert answer.gap == 0
    for name, value in truth.items():
        assert answer[name].lower == pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_on_a_first_come_queue_misses(seed, monkeypatch):
    if seed % 3 == 1:
        monkeypatch.setattr(first_come, "_MOST_WORK", 40)  # merges the classes
    if seed % 4 == 2:
        monkeypatch.setattr(first_come, "_MOST_WAITING", 1)  # cuts the queue short
    if seed % 5 == 3:
        monkeypatch.setattr(first_come, "_ROUNDS", 10 * (seed % 2))
        monkeypatch.setattr(first_come.FirstCome, "_upper", None)  # leaves the open queue
    answer, truth = both(crewed(seed, "fifo"))
    for name, value in truth.items():
        assert answer[name].lower * (1 - 1e-12) <= value <= answer[name].upper * (1 + 1e-12)


def test_a_light_queue_has_close_bounds_and_a_closer_estimate():
    answer, truth = both(models.pairs(4, crews=1, discipline="fifo"))
    assert 0 < answer["down"].gap < 0.01
    assert answer.best("down") == pytest.approx(truth["down"], rel=1e-3)


def solved(n, discipline, scale=1, crews=2):
    description = models.plant(n, discipline=discipline, scale=scale, crews=crews)
    return mr.solve(mr.Model.from_dict(description))


@pytest.mark.parametrize(
    ("n", "scale", "expected"),
    [(60, 1, 2.0859949112e-6), (200, 4, 2.1139013775e-4), (1000, 2.4, 9.9699247630e-3)],
)
def test_shared_crews_give_the_reference_values(n, scale, expected):
    found = solved(n, "shared", scale).evidence("unavailability")
    assert found.lower == found.upper == pytest.approx(expected, rel=1e-10, abs=0)
    assert found.guaranteed and "product form" in found.method


def test_a_first_come_plant_agrees_with_its_simulation():
    found = solved(200, "fifo", 4).evidence("unavailability")
    # Simulated: 2.269e-4, with a standard error of 0.3%. The open queue gives 2.27983e-4.
    assert found.value == pytest.approx(2.269e-4, rel=0.006)
    assert found.guaranteed and 2.26e-4 < found.lower < found.value < found.upper < 2.27983e-4


def test_the_open_queue_gives_its_reference_bound(monkeypatch):
    monkeypatch.setattr(first_come.FirstCome, "_upper", None)
    system = mr.Model.from_dict(models.plant(200, discipline="fifo", scale=4))._resolved
    assert queue_answer(system)["down"].upper == pytest.approx(2.27983e-4, rel=1e-5)


@pytest.mark.parametrize(("k", "rate"), [(590, 1e-4), (40, 1.2e-2), (599, 5e-3), (1, 1e-2)])
def test_alike_parts_match_the_birth_death_sum_at_any_load(k, rate):
    names = [f"c{i}" for i in range(600)]
    description = {
        "components": {name: {"failure_rate": rate, "mttr": 5} for name in names},
        "system": {"k_of_n": {"k": k, "of": names}},
        "repair": [{"crews": 3, "discipline": "shared"}],
    }
    logs = [0.0]
    for down in range(600):
        logs.append(logs[-1] + math.log((600 - down) * rate * 5 / min(down + 1, 3)))
    weights = [math.exp(each - max(logs)) for each in logs]
    answer = queue_answer(mr.Model.from_dict(description)._resolved)
    for name, part in (("up", weights[: 601 - k]), ("down", weights[601 - k :])):
        assert answer[name].gap == 0
        assert answer[name].lower == pytest.approx(sum(part) / sum(weights), rel=1e-9, abs=0)


def test_pools_in_separate_blocks_are_counted_one_by_one():
    description = models.plant(200, discipline="shared", scale=10)
    names = list(description["components"])
    description["repair"] = [
        {"crews": 1, "discipline": "shared", "serves": names[at : at + 50]}
        for at in range(0, 200, 50)
    ]
    found = mr.solve(mr.Model.from_dict(description)).evidence("availability")
    expected = 1.0
    for at in range(0, 200, 50):
        rates, mttrs = zip(
            *(description["components"][n].values() for n in names[at : at + 50]), strict=True
        )
        one = models.paired(rates, mttrs, crews=1, discipline="shared")
        expected *= mr.solve(mr.Model.from_dict(one)).availability
    assert found.lower == found.upper == pytest.approx(expected, rel=1e-12)


def test_crews_that_cannot_keep_up_are_named_with_their_load():
    def notes(scale):
        return summarise(solved(100, "shared", scale), measures=[Measure("availability")]).notes

    assert "The 2 crews for c0 and 99 more cannot keep up: their load is 15" in notes(100)[0]
    assert notes(10) == ()


def test_shared_crews_feel_only_the_means_of_their_laws():
    description = models.plant(60, discipline="shared")
    for part in description["components"].values():
        part["life"] = {"gamma": {"shape": 2.5, "scale": 0.4 / part.pop("failure_rate")}}
        part["repair_time"] = {"fixed": part.pop("mttr")}
    found = mr.solve(mr.Model.from_dict(description)).evidence("unavailability")
    assert found.guaranteed and found.value == pytest.approx(2.0859949112e-6, rel=1e-9, abs=0)


@pytest.mark.parametrize("discipline", ["shared", "fifo"])
def test_a_network_with_two_pools_matches_the_brute_force(discipline):
    description = models.bridge()
    for number, link in enumerate(description["components"].values()):
        link.update(availability=0.99 - 0.01 * number, mttr=1 + number)
    names = list(description["components"])
    description["repair"] = [
        {"crews": 1, "discipline": discipline, "serves": names[at::2]} for at in (0, 1)
    ]
    answer, truth = both(description)
    assert answer["down"].gap < (1e-15 if discipline == "shared" else 0.1)
    for name, value in truth.items():
        assert answer[name].lower * (1 - 1e-12) <= value <= answer[name].upper * (1 + 1e-12)


def test_a_requirement_is_judged_by_the_bounds_and_not_by_the_estimate():
    solution = solved(200, "fifo", 4)
    found = solution.evidence("unavailability")
    targets = found.lower * 0.999, (found.value + found.upper) / 2, found.upper * 1.001
    wanted = [parse_requirement(f"unavailability <= {target:.9g}") for target in targets]
    assert [judge(solution, each).outcome for each in wanted] == ["missed", "undecided", "met"]


def test_no_state_is_listed_for_a_large_queue_and_the_warning_asks_for_none(monkeypatch):
    monkeypatch.setattr(truncation.Truncation, "__init__", None)
    with pytest.warns(mr.AccuracyWarning, match="as close as its method gets") as caught:
        assert solved(200, "fifo").evidence("unavailability").states == 0
    assert "max_states" not in str(caught[0].message)


def test_a_sweep_over_the_crews_of_a_large_plant_is_exact():
    model = mr.Model.from_dict(models.plant(200, discipline="shared", scale=4))
    one, two = mr.sweep(model, {"crews": [1, 2]}, measures="unavailability")["unavailability"]
    assert one > two == pytest.approx(2.1139013775e-4, rel=1e-9)


def test_the_mttf_of_a_large_queue_is_not_taken_from_a_few_states():
    solution = solved(200, "fifo", 4)
    assert solution.mttf == pytest.approx(solution.mtbf, rel=0.03)
