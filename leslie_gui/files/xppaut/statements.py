"""The lines of an `.ode` file, each as a statement of some kind."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.core.errors import InputError

_MAX_STATEMENTS = 20_000
_NAME = r"(?P<name>[^\W\d]\w*+)"
# The left-hand sides, without their spaces.
_FORMS = [
    (kind, re.compile(pattern, re.IGNORECASE))
    for kind, pattern in (
        ("ode", rf"{_NAME}['’′]"),
        ("ode", rf"d{_NAME}/dt"),
        ("map", rf"{_NAME}\(t\+1\)"),
        ("init", rf"{_NAME}\(0\)"),
        ("function", rf"{_NAME}\((?P<arguments>[\w,]+)\)"),
        ("derived", rf"!{_NAME}"),
        ("temporary", _NAME),
    )
]
_REMARK = re.compile(r'\s*+(?:"|%(?!\s*+\[))')  # %[1..9] opens an array
_DIRECTIVE = re.compile(r"(@|[a-z]\w*+(?=$|\s++[^=('/]))(.*)", re.IGNORECASE | re.DOTALL)
# A bracket after the first word opens a function's arguments only if an = follows them.
_BRACKETED = re.compile(
    r"([a-z]\w*+)\s++(?!\([\w\s,]*+(?:\+\s*+1\s*+)?\)\s*+=)(\(.*)", re.IGNORECASE
)
# XPPAUT knows a directive by its first letter or two.
_KINDS = {"p": "par", "i": "init", "n": "number", "au": "aux", "@": "option", "d": "done"}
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
    line: int
    kind: str  # of _FORMS or _KINDS, "bare aux" or "skipped"
    name: str
    text: str
    arguments: tuple[str, ...] = ()

    def error(self, message: str) -> InputError:
        return InputError(f"Line {self.line}: {message}")


def statements(text: str) -> list[Statement]:
    found: list[Statement] = []
    for number, line in _lines(text):
        for statement in _read_line(number, line):
            if statement.kind == "done":
                return found
            found.append(statement)
            if len(found) > _MAX_STATEMENTS:
                raise statement.error(f"The file passes the limit of {_MAX_STATEMENTS:,} entries.")
    return found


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


def _refusal(line: int, feature: str, word: str) -> InputError:
    return InputError(
        f"Line {line}: Leslie does not import {feature} ('{word[:40]}'). "
        f"Write the model as plain ODEs or maps."
    )


def _read_line(number: int, line: str) -> Iterator[Statement]:
    match = _DIRECTIVE.match(line)
    if not match and line[0] in "bB":
        match = _BRACKETED.match(line)
    word, rest = match.groups() if match else ("", line)
    key = word[:2].lower()
    kind, skipped, refused = (t.get(key) or t.get(key[:1]) for t in (_KINDS, _SKIPPED, _REFUSED))
    if refused:
        raise _refusal(number, refused, word)
    if skipped or kind == "done":
        yield Statement(number, kind or "skipped", skipped or "", "")
        return
    for feature, pattern in _FEATURES if kind != "option" else ():
        if used := pattern.search(rest):
            raise _refusal(number, feature, used.group())
    if kind and kind != "aux":
        for entry in re.finditer(r"([^\s,;=]++)(?:\s*+=\s*+([^\s,;]*+))?", rest):
            yield Statement(number, kind, entry[1], entry[2] or "0")
    elif kind and "=" not in rest:
        for name in rest.replace(",", " ").split() or [""]:
            yield Statement(number, "bare aux", name, name)
    elif word and "=" not in rest:
        yield Statement(number, "skipped", word[:40], "")
    elif word and not kind:
        raise InputError(f"Line {number}: '{word[:40]}' is not an XPPAUT statement. Remove it.")
    else:
        yield _assignment(number, rest, kind)


def _assignment(number: int, line: str, kind: str | None) -> Statement:
    left, sign, right = line.partition("=")
    left, right = "".join(left.split()), right.strip()
    if sign and left and kind:
        return Statement(number, kind, left, right)
    for kind, form in _FORMS:
        if sign and (match := form.fullmatch(left)):
            arguments = match.groupdict().get("arguments")
            names = tuple(arguments.split(",")) if arguments else ()
            return Statement(number, kind, match["name"], right, names)
    raise InputError(f"Line {number}: this cannot be read. An equation looks like x'=a*x.")
