import numpy as np
import pytest

from leslie_gui.analysis.attractors.diagram import extrema


def test_extrema_lie_between_the_samples():
    times = 0.3 * np.arange(200)
    found = extrema(np.array([2 + np.sin(times), np.exp(-times)]).T)
    turns = found[np.isfinite(found[:, 0]), 0]
    assert turns == pytest.approx(2 + (-1) ** np.arange(19), abs=3e-4)
    assert found[np.isfinite(found[:, 1]), 1].tolist() == [np.exp(-times)[-1]]
