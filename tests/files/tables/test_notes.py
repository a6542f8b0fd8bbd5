import pytest

from leslie_gui.core.advice import window_text
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import NoteKind, Place, Severity
from leslie_gui.core.task import Task
from leslie_gui.files.tables.matching import Matching, observe
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import read_table


def notes_on(text, column="N"):
    return observe(read_table(text, ReadOptions(), Task()), Matching("t", (("N", column),)))[1]


@pytest.mark.parametrize(
    ("text", "kind", "place"),
    [
        ("Survey\nt,N\n1,5\n2,6\n", NoteKind.LEFT_OUT, Place(line=1)),
        ("t,N\n1,5\n,6\n3,7\n", NoteKind.LEFT_OUT, Place(line=3, name="t")),
        ("t,N\n1,5\n2,6\n3,<5\n4,8\n", NoteKind.LEFT_OUT, Place(line=4, name="N")),
        ("t\tN\n1\t1.234\n2\t2.345\n", NoteKind.ASSUMPTION, Place(line=2, name="N")),
        ("t,N,Jar\n1,5,a\n1,6,b\n2,7,a\n2,8,b\n", NoteKind.ASSUMPTION, Place(name="Jar")),
        ("t,N\n1,5\n2,-999\n", NoteKind.POSSIBLE_SLIP, Place(name="N")),
    ],
)
def test_a_note_has_its_kind_and_place(text, kind, place):
    note = notes_on(text)[0]
    assert (note.kind, note.place, note.severity) == (kind, place, Severity.NOTE)


def test_a_question_points_to_its_cell():
    with pytest.raises(InputError) as refusal:
        notes_on("t;N\n1;5\n2;1,234\n")
    assert refusal.value.place == Place(line=3, name="N")


def test_the_window_drops_a_flag_but_not_a_name_that_looks_like_one():
    [note] = notes_on("t,N (--x)\n1,5\n2,-9\n", "N (--x)")
    said = "'N (--x)' has negative values, down to -9. If that marks a gap, give it as the mark"
    assert note.text == f"{said} for gaps (--missing)."
    assert window_text(note) == f"{said} for gaps."
