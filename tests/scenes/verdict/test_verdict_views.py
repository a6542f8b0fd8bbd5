"""The eigenvalue view, the regime map and the deviation view."""

import numpy as np
import pytest

from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Curve
from tests.notes import sentences
from tests.sessions import built_in, labelled, scene_of


def test_multipliers_lie_on_their_paths_beside_the_odes_eigenvalues():
    scene = scene_of("eigenvalues", built_in("leslie-gower", "euler", h=0.4))
    rate = complex(-0.5, 0.75**0.5)
    [ode], [now] = labelled(scene, "ODE", 1), labelled(scene, "Euler")
    assert (ode.x[0], abs(ode.y[0])) == pytest.approx((rate.real, rate.imag))
    assert (now.x[0], abs(now.y[0])) == pytest.approx((1 + 0.4 * rate.real, 0.4 * rate.imag))
    past, ahead = (k for k in scene.plots[0].layers if isinstance(k, Curve) and k.colour == EULER)
    for path in past, ahead:
        line = (1 - path.x) * 3**0.5
        assert np.abs(path.y) == pytest.approx(line, abs=1e-9, nan_ok=True)
    assert np.nanmin(past.x) == np.nanmax(ahead.x) == now.x[0]


def test_a_path_follows_the_circle_right_up_to_a_flip():
    scene = scene_of("eigenvalues", built_in("sigmoid-predator", h=3))
    past = next(k for k in scene.plots[0].layers if isinstance(k, Curve) and k.colour == SENO)
    x, y = ((z[1:] + z[:-1]) / 2 for z in (past.x, past.y))
    assert np.nanmax(np.minimum(np.abs(np.hypot(x, y) - 1), np.abs(y))) < 0.02


def test_another_equilibrium_can_be_chosen():
    scene = scene_of("eigenvalues", built_in("lotka-volterra", h=0.5), equilibrium=2)
    assert sorted(labelled(scene, "Seno")[0].x) == pytest.approx(np.exp([-0.05, 0.5]))


def regimes(scene):
    """The values across and up, and each cell's entry in the legend."""
    [plot] = scene.plots
    [image] = plot.layers
    names = np.full(image.cells.shape, "", object)
    for category in image.colouring.categories:
        names[image.cells == category.value] = category.label
    rows, columns = names.shape
    assert len({c.colour for c in image.colouring.categories}) == len(image.colouring.categories)
    return *np.meshgrid(spaced(plot.x, columns, True), spaced(plot.y, rows, True)), names


def test_the_six_regions_of_seno_2003():
    session = built_in("theta-logistic", "leslie euler", r=1)
    axes = {"x": "alpha", "y": "h", "first": "leslie", "second": "euler"}
    alpha, h, names = regimes(scene_of("regime", session, ((0.2, 6), (0, 3)), (90, 70), **axes))
    leslie, euler = (np.digitize(alpha * k, [1, 2]) for k in (1 - np.exp(-h), h))
    expected = {
        "both stable node": (0, 0),
        "Leslie node, Euler overshoot": (0, 1),
        "Leslie node, Euler unstable": (0, 2),
        "both overshoot": (1, 1),
        "Leslie overshoot, Euler unstable": (1, 2),
        "both unstable": (2, 2),
    }
    assert set(names.flat) == set(expected)
    for name, (first, second) in expected.items():
        assert ((names == name) == ((leslie == first) & (euler == second))).all()


def test_node_and_focus_of_seno_2007_and_a_blank_where_there_is_no_coexistence():
    session = built_in("lotka-volterra-logistic", r=1, b=1, c=0.3, delta=0.3)
    scene = scene_of("regime", session, ((0, 9), (0.5, 1.2)), (90, 70), y="beta", present="H+P")
    h, x, names = regimes(scene)
    q = 1 - (1 - np.exp(-h)) / (np.sqrt(1 - np.exp(-0.3 * h)) + np.sqrt(1 - np.exp(-1.3 * h))) ** 2
    ode = x < 2 / (1 + np.sqrt(1 + 1 / 0.3))
    labels = ["", "both stable focus", "ODE focus, Seno node", "ODE node, Seno focus"]
    assert (
        names == np.select([x > 1, ode & (x < q), ode, x < q], labels, "both stable node")
    ).all()
    assert "blank" in sentences(scene.notes)[0]


def test_an_equilibrium_that_moves_with_both_axes_is_followed():
    session = built_in("competition", r1=1, r2=0.8)
    scene = scene_of("regime", session, size=(61, 47), x="b12", y="b21", present="N1+N2")
    b12, b21, names = regimes(scene)
    weak, strong = (b12 < 1.25) & (b21 < 0.8), (b12 > 1.25) & (b21 > 0.8)
    assert (names == np.select([weak, strong], ["both stable node", "both unstable"], "")).all()


def test_distance_from_a_closed_form():
    session = built_in("exponential", "euler leslie", r=0.5, h=0.2).replace(
        starts=((1,),), steps=30
    )
    scene, n = scene_of("deviation", session), np.arange(31)
    assert labelled(scene, "Euler")[0].y == pytest.approx(np.exp(0.1 * n) - 1.1**n, abs=1e-7)
    assert labelled(scene, "Leslie")[0].y == pytest.approx(0, abs=1e-7)
    means, _ = labelled(scene_of("deviation", session, ((0, 0.4),), against="step"), "Euler")
    rh = 0.5 * means.x[:, None]
    assert means.y == pytest.approx((np.exp(rh * n) - (1 + rh) ** n)[:, 1:].mean(axis=1), rel=1e-5)


def test_drift_of_the_invariant():
    session = built_in("lotka-volterra", "euler", h=0.5).replace(steps=2)
    prey, predators = np.array([(10, 0.5), (12.5, 0.5), (15.625, 0.50625)]).T
    level = 0.01 * prey - 0.1 * np.log(prey) + predators - np.log(predators)
    [drift] = labelled(scene_of("deviation", session, show="invariant"), "Euler")
    assert drift.y == pytest.approx(level / level[0] - 1)


def test_the_range_holds_each_scheme_that_stays_near_and_not_one_that_runs_away():
    scene = scene_of("deviation", built_in("lotka-volterra", "rk4 seno euler"))
    tops = {name: np.nanmax(labelled(scene, name)[0].y) for name in ("RK4", "Seno", "Euler")}
    assert 100 * tops["RK4"] < tops["Seno"] < scene.plots[0].y.range[1] < 5 * tops["Seno"]
    assert tops["Euler"] > 1e6


@pytest.mark.parametrize(
    ("view", "session", "reason"),
    [
        ("eigenvalues", built_in("seasonal-logistic"), "depends on time"),
        ("regime", built_in("seasonal-logistic"), "depends on time"),
        ("regime", built_in("logistic-map"), "two parameters"),
        ("regime", built_in("logistic-harvest", "leslie"), "seno"),
        ("deviation", built_in("logistic-map"), "no ODE"),
        ("deviation", built_in("logistic", "exact"), "another scheme"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_view_with_nothing_to_show_says_why(view, session, reason):
    scene = scene_of(view, session)
    assert not scene.plots
    assert reason in sentences(scene.notes)[0]


@pytest.mark.parametrize(
    ("view", "columns"),
    [
        ("eigenvalues", ["layer", "h", "real", "imaginary"]),
        ("regime", ["layer", "h", "r", "regime"]),
        ("deviation", ["layer", "t", "Distance", "Drift of V"]),
    ],
)
def test_each_view_exports_its_numbers(leslie, tmp_path, view, columns):
    out = tmp_path / "view.csv"
    assert leslie(f"figure lotka-volterra --view {view} --width 25mm --out", out).status == 0
    header, *rows = out.read_text().splitlines()
    assert header.split(",") == columns
    assert len(rows) > 300
