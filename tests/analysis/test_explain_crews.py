"""`explain` by counting the failed parts, against the whole chain and against differences."""

import copy
import math

import pytest

import markovrel as mr
from markovrel.analysis.sensitivity import nests
from markovrel.routes.queues.long_run import queue_answers
from tests.support import reference_models as models
from tests.support.random_inputs.random_crews import crewed

pytestmark = pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")
MEASURES = ["unavailability", "birnbaum", "criticality", "risk_achievement_worth", "failure_share"]


def by_chain_and_by_counting(description, monkeypatch, **options):
    model = mr.Model.from_dict(description)
    monkeypatch.setattr(nests, "is_better_counted", lambda *_: False)
    truth = mr.explain(model, **options)
    monkeypatch.setattr(nests, "is_better_counted", lambda *_: True)
    return truth, mr.explain(model, max_states=500)


@pytest.mark.parametrize("seed", range(24))
def test_the_product_form_explains_as_the_whole_chain_does(seed, monkeypatch):
    one_mttr = seed % 3 == 2
    description = crewed(seed, "fifo" if one_mttr else "shared", one_mttr=one_mttr)
    truth, found = by_chain_and_by_counting(description, monkeypatch)
    assert found.basis["importance"].exact and not found.basis["importance"].states
    for name, row in truth.components.items():
        mine = found.components[name]
        for measure in MEASURES:
            expected = getattr(row, measure)
            if expected is not None:
                assert getattr(mine, measure) == pytest.approx(expected, rel=1e-7, abs=1e-13)
        reach = mine.fussell_vesely_error + row.fussell_vesely_error + 1e-9
        assert abs(mine.fussell_vesely - row.fussell_vesely) <= reach
    cuts = [{c.components: c.probability for c in each.cut_sets} for each in (found, truth)]
    assert cuts[0] == pytest.approx(cuts[1], rel=1e-9, abs=0)
    for key, row in truth.rates.items():
        if one_mttr and key[1] == "repair_rate":
            assert "is an estimate" in found.notes[-1]
        else:
            assert found.rates[key].unavailability == pytest.approx(row.unavailability, abs=1e-7)
            assert found.rates[key].mtbf == pytest.approx(row.mtbf, abs=1e-7)
    totals = [sum(row.unavailability for row in each.rates.values()) for each in (found, truth)]
    assert totals[0] == pytest.approx(totals[1], abs=1e-7)


@pytest.mark.parametrize("mttrs", [[2, 9, 4], [5]])
def test_a_first_come_queue_is_explained_closely(mttrs, monkeypatch):
    rates = [1e-5 * (3 + i) for i in range(14)]
    description = models.paired(rates, (mttrs * 14)[:14], crews=1, discipline="fifo")
    truth, found = by_chain_and_by_counting(description, monkeypatch, max_states=10_000)
    basis, true = found.basis["importance"], truth.basis["importance"]
    assert basis.exact == (len(mttrs) == 1) and true.states and not basis.states
    assert abs(true.value / basis.value - 1) <= basis.gap + true.gap
    for name, row in truth.components.items():
        assert found.components[name].criticality == pytest.approx(row.criticality, rel=0.01)
    for key, row in truth.rates.items():
        assert found.rates[key].unavailability == pytest.approx(row.unavailability, rel=0.03)


def estimate(description, name, key, factor):
    changed = copy.deepcopy(description)
    changed["components"][name][key] *= factor
    return next(queue_answers(mr.Model.from_dict(changed)._resolved)).best("down")


@pytest.mark.parametrize(("discipline", "reach"), [("shared", 1e-5), ("fifo", 0.01)])
def test_the_elasticities_of_a_plant_are_the_slopes_of_its_solution(discipline, reach):
    description = models.plant(120, discipline=discipline, scale=15)
    rates = mr.explain(mr.Model.from_dict(description), max_states=500).rates
    for key, role, step in (("failure_rate", "failure_rate", 1e-4), ("mttr", "repair_rate", -1e-4)):
        more, less = (estimate(description, "c111", key, math.exp(x)) for x in (step, -step))
        expected = math.log(more / less) / 2e-4
        assert rates["c111", role].unavailability == pytest.approx(expected, rel=reach)
