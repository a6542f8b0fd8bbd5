"""Errors and notes carry their kind and their place as data."""

import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.notes import NoteKind
from leslie_gui.files.sources import open_file
from leslie_gui.notation.foreign.translation import all_notes, translate
from leslie_gui.notation.reading import read_notation
from leslie_gui.notation.statements import NotationError


@pytest.mark.parametrize(
    ("text", "line", "marked"),
    [
        ("x' = r\nr = 1 in [2, 1]\ny' = 1", 2, "r"),
        ("x' = 1\ny' = 1\npi = 3", 3, "pi"),
        ("x' = g\ng = 2*g\ny' = 1", 2, "g"),
        ("x(n+1) = g\ng = x(n+1)\ny(n+1) = 1", 2, "g"),
        ("x' = exp(x)\nexp = 2*x\ny' = 1", 2, "exp"),
    ],
)
def test_an_error_of_the_whole_model_marks_the_name_to_blame(text, line, marked):
    with pytest.raises(NotationError) as caught:
        read_notation(text)
    error = caught.value
    assert (error.place.line, text[slice(*error.place.span)]) == (line, marked)
    assert str(error) == f"Line {line}, column 1: {error.reason}"


def test_a_name_with_no_value_is_the_place_of_its_error():
    with pytest.raises(InputError) as caught:
        compile_model(Definition(equations={"N": "rr*N"}, parameters={"r": 1.0}))
    assert caught.value.place.name == "rr"


@pytest.mark.parametrize(
    ("text", "kind", "marked"),
    [
        ("N' = r*N - aN", NoteKind.POSSIBLE_SLIP, "aN"),
        ("N' = 2 N - aN", NoteKind.POSSIBLE_SLIP, "aN"),
        ("dN/dt = (1)\n  - rN(1 - N)\nr = 2", NoteKind.ASSUMPTION, "rN"),
        ("r = 2\ndN/ds = r N", NoteKind.EXPLANATION, "dN/ds"),
        (r"\dot N = r N \\ r = 2 \text{ days}", NoteKind.LEFT_OUT, r"\text{ days}"),
    ],
)
def test_a_note_points_into_the_text_as_it_was_given(text, kind, marked):
    note = all_notes(translate(text))[-1]
    assert (note.kind, text[slice(*note.place.span)]) == (kind, marked)


@pytest.mark.parametrize(
    ("name", "content"),
    [("m.toml", b"\x00\x01"), ("m.toml", b"= 1"), ("m.png", b"\x89PNG"), ("m.toml", None)],
)
def test_an_error_in_opening_names_the_file_once(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError) as caught:
        open_file(tmp_path / name)
    assert caught.value.place.file.endswith(name)
    assert str(caught.value).count(name) == 1


def test_a_file_is_named_even_if_its_name_is_a_word_of_the_message(tmp_path):
    (tmp_path / "valid").write_text("= 1")
    with pytest.raises(InputError, match=r"^valid: This is not valid TOML"):
        open_file(tmp_path / "valid")
