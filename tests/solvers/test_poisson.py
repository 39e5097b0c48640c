import mpmath
import numpy as np
import pytest

from markovrel.solvers.transients.poisson import poisson_batches
from tests.support.chains import relative_error


@pytest.mark.parametrize("mean", [1e-12, 0.5, 30.0, 1e6])
def test_each_probability_is_accurate_and_the_window_leaves_none_out(mean):
    ((_, first, (row,)),) = poisson_batches(np.array([mean]))
    places = np.linspace(0, len(row) - 1, 40).astype(int)
    with mpmath.workdps(40):
        truth = [
            float(mpmath.exp(-mean) * mpmath.mpf(mean) ** count / mpmath.factorial(count))
            for count in (first + places).tolist()
        ]
    assert relative_error(row[places], truth) < 1e-13
    assert truth[-1] < 1e-300
    assert first == 0 or truth[0] < 1e-300
