import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import leslie_gui
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.stable_forms import stable_forms

ODES = [key for key, definition in catalogue().items() if definition.kind == "ode"]
TIMES = np.linspace(0, 4, 9)


def by_scipy(key, parameters):
    """The file's equations, read by Python and solved by SciPy: variables × TIMES."""
    definition = catalogue()[key]
    code = compile(", ".join(definition.equations.values()).replace("^", "**") + ",", key, "eval")
    names, start = definition.equations, [definition.initial[x] for x in definition.equations]

    def slopes(t, state):
        return eval(code, vars(math) | parameters | dict(zip(names, state, strict=True), t=t))

    return solve_ivp(slopes, (0, TIMES[-1]), start, "DOP853", TIMES, rtol=1e-12, atol=1e-14).y


def varied_parameters(key):
    chance, usual = np.random.default_rng(5), leslie_gui.load(key).parameters
    return [usual, *({k: v * chance.uniform(0.3, 2) for k, v in usual.items()} for _ in range(3))]


@pytest.mark.parametrize("key", ODES)
def test_the_exact_scheme_follows_scipy(key):
    model = leslie_gui.load(key).replace(scheme="exact", h=0.5)
    np.testing.assert_allclose(model.run(8).states.T, by_scipy(key, model.parameters), rtol=1e-7)


@pytest.mark.parametrize("key", [key for key in ODES if catalogue()[key].solution])
def test_a_closed_form_solves_its_equation(key):
    model, cases = compile_model(catalogue()[key]), varied_parameters(key)
    for parameters in [*cases, cases[0] | {"r": 0.0}, cases[0] | {"r": -0.7}]:
        values = {**parameters, **model.definition.initial, "t": TIMES}
        found = evaluate(list(model.solution.values()), values)
        np.testing.assert_allclose(found, by_scipy(key, parameters), rtol=1e-9)


@pytest.mark.parametrize("key", [key for key in ODES if catalogue()[key].invariant])
def test_an_invariant_is_constant_along_the_ode(key):
    model = compile_model(catalogue()[key])
    for parameters in varied_parameters(key):
        along = parameters | dict(zip(model.variables, by_scipy(key, parameters), strict=True))
        [values] = evaluate(stable_forms([model.invariant], ()), along)
        np.testing.assert_allclose(values, values[0], rtol=1e-9)


@pytest.mark.parametrize("key", catalogue())
def test_a_model_is_described_and_opens_on_a_sound_orbit(key):
    definition = catalogue()[key]
    assert definition.description and definition.source
    assert all(p.meaning and p.min <= p.value <= p.max for p in definition.parameters.values())
    assert leslie_gui.load(key).run().warnings == ()
