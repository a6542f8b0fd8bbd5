import mpmath
import numpy as np
import pytest

from leslie_gui import load, parse
from leslie_gui.core.symbolic import parser
from leslie_gui.core.symbolic.stable_forms import stable_forms

FUNCTIONS = ("exp", "ln", "log10", "sqrt", "cos", "cosh", "erfc")
# Each is small when U is, and has no other zero.
FORMS = [
    "1 - exp(-U)",
    "-exp(-U) + 1",
    "exp(U) - 1",
    "H - H*exp(-U)",
    "H*exp(-U) - H",
    "c*H - H*exp(-U)*c",
    "2*H/c - 2*exp(-U)*H/c",
    "U + H - H*exp(-U)",
    "1 - 1/exp(U)",
    "1 - exp(-U)*exp(-c*U)",
    "1 - exp(-U)^2",
    "exp(2*U) - exp(-U)",
    "1 - (c*exp(-U) + (1 - c))",
    "1 - 2^(-U)",
    "1 - (1 + c)^U",
    "ln(1 + U)",
    "ln(U + 1)",
    "log10(1 + U)",
    "ln(1 + U + c*U)",
    "ln((H + U)/H)",
    "ln(1/(1 + U))",
    "ln(exp(U) + U)",
    "1 - (1 + U)^c",
    "1 - (1 + U/c)^(-c)",
    "1 - (c/(c + U))^c",
    "H - H/(1 + U)^c",
    "1 - (1 - U/(1 + U))^3",
    "(1 + U)^2 - 1",
    "1 - 1/(1 + U)",
    "1 - H/(H + U)",
    "sqrt(1 + U) - 1",
    "sqrt(4 + U) - 2",
    "sqrt(H^2 + U) - H",
    "(1 + U)*(1 + c*U) - 1",
    "(1 + U) - 1",
    "cosh(U) - 1",
    "1 - erfc(U)",
    "1 - exp(-(1 - exp(-U)))",
    "2/(1 + exp(-U)) - 1",
    "1/(1 + exp(-U)) - 0.5",
    "1 - (0.25 + 0.75*exp(-U))",
    "1 - 0.25*exp(-U) - 0.75*exp(-c*U)",
    "ln(2 + U) - ln(2)",
    "c*ln(H + U) - c*ln(H)",
]


def exactly(text, **values):
    names = {name: getattr(mpmath, name) for name in FUNCTIONS}
    with mpmath.workdps(400):
        names |= {name: mpmath.mpf(value) for name, value in values.items()}
        return float(eval(text.replace("^", "**"), names))


@pytest.mark.parametrize("form", FORMS)
def test_random_cancelling_forms_agree_with_mpmath(value_of, form):
    random = np.random.default_rng(FORMS.index(form))
    for inner in "u", "(c*u)", "(u*H/c)", "(u/(1 + H))":
        text = form.replace("U", inner)
        for u in 10 ** np.append(random.uniform(-120, -3, 5), random.uniform(-3, 1, 3)):
            values = {"u": u, "H": random.uniform(0.5, 3), "c": random.uniform(0.3, 3)}
            expected = exactly(text, **values)
            assert value_of(text, **values) == pytest.approx(expected, rel=1e-12, abs=0), values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1 - cos(u)", {"u": 1e-30}),
        ("1 - cos(u)", {"u": 3.0}),
        ("1 - u/(1 + u)", {"u": 1e30}),
        ("1 - u/(1 + u)", {"u": 0.0}),
        ("exp(-u) - exp(-2*u)", {"u": 300.0}),
        ("1 - (1 + u)^3", {"u": -2.5}),
        ("1 - (1 + u)^2", {"u": -2.1}),
        ("1 - (1 - u)^c", {"u": 1.0, "c": 2.5}),
        ("sqrt(H^2 + u) - H", {"u": 1e-3, "H": -2.0}),
        ("ln((1 + u)*(1 + c))", {"u": -2.0, "c": -2.1}),
        ("H - H*exp(-u)", {"u": 800.0, "H": 3.0}),
    ],
)
def test_a_rewritten_form_holds_where_nothing_cancels_too(value_of, text, values):
    assert value_of(text, **values) == pytest.approx(exactly(text, **values), rel=1e-13, abs=0)


@pytest.mark.parametrize("form", FORMS)
def test_a_second_pass_adds_nothing(form):
    once = stable_forms([parser.parse(form)], ["U"])
    assert stable_forms(once, ["U"]) == once


def test_a_form_that_does_not_cancel_is_left_as_typed():
    expr = parser.parse("r*x*(1 - x/K) - a*x*y/(1 + b*x) + 1 - 2*exp(-y) + ln(x)")
    assert stable_forms([expr], ["x", "y"]) == (expr,)


def test_nicholson_and_baileys_parasitoid_survives_its_troughs():
    """The values are from 400 digits."""
    orbit = load("nicholson-bailey").run(30)
    assert orbit.states[-1] == pytest.approx([3.35255218e-8, 3.42079614e-71], rel=1e-6, abs=0)
    assert not orbit.warnings


@pytest.mark.parametrize("lanes", [1, 100])
def test_a_host_and_its_parasitoid_cycle_on(either_way, lanes):
    model = parse("x -> x*exp(0.2*(1 - x) - y)\ny -> c*x*(1 - exp(-y))\nx(0) = 0.6; y(0) = 1")
    states = model.sweep({"c": [7.0] * lanes}, transient=1000, keep=2000)
    assert states[..., 1].min() > 0
    assert (states[..., 1].max(axis=1) > 1).all()
