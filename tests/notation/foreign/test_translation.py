import math

import pytest

import leslie_gui as leslie
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.notation.foreign.rewriting import Question
from leslie_gui.notation.foreign.translation import translate
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.statements import NotationError
from tests.notation.foreign.samples import SAMPLES, WHOLE_SCRIPTS


def right_sides(text, values):
    found = translate(text)
    model = compile_model(found.reading.definition)
    assert read_notation(found.text).definition == found.reading.definition
    assert {*model.variables, *found.reading.new_parameters} == values.keys() - {"t"}
    given = {name: entry.value for name, entry in model.parameters.items()}
    return evaluate(model.rhs, {k: float(x) for k, x in (given | values).items()}).tolist()


@pytest.mark.parametrize(("notation", "text", "values", "expected"), SAMPLES)
def test_the_step_is_as_worked_out_by_hand(notation, text, values, expected):
    assert translate(text).notation == notation
    assert right_sides(text, values) == pytest.approx(expected)


@pytest.mark.parametrize(("language", "text"), WHOLE_SCRIPTS.items(), ids=WHOLE_SCRIPTS)
def test_a_whole_script_gives_its_values_and_its_start(language, text):
    model = leslie.parse(text).replace(scheme="euler", h=0.5)
    assert (model.start, [*model.parameters.values()]) == ({"S": 99, "I": 1}, [0.1, 0.25])
    assert model.run(1).states[1] == pytest.approx([94.05, 5.825])
    assert [note.partition(":")[0] for note in model.notes] == [f"Read as {language}"]


@pytest.mark.parametrize(
    ("text", "marked", "readings"),
    [
        ("x' = 8/a x", "/a x", [2, 8]),
        (r"\dot x = 8/ax", r"\dot x = 8/ax", [2, 8]),
        ("x' = e^-a x", "e^-a x", [math.exp(-4), 2 * math.exp(-2)]),
        ("x' = a x 3", "x 3", [16, 12]),
        ("x' = a(x)", "a(x)", [4]),
    ],
)
def test_what_has_two_readings_is_asked(text, marked, readings):
    with pytest.raises(Question) as caught:
        translate(text)
    assert text[caught.value.start : caught.value.end] == marked
    found = [right_sides(choice, {"x": 2, "a": 2})[0] for choice in caught.value.choices.values()]
    assert found == pytest.approx(readings)


def test_a_function_of_no_time_may_be_an_ode_or_a_map():
    with pytest.raises(Question) as caught:
        translate("def f(N, r):\n    return r*N")
    assert [*caught.value.choices.values()] == ["dN/dt = r*N\n", "N(t+1) = r*N\n"]


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("dN dt = rN(1 − N K)", "dN dt =", "fraction bars were lost"),
        ("x' = ln x y", "ln x y", "Where does the argument of ln end"),
        ("x' = r x\nr = 0.5 per day", "0.5 per", "looks like words"),
        ("x' = r x, r = 2 × 10−3", "10−3", "the power 10^"),
        ("x' = r x, r = 0.5 d−1", "0.5 d−1", "a unit"),
        ("Nt+1 = λNt(1 + aNt)−b", "−b", "an exponent"),
        (r"\dot x = r \quad x", "x", "needs an = sign"),
        ("x' = 2x + (1", "(", "never closed"),
        ("x' = 2x + x(0)", "x(0)", "present value"),
        (r"\dot x = x\sum_j a_j", r"\sum", r"LaTeX: \sum cannot be read"),
        (r"\dot u = \frac{\partial^2 u}{\partial x^2}", r"\partial", "partial differential"),
        (r"\dot x = \growth x", r"\growth", "macro"),
        (r"\dot x = growth x", "growth", r"\mathrm{growth}"),
        (r"\dot x_i = x_i, \quad i = 1, 2", "i = 1, 2", "family"),
        (r"\dot S = \pi - S", r"\dot S = \pi - S", "the number, or a parameter"),
        (r"\dot x = x(t - \tau)", r"\dot x = x(t - \tau)", "no delay equations"),
        ("dN <- N*temp(t)", "temp", "R code: The function temp"),
        ("r <- runif(1)\ndN <- r*N", "runif", "The function runif"),
        ("f <- function(t, N, p) {\n while (N > 1) N <- 1\n list(N)\n}", "while", "while loop"),
        ("def f(t, x):\n    return A @ x", "A @ x", "Python code: A matrix product"),
        ("def f(t, x):\n    return [v for v in x]", "v for", "comprehension"),
        ("f = @(t,x) 0 < x < 1;", "0 < x < 1", "MATLAB code"),
        ("x''[t] == -x[t]", "x''[t]", "Mathematica code: Only first derivatives"),
        (
            WHOLE_SCRIPTS["R"].replace("c(dS, dI)", "c(dI, dS)"),
            "(time, state, parameters)",
            "order",
        ),
    ],
)
def test_a_refusal_names_the_notation_and_the_construct(text, marked, words):
    with pytest.raises(NotationError) as caught:
        translate(text)
    assert text[caught.value.start : caught.value.end].endswith(marked)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (r"\dot S = -SI, \dot I = SI, \quad S_0 = 100 - I_0, I_0 = 5", [95, 5]),
        (r"N_{t+1} = N_t N_{t-1}, \quad N_0 = 5, N_1 = 7", [7, 5]),
        (r"\dot x = y, \dot y = x, \quad (x(0), y(0)) = (10, 5)", [10, 5]),
        (r"\dot N = N, \quad N(0) = N_0 = 10", [10]),
        ("x = 0.5*ones(1,100);\nfor n = 1:99\n x(n+1) = x(n)^2;\nend", [0.5]),
        ("H[0], P[0] = 20, 10\nfor t in range(9):\n    H[t+1], P[t+1] = H[t], P[t]", [20, 10]),
        ("x <- c(1, 2)\nfor (i in 3:9) x[i] <- x[i-1] + x[i-2]", [2, 1]),
    ],
)
def test_the_start_is_kept(text, start):
    assert list(leslie.parse(text).start.values()) == start


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x[1] <- runif(1)\nfor (i in 1:9) x[i+1] <- 2*x[i]", "start of x could not be read"),
        ("def f(t, y):\n    return -y\nsolve_ivp(f, (0, 1), [v for v in u])", "call could not"),
        ("f(u, p, t) = p*u\nsolve(remake(ODEProblem(f, 1, (0, 1), 2), p=3))", "remake"),
        ("f = @(t,y) t*y;\node45(f, [5 9], 1)", "is t = 5"),
        ("x' = r*x\nr = 2 × 10−3", "For a power"),
    ],
)
def test_what_is_left_out_is_said(text, words):
    assert words in " ".join(leslie.parse(text).notes)


def test_plain_names_stay_whole_until_they_are_split():
    text = "S' = -βSI + 1/aS^2 - rS^2\nI' = 2^aI"
    found = translate(text)
    assert (found.text, found.reading.new_parameters) == (text, ("βSI", "aS", "rS", "aI"))
    assert found.split == "S' = -β*S*I + 1/(a*S^2) - r*S^2\nI' = 2^(a*I)"


def test_nothing_of_a_script_is_run(tmp_path):
    path = tmp_path / "made"
    text = f"import os\nopen({str(path)!r}, 'w').close()\ndN_dt = -N"
    assert (right_sides(text, {"N": 2}), path.exists()) == ([-2], False)


@pytest.mark.parametrize(("given", "second"), [("", 6), ("N(-1) = 5", 15)])
def test_a_lag_is_a_further_variable(given, second):
    model = leslie.parse(f"N(t+1) = 1.5*N(t)*N(t-1)\nM(t+1) = M\nN(0) = 2\n{given}")
    assert model.variables == ("N", "M", "N_lag1")
    assert model.run(2).states[:, 0].tolist() == [2, second, 3 * second]


def test_a_start_follows_its_parameters_until_it_is_moved():
    model = leslie.parse("S' = -S*I/N\nI' = S*I/N\nS(0) = N - I(0)\nI(0) = 2\nN = 100")
    assert model.start == {"S": 98, "I": 2}
    assert model.replace(parameters={"N": 50}, start={"I": 5}).start == {"S": 45, "I": 5}
    assert model.replace(start={"S": 7}).replace(parameters={"N": 50}).start["S"] == 7
    ends = model.replace(scheme="euler").sweep({"N": [10, 20]}, transient=0, keep=1)
    assert ends.sum(axis=-1).ravel() == pytest.approx([10, 20])


@pytest.mark.parametrize("stray", [":9", ": x", "!", ")", "=", "*"])
def test_a_stray_sign_in_a_vector_is_refused_at_its_place(stray):
    before = "f = @(t,x) [x(2);"
    with pytest.raises(NotationError) as refusal:
        translate(f"{before}{stray}; -x(1)];")
    assert refusal.value.start - len(before) in (0, 1)
