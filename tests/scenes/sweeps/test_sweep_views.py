"""The bifurcation diagram, the chaos map, basins and the exponent of the current orbit."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui.core.task import Task
from leslie_gui.scenes.sweeps.bifurcation import BIFURCATION
from tests.notes import sentences
from tests.scenes.pictures import category_at, cell_of, images
from tests.sessions import built_in, labelled, scene_of, typed


def branches(image, x):
    """The middle of each run of inked cells in the column at `x`."""
    inked = image.cells[:, cell_of(image, x, 0)[1]] > 0
    edges = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2)
    return np.interp(edges.mean(axis=1), (0, len(inked)), image.y)


def diagram(session, *zoom, **options):
    return scene_of("bifurcation", session, zoom, **options)


def test_the_logistic_map_doubles_its_period():
    [image] = images(diagram(built_in("logistic-map")))
    root = math.sqrt(4.2 * 0.2)
    assert branches(image, 2.8) == pytest.approx([1 - 1 / 2.8], abs=0.01)
    assert branches(image, 3.2) == pytest.approx([(4.2 - root) / 6.4, (4.2 + root) / 6.4], abs=0.01)
    assert len(branches(image, 3.5)) == 4


def test_a_zoom_is_computed_at_the_full_resolution():
    [image] = images(diagram(built_in("logistic-map"), (3.5, 3.57), (0.45, 0.6)))
    assert (image.cells.shape, image.x, image.y) == ((200, 300), (3.5, 3.57), (0.45, 0.6))
    assert [len(branches(image, mu)) for mu in (3.52, 3.555, 3.5675)] == [1, 2, 4]


@pytest.mark.parametrize("r", [1, 1.6])
def test_euler_doubles_from_two_over_r_and_leslie_stays_flat(r):
    euler, leslie = images(diagram(built_in("logistic", "euler leslie", r=r, beta=0.5)))
    assert [len(branches(euler, h / r)) for h in (0.5, 1.97, 2.03, 2.4)] == [1, 1, 2, 2]
    for h in np.linspace(0.1, 2.9, 15):
        assert branches(leslie, h) == pytest.approx([r / 0.5], rel=0.01)


def test_exact_shows_the_extrema_of_the_odes_cycle():
    def slope(t, state):
        prey, predator = state
        eaten = prey * predator / (1 + 0.5 * prey)
        return prey * (1 - prey / 7) - eaten, 0.5 * eaten - 0.4 * predator

    prey = solve_ivp(slope, (0, 400), (1, 0.5), t_eval=np.arange(300, 400, 0.02), rtol=1e-7).y[0]
    image, *_ = images(diagram(built_in("rosenzweig-macarthur", "exact")))
    assert branches(image, 7) == pytest.approx([prey.min(), prey.max()], abs=0.06)
    assert branches(image, 3) == pytest.approx([4 / 3], abs=0.06)


def test_the_exponent_lies_under_the_diagram_on_the_same_axis():
    scene = diagram(built_in("logistic-map"), (2.2, 2.9), lyapunov=True)
    [curve] = labelled(scene, "Map", plot=1)
    assert scene.plots[1].x == scene.plots[0].x
    np.testing.assert_allclose(curve.y, np.log(curve.x - 2), atol=1e-6)
    assert scene.table.names == ("layer", "mu", "x", "lyapunov")


def test_the_table_has_each_value_of_a_cycle_once():
    request = BIFURCATION.request(built_in("logistic-map"), 150, 100)
    [(_, mu, x)] = list(BIFURCATION.build(request, Task()))[-1].table.blocks
    assert len(set(zip(mu, x, strict=True))) == len(x)
    assert len(set(mu)) == 150 and np.count_nonzero(mu == mu.max()) == 200


def test_carrying_both_ways_shows_refuge_and_outbreak():
    up, down = images(
        diagram(built_in("spruce-budworm", "seno"), carry="both", transient=300, settle=True)
    )
    # r (1 − N/10)(1 + N²) = N at r = 0.5
    refuge, _, outbreak = np.sort(np.roots([-0.05, 0.5, -1.05, 0.5]))
    assert [*branches(up, 0.5), *branches(down, 0.5)] == pytest.approx([refuge, outbreak], abs=0.06)


def test_a_scheme_that_runs_away_is_named_and_squashes_nothing():
    alone, scene = (diagram(built_in("lotka-volterra", s)) for s in ("seno", "seno euler"))
    assert scene.plots[0].y.range == pytest.approx(alone.plots[0].y.range, abs=2)
    assert sentences(scene.notes)[0].startswith(
        "Blank where orbits overflow or blow up: Euler at h from"
    )


@pytest.mark.parametrize(
    ("model", "size"), [("competition", 0.75), ("nicholson-bailey", 25), ("reversed-logistic", 1)]
)
def test_the_range_is_never_a_transient_or_rounding(model, size):
    assert np.ptp(diagram(built_in(model)).plots[0].y.range) > 0.1 * size


def test_growth_that_overflows_sets_no_range():
    assert diagram(built_in("exponential"), size=(730, 100)).plots[0].y.range[1] < 10


def test_a_species_that_dies_out_is_shown_against_its_start():
    scene = diagram(typed({"x": "x*(1 - x)*(x - 0.2)"}, initial={"x": 0.1}))
    assert scene.plots[0].y.range == pytest.approx((0, 0.1), abs=0.01)


@pytest.mark.parametrize("mu", [4.3, 50, 1, -2, 1e200])
def test_the_axis_widens_to_hold_the_value_and_then_keeps_still(mu):
    session = built_in("logistic-map", mu=mu)
    low, high = diagram(session, branches=False).plots[0].x.range
    assert low < mu < high and low <= 2.5 and high >= 4
    moved = BIFURCATION.move(BIFURCATION.request(session), 0, 3.0, 0.0)
    assert diagram(moved, branches=False).plots[0].x.range == (low, high)


def test_the_diagram_comes_coarse_first():
    request = BIFURCATION.request(built_in("logistic-map"), 320, 200)
    first, *_, last = (images(scene)[0].cells for scene in BIFURCATION.build(request, Task()))
    np.testing.assert_array_equal(first, np.repeat(last[:, ::8], 8, axis=1))


@pytest.mark.parametrize(("view", "said"), [("bifurcation", "a param"), ("chaos", "two param")])
def test_too_little_to_vary_is_said(view, said):
    scene = scene_of(view, typed({"x": "x/2"}, kind="map"))
    assert not scene.plots and said in sentences(scene.notes)[0]


@pytest.mark.parametrize("view", ["bifurcation", "chaos"])
def test_a_scheme_that_does_not_apply_is_said(view):
    scene = scene_of(view, built_in("logistic-harvest", "leslie"))
    assert not scene.plots and "seno" in sentences(scene.notes)[0].lower()


def chaos(measure):
    """Euler's logistic step is the logistic map at mu = 1 + rh."""
    zoom = (0.05, 3.05), (-1, 2)
    scene = scene_of("chaos", built_in("logistic", "euler"), zoom, (90, 90), measure=measure)
    return images(scene)[0]


def test_the_map_of_periods():
    image = chaos("period")
    expected = {1: "Period 1", 2.2: "2", 2.5: "4", 2.95: "No period", 3.5: "Escape"}
    assert {rh: category_at(image, rh / 1.25, 1.25) for rh in expected} == expected
    assert category_at(image, 1, -0.5) == "Extinction"


def test_the_map_of_exponents():
    image = chaos("lyapunov")
    assert category_at(image, 0.4, 1.25) == pytest.approx(math.log(0.5), abs=0.01)
    assert category_at(image, 2.95 / 1.25, 1.25) > 0.3
    assert [category_at(image, 2.8, r) for r in (1.25, -0.2)] == ["Escape", "Extinction"]


def test_two_schemes_never_tint_one_cell():
    ricker, euler = images(diagram(built_in("logistic", "ricker euler"), (2.7, 2.8), (0, 5)))
    assert min(np.count_nonzero(image.cells) for image in (ricker, euler)) > 5000
    assert (euler.cells[(ricker.cells > 0) & (euler.cells > 0)] == euler.cells.max()).all()


def test_where_one_species_dies_out_the_map_shows_the_survivors_period_under_hatching():
    """Without its parasitoid the host follows Ricker's map, which doubles at r = 2 and 2.526."""
    equations = {"H": "H*exp(r*(1 - H) - a*P)", "P": "H*(1 - exp(-a*P))"}
    session = typed(equations, kind="map", parameters={"r": 1, "a": 1}, initial={"H": 0.5})
    options = {"x": "r", "y": "a", "measure": "period"}
    scene = scene_of("chaos", session, ((1, 2.65), (0.2, 2)), (60, 60), **options)
    [image], [hatching] = images(scene), labelled(scene, "Hatched: a species dies out")
    assert [category_at(image, r, 0.5) for r in (1.5, 2.3, 2.6)] == ["Period 1", "2", "4"]
    # Beside a steady host, the parasitoid invades from a = 1.
    assert np.nanmax(hatching.y[hatching.x < 1.9]) == pytest.approx(1, abs=0.04)
    [[r, a, period, fate]] = scene.table.blocks
    assert {*fate[(r < 1.9) & (a < 0.9)]} == {"extinction"}
    assert {*period[(r < 1.9) & (a < 0.9)]} == {1}
