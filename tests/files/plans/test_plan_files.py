import json
import warnings

import pytest

from markovrel import AccuracyWarning, MarkovrelError, ModelError, plans

KINDS = [
    ("availability", "fixed-failures"),
    ("availability", "fixed-time"),
    ("availability", "sequential"),
    ("mtbf", "fixed-time"),
    ("mtbf", "sequential"),
    ("mtbf", "combined"),
]


def design(measure, kind):
    if measure == "mtbf":
        return plans.mtbf_plan(3000, 1000, kind=kind)
    return plans.availability_plan(0.01, 0.05, kind=kind, mtbf=100)


def changed(tmp_path, plan, **changes):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(plan.to_dict() | changes))
    return path


@pytest.mark.parametrize(("measure", "kind"), KINDS)
def test_a_saved_plan_loads_equal(tmp_path, measure, kind):
    plan = design(measure, kind)
    plans.save(plan, tmp_path / "plan.json")
    assert plans.load(tmp_path / "plan.json") == plan
    assert json.loads((tmp_path / "plan.json").read_text()) == plan.to_dict()


def test_an_edited_limit_is_used_with_a_warning(tmp_path):
    with pytest.warns(AccuracyWarning, match="has been changed"):
        plan = plans.load(changed(tmp_path, design(*KINDS[0]), ratio_limit=0.5))
    assert plan.true_beta > 0.9


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "reads format 1"),
        ({"time_unit": "d"}, "time_unit"),
        ({"accept_time": 1}, 'Did you mean "accept_times"'),
        ({"kind": "combined"}, "those of a fixed-time plan"),
        ({"max_failures": 9}, "must be 6"),
        ({"rejectable": 1e6}, "must be longer"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, changes, words):
    with pytest.raises(ModelError, match=f"plan.json: .*{words}"):
        plans.load(changed(tmp_path, design(*KINDS[3]), **changes))


@pytest.mark.parametrize(
    "text", ["", "up,down\n1,2", "[]", '{"kind": 1, "kind": 2}', "[" * 100_000, "9" * 5000]
)
def test_a_file_that_is_no_plan_is_refused(tmp_path, text):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(ModelError, match=r"plan\.json"):
        plans.load(tmp_path / "plan.json")


@pytest.mark.parametrize(("measure", "kind"), KINDS[:5])
def test_no_value_in_a_file_gets_past_as_another_exception(tmp_path, measure, kind):
    document, refused = design(measure, kind).to_dict(), 0
    for key in document:
        for value in (None, -1, "x", [[]], {}, True, float("nan"), 10**400):
            (tmp_path / "plan.json").write_text(json.dumps(document | {key: value}))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)
                try:
                    assert plans.load(tmp_path / "plan.json").decide([(5, 1)]).reason
                except MarkovrelError:
                    refused += 1
    assert refused > 100
