"""Reading a text in any notation. What the editor's own reader takes keeps its meaning."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.notes import Note, NoteKind, Severity, explanatory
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
_LONGEST_LIST = 10  # starts that a note spells out


@dataclass(frozen=True)
class Translation:
    reading: Reading  # of `text`
    text: str  # in the editor's notation
    notation: str = ""  # what it was written in, if not that
    # On what was left out or assumed, the gravest first. Their spans are in the original text.
    notes: tuple[Note, ...] = ()
    original_doubts: tuple[Note, ...] = ()  # the reading's, with their spans in the original text

    @cached_property
    def split(self) -> str:
        """The text with each name such as rN as a product; empty if there is none."""
        products = self.reading.run_together
        try:
            return with_products(self.text, products) if products else ""
        except NotationError:  # a formula is too long for the reader of products
            return ""


def translate(text: str, base: Definition = BLANK) -> Translation:
    """Read a text as it stands, or else as a script, as LaTeX or as a paper's plain text.

    Raises NotationError, which is a Question if the text has two readings.
    """
    with _refusing_the_unforeseen(text):
        return _with_notes_completed(_translate(text, base))


def translate_paste(text: str, start: int, end: int, base: Definition) -> Translation:
    """Translate a text in which the characters from `start` to `end` were just pasted.

    A script that is pasted among other lines is translated by itself, so that they stay.
    """
    with _refusing_the_unforeseen(text):
        return _with_notes_completed(_translate_paste(text, start, end, base))


@contextmanager
def _refusing_the_unforeseen(text: str) -> Iterator[None]:
    """Turn any other exception into a refusal of the whole text, which has it as its cause."""
    try:
        yield
    except NotationError:
        raise
    except Exception as error:
        message = (
            f"Leslie's reader failed on this text ({type(error).__name__}). "
            "Paste only the equations, or type them, as in dN/dt = r*N."
        )
        raise NotationError(message, 0, len(text)) from error


def _translate(text: str, base: Definition) -> Translation:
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


def _translate_paste(text: str, start: int, end: int, base: Definition) -> Translation:
    try:
        return _as_it_stands(text, base)
    except NotationError:
        rest = text[:start] + text[end:]
        if not (rest.strip() and language_of(text[start:end])) or language_of(rest):
            return _translate(text, base)
    try:
        piece = _translate(text[start:end], BLANK)
    except NotationError:
        return _translate(text, base)
    before, after = text[:start].rstrip(" "), text[end:].lstrip("\n")
    if before and not before.endswith("\n"):
        before += "\n"
    try:
        whole = _translate(before + piece.text + after, base)
    except NotationError as error:
        message = f"This {piece.notation} code does not fit the other lines. {error.reason}"
        raise NotationError(message, start, end) from None
    # Their spans are in other texts than the one that was given.
    notes = tuple(Note(note.kind, note.text) for note in piece.notes + whole.notes)
    return replace(whole, notation=piece.notation or whole.notation, notes=notes)


def _with_notes_completed(translation: Translation) -> Translation:
    """With a note on the starts that another notation did not give, and the gravest note first."""
    notes, starts = list(translation.notes), translation.reading.assumed_starts
    if translation.notation and starts:
        listed = ", ".join(starts[:_LONGEST_LIST]) + (", …" if starts[_LONGEST_LIST:] else "")
        text = f"No start was found, so the default is {listed}."
        notes.insert(0, Note(NoteKind.ASSUMPTION, text))
    return replace(translation, notes=tuple(sorted(notes, key=_rank)))


def _rank(note: Note) -> int:
    """0 for a warning, 1 for a doubt or an omission, 2 for an assumption, 3 for an explanation."""
    if note.severity is not Severity.NOTE:
        return 0
    return {NoteKind.ASSUMPTION: 2, NoteKind.EXPLANATION: 3}.get(note.kind, 1)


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

    Those on the whole text come first. Every span is in the text that was given to `translate`.
    """
    if not translation.notation:
        return translation.reading.doubts
    notes = [explanatory(f"Read as {translation.notation}:\n{translation.text.strip()}")]
    if unvalued := ", ".join(translation.reading.new_parameters):
        text = f"No value was found for these, so they are 1: {unvalued}."
        notes.append(Note(NoteKind.ASSUMPTION, text))
    notes += sorted(translation.notes, key=lambda note: note.place.span is not None)
    return (*notes, *translation.original_doubts)
