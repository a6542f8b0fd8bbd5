"""Notes: what a user should know beside a result, as a kind, a severity, a place and a sentence.

Code decides by the kind, the severity and the place. Only people read the sentence.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto


class Severity(StrEnum):
    """The values are the words that the commands print before a message."""

    NOTE = "note"  # the result stands
    WARNING = "warning"  # the result went wrong, is incomplete or is in doubt
    ERROR = "error"  # there is no result


class NoteKind(Enum):
    """What a note or an error is about."""

    EXPLANATION = auto()  # how to read a result, or what was done
    NOT_APPLICABLE = auto()  # a scheme, a view or an analysis does not suit the model
    LEFT_OUT = auto()  # rows or lines were skipped, or a picture does not show everything
    ASSUMPTION = auto()  # the input did not say, so Leslie chose
    POPULATIONS_ASSUMED = auto()  # an imported model's variables were taken to be non-negative
    POSSIBLE_SLIP = auto()  # input was read as written, which is seldom what is meant

    NEGATIVE = auto()  # a population is below 0
    ORBIT_ENDS = auto()  # by overflow, a blow-up, or a step that is undefined or has no solution
    EXTINCTION = auto()  # a population falls to exactly 0 in one step
    ROUNDING = auto()  # the result may come from rounding, or from the solver's own error
    UNSETTLED = auto()  # an orbit may still be in its transient
    PARTIAL = auto()  # something that was asked for is known to be missing
    DOUBTFUL_DATA = auto()  # counts may not mean what they were taken to mean
    DOUBTFUL_FIT = auto()  # estimates or their errors cannot be trusted
    BAD_INPUT = auto()  # the user has to mend something


_HARMLESS = frozenset(
    {
        NoteKind.EXPLANATION,
        NoteKind.NOT_APPLICABLE,
        NoteKind.LEFT_OUT,
        NoteKind.ASSUMPTION,
        NoteKind.POPULATIONS_ASSUMED,
        NoteKind.POSSIBLE_SLIP,
    }
)


@dataclass(frozen=True, kw_only=True)
class Place:
    """What a note or an error points to. With no field set, it is about the whole result."""

    file: str = ""  # the name of a file, if the sentence has it already
    line: int | None = None  # of a file, from 1
    span: tuple[int, int] | None = None  # the characters of a typed text, as a slice
    name: str = ""  # a variable, a parameter or a column
    scheme: str = ""  # its id
    start: int | None = None  # an index into the session's starts
    step: int | None = None  # of an orbit


ANYWHERE = Place()


@dataclass(frozen=True)
class Note:
    """Notes that say the same are equal wherever they arose, so that each is shown once."""

    kind: NoteKind
    text: str
    place: Place = field(default=ANYWHERE, compare=False)

    @property
    def severity(self) -> Severity:
        """A kind that is not listed as harmless is a warning."""
        return Severity.NOTE if self.kind in _HARMLESS else Severity.WARNING


def explanatory(text: str) -> Note:
    """A note that says how to read a result, and casts no doubt on it."""
    return Note(NoteKind.EXPLANATION, text)


def texts(notes: Iterable[Note]) -> list[str]:
    return [note.text for note in notes]
