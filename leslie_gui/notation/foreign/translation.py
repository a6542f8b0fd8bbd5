"""Reading a text in any notation. What the editor's own reader takes keeps its meaning."""

from dataclasses import dataclass, replace
from functools import cached_property

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.notation.foreign.latex.layout import is_latex
from leslie_gui.notation.foreign.latex.reading import from_latex
from leslie_gui.notation.foreign.paper.products import with_products
from leslie_gui.notation.foreign.paper.reading import from_paper
from leslie_gui.notation.foreign.rewriting import Question, Rewriting
from leslie_gui.notation.foreign.scripts.languages import language_of
from leslie_gui.notation.foreign.scripts.reading import from_script
from leslie_gui.notation.reading import BLANK, Reading, read_statements
from leslie_gui.notation.statements import NotationError, statements

_MAX_LENGTH = 100_000  # characters; a longer text is not translated, for the time that would take
_PLAIN = "plain text"
_LATEX = "LaTeX"


@dataclass(frozen=True)
class Translation:
    reading: Reading  # of `text`
    text: str  # in the editor's notation
    notation: str = ""  # what it was written in, if not that
    notes: tuple[Note, ...] = ()  # on what was left out or assumed; spans are in the original text
    original_doubts: tuple[Note, ...] = ()  # the reading's, with their spans in the original text

    @cached_property
    def split(self) -> str:
        """The text with each name such as rN as a product; empty if there is none."""
        products = self.reading.run_together
        return with_products(self.text, products) if products else ""


def translate(text: str, base: Definition = BLANK) -> Translation:
    """Read a text as it stands, or else as a script, as LaTeX or as a paper's plain text.

    Raises NotationError, which is a Question if the text has two readings.
    """
    try:
        return _as_it_stands(text, base)
    except NotationError as error:
        if len(text) > _MAX_LENGTH:
            raise error.located(text) from None
    rewriting, language = Rewriting(text), language_of(text)
    try:
        if language:
            notation = language.name
            from_script(rewriting, language)
        elif is_latex(text):
            notation = _LATEX
            from_latex(rewriting)
            from_paper(rewriting, from_latex=True)
        else:
            notation = _PLAIN
            from_paper(rewriting)
        reading = read_statements(statements(rewriting.text), base)
    except NotationError as error:
        raise _error_in_original(error, rewriting, notation).located(text) from None
    doubts = tuple(_note_in_original(doubt, rewriting) for doubt in reading.doubts)
    return Translation(reading, rewriting.text, notation, tuple(rewriting.notes), doubts)


def translate_paste(text: str, start: int, end: int, base: Definition) -> Translation:
    """Translate a text in which the characters from `start` to `end` were just pasted.

    A script that is pasted among other lines is translated by itself, so that they stay.
    """
    try:
        return _as_it_stands(text, base)
    except NotationError:
        rest = text[:start] + text[end:]
        if not (rest.strip() and language_of(text[start:end])) or language_of(rest):
            return translate(text, base)
    try:
        piece = translate(text[start:end])
    except NotationError:
        return translate(text, base)
    before, after = text[:start].rstrip(" "), text[end:].lstrip("\n")
    if before and not before.endswith("\n"):
        before += "\n"
    try:
        whole = translate(before + piece.text + after, base)
    except NotationError as error:
        message = f"This {piece.notation} code does not fit the other lines. {error.reason}"
        raise NotationError(message, start, end) from None
    # Their spans are in other texts than the one that was given.
    notes = tuple(Note(note.kind, note.text) for note in piece.notes + whole.notes)
    return replace(whole, notation=piece.notation or whole.notation, notes=notes)


def _as_it_stands(text: str, base: Definition) -> Translation:
    return Translation(read_statements(statements(text), base), text)


def _error_in_original(error: NotationError, rewriting: Rewriting, notation: str) -> NotationError:
    """An error in the rewritten text, moved to the original and told in which notation it is."""
    message, span = error.reason, rewriting.origin(error.start, error.end)
    if notation == _LATEX:
        message = f"In this {notation}: {message}"
    elif notation != _PLAIN:
        message = f"In this {notation} code: {message}"
    if isinstance(error, Question):
        return Question(message, *span, error.choices)
    return NotationError(message, *span)


def _note_in_original(note: Note, rewriting: Rewriting) -> Note:
    if note.place.span is None:
        return note
    return replace(note, place=replace(note.place, span=rewriting.origin(*note.place.span)))


def all_notes(translation: Translation) -> tuple[Note, ...]:
    """How the text was read, and all that was left out, assumed or doubtful in it.

    Every span is in the text that was given to `translate`.
    """
    if not translation.notation:
        return translation.reading.doubts
    notes = [explanatory(f"Read as {translation.notation}:\n{translation.text.strip()}")]
    if unvalued := ", ".join(translation.reading.new_parameters):
        text = f"No value was found for these, so they are 1: {unvalued}."
        notes.append(Note(NoteKind.ASSUMPTION, text))
    return (*notes, *translation.notes, *translation.original_doubts)
