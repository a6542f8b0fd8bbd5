"""What a text in LaTeX tells about its names, and which of its letters belong together."""

import re
from dataclasses import dataclass, field

from leslie_gui.core.notes import Note
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.notation.foreign.latex.tokens import Piece, error_in

FUNCTIONS = {*BUILT_IN, "arcsin", "arccos", "arctan", "sgn"} - {"not", "if", "mod", "pow"}

_SHORTEST_GREEK_HEAD = 4  # letters; beta begins a name in betaSI, but mu does not in muN
_SHORTEST_TELLING_NAME = 3  # letters; a known name so long after the first letter shows a product
_SPELT_WORD = re.compile(r"[A-Z]?[a-z]{4,}")  # too many small letters for a likely product


@dataclass
class Vocabulary:
    """What the whole text tells about its names, and the notes that arise in writing it out."""

    letters: str  # that count the steps
    commands: set[str]  # that the text uses, without their backslashes
    raised: bool = False  # the step is a superscript
    variables: set[str] = field(default_factory=set)
    defined: set[str] | None = None  # None while the left sides are first read, with words whole
    notes: list[Note] = field(default_factory=list)

    def length_of_name(self, run: list[Piece]) -> int:
        """How many of these letters and digits, which touch each other, make the first name.

        In LaTeX each letter is a factor. A name is longer only if the text defines it, if it is a
        function or a Greek letter spelt out, or if it is a letter and a number, as in K1.
        """
        if self.defined is None:
            return len(run)
        heads = ["".join(piece.text for piece in run[: n + 1]) for n in range(len(run))]
        word = heads[-1]
        greek = {name for name in GREEK if len(name) >= _SHORTEST_GREEK_HEAD or name == word}
        known = self.defined | FUNCTIONS | greek | {"if", "Exp"}
        numbered = len(run) > 1 and run[1].kind == "number"
        lengths = (n + 1 for n, head in enumerate(heads) if head in known)
        length = max(lengths, default=2 if numbered else 1)
        if len(heads[length - 1]) == 1 and self._may_be_one_name(word, known):
            raise error_in(
                run,
                f"Is {word} one name, or a product? Write \\mathrm{{{word}}}, "
                "or put spaces between its letters.",
            )
        return length

    def _may_be_one_name(self, word: str, known: set[str]) -> bool:
        """Whether letters read as a word, as birth and rmax do, and unlike rexp, which is r exp."""
        tail = word[1:]
        is_spelt = _SPELT_WORD.fullmatch(word.rstrip("".join(self.variables))) is not None
        telling = [x for x in known - {"max", "min"} if len(x) >= _SHORTEST_TELLING_NAME]
        return (is_spelt or tail in ("max", "min")) and not tail.startswith(tuple(telling))
