"""Which equilibrium the regime map shows."""

import numpy as np
import pytest

from leslie_gui import load
from tests.notes import sentences
from tests.scenes.verdict.test_verdict_views import regimes
from tests.sessions import HARD_CASES, built_in, scene_of, typed

SIZE = (96, 72)


def hard(name, *schemes):
    session = load(str(HARD_CASES / f"{name}.toml"))._session
    return session.replace(scheme_ids=schemes or session.scheme_ids)


def test_extinction_is_one_region():
    scene = scene_of("regime", hard("lpaa"), ((0, 1), (0.1, 55)), SIZE, x="mu_a", y="b")
    mu_a, b, names = regimes(scene)
    assert ((names == "extinct") == (b * (1 - 0.6053) < mu_a)).all()
    assert "" not in names
    assert "unstable" not in names[b < 15]


@pytest.mark.parametrize("zoom", [((-4.5, 1), (-1, 2)), ((-4.5, -3.5), (0.5, 1.3))])
def test_a_controlled_equilibrium_is_stable_in_a_triangle(zoom):
    scene = scene_of("regime", hard("ogy"), zoom, SIZE, x="k1", y="k2")
    k1, k2, names = regimes(scene)
    trace, determinant = 0.6 - (0.36 + 4.8) ** 0.5 - k1, k2 - 0.4
    assert ((names != "unstable") == ((abs(trace) < 1 + determinant) & (determinant < 1))).all()
    assert "x = 0.8358" in sentences(scene.notes)[-1]


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_a_moving_equilibrium_is_followed_through_a_crossing(unit):
    equation = f"x*(x/{unit} - a)*(b^2 - x/{unit})"
    session = typed({"x": equation}, "exact", parameters={"a": 1, "b": 2}, initial={"x": 3 * unit})
    a, b, names = regimes(scene_of("regime", session, ((0.5, 6), (1, 3)), SIZE, x="a", y="b"))
    is_clear = abs(b**2 - a) > 0.02
    assert (np.char.endswith(names.astype(str), "unstable") == (b**2 < a))[is_clear].all()


def test_the_start_chooses_between_two_stable_equilibria():
    # The multiplier is 1 − 2k at 1, and 1 − 4k at 4.
    rule = {"x": "x - k*(x - 1)*(x - 2)*(x - 4)*2/3 + 0*c"}
    for start, slope in (0.9, 2), (4.2, 4):
        values = {"parameters": {"k": 0.1, "c": 1}, "initial": {"x": start}}
        scene = scene_of("regime", typed(rule, kind="map", **values), ((0, 1.2), (0, 1)), SIZE)
        k, _, names = regimes(scene)
        assert ((names == "unstable") == (slope * k > 2)).all()


def test_a_closed_epidemic_has_regimes_on_its_plane():
    zoom, axes = ((0.1, 1), (0.01, 1)), {"x": "b", "y": "w", "present": "U+Y+Z"}
    b, w, names = regimes(
        scene_of("regime", hard("closed-sirs", "exact"), zoom, SIZE, second="ode", **axes)
    )
    force = (b - 0.25) * w / (w + 0.25)
    is_focus = (force + w) ** 2 < 4 * force * (w + 0.25)
    assert (names == np.select([b < 0.25, is_focus], ["", "stable focus"], "stable node")).all()
    losing = scene_of("regime", hard("closed-sirs", "seno"), zoom, SIZE, **axes)
    assert "Seno does not keep" in sentences(losing.notes)[0]
    assert (regimes(losing)[2] == names).all()


def test_a_tally_is_no_species():
    zoom = (0.1, 1), (0.1, 0.5)
    scene = scene_of("regime", hard("cumulative"), zoom, SIZE, x="b", y="g", present="S+I")
    b, g, names = regimes(scene)
    assert ((names != "") == (b > g + 0.02)).all()


def test_the_origin_is_called_the_origin():
    scene = scene_of("regime", built_in("logistic"), size=(12, 12), present="0")
    assert sentences(scene.notes) == ("For the origin.",)
