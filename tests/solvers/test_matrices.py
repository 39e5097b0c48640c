"""The solvers' products, by SciPy's private kernels and by its public ones."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from markovrel.solvers import matrices
from markovrel.solvers.matrices import pull, push, times_rates
from tests.support.chains import matrix, random_chain


@pytest.fixture(params=["private", "public"])
def either_kernels(request, monkeypatch):
    if request.param == "public":
        monkeypatch.setattr(matrices, "_KERNELS", None)
    elif matrices._KERNELS is None:
        pytest.fail("SciPy's private kernels have moved, so the solvers are slower than need be")


@pytest.mark.parametrize(
    "module",
    [
        None,
        SimpleNamespace(),
        SimpleNamespace(csc_matvec=lambda one: None),
        SimpleNamespace(csc_matvec=lambda *_: None, csr_matvec=lambda *_: None),
    ],
    ids=["gone", "empty", "other arguments", "other meaning"],
)
def test_kernels_that_have_changed_are_not_used(module, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.sparse._sparsetools", module)
    assert matrices._private_kernels() is None


@pytest.mark.usefixtures("either_kernels")
@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_push_and_pull_add_the_product_of_a_range_of_rows(index):
    rng = np.random.default_rng(0)
    rates, values = random_chain(rng, 9), rng.random(9)
    rates.indices, rates.indptr = rates.indices.astype(index), rates.indptr.astype(index)
    rows = rates.toarray()[2:6]
    pushed, pulled = np.ones(9), np.ones(4)
    push(rates, 2, values[:4], pushed)
    pull(rates, 2, values, pulled)
    assert pushed == pytest.approx(1 + values[:4] @ rows, rel=1e-14)
    assert pulled == pytest.approx(1 + rows @ values, rel=1e-14)


@pytest.mark.usefixtures("either_kernels")
def test_many_tiny_flows_are_not_rounded_away():
    size = 200_000
    rates = matrix(size, np.arange(1, size), np.zeros(size - 1), np.ones(size - 1))
    weights = np.full(size, 1e-16)
    weights[1] = 1.0
    assert times_rates(weights, rates)[0] == pytest.approx(1 + size * 1e-16, rel=1e-12, abs=0)
