"""A model ready for use: its definition, checked, with every expression parsed."""

import graphlib
import math
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache

import msgspec

from leslie_gui.core.arrays import Lanes, Range, Values
from leslie_gui.core.errors import (
    MAX_PARAMETERS,
    MAX_VARIABLES,
    ExpressionError,
    InputError,
    did_you_mean,
    suggestion,
)
from leslie_gui.core.models.definition import Definition, Parameter
from leslie_gui.core.models.functions import Helper, Inliner, parse_signature
from leslie_gui.core.models.own_schemes import MAX_SCHEMES, read_scheme
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import Split, split, terms_by_variable
from leslie_gui.core.models.traits import Trait
from leslie_gui.core.models.transfers import Transfer, transfers
from leslie_gui.core.notes import Place
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr, substitute, symbol
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term
from leslie_gui.core.symbolic.tokens import is_name, normal_name, tokenize

DEFAULT_START = 0.1  # of a variable whose start is not given
MAX_MODEL_CHARACTERS = 2_000_000  # in all of a model's expressions, apart from its schemes
_MAX_SCHEME_CHARACTERS = MAX_MODEL_CHARACTERS // 10  # in all of its schemes, as they are encoded
_SLIDER_REACH = 3  # with no declared range, a slider goes from 0 to this multiple of the value
_LARGEST_SLIDER_END = 1e308  # keeps that multiple finite


class Model:
    """A checked and parsed model. `compile_model` gives equal definitions the same object."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.name = definition.name
        self.is_map = definition.kind == "map"
        self.signed = definition.signed
        self.variables = tuple(definition.equations)
        self.parameters = {
            name: entry if isinstance(entry, Parameter) else Parameter(entry)
            for name, entry in definition.parameters.items()
        }
        _check_counts(definition)
        signatures = {key: parse_signature(key) for key in definition.functions}
        self._check_names([name for name, _ in signatures.values()])
        self._check_numbers()
        self._arities = {name: len(arguments) for name, arguments in signatures.values()}
        self._characters_left = MAX_MODEL_CHARACTERS
        self.helpers = {
            name: Helper(args, self._parse(definition.functions[key], f"the function {key}", args))
            for key, (name, args) in signatures.items()
        }
        self._inliner = Inliner(self.helpers)
        # As typed, with helpers still called by name.
        self.written = tuple(
            self._parse(text, f"the equation of {name}")
            for name, text in definition.equations.items()
        )
        # As typed, with helpers written out: what the schemes start from.
        self.equations = tuple(map(self._inliner.inline, self.written))
        self.rates = self._table(definition.rates, "the rate of")
        self.solution = self._table(definition.solution, "the solution for")
        self.auxiliary = self._table(definition.auxiliary, "the auxiliary quantity")
        self.invariant = (
            self._inliner.inline(self._parse(definition.invariant, "the invariant"))
            if definition.invariant
            else None
        )
        self._check_tables()
        self.start_formulas = self._read_start_formulas()
        for name, size in zip(self.variables, self.start, strict=True):
            if not math.isfinite(size):
                raise _about(name, f"The start of '{name}' must be a finite number.")
        values = {name: entry.value for name, entry in self.parameters.items()}
        self.schemes = {
            name: read_scheme(name, scheme, self.variables, self.names, values, self.read_stepwise)
            for name, scheme in sorted(definition.schemes.items())
        }

    @property
    def names(self) -> tuple[str, ...]:
        """The names that a scheme's equations may use, besides t and pi."""
        return (*self.variables, *self.parameters, *self.helpers, self.step_name)

    def read_stepwise(self, text: str, place: str, more: Collection[str] = ()) -> Expr:
        """Parse an expression that may use the step, primed variables and the names in `more`."""
        taken = {*map(normal_name, (*self.variables, *self.parameters, *self.helpers, *more))}
        steps = {name: symbol(STEP) for name in ("h", "step") if name not in taken}
        primed = {later(normal_name(x)): symbol(later(x)) for x in self.variables}
        expr = self._parse(text, place, (*more, *steps, *primed), primes=True)
        return substitute([self._inliner.afresh().inline(expr)], steps | primed)[0]

    @cached_property
    def rhs(self) -> tuple[Expr, ...]:
        """The right-hand sides, ready to be evaluated and differentiated."""
        return stable_forms(self.equations, self.variables)

    @cached_property
    def terms(self) -> dict[str, tuple[Term, ...]]:
        """Each variable's equation, multiplied out into terms."""
        return terms_by_variable(self)

    def split(self, variable: str, values: Values) -> Split:
        """An ODE's equation for the population N as rate·N + gains − losses·N, at these values."""
        return split(self, variable, Signs(self, values))

    def transfers(self, values: Values) -> list[Transfer]:
        """An ODE's flows between its populations, and to and from the outside, at these values."""
        return transfers(self, values)

    @property
    def populations(self) -> int:
        """How many variables are declared never to be negative: all or none."""
        return 0 if self.signed else len(self.variables)

    @cached_property
    def traits(self) -> tuple[Trait, ...]:
        """What kind of model this is. Each analysis accepts or refuses that, by its `Domain`."""
        traits = [Trait.MAP if self.is_map else Trait.ODE]
        if any(TIME in equation.symbols for equation in self.equations):
            traits.append(Trait.FORCED)
        return tuple(traits)

    @property
    def depends_on_time(self) -> bool:
        return Trait.FORCED in self.traits

    @cached_property
    def start(self) -> tuple[float, ...]:
        return self.start_with({})

    def start_with(self, given: Mapping[str, float]) -> tuple[float, ...]:
        """The model's start at its default parameters, with the `given` sizes put in."""
        numbers = {k: v for k, v in self.definition.initial.items() if not isinstance(v, str)}
        sizes = dict.fromkeys(self.variables, DEFAULT_START) | numbers | dict(given)
        values = {name: entry.value for name, entry in self.parameters.items()}
        start = self.by_formulas(values, sizes, self.start_formulas.keys() - given.keys())
        return tuple(map(float, start.values()))

    def by_formulas(
        self, values: Values, start: Values, names: Collection[str]
    ) -> dict[str, Lanes]:
        """`start` with the variables in `names` set by their formulas, at these parameters."""
        sizes = dict(start)
        for name, formula in self.start_formulas.items():
            if name in names:
                sizes[name] = evaluate([formula], {**values, **sizes})[0]
        return sizes

    def _read_start_formulas(self) -> dict[str, Expr]:
        """The starts that are formulas, each after those that it uses."""
        texts = {k: v for k, v in self.definition.initial.items() if isinstance(v, str)}
        formulas = self._table(texts, "the start of")
        for name, formula in formulas.items():
            if TIME in formula.symbols:
                raise _about(name, f"The start of '{name}' may not depend on t.")
        uses = {name: sorted(expr.symbols & formulas.keys()) for name, expr in formulas.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            name = error.args[1][0]
            raise _about(name, f"The start of '{name}' is defined by itself.") from None
        return {name: stable_forms([formulas[name]], ())[0] for name in order}

    @property
    def step_name(self) -> str:
        """What users call the step: `h`, unless the model has taken that name."""
        taken = {*self.parameters, *self.variables}
        return next((name for name in ("h", "step") if name not in taken), "step size")

    def label(self, name: str) -> str:
        """The users' name for a parameter or for STEP."""
        return self.step_name if name == STEP else name

    @property
    def adjustable(self) -> tuple[str, ...]:
        """What can be varied: STEP, unless the model is a map, and the parameters."""
        return (*([] if self.is_map else [STEP]), *self.parameters)

    def resolve(self, label: str) -> str:
        """The parameter, or STEP, that a user means by `label`."""
        if label in self.parameters:
            return label
        if label in (self.step_name, "step") and not self.is_map:
            return STEP
        known = map(self.label, self.adjustable)
        raise _about(label, f"{self.name} has no parameter '{label}'. {suggestion(label, known)}")

    def index(self, variable: str) -> int:
        if variable not in self.variables:
            remedy = suggestion(variable, self.variables)
            raise _about(variable, f"{self.name} has no variable '{variable}'. {remedy}")
        return self.variables.index(variable)

    def slider_range(self, name: str) -> Range:
        """The declared range of a parameter, or one around its default value."""
        entry = self.parameters[name]
        far = max(min(_SLIDER_REACH * entry.value, _LARGEST_SLIDER_END), -_LARGEST_SLIDER_END)
        low, high = sorted((0.0, far)) if far else (-1.0, 1.0)
        if entry.min is not None:
            margin = 1 if entry.min >= high else 0  # keeps the range from being empty
            low, high = entry.min, max(high, entry.min + abs(entry.min) + margin)
        if entry.max is not None:
            low = low if low < entry.max else entry.max - abs(entry.max) - 1
            high = entry.max
        return low, high

    def _table(self, table: Mapping[str, str | float], what: str) -> dict[str, Expr]:
        """Each entry parsed, with helpers written out. Messages call one `what` and its name."""
        return {
            name: self._inliner.inline(self._parse(text, f"{what} {name}"))
            for name, text in table.items()
        }

    def _parse(
        self, text: str | float, place: str, arguments: tuple[str, ...] = (), primes: bool = False
    ) -> Expr:
        """An expression with only known names, each spelt as it was declared.

        `place` is what messages call the text. `primes` is for a scheme's text: its errors keep
        their exact characters and no `place`, since the scheme's reader says where they are.
        """
        text = str(text)
        expr = parse(text, self._arities, primes) if primes else self._parse_counted(text, place)
        declared = {normal_name(name): name for name in (*self.variables, *self.parameters)}
        if unknown := expr.symbols - {*declared, *self._arities, *arguments, TIME, "pi"}:
            name = min(unknown)
            if primes:
                raise _unknown_in_scheme(name, text)
            message = f"'{name}', in {place}, has no value. Give it one under [parameters]."
            raise _about(name, f"{message} {did_you_mean(name, declared)}".rstrip())
        respelt = {a: symbol(b) for a, b in declared.items() if a != b and a not in arguments}
        return substitute([expr], respelt)[0] if respelt else expr

    def _parse_counted(self, text: str, place: str) -> Expr:
        """Parse one of the model's expressions, within the limit on their total length."""
        self._characters_left -= len(text)
        if self._characters_left < 0:
            raise InputError(f"The expressions pass {MAX_MODEL_CHARACTERS:,} characters in all.")
        try:
            return parse(text, self._arities)
        except ExpressionError as error:
            message = f"In {place}, at character {error.start + 1}: {error}"
            located = ExpressionError(message, error.start, error.end)
            located.place = error.place
            raise located from None

    def _check_names(self, helpers: list[str]) -> None:
        seen: set[str] = set()
        for name in (*self.variables, *self.parameters, *helpers):
            if not is_name(name):
                raise _about(
                    name, f"'{name}' cannot be a name. Use up to 100 letters, digits and _."
                )
            if normal_name(name) in (TIME, "pi"):
                raise _about(name, f"The name '{name}' is reserved. Choose another.")
            if normal_name(name) in seen:
                raise _about(name, f"'{name}' is defined twice. Keep one, or rename the other.")
            seen.add(normal_name(name))
        for name in self.definition.auxiliary:
            if not name.strip() or name in (*self.variables, TIME):
                raise _about(name, f"The auxiliary quantity '{name}' needs a name of its own.")
            if any(sign in name for sign in "#=,;:\n"):
                raise _about(name, f"The name '{name}' may not hold # = , ; or a colon. Rename it.")

    def _check_numbers(self) -> None:
        for name, entry in self.parameters.items():
            numbers = [x for x in (entry.value, entry.min, entry.max) if x is not None]
            if not all(map(math.isfinite, numbers)):
                raise _about(name, f"The parameter '{name}' must be a finite number.")
            if entry.min is not None and entry.max is not None and entry.min >= entry.max:
                raise _about(name, f"The min of the parameter '{name}' must be below its max.")
        defaults = self.definition.defaults
        starts: list[Mapping[str, float | str]] = [self.definition.initial, *defaults.more_starts]
        for start in starts:
            for name, value in start.items():
                self.index(name)
                if not (isinstance(value, str) or math.isfinite(value)):
                    raise _about(name, f"The start of '{name}' must be a finite number.")
        for name, (low, high) in defaults.ranges.items():
            if not (low < high and math.isfinite(high - low)):
                raise _about(name, f"The range of '{name}' must go from a number to a larger one.")

    def _check_tables(self) -> None:
        """Check that the rates, the solution and the defaults speak of names that the model has."""
        defaults = self.definition.defaults
        for name in (*self.rates, *self.solution, *(defaults.plane or ())):
            self.index(name)
        for name in defaults.ranges.keys() - {*self.variables, *self.auxiliary}:
            self.resolve(name)
        if defaults.vary is not None:
            self.resolve(defaults.vary)
        for name, rate in self.rates.items():
            if not rate.symbols.isdisjoint(self.variables):
                raise InputError(f"The rate of {name} may use parameters and t, but no variable.")
        if self.solution and len(self.solution) < len(self.variables):
            raise InputError("[solution] needs an entry for every variable, or none.")


def _about(name: str, message: str) -> InputError:
    """An error that points to a name, so that the editor can mark the line that defines it."""
    return InputError(message, Place(name=name))


def _unknown_in_scheme(name: str, text: str) -> ExpressionError:
    token = next(token for token in tokenize(text, primes=True) if token.text == name)
    bare = name.rstrip("'")
    message = f"'{name}' has no value." if name == bare else f"'{bare}' is not a variable."
    if name == "e":
        message += " For the exponential write exp(…)."
    return ExpressionError(message, token.start, token.end)


def _check_counts(definition: Definition) -> None:
    if not definition.equations:
        raise InputError('The model has no equation. Add one under [equations], as in N = "r*N".')
    for what, table, limit in (
        ("variables", definition.equations, MAX_VARIABLES),
        ("parameters", definition.parameters, MAX_PARAMETERS),
        ("functions", definition.functions, MAX_PARAMETERS),
        ("auxiliary quantities", definition.auxiliary, MAX_PARAMETERS),
        ("schemes", definition.schemes, MAX_SCHEMES),
    ):
        check_count(what, len(table), limit)
    if definition.schemes and definition.kind == "map":
        raise InputError("A map takes no scheme. Remove the scheme, or write the model as an ODE.")
    if len(msgspec.msgpack.encode(definition.schemes)) > _MAX_SCHEME_CHARACTERS:
        raise InputError(f"The schemes pass {_MAX_SCHEME_CHARACTERS:,} characters in all.")


def check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"The model has {count:,} {what}; the limit is {limit}.")


def compile_model(definition: Definition) -> Model:
    return _compile(definition.key())


@lru_cache(maxsize=64)
def _compile(encoded: bytes) -> Model:
    return Model(msgspec.msgpack.decode(encoded, type=Definition))
