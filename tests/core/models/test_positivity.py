"""The proof that variables stay non-negative."""

import numpy as np
import pytest

from leslie_gui.core.models.positivity import stays_non_negative
from tests.sessions import typed


def proved(rate, kind="ode"):
    session = typed({"x": rate, "y": "y"}, kind=kind, parameters={"a": 2.0, "n": 2.5, "m": -1.0})
    return stays_non_negative(session.model, session.parameters, 0.0)


@pytest.mark.parametrize(
    "rate",
    [
        *["a*(a - x) - x*y/(a + x)", "x*(m - y)", "-x*y/(x + y)", "a*x*ln(a/x)", "-sqrt(x)"],
        *["-y*x^n/(a^n + x^n)", "-y*(1 - exp(-a*x))", "-y*ln(1 + x)", "ln(1 + y) - x", "-tanh(x)"],
        *["1 + sin(t) - x", "t - x", "(x + y)*a - a*y", "-min(x, y)", "-if(x > 0, 1, 0)", "-m"],
        *["x*(1 - x/y)", "(y - 1)^2 - x", "-y*sin(x)", "max(y - 1, 0) - x"],
    ],
)
def test_a_rate_that_cannot_take_its_variable_below_zero(rate):
    assert proved(rate)


@pytest.mark.parametrize(
    "rate",
    [
        *["x*(1 - x) - 0.1", "m*y", "y - 1", "sin(t) - x", "-x/x", "-x*x^m", "-x*exp(-ln(x))"],
        *["-x/abs(x)", "-y*sin(x)/x", "ln(x)", "ln(y)", "-heav(x)", "-exp(-x)", "-x^0", "1 - t"],
        *["-x*(1/x)", "-x^(n - 2.5)", "x*y - sqrt(m)", "-x/(1 - exp(-x))", "y^3 - y"],
    ],
)
def test_a_rate_that_can(rate):
    assert not proved(rate)


def test_a_map_needs_its_next_value_non_negative_everywhere():
    assert proved("x*exp(a*(1 - x) - y)", "map")
    assert proved("x*(1 - exp(-y))", "map")
    assert not proved("a*x*(1 - x)", "map")


def test_mass_action_is_proved_just_when_each_loss_holds_its_own_variable():
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(60):
        powers = rng.permutation([(i, j) for i in range(3) for j in range(3)])[:3]
        factors = rng.uniform(-1, 1, 3)
        terms = list(zip(factors, powers, strict=True))
        rate = " + ".join(f"({c})*x^{i}*y^{j}" for c, (i, j) in terms)
        expected = all(c > 0 or i > 0 for c, (i, _) in terms)
        assert proved(rate) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}
