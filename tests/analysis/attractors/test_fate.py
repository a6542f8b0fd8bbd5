"""A transient is not an attractor, and rounding is not biology."""

import logging
import math

import numpy as np
import pytest

from leslie_gui import load, parse
from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, FOR_PICTURES, Kind, find_fates
from leslie_gui.core.task import Task
from tests.notes import sentences
from tests.scenes.pictures import images
from tests.sessions import built_in, scene_of, sweep_of, typed

TENT = 'kind="map"\nequations={x="s*min(x, 1 - x)"}\nparameters={s=2}\ninitial={x=0.123}'
FOOD_CHAIN = {
    "x": "x*(1 - x) - 5*x*y/(1 + b1*x)",
    "y": "5*x*y/(1 + b1*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
    "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
}


def fates(session, effort=FOR_NUMBERS, **varied):
    return find_fates(sweep_of(session, **varied), effort, Task())


def kinds(session, effort=FOR_NUMBERS, **varied):
    return [Kind(kind).name.lower() for kind in fates(session, effort, **varied).kind]


def hopf(scheme="exact", **keys):
    """It has a limit cycle of radius √a for a > 0, and k sets the unit of time."""
    equations = {"x": "k*(a*x - y - x*(x^2 + y^2))", "y": "k*(x + a*y - y*(x^2 + y^2))"}
    return typed(equations, scheme, parameters={"a": 1.0, "k": 1.0}, signed=True, **keys)


def test_the_fates_of_the_logistic_map():
    found = fates(built_in("logistic-map"), mu=[0.5, 2.99, 3.01, 3.5, 3.83, 4.5])
    assert found.period.tolist() == [1, 1, 2, 4, 3, 0]
    assert found.kind[-1] == Kind.ESCAPE
    assert found.survivors[0, :5].tolist() == [False, True, True, True, True]


def test_chaos_has_its_exponent():
    found = fates(typed({"x": "1.9*min(x, 1 - x)"}, kind="map"))
    assert (found.kind[0], found.exponent[0]) == (Kind.CHAOS, pytest.approx(math.log(1.9)))


@pytest.mark.parametrize("k", [1e-7, 1, 1e6])
def test_an_odes_fate_is_the_same_in_any_unit_of_time(k):
    found = fates(hopf().with_values({"k": k}), a=[-0.01, 0.04, 1])
    assert found.kind.tolist() == [Kind.EQUILIBRIUM, Kind.CYCLE, Kind.CYCLE]
    np.testing.assert_allclose(found.high[0], [0, 0.2, 1], atol=2e-3)


def test_a_slow_spiral_is_no_cycle():
    assert kinds(hopf(), FOR_PICTURES, a=[-1e-5, 0]) == ["undecided"] * 2
    # Runge–Kutta loses amplitude on a centre, by about (ωh)⁶/144 a step.
    assert kinds(built_in("lotka-volterra", "rk4"), FOR_PICTURES) == ["undecided"]


def test_a_step_too_small_to_get_anywhere_is_no_equilibrium():
    assert kinds(built_in("logistic", "euler"), FOR_PICTURES, h=[1e-9, 0.01]) == [
        "undecided",
        "equilibrium",
    ]


def test_a_rare_invader_is_waited_for():
    session = typed(
        {"x": "x*(1 - x - 2*y)", "y": "0.01*y*(1 - y)"}, "exact", initial={"x": 1, "y": 1e-80}
    )
    assert fates(session).state[:, 0] == pytest.approx([0, 1], abs=1e-6)


def test_a_pulse_that_is_still_to_come_is_waited_for():
    session = typed({"x": "x*(x - 1)*(3 - x) + 100*exp(-(30*(t - 5000))^2)"}, "exact")
    assert fates(session).state[0, 0] == pytest.approx(3)


def test_a_bottleneck_is_no_equilibrium():
    session = typed({"x": "r + (x - 1)^2*(3 - x)"}, "exact", parameters={"r": 1.0})
    assert fates(session, r=[1e-10, 1e-8]).state[0] == pytest.approx(3)


def test_the_quiet_between_two_pulses_is_no_period():
    culled = parse("N(t+1) = N*exp(1 - N - 0.5*(mod(t, P) < 1))")
    assert culled.measure("period", {"P": [7, 100, 130, 150, 365]}).tolist() == [7, 100, 0, 0, 0]
    fished = parse("N' = N*(1 - N) - 0.5*N*(mod(t, P) > P - 1)").replace(scheme="exact", h=1)
    assert fished.measure("period", {"P": [12, 100, 365]}).tolist() == [12, 100, 0]


def test_a_slow_change_is_followed_whatever_the_other_lanes_do(either_way):
    model = parse("N' = N*(1 - N/(2 - exp(-t/T)))").replace(scheme="exact")
    assert model.sweep({"T": [1e4, 1e7]}, keep=1).ravel() == pytest.approx(2, rel=1e-4)


def test_a_start_on_a_repelling_point_is_no_rounding(monkeypatch):
    monkeypatch.undo()  # no --nudge: 4 × ¾ × ¼ is exact on any processor
    found = fates(built_in("logistic-map", mu=4).replace(starts=((0.75,),)))
    assert (found.period[0], found.rounded[0]) == (1, False)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "2*min(x, 1 - x)"},
        {"x": "mod(2*x, 1)"},
        {"x": "1 - 2*abs(x)"},
        {"x": "x*exp(12*(1 - x))"},
        {"x": "2*x*exp(-y)", "y": "x*(1 - exp(-y))"},
    ],
)
def test_an_end_that_rounding_makes_is_labelled(equations):
    session = typed(equations, kind="map", initial={"x": 0.123}, signed="abs" in equations["x"])
    assert fates(session).rounded.tolist() == [True]


def test_the_tent_map_has_no_period(leslie, tmp_path, caplog):
    (path := tmp_path / "tent.toml").write_text(TENT)
    outcome = leslie("sweep --vary s=2:2:1 --measure period", path)
    assert outcome.rows[0]["period"] == "0" and "artefact of rounding" in outcome.err
    exact = leslie("sweep --vary s=2:2:1 --measure period --transient 100", path)
    assert exact.rows[0]["period"] == "1" and "artefact of rounding" in exact.err
    with caplog.at_level(logging.WARNING):
        assert load(path).measure("period", {"s": [2.0]}).tolist() == [0]
    assert "artefact of rounding" in caplog.text


def test_rounding_is_labelled_in_each_view():
    session, span = built_in("ricker-map", r=12), (11, 13)
    diagram = scene_of("bifurcation", session, (span,), (20, 40))
    assert "Map, from rounding" in [image.colouring.label for image in images(diagram)]
    assert "Map, from rounding" in [block[0] for block in diagram.table.blocks]
    plane = scene_of("chaos", session, (span, (40, 60)), (16, 16))
    assert "rounding" in plane.table.blocks[0][-1]
    phase = scene_of("phase", session, size=(40, 40), basins="scheme", lyapunov=True)
    assert sum("rounding" in note for note in sentences(phase.notes)) == 3


def test_the_food_chains_exponent_is_that_of_its_attractor(leslie):
    """SciPy gives 0.0067 a unit of time."""
    sweep = "sweep food-chain --scheme exact --vary h=0.25:0.25:1 --measure lyapunov"
    outcome = leslie(sweep)
    assert float(outcome.rows[0]["lyapunov"]) == pytest.approx(0.0017, rel=0.25)
    assert not outcome.err
    exact = leslie(f"{sweep} --transient 1000 --keep 1000")
    assert float(exact.rows[0]["lyapunov"]) == pytest.approx(-0.00015, abs=1e-5)
    assert "has not settled in the steps given" in exact.err


def test_the_diagram_of_a_slow_model_shows_its_equilibrium():
    session = typed(FOOD_CHAIN, "exact", parameters={"b1": 3.0})
    table = scene_of("bifurcation", session, ((1.5, 1.9),), (16, 40), vary="b1").table
    label, b1, x, *_ = table.blocks[0]
    # There y = 1/8, so that (1 − x)(1 + b1 x) = 5/8.
    np.testing.assert_allclose((1 - x) * (1 + b1 * x), 0.625, atol=1e-3)
    assert label == "ODE extrema" and len(set(b1)) == 16


def test_steps_that_are_too_few_are_marked_in_the_diagram():
    scene = scene_of(
        "bifurcation", built_in("logistic", "euler"), ((0.001, 0.002),), (16, 40), transient=10
    )
    assert [image.colouring.label for image in images(scene)] == ["Euler, not settled"]
    assert "have not settled" in sentences(scene.notes)[0]


def test_a_sweep_goes_on_only_where_it_must():
    model = parse("x' = x*(1 - x)").replace(scheme="euler")
    steps = {"h": [0.001, 2.3]}
    exact, settled = model.sweep(steps, transient=1000, keep=2), model.sweep(steps, keep=2)
    assert exact[0].max() < 0.3 and settled[0] == pytest.approx(1)
    np.testing.assert_array_equal(settled[1], exact[1])
