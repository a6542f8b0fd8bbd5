import subprocess
import sys

import numpy as np
import pytest

from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.schemes import (
    EXACT,
    SCHEMES,
)
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.ricker import RICKER
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.session import new_session
from leslie_gui.core.symbolic.operations import FUNCTIONS
from leslie_gui.core.task import Task
from leslie_gui.notation.reading import read_notation
from leslie_gui.report.derivation.python_source import as_python
from leslie_gui.report.derivation.sections import (
    derive,
    equations_of,
    map_lines,
    model_lines,
    term_lines,
)
from leslie_gui.scenes.typeset import typeset
from tests.sampling import sampled

MAPS = [scheme for scheme in SCHEMES.values() if not scheme.is_flow]
CALLS = " + ".join(
    f"{name}({', '.join(['1', '0.5', 'x/9'][-arity:])})" for name, arity in FUNCTIONS.items()
)
AWKWARD = {
    "taken names": Definition(
        name='"""\nraise SystemExit',
        equations={"h": "h*(k - lambda*x)", "x": "x*(np*h - state - f*J)", "I": "-k1*I*dt"},
        parameters=dict.fromkeys(["k", "lambda", "np", "state", "f", "J", "k1", "dt"], 0.7),
    ),
    "supremum": Definition(equations={"N": "N*(N - 0.3)*(2 - N)"}, initial={"N": 0.5}),
    "seasonal supremum": Definition(equations={"N": "N*(N - 0.3)*(2 + sin(t) - N)"}),
    "rates of varying sign": Definition(
        equations={"y": "y*(cos(t) + x - y)", "x": "x*(sin(3*t) - y*log(x + 0.95))"}
    ),
    "declining first": Definition(equations={"P": "P*(H - 1)", "H": "H*(1 - P)", "C": "0"}),
    "switches": Definition(equations={"x": "x*((x < 1) - (x >= 0.2 & t > 1 | x == 3)) - x*2^-2"}),
    "every function": Definition(kind="map", equations={"x": f"1 + tanh(({CALLS})/99)"}),
}
MODELS = {**catalogue(), **AWKWARD}


def session_of(key):
    return new_session(MODELS[key])


def read_model(text):
    return new_session(read_notation(text).definition).model


def texts(lines):
    return [line.text for line in lines]


def test_lotka_volterra_reads_as_in_seno_2007():
    assert texts(map_lines(session_of("lotka-volterra"), SENO)) == [
        "H' = H/(exp(-r*h) + k(r)*b*P)",
        "P' = exp(-delta*h)*P + k(delta)*c*b*H'*P",
        "k(s) = (1 - exp(-s*h))/s",
    ]


def test_a_formula_follows_those_it_uses():
    lines = texts(map_lines(session_of("declining first"), SENO))
    assert [line.split()[0] for line in lines[:2]] == ["H'", "P'"]
    assert "H'" in lines[1]


def test_terms_are_sorted_by_the_current_signs():
    session = session_of("lotka-volterra")
    assert texts(term_lines(session, SENO))[:3] == [
        "rate of H = r",
        "gains of H = 0",
        "losses of H = b*P",
    ]
    assert "losses of H = 0" in texts(term_lines(session.with_values({"b": -1}), SENO))


def test_a_supremum_is_shown_with_its_value():
    # The parabola (N − 0.3)(2 − N) peaks at 0.85².
    assert term_lines(session_of("supremum"), LESLIE)[-1].text.endswith("= 0.7225")


def test_the_schemes_symbols_give_way_to_the_models():
    session = session_of("taken names")
    assert texts(map_lines(session, SENO))[-1] == "phi(c) = (1 - exp(-c*h_0))/c"
    assert texts(map_lines(session, RK4))[0] == "s1 = F(u)"


@pytest.mark.parametrize("key", sampled(MODELS, 3))
def test_the_python_gives_the_same_orbit(key):
    session = session_of(key).replace(steps=12)
    for scheme in session.schemes if session.model.is_map else MAPS:
        if key in ("logistic-harvest", "seir", "sirs") and scheme in (LESLIE, RICKER):
            continue
        script = {"__name__": "derived"}
        exec(as_python(session, scheme), script)
        [orbit] = run_orbits(session.model, scheme, session.values, session.starts[:1], 12, Task())
        stepped = [
            script["step"](x, t) for t, x in zip(orbit.times, orbit.states[:-1], strict=False)
        ]
        assert len(stepped) == 12
        np.testing.assert_allclose(stepped, orbit.states[1:], rtol=1e-9, err_msg=scheme)


def test_the_script_prints_what_run_prints(leslie):
    # At a larger step the orbit is chaotic, and would magnify the two programs' rounding.
    arguments = "sigmoid-predator --h 0.9 --steps 40 --set b=4"
    script = leslie(f"derive {arguments} --format python").out
    assert "leslie" not in script
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    expected = leslie(f"run {arguments}").out.splitlines()
    assert printed[0] == expected[0]
    np.testing.assert_allclose(
        np.loadtxt(printed[1:], delimiter=","), np.loadtxt(expected[1:], delimiter=","), rtol=1e-11
    )


def test_every_catalogue_equation_can_be_typeset():
    for key in catalogue():
        for line in model_lines(session_of(key).model):
            assert typeset(line.latex, 12) is not None, line


@pytest.mark.parametrize("scheme", MAPS)
def test_every_scheme_can_be_typeset(scheme):
    for key in ("rosenzweig-macarthur", "supremum" if scheme == LESLIE else "seasonal-logistic"):
        for section in derive(session_of(key), scheme).sections:
            for line in equations_of(section):
                assert typeset(line.latex, 12) is not None, line


def test_a_dot_shows_where_a_long_name_ends():
    [line] = model_lines(read_model("x' = a*gain*x*r_max*b"))
    assert line.latex.endswith(r"a \cdot \mathit{gain} \cdot x\,r_{\mathit{max}}\,b")


def test_latex_is_one_aligned_block_a_section(leslie):
    latex = leslie("derive logistic --format latex").out
    assert latex.count(r"\begin{align*}") == latex.count(r"\end{align*}") == 3
    assert r"N^{\prime} &= \frac{N}{\mathrm{e}^{-r\,h} + k(r)\,{\beta}\,N}" in latex


@pytest.mark.parametrize("scheme", [LESLIE, RICKER, EXACT])
def test_a_scheme_that_does_not_apply_offers_one_that_does(scheme, leslie):
    with pytest.raises(SchemeError) as refusal:
        map_lines(session_of("logistic-harvest"), scheme)
    assert map_lines(session_of("logistic-harvest"), SCHEMES[refusal.value.alternative])
    outcome = leslie(f"derive logistic-harvest --scheme {scheme.id}")
    assert (outcome.status, outcome.out) == (2, "")
    assert "seno" in outcome.err
