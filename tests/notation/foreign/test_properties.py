"""Random formulas, written in each notation, against their value in Python; and damaged texts."""

import math
import random
import re

import pytest

from leslie_gui.core.models.model import compile_model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.notation.foreign.translation import translate
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.statements import NotationError
from tests.notation.foreign.samples import SAMPLES, WHOLE_SCRIPTS
from tests.sessions import HARD_CASES

VALUES = {"x": 0.7, "a": 1.3, "b": 0.4}
RULES = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "square": lambda a, b: a * a,
    "exp": lambda a, b: math.exp(a),
    "sin": lambda a, b: math.sin(a),
}
# For each rule: how tightly it binds, and how tightly its operands must.
LEVELS = {
    "add": (1, 1, 2),
    "sub": (1, 1, 2),
    "mul": (2, 2, 3),
    "div": (2, 2, 3),
    "square": (3, 4, 0),
}
COMMON = {"add": "A + B", "sub": "A - B", "mul": "A*B", "div": "A/B", "square": "A^2", "()": "(A)"}
COMMON |= {"exp": "exp(A)", "sin": "sin(A)", "x": "x"}
NOTATIONS = {
    "paper": {"": "dx/dt = A (3)", "mul": "A B", "div": "(A/B)", "exp": "(e^(A))", "sub": "A − B"},
    "LaTeX": {
        "": r"\dot{x} = A",
        "mul": "A B",
        "div": r"\frac{A}{B}",
        "square": "A^{2}",
        "()": r"\left(A\right)",
        "exp": r"\exp\left[A\right]",
        "sin": r"\sin{(A)}",
        "x": "x(t)",
    },
    "R": {"": "dx <- A", "add": "A +\n B"},
    "MATLAB": {"": "f = @(t,y) [A];", "mul": "A.*B", "square": "A.^2", "x": "y"},
    "Python": {"": "dx_dt = A", "square": "A**2", "exp": "np.exp(A)", "sin": "math.sin(A)"},
    "Julia": {"": "D(x) ~ A", "mul": "A .* B", "exp": "exp.(A)"},
    "Mathematica": {"": "x'[t] == A", "mul": "A B", "exp": "Exp[A]", "sin": "Sin[A]", "x": "x[t]"},
}


def filled(form, *parts):
    return re.sub("[AB]", lambda match: parts["AB".index(match[0])], form)


def formula(chance, forms, depth):
    """Its text, its value, and how tightly it binds."""
    if not depth or chance.random() < 0.15:
        name = chance.choice("xxab")
        return forms.get(name, name), VALUES[name], 4
    rule = chance.choice(list(RULES))
    level, *needs = LEVELS.get(rule, (4, 0, 0))
    parts = [formula(chance, forms, depth - 1) for _ in needs]
    texts = [
        x[0] if x[2] >= need else filled(forms["()"], x[0])
        for x, need in zip(parts, needs, strict=True)
    ]
    return filled(forms[rule], *texts), RULES[rule](*(part[1] for part in parts)), level


@pytest.mark.parametrize("notation", NOTATIONS)
def test_a_random_formula_keeps_its_value_or_is_asked_about(notation):
    chance, forms, read = random.Random(1), COMMON | NOTATIONS[notation], 0
    for _ in range(150):
        try:
            right, expected, _ = formula(chance, forms, 4)
        except (ZeroDivisionError, OverflowError):
            continue
        text = filled(forms[""], right)
        try:
            model = compile_model(translate(text).reading.definition)
        except NotationError as error:
            assert notation in ("paper", "LaTeX"), text
            assert re.search("under the bar|a function", str(error)), text
            continue
        read += 1
        found = evaluate(model.rhs, VALUES | {"y": VALUES["x"]})[0]
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), text
    assert read > 100


def damage(seed, count):
    """Each damaged text is read, or refused with a place. The result is how many were read."""
    chance, read = random.Random(seed), 0
    texts = [sample[1] for sample in SAMPLES] + 4 * list(WHOLE_SCRIPTS.values())
    texts += [path.read_text(encoding="utf-8") for path in sorted(HARD_CASES.glob("pasted/*"))]
    tokens = [re.findall(r"\\?\w+|\s+|.", text) for text in texts]
    for _ in range(count):
        words = list(chance.choice(tokens))
        for _ in range(chance.randint(1, 3)):
            place = chance.randint(0, len(words))
            new = chance.sample(
                chance.choice([[*words, "="], chance.choice(tokens)]), chance.randint(0, 1)
            )
            words[place : place + chance.choice([0, 1, 1, 2, 99])] = new
        text = "".join(words)
        try:
            found = translate(text)
        except NotationError as error:
            assert 0 <= error.start <= error.end <= len(text), text
            assert error.__cause__ is None, text  # which only an unforeseen exception has
        else:
            assert read_notation(found.text).definition == found.reading.definition, text
            read += 1
    return read


def test_damaged_text_is_read_or_refused_with_a_place():
    assert 100 < damage(0, 1500) < 1400


@pytest.mark.thorough
def test_much_more_damaged_text_is_read_or_refused_with_a_place():
    assert damage(1, 8000) > 500


@pytest.mark.parametrize(
    "text",
    [
        "dN <- " + "(" * 5000,
        "dN <- " + "+N" * 20_000,
        "f <- function(x) f(x) + f(x)\ndN <- f(N)",
        "f <- function(x) x*x\ndN <- " + "f(" * 30 + "N" + ")" * 30,
        "x <- c(1, 1)\n" + "x <- c(x, x)\n" * 60 + "dN <- x",
        r"\dot x = " + r"\frac{" * 5000,
        r"\dot x = " + r"\sqrt" * 5000,
        "x' = " + "x " * 20_000,
    ],
    ids=range(8),
)
def test_what_would_not_end_is_refused(text):
    with pytest.raises(NotationError):
        translate(text)
