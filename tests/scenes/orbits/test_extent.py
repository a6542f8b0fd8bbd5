import numpy as np
import pytest

from leslie_gui.core.session.observations import Observations
from leslie_gui.files.sources import open_source
from leslie_gui.scenes.edges import OFF_SCALE
from leslie_gui.scenes.ranging import recurring_peaks
from tests.notes import sentences
from tests.sessions import built_in, labelled, scene_of, typed


def mapped(equations, *starts, steps):
    return typed(equations, kind="map").replace(starts=starts, steps=steps)


def holds(axis, *values):
    return axis.range[0] < min(values) and max(values) < axis.range[1]


@pytest.mark.parametrize("steps", [100, 2000])
@pytest.mark.parametrize(("view", "plot"), [("phase", 0), ("series", 1)])
def test_the_brief_outbreaks_of_a_parasitoid_are_in_view(view, plot, steps):
    equations = {"x": "x*exp(0.2*(1 - x) - y)", "y": "7*x*(1 - exp(-y))"}
    x, y, peak = 0.6, 1.0, 0.0
    for _ in range(100):
        x, y = x * np.exp(0.2 * (1 - x) - y), -7 * x * np.expm1(-y)
        peak = max(peak, y)
    scene = scene_of(view, mapped(equations, (0.6, 1.0), steps=steps))
    assert holds(scene.plots[plot].y, 0, 1, peak)
    assert scene.plots[plot].y.range[1] < 7
    assert not labelled(scene, OFF_SCALE, plot)


def test_a_long_decline_keeps_its_start_and_says_where_the_log_axis_ends():
    session = mapped({"x": "x/2"}, (1.0,), steps=1070)
    for view in "phase", "cobweb":
        assert holds(scene_of(view, session).plots[0].x, 0, 1)
    scene = scene_of("series", session, log=True)
    assert "Values below 1e-300 are off the logarithmic axis." in sentences(scene.notes)
    assert labelled(scene, OFF_SCALE)


def test_growth_is_shown_whole_unless_it_would_flatten_an_orbit_that_stays():
    alone = scene_of("series", mapped({"x": "2*x"}, (1.0,), steps=100))
    assert holds(alone.plots[0].y, 1, 2.0**100)
    both = scene_of("series", mapped({"x": "x^2"}, (0.9,), (1.1,), steps=9))
    assert holds(both.plots[0].y, 0, 1.1)
    assert both.plots[0].y.range[1] < 10
    assert labelled(both, OFF_SCALE)


def test_growth_that_levels_off_is_no_runaway():
    scene = scene_of("series", mapped({"x": "2*x/(1 + x)"}, (1e-6,), (0.0,), steps=40))
    assert holds(scene.plots[0].y, 0, 1)


def test_peaks_count_if_they_recur_at_any_height():
    generator = np.random.default_rng(5)
    for _ in range(50):
        height, run = 10 ** generator.uniform(1, 5), generator.uniform(0, 1, 400)
        run[50] = height
        assert not recurring_peaks([run], (0, 1)).size
        run[100::60] = height * generator.uniform(0.5, 1, 5)
        assert recurring_peaks([run], (0, 1)) == pytest.approx([height])
        assert recurring_peaks([-run], (-1, 0)) == pytest.approx([-height])


def test_a_schemes_cycle_far_above_the_ode_is_in_view():
    scene = scene_of("series", typed({"x": "x*(1 - x)"}, "ricker", h=6.0).replace(starts=((0.5,),)))
    [dots] = labelled(scene, "Ricker")
    assert dots.y.max() > 10
    assert holds(scene.plots[0].y, dots.y.max())


def test_a_declared_range_makes_room_for_starts_and_counts():
    data = Observations("d", (0.0, 1.0), {"x": (1.0, 2.0), "y": (1.0, 40.0)})
    [plot] = scene_of(
        "phase", built_in("food-competition").replace(starts=((9, 1),), data=data)
    ).plots
    assert holds(plot.x, 9)
    assert holds(plot.y, 40)


@pytest.mark.parametrize("log", [False, True])
def test_the_stable_point_is_in_view_though_the_orbit_stops_short(log):
    session = typed({"x": "x*(5 - x)", "y": "y*(3 - y)"}, h=0.1)
    [plot] = scene_of("phase", session.replace(starts=((0.2, 0.2),), steps=3), log=log).plots
    assert holds(plot.x, 0.2, 5)
    assert holds(plot.y, 0.2, 3)


@pytest.mark.parametrize("example", ["seno-2007-6c", "seno-2007-6f"])
def test_the_chaotic_examples_show_the_wandering_that_they_describe(example):
    scene = scene_of("series", open_source(example).session)
    [dots], plot = labelled(scene, "Seno"), scene.plots[0]
    assert holds(plot.x, *dots.x[[0, -1]])
    assert np.ptp(np.log10(dots.y)) > 0.5 * np.ptp(np.log10(plot.y.range))


@pytest.mark.parametrize(
    ("view", "options"),
    [("series", {}), ("series", {"log": True}), ("cobweb", {}), ("phase", {})],
)
def test_an_extinction_by_rounding_is_marked_inside_the_frame(view, options):
    scene = scene_of(view, mapped({"x": "x*exp(9*(1 - x))"}, (0.1,), steps=20), **options)
    [mark], [plot] = labelled(scene, "x rounds to 0"), scene.plots
    assert plot.x.range[0] <= mark.x[0] <= plot.x.range[1]
    assert plot.y.range[0] <= mark.y[0] <= plot.y.range[1]
