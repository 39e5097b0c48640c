from fractions import Fraction

import mpmath
import numpy as np
import pytest

from markovrel.errors import LimitError, ModelError
from markovrel.solvers import linear as routes
from markovrel.solvers.absorption import expected_rewards, sojourn_times
from tests.support import chains
from tests.support.chains import birth_death, matrix, relative_error
from tests.support.side_by_side import SideBySide, pair


def ladder(failure, size):
    """Return a chain with unit repair rates that is left from its top, and its exact mean life."""
    life = passage = Fraction(0)
    for _ in range(size):
        passage = (1 + passage) / Fraction(failure)
        life += passage
    exits = np.append(np.zeros(size - 1), failure)
    return birth_death([failure] * (size - 1), [1.0] * (size - 1)), exits, life


@pytest.mark.parametrize(("failure", "size"), [(1e-8, 5), (0.5, 600), (1.0, 2000), (4.0, 2000)])
def test_the_mean_life_has_full_precision_whatever_rtol(failure, size):
    rates, exits, life = ladder(failure, size)
    forward = sojourn_times(rates, exits, rtol=1e-2).values.sum()
    backward = expected_rewards(rates, exits, np.ones(size), rtol=1e-2).values[0]
    assert [forward, backward] == pytest.approx([float(life)] * 2, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_random_stiff_chains_against_the_inverse(seed):
    rng = np.random.default_rng(seed)
    rates, exits = chains.random_chain(rng, 10), 10 ** rng.uniform(-40, -10, 10)
    source = rng.random(10)
    with mpmath.workdps(400):
        inverse = np.abs(chains.floats(mpmath.inverse(chains.precise_generator(rates, exits))))
    times = sojourn_times(rates, exits, start=source).values
    assert relative_error(times, source @ inverse) < 1e-14
    assert relative_error(expected_rewards(rates, exits, source).values, inverse @ source) < 1e-14


def test_two_speeds_with_crews():
    rates, _, codes = chains.components(*chains.two_speed_rates(10), crews=2)
    life = sojourn_times(*chains.until_down(rates, chains.pairs_up(codes))).values.sum()
    assert life == pytest.approx(2401.41337797, rel=1e-11)


@pytest.mark.parametrize(
    ("fast", "slow", "method"),
    [((1e-3, 0.1), (1e-4, 0.2), "Gauss-Seidel"), ((1.0, 3600.0), (1e-6, 1e-3), "aggregation")],
)
def test_the_mean_life_of_a_large_chain_is_within_the_error(fast, slow, method):
    chain = SideBySide([pair(*fast)] * 2 + [pair(*slow)] * 11)
    life = chain.integral([None] * 13)
    options = {"levels": chain.levels, "rtol": 1e-8}
    times = sojourn_times(chain.rates, chain.exits, **options)
    lives = expected_rewards(chain.rates, chain.exits, np.ones(2**13), **options)
    assert method in times.method
    assert relative_error(times.values.sum(), life) <= times.error <= 1e-8
    assert relative_error(times.values[-1], chain.integral([1] * 13)) <= times.error
    assert relative_error(lives.values[0], life) <= lives.error <= 1e-8


def test_a_large_chain_that_is_left_once_in_1e40_hours():
    failure, repair = chains.pair_rates(12)
    rates, levels, codes = chains.components(failure, repair)
    shares = chains.product_form(codes, failure / (failure + repair), repair / (failure + repair))
    # So rare an exit does not disturb the long-run shares.
    exits = 1e-40 * (levels == 1) / shares[levels == 1].sum()
    assert relative_error(sojourn_times(rates, exits, levels=levels).values, 1e40 * shares) < 1e-10


def test_only_a_trap_that_is_reached_holds_the_chain_for_ever():
    rates = matrix(5, [0, 0, 2, 3], [1, 2, 3, 2], [1.0, 3.0, 1.0, 1.0])
    exits = np.array([0.0, 2.0, 0.0, 0.0, 0.0])
    assert sojourn_times(rates, exits).values.tolist() == [0.25, 0.125, np.inf, np.inf, 0]
    finite = expected_rewards(rates, exits, np.array([1.0, 1.0, 0.0, 0.0, 0.0]))
    assert finite.values.tolist() == [0.375, 0.5, 0, 0, 0]
    endless = expected_rewards(rates, exits, np.array([1.0, 1.0, 0.0, 1.0, 0.0]))
    assert endless.values.tolist() == [np.inf, 0.5, np.inf, np.inf, 0]


@pytest.mark.parametrize("size", [40, 3000])
def test_a_life_beyond_the_float_range_raises(size):
    rates, exits = birth_death([1e-9] * (size - 1), [1.0] * (size - 1)), np.zeros(size)
    exits[-1] = 1.0
    with pytest.raises(LimitError, match="longer than 1e250 h"):
        sojourn_times(rates, exits)


def test_a_tolerance_out_of_reach_raises(monkeypatch):
    monkeypatch.setattr(routes, "MOST_MEMORY", 0)  # as if too large to eliminate
    monkeypatch.setattr("markovrel.solvers.multilevel._RESTARTS", 0)
    chain = SideBySide([pair(1.0, 3600.0)] * 2 + [pair(1e-6, 1e-3)] * 9)
    with pytest.raises(LimitError, match="2,048 states"):
        sojourn_times(chain.rates, chain.exits, levels=chain.levels)


@pytest.mark.parametrize("exits", [[1.0], [1.0, -1.0], [1.0, np.nan]])
def test_bad_exits(exits):
    with pytest.raises(ModelError, match="exit rates"):
        sojourn_times(birth_death([1.0], [1.0]), exits)
