"""Reading a typed scheme: its notations, and each mistake at its place."""

import math
import random

import pytest

from leslie_gui import InputError, parse
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.statements import NotationError
from leslie_gui.notation.writing import write_notation
from tests.core.random_text import random_formula

ODE = "dS/dt = mu - b*S*I - mu*S\ndI/dt = b*S*I - I\nmu = 0.1, b = 3\n"
SECOND = "(I' - I)/h = b*S'*I - I'"
SPELLINGS = [
    ("{}'", "{}"),
    ("{}′", "{}"),
    ("{}(n+1)", "{}(n)"),
    ("{}_{{n+1}}", "{}_n"),
    ("{}_{{k + 1}}", "{}_{{k}}"),
    ("{}[t+1]", "{}[t]"),
    ("{}^{{n+1}}", "{}^{{n}}"),
    ("{}ₙ₊₁", "{}ₙ"),
    ("{}_{{k+1}}", "{}_k"),
    ("{}_{{i+1}}", "{}_i"),
    ("{}^{{m+1}}", "{}^m"),
    ("{}ⁿ⁺¹", "{}ⁿ"),
]


@pytest.mark.parametrize("head", ["", "scheme mine:\n"])
@pytest.mark.parametrize(("new", "old"), SPELLINGS)
def test_each_way_to_write_the_next_value(head, new, old):
    s1, s0, i1, i0 = (form.format(name) for name in "SI" for form in (new, old))
    text = f"""({s1} - {s0})/phi = mu - b*{s1}*{i0} - mu*{s1}
        {i1} = ({i0} + phi*b*{s1}*{i0})/(1 + phi)
        phi = h/(1 + h)"""
    step = parse(ODE + head + text).replace(scheme="mine", h=1).discretise()
    s = (0.9 + 0.05) / (1 + 0.5 * (0.6 + 0.1))
    assert step([0.9, 0.2]) == pytest.approx([s, (0.2 + 0.3 * s) / 1.5])


@pytest.mark.parametrize(
    ("scheme", "message", "place"),
    [
        (SECOND, "1 equation for 2 variables", "scheme a:"),
        ("I' = I + h\n(I' - I)/h = b*S*I", "Write one for S'", "(I' - I)"),
        (f"S' = S\n{SECOND}\nI' + S' = 1", "3 equations", "I' + S' = 1"),
        (f"S' = S + u\n{SECOND}\nwhere u = v*h\nwhere v = u", "defined by itself", "v*h"),
        ("S' + I' = S + I\n2*S' + 2*I' = h + S", "singular", "2*S' + 2*I'"),
        (f"S' - S' + S = h\n{SECOND}", "S' cancels out", "S' - S'"),
        (f"(S' - S)/phi = mu\n{SECOND}\nwhere phi = 2*h", "about 2*h", "2*h"),
        (f"(S' - S)/phi = mu\n{SECOND}\nwhere phi = exp(h)", "must be 0 at h = 0", "exp(h)"),
        (f"(S' - S)/phi = mu\n{SECOND}", "Say what phi is", "phi"),
        (f"(S' - S)/h = R'\n{SECOND}", "'R' is not a variable", "R'"),
        (f"(S(n+1) - S(n-1))/h = mu\n{SECOND}", "only this step's values", "S(n-1)"),
        (f"(S' - S)/h = 2mu\n{SECOND}", "* is missing", "2mu"),
        (f"S' = S\n{SECOND}\nwhere b = h", "'b' is taken", "h"),
    ],
)
def test_a_mistake_is_named_at_its_place(scheme, message, place):
    text = f"{ODE}scheme a:\n{scheme}"
    with pytest.raises(NotationError) as mistake:
        read_notation(text)
    assert message in str(mistake.value)
    assert text[mistake.value.start : mistake.value.end].startswith(place)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[schemes.a]\nequations = ["x\' = x +"]', "In the scheme a"),
        ('[schemes.a]\nequations = ["x\'"]', "just one = sign"),
        ("[schemes.a]\nequations = []", "0 equations"),
        ('[schemes.exact]\nequations = ["x\' = x"]', "not ode, map and exact"),
        ('[schemes.a]\nequation = ["x\' = x"]', "equation"),
        (f'[schemes.a]\nequations = ["x\' = x{" + h" * 4000}"]', "limit is 10,000"),
        ("".join(f'[schemes.a{i}]\nequations = ["x\' = x"]\n' for i in range(17)), "16"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_with_the_cause(leslie, tmp_path, table, message):
    (tmp_path / "m.toml").write_text(f'[equations]\nx = "-x"\n{table}')
    outcome = leslie("run", tmp_path / "m.toml")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("(x' - x)/h = cos(t_n)", 2 + math.cos(3) / 2),
        ("(x' - x)/h = cos(t_{n+1})", 2 + math.cos(3.5) / 2),
        ("(x' - x)/phi(h) = x\nwhere phi(h) = h/(1 + h)", 2 + 2 / 3),
        ("n = 3\n(x(n+1) - x_n)/h = x^n + x^(n+1)", 2 + 24 / 2),
    ],
)
def test_times_exponents_and_a_denominator_with_its_argument(scheme, expected):
    model = parse(f"dx/dt = 1\n{scheme}").replace(h=0.5)
    assert (model.scheme, model.notes) == ("mine", ())
    assert model.discretise()([2.0], t=3) == pytest.approx([expected])


def test_a_name_that_the_ode_lacks_is_noted_or_asked_about():
    assert (
        "gamma is in the scheme but not" in parse("dx/dt = -g*x\n(x' - x)/h = -gamma*x'").notes[0]
    )
    with pytest.raises(InputError, match="For the time write t"):
        parse("dx/dt = cos(t)\n(x' - x)/h = cos(n*h)")
    with pytest.raises(InputError, match="write the step as: step"):
        parse("dx/dt = -x/h\nh = 2\n(x' - x)/h = -x'/h")


def test_a_map_takes_no_scheme():
    with pytest.raises(InputError, match="map takes no scheme"):
        parse("x(n+1) = 2*x\nscheme a:\n(x' - x)/h = x")


def test_a_random_scheme_is_solved_and_reads_back_the_same():
    chance, solved = random.Random(14), 0
    for _ in range(40):
        new, old = chance.choice(SPELLINGS)
        gain, loss = (f"tanh({random_formula(chance, ['X', 'a'], 2)[0]})" for _ in range(2))
        scheme = f"(NEW - X)/h = {gain} - NEW*{loss}".replace("NEW", new.format("x"))
        text = f"dx/dt = {gain}\ndy/dt = {loss}\n".replace("X", "x") + "a = 0.7\nsigned: yes\n"
        text += f"scheme s:\n{scheme.replace('X', old.format('x'))}\ny' = y"
        definition = read_notation(text).definition
        assert read_notation(write_notation(definition)).definition == definition
        model = parse(text).replace(h=0.25)
        a, b = (model.replace(scheme="euler").discretise()([0.4, 0]) - [0.4, 0]) / 0.25
        found = model.replace(scheme="s").discretise()([0.4, 0])[0]
        assert found == pytest.approx((0.4 + a / 4) / (1 + b / 4), nan_ok=True)
        solved += found == found
    assert solved > 30


def test_a_damaged_scheme_is_read_or_refused_with_a_place():
    chance, read = random.Random(15), 0
    whole = f"scheme a:\n(S_{{n+1}} - S)/phi = mu - b*S(n+1)*I\n{SECOND}\nwhere phi = 1 - exp(-h)"
    pieces = [*"'′=()_{}+-*/^,;:\n hSI0", "where ", "scheme ", "(n+1)", "phi", ""]
    for _ in range(400):
        at = chance.randrange(len(whole))
        text = ODE + whole[:at] + chance.choice(pieces) + whole[at + chance.randrange(3) :]
        try:
            read_notation(text)
            read += 1
        except NotationError as error:
            assert 0 <= error.start <= error.end <= len(text), text
    assert 20 < read < 300
