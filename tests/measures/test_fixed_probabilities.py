"""Fixed probabilities in time, trees that are not coherent, and systems with one life."""

import math
import re

import pytest

import markovrel as mr
from markovrel.system import methods
from tests.support.cli import run
from tests.support.truth.brute_force import BruteForce
from tests.system.test_features import MODELS

START = mr.Component("start", unavailability=0.1)
RUN = mr.Component("run", failure_rate=1e-3)
PUMP = mr.Component("pump", failure_rate=0.02, repair_rate=0.5)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_fails_to_start_or_to_run():
    solution = mr.solve(mr.Model(mr.series(START, RUN)))
    assert solution.reliability_at([0, 100]) == close([0.9, 0.9 * math.exp(-0.1)])
    assert solution.mean_availability(100) == close(-9 * math.expm1(-0.1))
    assert (solution.mttf, solution.life(0.45)) == close((900, 1000 * math.log(2)))
    assert solution.life(0.95) == 0
    assert mr.solve(mr.Model(mr.parallel(START, RUN))).mttf == math.inf


def test_a_fixed_probability_beside_unrepaired_spares():
    units = mr.Component("unit", failure_rate=1e-3, count=2)
    solution = mr.solve(mr.Model(mr.series(START, mr.standby(units))))
    assert solution.reliability_at(500) == close(0.9 * 1.5 * math.exp(-0.5))
    assert solution.mttf == close(1800)


def test_with_repair_only_availability_is_defined():
    solution = mr.solve(mr.Model(mr.parallel(START, PUMP)))
    assert solution.unavailability_at(2) == close(-0.1 * 0.02 / 0.52 * math.expm1(-1.04))
    for measure, at in (("reliability", 2), ("mttf", None), ("mtbf", None), ("life", 0.5)):
        with pytest.raises(mr.UndefinedError, match='"start" has a fixed probability'):
            solution.evidence(measure, at=at)


def test_fixed_probabilities_with_stop_when_down():
    def model(system, **more):
        unit = {"failure_rate": 0.02, "repair_rate": 0.5}
        components = {"a": unit, "b": unit, **more}
        return {"components": components, "system": system, "stop_when_down": True}

    fixed = {"f": {"unavailability": 0.1}, "g": {"unavailability": 0.25}}
    whole = model({"series": ["g", "a", {"parallel": ["f", "b"]}]}, **fixed)
    solution = mr.solve(mr.Model.from_dict(whole))
    lost, kept = BruteForce(model({"series": ["a", "b"]})), BruteForce(model("a"))
    assert solution.availability == close(
        0.75 * (1 - 0.1 * lost.unavailability - 0.9 * kept.unavailability)
    )
    assert solution.mean_availability(3) == close(
        0.75 * (1 - 0.1 * lost.mean_unavailability(3) - 0.9 * kept.mean_unavailability(3))
    )


def test_a_tree_that_is_not_coherent_gives_availability_alone():
    tested = mr.Component("tested", failure_rate=1e-3, mttr=1, proof_test=100)
    for other, down in ((RUN, -math.expm1(-0.05)), (tested, -math.expm1(-0.05))):
        solution = mr.solve(mr.Model(mr.xor(mr.not_(PUMP), other)))
        pump = -0.02 / 0.52 * math.expm1(-26)
        assert solution.unavailability_at(50) == close(pump * down + (1 - pump) * (1 - down))
        for measure, at in (("reliability", 2), ("mttf", None), ("mtbf", None), ("life", 0.5)):
            with pytest.raises(mr.UndefinedError, match="needs a coherent tree"):
                solution.evidence(measure, at=at)


def test_negation_ties_nothing():
    with pytest.raises(mr.ModelError, match="not or xor in it"):
        mr.Model(mr.parallel(mr.not_(PUMP), RUN, load_sharing=1))
    other = mr.Component("other", mttf=10, mttr=1)
    with pytest.raises(mr.UndefinedError, match=r"combines not or xor, repair. Use simulate"):
        mr.solve(mr.Model(mr.xor(PUMP, other), repair=[mr.Crews(1)])).evidence("availability")


@pytest.mark.parametrize("feature", MODELS)
def test_a_refusal_advises_only_what_serves(feature):
    subject = mr.Model.from_dict(MODELS[feature])._resolved
    by_title = {method.title: method for method in methods.ENTRY_POINTS}
    for method in methods.ENTRY_POINTS:
        if not method.serves(subject):
            with pytest.raises(mr.UndefinedError) as refusal:
                method.require(subject)
            advice = str(refusal.value).partition("cover.")[2]
            for option in re.split(r" Use | or ", advice)[1:]:
                named = [by_title[title] for title in by_title if option.startswith(title)]
                assert named and all(each.serves(subject) for each in named), option


def test_a_limit_advises_simulate_only_where_it_serves(monkeypatch):
    from markovrel.logic.layers import too_large

    def refuse(*_, **__):
        raise too_large(10)

    monkeypatch.setattr("markovrel.routes.diagram.compile_structure", refuse)
    monkeypatch.setattr("markovrel.routes.chains.availability.ChainAvailability", refuse)
    monkeypatch.setattr("markovrel.routes.choice._LAST_ROUTES", ())
    for block in (mr.parallel(START, RUN), mr.xor(PUMP, RUN), mr.parallel(PUMP, RUN)):
        model = mr.Model(block)
        with pytest.raises(mr.LimitError) as limit:
            mr.solve(model).evidence("availability")
        if "simulat" in str(limit.value):
            assert mr.simulate(model, horizon=10, runs=10).availability.value > 0.5
        else:
            with pytest.raises(mr.UndefinedError):
                mr.simulate(model, horizon=10, runs=10)


def test_a_model_with_nothing_repaired_leads_with_its_life(tmp_path):
    mr.save(mr.Model(mr.series(START, RUN)), path := tmp_path / "m.yaml")
    table = run("solve", path).out
    assert table.index("0.814354") < table.index("MTTF") < table.index("Nothing is repaired")
    assert "Availability" not in table
    assert "Availability" in run("solve", path, "--measures", "availability").out
    found = run("solve", path, "--json").json
    assert found["measures"]["availability"]["value"] == 0
    assert "curves" not in found
    run("report", path, "-o", page := tmp_path / "m.html")
    assert "Reliability at 100 h" in page.read_text("utf-8").partition("Diagram</h2>")[0]
