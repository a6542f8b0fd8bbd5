import numpy as np
import pytest

from leslie_gui.core.session.session import Zoom
from leslie_gui.scenes.orbits.projection import REACH, Projection
from leslie_gui.scenes.scene import Axis, Text
from leslie_gui.scenes.tabulate import tabulate
from tests.notes import sentences
from tests.sessions import built_in, labelled, scene_of, typed

AXES = Axis("a", (0, 2)), Axis("b", (10, 30)), Axis("c", (1, 100), log=True)
DECAY = typed({"a": "-a", "b": "-2*b", "c": "1 - c"}, "euler", h=0.1).replace(
    starts=((1.0, 2.0, 3.0),), steps=30
)


@pytest.mark.parametrize(
    ("azimuth", "elevation", "across", "up"), [(-90, 0, 0, 2), (0, 0, 1, 2), (-90, 90, 0, 1)]
)
def test_seen_square_on_the_box_is_a_plane_of_two_variables(azimuth, elevation, across, up):
    places = np.random.default_rng(0).random((3, 50))
    values = [2 * places[0], 10 + 20 * places[1], 100 ** places[2]]
    flat = Projection(AXES, azimuth, elevation, 0.1)(values)
    for shown, true in zip(flat, places[[across, up]], strict=True):
        assert np.corrcoef(shown, true)[0, 1] == pytest.approx(1)


def test_at_any_angle_the_box_is_in_the_frame_and_each_number_is_at_its_value():
    random = np.random.default_rng(1)
    angles = [*random.uniform((-180, -90), (180, 90), (40, 2)), (0, 0), (90, 90), (45, -90)]
    for azimuth, elevation in angles:
        project = Projection((*AXES[:2], Axis("c", (100, 900))), azimuth, elevation, 0.1)
        walls, labels = project.scaffold()
        assert np.nanmax(np.abs(walls[1].x)) < REACH[0]
        assert np.nanmax(np.abs(walls[1].y)) < REACH[1]
        assert {"a", "b", "c"} <= {label.text for label in labels}
        for label in (label for label in labels if label.text not in "abc"):
            value = float(label.text)
            spans = [
                [value] if a.range[0] <= value <= a.range[1] else a.range for a in project.axes
            ]
            x, y = project([grid.ravel() for grid in np.meshgrid(*spans)])
            assert np.hypot(x - label.x, y - label.y).min() < 1e-9


def test_the_orbit_and_the_equilibrium_are_drawn_and_the_table_has_true_values():
    session = DECAY.with_zooms("space", (Zoom(), *[Zoom((-1.0, 4.0))] * 3))
    scene = scene_of("space", session, azimuth=-90, elevation=0)
    [dots], [rest] = labelled(scene, "Euler"), labelled(scene, "stable")
    np.testing.assert_allclose((dots.x - rest.x) / (dots.x[0] - rest.x), 0.9 ** np.arange(31))
    table = tabulate(scene)
    assert table.names == ("layer", "start", "t", "a", "b", "c")
    np.testing.assert_allclose(table.blocks[-1][4], 2 * 0.8 ** np.arange(31))
    assert not sentences(scene.notes)


def test_what_the_box_cuts_off_is_told_and_not_drawn():
    scene = scene_of("space", DECAY.with_zooms("space", (Zoom(), Zoom((0.0, 0.5)))))
    assert np.isfinite(labelled(scene, "Euler")[0].x).tolist() == [False] * 7 + [True] * 24
    assert sentences(scene.notes) == ("Partly outside the box, and not drawn there: ODE, Euler.",)


def test_it_needs_three_variables_and_shows_each_once():
    assert not scene_of("space", built_in("lotka-volterra")).plots
    [plot] = scene_of("space", DECAY, z="a").plots
    names = [layer.text for layer in plot.layers if isinstance(layer, Text)]
    assert [name for name in names if name.isalpha()] == ["a", "b", "c"]
