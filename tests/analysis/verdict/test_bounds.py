"""A bound reaches no further than its evidence. The values are from maps written here."""

import re

import numpy as np
import pytest

from leslie_gui import load, parse
from leslie_gui.report.verdict.bounds import rounded_down
from tests.sampling import sampled
from tests.sessions import HARD_CASES


def line(text, topic):
    """A line of the printed checklist, joined up."""
    return " ".join(re.search(rf"^{topic} .*(\n {{10}}.*)*", text, re.MULTILINE)[0].split())


def allee_survives(h, k=1000.0):
    u, v, w = 1.0, 0.4, 0.4
    for _ in range(5000):
        u, v, w = (
            u * (1 + h * 1.2 * u) / (1 + h * (u * u + 0.2 + w)),
            v * (1 + h * u) / (1 + h * 0.7),
            (w + h * k * v) / (1 + h * k),
        )
    return u > 0.1


@pytest.mark.parametrize("k", sampled([1e3, 1e5], 2))
def test_the_scan_reaches_the_slow_time_scale_of_a_stiff_model(k):
    model = load(HARD_CASES / "scan-allee.toml").replace(scheme="mickens", parameters={"k": k})
    found = model.analyze()
    safe = found["h_safe"]
    assert (found["limit"], safe) == ("fate", pytest.approx(0.189, rel=0.01))
    assert allee_survives(safe, k) and not allee_survives(1.006 * safe, k)
    assert found["h_scanned"][1] >= 30


@pytest.mark.thorough
def test_the_scan_spans_any_number_of_decades():
    """The exponential step keeps y, whose rate is constant. For x it is Ricker's map."""
    slow, fast = 1e-3, 1e6
    model = parse(f"y' = -{fast}*y\nx' = {slow}*x*(1 - x)\nx(0) = 0.5; y(0) = 1")
    found = model.replace(scheme="ricker", h=0.1 / slow).analyze(until=10 / slow)
    low, high = found["h_scanned"]
    assert low < 0.1 / fast and high >= 10 / slow
    assert found["h_fate"] == pytest.approx(2 / slow, rel=0.006)


def igp_turns_negative(h):
    x, y, z = 0.1, 0.7, 1.0
    for _ in range(20_000):
        x, y, z = (
            x + h * (x * (1 - x / z) - x * y),
            y + h * (1.011 * y * (1 - 1.635 * y / z) + x * y),
            z + h * z * (3.174 - 3.673 * x - 3.708 * y),
        )
        if min(x, y, z) < 0:
            return True
    return False


@pytest.mark.parametrize("h", [0.1, 0.3992, 0.4])
def test_no_bound_moves_up_to_the_step_of_stability_past_one_that_fails(h):
    assert igp_turns_negative(0.3992)
    found = load(HARD_CASES / "igp.toml").replace(h=h).analyze()
    for key in "h_safe", "h_positive", "h_fate":
        assert 0.396 < found[key] < 0.3992 and not igp_turns_negative(found[key])
    assert found["limit"] == "positivity"
    assert (found["grade"] == "wrong") == igp_turns_negative(h)


@pytest.mark.parametrize("rate", [0.6, 0.9, 7e4])
def test_a_bound_is_rounded_down_wherever_it_is_printed(leslie, tmp_path, rate):
    """Euler's x(1 − h·rate) is negative for h > 1/rate."""
    path = tmp_path / "decay.toml"
    path.write_text(
        f'[equations]\nx = "-{rate}*x"\n[initial]\nx = 1.0\n[defaults]\nh = {0.1 / rate}', "utf-8"
    )
    printed = line(leslie("analyze --scheme euler", path).out, "Positivity")
    bound = float(re.search(r"< (\S+);", printed)[1].replace("−", "-"))
    assert 0.99 / rate < bound <= 1 / rate


@pytest.mark.parametrize(
    ("step", "digits", "shown"), [(0.3999, 3, 0.399), (0.3, 1, 0.3), (1999.0, 2, 1900), (0.0, 2, 0)]
)
def test_rounding_down(step, digits, shown):
    assert rounded_down(step, digits) == shown


@pytest.mark.parametrize(("h", "is_wrong"), [(1.6666, False), (1.6667, True)])
def test_the_grade_is_that_of_the_step_itself_however_near_the_bound(h, is_wrong):
    found = parse("x' = -0.6*x\nx(0) = 1").replace(scheme="euler", h=h).analyze()
    assert (found["grade"] == "wrong") == is_wrong == (h >= found["h_safe"])
    assert found["h_safe"] <= 1 / 0.6


@pytest.mark.parametrize("h", [0.01, 0.1, 0.5])
def test_the_accurate_bound_is_itself_accurate(h):
    def error(step):
        n = np.arange(int(5 / step) + 1)
        return np.abs((1 - step) ** n - np.exp(-step * n)).max() / (1 - np.exp(-5))

    found = parse("x' = -x\nx(0) = 1").replace(scheme="euler", h=h).analyze(until=5)
    assert error(found["h_accurate"]) <= 0.05 < error(1.006 * found["h_accurate"])


def test_the_steps_between_the_grid_and_a_far_larger_present_one_are_tried():
    """The scheme's factor (1 − h²/10⁸)/(1 + h) is negative for h > 10⁴, far past the time scale."""
    model = parse("x' = -x\nx(0) = 1\nscheme own:\n  x' = x*(1 - h^2/1e8)/(1 + h)")
    found = model.replace(scheme="own", h=1e7).analyze()
    assert 0.99e4 < found["h_positive"] <= 1e4


def rk4_exponents(h):
    """The largest Lyapunov exponent of each step's orbit, per step, from a neighbouring orbit."""

    def rates(state):
        x, y = state
        eaten = x * y / (1 + x)
        return 100 * np.array(
            [x * (1 - x / 5.44) - eaten, 0.67 * eaten - 0.263 * y - 0.0386 * y**2]
        )

    def step(state):
        k1 = rates(state)
        k2 = rates(state + h / 2 * k1)
        k3 = rates(state + h / 2 * k2)
        return state + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(state + h * k3))

    state, apart, growth = np.outer([0.189, 0.121], np.ones_like(h)), np.full((2, len(h)), 1e-8), []
    for _ in range(5000):
        state, apart = step(state), step(state + apart)
        size = np.hypot(*(apart - state)) / 1e-8
        apart = (apart - state) / size
        growth.append(np.log(size))
    return np.mean(growth[1000:], axis=0)


def test_where_the_fate_flickers_the_scan_looks_closer_below(leslie):
    found = load(HARD_CASES / "chaos-below.toml").replace(scheme="rk4").analyze()
    safe = found["h_safe"]
    assert found["limit"] == "fate" and 0.014 < safe < 0.0174
    at_window, *below = rk4_exponents(np.array([0.01807, *np.linspace(0.6, 0.98, 40) * safe]))
    assert at_window > 0.005 > max(below)
    printed = leslie("analyze --scheme rk4", HARD_CASES / "chaos-below.toml").out
    assert "kept at the steps tried below h = " in line(printed, "Fate")
    shown = re.search(r"limit cycle at the steps tried below h = (\S+);", found["summary"])
    assert 0.99 * safe < float(shown[1]) <= safe


def test_the_scan_reaches_a_step_of_stability_far_beyond_the_time_scales():
    """At x = 0 the scheme's multiplier is (1 + h²/250)/(1 + h), which is 1 at h = 250."""
    model = parse("x' = -x\nx(0) = 1\nscheme own:\n  x' = x*(1 + h^2/250)/(1 + h)")
    found = model.replace(scheme="own", h=0.1).analyze()
    assert found["h_safe"] == pytest.approx(250) and found["h_scanned"][1] >= 250


def test_latex_adds_what_the_text_says_to_the_table_of_equilibria(leslie):
    table = leslie("analyze logistic --scheme kahan --format latex --local").out
    whole = leslie("analyze logistic --scheme kahan --format latex").out
    assert whole.startswith(table) and "negative" not in table
    added = whole.removeprefix(table).strip().splitlines()
    assert all(comment.startswith("% ") for comment in added)
    assert "for h < 2.22; at that step N turns negative" in added[0]
    assert "% Positivity (holds at h = 0.5): kept for h < 2.22; then N turns negative." in added
    assert "for h from 0.01 to 100" in added[-1]
