import numpy as np
import pytest

from leslie_gui.core.arrays import over_rows


@pytest.mark.parametrize("extreme", [np.minimum, np.fmax])
@pytest.mark.parametrize("shape", [(1, 2, 3), (1000, 2, 3), (1001, 1, 1), (3000,), (9, 2, 600)])
def test_reducing_over_rows_is_numpys(extreme, shape):
    rows = np.random.default_rng(1).normal(size=shape)
    rows.flat[-1] = np.nan
    np.testing.assert_array_equal(over_rows(extreme, rows), extreme.reduce(rows))
