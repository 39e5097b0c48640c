"""`explain` on closed forms, on parameters, on models too large for brute force, and its limits."""

import csv
import math

import pytest

import markovrel as mr
from tests.support import reference_models as models
from tests.support.cli import EXAMPLES

MEASURES = ("unavailability", "mtbf", "mttf")


def explained(description, **options):
    return mr.explain(mr.Model.from_dict(description), **options)


def by_differences(model, parameter, step=1e-4):
    low, high = (
        mr.solve(
            model.with_parameters({parameter: model.parameters[parameter] * factor}), rtol=1e-10
        )
        for factor in (math.exp(-step), math.exp(step))
    )
    return {m: math.log(getattr(high, m) / getattr(low, m)) / (2 * step) for m in MEASURES}


def with_parameters(description):
    """Make parameters of one failure rate and of a delay in every repair."""
    for keys in description["components"].values():
        keys["mttr"] = f"{keys['mttr']} h + delay"
    description["components"]["c2"]["failure_rate"] = "2 * weak"
    return mr.Model.from_dict(description | {"parameters": {"delay": "1 h", "weak": "1e-4 /h"}})


def test_a_pair_in_series_with_a_single_component():
    a, b, c = (
        mr.Component(n, unavailability=q) for n, q in zip("abc", (0.1, 0.2, 0.05), strict=True)
    )
    found = mr.explain(mr.Model(mr.series(mr.parallel(a, b), c)))
    total, row = 1 - 0.98 * 0.95, found.components["a"]

    assert list(found.components) == ["c", "a", "b"]
    assert row.birnbaum == pytest.approx(0.2 * 0.95)
    assert row.criticality == pytest.approx(0.2 * 0.95 * 0.1 / total)
    assert row.fussell_vesely == pytest.approx(0.02 / total)
    assert row.risk_achievement_worth == pytest.approx((1 - 0.8 * 0.95) / total)
    assert row.risk_reduction_worth == pytest.approx(total / 0.05)
    assert row.failure_share is None
    assert found.rates["a", "unavailability"].unavailability == pytest.approx(row.criticality)
    assert "fixed probability" in found.basis["mtbf"].reason


@pytest.mark.parametrize(
    "model",
    [
        *(mr.load(EXAMPLES / f"{n}.yaml") for n in ("control_centre", "failover_chain", "telecom")),
        with_parameters(models.pairs(6, crews=1, discipline="fifo")),
    ],
    ids=["independent", "written", "network", "queue"],
)
def test_parameters_match_finite_differences(model):
    found = mr.explain(model)
    assert found.parameters.keys() == model.parameters.keys()
    assert all(found.basis[measure].exact for measure in MEASURES)
    for name, row in found.parameters.items():
        assert vars(row) == pytest.approx(by_differences(model, name, 1e-5), rel=1e-6, abs=1e-8)


def test_a_truncated_graph_gives_labelled_estimates():
    model = with_parameters(models.pairs(14))
    found = mr.explain(model, max_states=2000)
    basis = found.basis["unavailability"]
    assert not basis.exact and 0 < basis.gap < 1e-3 and basis.states <= 2000
    assert vars(found.parameters["weak"]) == pytest.approx(by_differences(model, "weak"), rel=1e-3)
    assert "~ An estimate" in " ".join(str(found).split())


def test_many_independent_parts_in_series():
    model = with_parameters(models.plant(40, crews=None))
    found = mr.explain(model, max_states=1000)
    expected = by_differences(model, "delay")
    assert found.parameters["delay"].mtbf == pytest.approx(expected["mtbf"], rel=1e-7)
    assert found.parameters["delay"].mttf == pytest.approx(expected["mttf"], rel=1e-3)
    assert found.basis["mtbf"].exact and not found.basis["mttf"].exact


def test_a_parameter_that_defines_another_carries_it_along():
    found = explained(
        {
            "parameters": {"base": "2 h", "repair": "3 * base", "n": 2},
            "components": {"a": {"mttf": 594, "mttr": "repair", "count": "n"}},
            "system": {"parallel": ["a"]},
        }
    )
    assert found.parameters["base"].unavailability == pytest.approx(2 * 0.99)
    assert found.parameters["repair"].unavailability == pytest.approx(2 * 0.99)
    assert "n" not in found.parameters and "elasticity: n. Use sweep" in found.notes[0]


def test_too_many_copies_in_turn_are_averaged_and_said_to_be():
    description = models.alike(30, 40) | {"repair": [{"crews": 1, "discipline": "priority"}]}
    found = explained(description, max_states=100)
    assert found.components["unit.1"] == found.components["unit.40"]
    assert "means over the copies" in found.notes[0]
    assert found.cut_set_count == math.comb(40, 11)


def test_ranking_at_a_time():
    found = explained(models.unequal_vote(), at="2 h")
    a, b, c = (-math.expm1(-2 * rate) for rate in (0.3, 0.4, 1.0))
    assert found.components["a"].birnbaum == pytest.approx(b + c - 2 * b * c)
    assert found.cut_sets[0].probability == pytest.approx(b * c)
    assert found.components["a"].unavailability == pytest.approx(a)


def test_cut_set_counts_of_the_published_fault_trees(reference):
    folder = reference / "fault-trees"
    with (folder / "expected.csv").open(encoding="utf-8") as stream:
        # The other two take seconds, and the logic's own tests count them.
        rows = [
            r for r in csv.DictReader(stream) if r["file"] not in ("baobab1.xml", "edfpa14r.xml")
        ]
    for row in rows:
        found = mr.explain(mr.load(folder / row["file"]))
        assert found.cut_set_count == int(row["recomputed_minimal_cut_sets"])
        expected = float(row["recomputed_probability"])
        assert found.basis["importance"].value == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_measure_out_of_reach_does_not_cost_the_others():
    found = explained(models.grid(4), max_states=50)
    assert found.basis["mttf"].out_of_reach and found.basis["mtbf"].exact
    assert found.rates["link0", "failure_rate"].mttf is None


def test_refusals():
    hidden = {"components": {"a": {"mttf": 1e5, "mttr": 8, "proof_test": "1 y"}}, "system": "a"}
    with pytest.raises(mr.UndefinedError, match='"a" uses proof_test'):
        explained(hidden)
    with pytest.raises(mr.ModelError, match="takes a Model"):
        mr.explain("plant.yaml")
    with pytest.raises(mr.LimitError, match="At most"):
        explained(models.stiff(), cut_sets=10**6)
    with pytest.raises(mr.ModelError, match="is a rate"):
        explained(models.stiff(), at="1 /h")
