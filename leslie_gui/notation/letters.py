"""Greek letters with two forms, such as ϕ and φ. A name is the same in either form."""

import re
import unicodedata
from collections.abc import Iterable

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.notation.statements import Span

# Mathematica's name of a Greek letter that has two forms, or any character beyond ASCII.
_LETTER = re.compile(r"\\\[(?:Curly)?(Phi|Epsilon|Theta|Rho|Kappa)\]|[^\x00-\x7f]")


def merged_letters(spans: Iterable[Span]) -> list[Note]:
    """A note for each Greek letter that the `spans` write in two forms, at the second."""
    first_forms: dict[str, str] = {}
    notes: dict[str, Note] = {}
    for span in spans:
        for match in _LETTER.finditer(span.text):
            letter = match[1] or unicodedata.normalize("NFKC", match[0])
            first = first_forms.setdefault(letter, match[0])
            if first != match[0] and (match[1] or _is_greek(letter)):
                text = f"{first} and {match[0]} are read as one letter. If they differ, rename one."
                note = span.part(*match.span()).note(NoteKind.POSSIBLE_SLIP, text)
                notes.setdefault(letter, note)
    return list(notes.values())


def _is_greek(letter: str) -> bool:
    return unicodedata.name(letter[0], "").startswith("GREEK")
