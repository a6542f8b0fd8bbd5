"""Text that has been edited in stages, and can tell where each place in it came from."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.notation.statements import NotationError, Span


class Edit(NamedTuple):
    """Put `text` in place of the characters from `start` to `end`."""

    start: int
    end: int
    text: str


def instead(span: Span, text: str) -> Edit:
    return Edit(span.start, span.end, text)


def instead_of_match(span: Span, match: re.Match[str], text: str) -> Edit:
    """Put `text` in place of a match that was found in `span.text`."""
    return Edit(span.start + match.start(), span.start + match.end(), text)


def around(span: Span, before: str, after: str) -> list[Edit]:
    return [Edit(span.start, span.start, before), Edit(span.end, span.end, after)]


def edited(text: str, edits: Iterable[Edit]) -> str:
    """The text with all the edits made. Insertions at one place keep their order."""
    pieces, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [text[done:start], new]
        done = max(done, end)
    return "".join(pieces) + text[done:]


class Question(NotationError):
    """Text with two readings. `choices` has the whole text for each, under a short caption."""

    def __init__(self, message: str, start: int, end: int, choices: dict[str, str]) -> None:
        super().__init__(message, start, end)
        self.choices = choices


class Rewriting:
    """A text on its way to the editor's notation, with notes on how it was read."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.notes: list[Note] = []  # whose spans are in the original text
        self._stages: list[list[Edit]] = []

    def apply(self, edits: Iterable[Edit]) -> None:
        """Make one stage of edits, all of whose positions are in the present text."""
        changes = [edit for edit in edits if self.text[edit.start : edit.end] != edit.text]
        self._stages.append(sorted(changes, key=lambda edit: edit[:2]))
        self.text = edited(self.text, changes)

    def note(
        self, sentence: str, kind: NoteKind = NoteKind.ASSUMPTION, about: Span | None = None
    ) -> None:
        """Add a note on the whole text, or `about` a piece of the present text."""
        span = self.origin(about.start, about.end) if about else None
        self.add_note(Note(kind, sentence, Place(span=span)))

    def add_note(self, note: Note) -> None:
        """Add a note whose span, if it has one, is in the original text. Repeats are dropped."""
        if note not in self.notes:
            self.notes.append(note)

    def ask(self, place: Span, message: str, *readings: str) -> Question:
        """The question to raise, which offers each of the `readings` in place of `place`."""
        choices = {new: edited(self.text, [instead(place, new)]) for new in readings}
        return Question(message, place.start, place.end, choices)

    def origin(self, start: int, end: int) -> tuple[int, int]:
        """The characters of the original text that became these of the present one."""
        for edits in reversed(self._stages):
            start, end = _before(edits, start, is_end=False), _before(edits, end, is_end=True)
        return start, max(start, end)


def _before(edits: list[Edit], position: int, *, is_end: bool) -> int:
    """Where the start or the end of a span was before these edits.

    Within text that an edit wrote, that is the start or the end of what the edit replaced.
    """
    for start, end, text in edits:
        character = position - 1 if is_end else position  # the span's last, or its first
        if character < start:
            break
        if character < start + len(text):
            return end if is_end else start
        position += end - start - len(text)
    return position
