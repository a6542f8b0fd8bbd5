"""Cutting typed text into statements, each with its position in the text."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from leslie_gui.core.errors import ExpressionError, suggestion
from leslie_gui.core.models.own_schemes import OF_STEP
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.indices import (
    NEXT_INDEX_ON_LEFT,
    STEP_BEFORE_ZERO,
    STEP_ZERO,
    has_next_value,
)
from leslie_gui.core.symbolic.tokens import is_name, normal_name, undotted

MAX_TEXT_LENGTH = 1_000_000  # characters
MAX_LEFT_LENGTH = 200  # characters of a left side that are matched, which bounds the time for it
DEFAULT_SCHEME = "mine"  # the name of a scheme that was given none
PROPERTIES = ("description", "source", "invariant", "signed")

_NAME = r"(?P<name>\w+?)"
# The kind of statement that each form of left side makes, without its spaces. The first fit wins.
_FORMS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("ode", rf"[d∂]{_NAME}(?:\(t\))?[/∕⁄][d∂]t"),
        ("ode", rf"{_NAME}['′’](?:\(t\))?"),
        *(("map", _NAME + index) for index in NEXT_INDEX_ON_LEFT),
        ("start", _NAME + STEP_ZERO),
        ("start", _NAME + STEP_BEFORE_ZERO),
        ("function", rf"{_NAME}\([^()]*\)"),
        ("value", _NAME),
    )
]
_KEYWORD = re.compile(r"(rate|solution|aux|fixed|where)\s+(\S.*)", re.DOTALL)
_PROPERTY = re.compile(r"\s*(\w+)\s*:(?!=)")
_SCHEME = re.compile(r"\s*scheme(?:\s++(?P<name>[^\s:=]++))?\s*+:(?!=)")
# What parts the two sides of a statement: =, := or an arrow.
SIGN = re.compile(r"(?<![<>!=]):?=(?!=)|->|[→↦]")
# The range that may follow a parameter's value, as in `r = 1 in [0, 4]`.
RANGE = re.compile(r"\bin\s*+\[([^,]*+),([^,\]]*+)\]$")
# A comma ends a statement only before another, as in `r = 1, K = 5`.
SEPARATOR = re.compile(
    r";|,(?=\s*+where\s+\w)|,(?=\s*+[^\W\d]\w*+(?:\((?:0|[-−]\d+)\))?\s*+=(?!=))"
)
_SECOND_DERIVATIVE = re.compile(r"''|″|′′|d\^?[2²]")
# A line that begins with a sign goes on from the one before, unless it is like -dU/dt = ….
_NEGATED_DERIVATIVE = r"[-−–][^=,;]{0,50}?\bd ?\w{1,100}(?:\(t\))?\s*+/\s*+d\w++\s*+=(?!=)"
_CONTINUATION = re.compile(rf"\s*+(?!{_NEGATED_DERIVATIVE})[-+−–*×·/)]")


class NotationError(ExpressionError):
    """A mistake at characters `start` to `end` of the whole text."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message, start, end)
        self.reason = str(self)  # the message without the line and column that `located` adds

    def located(self, text: str) -> "NotationError":
        """This error, with its line in its place, and its line and column before its message."""
        line = text.count("\n", 0, self.start) + 1
        column = self.start - text.rfind("\n", 0, self.start)
        self.args = (f"Line {line}, column {column}: {self.reason}",)
        self.place = replace(self.place, line=line)
        return self


@dataclass(frozen=True)
class Span:
    """A piece of the whole text, and the position there of its first character."""

    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    def part(self, start: int, end: int | None = None) -> "Span":
        """A slice, without the spaces around it."""
        text = self.text[start:end]
        return Span(text.strip(), self.start + start + len(text) - len(text.lstrip()))

    def note(self, kind: NoteKind, text: str, name: str = "") -> Note:
        return Note(kind, text, Place(span=(self.start, self.end), name=name))

    def error(self, message: str) -> NotationError:
        return NotationError(message, self.start, self.end)


@dataclass(frozen=True)
class Statement:
    """One statement of the notation. Its `kind` is one of these:

    ode, map        dN/dt = … and N(n+1) = …
    start           N(0) = … or N(-1) = …
    function        f(x) = …
    value           r = …, which is a parameter or a named expression
    rate, solution, aux, fixed, where       the keyword before the name
    description, source, invariant, signed  the key before a colon
    scheme          the heading `scheme NAME:`
    step            an equation of a scheme
    """

    kind: str
    name: str
    left: Span
    right: Span
    index: str = ""  # the n of x(n+1), or the 2 of x(-2)
    comment: str = ""


Sides = list[tuple[Span, Span]]  # the left and the right of each equation


def statements(text: str) -> list[Statement]:
    parsed, under_scheme = [], False
    for part, comment in _parts(text):
        statement = part if isinstance(part, Statement) else _statement(part, comment, under_scheme)
        under_scheme |= statement.kind == "scheme"
        parsed.append(statement)
    return parsed


def without_range(right: Span) -> Span:
    """A right side, less any range such as `in [0, 4]` at its end."""
    ranged = RANGE.search(right.text)
    return right.part(0, ranged.start() if ranged else None)


def one_line(text: str) -> str:
    """The text with each run of spaces and line breaks as one space."""
    return " ".join(text.split())


def sides(text: str) -> Sides:
    """The left and the right of each = sign, whether or not they can be read."""
    return [
        (part.part(0, sign.start()), part.part(sign.end(), len(part.text.rstrip(",."))))
        for part, _ in _parts(text)
        if isinstance(part, Span) and (sign := SIGN.search(part.text))
    ]


def is_property(line: str) -> bool:
    """Whether the line is prose after a key, in which no sign has a meaning."""
    return bool(_PROPERTY.match(line)) and not _SCHEME.match(line)


def _parts(text: str) -> Iterator[tuple[Statement | Span, str]]:
    """Each property, scheme's head or equation, with its line's comment."""
    if len(text) > MAX_TEXT_LENGTH:
        message = f"The text passes the limit of {MAX_TEXT_LENGTH:,} characters. Shorten it."
        raise NotationError(message, 0, 1)
    for line, comment in _joined_lines(text):
        if head := _SCHEME.match(line.text):
            whole, line = line.part(0, head.end()), line.part(head.end())
            yield Statement("scheme", head["name"] or DEFAULT_SCHEME, whole, line.part(0, 0)), ""
        if match := _PROPERTY.match(line.text):
            yield _property(line.part(*match.span(1)), line.part(match.end())), ""
            continue
        cuts = [-1, *(cut.start() for cut in SEPARATOR.finditer(line.text)), len(line.text)]
        parts = [line.part(start + 1, end) for start, end in itertools.pairwise(cuts)]
        yield from ((part, comment) for part in parts if part.text)


def _joined_lines(text: str) -> Iterator[tuple[Span, str]]:
    """Each line and its comment. A line that starts with a sign belongs to the one before.

    Comments are blanked out with spaces, so that positions hold.
    """
    pieces: list[str] = []
    start, comment = 0, ""
    for match in re.finditer(r"^.*$", text, re.MULTILINE):
        line = match.group()
        code, _, remark = (line, "", "") if is_property(line) else line.partition("#")
        if pieces and code.strip() and not _CONTINUATION.match(code):
            yield Span("\n".join(pieces), start), comment
            pieces = []
        if not pieces:
            start, comment = match.start(), one_line(remark)
        if pieces or code.strip():
            pieces.append(code.ljust(len(line)))
    if pieces:
        yield Span("\n".join(pieces), start), comment


def _property(key: Span, value: Span) -> Statement:
    if key.text.lower() not in PROPERTIES:
        raise key.error(f"There is no property '{key.text}'. {suggestion(key.text, PROPERTIES)}")
    return Statement(key.text.lower(), "", key, value)


def _statement(whole: Span, comment: str, under_scheme: bool) -> Statement:
    """Cut an equation at its sign. `under_scheme` says that a scheme's heading came before it."""
    sign = SIGN.search(whole.text)
    if sign is None:
        raise whole.error("This needs an = sign, as in dN/dt = r*N or r = 0.5.")
    # Displayed equations end in punctuation.
    left, right = whole.part(0, sign.start()), whole.part(sign.end(), len(whole.text.rstrip(",.")))
    if not right.text:
        raise whole.part(sign.start()).error(f"Write something after the {sign.group()}.")
    if keyword := _KEYWORD.fullmatch(left.text):
        name = keyword[2] if keyword[1] == "aux" else normal_name(keyword[2])
        name = OF_STEP.sub("", name) if keyword[1] == "where" else name
        return Statement(keyword[1], name, left, right)
    try:
        kind, name, index = _form(left if left.text else whole)
    except NotationError:
        # A scheme's equation may have any left side, such as (x' - x)/h.
        stepwise = has_next_value(whole.text) and not _SECOND_DERIVATIVE.search(left.text)
        if not (left.text and (under_scheme or stepwise) and sign.group() == "="):
            raise
        return Statement("step", "", left, right)
    if kind == "value" and "=" not in sign.group():  # as in x -> r*x
        kind = "map"
    return Statement(kind, name, left, right, index, comment)


def _form(left: Span) -> tuple[str, str, str]:
    """The kind, the name and the index of a left side, by the first of `_FORMS` that fits."""
    has_words = re.search(r"\w\s+\w\w", left.text)  # which would run together without spaces
    typed = "" if has_words else "".join(left.text.split())
    if name := undotted(typed.removesuffix("(t)")):
        typed = f"{name}'"
    for spelling in (typed[:MAX_LEFT_LENGTH], normal_name(typed[:MAX_LEFT_LENGTH])):
        for kind, form in _FORMS:
            match = form.fullmatch(spelling)
            if match and is_name(match["name"]) and not (kind == "value" and " " in left.text):
                index = normal_name(match.groupdict().get("index", ""))
                return kind, normal_name(match["name"]), index
    if _SECOND_DERIVATIVE.search(typed):
        raise left.error("Write a second derivative as two equations: x' = v and v' = ….")
    raise left.error("The left side should be like dN/dt, N', N(n+1), N(0), f(x) or a name.")
