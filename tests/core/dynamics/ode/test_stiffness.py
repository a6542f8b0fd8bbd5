import numpy as np
import pytest

from leslie_gui import load, parse
from tests.sessions import HARD_CASES


@pytest.mark.parametrize("steps", [1, 4])
def test_robertsons_reactions_over_eleven_decades(steps):
    orbit = load(HARD_CASES / "robertson.toml").replace(scheme="exact", h=1e11 / steps).run(steps)
    assert orbit.warnings == ()
    assert orbit.states[-1] == pytest.approx([2.0833e-8, 8.333e-14, 1], rel=1e-4, abs=0)


def test_a_fast_exchange_beside_a_slow_loss():
    model = parse("a' = -1e6*(a - 2*b)\nb' = 1e6*(a - 2*b) - 1e-3*b^2\na(0) = 1\nb(0) = 0")
    orbit = model.replace(scheme="exact", h=1e9).run(1)
    # With a = 2b, the total u = 3b obeys u' = −u²/9000.
    total = 1 / (1 + 1e9 / 9000)
    assert orbit.warnings == ()
    assert orbit.states[-1] == pytest.approx(np.array([2, 1]) * total / 3, rel=1e-4)


def test_a_blow_up_beside_a_fast_variable_is_still_one():
    model = parse("x' = x^2\ny' = 1e9*(x - y)\nx(0) = 1\ny(0) = 1")
    orbit = model.replace(scheme="exact", h=0.3).run(5)
    assert orbit.states[:, 0] == pytest.approx(1 / (1 - 0.3 * np.arange(4)), rel=1e-8)
    assert "blows up" in orbit.warnings[0]


def test_the_jump_of_a_relaxation_cycle_is_no_blow_up():
    model = parse("x' = y\ny' = 1e4*(1 - x^2)*y - x\nx(0) = 2\ny(0) = 0\nsigned: yes")
    orbit = model.replace(scheme="exact", h=1e4).run(5)
    assert orbit.warnings == ()
    assert orbit.states[[3, 5], 0] == pytest.approx([-1.50943, 1.88897], abs=1e-5)  # by SciPy
