import numpy as np
import pytest

from leslie_gui.core.session.session import Zoom
from leslie_gui.scenes.edges import NOT_POSITIVE, OFF_SCALE, marked, on_edge
from leslie_gui.scenes.scene import Axis, Curve, Plot, Points, Scene
from leslie_gui.scenes.tabulate import tabulate
from tests.sessions import built_in, labelled, scene_of, typed

UNIT = Axis("x", (0.0, 1.0))


def headings(scene, label=OFF_SCALE, plot=0):
    axes = scene.plots[plot].x, scene.plots[plot].y
    return [way for k in labelled(scene, label, plot) for way in on_edge(k.x, k.y, *axes)[2]]


def plotted(*layers, x=UNIT, y=UNIT, zooms=()):
    return marked(Scene((Plot(x, y, layers),)), zooms)


def test_each_edge_with_something_beyond_it_has_marks_and_no_other_has():
    generator = np.random.default_rng(11)
    for _ in range(100):
        xy = generator.uniform(0, 1, (2, generator.choice([8, 30_000])))
        ways = [way for way in (1, -1, 1j, -1j) if generator.random() < 0.5]
        for index, way in enumerate(ways):
            far = 10 ** generator.uniform(0, 300)
            xy[int(way.imag != 0), index] = 0.5 + (way.real + way.imag) * far
        kind = (Curve, Points)[generator.integers(2)]
        assert set(headings(plotted(kind(*xy, "blue")))) == set(ways)


def test_marks_are_few_and_after_a_zoom_one_to_an_edge():
    cloud = Points(np.linspace(0, 1, 5000), np.full(5000, 2.0), "blue")
    assert 6 <= len(headings(plotted(cloud))) <= 12
    assert headings(plotted(cloud, zooms=(Zoom(y=(0, 1)),))) == [1j]


def test_guides_graphs_gaps_and_later_times_are_not_marked():
    along, high = np.array([0.5, 0.6]), np.full(2, 9.0)
    quiet = (
        Curve(along, high, "blue", guide=True),
        Curve(along, high, "blue", endless=True),
        Curve(along * np.nan, high, "blue"),
        Points(along + 1, high, "blue"),
    )
    assert not headings(plotted(*quiet, x=Axis("t", (0, 1), window=True)))


def test_what_a_log_axis_cannot_show_has_its_own_mark_and_no_extra_row():
    dots = Points(np.array([0.1, 0.4, 0.7, 0.9]), np.array([5, 0, -3, 0.01]), "blue", "N")
    scene = plotted(dots, y=Axis("y", (1, 10), log=True))
    assert labelled(scene, NOT_POSITIVE)[0].y.tolist() == [0, -3]
    assert headings(scene, NOT_POSITIVE) == [-1j, -1j]
    assert labelled(scene, OFF_SCALE)[0].y.tolist() == [0.01]
    assert [block[0] for block in tabulate(scene).blocks] == ["N"]


def test_a_multiplier_far_from_the_circle_is_marked():
    scene = scene_of("eigenvalues", built_in("logistic", "euler", h=8, r=1))
    assert labelled(scene, OFF_SCALE)[0].x == pytest.approx([1 - 8])
    assert headings(scene) == [-1]


def test_a_deviation_that_runs_away_is_marked():
    assert 1j in headings(scene_of("deviation", built_in("lotka-volterra", "seno euler", h=1)))


def test_a_superstable_dip_is_whole_in_the_lyapunov_panel_unless_it_dwarfs_the_rest():
    def panel(span):
        return scene_of("bifurcation", built_in("logistic-map"), (span,), lyapunov=True)

    # The exponent is ln |2 − mu|, and the nearest of 300 columns is 1/600 away.
    whole = panel((1.5, 2.5))
    assert whole.plots[1].y.range[0] < -np.log(600)
    assert not labelled(whole, OFF_SCALE, 1)
    near = 1 / 600
    [mark] = labelled(panel((1.5 + near, 2.5 + near)), OFF_SCALE, 1)
    assert mark.x == pytest.approx(2)


def test_a_stable_point_outside_a_zoom_is_marked():
    session = typed({"x": "x*(5 - x)", "y": "y*(0.5 - y)"}).replace(steps=0, starts=((1, 1),))
    [mark] = labelled(scene_of("phase", session, ((0, 2), (0, 2))), OFF_SCALE)
    assert (*mark.x, *mark.y) == pytest.approx((5, 0.5))


def test_a_branch_of_the_diagram_that_is_wholly_out_of_range_is_marked():
    def marks(y):
        zoom = (3.1, 3.3), y
        return headings(scene_of("bifurcation", built_in("logistic-map"), zoom, branches=False))

    # The 2-cycle is near 0.5 and 0.8.
    assert marks((0.4, 0.6)) == [1j]
    assert marks((0.7, 0.9)) == [-1j]
    assert marks((0.4, 0.9)) == []
