"""Typed text to a model. Names without a value become parameters."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from leslie_gui.core.errors import ExpressionError, InputError, suggestion
from leslie_gui.core.models.definition import Defaults, Definition
from leslie_gui.core.models.functions import CircularFunctions, parse_signature
from leslie_gui.core.models.model import DEFAULT_START, compile_model
from leslie_gui.core.models.own_schemes import SchemeMistake
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.indices import (
    STEP_ZERO,
    Indexed,
    IndexGrammar,
    SmallShift,
    at_step,
    steps_in,
)
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.tokens import Token, normal_name, tokenize
from leslie_gui.notation.delays import KEEPING_TIME, length_of_time, refusal_of_delay
from leslie_gui.notation.letters import merged_letters
from leslie_gui.notation.schemes import separate
from leslie_gui.notation.shifts import Shifts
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
    one_line,
    statements,
)
from leslie_gui.notation.values import constant, parameter

BLANK = Definition(equations={})

# The kinds of statement that give a name its meaning.
_DEFINING = ("ode", "map", "function", "fixed", "value")
# The table of a Definition that takes each kind of formula.
_TABLES = {
    "ode": "equations",
    "map": "equations",
    "rate": "rates",
    "aux": "auxiliary",
    "solution": "solution",
    "fixed": "functions",
    "value": "functions",
}
_BY_TIME = re.compile(r"\s*[/∕⁄]\s*dt\b")  # the /dt of dN/dt
_LOOSE_LAG = re.compile(r"[-−](?:[12]|τ|tau)(?![\w.])")  # the -1 of x_n-1
_BEFORE_BRACKET = re.compile(r"\b(\w+?)_?\s*(?=[(\[{])")  # the N of N(…) or N_{…}
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class Reading:
    definition: Definition
    new_parameters: tuple[str, ...]  # those with no value in the text
    doubts: tuple[Note, ...]  # on what may not have been read as it was meant; each has a span
    run_together: dict[str, str]  # the product that each name such as rN may be
    assumed_starts: tuple[str, ...]  # in place of those that the text lacks, such as N(0) = 0.1


def read_notation(text: str, base: Definition = BLANK) -> Reading:
    """The model that `text` describes, with its new parameters and any warnings.

    `base` gives what the notation does not: the name, the group and the defaults that still fit.
    Raises NotationError, whose message names the line and the column.
    """
    try:
        return read_statements(statements(text), base)
    except NotationError as error:
        raise error.located(text) from None


def read_statements(parsed: list[Statement], base: Definition) -> Reading:
    """Like `read_notation`, but an error has only its span, and no line yet."""
    return _Reader(parsed).read(base)


class _Reader:
    """Gathers statements into the fields of a Definition. Each reader is used once."""

    def __init__(self, parsed: list[Statement]) -> None:
        self._statements, self._schemes = separate(parsed)
        self._sides = [x for s in parsed if s.kind not in PROPERTIES for x in (s.left, s.right)]
        self._equations = [s for s in self._statements if s.kind in ("ode", "map")]
        self._variables = {s.name for s in self._equations}
        self._defined = {s.name for s in self._statements if s.kind in _DEFINING}
        self._index = next((s.index for s in self._equations if s.index), TIME)  # the n of x(n+1)
        self._signatures = {s: _arguments(s) for s in self._statements if s.kind == "function"}
        self._arities = {s.name: len(arguments) for s, arguments in self._signatures.items()}
        words = (word for s in self._statements for word in re.findall(r"\w+", s.right.text))
        self._shifts = Shifts(taken={*self._defined, *words})
        self._shifted: set[str] = set()  # the names that `_shifts` has given
        self._fields: dict[str, Any] = defaultdict(dict)
        self._new: dict[str, Span] = {}  # names with no value, and where each first stands
        self._doubts: list[Note] = []
        self._assumed_starts: list[str] = []

    def read(self, base: Definition) -> Reading:
        self._check_names()
        for statement in self._statements:
            self._enter(statement)
            self._doubt_flat_power(statement)
        self._add_next_values()
        self._add_lags()
        self._list_missing_starts()
        only_in_schemes = self._add_schemes()
        definition = self._definition(base)
        try:
            compile_model(definition)
        except InputError as error:
            raise self._culprit(error).error(str(error)) from None
        self._doubt_names(definition, only_in_schemes)
        products = run_together(definition, self._new)
        doubts = (*merged_letters(self._sides), *self._doubts)
        return Reading(definition, tuple(self._new), doubts, products, tuple(self._assumed_starts))

    def _definition(self, base: Definition) -> Definition:
        self._fields["parameters"] |= dict.fromkeys(self._new, NEW_PARAMETER)
        self._fields["kind"] = self._equations[0].kind
        definition = Definition(name=base.name, group=base.group, **self._fields)
        if definition.kind != base.kind:
            return definition
        return msgspec.structs.replace(definition, defaults=_surviving_defaults(base, definition))

    def _doubt(self, place: Span, message: str, name: str = "") -> None:
        self._doubts.append(place.note(NoteKind.POSSIBLE_SLIP, message, name))

    def _doubt_flat_power(self, s: Statement) -> None:
        if s.kind not in PROPERTIES and (flat := FLAT_POWER.search(s.right.text)):
            place, exponent = s.right.part(*flat.span(1)), flat[1].removeprefix("10")
            message = f"{place.text} is read as it stands. For a power, write 10^{exponent}."
            self._doubt(place, message)

    def _doubt_names(self, definition: Definition, only_in_schemes: list[str]) -> None:
        places = {s.name: s.left for s in self._statements if s.kind in _DEFINING} | self._new
        strays = {
            name: f"{name} is in the scheme but not in the ODE, so it is a new parameter."
            for name in only_in_schemes
        }
        for name, message in (strays | typed_slips(definition, self._new, self._index)).items():
            if name in places:  # as x_next is not, which the reader has made
                self._doubt(places[name], message, name)

    def _add_next_values(self) -> None:
        """Where a right side uses x(n+1), make that a named expression: the equation of x."""
        for name, variable in self._shifts.ahead.items():
            equation = self._fields["equations"][variable]
            if name in re.findall(r"\w+", equation):
                left = next(s.left for s in self._equations if s.name == variable)
                raise left.error(
                    f"The next {variable} is on both sides. Solve for it, or add the ODE of which "
                    "this is a scheme, and Leslie will."
                )
            self._fields["functions"][name] = equation

    def _add_lags(self) -> None:
        """Make each x(n-k) a variable. It starts where x does, unless x(-k) is given."""
        equations, starts = self._fields["equations"], self._fields["initial"]
        for variable in list(equations):
            for lag, later in self._shifts.lags(variable).items():
                equations[lag], starts[lag] = later, variable
        for s in self._statements:
            if s.kind == "start" and s.index:
                lags = list(self._shifts.lags(s.name))
                if len(lags) < int(s.index):
                    raise s.left.error(f"No equation looks back as far as {s.left.text}.")
                starts[lags[int(s.index) - 1]] = self._start(s)

    def _list_missing_starts(self) -> None:
        given = {(s.name, int(s.index or 0)) for s in self._statements if s.kind == "start"}
        for name in (s.name for s in self._equations):
            for lag in range(len(self._shifts.lags(name)) + 1):
                if (name, lag) not in given:
                    value = f"{name}(0)" if lag else DEFAULT_START
                    self._assumed_starts.append(f"{name}({-lag}) = {value}")

    def _add_schemes(self) -> list[str]:
        """Enter the schemes, and return the new parameters that only they use."""
        in_model = set(self._new)
        for name, scheme in self._schemes.items():
            self._new |= scheme.unknown_names(self._variables, {*self._defined, *self._new})
            self._fields["schemes"][name] = scheme.stored()
        return [name for name in self._new if name not in in_model]

    def _start(self, s: Statement) -> float | str:
        """A start as a number, or as a formula in which I(0), like I, is the start of I."""
        if (value := constant(s.right)) is not None:
            return value

        def plain(match: re.Match[str]) -> str:
            is_variable = normal_name(match[1]) in self._variables
            return match[1].ljust(len(match[0])) if is_variable else match[0]

        text = re.sub(rf"\b(\w+){STEP_ZERO}", plain, s.right.text)
        return self._expression(replace(s, right=Span(text, s.right.start)))

    def _check_names(self) -> None:
        """Check that there are equations, all of one kind, and that nothing is given twice."""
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

    def _enter(self, s: Statement) -> None:
        """Put a statement in its field. The starts of lags wait until the lags are known."""
        fields = self._fields
        if s.kind in ("description", "source"):
            fields[s.kind] = one_line(s.right.text)
        elif s.kind == "signed":
            if s.right.text.lower() not in _ANSWERS:
                raise s.left.error("Write signed: yes if the variables may be negative.")
            fields[s.kind] = _ANSWERS[s.right.text.lower()]
        elif s.kind == "invariant":
            fields[s.kind] = self._expression(s)
        elif s.kind == "start":
            if not s.index:
                fields["initial"][s.name] = self._start(s)
        elif s.kind == "function":
            fields["functions"][f"{s.name}({', '.join(self._signatures[s])})"] = self._expression(s)
        elif s.kind == "value" and (entry := parameter(s)) is not None:
            fields["parameters"][s.name] = entry
        else:
            fields[_TABLES[s.kind]][s.name] = self._expression(s)

    def _expression(self, s: Statement) -> str:
        """The right side as the model file will hold it. Its new names are noted."""
        right = self._without_indices(s.right)

        def place_of(start: int, end: int) -> Span:
            # Columns no longer hold where a lag's name is longer than what was typed for it.
            return right.part(start, end) if right.end == s.right.end else s.right

        try:
            parse(right.text, self._arities)
        except ExpressionError as error:
            self._refuse_delays(s.right)
            raise place_of(error.start, error.end).error(str(error)) from None
        known = {*self._defined, *self._shifted, *self._signatures.get(s, ()), TIME, "pi"}
        for token, following in itertools.pairwise(tokenize(right.text)):
            place, name = place_of(token.start, token.end), token.text
            if s.kind == "rate" and name in self._variables:
                raise place.error("A rate may use parameters and t, but no variable.")
            if token.kind == "name" and name not in known and following.text != "(":
                self._check_new_name(name, place, following, right.text[token.end :])
                self._new.setdefault(name, place)
        return one_line(right.text)

    def _refuse_delays(self, right: Span) -> None:
        """Refuse a variable at a time that is no index, such as N(t - 1.5)."""
        text = self._grammar.replace(
            right.text,
            lambda term: term.text if term.name in KEEPING_TIME else "1" * len(term.text),
        )
        for match in _BEFORE_BRACKET.finditer(text):
            if normal_name(match[1]) not in self._variables:
                continue
            if length := length_of_time(text[match.end() :], self._index, self._variables):
                place = right.part(match.start(), match.end() + length)
                raise refusal_of_delay(place, self._equations[0].kind == "map")

    def _check_new_name(self, name: str, place: Span, following: Token, rest: str) -> None:
        """Refuse a name that is surely not meant for a parameter. `rest` is the text behind it."""
        if name == "e" and (following.text == "^" or following.kind == "power"):
            raise place.error("For the exponential write exp(…). For a parameter add e = ….")
        if name.startswith("d") and name[1:] in self._variables and _BY_TIME.match(rest):
            raise place.error(
                f"A right side cannot hold {name}/dt. Name that equation's right side, as in "
                "g = …, and write g in both places."
            )
        if name == self._index:
            raise place.error(f"For the step's number write t. For a parameter add {name} = ….")

    @property
    def _grammar(self) -> IndexGrammar:
        return IndexGrammar(
            letters=self._index,
            bare_subscripts=bool(self._equations[0].index),
            small_letters=self._index,
            small_shift=SmallShift.ANY,
        )

    def _without_indices(self, right: Span) -> Span:
        """The right side with N(t) and x(n) as N and x, and with x(n-1) under its own name.

        Each is padded with spaces, so that columns hold.
        """

        def plain(term: Indexed) -> str:
            if normal_name(term.name) not in self._variables or term.text in self._defined:
                return term.text
            if term.shift:
                place = right.part(term.start, term.end)
                gap = " " if right.text[term.end : term.end + 1].isalnum() else ""  # as in x(n-1)y
                return (self._shifted_name(term, place) + gap).ljust(len(term.text))
            if term.text[-1].isalpha() and (lag := _LOOSE_LAG.match(right.text, term.end)):
                place, meant = (
                    right.part(term.start, lag.end()),
                    at_step(term.name, self._index, -1),
                )
                self._doubt(place, f"{place.text} is read as a sum. For a lag, write {meant}.")
            return term.name.ljust(len(term.text))

        return Span(self._grammar.replace(right.text, plain), right.start)

    def _shifted_name(self, term: Indexed, place: Span) -> str:
        if self._equations[0].kind == "ode":
            raise refusal_of_delay(place, is_map=False)
        name = self._shifts.name(normal_name(term.name), steps_in(term.shift), place)
        self._shifted.add(name)
        return name

    def _culprit(self, error: InputError) -> Span:
        """The text to mark for an error of the compiled model; failing all, the last equation."""
        if isinstance(error, SchemeMistake):
            return self._schemes[error.scheme].place_of(error)
        # A cycle may pass through names such as x_next, which no statement has.
        names = error.cycle if isinstance(error, CircularFunctions) else (error.place.name,)
        lefts = (s.left for name in names if name for s in self._statements if s.name == name)
        return next(lefts, self._equations[-1].left)


def _arguments(function: Statement) -> tuple[str, ...]:
    try:
        return parse_signature(function.left.text)[1]
    except InputError as error:
        raise function.left.error(str(error)) from None


def _surviving_defaults(base: Definition, definition: Definition) -> Defaults:
    """The defaults of `base`, less those that speak of names which the model no longer has."""
    defaults, variables = base.defaults, definition.equations.keys()
    adjustable = {*definition.parameters}
    if definition.kind == "ode":
        adjustable |= {"h", "step"} - variables
    ranged = {*adjustable, *variables, *definition.auxiliary}
    scheme_gone = defaults.scheme in {*base.schemes} - {*definition.schemes}
    # The session keeps a denominator for as long as it holds, and saving writes it again.
    keeps_denominator = not scheme_gone and _dynamics(base) == _dynamics(definition)
    return msgspec.structs.replace(
        defaults,
        scheme=None if scheme_gone else defaults.scheme,
        denominator=defaults.denominator if keeps_denominator else "",
        more_starts=tuple(start for start in defaults.more_starts if start.keys() <= variables),
        vary=defaults.vary if defaults.vary in adjustable else None,
        plane=defaults.plane if {*(defaults.plane or ())} <= variables else None,
        ranges={name: ends for name, ends in defaults.ranges.items() if name in ranged},
    )


def _dynamics(definition: Definition) -> tuple[object, ...]:
    """The fields that decide a model's right sides."""
    return definition.kind, definition.parameters, definition.equations, definition.functions
