"""Cycles, curves and a map's manifolds, as they are drawn."""

import numpy as np
import pytest

from leslie_gui import load
from leslie_gui.analysis.bifurcations.caveats import Circumstance
from leslie_gui.scenes.overlays.studies import notes_of
from tests.report.bifurcations.test_caveat_notes import study_with
from tests.sessions import HARD_CASES, built_in, labelled, scene_of, typed


def points(scene, label):
    found = np.concatenate([np.column_stack([k.x, k.y]) for k in labelled(scene, label)])
    return found[np.isfinite(found).all(axis=1)]


def test_the_diagram_has_the_2_cycle_stable_and_then_unstable():
    quick = {"transient": 20, "keep": 10, "size": (30, 30), "cycles": True, "period": 2}
    scene = scene_of("bifurcation", built_in("logistic-map"), ((2.8, 3.6), (0, 1)), **quick)
    for label, span in ("stable cycle", (3, 1 + 6**0.5)), ("unstable cycle", (1 + 6**0.5, 3.6)):
        mu, x = points(scene, label).T
        assert (mu.min(), mu.max()) == pytest.approx(span, 1e-6)
        assert mu**2 * x**2 - mu * (mu + 1) * x + mu + 1 == pytest.approx(0, abs=1e-9)
    assert points(scene, "supercritical")[0] == pytest.approx([3, 2 / 3])


def test_the_cobweb_has_both_3_cycles():
    scene = scene_of("cobweb", built_in("logistic-map", mu=3.835), cycles=True, period=3)
    for label in "stable 3-cycle", "unstable 3-cycle":
        x, y = points(scene, label)[1::2].T
        assert y == pytest.approx(3.835 * x * (1 - x))


@pytest.mark.parametrize("view", ["curves", "regime", "chaos"])
def test_eulers_curve_is_beside_the_odes(view):
    more = {} if view == "curves" else {"curves": True}
    session = built_in("rosenzweig-macarthur", "euler")
    scene = scene_of(view, session, ((2, 6), (0.1, 1)), (12, 12), x="K", y="h", **more)
    assert points(scene, "ODE Hopf")[:, 0] == pytest.approx(14 / 3)
    capacity, h = points(scene, "Euler Neimark–Sacker").T
    share = 4 / 3 / capacity
    assert 0.4 * (1 - share) - share + h * 0.24 * (1 - share) == pytest.approx(0, abs=1e-9)


def test_a_maps_manifolds_are_the_known_parabolas():
    # In (x, y − x²) the map is linear, so y = x² is unstable and x = 0 stable.
    equations = {"x": "2*x", "y": "(y - x^2)/2 + 4*x^2"}
    shifted = {"x": "2*(x - y^2) + y^2/4", "y": "y/2"}
    for rule, label, curve in (equations, "out of saddle", 1), (shifted, "into saddle", -1):
        scene = scene_of("phase", typed(rule, kind="map", signed=True), ((-2, 2), (-2, 2)))
        a, b = points(scene, label).T[::curve]
        assert b[np.abs(a) < 1.4] == pytest.approx(a[np.abs(a) < 1.4] ** 2, abs=1e-4)
        assert a.min() < -1.4 and a.max() > 1.4


def test_a_map_with_no_inverse_has_further_pieces():
    # The saddle is (1, 1). x = −1 is taken onto its stable manifold x = 1.
    session = typed({"x": "x^2", "y": "(y + 1)/2"}, kind="map", signed=True)
    x, y = points(scene_of("phase", session, ((-2, 2), (-2, 3))), "into saddle").T
    assert np.abs(x) == pytest.approx(1, abs=1e-5)
    assert np.ptp(y[x < 0]) > 4.9


def test_a_schemes_saddle_curve_parts_the_outcomes():
    session = built_in("competition", "leslie", b12=2, b21=1.5, h=0.5)
    scene = scene_of("phase", session, ((0, 1), (0, 1)), scheme_saddle_curves=True)
    line = points(scene, "into Leslie's saddle")
    line = line[(line.min(axis=1) > 0.05) & (line.max(axis=1) < 1)][::40]
    for side in -1, 1:
        starts = tuple(map(tuple, (line * [1 + side * 1e-3, 1]).tolist()))
        ends = scene_of("series", session.replace(starts=starts, steps=400), show="N1")
        last = [np.array(k.y)[np.array(k.x) == 200] for k in labelled(ends, "Leslie")]
        assert ((np.concatenate(last) > 0.5) == (side > 0)).all()


def test_an_unseen_point_or_curve_is_drawn_only_on_request():
    session = load(str(HARD_CASES / "lpa.toml"))._session
    for view, zoom, options in (
        ("bifurcation", ((0.05, 8), (-1, 300)), {"vary": "b", "transient": 20, "keep": 10}),
        ("curves", ((0.05, 8), (0.05, 1)), {"x": "b", "y": "mu_a"}),
    ):
        for unseen in False, True:
            [plot] = scene_of(view, session, zoom, (20, 20), unseen=unseen, **options).plots
            labels = " ".join(getattr(layer, "label", "") for layer in plot.layers)
            assert ("branch" in labels, "Neimark" in labels) == (True, unseen)


def test_a_warning_comes_before_harmless_notes():
    harmless = Circumstance.CENTRE, Circumstance.NO_JACOBIAN
    notes = notes_of([study_with(*harmless, Circumstance.LINE_OF_EQUILIBRIA)])
    assert notes[0].severity == "warning"
