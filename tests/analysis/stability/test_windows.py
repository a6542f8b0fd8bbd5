"""Windows of the step: none from rounding, none missed, and the words agree with the table."""

from math import exp, inf, log

import numpy as np
import pytest
from scipy.optimize import brentq

from leslie_gui.analysis.bifurcations.regimes import REGIMES, RegimeSearch
from leslie_gui.analysis.stability import critical_steps as scan
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.stability.multipliers import Multipliers
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.stability.documents import equilibria_document, local_document, verdict_json
from leslie_gui.report.stability.sentences import headline
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text
from tests.analysis.stability.test_verdict_results import judged
from tests.sessions import built_in, typed

CROWDED = {"x": "x*(1 - x)", "y": "y*(1 - 1e6*y/x)"}
NARROW = {"x": "x*(1 - x^3)", "y": "y*(2*x - 0.1)"}


def verdict(session):
    return judge(session, Task(), extras=False)


def sentence(session):
    return headline(verdict(session), session.scheme)


def edges(windows):
    return [edge for window in windows for edge in (window.start, window.end)]


@pytest.mark.parametrize("scheme", ["leslie", "seno"])
@pytest.mark.parametrize("crowding", ["1e6*y/x", "1e9*y", "1e7*y^0.5", "1e8*y^1.5*x"])
@pytest.mark.parametrize("h", [1, 400, 800, 1e6])
def test_underflow_makes_no_crossing(scheme, crowding, h):
    invaded = judged(typed({**CROWDED, "y": f"y*(1 - {crowding})"}, scheme, h=h), 1, 0)
    assert (invaded.steps.stability, invaded.steps.alternation) == (None, None)
    assert invaded.map.stability == "unstable"
    if h == 1 or invaded.map.eigenvalues:
        assert max(map(abs, invaded.map.eigenvalues)) == pytest.approx(exp(h))


def test_the_paths_are_right_or_absent():
    session = typed(CROWDED, "leslie")
    point = judged(session, 1, 0).equilibrium
    steps = np.geomspace(1, 1e4, 200)
    [found] = Multipliers(session.model, session.scheme, session.values, [point]).at(steps, Task())
    known = np.isfinite(found).all(axis=1)
    assert known[steps < 600].all()
    assert np.log(np.abs(found[known]).max(axis=1)) == pytest.approx(steps[known])


@pytest.mark.parametrize(
    ("rate", "regime"), [("y*(1 - 1e6*y/x)", "unstable"), ("y*(a*x - a)", "neutral")]
)
def test_the_regimes_keep_their_class_where_the_multipliers_are_lost(rate, regime):
    s = typed({**CROWDED, "y": rate}, "leslie", parameters={"a": 1.0})
    grid = {STEP: np.geomspace(1, 1e5, 60), "a": np.array([1.0, 2.0])}
    [found] = RegimeSearch(s, [*grid], (True, False), Task()).maps([s.scheme], [grid], Task())
    assert (found == REGIMES.index(regime)).all()


@pytest.mark.parametrize("seed", range(6))
def test_cancellation_makes_no_crossing(seed):
    a, b = np.random.default_rng(seed).uniform(0.5, 3, 2)
    # The crowding of y is 0 but for rounding, so its multiplier is e^h.
    session = typed({"x": f"x*({a} - {b}*x)", "y": f"y*(1 + {b}*x - {a}*x^2*{b / a}^2)"}, "leslie")
    steps = judged(session, a / b, 0).steps
    assert (steps.stability, steps.alternation) == (None, None)
    # Here it is e^(−ah)/(1 − k(a) a), which is 1.
    session = typed({"x": f"x*({a} - {b}*x - y)", "y": f"y*({b}*x - {a})"}, "leslie", h=100)
    found = judged(session, a / b, 0)
    assert (found.steps.stability, found.steps.alternation) == (None, None)
    assert found.map.stability == "neutral"


@pytest.mark.parametrize("fast", [1e3, 1e6, 1e9])
def test_stiffness_makes_no_crossing(fast):
    pools = {"x": f"1 - x + {fast}*(y - x)", "y": f"{fast}*(x - y) - 0.3*y + 0.3"}
    assert judged(typed(pools, "kahan", signed=True), 1, 1).steps.stability is None
    steps = judged(typed(pools, "rk4", signed=True), 1, 1).steps
    assert (len(steps.departures), steps.alternations, steps.rotations) == (1, (), ())


@pytest.mark.parametrize("h", [1e-12, 0.5, 1.0005, 1.001, 1.05, 1.0987, 3, 1e9])
def test_a_narrow_window_is_told_with_both_ends_at_any_step(h):
    session = typed(NARROW, "leslie", h=h)
    found = judged(session, 1, 0)
    assert edges(found.steps.departures) == pytest.approx([10 * log(21 / 19), log(3)], rel=1e-10)
    assert found.map.stability == ("stable" if 1.0008 < h < 1.0986 else "unstable")
    assert "for 1.0008 < h < 1.0986 the equilibrium (1, 0) attracts" in sentence(session)
    assert "beyond" not in sentence(session)


def test_a_window_in_each_format():
    found = verdict(session := typed(NARROW, "leslie", h=1.05))
    assert "stable (flip) for 1.0008 < h < 1.0986" in write_text(local_document(found))
    assert "stable (flip) for $1.0008 < h < 1.0986$" in write_latex(equilibria_document(found))
    [window] = [w for p in verdict_json(found, session.scheme)["equilibria"] for w in p["windows"]]
    assert window == pytest.approx(
        {"from": 10 * log(21 / 19), "to": log(3), "stability": "stable", "bifurcation": "flip"}
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_windows_between_two_multipliers(seed):
    """At (1, 0) they are 1 − α(1 − e^(−h)), and 1/(1 − (c/d − 1)(e^(dh) − 1))."""
    rng = np.random.default_rng(seed)
    alpha, d, width = rng.uniform(2.1, 8), 10 ** rng.uniform(-2, 0.7), 10 ** rng.uniform(-7, -0.5)
    end = -log(1 - 2 / alpha)
    start = end / (1 + width)
    c = d * (1 + 2 / np.expm1(d * start))
    session = typed({"x": f"x*(1 - x^{alpha})", "y": f"y*({c}*x - {d})"}, "leslie")
    assert edges(judged(session, 1, 0).steps.departures) == pytest.approx([start, end], rel=1e-9)


def rk4_modulus(z):
    return np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)


@pytest.mark.parametrize("seed", range(16))
def test_random_windows_against_dense_sampling(seed):
    """RK4 damps a weakly growing spiral for some steps, which close up as the growth rises."""
    rng = np.random.default_rng(seed)
    steps = np.geomspace(0.3, 5, 100_001)
    closing = brentq(lambda g: rk4_modulus(steps * (g + 1j)).min() - 1, 0.01, 0.5)
    growth, speed = closing * (1 - 10 ** rng.uniform(-6, -0.3)), 10 ** rng.uniform(-2, 2)
    stable = steps[rk4_modulus(steps * (growth + 1j)) < 1] / speed
    spiral = {"x": f"{speed}*({growth}*x - y)", "y": f"{speed}*(x + {growth}*y)"}
    session = typed(spiral, "rk4", signed=True)
    assert edges(judged(session, 0, 0).steps.departures) == pytest.approx(stable[[0, -1]], rel=4e-5)
    assert judged(session.replace(h=float(stable.mean())), 0, 0).map.stability == "stable"


def test_a_window_that_the_search_misses_is_found_from_a_step_within_it(monkeypatch):
    monkeypatch.setattr(scan, "refined", lambda paths, *_: paths)
    session = typed(NARROW, "leslie", name="unrefined")
    assert judged(session, 1, 0).steps.stability is None
    assert "for 1.0008 < h < 1.0986" in sentence(session.replace(h=1.05))


def test_a_centre_that_is_damped_and_then_driven():
    session = built_in("lotka-volterra", "rk4", r=1, delta=1)
    assert "for h < 2.83 the equilibrium (100, 1) attracts" in sentence(session)
    assert "from h = 2.83 it spirals out" in sentence(session)
    assert edges(judged(session, 100, 1).steps.departures) == pytest.approx([0, *[8**0.5] * 2, inf])


def test_a_time_scale_that_no_eigenvalue_shows():
    """The multiplier at N = 1 is 1 − k(r), with the declared r."""
    session = typed({"N": "N*(1 - N)"}, "leslie", h=1e-7, rates={"N": -1e6})
    found = judged(session, 1)
    assert found.steps.stability == pytest.approx(log(1 + 2e6) / 1e6, rel=1e-8)
    assert found.map.stability == "stable"
    assert verdict(session).searched[0] <= 1e-7


@pytest.mark.parametrize(("h", "limit"), [(0.3, "0.372"), (0.37201, "0.37203")])
def test_a_rounded_limit_stays_on_its_side_of_the_step(h, limit):
    assert f"for h < {limit};" in sentence(built_in("watt", h=h))
