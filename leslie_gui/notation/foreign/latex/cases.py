"""A formula given by cases, as nested if(…)."""

from collections.abc import Callable

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.notation.foreign.latex.tokens import INEQUALITIES, Piece, note_on

# The words that lead to a condition or stand for one, and what each is read as.
_WORDS = {"if": "if", "for": "if", "when": "if", "otherwise": "otherwise", "else": "else"}

Write = Callable[[list[Piece]], str]  # gives a formula as plain text


def choice(cases: Piece, write: Write, notes: list[Note]) -> str:
    """The text for an environment each of whose rows has a value and a condition.

    The last condition is not tested. Unless it reads "otherwise", that is added to `notes`.
    """
    rows = [_cells(row) for row in _split(cases.inside, "row")]
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        raise cases.error("Each row of these cases needs a value, then & and a condition.")
    *tested, (last_value, last_condition) = rows
    if last_condition[0].text not in ("otherwise", "else"):
        sentence = "The last of the cases is taken wherever no other holds."
        notes.append(note_on(last_condition, NoteKind.ASSUMPTION, sentence))
    text = write(last_value)
    for value, condition in reversed(tested):
        text = f"if({_condition(condition, write)}, {write(value)}, {text})"
    return text


def _split(row: list[Piece], *marks: str) -> list[list[Piece]]:
    """The parts between the pieces whose kind or text is one of `marks`. None is empty."""
    parts: list[list[Piece]] = [[]]
    for piece in row:
        if piece.kind in marks or piece.text in marks:
            parts.append([])
        else:
            parts[-1].append(piece)
    return [part for part in parts if part]


def _cells(row: list[Piece]) -> list[list[Piece]]:
    """A row's value and condition, each without the punctuation at its end."""
    cells = _split(_with_words_whole(row), "&", "if", "quad", "qquad")
    trimmed = (cell[:-1] if cell[-1].is_sign(",", ".", ";") else cell for cell in cells)
    return [cell for cell in trimmed if cell]


def _with_words_whole(row: list[Piece]) -> list[Piece]:
    """The row with each of `_WORDS` as one piece, also where it was typed as plain letters."""
    pieces: list[Piece] = []
    for piece in row:
        pieces.append(piece)
        for word, meaning in _WORDS.items():
            if count := _pieces_of_last_word(pieces, word):
                pieces[-count:] = [Piece("words", meaning, piece.start, piece.end)]
                break
    return pieces


def _pieces_of_last_word(pieces: list[Piece], word: str) -> int:
    """How many pieces at the end spell this word; 0 if they do not."""
    letters, last = pieces[-len(word) :], pieces[-1]
    if "".join(x.text for x in letters) == word and last.end - letters[0].start == len(word):
        return len(letters)
    return 1 if last.kind == "words" and last.text.strip(",.: ") == word else 0


def _condition(row: list[Piece], write: Write) -> str:
    """Comparisons joined by "and" and "or", with & and | for those."""
    alternatives = []
    for alternative in _split(row, "or", "lor", "vee"):
        parts = _split(alternative, "and", "land", "wedge", ",")
        alternatives.append(" & ".join(_comparison(part, write) for part in parts))
    return " | ".join(alternatives)


def _comparison(row: list[Piece], write: Write) -> str:
    """One comparison, or a chain: 0 < t < 5 is 0 < t & t < 5."""
    signs = [piece.text for piece in row if piece.is_sign("=", *INEQUALITIES)]
    terms = [write(part) for part in _split(row, "=", *INEQUALITIES)]
    if not signs or len(terms) != len(signs) + 1:
        raise row[0].error("A condition needs a comparison, such as t < 5.")
    signs = ["==" if sign == "=" else sign for sign in signs]
    return " & ".join(map(" ".join, zip(terms, signs, terms[1:], strict=False)))
