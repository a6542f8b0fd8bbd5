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
from leslie_gui.core.models.own_schemes import SchemeMistake, with_primes
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.indices import has_next_value
from leslie_gui.core.symbolic.tokens import normal_name, tokenize
from leslie_gui.notation.statements import DEFAULT_SCHEME, Span, Statement, one_line

# Names that are surely meant for the step, and so must not become parameters in silence.
_STEP_LIKE = ("phi", "φ", "dt", "Δt")


@dataclass
class TypedScheme:
    """A scheme's statements, with their places in the text."""

    head: Span  # its heading, or else the left side of its first line
    equations: list[Statement] = field(default_factory=list)
    where: dict[str, Statement] = field(default_factory=dict)

    def stored(self) -> OwnScheme:
        equations = tuple(one_line(_both_sides(s).text) for s in self.equations)
        where: dict[str, str | float] = {x: one_line(s.right.text) for x, s in self.where.items()}
        return OwnScheme(equations, where)

    def formulas(self) -> list[Span]:
        """Both sides of each equation, and the right side of each named part."""
        sides = [side for s in self.equations for side in (s.left, s.right)]
        return sides + [s.right for s in self.where.values()]

    def unknown_names(self, variables: Collection[str], known: Collection[str]) -> dict[str, Span]:
        """Each name with no meaning yet, and where it first stands."""
        unknown: dict[str, Span] = {}
        defined = {*known, *self.where}
        meaningful = {*defined, TIME, "pi", "h", "step"}
        for span in self.formulas():
            try:
                tokens = tokenize(with_primes(span.text, variables, defined), primes=True)
            except ExpressionError as error:
                raise span.part(error.start, error.end).error(str(error)) from None
            for token, following in pairwise(tokens):
                name, place = token.text, span.part(token.start, token.end)
                is_plain_name = token.kind == "name" and "'" not in name and following.text != "("
                if not is_plain_name or name in meaningful:
                    continue
                if name in _STEP_LIKE:
                    raise place.error(f"Say what {name} is, as in: where {name} = h.")
                if name == "n":
                    raise place.error("For the time write t. For a parameter add n = ….")
                if name == "e" and following.text == "^":
                    raise place.error("For the exponential write exp(…).")
                unknown.setdefault(name, place)
        return unknown

    def place_of(self, mistake: SchemeMistake) -> Span:
        """Where in the typed text a mistake lies that was found in the `stored` scheme."""
        part = mistake.part
        if part is None:
            return self.head
        if isinstance(part, int):
            span = _both_sides(self.equations[part])
        else:
            span = self.where[part].right
        if mistake.start >= mistake.end:
            return span
        # Runs of spaces were closed up in what the model read.
        places = [match.start() for match in re.finditer(r"\s+|\S", span.text)] + [len(span.text)]
        return span.part(*(places[min(at, len(places) - 1)] for at in (mistake.start, mistake.end)))


def _both_sides(equation: Statement) -> Span:
    """The whole equation, with = for its sign and each side at its place."""
    left, right = equation.left, equation.right
    return Span(left.text + "=".center(right.start - left.end) + right.text, left.start)


def _words(spans: Iterable[Span]) -> set[str]:
    return {normal_name(word) for span in spans for word in re.findall(r"\w+", span.text)}


def separate(statements: list[Statement]) -> tuple[list[Statement], dict[str, TypedScheme]]:
    """The model's statements, and the schemes by name."""
    statements = _with_steps_marked(statements)
    if not any(s.kind in ("scheme", "step", "where") for s in statements):
        return statements, {}
    loose = _loose_parts(statements)
    schemes: dict[str, TypedScheme] = {}
    name, of_model = DEFAULT_SCHEME, []
    for s in statements:
        if s.kind == "scheme":
            name = s.name
            if name in schemes:
                raise s.left.error(f"The scheme {name} is given twice. Rename one.")
            schemes[name] = TypedScheme(s.left)
        elif s.kind == "step":
            schemes.setdefault(name, TypedScheme(s.left)).equations.append(s)
        elif s.kind == "where":
            where = schemes.setdefault(name, TypedScheme(s.left)).where
            if s.name in where:
                raise s.left.error(f"{s.name} is given twice. Remove or rename one.")
            where[s.name] = s
        elif loose.get(s.name) is not s:
            of_model.append(s)
    _share_out(loose, list(schemes.values()))
    return of_model, schemes


def _share_out(loose: dict[str, Statement], schemes: list[TypedScheme]) -> None:
    """Give each scheme the loose parts that it needs. Those that none needs go to the first."""
    for scheme in schemes:
        while wanted := _words(scheme.formulas()) & (loose.keys() - scheme.where.keys()):
            scheme.where |= {name: loose[name] for name in sorted(wanted)}
    for name, statement in loose.items():
        if all(name not in scheme.where for scheme in schemes):
            schemes[0].where[name] = statement


def _with_steps_marked(statements: list[Statement]) -> list[Statement]:
    """The statements, with the kind "step" for a scheme's equations that look like something else.

    Beside dx/dt = …, both x(n+1) = … and x' = x + h*… belong to a scheme.
    """
    odes = _odes(statements)
    named = {s.name for s in statements if s.kind == "where"}
    using_h = {s.name for s in statements if "h" in _words([s.right])}
    step_names = {"h", "step", *named} | (using_h - odes.keys())

    def is_step(s: Statement, under_scheme: bool) -> bool:
        has_other_ode = s.name in odes and odes[s.name] is not s
        uses_next = has_next_value(s.right.text)
        if s.kind == "map":
            return has_other_ode
        if s.kind == "ode":  # x' may be the next x, but dx/dt may not
            stepwise = under_scheme or uses_next or bool(_words([s.right]) & step_names)
            return has_other_ode and stepwise and "/" not in s.left.text
        if s.kind == "value":  # x = x' - …, or g = 0 for a named part g
            named_is_zero = under_scheme and s.name in named and s.right.text == "0"
            return (has_other_ode and uses_next) or named_is_zero
        if s.kind == "function":  # log(x') = …, or x(n) = x(n+1) - …
            return (bool(odes) and has_next_value(s.left.text)) or (has_other_ode and uses_next)
        return False

    marked, under_scheme = [], False
    for s in statements:
        under_scheme |= s.kind == "scheme"
        marked.append(replace(s, kind="step") if is_step(s, under_scheme) else s)
    return marked


def _odes(statements: list[Statement]) -> dict[str, Statement]:
    """Each variable's ODE: its first dx/dt = …, or failing that its first x' = …."""
    odes: dict[str, Statement] = {}
    for s in sorted(statements, key=lambda s: "/" not in s.left.text):
        if s.kind == "ode":
            odes.setdefault(s.name, s)
    return odes


def _loose_parts(statements: list[Statement]) -> dict[str, Statement]:
    """The named parts of schemes that were given with no `where`.

    The model does not use such a name, and its formula has the step, a next value or another part.
    """
    values = {s.name: s for s in statements if s.kind == "value"}
    in_model = _names_in_model(statements, values)
    named = {s.name for s in statements if s.kind == "where"}
    stepwise = ({"h", "step"} - in_model - values.keys()) | named
    loose: dict[str, Statement] = {}
    while further := {
        name: s
        for name, s in values.items()
        if name not in (*in_model, *loose)
        and (has_next_value(s.right.text) or _words([s.right]) & {*stepwise, *loose})
    }:
        loose |= further
    return loose


def _names_in_model(statements: list[Statement], values: dict[str, Statement]) -> set[str]:
    """The variables, and every word that the model's formulas use, also by way of `values`."""
    of_model = ("ode", "function", "rate", "aux", "invariant")
    names = _words(s.right for s in statements if s.kind in of_model)
    names |= {s.name for s in statements if s.kind == "ode"}
    while further := _words(values[name].right for name in names & values.keys()) - names:
        names |= further
    return names
