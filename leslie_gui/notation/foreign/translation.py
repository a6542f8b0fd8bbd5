"""Reading a text in any notation. What the editor's own reader takes keeps its meaning."""

from dataclasses import dataclass, replace
from functools import cached_property

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.notation.foreign.latex.layout import is_latex
from leslie_gui.notation.foreign.latex.reading import from_latex
from leslie_gui.notation.foreign.paper.products import with_products
from leslie_gui.notation.foreign.paper.reading import from_paper
from leslie_gui.notation.foreign.rewriting import Question, Rewriting
from leslie_gui.notation.foreign.scripts.languages import language_of
from leslie_gui.notation.foreign.scripts.reading import from_script
from leslie_gui.notation.reading import BLANK, Reading, read_statements
from leslie_gui.notation.statements import NotationError, statements

MAX_LENGTH = 100_000
PLAIN = "plain text"


@dataclass(frozen=True)
class Translation:
    reading: Reading  # of `text`
    text: str  # in the editor's notation
    notation: str = ""  # what it was written in, if not that
    notes: tuple[str, ...] = ()
    places: tuple[tuple[int, int], ...] = ()  # of the doubts, in the text before it was translated

    @cached_property
    def split(self) -> str:
        """The text with each name such as rN as a product; empty if there is none."""
        products = self.reading.run_together
        return with_products(self.text, products) if products else ""


def translate(text: str, base: Definition = BLANK) -> Translation:
    """Raises NotationError, which is a Question if the text has two readings."""
    try:
        return Translation(read_statements(statements(text), base), text)
    except NotationError as error:
        refusal = error
    if len(text) > MAX_LENGTH:
        raise refusal.located(text)
    rewriting, language = Rewriting(text), language_of(text)
    notation = language.name if language else "LaTeX" if is_latex(text) else PLAIN
    try:
        if language:
            from_script(rewriting, language)
        else:
            if notation != PLAIN:
                from_latex(rewriting)
            from_paper(rewriting, from_latex=notation != PLAIN)
        reading = read_statements(statements(rewriting.text), base)
    except NotationError as error:
        raise _explained(error, rewriting, notation).located(text) from None
    places = tuple(rewriting.origin(doubt.start, doubt.end) for doubt in reading.doubts)
    return Translation(reading, rewriting.text, notation, tuple(rewriting.notes), places)


def translate_paste(text: str, start: int, end: int, base: Definition) -> Translation:
    """A script that is pasted among other lines is translated by itself, so that they stay."""
    try:
        return Translation(read_statements(statements(text), base), text)
    except NotationError:
        rest = text[:start] + text[end:]
        if not (rest.strip() and language_of(text[start:end])) or language_of(rest):
            return translate(text, base)
    try:
        piece = translate(text[start:end])
    except NotationError:
        return translate(text, base)
    before, after = text[:start].rstrip(" "), text[end:].lstrip("\n")
    try:
        whole = translate(before + "\n" * (before[-1:] not in "\n") + piece.text + after, base)
    except NotationError as error:
        reason = str(error).partition(": ")[2]
        message = f"This {piece.notation} code does not fit the other lines. {reason}"
        raise NotationError(message, start, end) from None
    return replace(
        whole, notation=piece.notation or whole.notation, notes=piece.notes + whole.notes
    )


def _explained(error: NotationError, rewriting: Rewriting, notation: str) -> NotationError:
    message, place = str(error), rewriting.origin(error.start, error.end)
    if notation != PLAIN:
        message = f"In this {notation}{' code' * (notation != 'LaTeX')}: {message}"
    if isinstance(error, Question):
        return Question(message, *place, error.choices)
    return NotationError(message, *place)


def all_notes(found: Translation) -> tuple[Note, ...]:
    """How the text was read, and all that was skipped, assumed or doubtful in it."""
    notes = [f"Read as {found.notation}:\n{found.text.strip()}"] * bool(found.notation)
    if found.notation and (unvalued := found.reading.new_parameters):
        notes.append(f"No value was found for these, so they are 1: {', '.join(unvalued)}.")
    notes += [*found.notes, *(doubt.message for doubt in found.reading.doubts)]
    return tuple(map(explanatory, notes))
