"""Typed text to a model. Names without a value become parameters."""

import contextlib
import itertools
import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from leslie_gui.core.errors import ExpressionError, InputError, suggestion
from leslie_gui.core.models.definition import Defaults, Definition, Parameter
from leslie_gui.core.models.functions import parse_signature
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.models.own_schemes import SchemeMistake
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.tokens import normal_name, tokenize
from leslie_gui.notation.schemes import separate
from leslie_gui.notation.shifts import Shifts, steps_in
from leslie_gui.notation.slips import (
    FLAT_POWER,
    NEW_PARAMETER,
    run_together,
    typed_slips,
)
from leslie_gui.notation.statements import (
    PROPERTIES,
    NotationError,
    Span,
    Statement,
    statements,
)

BLANK = Definition(equations={})

_DEFINING = ("ode", "map", "function", "fixed", "value")
RANGE = re.compile(r"\bin\s*+\[([^,]*+),([^,\]]*+)\]$")
_DECIMAL_COMMA = re.compile(r"[-−]?(0,\d+|\d+,(\d{1,2}|\d{4,}))([eE][-+]?\d+)?")
_BY_TIME = re.compile(r"d\s*[/∕⁄]\s*dt\b.*", re.DOTALL)
_LAG = re.compile(r"[-−][12](?![\w.])")
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class Doubt:
    """A warning on text that was read, though perhaps not as it was meant."""

    message: str
    start: int
    end: int


@dataclass(frozen=True)
class Reading:
    definition: Definition
    new_parameters: tuple[str, ...]  # those with no value in the text
    doubts: tuple[Doubt, ...]
    run_together: dict[str, str]  # the product that each such name may be


def read_notation(text: str, base: Definition = BLANK) -> Reading:
    """The model that `text` describes, with its new parameters and any warnings.

    `base` gives what the notation does not: the name, the group and the defaults that still fit.
    Raises NotationError, whose message names the line and the column.
    """
    try:
        return read_statements(statements(text), base)
    except NotationError as error:
        raise error.located(text) from None


def read_statements(found: list[Statement], base: Definition) -> Reading:
    return _Reader(found).read(base)


def written_values(text: str) -> dict[str, tuple[Span, float]]:
    """The place and value of each parameter, and of each start under a name like `N(0)`."""
    found = {}
    with contextlib.suppress(NotationError):
        for s in statements(text):
            if s.kind in ("value", "start") and not s.index:
                span = s.right.part(0, m.start()) if (m := RANGE.search(s.right.text)) else s.right
                if (value := _constant(span)) is not None:
                    found[s.name + "(0)" * (s.kind == "start")] = span, value
    return found


class _Reader:
    def __init__(self, found: list[Statement]) -> None:
        found, self._schemes = separate(found)
        self._statements = found
        self._equations = [s for s in found if s.kind in ("ode", "map")]
        self._variables = {s.name for s in self._equations}
        self._defined = {s.name for s in found if s.kind in _DEFINING}
        self._index = next((s.index for s in self._equations if s.index), TIME)
        self._signatures = {s: _signature(s) for s in found if s.kind == "function"}
        self._arities = {s.name: len(arguments) for s, arguments in self._signatures.items()}
        self._new: dict[str, Span] = {}
        self._doubts: list[Doubt] = []
        words = (word for s in found for word in re.findall(r"\w+", s.right.text))
        self._shifts, self._shifted = Shifts({*self._defined, *words}), set[str]()

    def read(self, base: Definition) -> Reading:
        self._check_names()
        fields: dict[str, Any] = defaultdict(dict)
        for statement in self._statements:
            self._enter(statement, fields)
            if statement.kind not in PROPERTIES and (
                flat := FLAT_POWER.search(statement.right.text)
            ):
                place = statement.right.part(*flat.span(1))
                message = f"{place.text} is read as it stands. For a power, write 10^{flat[1][2:]}."
                self._doubts.append(Doubt(message, place.start, place.end))
        self._add_shifts(fields)
        in_model = set(self._new)
        for name, scheme in self._schemes.items():
            self._new |= scheme.unknown_names(self._variables, {*self._defined, *self._new})
            fields["schemes"][name] = scheme.stored()
        fields["parameters"] |= dict.fromkeys(self._new, NEW_PARAMETER)
        fields["kind"] = self._equations[0].kind
        definition = Definition(name=base.name, group=base.group, **fields)
        if definition.kind == base.kind:
            definition = msgspec.structs.replace(
                definition, defaults=_surviving_defaults(base, definition)
            )
        try:
            compile_model(definition)
        except SchemeMistake as error:
            raise self._schemes[error.scheme].place_of(error).error(str(error)) from None
        except InputError as error:
            raise self._culprit(str(error)).error(str(error)) from None
        places = {s.name: s.left for s in self._statements if s.kind in _DEFINING} | self._new
        strays = {
            name: f"{name} is in the scheme but not in the ODE, so it is a new parameter."
            for name in self._new
            if name not in in_model
        }
        for name, message in (strays | typed_slips(definition, self._new)).items():
            self._doubts.append(Doubt(message, places[name].start, places[name].end))
        products = run_together(definition, self._new)
        return Reading(definition, tuple(self._new), tuple(self._doubts), products)

    def _add_shifts(self, fields: dict[str, Any]) -> None:
        equations, starts = fields["equations"], fields["initial"]
        for name, variable in self._shifts.ahead.items():
            if name in re.findall(r"\w+", equations[variable]):
                left = next(s.left for s in self._equations if s.name == variable)
                raise left.error(
                    f"The next {variable} is on both sides. Solve for it, or add the ODE of which "
                    "this is a scheme, and Leslie will."
                )
            fields["functions"][name] = equations[variable]
        for variable in list(equations):
            for lag, later in self._shifts.lags(variable).items():
                equations[lag], starts[lag] = later, variable
        for s in self._statements:
            if s.kind == "start" and s.index:
                lags = list(self._shifts.lags(s.name))
                if len(lags) < int(s.index):
                    raise s.left.error(f"No equation looks back as far as {s.left.text}.")
                starts[lags[int(s.index) - 1]] = self._start(s)

    def _start(self, s: Statement) -> float | str:
        """A number, or a formula in which I(0), like I, is that variable's start."""
        if (value := _constant(s.right)) is not None:
            return value

        def plain(match: re.Match[str]) -> str:
            return (
                match[1].ljust(len(match[0]))
                if normal_name(match[1]) in self._variables
                else match[0]
            )

        text = re.sub(r"\b(\w+)(?:\(0\)|\[0\])", plain, s.right.text)
        return self._expression(replace(s, right=Span(text, s.right.start)))

    def _check_names(self) -> None:
        if self._schemes and not self._equations:
            head = next(iter(self._schemes.values())).head
            raise head.error("The left side should be like dN/dt or N(n+1). A scheme needs an ODE.")
        if not self._equations:
            raise NotationError("There is no equation yet. Write one such as dN/dt = r*N.", 0, 0)
        seen = set()
        for s in self._statements:
            key = ("" if s.kind in _DEFINING else s.kind + s.index, s.name)
            if key in seen:
                raise s.left.error(f"{s.name or s.kind} is given twice. Remove or rename one.")
            seen.add(key)
            if s.kind in ("start", "rate", "solution") and s.name not in self._variables:
                remedy = suggestion(s.name, [equation.name for equation in self._equations])
                raise s.left.error(f"{s.name} has no equation. {remedy}")
            if s.kind in ("ode", "map") and s.kind != self._equations[0].kind:
                raise s.left.error("Write every equation as an ODE, or every one as a map.")

    def _enter(self, s: Statement, fields: dict[str, Any]) -> None:
        tables = {"ode": "equations", "map": "equations", "rate": "rates", "aux": "auxiliary"}
        tables |= {"solution": "solution", "fixed": "functions", "value": "functions"}
        if s.kind in ("description", "source"):
            fields[s.kind] = " ".join(s.right.text.split())
        elif s.kind == "signed":
            if s.right.text.lower() not in _ANSWERS:
                raise s.left.error("Write signed: yes if the variables may be negative.")
            fields[s.kind] = _ANSWERS[s.right.text.lower()]
        elif s.kind == "invariant":
            fields[s.kind] = self._expression(s)
        elif s.kind == "start":
            fields["initial"] |= {} if s.index else {s.name: self._start(s)}
        elif s.kind == "function":
            fields["functions"][f"{s.name}({', '.join(self._signatures[s])})"] = self._expression(s)
        elif s.kind == "value" and (parameter := _parameter(s)) is not None:
            fields["parameters"][s.name] = parameter
        else:
            fields[tables[s.kind]][s.name] = self._expression(s)

    def _expression(self, s: Statement) -> str:
        """The right side as the model file will hold it. Its new names are noted."""
        right = self._without_indices(s.right)

        def place_of(start: int, end: int) -> Span:
            return right.part(start, end) if right.end == s.right.end else s.right

        try:
            parse(right.text, self._arities)
        except ExpressionError as error:
            raise place_of(error.start, error.end).error(str(error)) from None
        known = {*self._defined, *self._shifted, *self._signatures.get(s, ()), TIME, "pi"}
        for token, following in itertools.pairwise(tokenize(right.text)):
            place, name = place_of(token.start, token.end), token.text
            if s.kind == "rate" and name in self._variables:
                raise place.error("A rate may use parameters and t, but no variable.")
            if token.kind != "name" or name in known or following.text == "(":
                continue
            if name == "e" and (following.text == "^" or following.kind == "power"):
                raise place.error("For the exponential write exp(…). For a parameter add e = ….")
            if name[1:] in self._variables and _BY_TIME.fullmatch(
                name[0] + right.text[token.end :]
            ):
                raise place.error(
                    f"A right side cannot hold {name}/dt. Name that equation's right side, as in "
                    "g = …, and write g in both places."
                )
            if name == self._index:
                raise place.error(f"For the step's number write t. For a parameter add {name} = ….")
            self._new.setdefault(name, place)
        return " ".join(right.text.split())

    def _without_indices(self, right: Span) -> Span:
        """The right side with N(t) and x(n) as plain N and x, padded so that columns hold."""
        n = self._index
        small = {"n": "ₙ", "t": "ₜ", "k": "ₖ"}.get(n, "(?!)")
        shift = r"(?P<shift>\s*[-+−]\s*\w+)?"
        now = rf"_?[(\[{{]\s*{n}{shift}\s*[)\]}}]"
        now += rf"|_{n}\b|{small}(?P<small>[₋₊][₀-₉]+)?" if self._equations[0].index else ""

        def plain(match: re.Match[str]) -> str:
            if normal_name(match[1]) not in self._variables or match.group() in self._defined:
                return match.group()
            if shift := match["shift"] or match.groupdict().get("small"):
                place = right.part(*match.span())
                if self._equations[0].kind == "ode":
                    raise place.error(
                        "An ODE may use only the present state. Leslie has no delay equations, "
                        "but a map may have lags."
                    )
                name = self._shifts.name(normal_name(match[1]), steps_in(shift), place)
                self._shifted.add(name)
                return name.ljust(len(match.group()))
            if match.group()[-1].isalpha() and _LAG.match(right.text, match.end()):
                place = right.part(match.start(), match.end() + 2)
                message = f"{place.text} is read as a sum. For a lag, write {match[1]}({n}-1)."
                self._doubts.append(Doubt(message, place.start, place.end))
            return match[1].ljust(len(match.group()))

        return Span(re.sub(rf"\b(\w{{1,100}}?)(?:{now})", plain, right.text), right.start)

    def _culprit(self, message: str) -> Span:
        """The left side of the statement that an error of the whole model speaks of."""
        named = re.findall(r"'([^']+)'|(\w+) →", message)
        for name in (quoted or in_cycle for quoted, in_cycle in named):
            for statement in self._statements:
                if statement.name == name:
                    return statement.left
        return self._equations[-1].left


def _signature(statement: Statement) -> tuple[str, ...]:
    try:
        return parse_signature(statement.left.text)[1]
    except InputError as error:
        raise statement.left.error(str(error)) from None


def _constant(span: Span) -> float | None:
    """The value of a number such as 0,5 or 1/3; None if the text is anything else."""
    text = span.text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(span.text) else span.text
    try:
        expr = parse(text)
    except ExpressionError:
        return None
    if expr.symbols - {"pi"}:
        return None
    value = float(evaluate(stable_forms([expr], ()), {})[0])
    if not math.isfinite(value):
        raise span.error("This has no finite value. Write a number such as 0.5.")
    return value


def _number(span: Span) -> float:
    value = _constant(span)
    if value is None:
        raise span.error("Write a number here, such as 0.5 or 1e-3.")
    return value


def _parameter(s: Statement) -> float | Parameter | None:
    """The value, range and meaning that a statement gives; None if it names an expression."""
    if match := RANGE.search(s.right.text):
        ends = [s.right.part(*match.span(group)) for group in (1, 2)]
        low, high = (_number(end) if end.text else None for end in ends)
        return Parameter(_number(s.right.part(0, match.start())), low, high, s.comment)
    value = _constant(s.right)
    return Parameter(value, meaning=s.comment) if s.comment and value is not None else value


def _surviving_defaults(base: Definition, definition: Definition) -> Defaults:
    """The defaults, less those that speak of names which the model no longer has."""
    defaults, variables = base.defaults, definition.equations.keys()
    adjustable = {*definition.parameters}
    if definition.kind == "ode":
        adjustable |= {"h", "step"} - variables
    ranged = {*adjustable, *variables, *definition.auxiliary}
    gone = defaults.scheme in {*base.schemes} - {*definition.schemes}
    # The session keeps a denominator for as long as it holds, and saving writes it again.
    same = not gone and (base.kind, base.parameters) == (definition.kind, definition.parameters)
    same = same and (base.equations, base.functions) == (definition.equations, definition.functions)
    return msgspec.structs.replace(
        defaults,
        scheme=None if gone else defaults.scheme,
        denominator=defaults.denominator * same,
        more_starts=tuple(start for start in defaults.more_starts if start.keys() <= variables),
        vary=defaults.vary if defaults.vary in adjustable else None,
        plane=defaults.plane if {*(defaults.plane or ())} <= variables else None,
        ranges={name: ends for name, ends in defaults.ranges.items() if name in ranged},
    )
