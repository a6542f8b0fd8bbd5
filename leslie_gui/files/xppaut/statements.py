"""The lines of an `.ode` file, each as a statement of some kind."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.indices import XPPAUT_NEXT_INDEX, XPPAUT_STEP_ZERO

T = TypeVar("T")


class Kind(Enum):
    """What a statement does."""

    ODE = auto()  # x'=… or dx/dt=…
    MAP = auto()  # x(t+1)=…
    INIT = auto()  # init x=1 or x(0)=1
    PARAMETER = auto()  # par a=1
    NUMBER = auto()  # number a=1, a constant
    FUNCTION = auto()  # f(x,y)=…
    DERIVED = auto()  # !a=…, a formula of the parameters
    TEMPORARY = auto()  # a=…, which XPPAUT computes anew at each step
    AUX = auto()  # aux a=…, a further column of output
    BARE_AUX = auto()  # aux a, without a formula
    OPTION = auto()  # @ dt=0.1
    SKIPPED = auto()  # has no meaning here; the statement's name says what it was
    DONE = auto()  # ends the file


_MAX_STATEMENTS = 20_000
_NAME = r"(?P<name>[^\W\d]\w*+)"
# The left-hand sides, without their spaces.
_FORMS = [
    (kind, re.compile(pattern, re.IGNORECASE))
    for kind, pattern in (
        (Kind.ODE, rf"{_NAME}['’′]"),
        (Kind.ODE, rf"d{_NAME}/dt"),
        (Kind.MAP, _NAME + XPPAUT_NEXT_INDEX),
        (Kind.INIT, _NAME + XPPAUT_STEP_ZERO),
        (Kind.FUNCTION, rf"{_NAME}\((?P<arguments>[\w,]+)\)"),
        (Kind.DERIVED, rf"!{_NAME}"),
        (Kind.TEMPORARY, _NAME),
    )
]
_REMARK = re.compile(r'\s*+(?:"|%(?!\s*+\[))')  # %[1..9] opens an array
_DIRECTIVE = re.compile(r"(@|[a-z]\w*+(?=$|\s++[^=('/]))(.*)", re.IGNORECASE | re.DOTALL)
# A bracket after the first word opens a function's arguments only if an = follows them.
_BRACKETED = re.compile(
    r"([a-z]\w*+)\s++(?!\([\w\s,]*+(?:\+\s*+1\s*+)?\)\s*+=)(\(.*)", re.IGNORECASE
)
# XPPAUT knows a directive by its first letter or two.
_KINDS = {
    "p": Kind.PARAMETER,
    "i": Kind.INIT,
    "n": Kind.NUMBER,
    "au": Kind.AUX,
    "@": Kind.OPTION,
    "d": Kind.DONE,
}
_SKIPPED = {"b": "boundary condition", "se": "set", "on": "only", "op": "options file"}
_REFUSED = {
    "w": "noise",
    "ma": "Markov noise",
    "g": "events",
    "t": "tables",
    "sp": "arrays",
    "v": "integral equations",
    "so": "algebraic equations",
    "e": "compiled libraries",
    "mk": "pHtools statements",
}
_FEATURES = [
    (feature, re.compile(pattern, re.IGNORECASE))
    for feature, pattern in (
        ("integral equations", r"\bint(?=\s*+[{\[])"),
        ("arrays", r"(?<!\w)\w*+\[[^][]{0,20}\]?|\b(?:sum|shift|ishift)(?=\s*+\()"),
        ("delays", r"\b(?:delay|del_shft)(?=\s*+\()"),
        ("noise", r"\b(?:ran|normal|poisson)(?=\s*+\()"),
        ("algebraic equations", r"^0\s*="),
    )
]


@dataclass(frozen=True)
class Statement:
    """One equation, or one entry of a directive: `par a=1, b=2` is two statements."""

    line: int
    kind: Kind
    name: str
    text: str  # the right-hand side
    arguments: tuple[str, ...] = ()  # of a function

    def error(self, message: str) -> InputError:
        return _error(self.line, message)

    def note(self, kind: NoteKind, text: str) -> Note:
        """A note that points to this statement's line."""
        return Note(kind, text, Place(line=self.line))


def statements(text: str) -> list[Statement]:
    """The statements of a file, up to its `done`."""
    read: list[Statement] = []
    for number, line in _lines(text):
        for statement in _read_line(number, line):
            if statement.kind is Kind.DONE:
                return read
            read.append(statement)
            if len(read) > _MAX_STATEMENTS:
                raise statement.error(f"The file passes the limit of {_MAX_STATEMENTS:,} entries.")
    return read


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Continued lines joined and comments left out, each with the number of its first line."""
    pieces: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        if re.match(r"\s*#include\s+\S+\s*$", line):
            raise _refusal(number, "included files", "#include")
        code = "" if _REMARK.match(line) else line.partition("#")[0].strip()
        pieces.append(code.removesuffix("\\"))
        if not code.endswith("\\"):
            if joined := "".join(pieces).strip():
                yield number + 1 - len(pieces), joined
            pieces = []


def _error(line: int, message: str) -> InputError:
    return InputError(f"Line {line}: {message}", Place(line=line))


def _refusal(line: int, feature: str, word: str) -> InputError:
    return _error(
        line,
        f"Leslie does not import {feature} ('{word[:40]}'). Write the model as plain ODEs or maps.",
    )


def _read_line(number: int, line: str) -> Iterator[Statement]:
    """The statements on one line. A feature that Leslie lacks is refused, not passed over."""
    directive, rest = _split_directive(line)
    if refused := _by_initials(_REFUSED, directive):
        raise _refusal(number, refused, directive)
    kind = _by_initials(_KINDS, directive)
    if skipped := _by_initials(_SKIPPED, directive):
        yield Statement(number, Kind.SKIPPED, skipped, "")
    elif kind is Kind.DONE:
        yield Statement(number, kind, "", "")
    else:
        if kind is not Kind.OPTION:
            _refuse_features(number, rest)
        if kind is Kind.AUX:
            yield from _auxiliaries(number, rest)
        elif kind:
            yield from _entries(number, kind, rest)
        elif directive:
            yield _unknown_directive(number, directive, rest)
        else:
            yield _equation(number, rest)


def _split_directive(line: str) -> tuple[str, str]:
    """The directive that opens the line, such as `par`, and the rest. An equation has none."""
    match = _DIRECTIVE.match(line)
    if not match and line[0] in "bB":  # a boundary condition may begin with a bracket
        match = _BRACKETED.match(line)
    return (match[1], match[2]) if match else ("", line)


def _by_initials(table: dict[str, T], directive: str) -> T | None:
    """The table's entry for the directive's first two letters, or else for its first."""
    initials = directive[:2].lower()
    return table.get(initials) or table.get(initials[:1])


def _refuse_features(number: int, code: str) -> None:
    for feature, pattern in _FEATURES:
        if used := pattern.search(code):
            raise _refusal(number, feature, used.group())


def _entries(number: int, kind: Kind, rest: str) -> Iterator[Statement]:
    """A statement for each entry of a list such as `a=1, b=2 c`. One without a value is 0."""
    for entry in re.finditer(r"([^\s,;=]++)(?:\s*+=\s*+([^\s,;]*+))?", rest):
        yield Statement(number, kind, entry[1], entry[2] or "0")


def _auxiliaries(number: int, rest: str) -> list[Statement]:
    """What follows `aux`: one name with its formula, or a list of bare names."""
    if "=" not in rest:
        names = rest.replace(",", " ").split() or [""]
        return [Statement(number, Kind.BARE_AUX, name, name) for name in names]
    name, formula = _sides(number, rest)
    return [Statement(number, Kind.AUX, name, formula)]


def _unknown_directive(number: int, directive: str, rest: str) -> Statement:
    """Stray words are skipped, unless they hold an = and so may be a mistyped definition."""
    if "=" in rest:
        raise _error(number, f"'{directive[:40]}' is not an XPPAUT statement. Remove it.")
    return Statement(number, Kind.SKIPPED, directive[:40], "")


def _equation(number: int, line: str) -> Statement:
    """A line without a directive, whose kind follows from the form of its left side."""
    left, right = _sides(number, line)
    for kind, form in _FORMS:
        if match := form.fullmatch(left):
            arguments = match.groupdict().get("arguments")
            names = tuple(arguments.split(",")) if arguments else ()
            return Statement(number, kind, match["name"], right, names)
    raise _unreadable(number)


def _sides(number: int, line: str) -> tuple[str, str]:
    """What stands left of the first =, without its spaces, and what stands right of it."""
    left, sign, right = line.partition("=")
    left = "".join(left.split())
    if not (sign and left):
        raise _unreadable(number)
    return left, right.strip()


def _unreadable(number: int) -> InputError:
    return _error(number, "this cannot be read. An equation looks like x'=a*x.")
