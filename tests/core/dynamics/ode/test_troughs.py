"""Rare populations are followed in relative terms, stay non-negative, and reach 0 if they do."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from leslie_gui import load, parse
from tests.sampling import sampled

FAULTS = Path(__file__).parents[3] / "faults"


def run(model, h, steps):
    return (
        (parse(model) if isinstance(model, str) else model).replace(scheme="exact", h=h).run(steps)
    )


@pytest.mark.parametrize("h", [0.1, 1, 7])
def test_measles_comes_back_from_its_trough(either_way, h):
    """The value is SciPy's, on logarithms."""
    orbit = run(load(FAULTS / "seir-trough.toml"), h, round(7 / h))
    assert orbit.states[-1, 2] == pytest.approx(0.00609874, rel=1e-5)
    assert orbit.states.min() > 0 and not orbit.warnings


def test_a_virus_rebounds_on_the_right_day(either_way):
    orbit = run(load(FAULTS / "viral-rebound.toml"), 0.1, 2000)
    later = orbit.times > 100
    assert orbit.times[later][(orbit.states[later, 2] > 1000).argmax()] == pytest.approx(
        141.35, abs=0.06
    )


@pytest.mark.parametrize("signed", ["no", "yes"])
@pytest.mark.parametrize("seed", sampled(range(8), 2))
def test_a_random_chain_of_compartments_agrees_with_scipy_on_logarithms(either_way, seed, signed):
    """An epidemic with stages uses up its hosts, and returns when births have replaced them."""
    random = np.random.default_rng(seed)
    n, births = int(random.integers(2, 6)), random.uniform(0.004, 0.02)
    rates = 10 ** random.uniform(1, 4 if seed % 2 else 2, n)
    rates[-1] = random.uniform(10, 40)
    beta = random.uniform(5, 15) * rates[-1]
    lines = [f"x0' = {beta}*S*x{n - 1} - {rates[0]}*x0"]
    lines += [f"x{i}' = {rates[i - 1]}*x{i - 1} - {rates[i]}*x{i}" for i in range(1, n)]
    lines += [f"S' = {births}*(1 - S) - {beta}*S*x{n - 1}", "S(0) = 0.9", f"signed: {signed}"]
    lines += [f"x{i}(0) = 0.001" for i in range(n)]

    def on_logarithms(t, u):
        inflow = np.append(
            beta * math.exp(u[n] + u[n - 1] - u[0]), rates[:-1] * np.exp(-np.diff(u[:n]))
        )
        return [*(inflow - rates), births * math.expm1(-u[n]) - beta * math.exp(u[n - 1])]

    times, start = np.arange(0, 61, 6.0), np.log([*[0.001] * n, 0.9])
    expected = solve_ivp(on_logarithms, (0, 60), start, "LSODA", times, rtol=1e-13, atol=1e-12).y.T
    orbit = run("\n".join(lines), 6, 10)
    assert expected.min() < math.log(1e-14)
    np.testing.assert_allclose(np.log(orbit.states), expected, atol=1e-4)
    assert not orbit.warnings


def test_compartments_that_start_empty_fill_in_proportion(either_way):
    n, times = 12, 0.01 * np.arange(1, 6)[:, None]
    lines = ["x0' = -x0", *(f"x{i}' = x{i - 1} - x{i}" for i in range(1, n))]
    orbit = run("\n".join(lines + [f"x{i}(0) = {int(i == 0)}" for i in range(n)]), 0.01, 5)
    poisson = np.exp(-times) * times ** np.arange(n) / [math.factorial(i) for i in range(n)]
    np.testing.assert_allclose(orbit.states[1:], poisson, rtol=1e-6)


def test_two_compartments_that_feed_each_other_decay_together(either_way):
    orbit = run("x' = y - 3*x\ny' = 2*x - 4*y\nx(0) = 1; y(0) = 0", 40, 5)
    expected = [expm(np.array([[-3, 1], [2, -4]]) * t)[:, 0] for t in orbit.times]
    np.testing.assert_allclose(orbit.states, expected, rtol=1e-6)


@pytest.mark.parametrize("h", [0.3, 0.5, 4])
@pytest.mark.parametrize(
    ("equation", "solution"),
    [
        ("-sqrt(x)", lambda t: np.maximum(1 - t / 2, 0) ** 2),
        ("-x^0.25", lambda t: np.maximum(1 - 0.75 * t, 0) ** (4 / 3)),
        ("-x^0.8", lambda t: np.maximum(1 - t / 5, 0) ** 5),
        ("-0.7*(x > 0)", lambda t: np.maximum(1 - 0.7 * t, 0)),
        ("-0.7*sign(x)", lambda t: np.maximum(1 - 0.7 * t, 0)),
        ("x - 2*sqrt(x)", lambda t: np.maximum(2 - np.exp(t / 2), 0) ** 2),
    ],
)
def test_a_solution_that_arrives_at_zero_stays_there(either_way, equation, solution, h):
    orbit = run(f"x' = {equation}\ny' = -y\nx(0) = 1; y(0) = 1", h, 20)
    np.testing.assert_allclose(orbit.states[:, 0], solution(h * np.arange(21)), atol=1e-9)
    np.testing.assert_allclose(orbit.states[:, 1], np.exp(-orbit.times), rtol=1e-7)
    assert orbit.states[-1, 0] == 0 and orbit.states.min() == 0 and not orbit.warnings


def test_a_population_that_the_equations_take_below_zero_goes_there(either_way):
    orbit = run("x' = -1\nx(0) = 1", 0.3, 10)
    np.testing.assert_allclose(orbit.states[:, 0], 1 - orbit.times, atol=1e-12)
    assert orbit.warnings == ("x turns negative at step 4",)


def test_a_switch_of_the_state_can_fill_an_empty_compartment(either_way):
    orbit = run("x' = x\ny' = (x > 2)\nx(0) = 1; y(0) = 0", 1, 3)
    np.testing.assert_allclose(orbit.states[1:, 1], orbit.times[1:] - math.log(2), rtol=1e-9)


@pytest.mark.parametrize("h", [1, 100])
def test_a_variable_that_ends_in_the_rounding_of_its_equation_is_no_stall(either_way, h):
    orbit = run("x' = y\ny' = 2*(1 - x) - 3*y\nx(0) = 0.5; y(0) = 0", h, 300)
    slow, fast = np.exp(-orbit.times), np.exp(-2 * orbit.times)
    np.testing.assert_allclose(orbit.states.T, [1 - slow + fast / 2, slow - fast], atol=1e-9)
    assert len(orbit.times) == 301 and not orbit.warnings


@pytest.mark.parametrize("h", [10, 1300])
def test_a_trough_too_deep_to_follow_is_labelled(either_way, h):
    orbit = run("x' = if(t < 600, -1, 1)*x\nx(0) = 1", h, 1300 // h)
    assert "x falls to exactly 0" in orbit.warnings[0] and "rounding" in orbit.warnings[0]


def test_a_long_decline_needs_no_label(either_way):
    orbit = run("x' = -x\ny' = y*(1 - y)\nx(0) = 1", 10, 100)
    assert orbit.states[-1].tolist() == [0, pytest.approx(1)] and not orbit.warnings


def test_a_signed_variable_that_regrows_from_below_its_error_is_not_vouched_for(either_way):
    text = "x' = (t - 12)*x - y\ny' = x + (t - 12)*y\nx(0) = -1; y(0) = -1\nsigned: yes"
    orbit = run(text, 0.5, 48)
    right = math.hypot(*orbit.states[-1]) == pytest.approx(math.sqrt(2), rel=1e-4)
    assert right or "uncertain" in orbit.warnings[0]


def test_the_callers_own_solver_still_warns():
    script = (
        "import leslie_gui; from scipy.integrate import odeint\n"
        "leslie_gui.parse(\"x' = x^2\").replace(scheme='exact', h=5).run(9)\n"
        "import sys; print('ours', file=sys.stderr); odeint(lambda x, t: x*x, 1, [0, 2])"
    )
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert said.startswith("ours") and "ODEintWarning" in said
