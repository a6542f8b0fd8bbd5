"""Texts that are easily misread give the model as written, a note on the doubt, or a refusal."""

import math

import pytest

import leslie_gui as leslie
from leslie_gui.core.models.definition import definition_to_toml
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.notes import NoteKind
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.notation.foreign import translation
from leslie_gui.notation.foreign.rewriting import Question
from leslie_gui.notation.foreign.translation import translate, translate_paste
from leslie_gui.notation.reading import BLANK, read_notation
from leslie_gui.notation.statements import NotationError
from tests.sessions import HARD_CASES


def pasted(name):
    return (HARD_CASES / "pasted" / name).read_text(encoding="utf-8")


def right_sides(text, **values):
    """The right sides at the start and t = 0, except as `values` say."""
    model = compile_model(translate(text).reading.definition)
    given = {name: entry.value for name, entry in model.parameters.items()}
    everything = {"t": 0, **given, **leslie.parse(text).start, **values}
    return evaluate(model.rhs, {k: float(x) for k, x in everything.items()}).tolist()


def notes(text):
    return " ".join(leslie.parse(text).notes[1 if translate(text).notation else 0 :])


def refusal(text):
    with pytest.raises(NotationError) as caught:
        translate(text)
    assert caught.value.__cause__ is None
    return caught.value.reason


@pytest.mark.parametrize(
    ("name", "start", "expected"),
    [
        ("at-sign.wl", [2], [0.7 * 2 * 23 / 25]),
        ("d-name.m", [20], [28]),
        ("frozen-state.R", [12, 3], [3.96, -0.06]),
        ("lost-start.R", [85, 6], [8.5, 1.5]),
        ("sweep-index.m", [30], [38.7]),
    ],
)
def test_a_script_gives_its_start_and_its_first_step(name, start, expected):
    assert list(leslie.parse(pasted(name)).start.values()) == start
    assert right_sides(pasted(name)) == pytest.approx(expected)
    assert "No start" not in notes(pasted(name))


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("latex-boxed.tex", {"V": 2, "W": 3, "g": 5, "a": 7, "c": 11, "m": 13}, [-32, 27]),
        ("latex-document.tex", {"S": 2, "g": 3, "C": 8}, [4.5]),
        ("latex-leading-minus.tex", {"Y": 2, "U": 3, "b": 5, "v": 7}, [16, -30]),
        ("latex-primed-parameter.tex", {"V": 2, "g": 3, "g_prime": 5}, [-14]),
        ("pi-crash.R", {"N": 35, "t": 73}, [3.5 * (1 + 0.3 * math.cos(0.4 * math.pi))]),
        ("scalar-x0.jl", {"u1": 40, "u2": 7}, [18.4, -0.7]),
    ],
)
def test_a_text_with_no_start_gives_its_model_and_says_so(name, values, expected):
    assert right_sides(pasted(name), **values) == pytest.approx(expected)
    for variable in leslie.parse(pasted(name)).variables:
        assert f"{variable}(0) = 0.1" in notes(pasted(name))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (pasted("nested-loop.jl"), "loop within the model"),
        (pasted("nestlist.wl"), "NestList cannot"),
        (pasted("odin.R"), "odin's deriv"),
        (pasted("pdf-stacked.txt"), "fraction bars were lost"),
        (pasted("scipy-ode-class.py.txt"), "class ode"),
        ("dV = gV\ndt", "fraction bars were lost"),
        ("dN N\n= rN(1 − )\ndt K", "fraction bars were lost"),
        ("for (i in 1:9) {\n if (N[i] > 9) next\n N[i+1] <- 2*N[i]\n}", "next cannot"),
        ("x = 2\nfor i in range(9):\n    if x > 3: continue\n    x = 2*x", "continue cannot"),
        ("S = I = np.zeros(9)\nfor t in range(8):\n    S[t+1], I[t+1] = I[t], S[t]", "one array"),
        (r"\dot N = N_{\lfloor t \rfloor}", "The subscript"),
        ("N(t+1) = r*N(t-1)K", "A * is missing"),
        ("dx <- -a*N*P\ndy <- a*N*P", "No right side uses x and y"),
    ],
)
def test_a_refusal_names_the_construct(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    "delayed",
    [
        *("N(t-1.5)", "N(t-2*tau)", "N (t − 2τ)", "N(t - a - b)", "N(-1.5 + t)", "N[t-0.5]"),
        *("N(t/2)", "N^2(t - 1.5)", "N(t - tau(t))"),
        *("N(max(t-1,0))", "N(floor(t))", "N(max(0, t - tau))", "N(h*floor(t/h))", "N(|t - 1|)"),
        *("N(floor t)", "N([t])", "N(if(t > 1, t - 1, 0))", "N(floor(t) - 1)", "N(q*(t - 1))"),
        *("N(min(max(t - 1, 0), 9))", "N(max(t - N, 0))"),
    ],
)
@pytest.mark.parametrize("left", ["dN/dt", "N(t+1)"])
def test_a_delay_is_refused_as_any_other_is(left, delayed):
    assert refusal(f"{left} = r*N*(1 - {delayed}/K)") == refusal(f"{left} = N(t-tau)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\dot N = r N\left(t - \frac{1}{2}\right)", "no delay equations"),
        (r"\dot N = r N_{t - \tau}", "no delay equations"),
        (r"\dot N = r N(\max(t - 1, 0))", "no delay equations"),
        (r"\dot N = r N(\lfloor t \rfloor)", "no delay equations"),
        ("x'[t] == x[Floor[t]]", "no delay equations"),
        ("x(n+1) = r*x(floor(n/2))", "earlier steps"),
        ("dN/dt = rN(t − 1.5)", "no delay equations"),
        ("x'[t] == x[t - 1.5]", "no delay equations"),
        ("dN/dt = B(t - 1.5) - N\nB = r*N", "no delay equations"),
        (r"N_{t+1} = r N_{t-0.5}", "earlier steps"),
        ("x(n+1) = x(n-2*k)", "earlier steps"),
        ("N(t) = N(t-1) + N(t-tau)", "earlier steps"),
    ],
)
def test_a_delay_is_refused_in_every_notation(text, words):
    assert words in refusal(text)


def test_a_delay_whose_subscript_was_lost_is_asked_about():
    with pytest.raises(Question):
        translate("Nt+1 = r Nt−τ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dN/dt = N(1 - t/4)", 1.5),
        ("dN/dt = N (3t + 1)", 8),
        ("dN/dt = N (cos 2πt)", 2),
        ("dN/dt = N(t)(t - 1.5)", -1),
        ("dN/dt = N*(t - 1.5)", -1),
        ("dN/dt = a(t - 1.5) N\na = 3", -3),
        ("-(1/N) dN/dt = 3 + t", -8),
    ],
)
def test_a_product_with_the_time_is_no_delay(text, expected):
    assert right_sides(text, N=2, t=1)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dN/dt = r*N*(1 - N*(t-1.5)/K)", "N*(t-1.5) is a product, and no delay"),
        ("dN/dt = r*N*(1 - N*(max(t-1,0)))", "N*(max(t-1,0)) is a product, and no delay"),
        ("dN/dt = ϕ*N - φ*N^2", "one letter"),
        ("N(t+1) = r*N + sigma*xi_t", "xi_t is read as a constant"),
    ],
)
def test_a_file_keeps_its_meaning_and_gets_a_note(tmp_path, text, words):
    path = tmp_path / "model.toml"
    path.write_text(definition_to_toml(read_notation(text).definition), encoding="utf-8")
    opened = leslie.load(path)
    assert words in " ".join(opened.notes)
    assert opened.run(2).states.tolist() == leslie.parse(text).run(2).states.tolist()


def test_a_delay_in_a_model_file_is_refused(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('[equations]\nN = "N(t-1.5)"\n')
    with pytest.raises(leslie.InputError, match="no delay equations"):
        leslie.load(path)


R_RUN = "f <- function(t, y, p) list(-y)\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dN/dt = ϕ*N - φ*N^2", "ϕ and φ are read as one letter"),
        ("dN/dt = ϵ N - ε", "one letter"),
        (r"\dot N = ϑ N - θ", "one letter"),
        (r"x'[t] == \[Phi] x[t] - \[CurlyPhi]", "one letter"),
        ("dN/dt = ɛ*N - ε", "spell the two alike"),
        ("N(t+1) = r*N + sigma*xi_t", "no noise"),
        (r"x_{n+1} = x_n e^{\epsilon_n}", "epsilon_n is read as a constant"),
        ("dN/dt = r*N + sigma*N*dW", "no noise"),
        (r"\dot N = r N (1 - N_\tau)", "no delay equations"),
        ("dN/dt = B(t - tau) - N\nB(t) = r*N", "uses the present N"),
        ("x(n+1) = x(n) x(n-1), x(0) = 2", "x(-1) = x(0)"),
        ("S = np.empty(9)\nfor t in range(8):\n    S[t+1] = 2*S[t]", "S(0) = 0.1"),
        ("for (i in 1:9) {\n N[i+1] <- 2*N[i]\n if (N[i+1] > 9) break\n}", "break is left out"),
        ("f <- function(t, y, p) list(t*y)\node(1, data$year, f, NULL)", "may be another"),
        ("dS <- -b*S*I.h\ndI <- b*S*I.h\nI.h <- 3", "I.h is no variable"),
        ("f = @(t,y) -y;\node45(f, [0 1], 2, odeset('Mass', 3))", "option Mass"),
        (R_RUN + "for (r in c(2, 4)) ode(r, 0:9, f, NULL)", "once for each r"),
        (
            R_RUN + "a <- 1\nfor (k in 1:3) {\n b <- a; d <- b; e <- d; g <- e\n"
            " ode(g, 0:9, f, NULL)\n a <- a/2\n}",
            "changes between its runs",
        ),
    ],
)
def test_what_may_be_misread_gets_a_note(text, words):
    assert words in notes(text)


@pytest.mark.parametrize(
    "text",
    [
        R_RUN + "ode(2, 0:9, f, NULL)\nplot(N, main='Mass')\np <- c(mass = 2)",
        R_RUN + "y <- c(2)\nN <- 3\nnames(y) <- N\node(y, 0:9, f, NULL)",
        "def f(y, t):\n    return -y\nodeint(f, 2, ts, tfirst=False)",
        "def f(t, y):\n    return -y\nodeint(f, 2, ts, tfirst=True)",
    ],
)
def test_what_is_beside_the_model_leaves_it_alone(text):
    assert (translate(text).text, notes(text)) == ("dy/dt = -y\n\ny(0) = 2\n", "")


@pytest.mark.parametrize(
    "lines",
    [
        "b = a\nb[0] = 5",
        "b = a.copy()\nb[0] = 5",
        "b = a[:]\nb[0] = 5",
        "b = a\nb = [7, 8]\nb[0] = 5",
        "def change(q):\n    q[0] = 4\nchange(a)",
        "def change(q):\n    q = [4]\nchange(a)",
        "a = np.array(a)\nb = a\nb *= 3",
        "b = np.array(a)\nb *= 3",
        "b = a\nif 1 > 0:\n    b[0] = 6",
    ],
)
def test_a_list_with_two_names_changes_as_in_python(lines):
    script = f"import numpy as np\na = [1, 2]\n{lines}\ndef f(t, y):\n    return a[0]*y\n"
    names = {}
    exec(script, names)
    assert right_sides(script + "solve_ivp(f, (0, 1), [3])") == [names["f"](0, 3)]


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("x0 = 40\ny0 = 7", [40, 7]),
        ("tspan = [0, 9]\ninitial_conditions = [4, 5]", [4, 5]),
        ("stocks = dict(y=2, x=6)", [6, 2]),
        ("start_times = [4, 5]", [0.1, 0.1]),
    ],
)
def test_the_start_of_a_lone_function_is_found(lines, start):
    text = f"def f(t, z):\n    x, y = z\n    return [x*y, -y]\n{lines}"
    assert list(leslie.parse(text).start.values()) == start


def test_a_warning_comes_before_the_other_notes():
    text = R_RUN + "ode(runif(1), 0:9, f, NULL, events = e)\node(1, 0:9, f, NULL)"
    kinds = [note.kind for note in translate(text).notes]
    assert [*dict.fromkeys(kinds)] == [NoteKind.PARTIAL, NoteKind.LEFT_OUT, NoteKind.ASSUMPTION]


def test_an_unforeseen_failure_is_a_refusal(monkeypatch):
    monkeypatch.setattr(translation, "from_script", lambda *_: {}["pi"])
    with pytest.raises(NotationError, match="KeyError"):
        translate("dN <- N")
    with pytest.raises(NotationError, match="KeyError"):
        translate_paste("r = 2\ndN <- N", 6, 13, BLANK)


@pytest.mark.parametrize(
    ("factor", "expected", "is_doubtful"),
    [
        ("(1 + 3 cos(t))", 1 + 3 * math.cos(1), False),
        ("(2 - sin(2(t - 3)))", 2 - math.sin(-4), False),
        ("(3 e^(-t) - 2)", 3 / math.e - 2, False),
        ("(4/(1 + t) - 3)", -1, False),
        ("(if(t > 5, 2, 3))", 3, False),
        ("(1 - min(t, 5)/4)", 0.75, False),
        ("(3*min(t, 5) - N)", 1, False),
        ("(3*(mod(t, 2) < 1.5) - 1)", 2, True),
        ("(5 - t)", 4, True),
        ("(sqrt(t))", 1, True),
        ("(g(t))\ng(x) = x - 3", -2, True),
        ("(2*s)\ns = t - 3", -4, True),
    ],
)
def test_a_factor_that_might_be_a_time_gets_a_note(factor, expected, is_doubtful):
    text = f"dN/dt = N{factor}"
    assert right_sides(text, N=2, t=1)[0] == pytest.approx(2 * expected)
    assert ("at another time" in notes(text)) == is_doubtful


JULIA_RATE = "function f(du, u, p, t)\n du[1] = -u[1]\nend\n"
PYTHON_RATE = "def f(y, t):\n    return -y\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f = @(t,y,Z) 1.8*y*(1-Z);\nsol = dde23(f,1,0.5,[0 50]);", "dde23 is for delay"),
        ("f = @(t,y,Z) -Z*y;\nplot(ddesd(f,@(t,y) t/2,1,[0 5]).x)", "ddesd is for delay"),
        ("sol = ddensd(@(t,y,a,b) y*a-b,1,1,1,[0 5]);", "ddensd is for delay"),
        ("f = @(t,y,yp) yp + y;\node15i(f,[0 1],1,-1)", "ode15i is for implicit"),
        (R_RUN + "deSolve::dede(1, 0:9, f, NULL)", "dede is for delay"),
        (R_RUN + "dde(y = 1, times = 0:9, func = f)", "dde is for delay"),
        (R_RUN + "daspk(1, 0:9, res = f)", "daspk is for implicit or algebraic"),
        ("f <- function(t, y, p) list(-lagvalue(t - 1))", "lagvalue is for delay"),
        (PYTHON_RATE + "ddeint(f, lambda t: 1, ts)", "ddeint is for delay"),
        (PYTHON_RATE + "dde = jitcdde(f)", "jitcdde is for delay"),
        (PYTHON_RATE + "sdeint.itoint(f, g, 1, ts)", "itoint is for stochastic"),
        (PYTHON_RATE + "ys = [torchsde.sdeint(f, x, ts) for x in xs]", "sdeint is for stochastic"),
        (JULIA_RATE + "DDEProblem(f, [1.0], h, (0, 9))", "DDEProblem is for delay"),
        (JULIA_RATE + "SDEProblem{true}(f, g, [1.0], (0, 9))", "SDEProblem is for stochastic"),
        ("f(u, p, t) = -u\nprob = SDEProblem(f, g, 1.0, (0, 9))", "SDEProblem is for stochastic"),
        ("@brownian B\nD(x) ~ -x + s*B", "@brownian is for stochastic"),
        ("D(x) ~ -x\nsys = SDESystem(eqs, noise, t)", "SDESystem is for stochastic"),
    ],
)
def test_a_solver_of_other_equations_is_refused_by_name(text, words):
    assert words in refusal(text)


def test_such_a_solver_s_name_may_be_a_comment_or_the_script_s_own():
    text = "# no dede(y)\nsde <- function(y) -y\nf <- function(t, y, p) list(sde(y))\n"
    assert right_sides(text + "ode(2, 0:9, f, NULL)") == [-2]


def with_array(lines):
    return (
        f"import numpy as np\na = np.array([1, 2, 3])\n{lines}\ndef f(t, y):\n    return a[1]*y\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        with_array("b = a[0:2]\nb[1] = 5"),
        with_array("b = a[:2]\nb *= 5"),
        with_array("b = a[1:]\nb[0] = 5"),
        with_array("b = a[::-1]\nb[1] = 5"),
        with_array("b = a.reshape(3)\nb[1] = 5"),
        with_array("b = a[0:3]\nc = b[0:2]\nc[:] = 5"),
        with_array("b = a[0:2]\nb[1] = 5\na = a.copy()"),
        with_array("b = a[0:2]\na[1] = 5\na = b"),
        with_array("def change(q):\n    q[1] = 4\nchange(a[0:2])"),
        "def f(t, y):\n    b = y[0:2]\n    b[0] = 0\n    return [y[1], y[0]]",
    ],
)
def test_a_change_through_a_view_is_refused(text):
    assert "slice or view" in refusal(text)


@pytest.mark.parametrize(
    "lines",
    [
        "b = a[0:2]",
        "b = a[1:]\na[1] = 5",
        "b = np.array(a[0:2])\nb[1] = 5",
        "b = a[0:2]\nb = b*2\nb[1] = 5",
        "a[1] = 5\na = a[0:2]\na[1] += 2",
        "a[0:2] *= 4",
        "a = [1, 2, 3]\na = a[0:3]\nb = a[0:2]\nb[1] = 5",
    ],
)
def test_a_slice_that_hides_no_change_is_read_as_in_python(lines):
    names = {}
    exec(with_array(lines), names)
    assert right_sides(with_array(lines) + "solve_ivp(f, (0, 1), [3])") == [names["f"](0, 3)]
