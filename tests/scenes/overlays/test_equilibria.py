"""Equilibria, nullclines and saddle curves on the phase plane; branches on the diagram."""

import numpy as np
import pytest

from tests.sessions import built_in, labelled, scene_of, typed

SQUARE = (-0.1, 1.5), (-0.1, 1.5)


def points(scene, label):
    both = np.hstack([(layer.x, layer.y) for layer in labelled(scene, label)])
    return both[:, np.isfinite(both).all(axis=0)]


def test_equilibria_are_marked_by_class():
    scene = scene_of("phase", built_in("competition", b12=2, b21=1.5), SQUARE)
    assert pytest.approx(np.array([(0, 0.8), (1, 0)])) == points(scene, "stable").T
    assert points(scene, "saddle").ravel() == pytest.approx([0.3, 0.35])
    assert points(scene, "unstable").ravel() == pytest.approx([0, 0])


def test_a_line_of_equilibria_is_drawn_with_its_change_of_stability():
    scene = scene_of("phase", built_in("sir", beta=0.5, gamma=0.1), SQUARE)
    neutral, unstable = points(scene, "neutral line"), points(scene, "unstable line")
    assert 0.17 < neutral[0].max() <= 0.2 < unstable[0].min() < 0.23
    assert not unstable[1].any()


def test_spurious_fixed_points_are_marked_as_the_schemes_own():
    scene = scene_of("phase", built_in("logistic", "rk4", h=2.9))
    assert points(scene, "RK4 only").shape == (2, 2)


def test_nullclines_have_every_branch_and_the_axes():
    scene = scene_of("phase", typed({"x": "x*(y - 0.4)*(y - x^2)", "y": "y*(1 - x)"}), SQUARE)
    x, y = points(scene, "dx/dt = 0")
    branches = np.abs([x, y - 0.4, y - x**2]) < 0.01
    assert branches.any(axis=0).all()
    assert [np.ptp(along[on]) > 1.2 for along, on in zip((y, x, y), branches, strict=True)] == [
        True
    ] * 3
    x, y = points(scene, "dy/dt = 0")
    assert ((y == 0) | np.isclose(x, 1)).all()
    assert np.ptp(x[y == 0]) > 1.4


def test_a_pole_is_no_nullcline():
    session = typed({"x": "(y - 0.3)/(x - 0.77)", "y": "-y"}).replace(steps=0)
    scene = scene_of("phase", session, SQUARE)
    assert points(scene, "dx/dt = 0")[1] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("log", [False, True])
def test_saddle_curves_keep_the_saddles_level_of_the_invariant(log):
    scene = scene_of("phase", built_in("food-competition"), ((0.2, 5), (0.2, 5)), log=log)
    for label, slope in ("into saddle", 1), ("out of saddle", -1):
        x, y = points(scene, label)
        x, y = (z[(x > 0.2) & (x < 5) & (y > 0.2) & (y < 5)] for z in (x, y))
        level = np.log(y / 2) - 0.5 * (y - 2) - 0.8 * np.log(x / 2) + 0.4 * (x - 2)
        assert level == pytest.approx(0, abs=1e-4)
        assert (slope * (x - 2) * (y - 2) >= 0).all()
        assert x.min() < 1 < 4 < x.max()


@pytest.mark.parametrize(
    ("option", "label"),
    [("equilibria", "saddle"), ("nullclines", "dx/dt = 0"), ("saddle-curves", "into saddle")],
)
def test_each_can_be_switched_off(option, label):
    session = built_in("food-competition")
    assert labelled(scene_of("phase", session), label)
    assert not labelled(scene_of("phase", session, **{option: False}), label)


def test_branches_are_solid_where_stable_and_their_points_are_labelled():
    scene = scene_of(
        "bifurcation", built_in("logistic-map"), ((2.5, 3.5), (0.3, 0.9)), transient=10
    )
    for label, dash, span in ("stable", "solid", (2.5, 3)), ("unstable", "dashed", (3, 3.5)):
        [curve] = labelled(scene, label)
        mu, x = points(scene, label)
        assert curve.dash == dash
        assert x == pytest.approx(1 - 1 / mu)
        assert (mu.min(), mu.max()) == pytest.approx(span, abs=0.01)
    assert points(scene, "flip at 3").ravel() == pytest.approx([3, 2 / 3])


def test_a_saddle_curve_along_an_axis_is_named_or_gives_way_to_the_nullcline():
    session = built_in("lotka-volterra")
    for nullclines in True, False:
        scene = scene_of("phase", session, nullclines=nullclines)
        assert bool(labelled(scene, "into saddle")) != nullclines
        assert not labelled(scene, "")


def test_a_closed_models_line_is_drawn_along_the_whole_axis_up_to_its_total():
    sir = {"S": "-2*S*I", "I": "2*S*I - I", "R": "I"}
    session = typed(sir, initial={"S": 0.9, "I": 0.1, "R": 0.0})
    scene = scene_of("phase", session, ((0, 1.5), (-0.1, 1)), x="S", y="I")
    [neutral], [unstable] = labelled(scene, "neutral line"), labelled(scene, "unstable line")
    assert neutral.x.min() < 0.05 and 0.95 < unstable.x.max() <= 1
