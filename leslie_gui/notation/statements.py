"""Cutting typed text into statements, each with its position in the text."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.core.errors import ExpressionError, suggestion
from leslie_gui.core.models.own_schemes import NEXT_VALUE, OF_STEP
from leslie_gui.core.symbolic.tokens import is_name, normal_name, undotted

MAX_TEXT_LENGTH = 1_000_000
DEFAULT_SCHEME = "mine"
PROPERTIES = ("description", "source", "invariant", "signed")

_NAME = r"(?P<name>\w+?)"
# The left-hand sides, without their spaces.
_FORMS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("ode", rf"[d∂]{_NAME}(?:\(t\))?[/∕⁄][d∂]t"),
        ("ode", rf"{_NAME}['′’](?:\(t\))?"),
        ("map", rf"{_NAME}(?:_?[(\[{{]|_)(?P<index>[a-z])\+1[)\]}}]?"),
        ("map", rf"{_NAME}(?P<index>[ₙₜₖ])₊₁"),
        ("start", rf"{_NAME}(?:\(0\)|\[0\])"),
        ("start", rf"{_NAME}[(\[][-−](?P<index>[1-9][0-9]?)[)\]]"),
        ("function", rf"{_NAME}\([^()]*\)"),
        ("value", _NAME),
    )
]
_KEYWORD = re.compile(r"(rate|solution|aux|fixed|where)\s+(\S.*)", re.DOTALL)
_PROPERTY = re.compile(r"\s*(\w+)\s*:(?!=)")
_SCHEME = re.compile(r"\s*scheme(?:\s++(?P<name>[^\s:=]++))?\s*+:(?!=)")
SIGN = re.compile(r"(?<![<>!=]):?=(?!=)|->|[→↦]")
# A comma ends a statement only before another, as in `r = 1, K = 5`.
SEPARATOR = re.compile(
    r";|,(?=\s*+where\s+\w)|,(?=\s*+[^\W\d]\w*+(?:\((?:0|[-−]\d+)\))?\s*+=(?!=))"
)
_SECOND = re.compile(r"''|″|′′|d\^?[2²]")
_CONTINUATION = re.compile(r"\s*[-+−–*×·/)]")


class NotationError(ExpressionError):
    """A mistake at characters `start` to `end` of the whole text."""

    def located(self, text: str) -> "NotationError":
        """With its line and column in front."""
        line = text.count("\n", 0, self.start) + 1
        column = self.start - text.rfind("\n", 0, self.start)
        self.args = (f"Line {line}, column {column}: {self}",)
        return self


@dataclass(frozen=True)
class Span:
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    def part(self, start: int, end: int | None = None) -> "Span":
        """A slice, without the spaces around it."""
        text = self.text[start:end]
        return Span(text.strip(), self.start + start + len(text) - len(text.lstrip()))

    def error(self, message: str) -> NotationError:
        return NotationError(message, self.start, self.end)


@dataclass(frozen=True)
class Statement:
    kind: str  # of _FORMS, _KEYWORD or PROPERTIES; or "scheme", or "step" for its equations
    name: str
    left: Span
    right: Span
    index: str = ""  # the n of x(n+1), or the 2 of x(-2)
    comment: str = ""


def statements(text: str) -> list[Statement]:
    found, headed = [], False
    for part, comment in _parts(text):
        found.append(part if isinstance(part, Statement) else _statement(part, comment, headed))
        headed |= found[-1].kind == "scheme"
    return found


def sides(text: str) -> list[tuple[Span, Span]]:
    """The left and the right of each = sign, whether or not they can be read."""
    return [
        (part.part(0, sign.start()), part.part(sign.end(), len(part.text.rstrip(",."))))
        for part, _ in _parts(text)
        if isinstance(part, Span) and (sign := SIGN.search(part.text))
    ]


def is_property(line: str) -> bool:
    """Whether it is prose after a key, in which no sign has a meaning."""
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
    """Each line and its comment. A line that starts with a sign belongs to the one before."""
    pieces: list[str] = []
    start, comment = 0, ""
    for match in re.finditer(r"^.*$", text, re.MULTILINE):
        line = match.group()
        code, _, remark = (line, "", "") if is_property(line) else line.partition("#")
        if pieces and code.strip() and not _CONTINUATION.match(code):
            yield Span("\n".join(pieces), start), comment
            pieces = []
        if not pieces:
            start, comment = match.start(), " ".join(remark.split())
        if pieces or code.strip():
            pieces.append(code.ljust(len(line)))
    if pieces:
        yield Span("\n".join(pieces), start), comment


def _property(key: Span, value: Span) -> Statement:
    if key.text.lower() not in PROPERTIES:
        raise key.error(f"There is no property '{key.text}'. {suggestion(key.text, PROPERTIES)}")
    return Statement(key.text.lower(), "", key, value)


def _statement(whole: Span, comment: str, headed: bool) -> Statement:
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
        # As in (x' - x)/h, or in x = x' + …, but not in a second derivative.
        steps = headed or (NEXT_VALUE.search(whole.text) and not _SECOND.search(left.text))
        if not (left.text and steps and sign.group() == "="):
            raise
        return Statement("step", "", left, right)
    if kind == "value" and "=" not in sign.group():
        kind = "map"
    return Statement(kind, name, left, right, index, comment)


def _form(left: Span) -> tuple[str, str, str]:
    typed = "".join(left.text.split()) if not re.search(r"\w\s+\w\w", left.text) else ""
    if name := undotted(typed.removesuffix("(t)")):
        typed = f"{name}'"
    for spelling in (typed[:200], normal_name(typed[:200])):
        for kind, form in _FORMS:
            match = form.fullmatch(spelling)
            if match and is_name(match["name"]) and not (kind == "value" and " " in left.text):
                index = normal_name(match.groupdict().get("index", ""))
                return kind, normal_name(match["name"]), index
    if _SECOND.search(typed):
        raise left.error("Write a second derivative as two equations: x' = v and v' = ….")
    raise left.error("The left side should be like dN/dt, N', N(n+1), N(0), f(x) or a name.")
