"""Notes and errors about counts and fits whose advice names a command-line flag.

The commands print the flag in brackets, and the window, which has a control for it, leaves it
out. A message keeps its parts, so that neither wording has to be cut out of the other.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import ANYWHERE, Note, NoteKind, Place


@dataclass(frozen=True)
class FlagHint:
    """An aside for the command line, such as "--by" or "--sheet picks another"."""

    text: str

    def __str__(self) -> str:
        return f" ({self.text})"


Wording: TypeAlias = tuple[str | FlagHint, ...]


@dataclass(frozen=True)
class Advice(Note):
    """A note whose `text` is its `wording` with the hints."""

    wording: Wording = field(kw_only=True, compare=False)


def advice(kind: NoteKind, *wording: str | FlagHint, place: Place = ANYWHERE) -> Advice:
    return Advice(kind, "".join(map(str, wording)), place, wording=wording)


class AdviceError(InputError):
    """An error whose message is its `wording` with the hints."""

    def __init__(self, *wording: str | FlagHint, place: Place = ANYWHERE) -> None:
        super().__init__("".join(map(str, wording)), place)
        self.wording = wording

    def as_note(self) -> Note:
        return Advice(self.kind, str(self), self.place, wording=self.wording)


def wording_of(note: Note) -> Wording:
    """The parts of any note, for quoting it within a longer one."""
    return note.wording if isinstance(note, Advice) else (note.text,)


def window_text(note: Note) -> str:
    """The note without its hints for the command line."""
    return "".join(part for part in wording_of(note) if isinstance(part, str))
