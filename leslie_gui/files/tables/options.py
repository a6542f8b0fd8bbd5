"""What a file leaves open, and the user's answers."""

from dataclasses import dataclass

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Place

# A row's line in its file, and its trimmed cells without the empty ones at the end.
Row = tuple[int, list[str]]

MAX_COLUMNS = 1_000
MAX_CELLS = 50_000_000
_LONGEST_QUOTED = 40  # characters of a cell in a message


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices on how to read a table. None leaves a choice to what the file shows."""

    decimal: str | None = None  # "point" or "comma"
    dates: str | None = None  # "day-first" or "month-first"
    sheet: str | None = None
    header_line: int | None = None  # from 1
    missing: tuple[str, ...] = ()  # further marks for a gap


class AmbiguityError(InputError):
    """Two readings fit. `choices` gives each value of the `ReadOptions` field and its meaning."""

    def __init__(self, question: str, option: str, choices: dict[str, str], place: Place) -> None:
        flags = " or ".join(f"--{option} {value} ({text})" for value, text in choices.items())
        super().__init__(f"{question} Settle it with {flags}.", place)
        self.question = question
        self.option = option
        self.choices = choices


def folded(text: str) -> str:
    """The text as names are compared: without regard to letter case or runs of spaces."""
    return " ".join(text.split()).casefold()


def quoted(cell: str) -> str:
    """A cell, short enough for a message."""
    return f"'{cell}'" if len(cell) <= _LONGEST_QUOTED else f"'{cell[: _LONGEST_QUOTED - 1]}…'"
