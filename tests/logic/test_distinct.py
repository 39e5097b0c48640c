import numpy as np
import pytest

from markovrel.logic.distinct import distinct_columns


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint32, np.uint64])
@pytest.mark.parametrize("rows", [1, 2, 7, 40])
def test_it_agrees_with_numpy(dtype, rows):
    rng = np.random.default_rng(rows)
    largest = rng.choice(np.array([0, 1, 20, np.iinfo(dtype).max], dtype), (rows, 1))
    table = rng.integers(0, largest, (rows, 60), dtype, endpoint=True)[:, rng.integers(0, 60, 300)]
    before = table.copy()
    kept, places = distinct_columns(table)
    assert np.array_equal(table, before)
    assert np.array_equal(table[:, kept], np.unique(table, axis=1))
    assert np.array_equal(table[:, kept[places]], table)
