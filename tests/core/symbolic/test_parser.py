import math
import random

import numpy as np
import pytest

from leslie_gui.core.errors import ExpressionError
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.printing import to_text
from tests.core.random_text import random_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("2^3^2", 512), ("2**3", 8), ("-2^2", -4), ("2^-1", 0.5), ("8/4/2", 1), ("1-2-3", -4)],
        *[("1 < 2 + 3", 1), ("1 > 2 | 2 > 1 & 0", 0), ("not(0) + heav(0) + sign(-3)", 1)],
        *[("if(2 >= 3, 1, 5)", 5), ("max(1, 7, 3)", 7), ("mod(-1, 3)", 2), ("pow(2, 5)", 32)],
        *[("floor(ln(999))", 6), ("floor(log10(999))", 2), ("floor(log(exp(2.5)))", 2)],
        *[("exprel(0)", 1), ("[1 + 1]*{3}", 6)],
        *[("2 × 3 − 4 ÷ 2 · 1", 4), ("3² + 2⁻¹", 9.5), ("1e−1*.5e1", 0.5), ("cos(π)", -1)],
        ("9^9^9", math.inf),
    ],
)
def test_values(value_of, text, value):
    assert value_of(text) == value


def test_no_name_has_a_meaning_of_its_own(value_of):
    names = dict.fromkeys(["lambda", "gamma", "I", "S", "N", "E", "e", "δ", "exp", "None"], 2.0)
    assert value_of("*".join(names), **names) == 1024


def test_random_formulas_have_the_value_that_python_gives_them(value_of):
    chance = random.Random(1)
    names = {"x": np.float64(0.7), "y": np.float64(1.9), "a": np.float64(-0.4)}
    library = {**vars(np), "min": np.minimum, "max": np.maximum, "F": np.float64, **names}
    compared = 0
    for _ in range(600):
        text, python = random_formula(chance, names)
        try:
            with np.errstate(all="raise"):
                expected = eval(python, library)
        except FloatingPointError:
            continue
        compared += 1
        assert value_of(text, **names) == pytest.approx(expected, rel=1e-12), text
    assert compared > 400


def test_a_printed_formula_has_the_same_value():
    chance, values = random.Random(2), {"x": 0.7, "y": 1.9, "a": -0.4}
    for _ in range(600):
        expr = parse(random_formula(chance, values)[0])
        np.testing.assert_equal(*evaluate([expr, parse(to_text(expr))], values))


def test_random_text_is_read_or_refused_with_a_place():
    chance, read = random.Random(3), 0
    pieces = [*"xy12.e+-*/^()[],<=&| ²−'_", "sin(", "if(", "max(", "\0", "\ud800", "٣", "½"]
    for _ in range(5000):
        text = "".join(chance.choices(pieces, k=chance.randint(0, 7)))
        try:
            read += parse(text).size > 0
        except ExpressionError as error:
            assert 0 <= error.start <= error.end <= len(text)
    assert 100 < read < 2500


@pytest.mark.parametrize(
    "text",
    [
        *["2x", "2 x", "r(1 - N)", "(1 - N)r", "(a)(b)", "2(x)", "x²y", "sin x", "1,5*x", "1.2.3"],
        *["a < b < c", "x = 1", "√x", "3!", "|x|", "1e999", "x.real", "open('f')", "lambda: 1"],
    ],
)
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ExpressionError):
        parse(text)


@pytest.mark.parametrize(
    ("text", "values", "limit"),
    [
        ("x*y/(x + y)", {"x": 0.0, "y": 0.0}, 0),
        ("x*log(1/x)", {"x": 0.0}, 0),
        ("x^12/(1 + x^12)", {"x": 1e50}, 1),
        ("3*exp(x)/(1 + 2*exp(x))", {"x": 1000.0}, 1.5),
    ],
)
def test_a_limit_stands_in_where_floating_point_fails(value_of, text, values, limit):
    assert value_of(text, **values) == limit


def test_no_value_is_made_up_where_there_is_no_limit(value_of):
    assert math.isnan(value_of("x/(x + y)", x=0.0, y=0.0))
