"""The verdict's sentences on models where a plainer one would be false."""

import numpy as np
import pytest

from leslie_gui import load, parse

HARVEST = "dN/dt = 0.5*N*(1 - N/100) - 13\nN(0) = 80"
SEASON = "dN/dt = N*(1 - N/(10 + 5*sin(2*pi*t)))\nN(0) = 2"
OSCILLATOR = "signed = true\n[equations]\nx = 'y'\ny = '{}'\n[initial]\nx = 0.5\ny = 0\n"


def summary(model, **settings):
    return " ".join(model.replace(**settings).analyze()["summary"].split())


@pytest.fixture
def oscillator(tmp_path):
    def write(force):
        (path := tmp_path / "oscillator.toml").write_text(OSCILLATOR.format(force))
        return path

    return write


def test_a_scheme_is_not_blamed_for_the_odes_own_negative_values():
    """The harvest exceeds rK/4 = 12.5, so N falls through 0 and on to −∞."""
    found = parse(HARVEST).replace(scheme="euler").analyze()
    assert found["h_positive"] is None
    assert "N turns negative in the ODE itself" in found["summary"]
    assert "grows" not in found["summary"] + summary(parse(HARVEST), scheme="seno")


def test_a_zigzag_through_the_middle_is_no_loop(oscillator):
    x, y, h, rises = 0.5, 0.0, 0.285, 0
    for _ in range(100_000):
        rises += x < 0 <= x + h * y
        x, y = x + h * y, y + h * ((1 - x * x) * y - x)
    found = load(oscillator("(1 - x^2)*y - x")).replace(scheme="euler", h=h).analyze()
    assert found["orbits"][0]["map"]["period"] == pytest.approx(100_000 * h / rises, rel=2e-3)


def test_a_drift_too_slow_to_see_is_not_called_kept(leslie, oscillator):
    text = " ".join(leslie("analyze --scheme euler --h 0.001", oscillator("-x")).out.split())
    assert "kept" not in text
    assert "The fate is undecided for h from 0.001" in text


def test_a_resonant_step_is_given_exactly_and_told_once():
    text = summary(parse(SEASON), scheme="euler", h=0.5)
    assert "for h < 0.5; at that step the orbit rests at N = 10" in text
    assert text.count("rests") == 1


def test_one_time_is_not_given_to_two_populations():
    states = load("sir").replace(scheme="euler", h=150).run(3).states
    assert np.ptp((states < 0).argmax(axis=0)) > 0
    assert "S and I turn negative from t = 300 on" in summary(load("sir"), scheme="euler", h=150)


def test_a_multiplier_of_minus_one_is_not_called_unstable():
    """Ricker's fixed point still attracts at r = 2."""
    assert "cannot decide" in summary(load("ricker-map"), parameters={"r": 2})


def test_a_far_horizon_leaves_the_fates_alone():
    found = load("logistic").replace(scheme="euler").analyze(until=1e300)
    assert (found["orbits"][0]["same_fate"], found["h_undecided"]) == (True, [])


def test_the_few_who_escape_an_epidemic_are_not_extinct():
    """S(∞) = S₀ exp(−β (N − S(∞))/γ), which is 4e-16 here."""
    text = "dS/dt = -0.1*S*I\ndI/dt = 0.1*S*I - 0.25*I\nS(0) = 99, I(0) = 1"
    found = parse(text).replace(scheme="seno", h=1).analyze()
    left = pytest.approx(99 * np.exp(-40), rel=1e-6, abs=0)
    assert found["orbits"][0]["ode"]["state"] == {"S": left, "I": 0}
    assert found["h_safe"] is None


def test_a_schemes_cycle_is_given_in_time_and_in_steps():
    """Euler's map at rh = 2.5 is the logistic map at μ = 3.5."""
    assert "cycle of period 10 (4 steps)" in summary(load("logistic"), scheme="euler", h=2.5)
