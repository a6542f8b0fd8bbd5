"""Text that has been edited in stages, and can tell where each place in it came from."""

from collections.abc import Iterable
from typing import NamedTuple

from leslie_gui.notation.statements import NotationError, Span


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def instead(span: Span, text: str) -> Edit:
    return Edit(span.start, span.end, text)


def edited(text: str, edits: Iterable[Edit]) -> str:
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
    def __init__(self, text: str) -> None:
        self.text = text
        self.notes: list[str] = []
        self._stages: list[list[Edit]] = []

    def apply(self, edits: Iterable[Edit]) -> None:
        changes = [edit for edit in edits if self.text[edit.start : edit.end] != edit.text]
        self._stages.append(sorted(changes, key=lambda edit: edit[:2]))
        self.text = edited(self.text, changes)

    def note(self, sentence: str) -> None:
        self.notes += [sentence] * (sentence not in self.notes)

    def ask(self, place: Span, message: str, *readings: str) -> Question:
        """Each of the `readings` is offered in place of `place`."""
        choices = {new: edited(self.text, [instead(place, new)]) for new in readings}
        return Question(message, place.start, place.end, choices)

    def origin(self, start: int, end: int) -> tuple[int, int]:
        """The characters of the first text that became these."""
        for edits in reversed(self._stages):
            start, end = _before(edits, start, False), _before(edits, end, True)
        return start, max(start, end)


def _before(edits: list[Edit], place: int, is_end: bool) -> int:
    for start, end, text in edits:
        if place < start + is_end:
            break
        if place < start + len(text) + is_end:
            return end if is_end else start
        place += end - start - len(text)
    return place
