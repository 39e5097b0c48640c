"""Laws of time in every analysis, and on their way from records to a model."""

import math

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel import field, plans, safety
from markovrel.files.models.parts_list import read_parts
from markovrel.measures import outages
from tests.support.cli import EXAMPLES, run

WEAR = {"weibull": {"shape": 2, "mean": 1000}}
LOGNORMAL = {"lognormal": {"sigma": 0.7, "mean": 10}}


def pair(block="parallel", *, parameters=None, **keys):
    components = {"a": keys, "b": {"mttf": 3000, "mttr": 20} if "repair_time" in keys else keys}
    document = {"components": components, "system": {block: ["a", "b"]}}
    return mr.Model.from_dict(document | {"parameters": parameters or {}})


def test_explain_gives_the_long_run_by_the_means_and_refuses_the_mttf():
    life = {"weibull": {"shape": 2, "scale": "size"}}
    found = mr.explain(pair(life=life, repair_time=LOGNORMAL, parameters={"size": 1000}))
    up = 1 / (1 + 10 / (500 * math.pi**0.5))
    assert found.components["b"].birnbaum == pytest.approx(1 - up)
    assert found.parameters["size"].unavailability == pytest.approx(-up)
    assert found.parameters["size"].mttf is None
    assert "a law of time" in found.basis["mttf"].reason


def test_explain_says_why_a_shape_has_no_elasticity():
    life = {"weibull": {"shape": "slope", "scale": 1000}}
    found = mr.explain(pair(life=life, repair_time=5, parameters={"slope": 2}))
    assert found.parameters["slope"].unavailability is None and found.rates
    assert any("sets the shape" in note for note in found.notes)


def test_explain_ranks_an_unrepaired_system_by_its_true_chances():
    found = mr.explain(pair(life={"weibull": {"shape": 3, "scale": 100}}, age=20))
    assert found.at == pytest.approx(mr.solve(pair(life=stats.weibull_min(3, 0, 100), age=20)).mttf)
    down = -math.expm1(0.2**3 - (0.2 + found.at / 100) ** 3)
    assert found.components["a"].birnbaum == pytest.approx(down)
    assert found.cut_sets[0].probability == pytest.approx(down**2)
    assert found.components["a"].failure_share is None


def test_explain_at_a_time_follows_the_renewals():
    model = pair("series", life=WEAR, repair_time=LOGNORMAL)
    found = mr.explain(model, at=300)
    alone = mr.solve(model.for_block("a")).unavailability_at(300)
    assert found.components["a"].unavailability == pytest.approx(alone, rel=1e-5)
    assert not found.basis["importance"].exact


def test_formula_holds_where_the_means_suffice():
    model = pair(
        "series", mttf="life", repair_time={"fixed": "t"}, parameters={"life": 90, "t": 10}
    )
    found = mr.formula(model, measures=["availability", "mttf", "A(t)"])
    assert found.exact("availability").subs({"life": 30, "t": 10}) == pytest.approx(
        0.75 / 1.00666667
    )
    assert found.exact("mttf").subs({"life": 3000}) == 1500
    with pytest.raises(mr.UndefinedError, match="a law of time"):
        found.exact("A(t)")
    with pytest.raises(mr.UndefinedError, match="a law of time"):
        mr.formula(pair(life=WEAR, repair_time=5)).exact("mttf")


def test_safety_and_graph_refuse_by_name():
    for analysis in (safety.assess, mr.state_graph):
        with pytest.raises(mr.UndefinedError, match="a law of time"):
            analysis(pair(life=WEAR, repair_time=5))


@pytest.mark.parametrize("in_a_mode", [False, True])
def test_allocate_keeps_the_shape(in_a_mode):
    keys = {"modes": {"wear": {"life": WEAR}}} if in_a_mode else {"life": WEAR}
    found = mr.allocate(mr.Model(mr.Component("a", **keys)), "reliability(1000 h) >= 99%")
    mean = 1000 / math.sqrt(-math.log(0.99)) * math.gamma(1.5)
    assert found.targets["a"].mttf == pytest.approx(mean, rel=2e-4)
    if not in_a_mode:
        assert mr.solve(found.component("a")).reliability_at(1000) == pytest.approx(0.99, abs=1e-5)


def test_sweep_varies_the_keys_of_laws():
    model = pair("series", life={"weibull": {"shape": 2, "scale": 100}})
    found = mr.sweep(model, {"a.life.weibull.shape": [1, 3]}, measures="reliability(50)")
    assert list(found["reliability(50)"]) == pytest.approx(np.exp([-0.75, -0.375]))
    moves = {"transitions": [["up", "down", {"fixed": 90}]], "repairs": [["down", "up", 0.1]]}
    model = mr.Model(mr.Component("a", states={"up": 1, "down": 0}, **moves))
    found = mr.sweep(model, {"a.up->down.fixed": ["10 h", "30 h"]}, measures="unavailability")
    assert list(found["unavailability"]) == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize(
    ("law", "shape"),
    [
        (LOGNORMAL, 1 / math.expm1(0.49)),
        ({"gamma": {"shape": 4, "mean": 10}}, 4),
        ({"fixed": 10}, 1000),
    ],
)
def test_a_plan_takes_the_shape_of_the_true_repairs(law, shape):
    plan = plans.from_model(mr.Model(mr.Component("a", mttf=1000, repair_time=law)))
    assert plan.shape == pytest.approx(shape, rel=5e-3)
    assert not plan.basis.caveats


def test_a_pair_with_fixed_repairs_has_uniform_outages():
    unit = mr.Component("a", mttf=1e5, repair_time={"fixed": 10}, count=2)
    model = mr.Model(mr.parallel(unit))
    assert plans.from_model(model).shape == pytest.approx(3, rel=5e-3)
    assert 1 / (outages._by_cut_sets(model._resolved) - 1) == pytest.approx(3, rel=0.01)


def test_a_large_system_mixes_the_outages_of_its_pieces():
    units = (
        mr.Component(f"c{n}", mttf=1e6 + n, repair_time={"fixed": 10 + 20 * (n % 2)}, count=3)
        for n in range(40)
    )
    found = outages.outage_shape(mr.solve(mr.Model(mr.series(*units)), max_states=40_000))
    assert found == pytest.approx(4, rel=0.02)


def test_a_wide_vote_has_its_shape_from_the_cut_sets():
    units = [mr.Component(f"c{n}", mttf=1e6 + n, repair_time={"fixed": 10}) for n in range(30)]
    # The shortest of two uniform times and a whole one has a mean of 1/3 and a variance of 1/18.
    found = outages.outage_shape(mr.solve(mr.Model(mr.k_of_n(28, units))))
    assert found == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("shape", "words"), [(3, "wear out"), (0.6, "come early")])
@pytest.mark.parametrize("measure", ["availability", "mtbf"])
def test_a_plan_warns_of_lives_that_are_not_exponential(shape, words, measure):
    unit = mr.Component("pump", life=stats.weibull_min(shape, scale=900), mttr=5)
    (caveat,) = plans.from_model(mr.Model(unit), measure=measure).basis.caveats
    assert words in caveat and "pump" in caveat


def test_every_law_gives_way_to_its_mean():
    def model(time, move):
        worn = {"states": {"up": 1, "down": 0}, "transitions": [["up", "down", move]]}
        unit = {"life": time(90), "repair_time": time(4), "delay": time(2), "count": 2}
        block = {"of": ["fixed"], "coverage": 0.9, "switch_time": time(1), "recovery": time(3)}
        return mr.Model.from_dict(
            {
                "components": {
                    "fixed": unit,
                    "life": worn,
                    "c": {"modes": {"gamma": {"life": time(70)}}},
                },
                "stocks": {"s": {"serves": ["fixed"], "size": 1, "lead_time": time(8)}},
                "system": {"series": [{"parallel": block}, "life", "c"]},
            }
        )

    found = mr.solve(model(lambda x: {"fixed": x}, {"fixed": 64})).exponential()
    assert found.model == model(float, 1 / 64)
    with pytest.raises(mr.UndefinedError, match="nothing to compare"):
        found.exponential()


def test_solve_compares_with_exponential_times(tmp_path):
    words = "solve", EXAMPLES / "wear_out.yaml", "--exponential", "--times", "1 y"
    found = run(*words, "--json").json
    ours, plain = (
        each["curves"]["unreliability"]["value"][0] for each in (found, found["exponential"])
    )
    assert plain > 2 * ours
    text = " ".join(run(*words, "-o", tmp_path / "out.csv").out.split())
    assert f"{ours:.6g} {plain:.6g} {plain / ours:.4g}" in text
    assert "(exponential),mttf" in (tmp_path / "out.csv").read_text()


def test_an_estimate_by_phases_is_shown_with_its_error(tmp_path):
    unit = mr.Component("a", mttf=100, repair_time={"fixed": 10}, count=2)
    mr.save(mr.Model(mr.parallel(unit), repair=[mr.Crews(1)]), tmp_path / "m.yaml")
    text = run("solve", tmp_path / "m.yaml", "--measures", "unavailability").out
    assert "estimate, ±" in text and "exact" not in text


def test_fixed_times_that_stop_each_other_are_simulated():
    parts = (
        mr.Component(f"c{x}", life={"fixed": x}, repair_time={"fixed": 10}) for x in (100, 120)
    )
    found = mr.simulate(mr.Model(mr.series(*parts), stop_when_down=True), horizon=300, runs=2)
    assert found.availability.value == pytest.approx(260 / 300, rel=1e-12)


def test_a_report_lists_the_laws_and_does_not_call_them_exponential(tmp_path):
    mr.save(pair("series", life=WEAR, repair_time=LOGNORMAL), tmp_path / "m.yaml")
    assert run("report", tmp_path / "m.yaml", "-o", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text()
    assert "Weibull (shape 2," in page and "nothing wears out" not in page


def test_an_age_without_a_law_is_pointed_out():
    assert "no effect" in mr.Model(mr.Component("a", mttf=90, age=5)).notes[0]


@pytest.fixture(scope="module")
def records():
    chances = (np.arange(60) + 0.5) / 60
    lives, repairs = stats.weibull_min.ppf(chances, 2, scale=900), stats.lognorm.ppf(chances, 0.6)
    return field.LifeData(lives, repairs=8 * repairs)


def laws_of(model):
    return {(role, law.family): law.parameters for role, law in model._resolved.parts[0].laws}


def test_fitted_laws_reach_a_model_by_python_and_by_a_file(records, tmp_path):
    fit = field.fit(records)
    direct = laws_of(mr.Model(mr.Component("pump", life=fit, repair_time=fit)))
    assert direct["own", "weibull"] == pytest.approx((2, 900), rel=0.02)
    assert direct["repair", "lognormal"] == pytest.approx((0.6, 8), rel=0.02)

    rows = (
        f"pump,{t!r},F,{r!r}\n"
        for t, r in zip(records.times.tolist(), records.repairs.tolist(), strict=True)
    )
    (data := tmp_path / "lives.csv").write_text("component,time,status,repair\n" + "".join(rows))
    (path := tmp_path / "model.yaml").write_text("components: parts.csv\nsystem: pump\n")
    assert run("fit", data, "-o", tmp_path / "parts.csv", "--with-laws").code == 0
    assert laws_of(mr.load(path)) == {role: pytest.approx(law) for role, law in direct.items()}
    run("fit", data, "-o", tmp_path / "parts.csv", "--with-laws", "--cautious")
    found = mr.solve(mr.load(path))
    assert (found.mttf, found.mttr) == pytest.approx((fit.fits[0].mean().lower, fit.mttr.upper))


def parts(tmp_path, text):
    (tmp_path / "parts.csv").write_text(text)
    return read_parts(tmp_path / "parts.csv")


def test_a_parts_list_takes_shape_and_scale(tmp_path):
    text = "Name,Shape,Scale (d),MTTF,MTTR,Age (d)\na,2,10,,4,1\nb,3,,500,4,\nc,,,700,4,\n"
    assert parts(tmp_path, text) == {
        "a": {"life": {"weibull": {"shape": 2, "scale": 240}}, "mttr": 4, "age": 24},
        "b": {"life": {"weibull": {"shape": 3, "mean": 500}}, "mttr": 4},
        "c": {"mttf": 700, "mttr": 4},
    }
    with pytest.warns(UserWarning, match="was not read"):
        assert parts(tmp_path, "name,shape,mttf\na,round,90\n") == {"a": {"mttf": 90}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,scale\na,90\n", 'needs a "shape"'),
        ("name,shape,scale\na,0,90\n", "is zero"),
        ("name,shape,failure rate\na,2,0.01\n", "from no other figure"),
        ("name,shape,characteristic life,mttf\na,2,90,90\n", "not the mean"),
        ("name,shape,life sigma,life scale,life median\na,2,1,90,90\n", "two laws"),
    ],
)
def test_a_bad_law_in_a_parts_list(tmp_path, text, message):
    with pytest.raises(mr.ModelError, match=message):
        parts(tmp_path, text)


def test_an_open_psa_weibull_is_a_law(tmp_path):
    numbers = "".join(f'<float value="{x}"/>' for x in (1000, 2.5, 100))
    (path := tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><and><basic-event name="a"/>'
        '<basic-event name="b"/></and></define-gate><define-basic-event name="a">'
        f"<Weibull>{numbers}<system-mission-time/></Weibull></define-basic-event>"
        '<define-basic-event name="b"><float value="0.1"/></define-basic-event>'
        "</define-fault-tree></opsa-mef>"
    )
    found = mr.solve(mr.load(path)).evidence("unavailability", at=600)
    assert found.value == pytest.approx(-0.1 * math.expm1(-(0.5**2.5))) and found.guaranteed
