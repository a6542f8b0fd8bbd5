import math
import random
from pathlib import Path

import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import NoteKind
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.session import new_session
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.files.sources import open_file
from leslie_gui.files.xppaut.importing import import_ode
from tests.notes import sentences

POND = """\
# pond.ode
# Algae and grazers, with a winter
PARAM R=1.5, k=4  eat = .8
p die=3e-1   # per week
number half=2
!Cap=K*half
winter(T)=if(mod(t,4)>3)then(.5)else(1)
meal=eat*A*g/(half+a)
dA/dt = r*winter(t)*a*(1-a/cap) \\
   - MEAL
G'=meal-die*g+heav(t-1)*flr(1.5)/10
i a=1
g(0)=.5
aux Sum.AG=a+g
" {r=2} a remark that XPPAUT shows in a window
set rich {k=9}
b a-a'
@ dt=.1,TOTAL=5 meth=euler
@ xp=G,yplot=a,xlo=0,xhi=3,bounds=100
d
anything at all
"""


def imported(text):
    definition, notes = import_ode(text, "test")
    return new_session(definition), notes


def test_a_file_runs_as_written(leslie, tmp_path):
    (tmp_path / "pond.ode").write_text(POND)
    outcome = leslie("run", tmp_path / "pond.ode")
    a, g = 1.0, 0.5
    for t in (n * 0.1 for n in range(50)):
        meal = 0.8 * a * g / (2 + a)
        growth = 1.5 * (0.5 if t % 4 > 3 else 1) * a * (1 - a / 8)
        a, g = a + 0.1 * (growth - meal), g + 0.1 * (meal - 0.3 * g + (t >= 1) / 10)
    last = {name: float(value) for name, value in outcome.rows[-1].items()}
    assert list(last) == ["t", "A", "G", "Sum.AG"]
    assert list(last.values()) == pytest.approx([5, a, g, a + g], rel=1e-12)
    for skipped in ("'set' on line 16", "'boundary condition' on line 17", "options bounds"):
        assert skipped in outcome.err


def test_what_the_options_set():
    session, _ = imported(POND)
    defaults = session.definition.defaults
    assert (defaults.plane, defaults.ranges) == (("G", "A"), {"G": (0, 3)})
    assert list(session.parameters) == ["R", "k", "eat", "die"]
    assert session.definition.description == "Algae and grazers, with a winter"


def test_xppauts_own_defaults():
    session, notes = imported("x'=-1")
    assert (session.starts, session.h, session.steps) == (((0,),), 0.05, 400)
    assert (session.scheme, session.model.signed, notes) == (RK4, True, ())
    assert imported("x'=-x\n@ meth=cvode")[0].scheme == EXACT


def test_a_per_cent_sign_starts_a_comment():
    assert imported("% par a=2 [1]\nx'=1") == imported("x'=1")


@pytest.mark.parametrize("text", ["x'=2*x\n@ meth=disc,dt=.1", "x(t+1)=2*x", "X(T + 1)=y\ny'=x"])
def test_maps(text):
    session, _ = imported(text)
    assert (session.model.is_map, session.h, session.steps) == (True, 1, 20)


# As XPPAUT 6.11b prints them.
@pytest.mark.parametrize(
    ("formula", "value"),
    [
        *[("2^3^2", 64), ("2**3", 8), ("-2^2", -4), ("-2*3^2", -18), ("1<2+3", 4), ("3*2>1", 3)],
        *[("-3>2", -1), ("2^2<3", 0), ("3>2^2", 1), ("1|0+2", 3), ("2+1&1", 3), ("1&2*3", 3)],
        *[("not(0)*3", 3), ("not(2)^0", 0), ("1<2<3", 1), ("mod(-1,3)", 2), ("flr(-1.2)", -2)],
        *[("heav(0)", 1), ("if(0)then(2)else(3)*10", 30), ("2*IF(1)THEN(2)ELSE(3)^2", 8)],
    ],
)
def test_operators_bind_as_in_xppaut(formula, value):
    assert evaluate(imported(f"x'={formula}")[0].model.rhs, {})[0] == value


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("par a=1/3", "a=1/3 is read as 1"),
        ("u=w\nw=x", "uses w before line 3"),
        ("aux X=2*x", "called X_ here"),
        ("aux x", "aux x has no formula, and adds no column"),
        ("aux q5", "adds no column"),
        ("bdry (x-1)*2", "Skipped 'boundary condition' on line 2"),
        ("b (x)", "Skipped 'boundary condition'"),
        ("b (x-1)=0", "Skipped 'boundary condition'"),
        ("from a course", "Skipped 'from' on line 2"),
        ("@ dt=-.1", "time runs forwards"),
        ("@ total=1e300", "limit of 10,000,000 steps"),
    ],
)
def test_a_surprise_gets_a_note(line, note):
    assert note in " ".join(sentences(imported(f"x'=1\n{line}")[1]))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("u[1..9]'=-u[j]", "arrays"),
        ("%[1..9]", "arrays"),
        ("y'=sum(0,3)of(x)", "arrays"),
        ("table w % 3 0 1 t", "tables"),
        ("y'=DELAY(x,2)", "delays"),
        ("wiener w", "noise"),
        ("mksol broth", "pHtools"),
        ("y'=ran(1)", "noise"),
        ("global 1 x-1 {x=0}", "events"),
        ("y(t)=int{exp(-t)#x}", "integral equations"),
        ("0=x+y", "algebraic equations"),
        ("#include more.ode", "included files"),
        ("par X=2", "defined on line 1 already"),
        ("y'=q", "'q' has no value"),
        ("init z=1", "'z' has no equation"),
        ("y'=if(x)then(1)", "Write if(…)then(…)else(…)"),
        ("par a=1e999", "too large"),
    ],
)
def test_a_refusal_names_the_cause_and_the_line(line, cause):
    with pytest.raises(InputError, match=r"^Line 3: ") as refusal:
        imported(f"x'=1\n\n{line}")
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "row", "expected"),
    [
        ("aux-without-formula", 2, {"t": 2, "x": 0.5913, "r0": 3}),
        ("boundary-bracket", 20, {"t": 1, "x": 1 / (1 + 9 / math.e)}),
    ],
)
def test_lines_that_xppaut_passes_over(leslie, name, row, expected):
    rows = leslie("run", Path(__file__).parents[2] / "faults" / f"{name}.ode").rows
    assert {x: float(value) for x, value in rows[row].items()} == pytest.approx(expected)


def test_a_bare_aux_shows_a_temporary_and_a_spaced_function_stays_one(leslie, tmp_path):
    (tmp_path / "a.ode").write_text("x'=0\nx(0)=2\nb (u) = 3*u\nw=b(x)\naux w\n")
    assert float(leslie("run", tmp_path / "a.ode").rows[0]["w"]) == 6


def test_a_file_from_notepad_opens_the_same(tmp_path):
    (tmp_path / "test.ODE").write_bytes(POND.replace("\n", "\r\n").encode("utf-16"))
    assert open_file(tmp_path / "test.ODE").session == imported(POND)[0]


def test_a_damaged_file_is_read_or_refused():
    chance, outcomes = random.Random(7), set()
    for _ in range(400):
        letters = list(POND)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(letters))
            letters[place : place + chance.randint(0, 3)] = chance.choice("=()[',@!#\n\\-^t0 é")
        try:
            outcomes.add(type(imported("".join(letters))[0]).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Session", "refused"}


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("par a=1/3", NoteKind.POSSIBLE_SLIP),
        ("a=b\nb=1", NoteKind.POSSIBLE_SLIP),
        ("bdry x-1", NoteKind.LEFT_OUT),
        ("aux x", NoteKind.LEFT_OUT),
        ("aux a\npar a=1", NoteKind.ASSUMPTION),
        ("aux x=2*x", NoteKind.EXPLANATION),
        ("@ dt=-1", NoteKind.ASSUMPTION),
        ("@ meth=gear", NoteKind.ASSUMPTION),
        ("@ total=1e9", NoteKind.LEFT_OUT),
        ("@ bound=5", NoteKind.LEFT_OUT),
    ],
)
def test_a_note_has_its_kind_and_line(line, kind):
    _, [note] = import_ode(f"# A comment\nx'=-1\n{line}\n", "m")
    assert (note.kind, note.place.line) == (kind, 3)


@pytest.mark.parametrize("line", ["wiener w", "y'=q", "x+1=2", "foo a=1"])
def test_an_error_has_its_line(line):
    with pytest.raises(InputError) as raised:
        import_ode(f"x'=-1\n\n{line}\n", "m")
    assert raised.value.place.line == 3
