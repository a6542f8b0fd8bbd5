"""The errors that are the user's to mend, and the limits past which input is refused."""

import difflib
import re
from collections.abc import Iterable

from leslie_gui.core.notes import ANYWHERE, Note, NoteKind, Place, Severity

MAX_VARIABLES = 64
MAX_PARAMETERS = 500
MAX_EXPRESSION_LENGTH = 10_000
MAX_EXPRESSION_DEPTH = 100
MAX_MODEL_BYTES = 10_000_000
MAX_DATA_BYTES = 100_000_000
MAX_STEPS = 10_000_000
MAX_STARTS = 1_000
MAX_ORBIT_VALUES = 70_000_000
MAX_PLANE_SIDE = 4096
MAX_FIGURE_PIXELS = 100_000_000

_LONGEST_COMPARED = 100  # characters of a name, since matching takes quadratic time
_MOST_LISTED = 30  # names in one message


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is.

    Code tells errors apart by their class or `kind`, and finds the culprit by `place`.
    """

    kind = NoteKind.BAD_INPUT
    severity = Severity.ERROR

    def __init__(self, message: str, place: Place = ANYWHERE) -> None:
        # The message may quote a word from a file, which can be megabytes long.
        super().__init__(re.sub(r"(?<!\S)(\S{400})\S+", r"\1…", message))
        self.place = place

    def as_note(self) -> Note:
        """This error as a note beside a result that goes on without the part that failed."""
        return Note(self.kind, str(self), self.place)


class ExpressionError(InputError):
    """A mistake at characters `start` to `end` of an expression."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message, Place(span=(start, end)))
        self.start = start
        self.end = end


class NotApplicable(InputError):
    """An analysis, a scheme or a view does not suit the model."""

    kind = NoteKind.NOT_APPLICABLE


class SchemeError(NotApplicable):
    """A scheme does not apply to a model; `alternative` is one that does."""

    def __init__(self, message: str, alternative: str) -> None:
        super().__init__(message)
        self.alternative = alternative


def in_words(items: Iterable[str]) -> str:
    """The items joined as in "a, b and c"."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name; "" if none is near."""
    by_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower()[:_LONGEST_COMPARED], by_case, n=1)
    return f"Did you mean '{by_case[close[0]]}'?" if close else ""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if guess := did_you_mean(name, names):
        return guess
    if not names:
        return "There are none to choose from."
    more = ", …" if len(names) > _MOST_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_LISTED])}{more}."
