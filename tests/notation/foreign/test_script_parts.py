"""The parts of the script reader, each by itself, and the kinds and places of its notes."""

import pytest

from leslie_gui.core.notes import NoteKind
from leslie_gui.notation.foreign.rewriting import Rewriting
from leslie_gui.notation.foreign.scripts.interpreter import new_interpreter
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, MATLAB, PYTHON, R
from leslie_gui.notation.foreign.scripts.reading import from_script
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind
from leslie_gui.notation.foreign.scripts.syntax.queries import assigned_names
from leslie_gui.notation.foreign.scripts.syntax.statements import parse
from leslie_gui.notation.foreign.scripts.systems.naming import variable_of_rate
from leslie_gui.notation.statements import NotationError


def read(text, language):
    rewriting = Rewriting(text)
    from_script(rewriting, language)
    return rewriting


def follow(text, language):
    interpreter = new_interpreter(language)
    interpreter.evaluator.value(parse(text, language), interpreter.top)
    return interpreter


def shape(node):
    return node.kind, node.text, [shape(part) for part in node.parts]


def test_the_languages_give_one_tree_for_an_if():
    python = parse("if x > 0: y = 1", PYTHON)
    assert shape(python) == shape(parse("if x > 0, y = 1; end", MATLAB))
    assert shape(python) == shape(parse("if (x > 0) { y = 1 }", R))
    assert [part.kind for part in python.parts[0].parts] == ["comparison", "block", "block"]


def test_a_statement_that_cannot_be_parsed_keeps_its_target_and_its_place():
    unread = parse("r <- 2; K <- 3 4", R).parts[1]
    assert (unread.kind, unread.start, unread.end) == (Kind.UNREAD, 15, 16)
    assert [part.text for part in unread.parts] == ["K"]


def test_assigned_names_include_parts_and_appends():
    script = parse("a, b = 1, 2; x[i] = a; ys.append(c)", PYTHON)
    assert set(assigned_names(script)) == {"a", "b", "x", "ys"}


def test_every_kind_of_node_has_a_rule_or_is_known_to_have_none():
    without = set(Kind) - set(new_interpreter(R).evaluator.rules)
    assert without == {"matrix", "slice", "all", "pattern", "equation", "callee"}


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        (R, "x <- 2^3^2", 512),
        (MATLAB, "x = 2^3^2", 64),
        (R, "x <- sum(c(1, 2) * c(3, 4))", 11),
        (MATLAB, "v = [5 -2]; x = v(2)", -2),
        (PYTHON, "v = [4, 5, 6]\nx = v[-1] - v[0]", 2),
        (JULIA, "a = 4\nx = 1/2a", 0.125),
        (R, "f <- function(a, h = 2) a / h; x <- f(h = 4, 10)", 2.5),
        (PYTHON, "def f(a):\n  if a > 1: return 7\n  return 8\nx = 10*f(2) + f(0)", 78),
        (R, "x <- 1; if (x > 2) x <- 5 else x <- x + 2", 3),
    ],
)
def test_a_script_is_followed_by_its_languages_rules(language, text, expected):
    interpreter = follow(text, language)
    assert interpreter.quantities.number(interpreter.top.names["x"]) == expected


def test_what_cannot_be_read_is_kept_as_an_error_until_it_is_used():
    assert isinstance(follow("x <- foo(1); y <- 2", R).top.names["x"], NotationError)
    assert read("x <- foo(1); dN <- -N", R).text == "dN/dt = -N\n"
    with pytest.raises(NotationError) as caught:
        read("x <- foo(1); dN <- -x*N", R)
    assert (caught.value.start, caught.value.end) == (5, 8)


@pytest.mark.parametrize(
    ("name", "variable"), [("dN", "N"), ("dN_dt", "N"), ("Ndot", "N"), ("dt", ""), ("r", "")]
)
def test_the_variable_of_a_rate(name, variable):
    assert variable_of_rate(name) == variable


GROWTH = "f <- function(t, N, p) list(N*t)\n"


@pytest.mark.parametrize(
    ("language", "text", "kind", "culprit"),
    [
        (R, GROWTH + "ode(1, 0:9, f, events = e)", NoteKind.LEFT_OUT, "events = e"),
        (R, GROWTH + "ode(1, 0:9, f); ode(2, 0:9, f)", NoteKind.ASSUMPTION, None),
        (R, GROWTH + "ode(1, 5:9, f)", NoteKind.ASSUMPTION, None),
        (R, GROWTH + "ode(c(N = foo(1)), 0:9, f)", NoteKind.PARTIAL, None),
        (R, GROWTH + "ode(1 2)", NoteKind.PARTIAL, "ode"),
        (MATHEMATICA, "r = 1; r = 2; x'[t] == r x[t]", NoteKind.ASSUMPTION, "2"),
    ],
)
def test_a_note_has_its_kind_and_points_into_the_script(language, text, kind, culprit):
    [note] = read(text, language).notes
    assert note.kind is kind
    assert (note.place.span and text[slice(*note.place.span)]) == culprit


def test_a_value_with_pi_is_a_number():
    assert read("dN <- -N; N0 <- 2*pi", R).text == "dN/dt = -N\n\nN(0) = 2*pi\n"
