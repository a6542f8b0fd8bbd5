import pytest
import sympy

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.session.session import new_session
from leslie_gui.core.symbolic.calculus import derivative, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.operations import FUNCTIONS
from leslie_gui.core.symbolic.parser import parse

SYMPY_NAMES = {
    "expm1": lambda u: sympy.exp(u) - 1,
    "log1p": lambda u: sympy.log(1 + u),
    "log10": lambda u: sympy.log(u, 10),
    "lgamma": sympy.loggamma,
    "min": sympy.Min,
    "max": sympy.Max,
    "exprel": lambda u: (sympy.exp(u) - 1) / u,
}
STEPWISE = {"sign", "heav", "floor", "ceil", "not"}
FORMULAS = [
    *(f"{name}(x^2/3)" for name, n in FUNCTIONS.items() if n == 1 and name not in STEPWISE),
    *(f"{name}(2, 3*x)" for name in FUNCTIONS if name.startswith("bessel")),
    *["min(x^2, 2*x)", "max(x^2, 2*x)", "atan2(x^2, 1 - x)", "x^x", "2^-x", "abs(x^3 - 5)"],
    *["exprel(2*x)", "(1 - x)/(2 + x^2)", "-x*sin(x)"],
]


def by_sympy(text, names, point):
    symbols = {name: sympy.Symbol(name, real=True) for name in point}
    expr = sympy.sympify(text, locals={**SYMPY_NAMES, **symbols})
    return float(expr.diff(*map(symbols.get, names)).subs({symbols[k]: point[k] for k in point}))


@pytest.mark.parametrize("text", FORMULAS)
def test_first_and_second_derivatives(text):
    first = derivative(parse(text), "x")
    found = evaluate([first, derivative(first, "x")], {"x": 0.8})
    expected = [by_sympy(text, ["x"] * order, {"x": 0.8}) for order in (1, 2)]
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "slope"),
    [
        *((f"x*{name}(x - 2.5)", value) for name, value in [("sign", -1), ("floor", -2)]),
        *[("x*ceil(x)", 1), ("x*heav(x)", 1), ("x*not(x)", 0), ("x*(x < 1)", 1)],
        *[("if(x > 1, x, 3*x)", 3), ("mod(5*x + 0.5, x)", 0), ("mod(3*x, 1)", 3)],
    ],
)
def test_a_switch_has_the_slope_of_the_piece_it_is_on(text, slope):
    assert evaluate([derivative(parse(text), "x")], {"x": 0.8})[0] == slope


@pytest.mark.parametrize("key", catalogue())
def test_the_catalogues_jacobians(key):
    session = new_session(catalogue()[key])
    model = session.model
    point = {**session.parameters, "t": 0.3, **dict(zip(model.variables, model.start, strict=True))}
    texts = session.definition.equations.values()
    expected = [by_sympy(text, [name], point) for text in texts for name in model.variables]
    found = evaluate(jacobian(model.rhs, model.variables), point)
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-14)
