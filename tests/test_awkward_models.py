"""Models that tend to break tools, in every view and command."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui import parse
from leslie_gui.analysis.verdict import ranking
from leslie_gui.core.models.definition import definition_to_toml
from leslie_gui.core.schemes import (
    SCHEMES,
    find_scheme,
)
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import new_session
from leslie_gui.core.task import Task
from leslie_gui.notation.reading import read_notation
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Curve, Points
from tests.notes import sentences


@dataclass(frozen=True)
class Case:
    """Each has a parameter a. `slopes` is the same in Python, and `rest` a stable equilibrium."""

    text: str
    slopes: object
    rest: list | None
    moves: bool = True  # from its start


TEN = "\n".join(
    f"N{i}' = N{i}*(1 - N{i} - a*({' + '.join(f'N{j}' for j in range(10) if j != i)}))\n"
    f"N{i}(0) = {(i + 1) / 20}"
    for i in range(10)
)
CASES = {
    "names": Case(
        "N' = lambda*N*(1 - N/E) - gamma*N*I/(1 + h*N)\nI' = I*(gamma*N/(1 + h*N) - a)\n"
        "a = 0.8, E = 3, h = 0.5",
        lambda n, i: [n * (1 - n / 3) - n * i / (1 + n / 2), i * (n / (1 + n / 2) - 0.8)],
        [4 / 3, 25 / 27],
    ),
    "a variable h": Case(
        "h' = h*(1 - h - S)\nS' = S*(2*h - a)",
        lambda h, s: [h * (1 - h - s), s * (2 * h - 1)],
        [0.5, 0.5],
    ),
    "constant": Case("x' = a\ny' = 0", lambda x, y: [1, 0], None),
    "switches": Case(
        "x' = x*max(1 - x, -0.5) - abs(y)*x\ny' = if(x > 0.2, x - a, -0.2)*y\na = 0.4",
        lambda x, y: [x * max(1 - x, -0.5) - abs(y) * x, (x - 0.4 if x > 0.2 else -0.2) * y],
        [0.4, 0.6],
    ),
    "origin": Case(
        "x' = x*(1 - x) - x*y/(x + y)\ny' = x*y/(x + y) - a*y\na = 0.5, x(0) = 0, y(0) = 0",
        lambda x, y: [0, 0],
        [0.5, 0.5],
        moves=False,
    ),
    "undefined": Case("H' = H*(a - P)\nP' = P*(1 - P/H)\nH(0) = 0", None, [1, 1], moves=False),
    "stiff": Case(
        "x' = x*(a - x - y)\ny' = 1e5*(x - y)\ny(0) = 1",
        lambda x, y: [x * (1 - x - y), 1e5 * (x - y)],
        [0.5, 0.5],
    ),
    "ten species": Case(
        TEN + "\na = 0.5", lambda *n: np.array(n) * (1 - (np.array(n) + sum(n)) / 2), [2 / 11] * 10
    ),
}


@pytest.fixture(
    params=[pytest.param(k, marks=[pytest.mark.thorough] * (k == "ten species")) for k in CASES]
)
def case(request):
    return CASES[request.param]


@pytest.fixture
def path(case, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(definition_to_toml(read_notation(case.text).definition), encoding="utf-8")
    return path


def numbers(outcome):
    assert outcome.status == 0, outcome.err
    return np.array([[float(cell or "nan") for cell in row.values()] for row in outcome.rows])


@pytest.mark.parametrize(
    "view",
    [
        pytest.param(view, id=key, marks=[pytest.mark.thorough] * (key == "scoreboard"))
        for key, view in VIEWS.items()
    ],
)
def test_every_view_has_a_picture_or_says_why_not(case, view, monkeypatch):
    # Each scheme would compile kernels of its own.
    monkeypatch.setattr(ranking, "contenders", lambda session: [find_scheme("euler")])
    session = new_session(read_notation(case.text).definition).replace(steps=30)
    session = session.with_criteria(2, None).with_options("convergence", {"halvings": 3})
    counts = {session.model.variables[0]: (0.1, 0.2, 0.3)}
    session = session.replace(data=Observations("counts", (0.0, 1.0, 2.0), counts))
    scene = view.finished(view.request(session, 24, 24), Task())
    no_equilibrium = case.rest is None and view.id in ("eigenvalues", "regime")
    no_orbit = case.slopes is None and view.id in ("residuals", "scoreboard", "convergence")
    too_few = view.id == "space" and len(session.model.variables) < 3
    no_fit = view.id == "profiles"
    assert scene.plots or (
        sentences(scene.notes) and (no_equilibrium or no_orbit or too_few or no_fit)
    )
    if case.slopes is None and view.id in ("phase", "series", "cobweb"):
        assert "undefined at the start" in sentences(scene.notes)[0]
    for plot in scene.plots:
        assert all(-math.inf < a.range[0] < a.range[1] < math.inf for a in (plot.x, plot.y))
        for layer in plot.layers:
            if isinstance(layer, Points | Curve):
                assert not np.isinf([layer.x, layer.y]).any()
            if isinstance(layer, Points):
                assert not np.isnan([layer.x, layer.y]).any()


def test_run_follows_scipy(case, path, leslie):
    outcome = leslie("run --scheme exact --h 0.5 --steps 6", path)
    rows = numbers(outcome)
    if case.slopes is None:
        assert len(rows) == 1
        assert "undefined at the start" in outcome.err
        return
    times, start = 0.5 * np.arange(7), rows[0, 1:]
    true = solve_ivp(
        lambda t, x: case.slopes(*x), (0, 3), start, "LSODA", times, rtol=1e-11, atol=1e-13
    )
    np.testing.assert_allclose(rows[:, 1:], true.y.T, rtol=1e-6)


def test_every_scheme_runs_and_is_derived_or_offers_another(case, path, leslie):
    for scheme in SCHEMES.keys() - {"exact"}:
        ran = leslie(f"run --scheme {scheme} --h 1e-9 --steps 1", path)
        derived = leslie(f"derive --scheme {scheme} --h 1e-9 --format python", path)
        if ran.status:
            assert scheme in ("leslie", "ricker")
            assert "Use the seno scheme" in ran.err
            assert derived.err == ran.err
        elif case.slopes:
            before, after = numbers(ran)[:, 1:]
            assert (after - before) / 1e-9 == pytest.approx(case.slopes(*before), 1e-3, 1e-6)
            script = {"__name__": "derived"}
            exec(derived.out, script)
            if case.moves:
                assert script["step"](before) == pytest.approx(after, rel=1e-13)
    assert r"\begin{align*}" in leslie("derive --format latex", path).out


def test_analyze_finds_the_stable_state(case, path, leslie):
    points = json.loads(leslie("analyze --json", path).out)["equilibria"]
    stable = [list(p["state"].values()) for p in points if p["ode"]["stability"] == "stable"]
    assert stable == ([pytest.approx(case.rest)] if case.rest else [])


def test_sweep_prints_orbits_and_measures(case, path, leslie):
    rows = numbers(leslie("sweep --vary step=0.1:0.2:2 --transient 4 --keep 2", path))
    if case.slopes:
        orbit = parse(case.text).replace(h=0.2).run(6)
        np.testing.assert_allclose(rows[2:, 1:], orbit.states[5:], rtol=1e-12)
    for measure in "lyapunov", "period", "deviation":
        flags = f"--vary a=0.5:0.6:2 --transient 0 --keep 20 --measure {measure}"
        rows = numbers(leslie(f"sweep {flags}", path))
        assert rows[:, 0].tolist() == [0.5, 0.6]
        assert np.isfinite(rows[:, 1]).all() or not case.moves


def test_a_figure_carries_the_model(path, leslie, tmp_path):
    figure = tmp_path / "figure.png"
    assert leslie("figure --view series --steps 9 --dpi 72 --out", figure, path).status == 0
    assert leslie("run", figure).out == leslie("run --steps 9", path).out


def test_fit_recovers_a_parameter(case, path, leslie, tmp_path):
    model = parse(case.text)
    start = "" if case.moves else " ".join(f"--init {name}=0.3" for name in model.variables)
    counts = tmp_path / "counts.csv"
    counts.write_text(leslie(f"run --h 0.5 --steps 8 --set a=0.45 {start}", path).out)
    fit = json.loads(leslie("fit --h 0.5 --free a --json", path, counts).out)
    assert fit["parameters"]["a"] == pytest.approx(0.45, rel=1e-5)
