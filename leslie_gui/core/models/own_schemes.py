"""A model's own schemes and denominators, read from text and checked."""

import graphlib
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.errors import MAX_PARAMETERS, MAX_VARIABLES, ExpressionError, in_words
from leslie_gui.core.models.definition import OwnScheme
from leslie_gui.core.symbolic.calculus import derivative, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr, walk
from leslie_gui.core.symbolic.indices import SCHEME_LETTERS, Indexed, IndexGrammar, SmallShift
from leslie_gui.core.symbolic.solving.recurrence import (
    Recurrence,
    Unsolvable,
    later,
    solve,
    written_out,
)
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.tokens import is_name, normal_name

MAX_SCHEMES = 16
_MAX_NAMED_PARTS = 4 * MAX_PARAMETERS  # under the `where` of one scheme

# A denominator φ(h) must be h + O(h²).
_ZERO_TOLERANCE = 1e-9  # the largest |φ(0)| that passes for 0
_SLOPE_TOLERANCE = 1e-6  # the largest |φ′(0) − 1| that passes for 0
_TINY_STEP = 1e-12  # stands in for h = 0 where φ or φ′ is 0/0 there

# The equations must fix the next state, which is tried at a few random points.
_RANK_PROBES = 6  # how many points, each with its own step
_SMALLEST_PROBED_STEP = 1e-9  # the steps go from this to 1, in equal ratios
_RANK_TOLERANCE = 1e-13  # a smaller singular value is 0, once rows and columns are scaled to 1
_TINY_SCALE = 1e-300  # keeps a row or a column of zeros from being divided by 0

_PROBE_SEED = 1948
_PROBE_FACTORS = (0.8, 1.2)  # a parameter is probed between these multiples of its value
_PROBE_SIZES = (0.2, 0.9)  # variables and time are probed between these, clear of 0 and 1

# These name the model itself. A built-in scheme's name is free, and the built-in one gives way, so
# that a file still opens after a scheme of its name is added to Leslie.
_RESERVED_NAMES = ("ode", "map", "exact")
_SCHEME_NAME = re.compile(r"[^\W\d_][\w-]{0,23}")
_EQUALS = re.compile(r"(?<![<>!=]):?=(?!=)")
_INDICES = IndexGrammar(letters=SCHEME_LETTERS, small_shift=SmallShift.NEXT_ONLY, superscripts=True)
OF_STEP = re.compile(r"\s*\(\s*(?:h|step)\s*\)")  # the (h) of phi(h)

# Parses a text. It also takes what to call the text in a message, and further names it may use.
Reader = Callable[[str, str, Collection[str]], Expr]


class SchemeMistake(ExpressionError):
    """A mistake in a model's own scheme.

    `part` is the index of the equation to blame, or a name under `where`, or None for the whole
    scheme. If `start` < `end`, the mistake is at those characters of that part.
    """

    def __init__(
        self, message: str, scheme: str, part: int | str | None, start: int = 0, end: int = 0
    ) -> None:
        super().__init__(f"In the scheme {scheme}: {message}", start, end)
        self.place = replace(self.place, scheme=scheme)
        self.scheme = scheme
        self.part = part


def with_primes(text: str, variables: Collection[str], names: Collection[str] = ()) -> str:
    """The text with S(n+1) and S_{n+1} as S', S(n) as S and t_n as t, padded so that columns hold.

    A letter that is one of the model's `names` is an exponent or a factor where it can be one.
    """
    indexable = {*map(normal_name, variables), TIME}
    defined = {*names, *variables}

    def plain(term: Indexed) -> str:
        if normal_name(term.name) not in indexable or _means_something_else(term, defined):
            return term.text
        if term.shift not in ("", "+1", "+h"):
            message = "A scheme may use only this step's values and the next's."
            raise ExpressionError(message, term.start, term.end)
        if not term.shift:
            written = term.name
        elif term.name == TIME:
            written = "(t+step)" if "h" in names else "(t+h)"
        else:
            written = f"{term.name}'"
        return written.ljust(len(term.text))

    return _INDICES.replace(text, plain)


def _means_something_else(term: Indexed, defined: Collection[str]) -> bool:
    """Whether what looks like an index is part of a defined name, an exponent or a factor."""
    if term.text in defined:
        return True
    if term.raised:
        return term.letter in defined or TIME in (term.letter, term.name)
    return term.opener == "(" and term.letter in "ijm" and term.letter in defined


def _without_arguments(text: str, names: Collection[str]) -> str:
    """The text with phi(h) as phi, for each of these names, padded so that columns hold."""

    def bare(call: re.Match[str]) -> str:
        return call[1].ljust(len(call[0])) if normal_name(call[1]) in names else call[0]

    return re.sub(rf"\b(\w+){OF_STEP.pattern}", bare, text)


def read_scheme(
    name: str,
    scheme: OwnScheme,
    variables: tuple[str, ...],
    taken: Collection[str],
    values: Mapping[str, float],
    read: Reader,
) -> Recurrence:
    """Parse a scheme, and check that it fixes the next state. Raises SchemeMistake.

    `taken` are the names that the model has, and `values` those of its parameters.
    """
    keys = {normal_name(OF_STEP.sub("", key)): key for key in scheme.where}  # "phi": "phi(h)"
    step = "step" if "step" in taken else "h"
    names = [other for other in (*taken, *keys) if other != step]
    # What is being read, for the place of a mistake: the part, and where in it the side begins.
    part: int | str | None = None
    offset = 0

    def parsed(text: str | float) -> Expr:
        label = f"equation {part + 1}" if isinstance(part, int) else f"'{part}'"
        return read(_without_arguments(with_primes(str(text), variables, names), keys), label, keys)

    try:
        _check_names(name, scheme, taken)
        named, equations = {}, []
        for plain, part in keys.items():
            named[plain] = parsed(scheme.where[part])
        for part, text in enumerate(scheme.equations):
            sign = _EQUALS.search(text)
            if sign is None or _EQUALS.search(text, sign.end()):
                raise Unsolvable("An equation needs just one = sign.", part)
            offset = 0
            left = parsed(text[: sign.start()])
            offset = sign.end()
            equations.append((left, parsed(text[offset:])))
        recurrence = Recurrence(variables, tuple(equations), _in_order_of_use(named, keys))
        solve(recurrence)
        if step != "h" and all(STEP not in g.symbols for g in recurrence.residuals()):
            raise Unsolvable("The model has an h of its own, so write the step as: step.")
        _check_denominators(recurrence, values, keys)
        _check_rank(recurrence, values)
    except Unsolvable as error:
        raise SchemeMistake(str(error), name, error.part) from None
    except ExpressionError as error:
        span = offset + error.start, offset + error.end
        raise SchemeMistake(str(error), name, part, *span) from None
    return recurrence


def _check_names(name: str, scheme: OwnScheme, taken: Collection[str]) -> None:
    if not _SCHEME_NAME.fullmatch(name) or name.lower() in _RESERVED_NAMES:
        reserved = in_words(_RESERVED_NAMES)
        raise Unsolvable(f"Its name must be up to 24 letters, digits, - and _, and not {reserved}.")
    if len(scheme.equations) > MAX_VARIABLES or len(scheme.where) > _MAX_NAMED_PARTS:
        raise Unsolvable(
            f"The limits are {MAX_VARIABLES} equations and {_MAX_NAMED_PARTS:,} named parts."
        )
    seen = {*map(normal_name, taken), TIME, "pi"}
    for key in scheme.where:
        plain = OF_STEP.sub("", key)
        if not is_name(plain) or normal_name(plain) in seen:
            raise Unsolvable(f"'{key}' is taken, or is no name. Choose another.", key)
        seen.add(normal_name(plain))


def _in_order_of_use(
    named: dict[str, Expr], keys: Mapping[str, str]
) -> tuple[tuple[str, Expr], ...]:
    """The named parts, each after those that it uses. `keys` has each name as it was written."""
    uses = {name: sorted(expr.symbols & named.keys()) for name, expr in named.items()}
    try:
        return tuple(
            (name, named[name]) for name in graphlib.TopologicalSorter(uses).static_order()
        )
    except graphlib.CycleError as error:
        cycle = error.args[1]
        message = f"A name may not be defined by itself: {' → '.join(cycle)}."
        raise Unsolvable(message, keys[cycle[0]]) from None


class _AtZeroStep(NamedTuple):
    """A denominator's φ(0) and φ′(0), which should be 0 and 1. NaN, for undefined, passes."""

    value: float
    slope: float

    @classmethod
    def of(cls, phi: Expr, values: Values) -> "_AtZeroStep":
        [stable] = stable_forms([phi], ())
        at = {**values, STEP: np.array([0.0, _TINY_STEP])}
        rows = evaluate([stable, derivative(stable, STEP)], at).tolist()
        return cls(*(nearby if math.isnan(exact) else exact for exact, nearby in rows))

    @property
    def misses_zero(self) -> bool:
        return abs(self.value) > _ZERO_TOLERANCE

    def fault(self, step: str = "h") -> str:
        if self.misses_zero:
            return f"must be 0 at {step} = 0, but is {self.value:.4g}"
        if abs(self.slope - 1) > _SLOPE_TOLERANCE:
            return f"must be about {step} for small steps, but is about {self.slope:.7g}*{step}"
        return ""


def denominator_fault(phi: Expr, values: Values, step: str = "h") -> str:
    """How φ fails to be h to first order; "" if it does not, or is undefined at these values."""
    return _AtZeroStep.of(phi, values).fault(step)


def _check_denominators(
    recurrence: Recurrence, values: Mapping[str, float], keys: Mapping[str, str]
) -> None:
    """Refuse a denominator that is not h to first order.

    A named part that depends only on the step and the parameters is a denominator if it is called
    phi, or if it divides a next value and vanishes with the step. So a divisor 1 + h is none.
    """
    unknowns = set(map(later, recurrence.variables))
    parts = walk(side for sides in recurrence.equations for side in sides)
    divisors = {p.args[1].name for p in parts if p.op == "div" and p.args[0].symbols & unknowns}
    for name, expr in recurrence.where:
        [phi] = written_out([expr], recurrence.where)
        is_phi = name in ("phi", "φ")
        if not (phi.symbols <= {*values, STEP, "pi"} and (is_phi or name in divisors)):
            continue
        at_zero = _AtZeroStep.of(phi, values)
        is_denominator = is_phi or (STEP in phi.symbols and not at_zero.misses_zero)
        if is_denominator and (fault := at_zero.fault()):
            raise Unsolvable(f"The denominator {name} {fault}.", keys[name])


def probes(variables: Collection[str], values: Values, count: int) -> dict[str, Array]:
    """`count` random points, the same on every call, at which to try an expression.

    Each has a size for every variable and for the time, and each of `values` moved a little.
    """
    random = np.random.default_rng(_PROBE_SEED)
    lanes = {name: value * random.uniform(*_PROBE_FACTORS, count) for name, value in values.items()}
    return lanes | {name: random.uniform(*_PROBE_SIZES, count) for name in (*variables, TIME)}


@np.errstate(all="ignore")
def _check_rank(recurrence: Recurrence, values: Mapping[str, float]) -> None:
    """Refuse equations whose Jacobian by the next state is singular wherever it is probed.

    The equation to blame is the first that adds nothing to the rank of those above it.
    """
    unknowns, n = tuple(map(later, recurrence.variables)), len(recurrence.variables)
    nonzero = {name: value or 1.0 for name, value in values.items()}
    at = probes([*recurrence.variables, *unknowns], nonzero, _RANK_PROBES)
    at[STEP] = np.geomspace(_SMALLEST_PROBED_STEP, 1, _RANK_PROBES)
    slopes = jacobian(stable_forms(recurrence.residuals(), ()), unknowns)
    matrices = evaluate(slopes, at).T.reshape(-1, n, n)
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    for axis in 2, 1:  # Scale each row, and then each column, to a largest entry of 1.
        matrices /= np.abs(matrices).max(axis=axis, keepdims=True) + _TINY_SCALE
    if len(matrices) and (np.linalg.matrix_rank(matrices, tol=_RANK_TOLERANCE) < n).all():
        message = "The equations are singular: they do not fix the next state. One repeats others."
        first = matrices[0]
        ranks = (np.linalg.matrix_rank(first[: row + 1], tol=_RANK_TOLERANCE) for row in range(n))
        raise Unsolvable(message, next(row for row, rank in enumerate(ranks) if rank <= row))
