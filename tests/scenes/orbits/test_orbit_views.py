import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import ViewState
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from leslie_gui.report.writers.csv import csv_chunks
from leslie_gui.scenes.palette import colour
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Arrows, Curve, Points
from leslie_gui.scenes.tabulate import tabulate
from tests.notes import sentences
from tests.sessions import scene_of, typed


def build(view, source, options=None, **changes):
    session = open_source(source).session.replace(**changes).with_options(view, options or {})
    return next(VIEWS[view].build(VIEWS[view].request(session), Task()))


def layers(scene, kind, label):
    return [k for k in scene.plots[0].layers if isinstance(k, kind) and k.label == label]


def test_the_odes_curve_is_the_solution_and_is_smooth_at_any_step():
    for h in 0.5, 20:
        [curve] = layers(build("series", "lotka-volterra", h=h), Curve, "ODE")
        early = curve.x < 100
        solved = solve_ivp(
            lambda t, x: [(1 - x[1]) * x[0], (0.01 * x[0] - 0.1) * x[1]],
            (0, 100),
            [10, 0.5],
            "DOP853",
            rtol=1e-10,
            dense_output=True,
        )
        assert curve.y[early] == pytest.approx(solved.sol(curve.x[early])[0], rel=1e-3)
        times = np.linspace(0, 99, 3000)
        assert np.interp(times, curve.x, curve.y) == pytest.approx(solved.sol(times)[0], abs=0.4)


def test_the_field_is_the_right_hand_side():
    [field] = [k for k in build("phase", "sir").plots[0].layers if isinstance(k, Arrows)]
    assert field.dx == pytest.approx(-0.5 * field.x * field.y)
    assert field.dy == pytest.approx((0.5 * field.x - 0.1) * field.y)


def test_the_cobweb_has_the_map_its_iterate_and_the_web():
    scene = build("cobweb", "logistic-map", {"iterate": 2})
    graph, web = layers(scene, Curve, "Map")
    [second] = layers(scene, Curve, "Map, 2 steps")

    def f(x):
        return 3.2 * x * (1 - x)

    assert graph.y == pytest.approx(f(graph.x))
    assert second.y == pytest.approx(f(f(second.x)))
    assert np.c_[web.x, web.y][:3] == pytest.approx(
        np.array([[0.2, 0.2], [0.2, 0.512], [0.512] * 2])
    )


def test_eulers_growth_rate_is_the_odes():
    scene = build("phase", "logistic", scheme_ids=("euler",))
    for label in "ODE", "Euler":
        [graph] = layers(scene, Curve, label)
        assert graph.y == pytest.approx((1 - 0.5 * graph.x) * graph.x, abs=1e-12)


@pytest.mark.parametrize("view", ["phase", "series", "cobweb"])
def test_an_orbit_beyond_1e50_leaves_the_range_on_the_interesting_part(view):
    # At this step it gets there in 51 steps, long before rounding can steer it.
    scene = build(view, "sigmoid-predator", h=30.0, steps=600)
    [dots] = layers(scene, Points, "Seno")
    prey, axis = (dots.x, scene.plots[0].x) if view == "phase" else (dots.y, scene.plots[0].y)
    assert prey.max() > 1e50
    assert axis.range[1] < 20
    text = "".join(csv_chunks(tabulate(scene), Task()))
    assert "nan" not in text
    assert "inf" not in text


def test_counts_appear_in_each_view():
    data = Observations("Counts", (0.0, 0.5, 1.0), {"H": (9.0, 11.0, 14.0), "P": (0.4, None, 0.6)})
    expected = {
        "series": [[0, 0.5, 1], [9, 11, 14]],
        "phase": [[9, 14], [0.4, 0.6]],
        "cobweb": [[9, 11], [11, 14]],
    }
    for view, points in expected.items():
        [shown] = layers(build(view, "lotka-volterra", data=data), Points, "Counts")
        assert [shown.x.tolist(), shown.y.tolist()] == points


def test_a_return_map_is_ranged_on_its_orbit():
    scene = build("cobweb", "watt", starts=((32.0, 10.1),))
    low, high = scene.plots[0].x.range
    assert 30 < low < 32.18875 < high < 34


def test_species_on_one_plot_never_take_a_schemes_colour():
    views = {"series": ViewState({"show": "+"})}
    scene = build("series", "cyclic-competition", scheme_ids=("seno", "euler"), views=views)
    labels = {layer.label: colour(layer.colour) for layer in scene.plots[0].layers if layer.label}
    assert list(labels) == ["Seno", "Euler", "N1", "N2", "N3"]
    assert len(set(labels.values())) == 5


def test_of_very_many_cycles_the_series_shows_the_first():
    scene = build("series", "lotka-volterra", h=20.0)
    period = 2 * np.pi / np.sqrt(0.1)
    assert 15 * period < scene.plots[0].x.range[1] < 30 * period
    assert "go on to t = 6000" in sentences(scene.notes)[-1]


def test_one_species_that_dies_out_still_shows_its_equilibria():
    scene = scene_of("phase", typed({"x": "x*(1 - x)*(x - 0.2)"}))
    assert scene.plots[0].x.range[1] > 1


@pytest.mark.parametrize("h", [0.5, 0.51, 0.52, 0.037])
def test_the_odes_curve_ends_with_the_orbit_at_its_true_value(h):
    [curve] = layers(build("series", "logistic", h=h, steps=7), Curve, "ODE")
    assert curve.x[-1] == 7 * h
    assert curve.y == pytest.approx(2 / (1 + 19 * np.exp(-curve.x)), rel=1e-6)
