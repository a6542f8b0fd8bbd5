"""The errors that are the user's to mend, and the limits past which input is refused."""

import difflib
import re
from collections.abc import Iterable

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


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""

    def __init__(self, message: str) -> None:
        # The message may quote a word from a file, which can be megabytes long.
        super().__init__(re.sub(r"(?<!\S)(\S{400})\S+", r"\1…", message))


class ExpressionError(InputError):
    """A mistake at characters `start` to `end` of an expression."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message)
        self.start = start
        self.end = end


class SchemeError(InputError):
    """A scheme does not apply to a model; `alternative` is one that does."""

    def __init__(self, message: str, alternative: str) -> None:
        super().__init__(message)
        self.alternative = alternative


def in_words(items: Iterable[str]) -> str:
    """The items joined as in "a, b and c"."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them."""
    names = list(known)
    by_case = {candidate.lower(): candidate for candidate in names}
    for close in difflib.get_close_matches(name.lower()[:100], by_case, n=1):
        return f"Did you mean '{by_case[close]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', …' if len(names) > 30 else ''}."
