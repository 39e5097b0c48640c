"""Rate matrices for testing the solvers, and answers for them in high precision."""

import mpmath
import numpy as np
from scipy import sparse


def matrix(size, sources, targets, rates):
    sources, targets = np.asarray(sources, np.int32), np.asarray(targets, np.int32)
    return sparse.csr_array((np.asarray(rates, float), (sources, targets)), shape=(size, size))


def birth_death(births, deaths):
    return sparse.csr_array(sparse.diags_array([births, deaths], offsets=[1, -1], dtype=float))


def components(failure, repair, crews=None):
    """Return the rates, levels and failed sets (as bits) of a chain with priority crews."""
    count = len(failure)
    codes = np.arange(2**count, dtype=np.int32)
    codes = codes[np.argsort(np.bitwise_count(codes), kind="stable")]
    number = np.argsort(codes).astype(np.int32)
    targets = np.empty((len(codes), count), np.int32)
    rates = np.empty((len(codes), count))
    for unit in range(count):
        served = np.bitwise_count(codes & (2**unit - 1)) < (crews or count)
        targets[:, unit] = number[codes ^ 2**unit]
        rates[:, unit] = np.where(codes >> unit & 1, repair[unit] * served, failure[unit])
    pointers = np.arange(0, rates.size + 1, count, dtype=np.int32)
    chain = sparse.csr_array((rates.ravel(), targets.ravel(), pointers))
    chain.eliminate_zeros()
    return chain, np.bitwise_count(codes), codes


def pair_rates(count):
    units = np.arange(count)
    return 1e-4 * (1 + 0.37 * units), 1 / (2 + 7 * units % 11)


def two_speed_rates(count):
    slow = np.arange(2, count)
    return np.r_[1, 0.5, 1e-6 * (slow - 1)], np.r_[3600, 1800, 1 / (500 + 100 * slow)]


def pairs_up(codes):
    """Duplicated pairs in series."""
    return codes & codes >> 1 & 0x55555555 == 0


def until_down(rates, up):
    """Return the rates among the up states, and the rate from each to the down states."""
    return rates[up][:, up], (rates @ ~up)[up]


def product_form(codes, down, up):
    """Return the probability of each state of independent components."""
    probabilities = np.ones(len(codes))
    for unit, (failed, working) in enumerate(zip(down, up, strict=True)):
        probabilities *= np.where(codes >> unit & 1, failed, working)
    return probabilities


def random_chain(rng, size, *, moves=3, decades=8):
    """Return stiff rates with unsorted and repeated entries; the chain is often reducible."""
    counts = rng.integers(0, moves + 1, size) + (rng.random(size) < 0.9)
    sources = np.repeat(np.arange(size), counts)
    targets = (sources + rng.integers(1, size, len(sources))) % size
    rates = 10 ** rng.uniform(-decades, 0, len(sources))
    pointers = np.append(0, np.cumsum(counts)).astype(np.int32)
    return sparse.csr_array((rates, targets.astype(np.int32), pointers), shape=(size, size))


def precise_generator(rates, exits=None):
    """Return the generator at mpmath's working precision."""
    generator = mpmath.matrix(rates.toarray().tolist())
    for state in range(rates.shape[0]):
        leaving = 0 if exits is None else mpmath.mpf(float(exits[state]))
        generator[state, state] = -mpmath.fsum(generator[state, :]) - leaving
    return generator


def floats(precise):
    return np.array(precise.tolist(), dtype=float)


def relative_error(values, truth):
    """Return the worst relative error; where the truth underflows, the value must be tiny too."""
    values, truth = np.asarray(values), np.asarray(truth)
    assert values.shape == truth.shape
    return float((np.abs(values - truth) / np.maximum(truth, 1e-250)).max())
