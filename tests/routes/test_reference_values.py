"""Published and independently computed answers, through the public API.

Each figure's source stands beside it:

- Shevchenko: D. N. Shevchenko, Dependability 2024, 24(1).
- QVBS: the Quantitative Verification Benchmark Set (ahartmanns/qcomp, CC BY 4.0).
- Storm's tests: moves-rwth/storm, CtmcCslModelCheckerTest.cpp and DftModelCheckerTest.cpp.
- fiabilipy: its manual.
- KTerminal: the tests of the KTerminalNetworkBDD project, which print fewer digits than these.
- Brute force: tests/support/truth/brute_force.py, which shares no code with markovrel.
"""

import math
from decimal import Decimal

import numpy as np
import pytest

import markovrel as mr
from tests.support import reference_models as models
from tests.support.truth.brute_force import BruteForce

TEN_YEARS = 87_600


def solved(description, **options):
    return mr.solve(mr.Model.from_dict(description), **options)


def read(solution, measure):
    return getattr(solution, measure) if isinstance(measure, str) else _at(solution, *measure)


def _at(solution, curve, time):
    return getattr(solution, curve)(time)


def printed(figure, rel=1e-10):
    """Match a figure to one unit in its last digit, or to ``rel`` if that is wider."""
    last_place = 10.0 ** Decimal(figure).as_tuple().exponent
    return pytest.approx(float(figure), rel=rel, abs=last_place)


U, MTTF = "unavailability", "mttf"
U_100, F_100 = ("unavailability_at", 100), ("unreliability_at", 100)
F_10_YEARS = ("unreliability_at", TEN_YEARS)

# The brute force works out each of these again, below.
SMALL = {
    # Shevchenko's example. His figures agree to 8 digits; the rest are by brute force.
    "P": (
        models.example_p(),
        {
            "availability": "0.98990490138606",
            "mtbf": "962.264150943",
            "mttr": "9.81321688864",
            MTTF: "962.969588551",
            U_100: "0.0100946760187",
            F_100: "0.0983303107082",
        },
    ),
    # Brute force, down to the common cause.
    "P, stopped when down": (
        models.example_p(stop_when_down=True),
        {U: "0.0100922183190", "mtbf": "962.443604438"},
    ),
    "pairs(6), priority": (
        models.pairs(6, crews=1),
        {U: "1.04231526543e-5", MTTF: "614479.518865"},
    ),
    "pairs(6), shared": (
        models.pairs(6, crews=1, discipline="shared"),
        {U: "9.48266808677e-6", MTTF: "616125.264242"},
    ),
    "stiff": (models.stiff(), {U: "2.39999e-23", MTTF: "4.16669e22"}),
    "cold standby": (models.cold_standby_pair(), {U: "2.96941502524e-4", MTTF: "33993.3333333"}),
    "common cause": (models.common_cause_pair(), {U: "3.40737218064e-4", MTTF: "14805.7553957"}),
    # QVBS.
    "cluster, premium": (
        models.workstation_cluster(premium=True),
        {"availability": "0.9999615335623628"},
    ),
    # Storm's tests, down to the vote.
    "cluster, minimum": (
        models.workstation_cluster(premium=False),
        {F_100: "5.5461254704419085e-5", U_100: "2.3397873548343415e-6"},
    ),
    "one warm spare": (models.warm_spare(1), {MTTF: repr(46 / 13)}),
    "a shared warm spare": (models.warm_spare(2), {MTTF: repr(43 / 23)}),
    "2 of 3, unequal": (models.unequal_vote(), {MTTF: repr(2685 / 1547)}),
    # fiabilipy, these two.
    "one unit": (models.single_unit(), {("availability_at", 1000): "0.996677740863788"}),
    "unrepaired pairs": (
        models.unrepaired_pairs(),
        {("reliability_at", 100): "0.98197017562069511"},
    ),
    # KTerminal, from here on.
    "bridge": (models.bridge(), {"availability": "0.978480000000"}),
    "three terminals, 0.3": (models.three_terminals(0.3), {"availability": "0.095607"}),
    "three terminals, 0.5": (models.three_terminals(0.5), {"availability": "0.359375"}),
    "three terminals, 0.9": (models.three_terminals(0.9), {"availability": "0.967383"}),
}
# Too large for brute force in a quick test, but still due to full precision.
MEDIUM = {
    # Brute force, these two, which takes it several seconds.
    "pairs(6), fifo": (
        models.pairs(6, crews=1, discipline="fifo"),
        {U: "1.31409619324e-5", MTTF: "615214.591881"},
    ),
    "two speeds": (models.two_speeds(), {U: "1.52719870063e-4", MTTF: "2401.41337797"}),
    # QVBS gives 1.09993854e-4 to 1.09994054e-4, of which this is the middle.
    "HECS": (models.hecs(), {("unreliability_at", 1): "1.099939540e-4"}),
    # KTerminal, from here on.
    "5 x 5 grid": (models.grid(5), {"availability": "0.975556589505"}),
    "5 x 5 grid, all": (models.grid(5, all_nodes=True), {"availability": "0.939813132115"}),
    "ladder": (models.grid(2, 100), {"availability": "0.304293178204"}),
    "complete graph": (models.complete_graph(8), {"availability": "0.9999991999775"}),
}


@pytest.mark.parametrize("name", SMALL)
def test_the_brute_force_solver_itself(name):
    description, figures = SMALL[name]
    truth = BruteForce(description)
    for measure, figure in figures.items():
        assert read(truth, measure) == printed(figure, rel=1e-12), measure


@pytest.mark.parametrize("name", SMALL | MEDIUM)
def test_to_the_printed_digits(name):
    description, figures = (SMALL | MEDIUM)[name]
    solution = solved(description)
    for measure, figure in figures.items():
        assert read(solution, measure) == printed(figure), measure


def test_7_of_8_with_one_crew_is_a_birth_and_death_chain():
    weights = [math.perm(8, failed) * (1e-3 / 0.1) ** failed for failed in range(9)]
    expected = sum(weights[2:]) / sum(weights)
    assert solved(models.alike(7, 8)).unavailability == pytest.approx(expected, rel=1e-10, abs=0)


# n components have 2ⁿ states. Lumped, a pair has 3, two alike pairs 6, and n alike units n + 1.
# The cluster's count is from QVBS.
@pytest.mark.parametrize(
    ("description", "named", "lumped"),
    [
        (models.example_p(), 32, 12),
        (models.example_p(second_pair_rate=2e-3), 32, 18),
        (models.example_q(), 256, 81),
        (models.alike(7, 8), None, 9),
        (models.workstation_cluster(premium=True), 276, None),
    ],
)
def test_state_counts(description, named, lumped):
    model = mr.Model.from_dict(description)
    assert named is None or len(mr.state_graph(model, lump=False)) == named
    assert lumped is None or len(mr.state_graph(model)) == lumped


# Storm 2.0, on the model that benchmarks/peers.py writes, agrees within 1e-6 for 16 components.
# docs/reference/performance.md gives the agreement for 20.
@pytest.mark.parametrize(
    ("n", "figures"),
    [
        (16, ("7.58043462517e-5", "49755.2356161", "7.5792647e-5", "0.82808427635")),
        (20, ("1.12219052525e-4", "29734.9155260", "1.12204587e-4", "0.94748036567")),
    ],
)
def test_many_pairs_with_two_crews(n, figures):
    solution = solved(models.pairs(n))
    for measure, figure in zip((U, MTTF, U_100, F_10_YEARS), figures, strict=True):
        assert read(solution, measure) == printed(figure, rel=1e-6), measure
    for measure, figure in zip((U, MTTF), figures, strict=False):
        evidence = solution.evidence(measure)
        assert evidence.guaranteed
        assert evidence.lower * (1 - 1e-10) <= float(figure) <= evidence.upper * (1 + 1e-10)


def rates_of(description):
    parts = description["components"].values()
    return np.array([(part["failure_rate"], 1 / part["mttr"]) for part in parts]).T


def truncated_unavailability(description, most_failed):
    """Solve pairs in series with two priority crews, on the states with few enough failed."""
    failure, repair = rates_of(description)
    bits = 1 << np.arange(len(failure), dtype=np.int64)
    levels = [np.zeros(1, np.int64)]
    for _ in range(most_failed):
        levels.append(np.concatenate([levels[-1][levels[-1] < bit] | bit for bit in bits]))
    states, inner = np.sort(np.concatenate(levels)), np.concatenate(levels[:-1])
    moves = []
    for bit, failure_rate, repair_rate in zip(bits, failure, repair, strict=True):
        working, failed = inner[inner & bit == 0], states[states & bit != 0]
        served = failed[np.bitwise_count(failed & (bit - 1)) < 2]
        for before, rate in ((working, failure_rate), (served, repair_rate)):
            moves.append((before, before ^ bit, np.full(len(before), rate)))
    before, after, rates = map(np.concatenate, zip(*moves, strict=True))
    before, after = np.searchsorted(states, [before, after])
    leaving, weights = np.bincount(before, rates), np.zeros(len(states))
    for _ in range(30):  # Balance each state's flows, with the first state's weight held at 1.
        weights[0] = 1.0
        weights = np.bincount(after, weights[before] * rates) / leaving
    down = states & (states >> 1) & bits[::2].sum() != 0
    return weights[down].sum() / weights.sum()


def test_plant_of_60_with_two_crews():
    # Bounds by renewal, after Muntz, de Souza e Silva and Goyal (1989), worked out apart from
    # markovrel. The chain cut off at four failures confirms them to five digits.
    least, most = 2.0852966e-6, 2.0853029e-6
    assert truncated_unavailability(models.plant(60), 4) == pytest.approx(least, rel=1e-5, abs=0)
    evidence = solved(models.plant(60), rtol=1e-3).evidence(U)
    assert evidence.guaranteed
    assert evidence.lower <= most and evidence.upper >= least
    assert evidence.value == pytest.approx(least, rel=1e-3, abs=0)


def test_plant_of_1000_with_independent_repair():
    description = models.plant(1000, crews=None)
    failure, repair = rates_of(description)
    pair_down = (failure / (failure + repair)).reshape(-1, 2).prod(axis=1)
    log_up = np.log1p(-pair_down).sum()
    # A pair fails as often as it is restored, and matters only while all the others are up.
    pair_frequency = pair_down * repair.reshape(-1, 2).sum(axis=1)
    expected = -np.expm1(log_up), np.exp(log_up) * (pair_frequency / (1 - pair_down)).sum()
    solution = solved(description)
    found = solution.unavailability, solution.failure_frequency
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


# Graphillion 2.1 gives these, as benchmarks/peers.py calls it.
@pytest.mark.parametrize(
    ("side", "all_nodes", "figure"),
    [
        (8, False, "0.975661264482"),
        (9, False, "0.975661578356"),
        (10, False, "0.975661623142"),
        (8, True, "0.925028216530"),
        (9, True, "0.919752666592"),
        (10, True, "0.914321046795"),
    ],
)
def test_square_grids_with_links_in_random_order(side, all_nodes, figure):
    solution = solved(models.grid(side, all_nodes=all_nodes, shuffle_seed=side))
    assert solution.availability == printed(figure, rel=0)


# QVBS.
@pytest.mark.parametrize(
    ("max_skips", "states", "hours_up", "hours_in_danger"),
    [
        (2, 3478, 423.8443172811176, 0.2931856862419295),
        (5, 6013, 475.42282050319636, 0.33018695918299873),
    ],
)
def test_embedded_controller_mttf(max_skips, states, hours_up, hours_in_danger):
    model = mr.Model.from_dict(models.embedded_controller(max_skips))
    assert len(mr.state_graph(model, lump=False)) == states
    assert mr.solve(model).mttf == pytest.approx(hours_up + hours_in_danger, rel=1e-9, abs=0)


def test_embedded_controller_unreliability():
    # From Storm's tests.
    found = solved(models.embedded_controller()).unreliability_at("10000 s")
    assert found == pytest.approx(0.0019216435246119591, rel=1e-9, abs=0)


# QVBS.
@pytest.mark.parametrize(
    ("max_skips", "figures"),
    [
        (2, ("0.62138370", "0.08767819", "0.24252058", "0.04841752")),
        (5, ("0.72616822", "0.10458949", "0.11493259", "0.05430970")),
    ],
)
def test_embedded_controller_first_causes(max_skips, figures):
    for cause, figure in zip(models.CONTROLLER_CAUSES, figures, strict=True):
        solution = solved(models.embedded_controller(max_skips, first_cause=cause))
        assert solution.unavailability == printed(figure), cause
