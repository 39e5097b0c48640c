"""Unknown means refused: every feature against every entry point and route.

Each pair either equals the brute force, or refuses with the feature's name, as its declaration in
`markovrel.system.methods` says. A new feature needs a model in `MODELS`.
"""

import dataclasses
import math
import warnings
from functools import cache
from pathlib import Path

import pytest

import markovrel as mr
from markovrel import plans, safety
from markovrel.field import LifeData
from markovrel.plans.components.response import Response
from markovrel.routes import choice
from markovrel.routes.rare_events import experiments
from markovrel.system import Gate, Part, Rule, System, methods
from scripts import methods_table
from tests.support.simulated import assert_estimates, simulated
from tests.support.truth.brute_force import BruteForce
from tests.support.truth.proof_tested import ProofTested

UNIT = {"failure_rate": 0.02, "repair_rate": 0.5}
ERLANG = {"life": {"gamma": {"shape": 2, "mean": 10}}, "repair_rate": 0.5}
LAWS = ("a law of time", "age")
TIME = 6.0


def pair(block=None, *, unit=UNIT, other=None, **sections):
    """Two units and a third component in series with them. The parameter only has to exist."""
    other = other or {"failure_rate": 0.001, "repair_rate": 0.25}
    return {
        "parameters": {"unused": 1},
        "components": {"unit": unit | {"count": 2}, "other": other},
        "system": {"series": [block or {"parallel": ["unit"]}, "other"]},
        **sections,
    }


MODELS = {
    "network": pair(
        {
            "network": {
                "links": [["s", "t", "unit.1"], ["s", "t", "unit.2"]],
                "terminals": ["s", "t"],
            }
        }
    ),
    "chain": {
        "parameters": {"unused": 1},
        "chain": {
            "initial": "new",
            "down": ["failed"],
            "transitions": [["new", "worn", 0.04], ["worn", "failed", 0.1], ["failed", "new", 0.5]],
        },
    },
    "fixed probability": pair(other={"unavailability": 0.004}),
    "fixed probability in a dependence": pair(
        unit={"failure_rate": 0.02}, other={"unavailability": 0.004}
    )
    | {"system": {"in_order": ["other", "unit.1", "unit.2"]}},
    "not or xor": pair({"xor": ["unit"]}),
    "proof_test": pair(unit=UNIT | {"proof_test": 3.0}),
    "repair": pair(repair=[{"crews": 1}]),
    "standby": pair({"standby": {"of": ["unit"], "dormancy": 0.3, "start_failure": 0.1}}),
    "common_cause": pair(common_cause=[{"of": ["unit"], "beta": 0.2}]),
    "load_sharing": pair({"parallel": {"of": ["unit"], "load_sharing": 1.5}}),
    "states": pair(
        unit={
            "states": {"good": 1, "worn": 0.6, "failed": 0},
            "transitions": [["good", "worn", 0.03], ["worn", "failed", 0.1]],
            "repairs": [["worn", "good", 0.2], ["failed", "good", 0.5]],
        }
    ),
    "modes": pair(unit={"modes": {"seal": UNIT, "bearing": {"mttf": 200, "mttr": 9}}}),
    "delay": pair(unit=UNIT | {"delay": 1.5}),
    "coverage": pair({"parallel": {"of": ["unit"], "coverage": 0.9, "switch_time": 0.1}}),
    "standby of blocks": pair(
        {"standby": {"of": [{"series": [f"unit.{n}"]} for n in (1, 2)], "dormancy": 0.3}}
    ),
    "dormancy of a component": pair({"standby": {"of": ["unit"]}}, unit=UNIT | {"dormancy": 0.4}),
    "shared spare": pair()
    | {"system": {"series": [{"standby": {"of": [f"unit.{n}", "other"]}} for n in (1, 2)]}},
    "in_order": pair({"in_order": ["unit"]}),
    "stresses": pair(effects=[{"when_down": "unit.1", "stresses": ["unit.2"], "factor": 4}]),
    "fails": pair(effects=[{"when_down": "unit.1", "fails": ["unit.2"], "probability": 0.2}]),
    "stocks": pair(stocks={"shelf": {"serves": ["unit"], "size": 1, "lead_time": 10}}),
    "common_cause rate": pair(common_cause=[{"of": ["unit"], "rate": 0.003}]),
    "alpha or mgl": pair(common_cause=[{"of": ["unit"], "alpha": [0.9, 0.1]}]),
    "stop_when_down": pair(stop_when_down=True),
    "a law of time": pair(unit=ERLANG, repair=[{"crews": 1}]),
    "age": pair(unit=ERLANG | {"age": 5}, repair=[{"crews": 1}]),
    "preventive": pair(unit=UNIT | {"preventive": {"at_age": TIME + 1, "takes": 1}}),
    "a repair time of 0": pair(other={"failure_rate": 0.001, "mttr": 0}),
    "demand": pair(unit=UNIT | {"capacity": 60}, demand=100),
    "demand profile": pair(unit=UNIT | {"capacity": 60}, demand=[50, 100, 70]),
    "demand on unlike standby members": pair(
        unit=UNIT | {"capacity": 60},
        other=UNIT | {"capacity": 30},
        demand=100,
    )
    | {"system": {"standby": {"of": ["unit", "other"], "need": 2}}},
}
BEFORE_THE_ROUTES = {"chain", "fixed probability in a dependence"}
UPKEEP = ("preventive", "a repair time of 0")


@dataclasses.dataclass
class Truth:
    unavailability: float
    mttf: float | None = None
    mean_unavailability: float | None = None


def _mean_chance_of_two(x):
    """Return the mean of (1 - exp(-t)) ** 2 up to ``x``."""
    return 1 + (2 * math.expm1(-x) - math.expm1(-2 * x) / 2) / x


@cache
def truth_of(feature):
    description = MODELS[feature]
    if feature == "fixed probability":
        return Truth(
            BruteForce(pair(other={"failure_rate": 0.004, "repair_rate": 0.996})).unavailability
        )
    if feature == "fixed probability in a dependence":
        return Truth(0.004 / 2, math.inf, 0.004 * _mean_chance_of_two(0.02 * TIME) / 2)
    if feature == "not or xor":
        unit, other = 0.02 / 0.52, 0.001 / 0.251
        return Truth(1 - (1 - 2 * unit * (1 - unit)) * (1 - other))
    if feature == "preventive":
        fails = -math.expm1(-0.02 * (TIME + 1))
        unit = (1 + fails) / (1 + fails + fails / 0.02)
        down = 1 - (1 - unit**2) * (1 - 0.001 / 0.251)
        return Truth(down, None, BruteForce(pair()).mean_unavailability(TIME))
    if feature == "a repair time of 0":
        found = BruteForce(pair(other={"failure_rate": 0}))
        return Truth(found.unavailability, BruteForce(pair()).mttf, found.mean_unavailability(TIME))
    if feature == "proof_test":
        found = ProofTested(description, 0.5)
        return Truth(
            found.long_run("unavailability"), found.mttf, found.mean("unavailability", TIME)
        )
    if feature in LAWS:
        # At an age of one stage's mean, the unit is as likely to be in either stage.
        early = 0.1 * (feature == "age")
        moves = [["first", "worn", 0.2 - early], ["first", "failed", early]]
        unit = {
            "states": {"first": 1, "new": 1, "worn": 1, "failed": 0},
            "transitions": [*moves, ["new", "worn", 0.2], ["worn", "failed", 0.2]],
            "repairs": [["failed", "new", 0.5]],
        }
        description = pair(unit=unit, repair=[{"crews": 1}])
    found = BruteForce(description)
    if feature == "demand profile":
        return Truth(found.unavailability)
    return Truth(found.unavailability, found.mttf, found.mean_unavailability(TIME))


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=0)


def check_solve(model, truth):
    solution = mr.solve(model)
    assert solution.unavailability == close(truth.unavailability)
    if truth.mttf is not None:
        assert solution.mttf == close(truth.mttf)
        assert 1 - solution.mean_availability(TIME) == close(truth.mean_unavailability)


def check_state_graph(model, truth):
    for lump in (True, False):
        check_solve(mr.state_graph(model, lump=lump), truth)


def check_explain(model, truth):
    assert mr.explain(model).basis["unavailability"].value == close(truth.unavailability)


def check_formula(model, truth):
    found = mr.formula(model, measures="U").to_dict()["measures"]["unavailability"]
    assert found["exact"]["value"] == close(truth.unavailability)


def check_sweep(model, truth):
    found = mr.sweep(model, {"unused": [1, 2]}, measures="unavailability")
    assert list(found["unavailability"]) == close([truth.unavailability] * 2)


def check_optimise(model, truth):
    found = mr.optimise(model, {"unused": [3, 2]}, minimise="unused * unavailability")
    assert found.value == close(2 * truth.unavailability)


def check_allocate(model, truth):
    found = mr.allocate(model, f"U <= {0.9 * truth.unavailability}")
    assert found._before.evidence.value == close(truth.unavailability)
    assert 0.89 < mr.solve(found.model).unavailability / truth.unavailability <= 0.9


def check_simulate(model, truth):
    options = {"runs": 20_000, "confidence": 0.9999}
    if truth.mean_unavailability is None:
        found = mr.simulate(model, warm_up=60, horizon=120, **options)
        assert truth.unavailability in found.unavailability
    else:
        found = mr.simulate(model, horizon=TIME, **options)
        assert truth.mean_unavailability in found.unavailability


def check_safety(model, truth):
    assert safety.assess(model).pfd_avg == close(truth.unavailability)


def check_plans(model, truth):
    assert plans.from_model(model).acceptable == close(truth.unavailability)


def check_component_plans(model, truth):
    # Records that agree with the model to the letter must give its own unavailability.
    kinds = Response(model).kinds
    records = {
        kind.name: LifeData([1 / kind.failure_rate] * 4, repairs=[kind.repair_time] * 4)
        for kind in kinds
    }
    found = plans.availability_bound(model, records)
    assert found.estimate.value == close(truth.unavailability)
    assert found.unavailability > truth.unavailability


ENTRY_POINTS = {
    methods.SOLVE: check_solve,
    methods.STATE_GRAPH: check_state_graph,
    methods.EXPLAIN: check_explain,
    methods.FORMULA: check_formula,
    methods.SWEEP: check_sweep,
    methods.OPTIMISE: check_optimise,
    methods.ALLOCATE: check_allocate,
    methods.SIMULATE: check_simulate,
    methods.SAFETY: check_safety,
    methods.PLANS: check_plans,
    methods.COMPONENT_PLANS: check_component_plans,
}
each_entry_point = pytest.mark.parametrize("method", ENTRY_POINTS, ids=lambda method: method.title)


def test_nothing_is_left_out_of_the_cross():
    assert MODELS.keys() == methods.FEATURES.keys()
    # Resilience looks at a network's lines alone, so it has no figure to compare here.
    assert {*ENTRY_POINTS, methods.RESILIENCE} == set(methods.ENTRY_POINTS)
    for feature, description in MODELS.items():
        assert feature in methods.features(mr.Model.from_dict(description)._resolved)


@each_entry_point
@pytest.mark.parametrize("feature", MODELS)
def test_an_entry_point_is_right_or_refuses_by_name(feature, method):
    model = mr.Model.from_dict(MODELS[feature])
    # The models with laws share a crew, so their means do not suffice.
    needs_means = method in (methods.EXPLAIN, methods.FORMULA) and feature in LAWS
    if method.serves(model._resolved) and not needs_means:
        ENTRY_POINTS[method](model, truth_of(feature))
    else:
        with pytest.raises(mr.UndefinedError, match=feature.removesuffix(" in a dependence")):
            ENTRY_POINTS[method](model, truth_of(feature))


@pytest.mark.parametrize("route", choice._AVAILABILITY_ROUTES, ids=lambda route: route[0].title)
@pytest.mark.parametrize("feature", sorted(MODELS.keys() - BEFORE_THE_ROUTES))
def test_a_route_is_right_or_declines(feature, route, monkeypatch):
    # The routes for laws and for upkeep hand a system without them to the others.
    handed_on = {methods.LAWS: LAWS, methods.RENEWAL_REWARD: UPKEEP}
    if feature not in handed_on.get(route[0], ()):
        monkeypatch.setattr(choice, "_AVAILABILITY_ROUTES", (route,))
    monkeypatch.setattr("markovrel.routes.common_cause._LEAST_MEMBERS", 1)
    model, method = mr.Model.from_dict(MODELS[feature]), route[0]
    only_for = {methods.SHOCK_INTEGRAL: "common_cause", methods.PROOF_TEST_CHAINS: "proof_test"}
    only_for[methods.NEGATION] = "not or xor"
    only_for[methods.PART_BY_PART] = ()  # only for laws in parts that are never repaired
    only_for |= handed_on
    only_for[methods.CONVOLUTION] = "demand"
    if method.serves(model._resolved) and feature.startswith(only_for.get(method, "")):
        assert mr.solve(model).unavailability == close(truth_of(feature).unavailability)
    else:
        with pytest.raises(mr.UndefinedError, match=feature):
            mr.solve(model).evidence("unavailability")


@pytest.mark.parametrize(
    "feature",
    sorted(MODELS.keys() - {"chain", "fixed probability", "not or xor", "demand profile"}),
)
def test_a_truncation_holds_the_truth_or_has_no_bounds(feature):
    model, truth = mr.Model.from_dict(MODELS[feature]), truth_of(feature)
    for measure in ("unavailability", "mttf")[: 1 + (truth.mttf is not None)]:
        for max_states in (2, 3, 5):
            try:
                with warnings.catch_warnings(action="ignore", category=mr.AccuracyWarning):
                    found = mr.solve(model, max_states=max_states).evidence(measure)
            except mr.LimitError as error:
                assert "max_states" in str(error)
            else:
                value = getattr(truth, measure)
                assert found.lower * (1 - 1e-9) <= value <= found.upper * (1 + 1e-9)


@pytest.mark.simulates
@pytest.mark.filterwarnings("ignore::markovrel.errors.AccuracyWarning")
@pytest.mark.parametrize("forced", [False, True], ids=["plain", "forced"])
@pytest.mark.parametrize("feature", sorted(MODELS.keys() - {"chain"}))
def test_the_last_route_is_right_or_declines(feature, forced, few_batches, monkeypatch):
    monkeypatch.setattr(experiments, "_WORK_AN_OUTAGE", 0 if forced else 1e9)
    model = mr.Model.from_dict(MODELS[feature])
    solution = simulated(model)
    if not methods.RARE_EVENTS.serves(model._resolved):
        with pytest.raises(mr.UndefinedError, match="declined"):
            solution.evidence("unavailability")
        return
    truth = truth_of(feature)
    assert_estimates(solution.evidence("unavailability"), truth.unavailability)
    if truth.mttf is not None and forced:
        assert_estimates(solution.evidence("mttf"), truth.mttf)


@dataclasses.dataclass(frozen=True)
class HauntedSystem(System):
    gremlins: int = 0


@dataclasses.dataclass(frozen=True)
class HauntedPart(Part):
    gremlins: int = 0


@dataclasses.dataclass(frozen=True)
class HauntedGate(Gate):
    pass


@dataclasses.dataclass(frozen=True)
class HauntedRule(Rule):
    pass


def haunted(where):
    """Return a model with a made-up feature."""
    model = mr.Model.from_dict(MODELS["network"])
    plain = model._resolved
    *blocks, top = plain.structure.blocks
    structure = dataclasses.replace(
        plain.structure, blocks=(*blocks, HauntedGate(top.k, top.inputs))
    )
    system = {
        "system": HauntedSystem(plain.parts, plain.structure, gremlins=1),
        "part": System(
            (*plain.parts[:-1], HauntedPart("other", 1, 1, gremlins=1)), plain.structure
        ),
        "block": System(plain.parts, structure),
        "rule": System(plain.parts, plain.structure, (HauntedRule((0, 1)),)),
    }[where]
    model._fill(
        model._document, dataclasses.replace(model._resolution, target=system), model._source
    )
    return model


@pytest.mark.parametrize("where", ["system", "part", "block", "rule"])
def test_every_entry_point_declines_a_made_up_feature(where):
    model = haunted(where)
    for check in (*ENTRY_POINTS.values(), lambda model, _: mr.resilience(model)):
        with pytest.raises(mr.UndefinedError, match="uses Haunted"):
            check(model, Truth(0.01))
    assert not any(method.serves(model._resolved) for method in methods.INNER_METHODS)


def test_a_new_field_is_unknown_only_once_it_is_used():
    plain = mr.Model.from_dict(MODELS["network"])._resolved
    unused, used = (HauntedSystem(plain.parts, plain.structure, gremlins=n).traits for n in (0, 1))
    assert used.keys() - unused.keys() == {"HauntedSystem.gremlins"}


def test_the_manual_shows_the_declarations():
    assert Path(methods_table.PAGE).read_text(encoding="utf-8") == methods_table.page()
