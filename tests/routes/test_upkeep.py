"""Preventive maintenance and instant repair, against closed forms and two independent judges."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import markovrel as mr
from markovrel.system.laws import Law
from tests.support.cli import EXAMPLES
from tests.support.truth.maintained import PeriodicChain, Unit, outages_of, plain_simulation

WEIBULL = {"weibull": {"shape": 2.5, "scale": 1000}}
LIFE = stats.weibull_min(2.5, scale=1000)
PUMP = {"life": WEIBULL, "mttr": 24}
OTHER = {"mttf": 900, "mttr": 10}
SHAPES = {
    "alone": ("a", lambda a: a),
    "series": ({"series": ["a", "b"]}, lambda a, b: a & b),
    "parallel": ({"parallel": ["a", "b"]}, lambda a, b: a | b),
    "mixed": ({"series": ["a", {"parallel": ["b", "c"]}]}, lambda a, b, c: a & (b | c)),
}


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def solved(shape, *units, **sections):
    components = dict(zip("abc", units, strict=False))
    system = SHAPES[shape][0]
    return mr.solve(mr.Model.from_dict({"components": components, "system": system, **sections}))


def area(curve, end):
    return integrate.quad(curve, 0, end, epsabs=0, epsrel=1e-12, limit=200)[0]


def test_the_reference_pair_and_the_three_pumps():
    work = {"at_age": 500, "takes": 8, "cost": 1000}
    pump = PUMP | {"repair_cost": 5000, "preventive": work}
    pair = solved("parallel", pump, pump, downtime_cost=500)
    assert pair.unavailability == close(4.738881202e-4, 1e-9)
    assert pair.cost_rate == close(7.011180069, 1e-9)
    assert pair.evidence("cost_rate").guaranteed
    ages = {"lead_age": 589.63, "pair_age": 496.98}
    three = mr.solve(mr.load(EXAMPLES / "pump_renewal.yaml").with_parameters(ages))
    assert three.cost_rate == close(20.11519, 3e-7)
    assert three.availability == close(0.980276038, 3e-8)


def test_age_replacement_has_its_closed_forms():
    unit = PUMP | {
        "delay": 6,
        "repair_cost": 5,
        "preventive": {"at_age": 400, "takes": 8, "cost": 1},
    }
    found = solved("alone", unit, downtime_cost=2)
    up, fails = area(LIFE.sf, 400), LIFE.cdf(400)
    failed, planned = 30 * fails, 8 * (1 - fails)
    cycle = up + failed + planned
    assert (found.mtbf, found.mttr) == close((up, failed + planned))
    assert found.unplanned_downtime == close(8760 * failed / cycle)
    assert found.planned_downtime == close(8760 * planned / cycle)
    costs = {"repairs": 5 * fails, "preventive": 1 - fails, "downtime": 2 * (failed + planned)}
    assert found.costs == close({cause: cost / cycle for cause, cost in costs.items()})
    assert found.mttf == close(up)
    assert list(found.reliability_at([399, 400])) == close([LIFE.sf(399), 0])


@pytest.mark.parametrize(
    "law",
    [
        Law("weibull", (0.6, 30), 5),
        Law("weibull", (40, 30)),
        Law("gamma", (2.5, 10), 5),
        Law("lognormal", (1.2, 20), 5),
        Law("fixed", (25,)),
        Law("uniform", (10, 40)),
        Law("triangular", (10, 10, 40)),
        Law("triangular", (0, 20, 40)),
    ],
    ids=Law.describe,
)
def test_the_mean_of_a_life_that_is_cut_short(law):
    for end in (1e-6, 3, 17, 33):
        corners = [x for x in (5, 10, 20, 25) if x < end]
        truth = integrate.quad(law.sf, 0, end, points=corners or None, epsrel=1e-12)[0]
        assert law.mean_until(end) == close(truth, 1e-9)
    assert law.mean_until(1e9) == close(law.mean)


CALENDARS = {
    "one alone": ("alone", Unit(900, 24, 400, 8)),
    "many failures between dates": ("alone", Unit(30, 6, 400, 8)),
    "repairs that outlast the interval": ("alone", Unit(300, 150, 100, 30, fixed=False)),
    "together in parallel": ("parallel", Unit(900, 24, 400, 8), Unit(900, 24, 400, 8)),
    "together in series": ("series", Unit(900, 24, 400, 8), Unit(700, 12, 400, 5, fixed=False)),
    "in turn": ("parallel", Unit(900, 24, 400, 8), Unit(900, 24, 400, 8, first=200)),
    "back to back": ("parallel", Unit(900, 24, 400, 8, stages=1), Unit(900, 24, 400, 8, first=8)),
    "instant work": ("parallel", Unit(900, 24, 400, 0), Unit(500, 5, 200, 0, stages=3)),
    "three calendars": (
        "mixed",
        Unit(2000, 10, 600, 6, first=750),
        Unit(900, 24, 400, 8, first=150),
        Unit(900, 24, 300, 12, fixed=False),
    ),
}


@pytest.mark.parametrize("case", CALENDARS)
def test_the_calendar_holds_the_joint_chain_within_its_stated_error(case):
    shape, *units = CALENDARS[case]
    truth = PeriodicChain(units, SHAPES[shape][1])
    found = solved(shape, *(unit.keys for unit in units))
    for measure, value in {
        "unavailability": truth.unavailability,
        "failure_frequency": truth.frequency,
        "unplanned_downtime": 8760 * truth.unplanned,
        "cost_rate": truth.cost_rate,
    }.items():
        evidence = found.evidence(measure)
        assert evidence.lower <= value <= evidence.upper <= evidence.lower * (1 + 1e-6), measure
        assert not evidence.guaranteed


def test_work_on_the_same_dates_is_far_worse_than_the_product_of_the_means():
    unit = Unit(9000, 24, 400, 8).keys
    assert (
        solved("parallel", unit, unit).unavailability
        > 45 * solved("alone", unit).unavailability ** 2
    )


def test_calendars_that_drift_apart_are_independent():
    one, other = Unit(900, 24, 400, 8).keys, Unit(900, 24, 100 * math.pi, 8).keys
    product = solved("alone", one).unavailability * solved("alone", other).unavailability
    assert solved("parallel", one, other).unavailability == close(product, 1e-6)
    with pytest.raises(mr.LimitError, match="multiples of the shorter"):
        solved("parallel", one, Unit(900, 24, 400.01, 8).keys).evidence("unavailability")


def test_work_at_an_age_keeps_step_where_nothing_fails():
    unit = {"life": {"uniform": {"min": 600, "max": 900}}, "mttr": 24}
    unit["preventive"] = {"at_age": 490, "takes": {"fixed": 10}}
    assert solved("parallel", unit, unit).unavailability == close(10 / 500, 1e-8)
    assert solved("parallel", unit, unit | {"age": 4}).mttr == close(6, 1e-8)
    assert solved("parallel", unit, unit | {"age": 40}).mtbf == math.inf


def test_any_laws_agree_with_a_plain_simulation():
    rng, horizon = np.random.default_rng(5), 2.5e7
    unit = {
        "life": {"weibull": {"shape": 0.8, "scale": 700}},
        "repair_time": {"lognormal": {"sigma": 1, "median": 30}},
        "delay": {"fixed": 7},
    }
    draws = (
        lambda r: 700 * r.weibull(0.8),
        lambda r: 7 + 30 * r.lognormal(),
        lambda r: r.uniform(5, 40),
    )
    plans = {"at_age": 900}, {"every": 500, "first": 10}, {"every": 750, "first": 20}
    takes = {"takes": {"uniform": {"min": 5, "max": 40}}}
    found = solved("mixed", *(unit | {"preventive": plan | takes} for plan in plans))
    outages = [outages_of(rng, horizon, *draws, **plan) for plan in plans]
    means, errors = plain_simulation(outages, SHAPES["mixed"][1], horizon)
    ours = found.unavailability, found.unplanned_downtime / 8760, found.failure_frequency
    assert (np.abs(ours - means) < 4 * errors).all()
    assert (errors < 0.01 * means).all()


def test_synchronised_parts_stand_beside_a_tied_group():
    units = Unit(900, 24, 400, 8), Unit(900, 24, 400, 8, first=4)
    document = {
        "components": {"a": units[0].keys, "b": units[1].keys, "c": OTHER | {"count": 2}},
        "system": {"series": [{"parallel": ["a", "b"]}, {"parallel": ["c"]}]},
        "repair": [{"crews": 1, "serves": ["c"]}],
    }
    found, pair = mr.solve(mr.Model.from_dict(document)), PeriodicChain(units, lambda a, b: a | b)
    down = 2 / 90**2 / (1 + 2 / 90 + 2 / 90**2)
    up = 1 - pair.unavailability
    assert found.unavailability == close(1 - up * (1 - down), 1e-6)
    assert found.failure_frequency == close(pair.frequency * (1 - down) + up * down / 10, 1e-6)


def test_block_replacement_counts_the_renewal_function():
    life = {"gamma": {"shape": 2, "mean": 100}}
    unit = {"life": life, "mttr": 0, "repair_cost": 5, "preventive": {"every": 80, "cost": 1}}
    found, failures = solved("alone", unit), 0.8 - (1 - math.exp(-3.2)) / 4
    assert found.cost_rate == close((1 + 5 * failures) / 80, 1e-6)
    assert found.failure_frequency == close(failures / 80, 1e-6)
    assert (found.unavailability, found.mttr, found.availability_at(50)) == (0, 0, 1)


def test_an_instant_repair_is_an_outage_of_no_length():
    instant = {"mttf": 100, "mttr": 0}
    series, parallel = (solved(shape, instant, OTHER) for shape in ("series", "parallel"))
    assert series.unavailability == close(10 / 910)
    assert (series.mtbf, series.mttf) == close((90, 90))
    assert (parallel.unavailability, parallel.failure_frequency) == close((0, 10 / 910 / 100))
    assert solved("parallel", instant, instant).mtbf == math.inf
    assert solved("alone", instant | {"delay": 4}).unavailability == close(4 / 104)


def test_an_instant_swap_waits_only_for_its_spare():
    stocks = {"shelf": {"serves": ["a"], "size": 1, "lead_time": 50}}
    found = solved("alone", {"mttf": 100, "mttr": 0, "repair_cost": 3}, stocks=stocks)
    down = 0.125 / 1.625  # Erlang's loss formula, with two orders at most
    assert found.unavailability == close(down)
    assert found.cost_rate == close(3 * (1 - down) / 100)
    assert found.failure_frequency == close((1 - down) / 100)


def test_a_proof_test_with_an_instant_repair():
    found = solved("alone", {"failure_rate": 1e-3, "mttr": 0, "proof_test": 200, "repair_cost": 9})
    assert found.unavailability == close(1 + math.expm1(-0.2) / 0.2, 1e-8)
    assert found.cost_rate == close(-9 * math.expm1(-0.2) / 200, 1e-8)


def survival(time, start=300, interval=300, age=0):
    laps, rest = np.divmod(np.maximum(time - start, 0), interval)
    first = LIFE.sf(age + np.minimum(time, start)) / LIFE.sf(age)
    return first * LIFE.sf(interval) ** laps * LIFE.sf(rest)


def test_instant_work_lengthens_the_life():
    unit = {"life": WEIBULL, "preventive": {"at_age": 300}}
    alone = solved("alone", unit)
    assert alone.mttf == close(area(LIFE.sf, 300) / LIFE.cdf(300))
    assert (alone.availability, alone.availability_at(700)) == close((0, survival(700)))
    aged, dated = unit | {"age": 100}, {"life": WEIBULL, "preventive": {"every": 500, "first": 200}}

    def either(t):
        return 1 - (1 - survival(t, 200, age=100)) * (1 - survival(t, 200, 500))

    def both(t):
        return survival(t, 200, age=100) * np.exp(-t / 900)

    points, weights = np.polynomial.legendre.leggauss(12)
    for found, curve, end in (
        (solved("parallel", aged, dated), either, 1500),
        (solved("series", aged | {"mttr": 5}, OTHER), both, 200),
    ):
        assert found.reliability_at(1234) == close(curve(1234))
        times = 100 * np.arange(end)[:, None] + 50 * (points + 1)
        assert found.mttf == close(50 * (curve(times) @ weights).sum(), 1e-7)


@pytest.mark.parametrize(
    ("sections", "measure", "message"),
    [
        ({"repair": [{"crews": 1}]}, "unavailability", "tied to others by a repair pool"),
        ({"stop_when_down": True}, "cost_rate", "tied to others by stop_when_down"),
        ({}, "mttf", "first system outage"),
    ],
)
def test_what_no_sound_method_covers_is_left_to_simulation(sections, measure, message):
    unit = PUMP | {"preventive": {"at_age": 500, "takes": 8, "cost": 1}}
    with pytest.raises(mr.UndefinedError, match=f"{message}.*Use simulate"):
        solved("parallel", unit, unit, **sections).evidence(measure)


def test_timetables_that_no_route_follows_are_declined():
    dated = PUMP | {"preventive": {"every": 500, "takes": 8}}
    clockwork = {"life": {"fixed": 490}, "repair_time": {"fixed": 10}}
    for other in (OTHER | {"proof_test": 500}, clockwork):
        with pytest.raises(mr.UndefinedError, match="timetable"):
            solved("parallel", dated, other).evidence("unavailability")
    with pytest.raises(mr.UndefinedError, match="Use simulate"):
        solved("alone", dated).availability_at(600)


def test_capacity_follows_the_calendar_too():
    units = [Unit(900, 24, 400, 8), Unit(900, 24, 400, 8, first=4), Unit(700, 12, 200, 6, first=99)]
    sizes = np.array([60, 50, 30])
    document = {
        "components": {
            x: unit.keys | {"capacity": int(size)}
            for x, unit, size in zip("abc", units, sizes, strict=True)
        },
        "system": {"parallel": ["a", "b", "c"]},
        "demand": 80,
        "shortfall_cost": 2,
    }
    found = mr.solve(mr.Model.from_dict(document))
    below = {x: PeriodicChain(units, lambda *up, x=x: sizes @ up >= x) for x in (30, 50, 60, 80)}
    assert found.unavailability == close(below[80].unavailability, 1e-6)
    assert found.failure_frequency == close(below[80].frequency, 1e-6)
    assert found.unplanned_downtime == close(8760 * below[80].unplanned, 1e-6)
    short = np.diff([0, *below]) @ [each.unavailability for each in below.values()]
    assert found.costs["shortfall"] == close(2 * short, 1e-6)


def test_the_simulator_keeps_the_same_conventions():
    """Work that ends on the date of the next makes two outages in series."""
    units = Unit(900, 24, 400, 8), Unit(900, 24, 400, 8, first=8)
    found = solved("series", *(unit.keys for unit in units), downtime_cost=1)
    played = mr.simulate(found.model, horizon=40_000, warm_up=4_100, runs=400, confidence=0.9999)
    for measure in ("unavailability", "failure_frequency", "planned_downtime", "cost_rate"):
        assert found.evidence(measure).value in played[measure], measure
