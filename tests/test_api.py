import json
import subprocess
import sys

import numpy as np
import pytest

import leslie_gui
from leslie_gui import InputError, load, parse


def logistic_solution(n, t, r=1.0, beta=0.5):
    return r / (beta + (r / n - beta) * np.exp(-r * t))


def test_the_public_names_are_these_for_good():
    assert dir(leslie_gui) == ["InputError", "Model", "Orbit", "__version__", "load", "parse"]
    public = {name for name in dir(load("logistic")) if not name.startswith("_")}
    assert public == {
        *("name", "variables", "parameters", "start", "scheme", "denominator", "h", "notes"),
        *("replace", "discretise", "run", "analyze", "compare", "sweep", "measure"),
        *("bifurcations", "conditions"),
    }
    assert not hasattr(leslie_gui, "Session")


def test_importing_loads_nothing_and_using_it_loads_no_qt():
    code = """
import sys, leslie_gui
assert "numpy" not in sys.modules
model = leslie_gui.load("logistic")
model.run(3), model.analyze(), model.sweep({"h": [1]}, transient=1)
assert not [name for name in sys.modules if name.startswith(("PySide", "pyqtgraph"))]
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_replacing_leaves_the_original_alone():
    model = load("lotka-volterra")
    other = model.replace(scheme="euler", h=2, parameters={"r": 3}, start={"P": 4})
    other.parameters["b"] = 99
    assert (other.scheme, other.h, other.start) == ("euler", 2, {"H": 10, "P": 4})
    assert other.parameters == {"r": 3, "b": 1, "c": 0.01, "delta": 0.1}
    assert (model.scheme, model.h, model.parameters["r"], model.start["P"]) == ("seno", 0.5, 1, 0.5)


def test_run_gives_times_and_states():
    orbit = load("logistic").replace(h=3).run(np.int64(5))
    assert (orbit.times.tolist(), orbit.warnings) == ([0, 3, 6, 9, 12, 15], ())
    np.testing.assert_allclose(orbit.states, logistic_solution(0.1, orbit.times[:, None]))


def test_an_orbit_that_goes_wrong_is_a_result():
    orbit = parse("x(n+1) = -x^4\nx(0) = 1e50").run()
    np.testing.assert_allclose(orbit.states, [[1e50], [-1e200]])
    assert orbit.warnings == (
        "x turns negative at step 1",
        "the orbit stops being finite at step 2",
    )


@pytest.mark.parametrize("scheme", ["leslie", "exact"])
def test_the_map_takes_states_of_any_shape(scheme):
    step = load("logistic").replace(scheme=scheme, h=2).discretise()
    states = np.linspace(0.1, 3, 6).reshape(2, 3, 1)
    np.testing.assert_allclose(step(states), logistic_solution(states, 2), rtol=1e-8)
    np.testing.assert_allclose(step([0.1]), [logistic_solution(0.1, 2)], rtol=1e-8)


def test_the_map_takes_the_time():
    step = parse("x' = t*y\ny' = 1").replace(scheme="euler", h=0.5).discretise()
    assert step([[1, 2], [3, 4]], t=3).tolist() == [[4, 2.5], [9, 4.5]]


def test_analyze_has_the_commands_keys_and_arrays(leslie):
    verdict = load("logistic").replace(scheme="rk4", h=2.9).analyze()
    printed = json.loads(leslie("analyze logistic --scheme rk4 --h 2.9 --json").out)
    point = verdict["equilibria"][0]
    assert (verdict.keys(), point.keys()) == (printed.keys(), printed["equilibria"][0].keys())
    assert point["state"] == pytest.approx(np.array([2]))
    assert point["ode"]["eigenvalues"].dtype == complex
    taylor = 1 - 2.9 + 2.9**2 / 2 - 2.9**3 / 6 + 2.9**4 / 24
    assert point["map"]["eigenvalues"] == pytest.approx(np.array([taylor]))
    assert verdict["spurious"][0]["state"].shape == (1,)
    assert load("logistic-map").analyze()["equilibria"][0]["ode"] is None


def test_a_sweep_has_an_axis_for_each_name():
    r, h = np.array([0.5, 1, 2]), np.array([0.1, 0.7])
    states = load("logistic").sweep({"r": r, "h": h}, transient=2, keep=4)
    times = h[:, None, None] * np.arange(3, 7)[:, None]
    assert states.shape == (3, 2, 4, 1)
    np.testing.assert_allclose(states, logistic_solution(0.1, times, r[:, None, None, None]))


def test_a_lost_orbit_is_nan_in_a_sweep():
    settled, lost = load("logistic-map").sweep({"mu": [2, 9]})
    assert np.allclose(settled, 0.5)
    assert np.isnan(lost).all()


def test_measures():
    model = load("logistic-map")
    assert model.measure("period", {"mu": [2.8, 3.2, 3.5, 4]}).tolist() == [1, 2, 4, 0]
    exponent = model.replace(parameters={"mu": 4}).measure("lyapunov", {}, keep=5000)
    assert exponent == pytest.approx(np.log(2), abs=0.01)


def test_a_models_own_h_is_not_the_step():
    model = parse("N' = -h*N\nN(0) = 1").replace(scheme="euler", h=0.5, parameters={"h": 0.2})
    assert model.sweep({"h": [1]}, transient=0, keep=1).item() == 0.5
    assert model.sweep({"step": [1]}, transient=0, keep=1).item() == 0.8


def test_notes_tell_what_was_assumed(tmp_path):
    (tmp_path / "a.ode").write_text("x'=-a*x\npar a=1/3")
    assert "is read as 1" in load(tmp_path / "a.ode").notes[0]
    assert "write r*N" in parse("N' = rN").notes[0]


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (lambda m: load("logistc"), "Did you mean 'logistic'"),
        (lambda m: parse("x' = (x"), "Line 1, column 6"),
        (lambda m: m.replace(scheme="eular"), "Did you mean 'euler'"),
        (lambda m: m.replace(h=0), "positive"),
        (lambda m: m.replace(parameters={"Beta": 1}), "Did you mean 'beta'"),
        (lambda m: m.replace(parameters={"r": np.nan}), "finite"),
        (lambda m: m.replace(start={"P": 1}), "no variable 'P'"),
        (lambda m: load("hassell").replace(scheme="euler"), "is a map"),
        (lambda m: load("hassell").replace(h=2), "is a map"),
        (lambda m: load("logistic-harvest").replace(scheme="leslie").analyze(), "seno"),
        (lambda m: load("logistic-harvest").replace(scheme="leslie").discretise(), "seno"),
        (lambda m: m.run(-1), "from 0 to the limit"),
        (lambda m: m.discretise()([1, 2]), "each of N"),
        (lambda m: m.sweep({"q": [1]}), "no parameter 'q'"),
        (lambda m: m.sweep({"r": []}), "one or more"),
        (lambda m: m.sweep({"h": [0, 1]}), "positive"),
        (lambda m: m.sweep({"h": [1], "step": [2]}), "twice"),
        (lambda m: m.sweep({"r": [1]}, keep=0), "keep must be from 1"),
        (lambda m: m.sweep({"r": range(1000)}, keep=10**6), "limit is 70,000,000"),
        (lambda m: m.measure("periods", {}), "Did you mean 'period'"),
    ],
)
def test_bad_input_names_its_cause(mistake, said):
    with pytest.raises(InputError, match=said):
        mistake(load("logistic"))
