"""Laws of time: each route against closed forms, and the labels on its answers."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

import markovrel as mr
from markovrel.routes.laws.means import timed_parts
from markovrel.routes.laws.phases import in_phases
from markovrel.states.backlog import Backlog
from markovrel.states.excursions import WorstCase
from tests.support.truth import law_truths as truths

pytestmark = pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")

ONE_CREW = [{"crews": 1}]
LOGNORMAL = {"lognormal": {"median": 8, "sigma": 1}}


def weibull(shape, scale=1000):
    return {"weibull": {"shape": shape, "scale": scale}}


def gamma(shape, scale):
    return {"gamma": {"shape": shape, "scale": scale}}


def solved(unit, system=None, *, count=2, rtol=1e-4, **sections):
    components = {"unit": unit | {"count": count}}
    document = {"components": components, "system": system or {"parallel": ["unit"]}, **sections}
    return mr.solve(mr.Model.from_dict(document), rtol=rtol)


def holds(found, truth, gap, slack=1e-9):
    assert np.all(found.lower * (1 - slack) <= truth) and np.all(truth <= found.upper * (1 + slack))
    assert np.all(found.upper <= found.lower * (1 + gap))


@pytest.mark.parametrize(
    ("rate", "repair", "down", "mttf"),
    [
        (1e-5, {"fixed": 10}, 9.998666758e-9, 500125000.4),
        (1e-4, LOGNORMAL, 4.707513112e-6, 3807602.521),
    ],
)
def test_a_pair_with_one_crew_is_an_estimate_that_holds(rate, repair, down, mttf):
    found = solved({"failure_rate": rate, "repair_time": repair}, repair=ONE_CREW, rtol=1e-3)
    for name, truth in (("unavailability", down), ("mttf", mttf)):
        holds(found.evidence(name), truth, 1e-3)
        assert not found.evidence(name).guaranteed


@pytest.mark.parametrize("name", ["weibull 0.6", "lognormal 0.3", "offset", "triangular"])
def test_the_error_of_phases_holds(name):
    model, down, _ = truths.one_crew(truths.LAWS[name], 0.2)
    holds(mr.solve(model, rtol=1e-2).evidence("unavailability"), down, 1e-2)
    model, failed = truths.cold_pair(truths.LAWS[name], 2.5)
    holds(mr.solve(model, rtol=0.05).evidence("unreliability", at=2.5), failed, 0.05)


@pytest.mark.parametrize(
    ("life", "dormancy", "time", "truth"),
    [
        (weibull(1.5), 1, 1000, 0.600423599),
        (weibull(1.5), 0.5, 1000, 0.705668554),
        (weibull(1.5), 0, 1000, 0.821185673),
        (weibull(2, 100), 0.3, 150, 0.481470170),
    ],
)
def test_weibull_spares(life, dormancy, time, truth):
    system = {"standby": {"of": ["unit"], "dormancy": dormancy}}
    found = solved({"life": life}, system, rtol=0.01).evidence("reliability", at=time)
    holds(found, truth, 0.01, 2e-9)
    assert found.guaranteed == (dormancy == 1)


def test_a_gamma_law_of_whole_shape_is_exact():
    model, down, mttf = truths.one_crew(stats.gamma(3, scale=2), 0.01)
    for name, truth in (("unavailability", down), ("mttf", mttf)):
        holds(found := mr.solve(model).evidence(name), truth, 1e-9)
        assert found.guaranteed


@pytest.mark.parametrize("shape", [3, 2.5])
def test_an_age_shortens_the_first_lives_of_a_tied_group(shape):
    law = stats.gamma(shape, scale=100)
    left = truths.integral(law.sf, [150, 1000, 10_000]) / law.sf(150)
    holds(
        solved({"life": law, "age": 150}, {"standby": {"of": ["unit"]}}).evidence("mttf"),
        2 * left,
        1e-4,
    )


def test_the_erasure_code_needs_only_the_means():
    unit = {"failure_rate": "0.00405 /y", "repair_time": {"fixed": "6.5 d"}}
    found = solved(unit, {"k_of_n": {"k": 17, "of": ["unit"]}}, count=20)
    assert 8760 * found.failure_frequency == pytest.approx(2.9404e-11, rel=1e-4)
    assert found.evidence("mtbf").guaranteed and "means alone" in found.evidence("mtbf").method


@pytest.mark.parametrize(
    "sections",
    [{}, {"repair": [{"crews": 1, "discipline": "shared"}]}, {"stop_when_down": True}],
    ids=["independent", "shared", "stopped"],
)
@pytest.mark.parametrize("with_modes", [False, True])
def test_the_means_give_what_the_exact_phases_do(sections, with_modes, monkeypatch):
    unit = {"life": gamma(2, 20), "repair_time": gamma(3, 4)}
    if with_modes:
        other = {"life": gamma(2, 50), "mttr": 9}
        unit = {"modes": {"one": unit, "other": other}, "delay": gamma(2, 1)}
    by_means = solved(unit, **sections).evidence("unavailability")
    assert ("means alone" in by_means.method) != (with_modes and "stop_when_down" in sections)
    monkeypatch.setattr("markovrel.routes.laws.choice.felt_in_the_long_run", lambda _: {0, 1})
    assert solved(unit, **sections).unavailability == pytest.approx(by_means.value, rel=1e-9)


def test_survival_is_exact_with_an_age_and_at_a_jump():
    found = solved({"life": weibull(2.5), "age": 400})
    times = np.array([1e-3, 300, 3000])
    lost = -np.expm1(0.4**2.5 - ((400 + times) / 1000) ** 2.5)
    assert found.unreliability_at(times) == pytest.approx(lost**2, rel=1e-8)
    assert solved({"life": weibull(2)}).mttf == pytest.approx(500 * math.pi**0.5 * (2 - 0.5**0.5))
    fixed = solved({"life": {"fixed": 100.3}})
    assert fixed.mttf == pytest.approx(100.3, rel=1e-12) and fixed.evidence("mttf").guaranteed
    assert fixed.mean_availability(100.4) == pytest.approx(100.3 / 100.4, rel=1e-12)


def test_repairs_play_no_part_in_the_life_of_a_series():
    unit = {"life": weibull(3), "repair_time": LOGNORMAL}
    found = solved(unit, {"series": ["unit"]}, count=8, repair=ONE_CREW).evidence("mttf")
    assert found.value == pytest.approx(500 * math.gamma(4 / 3), rel=1e-9) and found.guaranteed


@pytest.mark.parametrize(("life", "repair"), [(0.6, 0.3), (1.5, 0.01), (7.5, 2.2), (60.5, 0.4)])
def test_the_renewal_equation_holds_its_error(life, repair):
    times = life * np.array([0.7, 1.3, 2.9, 11, 1e3])
    unit = {"life": gamma(life, 1), "repair_time": gamma(repair, 1)}
    found = solved(unit, count=1, rtol=1e-6).evidence("unavailability", at=times)
    holds(found, [truths.gamma_down(life, repair, 1, t) for t in times], 1e-6)
    assert not found.guaranteed


def test_renewals_with_a_delay_and_their_mean():
    keys = {"mttr": 2, "delay": 5}
    ours, plain = (solved(keys | {"life": x}, rtol=1e-6) for x in (weibull(1, 300), 300))
    times = [0.1, 20, 5000]
    holds(ours.evidence("unavailability", at=times), plain.unavailability_at(times), 1e-6)
    holds(ours.evidence("mean_availability", at=times), plain.mean_availability(times), 1e-6)


def test_fixed_cycles_are_followed_exactly_but_are_not_independent():
    found = solved({"life": {"fixed": 100}, "repair_time": {"fixed": 10}})
    assert list(found.availability_at([99, 100, 109, 110, 215])) == [1, 0, 0, 1, 0]
    assert found.mean_availability(300) == pytest.approx(280 / 300, rel=1e-12)
    try:
        down = found.evidence("unavailability")
    except mr.UndefinedError as error:
        assert "fixed life" in str(error)
    else:
        assert down.value == pytest.approx(1 / 11, rel=0.05)


def test_a_degrading_pump():
    moves = [["good", "worn", weibull(2)], ["worn", "failed", 1 / 500]]
    unit = {"states": {"good": 1, "worn": 0.5, "failed": 0}, "transitions": moves}
    holds(solved(unit, count=1).evidence("unavailability", at=1000), 0.31518223, 1e-4, 2e-8)


def test_a_stop_follows_its_law():
    # A failure during a stop starts no second one, so more than the mean counts.
    def down(time):
        system = {"parallel": {"of": ["unit"], "switch_time": time}}
        return solved({"mttf": 10, "mttr": 1}, system, count=3).unavailability

    assert down(weibull(1, 2)) == pytest.approx(down(2), rel=1e-9)
    # The number of failed units, seen at the end of each stop, is a Markov chain.
    rates = np.diag([0.3, 0.2, 0.1], 1) + np.diag([1.0, 2, 3], -1)
    rates -= np.diag(rates.sum(axis=1))
    stopping = np.diag([0.3, 0.2, 0], 1)
    running = np.linalg.inv(stopping - rates)
    spent = np.linalg.matrix_power(running @ stopping @ linalg.expm(2 * rates), 200)[0] @ running
    assert down({"fixed": 2}) == pytest.approx((2 + spent[3]) / (2 + spent.sum()), rel=1e-6)


def stocked(lead_time, size=1, **unit):
    stock = {"serves": ["unit"], "size": size, "lead_time": lead_time}
    return solved({"mttf": 10, "mttr": 1} | unit, count=1, stocks={"shelf": stock})


@pytest.mark.parametrize("law", [gamma(3, 2), {"fixed": 6}, {"uniform": {"min": 2, "max": 10}}])
def test_a_lead_time_follows_its_law(law):
    # With no shelf, each repair waits for a whole lead time.
    found = stocked(law, size=0)
    holds(found.evidence("unavailability"), 7 / 17, 1e-4)
    holds(found.evidence("backorders(shelf)"), 6 / 17, 1e-4)
    assert found.evidence("unavailability").guaranteed == ("gamma" in law)
    # With instant repairs, the orders under way are Erlang's loss system, for any law.
    found = stocked(law, mttr=1e-7)
    holds(found.evidence("unavailability"), 0.18 / 1.78, 1e-3, 1e-6)
    holds(found.evidence("fill_rate(shelf)"), 1 / 1.6, 1e-3, 1e-6)


def test_a_lead_time_changes_more_than_its_mean():
    def down(law):
        stock = {"serves": ["unit"], "size": 0, "lead_time": law}
        return solved({"mttf": 10, "mttr": 1}, count=1, stocks={"s": stock}).unavailability_at(5)

    alike = solved({"mttf": 10, "mttr": 1, "delay": gamma(3, 2)}, count=1).unavailability_at(5)
    assert down(gamma(3, 2)) == pytest.approx(alike, rel=1e-4)
    assert down(6) != pytest.approx(alike, rel=0.05)


def test_the_bounds_of_a_truncation_count_all_the_phases_of_a_stop():
    system = {"parallel": {"of": ["unit"], "switch_time": gamma(8, 0.5)}}
    model = solved({"mttf": 300, "mttr": 1}, system, count=5).model
    phased = in_phases(model._resolved, timed_parts(model._resolved), 0, math.inf)
    assert Backlog(phased, WorstCase(phased)).duration[0] >= 4


@pytest.mark.parametrize("repair", [{}, {"repair_time": gamma(0.5, 1)}])
def test_a_tree_that_is_not_coherent(repair):
    found = solved({"life": gamma(2.5, 1)} | repair, {"xor": ["unit"]})
    one = truths.gamma_down(2.5, 0.5, 1, 3) if repair else stats.gamma.cdf(3, 2.5)
    holds(found.evidence("unavailability", at=3), 2 * one * (1 - one), 1e-4)
    assert found.unavailability == pytest.approx(10 / 36 if repair else 0)


def test_a_life_beside_a_fixed_probability():
    parts = mr.Component("a", life=weibull(2)), mr.Component("b", unavailability=0.1)
    found = mr.solve(mr.Model(mr.series(*parts)))
    assert found.reliability_at(1000) == pytest.approx(0.9 / math.e)
    assert found.mttf == pytest.approx(0.9 * 500 * math.pi**0.5)


def test_shared_crews_take_any_laws_into_the_product_form():
    def plant(life, repair):
        parts = [mr.Component(f"c{n}", life=life(900 + n), repair_time=repair) for n in range(40)]
        return mr.solve(mr.Model(mr.k_of_n(38, parts), repair=[mr.Crews(1, discipline="shared")]))

    ours = plant(lambda mean: {"weibull": {"shape": 3, "mean": mean}}, {"fixed": 4})
    found = ours.evidence("unavailability")
    assert found.value == pytest.approx(plant(float, 4).unavailability, rel=1e-12)
    assert found.guaranteed and "product form" in found.method and "any law" in found.method


def test_the_mttf_of_repaired_parts_in_series_with_a_life():
    # The pair's life is nearly exponential, but the truth here is its own chain, integrated.
    pair = mr.Component("unit", mttf=100, mttr=5, count=2)
    survival = mr.solve(mr.Model(mr.parallel(pair))).reliability_at
    truth = truths.integral(
        lambda t: survival(t) * np.exp(-((t / 1000) ** 2)), [0, 10, 100, 1000, 8000]
    )
    for repair, is_exact in ((gamma(1, 5), True), (weibull(1 + 1e-9, 5), False)):
        unit = mr.Component("unit", mttf=100, repair_time=repair, count=2)
        model = mr.Model(mr.series(mr.parallel(unit), mr.Component("pump", life=weibull(2))))
        holds(found := mr.solve(model, rtol=1e-3).evidence("mttf"), truth, 1e-3, 1e-7)
        assert found.guaranteed == is_exact


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"life": {"weibul": {}}}, 'Did you mean "weibull"'),
        ({"life": {}}, "give one law"),
        ({"life": {"weibull": {"shape": 2}}}, "one of scale and mean"),
        ({"life": {"weibull": {"shape": 1e-3, "scale": 1}}}, "too far"),
        ({"life": {"gamma": {"shape": 2, "mean": 5, "offset": 6}}}, "includes the offset"),
        ({"life": {"uniform": {"min": 5, "max": 2}}}, "in order"),
        ({"life": {"fixed": 5}, "age": 6}, "lasts that long"),
        ({"life": stats.norm(5, 1)}, 'cannot hold the law "norm"'),
        ({"life": 5, "mttr": 1, "repair_time": 1}, "cannot both"),
    ],
)
def test_a_bad_law_is_explained(keys, message):
    with pytest.raises(mr.ModelError, match=message):
        mr.Component("unit", **keys)


def test_a_share_of_a_rate_needs_a_rate():
    with pytest.raises(mr.ModelError, match="Give the shock a rate"):
        solved({"life": weibull(2)}, common_cause=[{"of": ["unit"], "beta": 0.1}])


@pytest.mark.parametrize("name", truths.LAWS)
def test_scipy_laws_keep_their_meaning_through_a_file(name, tmp_path):
    law = truths.stretched(truths.LAWS[name], 100)
    mr.save(mr.Model(mr.Component("unit", life=law)), tmp_path / "model.yaml")
    ((_, ours),) = mr.load(tmp_path / "model.yaml")._resolved.parts[0].laws
    chances = np.array([1e-6, 0.1, 0.6, 0.99])
    assert (ours.mean, ours.variance) == pytest.approx((law.mean(), law.var()))
    assert ours.ppf(chances) == pytest.approx(law.ppf(chances))
    assert ours.isf(chances) == pytest.approx(law.isf(chances))
    assert ours.cdf(law.ppf(chances)) == pytest.approx(chances)
    assert ours.sf(law.isf(chances)) == pytest.approx(chances)
