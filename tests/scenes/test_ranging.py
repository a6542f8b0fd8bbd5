import numpy as np
import pytest

from leslie_gui.scenes.ranging import auto_range, ranged_axis, spaced


def test_a_range_is_always_finite_and_holds_what_is_trusted():
    generator = np.random.default_rng(3)
    special = [0.0, np.nan, np.inf, -np.inf, 1e-310, 1e308, -1e308]
    for _ in range(500):
        values = generator.normal(size=generator.integers(6)) * 10.0 ** generator.integers(
            -300, 300
        )
        values = np.append(values, generator.choice(special, generator.integers(3)))
        trusted, log = generator.uniform(1, 9, generator.integers(3)), bool(generator.integers(2))
        low, high = auto_range([values], log, [trusted])
        assert (0 if log else -np.inf) < low < high < np.inf
        assert ((low < trusted) & (trusted < high)).all()


def test_a_log_axis_can_reach_the_end_of_floating_point():
    axis = ranged_axis("N", None, [], log=True, trusted=[np.array([1e-289, 1e289])])
    assert spaced(axis, 3) == pytest.approx([1e-300, 1, 1e300], rel=1e-9, abs=0)
