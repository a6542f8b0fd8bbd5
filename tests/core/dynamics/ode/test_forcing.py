"""The solution never steps over what depends on time, whatever h is and whichever solver runs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import beta, i0e

from leslie_gui import load, parse

FAULTS = Path(__file__).parents[3] / "faults"

# A pulse of width about w near time a, and its integral over 0 < t < 10.
PULSES = {
    "(t > a)*(t < a + w)": lambda a, w: w,
    "(t >= a & t <= a + w)": lambda a, w: w,
    "heav(t - a)*heav(a + w - t)": lambda a, w: w,
    "heav(t - a) - heav(t - a - w)": lambda a, w: w,
    "if(abs(t - a) < w, 1, 0)": lambda a, w: 2 * w,
    "(sign(t - a) - sign(t - a - w))": lambda a, w: 2 * w,
    "((t - a)^2 < w^2)": lambda a, w: 2 * w,
    "((t - a)*(a + w - t) > 0)": lambda a, w: w,
    "(floor(t - a + w) - floor(t - a))": lambda a, w: 10 * w,
    "(ceil(t - a + w) > ceil(t - a))": lambda a, w: 10 * w,
    "(floor(t - a + 1)*ceil(a + w - t) == 1)": lambda a, w: w,
    "(mod(t - a, 2) < w)": lambda a, w: 5 * w,
    "(t - a - floor(t - a) < w)": lambda a, w: 10 * w,
    "(mod(t, 1) > a/10)*(mod(t, 1) < a/10 + w)": lambda a, w: 10 * w,
    "(cos(2*pi*(t - a)) > cos(200*pi*w))": lambda a, w: 10 * (1 - abs(1 - 200 * w % 2)),
    "max(0, 1 - abs(t - a)/w)": lambda a, w: w,
    "max(0, min(t - a, a + w - t))/w": lambda a, w: w / 4,
    "exp(-((t - a)/w)^2)": lambda a, w: w * math.sqrt(math.pi),
    "exp(-(t - a)*(t - a)/(2*w^2))": lambda a, w: w * math.sqrt(2 * math.pi),
    "exp(-abs(t - a)/w)": lambda a, w: 2 * w,
    "exp(-((mod(t - a + 1, 2) - 1)/w)^2)": lambda a, w: 5 * w * math.sqrt(math.pi),
    "1/(1 + ((t - a)/w)^2)": lambda a, w: w * (math.atan(a / w) + math.atan((10 - a) / w)),
    "1/cosh((t - a)/w)^2": lambda a, w: 2 * w,
    "tanh((t - a)/w) - tanh((t - a - 3*w)/w)": lambda a, w: 6 * w,
    "exp((cos(2*pi*(t - a)) - 1)/w)": lambda a, w: 10 * i0e(1 / w),
    "(sin(pi*(t - a))^2)^(1/w)": lambda a, w: 10 / math.pi * beta(1 / w + 0.5, 0.5),
}


def random_pulse(seed):
    random = np.random.default_rng(seed)
    return random.uniform(2, 8), 10 ** random.uniform(-6, -2)


def end_of(model, steps, **parameters):
    orbit = model.replace(scheme="exact", h=10 / steps, parameters=parameters).run(steps)
    assert not orbit.warnings
    return orbit.states[-1]


@pytest.mark.parametrize("pulse", PULSES)
def test_a_random_pulse_has_its_whole_effect_on_a_state_at_rest(either_way, pulse):
    a, w = random_pulse(list(PULSES).index(pulse))
    dose = PULSES[pulse](a, w) / w
    model = parse(f"N' = -0.01*N*g/w\nC' = g/w\ng = {pulse}\nN(0) = 3; C(0) = 0")
    for steps in 1, 7, 100:
        expected = [3 * math.exp(-0.01 * dose), dose]
        assert end_of(model, steps, a=a, w=w) == pytest.approx(expected, rel=2e-6, abs=0)


@pytest.mark.parametrize(
    ("equation", "dose"),
    [
        ("N/(1 + ((t - 5)/w)^2)", 2 * math.atan(5e5)),
        ("N*exp(-((t - 5)/w)^2 - 0*N)", math.sqrt(math.pi)),
        ("1/(1 + exp((5 - t)/w))*N/(1 + exp((t - 5 - 40*w)/w))/40", 1),
        ("N*(s > 5)*(s < 5 + w)\ns' = 1\ns(0) = 0", 1),
        ("N*(t > s)*(t < s + w)\ns' = 0\ns(0) = 5", 1),
    ],
)
def test_a_pulse_is_found_when_variables_are_written_into_it(either_way, equation, dose):
    model = parse(f"N' = -1/w*{equation}\nN(0) = 1")
    assert end_of(model, 3, w=1e-5)[0] == pytest.approx(math.exp(-dose), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "dose"),
    [
        ("g = (D > 500)*(D < 500.01)/0.01\nD' = 2*t", 1 / (2 * 500**0.5)),
        ("g = (abs(D - 500) < 0.005)/0.01\nD' = 2*t", 1 / (2 * 500**0.5)),
        ("g = exp(-((D - 500)/0.01)^2)/0.01\nD' = 2*t", math.pi**0.5 / (2 * 500**0.5)),
        ("g = (mod(D + 100, 600) < 0.01)*(t < 30)/0.01\nD' = 2*t", 1 / (2 * 500**0.5)),
        ("g = (t > D)*(t < D + 1e-4)/1e-4\nD' = 0.2*t\nk = 0", None),
        ("g = (D > 1.9999)\nD' = sin(t)", 16 * math.acos(0.9999)),
    ],
)
def test_a_window_in_the_state_is_met_too(either_way, model, dose):
    model = parse(f"N' = -g*N\nN(0) = 1; D(0) = 0\n{model}").replace(scheme="exact")
    # t − t²/10 lies in (0, 1e-4) just after t = 0 and just before t = 10.
    expected = math.exp(-(dose or 2))
    for h in 1, 50:
        assert model.replace(h=h).run(50 // h).states[-1, 0] == pytest.approx(expected, rel=1e-4)
    assert model.sweep({"h": [50.0]}, transient=0, keep=1)[:, 0, 0] == pytest.approx(
        expected, rel=1e-4
    )


def test_each_lane_of_a_sweep_has_its_own_pulse(either_way):
    model = parse("N' = -N*(t > a)*(t < a + w)/1e-4\nN(0) = 1").replace(scheme="exact", h=2.5)
    widths = np.array([1e-5, 1e-4, 3e-4])
    vary = {"a": np.linspace(0, 9, 30), "w": widths, "h": [2.5, 40]}
    ends = model.sweep(vary, transient=3, keep=1)[..., 0, 0]
    np.testing.assert_allclose(ends, np.broadcast_to(np.exp(-widths / 1e-4)[:, None], ends.shape))


@pytest.mark.parametrize("h", [0.1, 0.5, 1, 30])
def test_a_short_fishing_season_counts_at_every_step(either_way, h):
    """The value is the logistic's closed form, piece by piece."""
    model = load(FAULTS / "harvest-season.toml").replace(scheme="exact", h=h)
    assert model.run(round(30 / h)).states[-1, 0] == pytest.approx(58.487348, rel=1e-8)


@pytest.mark.parametrize("guess", [0.3, 5, 20])
def test_a_fit_sees_the_short_season(leslie, guess):
    files = FAULTS / "harvest-season.toml", FAULTS / "harvest-counts.csv"
    outcome = leslie(f"fit --scheme exact --free F --json --set F={guess}", *files)
    assert json.loads(outcome.out)["parameters"]["F"] == pytest.approx(5, rel=1e-3)


def test_forcing_too_frequent_to_follow_ends_the_orbit_and_says_why():
    model = parse("x' = mod(t, 1e-9) < 1e-10").replace(scheme="exact", h=1)
    orbit = model.run(2)
    assert len(orbit.states) == 1 and "gives up" in orbit.warnings[0]
