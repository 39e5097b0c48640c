from fractions import Fraction
from itertools import accumulate
from operator import mul

import mpmath
import numpy as np
import pytest
from scipy import sparse

import markovrel as mr
from markovrel.errors import LimitError, ModelError
from markovrel.solvers import linear as routes
from markovrel.solvers.stationary import long_run
from tests.support import chains
from tests.support.chains import birth_death, components, matrix, relative_error
from tests.support.reference_models import stocked_fleet

FULL = 1e-12


def birth_death_shares(births, deaths):
    ratios = (Fraction(b) / Fraction(d) for b, d in zip(births, deaths, strict=True))
    weights = list(accumulate(ratios, mul, initial=Fraction(1)))
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


def independent(failure, repair):
    rates, levels, codes = components(failure, repair)
    total = failure + repair
    return rates, levels, chains.product_form(codes, failure / total, repair / total)


def test_an_unavailability_of_1e_minus_40_keeps_its_digits():
    births, deaths = [1e-8] * 5, [1.0] * 5
    solved = long_run(birth_death(births, deaths))
    assert solved.values[-1] == pytest.approx(1e-40, rel=1e-7, abs=0)
    assert relative_error(solved.values, birth_death_shares(births, deaths)) < 1e-15
    assert (solved.error, solved.proven) == (0, True)


@pytest.mark.parametrize(
    "births",
    [[1.0] * 1999, [0.5] * 700, [2.0] * 1500, [2.0**-10] * 30 + [2.0**10] * 30],
    ids=["flat", "falling", "rising past the float range", "two wells"],
)
def test_long_chains_have_full_precision_whatever_rtol(births):
    deaths = [1.0] * len(births)
    solved = long_run(birth_death(births, deaths), rtol=1e-2)
    assert relative_error(solved.values, birth_death_shares(births, deaths)) < FULL


@pytest.mark.parametrize("rates_of", [chains.pair_rates, chains.two_speed_rates])
def test_wide_chains_have_full_precision_whatever_rtol(rates_of):
    rates, levels, truth = independent(*rates_of(10))
    assert relative_error(long_run(rates, levels=levels, rtol=1e-2).values, truth) < FULL


@pytest.mark.parametrize("rtol", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("rates_of", "method"),
    [(chains.pair_rates, "Gauss-Seidel"), (chains.two_speed_rates, "aggregation")],
)
def test_every_state_of_a_large_chain_is_within_the_error(rates_of, method, rtol):
    rates, levels, truth = independent(*rates_of(13))
    solved = long_run(rates, levels=levels, rtol=rtol)
    assert method in solved.method
    assert truth.min() < 1e-30
    assert relative_error(solved.values, truth) <= solved.error <= rtol


def test_a_large_chain_that_seldom_returns_to_its_start():
    rates, levels, truth = independent(*reversed(chains.pair_rates(12)))
    solved = long_run(rates, levels=levels)
    assert relative_error(solved.values, truth) <= solved.error + FULL < 1.1e-10


def test_levels_affect_only_the_speed():
    rates, levels, truth = independent(*chains.pair_rates(12))
    for given in None, -1.5 * levels, np.random.default_rng(1).integers(0, 5, len(levels)):
        assert relative_error(long_run(rates, levels=given).values, truth) < 1e-10


def test_two_speeds_with_crews():
    rates, levels, codes = components(*chains.two_speed_rates(10), crews=2)
    down = long_run(rates, levels=levels).values @ ~chains.pairs_up(codes)
    assert down == pytest.approx(1.52719870063e-4, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_random_reducible_chains_against_the_resolvent(seed):
    rates = chains.random_chain(np.random.default_rng(seed), 10, moves=1 + seed % 2)
    with mpmath.workdps(700):
        # The distribution at a random time with a mean of 1e340 h.
        shifted = mpmath.eye(10) - chains.precise_generator(rates) * mpmath.mpf(10) ** 340
        truth = chains.floats(mpmath.lu_solve(shifted.T, mpmath.eye(10)[:, 0]))[:, 0]
    assert relative_error(long_run(rates).values, truth) < 1e-14


def test_closed_classes_are_weighted_by_the_chance_of_reaching_them():
    rates = matrix(5, [0, 0, 2, 3, 4], [1, 2, 3, 2, 0], [1.0, 4e-40, 1.0, 3.0, 1.0])
    assert relative_error(long_run(rates).values, [0, 1, 3e-40, 1e-40, 0]) < 1e-15


def test_large_closed_classes():
    rates, _, truth = independent(*chains.pair_rates(11))
    size = len(truth)
    whole = sparse.block_diag([[[0.0]], rates, rates], format="csr")
    whole += matrix(2 * size + 1, [0, 0], [5, size + 1], [3.0, 1.0])
    assert relative_error(long_run(whole).values, np.r_[0, 0.75 * truth, 0.25 * truth]) < 1e-10


def test_a_chain_of_one_state():
    assert long_run(np.zeros((1, 1))).values.tolist() == [1.0]


def test_a_tolerance_out_of_reach_raises(monkeypatch):
    monkeypatch.setattr(routes, "MOST_MEMORY", 0)  # as if too large to eliminate
    monkeypatch.setattr("markovrel.solvers.multilevel._RESTARTS", 0)
    rates, levels, _ = independent(*chains.two_speed_rates(11))
    with pytest.raises(LimitError, match="2,048 states"):
        long_run(rates, levels=levels)


def test_wells_parted_by_more_than_the_float_range_raise():
    with pytest.raises(LimitError, match="cannot be computed"):
        long_run(birth_death([1e-10] * 40 + [1.0] * 40, [1.0] * 40 + [1e-10] * 40))


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([[0, -1], [1, 0]], {}, "not negative, but one is -1"),
        ([[0, np.nan], [1, 0]], {}, "one is nan"),
        ([[0, np.inf], [1, 0]], {}, "one is inf"),
        ([[0, 1], [1, 0]], {"levels": [0]}, "2 states"),
        ([[0, 1], [1, 0]], {"rtol": np.nan}, "rtol"),
    ],
)
def test_bad_input(rates, options, message):
    with pytest.raises(ModelError, match=message):
        long_run(np.array(rates), **options)


def test_recoveries_in_two_steps_are_swept_by_their_distance_from_the_start():
    graph = mr.state_graph(mr.Model.from_dict(stocked_fleet(100)))
    solved = long_run(graph.rates, levels=graph.levels, irreducible=True, rtol=1e-7)
    assert "Gauss-Seidel" in solved.method
    inflow, outflow = solved.values @ graph.rates, solved.values * graph.rates.sum(axis=1)
    assert np.abs(inflow / outflow - 1).max() <= 2e-7
