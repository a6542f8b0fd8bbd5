"""Telling a scheme's lines from the model's, in the editor's notation.

A line is a scheme's if it can be nothing else: its left side is an expression in next values, it
gives the next value of a variable that has an ODE, it follows `where`, or it names something of the
step that only schemes use. It belongs to the last `scheme NAME:` above it, or else to "mine".
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from leslie_gui.core.errors import ExpressionError
from leslie_gui.core.models.definition import OwnScheme
from leslie_gui.core.models.own_schemes import NEXT_VALUE, SchemeMistake, with_primes
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.tokens import normal_name, tokenize
from leslie_gui.notation.statements import DEFAULT_SCHEME, Span, Statement

_STEP_LIKE = ("phi", "φ", "dt", "Δt")


@dataclass
class TypedScheme:
    head: Span
    equations: list[Statement] = field(default_factory=list)
    where: dict[str, Statement] = field(default_factory=dict)

    def stored(self) -> OwnScheme:
        equations = tuple(_flat(_whole(s).text) for s in self.equations)
        return OwnScheme(equations, {name: _flat(s.right.text) for name, s in self.where.items()})

    def unknown_names(self, variables: Collection[str], known: Collection[str]) -> dict[str, Span]:
        """Each name with no meaning yet, and where it first stands."""
        found: dict[str, Span] = {}
        names, known = {*known, *self.where}, {*known, *self.where, TIME, "pi", "h", "step"}
        for span in _spans(self):
            try:
                tokens = tokenize(with_primes(span.text, variables, names), primes=True)
            except ExpressionError as error:
                raise span.part(error.start, error.end).error(str(error)) from None
            for token, following in pairwise(tokens):
                name, place = token.text, span.part(token.start, token.end)
                if token.kind != "name" or name in known or "'" in name or following.text == "(":
                    continue
                if name in _STEP_LIKE:
                    raise place.error(f"Say what {name} is, as in: where {name} = h.")
                if name == "n":
                    raise place.error("For the time write t. For a parameter add n = ….")
                if name == "e" and following.text == "^":
                    raise place.error("For the exponential write exp(…).")
                found.setdefault(name, place)
        return found

    def place_of(self, mistake: SchemeMistake) -> Span:
        if mistake.part is None:
            return self.head
        part = mistake.part
        span = _whole(self.equations[part]) if isinstance(part, int) else self.where[part].right
        if mistake.start >= mistake.end:
            return span
        # Runs of spaces were closed up in what the model read.
        places = [match.start() for match in re.finditer(r"\s+|\S", span.text)] + [len(span.text)]
        return span.part(*(places[min(at, len(places) - 1)] for at in (mistake.start, mistake.end)))


def _flat(text: str) -> str:
    return " ".join(text.split())


def _whole(s: Statement) -> Span:
    gap = s.right.start - s.left.end
    return Span(s.left.text + "=".center(gap) + s.right.text, s.left.start)


def _spans(scheme: TypedScheme) -> list[Span]:
    sides = [side for s in scheme.equations for side in (s.left, s.right)]
    return sides + [s.right for s in scheme.where.values()]


def _words(spans: Iterable[Span]) -> set[str]:
    return {normal_name(word) for span in spans for word in re.findall(r"\w+", span.text)}


def separate(found: list[Statement]) -> tuple[list[Statement], dict[str, TypedScheme]]:
    """The model's statements, and the schemes by name."""
    found = _with_equations_told(found)
    if not any(s.kind in ("scheme", "step", "where") for s in found):
        return found, {}
    loose = _loose_names(found)
    schemes: dict[str, TypedScheme] = {}
    name, rest = DEFAULT_SCHEME, []
    for s in found:
        if s.kind == "scheme":
            if (name := s.name) in schemes:
                raise s.left.error(f"The scheme {name} is given twice. Rename one.")
            schemes[name] = TypedScheme(s.left)
        elif s.kind == "step":
            schemes.setdefault(name, TypedScheme(s.left)).equations.append(s)
        elif s.kind == "where":
            where = schemes.setdefault(name, TypedScheme(s.left)).where
            if where.setdefault(s.name, s) is not s:
                raise s.left.error(f"{s.name} is given twice. Remove or rename one.")
        elif loose.get(s.name) is not s:
            rest.append(s)
    for scheme in schemes.values():
        while wanted := _words(_spans(scheme)) & loose.keys() - scheme.where.keys():
            scheme.where |= {name: loose[name] for name in sorted(wanted)}
    unused = [s for name, s in loose.items() if all(name not in x.where for x in schemes.values())]
    if unused:
        next(iter(schemes.values())).where |= {s.name: s for s in unused}
    return rest, schemes


def _with_equations_told(found: list[Statement]) -> list[Statement]:
    """With the kind "step" for each equation of a scheme that has the form of another statement."""
    odes: dict[str, Statement] = {}
    for s in sorted(found, key=lambda s: "/" not in s.left.text):
        if s.kind == "ode":
            odes.setdefault(s.name, s)
    named = {s.name for s in found if s.kind == "where"}
    steps = {"h", "step", *named} | {s.name for s in found if "h" in _words([s.right])} - {*odes}
    told, headed = [], False
    for s in found:
        headed |= s.kind == "scheme"
        again = s.name in odes and odes[s.name] is not s
        primed = bool(NEXT_VALUE.search(s.right.text))
        stepped = headed or primed or bool(_words([s.right]) & steps)
        is_step = {
            "map": again,
            "ode": again and stepped and "/" not in s.left.text,
            "value": (again and primed) or (headed and s.name in named and s.right.text == "0"),
            "function": bool(odes and NEXT_VALUE.search(s.left.text)) or (again and primed),
        }
        told.append(replace(s, kind="step") if is_step.get(s.kind) else s)
    return told


def _loose_names(found: list[Statement]) -> dict[str, Statement]:
    """Names for something of the step or the next state, given with no `where`."""
    values = {s.name: s for s in found if s.kind == "value"}
    spans = [s.right for s in found if s.kind in ("ode", "function", "rate", "aux", "invariant")]
    used = _words(spans) | {s.name for s in found if s.kind == "ode"}
    while more := _words(values[name].right for name in used & values.keys()) - used:
        used |= more
    stepwise = {"h", "step"} - used - values.keys() | {s.name for s in found if s.kind == "where"}
    loose: dict[str, Statement] = {}
    while fresh := {
        name: s
        for name, s in values.items()
        if name not in (*used, *loose)
        and (NEXT_VALUE.search(s.right.text) or _words([s.right]) & {*stepwise, *loose})
    }:
        loose |= fresh
    return loose
