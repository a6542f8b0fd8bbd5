import random

import pytest

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition, Parameter
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.statements import NotationError
from leslie_gui.notation.writing import write_notation


def read(text):
    return read_notation(text).definition


UNUSUAL = Definition(
    kind="map",
    signed=True,
    description="Uses #, = and ; freely: a note",
    equations={"rate": "f(n, rate) + g", "d": "d*t - w"},
    parameters={"n": Parameter(-2e-9, max=1.0), "idle": Parameter(3.0, meaning="in [0, 1] # ;")},
    functions={"f(a, t)": "a*t", "g": "2*pi", "w": "n*d"},
    auxiliary={"log(K.E.)": "log(d)", "n": "n"},
)


@pytest.mark.parametrize("definition", [*catalogue().values(), UNUSUAL], ids=lambda d: d.name)
def test_a_copied_model_loses_nothing(definition):
    reading = read_notation(write_notation(definition), definition)
    assert reading.definition == definition
    assert (reading.new_parameters, reading.doubts) == ((), ())


@pytest.mark.parametrize(
    "text",
    [
        "dx/dt = a*x",
        "x' = a*x",
        "x′(t) = a*x(t),",
        "d x / d t = a*x  # growth",
        "ẋ = a*x.",
        "\n  dx(t)/dt=a*x;\n",
    ],
)
def test_the_ways_to_write_an_ode(text):
    definition = read(text)
    assert (definition.kind, definition.parameters) == ("ode", {"a": 1.0})
    assert definition.equations == {"x": "a*x"}


@pytest.mark.parametrize(
    "text",
    [
        "x(n+1) = a*x(n)",
        "x(t + 1) = a*x",
        "x[k+1] = a*x[k]",
        "x_{n+1} = a*x_n",
        "x_{t+1} = a*x_{t}",
        "xₙ₊₁ = a*xₙ",
        "x -> a*x",
        "x → a*x",
    ],
)
def test_the_ways_to_write_a_map(text):
    definition = read(text)
    assert (definition.kind, definition.parameters) == ("map", {"a": 1.0})
    assert definition.equations == {"x": "a*x"}


def test_text_pasted_from_a_paper(value_of):
    definition = read("d𝑁₁/d𝑡 = 𝛼·N₁ × (1 − N₁²)\n   − μ⋅N₁\nα = 2, μ = 0,5; N₁(0) = 1/4")
    assert definition.parameters == {"α": 2.0, "μ": 0.5}
    assert definition.initial == {"N1": 0.25}
    assert value_of(definition.equations["N1"], α=2, μ=0.5, N1=3) == 2 * 3 * (1 - 9) - 1.5


def test_new_names_become_parameters_in_the_order_typed():
    reading = read_notation("H' = r*H - f(H)*g\nf(x) = a*x/(K + x)\ng = m*H\nK = 5")
    assert reading.new_parameters == ("r", "a", "m")
    assert reading.definition.parameters["K"] == 5
    assert list(reading.definition.functions) == ["f(x)", "g"]


@pytest.mark.parametrize(
    ("text", "marked", "remedy"),
    [
        ("x' = 2x", "2x", "A * is missing"),
        ("r = 1\nN' = r(1 - N)", "r(", "Line 2, column 6: r is not a function. For a product"),
        ("x(n+1) = x(n)(1 - x(n))", "x(n)(", "write x*(…)"),
        ("x' = (1 - x", "(", "never closed"),
        ("x' = a*\n  + )", ")", "Line 2, column 5"),
        ("x' = e^(-x)", "e", "write exp(…)"),
        ("x(n+1) = x/n", "n", "write t"),
        ("x(n+1) = x(n+2)", "x(n+2)", "earlier steps"),
        ("x(n+1) = x(n-99)", "x(n-99)", "limit is 64"),
        ("x(n+1) = x(n-1)\nx(-2) = 1", "x(-2)", "as far as"),
        ("x(n+1) = x(n+1)", "x(n+1)", "on both sides"),
        ("x' = x(t - tau)", "x(t - tau)", "only the present state"),
        ("x'' = -x", "x''", "two equations"),
        ("x' = y\ny(n+1) = x", "y(n+1)", "every one as a map"),
        ("x' = 1\nx = 2", "x", "Line 2, column 1: x is given twice"),
        ("H' = 1\nh(0) = 2", "h(0)", "Did you mean 'H'?"),
        ("x' = K\nx(0) = x(0)/2", "x'", "defined by itself"),
        ("x' = K\nK = 1,000", ",", "Write 0.5, not 0,5"),
        ("x' = K\nK = 9^9^9", "9^9^9", "no finite value"),
        ("x' = K\nK = 1 in [3, 2]", "K", "below its max"),
        ("x' = x\nrate x = 2*x", "x", "Line 2, column 12: A rate may use parameters"),
        ("x' = f(x)\nf(u) = f(u)", "f(u)", "defined by itself"),
        ("x' = 1\nt = 3", "t", "reserved"),
        ("x' = 1\nsorce: me", "sorce", "Did you mean 'source'?"),
        ("x' = 1\n2*y = 3", "2*y", "The left side"),
        ("x' = 1\na b = 3", "a b", "The left side"),
        ("x' =", "=", "Write something"),
        ("dx/dt", "dx/dt", "needs an = sign"),
    ],
)
def test_a_mistake_is_located_and_given_a_remedy(text, marked, remedy):
    with pytest.raises(NotationError) as caught:
        read(text)
    assert text[caught.value.start : caught.value.end] == marked
    assert remedy in str(caught.value)


def test_names_run_together_raise_a_doubt():
    [doubt] = read_notation("H' = beta*H - aHP\nP' = K_P\na' = 0").doubts
    assert "write a*H*P" in doubt.text
    assert not read_notation("H' = aH\naH = 2").doubts


def test_defaults_that_no_longer_fit_are_dropped():
    base = catalogue()["food-competition"]
    defaults = read_notation("x' = -x", base).definition.defaults
    assert (defaults.h, defaults.more_starts, list(defaults.ranges)) == (0.25, (), ["x"])


def test_damaged_text_is_read_or_refused_with_a_place():
    chance = random.Random(4)
    texts = [write_notation(definition) for definition in (*catalogue().values(), UNUSUAL)]
    outcomes = set()
    for _ in range(400):
        letters = list(chance.choice(texts))
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(letters))
            letters[place : place + chance.randint(0, 2)] = chance.choice("=()[]',;:#\n-*^x1 ²ₙ𝑥")
        text = "".join(letters)
        try:
            definition = read(text)
        except NotationError as error:
            assert 0 <= error.start <= error.end <= len(text)
            outcomes.add("refused")
        else:
            assert read(write_notation(definition)) == definition
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
