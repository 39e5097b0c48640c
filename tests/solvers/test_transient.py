import mpmath
import numpy as np
import pytest
from scipy import sparse

from markovrel.errors import LimitError, ModelError
from markovrel.solvers.transients import stepping, transient, uniformisation
from markovrel.solvers.transients.transient import Transient, advance
from tests.support import chains
from tests.support.chains import birth_death, relative_error
from tests.support.side_by_side import SideBySide, pair, unit

FULL = 1e-12
TEN_YEARS = 87600.0


def one_speed(part, count):
    return SideBySide([part(*rates) for rates in zip(*chains.pair_rates(count), strict=True)])


def two_speeds(part, count):
    return SideBySide([part(1.0, 3600.0)] + [part(1e-6 * k, 1e-3 / k) for k in range(1, count)])


def watched(chain, **options):
    """Follow the first state, the last and rarest, and the chance of having left."""
    rewards = np.zeros((len(chain.exits), 2))
    rewards[0, 0] = rewards[-1, 1] = 1.0
    return Transient(chain.rates, rewards, exits=chain.exits, levels=chain.levels, **options)


def miss(chain, curves, times):
    truth = [[states[0], states[-1], left] for states, left in map(chain.at, times)]
    return relative_error(np.hstack([curves.rewards, curves.absorbed]), truth)


def integral_miss(chain, curves, times):
    count = len(chain.parts)
    truth = [[chain.integral([state] * count, time) for state in (0, 1)] for time in times]
    return relative_error(curves.rewards, truth)


@pytest.fixture
def as_if_large(monkeypatch):
    """Send a chain that is quick to test down the routes of one too large to square."""
    monkeypatch.setattr(transient, "MOST_MEMORY", 0)
    monkeypatch.setattr(transient, "_PATIENT_SECONDS", 0)


@pytest.mark.parametrize("failure", [1e-3, 1e-40])
def test_one_unit_against_its_closed_form(failure):
    times = np.array([1e200, 1e-9, 1.0, 100.0, 1e15, 1.0])
    total = failure + 0.1
    solver = Transient(birth_death([failure], [0.1]), np.array([0.0, 1.0]))
    down = -np.expm1(-total * times) * failure / total
    assert relative_error(solver.at(times).rewards[:, 0], down) < 1e-14
    with mpmath.workdps(60):
        lapses = [mpmath.mpf(time) * total for time in times]
        mean = [float(1 + mpmath.expm1(-x) / x) * failure / total for x in lapses]
    assert relative_error(solver.integrated(times).rewards[:, 0] / times, mean) < 1e-14


@pytest.mark.parametrize("seed", range(6))
def test_random_stiff_chains_against_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    rates, exits = chains.random_chain(rng, 6), 10 ** rng.uniform(-30, -6, 6)
    times = [10 ** rng.uniform(-3, 3), 10 ** rng.uniform(3, 9)]
    with mpmath.workdps(80):
        generator = chains.precise_generator(rates, exits)
        ends = [mpmath.expm(generator * time)[0, :] for time in times]
        left = [float(1 - mpmath.fsum(end)) for end in ends]
    curves = Transient(rates, np.eye(6), exits=exits).at(times)
    assert relative_error(curves.rewards, [chains.floats(end)[0] for end in ends]) < FULL
    assert relative_error(curves.absorbed[:, 0], left) < FULL


@pytest.mark.parametrize("count", [3, 8])
@pytest.mark.parametrize("part", [unit, pair])
@pytest.mark.parametrize("speeds", [one_speed, two_speeds])
def test_small_chains_have_full_precision_whatever_rtol(speeds, part, count):
    chain, times = speeds(part, count), [0.01, 100.0, TEN_YEARS]
    solver = watched(chain, rtol=1e-2)
    assert miss(chain, solver.at(times), times) < FULL
    assert integral_miss(chain, solver.integrated(times[1:]), times[1:]) < FULL


def test_a_decay_far_slower_than_rounding_is_kept():
    chain, times = SideBySide([pair(1e-20, 1.0)]), [1.0, 1e20, 5e39, 1e42]
    assert miss(chain, watched(chain).at(times), times) < FULL


@pytest.mark.parametrize("part", [unit, pair])
def test_a_large_chain_ends_in_a_proven_tail(part):
    chain, times = one_speed(part, 11), [0.01, 100.0, TEN_YEARS, 1e15]
    solver = watched(chain, rtol=1e-8)
    curves, integrals = solver.at(times), solver.integrated(times[2:])
    assert "tail" in curves.method
    assert curves.proven
    assert miss(chain, curves, times) <= curves.error <= 1e-8
    assert integral_miss(chain, integrals, times[2:]) <= integrals.error <= 1e-8


def test_ten_years_of_sixteen_components_with_crews():
    rates, levels, codes = chains.components(*chains.pair_rates(16), crews=2)
    up = chains.pairs_up(codes)
    inner, exits = chains.until_down(rates, up)
    curves = Transient(inner, np.ones(len(exits)), exits=exits, levels=levels[up]).at(TEN_YEARS)
    assert curves.absorbed[0, 0] == pytest.approx(0.82808427635, rel=1e-10)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("part", [unit, pair])
def test_two_speeds_take_implicit_steps(part):
    chain, times = two_speeds(part, 7), [0.01, 1.0, 3000.0, TEN_YEARS, 1e12]
    solver = watched(chain, rtol=1e-7)
    curves, integrals = solver.at(times), solver.integrated(times)
    assert "implicit" in curves.method
    assert not curves.proven
    assert miss(chain, curves, times) <= curves.error <= 1e-7
    assert integral_miss(chain, integrals, times) <= integrals.error <= 1e-7


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("part", [unit, pair])
@pytest.mark.parametrize("slow", [1e-9, 1e-20])
def test_a_drift_too_slow_to_see_is_not_taken_for_settled(part, slow):
    # From an even start the slow part hardly changes in a jump, or not at all once rounded.
    fast = [part(1e-3 * slow, 1.0)] + [unit(0.1, 1.0)] * 5
    chain = SideBySide([unit(slow, 3 * slow), *fast])
    start = np.zeros(128)
    start[[0, 64]] = 0.5
    solver = Transient(chain.rates, np.arange(128) >= 64, exits=chain.exits, start=start, rtol=1e-6)
    curves = solver.at([0.25 / slow, 10 / slow])
    truth = 0.25 + 0.25 * np.exp([-1.0, -40.0])
    assert relative_error(curves.rewards[:, 0], truth) <= 1e-6


@pytest.mark.usefixtures("as_if_large")
def test_a_component_without_repair_in_a_large_chain():
    chain = SideBySide([unit(1e-5, 0.0), *one_speed(unit, 6).parts])
    times = [10.0, TEN_YEARS, 3e6]
    curves = watched(chain, rtol=1e-7).at(times)
    assert miss(chain, curves, times) <= curves.error <= 1e-7


@pytest.mark.usefixtures("as_if_large")
def test_a_chain_out_of_reach_raises(monkeypatch):
    monkeypatch.setattr(stepping, "_MOST_SOLVES", 5)
    with pytest.raises(LimitError, match=r"128 states.*Raise rtol"):
        watched(two_speeds(unit, 7)).at(TEN_YEARS)


def test_more_times_take_no_more_jumps(monkeypatch):
    products, product = [], uniformisation.Repeated.after
    monkeypatch.setattr(
        uniformisation.Repeated, "after", lambda *given: products.append(1) or product(*given)
    )
    chain = one_speed(unit, 11)
    watched(chain).at(100.0)
    for_one = len(products)
    watched(chain).at(np.linspace(0, 100, 1000))
    assert len(products) == 2 * for_one > 0


@pytest.mark.parametrize("count", [2, 11])
def test_sinks_share_what_leaves_and_sparse_columns_serve(count):
    chain = one_speed(unit, count)
    size, times = len(chain.exits), np.array([0.0, 50.0, 1e4])
    everywhere = sparse.csr_array(np.ones((size, 1)))
    solver = Transient(chain.rates, everywhere, exits=np.tile([3e-3, 1e-3], (size, 1)))
    left = -np.expm1(-4e-3 * times)
    curves, integrals = solver.at(times), solver.integrated(times)
    assert relative_error(curves.rewards[:, 0], np.exp(-4e-3 * times)) < 1e-10
    assert relative_error(curves.absorbed, np.outer(left, [0.75, 0.25])) < 1e-10
    assert relative_error(integrals.absorbed, np.outer(times - left / 4e-3, [0.75, 0.25])) < 1e-10


@pytest.mark.parametrize("chain", [two_speeds(unit, 4), one_speed(unit, 11)], ids=["stiff", "wide"])
def test_advance_gives_every_state(chain):
    count = len(chain.parts)
    starts = np.zeros((2, 2**count))
    starts[:, 0] = 1.0, 0.5
    ends, spent = advance(chain.rates, starts, 100.0)
    assert relative_error(ends, np.outer([1.0, 0.5], chain.at(100.0)[0])) < FULL
    assert relative_error(spent[0, -1], chain.integral([1] * count, 100.0)) < FULL
    assert spent.sum(axis=1) == pytest.approx([100.0, 50.0], rel=FULL)


def test_no_times_and_no_moves():
    solver = Transient(np.zeros((1, 1)), np.array([2.0]))
    assert solver.at([]).rewards.shape == (0, 1)
    assert solver.integrated([0.0, 3.0]).rewards[:, 0] == pytest.approx([0.0, 6.0], rel=1e-14)


@pytest.mark.parametrize(
    ("time", "error"),
    [(-1.0, ModelError), (np.nan, ModelError), (np.inf, ModelError), (1e300, LimitError)],
)
def test_bad_times(time, error):
    rates = birth_death([1.0], [1.0])
    with pytest.raises(error, match="time"):
        Transient(rates, np.ones(2)).at(time)
    with pytest.raises(error, match="time"):
        advance(rates, np.ones(2), time)
