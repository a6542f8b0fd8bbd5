"""A model's own schemes and denominators, read from text and checked."""

import graphlib
import math
import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.errors import MAX_PARAMETERS, MAX_VARIABLES, ExpressionError, in_words
from leslie_gui.core.models.definition import OwnScheme
from leslie_gui.core.symbolic.calculus import derivative, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr, walk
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
# Of the model itself. A built-in scheme gives way to one of its name, so files outlive new ones.
_TAKEN = ("ode", "map", "exact")
_NAME = re.compile(r"[^\W\d_][\w-]{0,23}")
EQUALS = re.compile(r"(?<![<>!=]):?=(?!=)")
_LETTER = "[nktijm]"
_INDEX = rf"\s*(?P<letter>{_LETTER})\s*(?P<shift>[-+−]\s*\w+)?\s*"
_INDEXED = re.compile(
    rf"\b(?P<name>\w{{1,100}}?)(?:(?P<bracket>_?[(\[{{]|\^[({{]){_INDEX}[)\]}}]"
    rf"|(?P<small>[ₙₜₖ]₊₁|ⁿ⁺¹)|[ₙₜₖⁿ]\b|_{_LETTER}\b|\^(?P<power>{_LETTER})\b)"
)
NEXT_VALUE = re.compile(
    rf"\w['′’]|\w(?:_?[(\[{{]|\^[({{])\s*{_LETTER}\s*\+\s*1\s*[)\]}}]|[ₙₜₖ]₊₁|ⁿ⁺¹"
)
OF_STEP = re.compile(r"\s*\(\s*(?:h|step)\s*\)")

# Reads an expression at a place, in which these further names may stand.
Reader = Callable[[str, str, Collection[str]], Expr]


class SchemeMistake(ExpressionError):
    """A mistake in a scheme's `part`, as in Unsolvable. If `start` < `end`, at those characters."""

    def __init__(
        self, message: str, scheme: str, part: int | str | None, start: int = 0, end: int = 0
    ) -> None:
        super().__init__(f"In the scheme {scheme}: {message}", start, end)
        self.scheme, self.part = scheme, part


def with_primes(text: str, variables: Collection[str], names: Collection[str] = ()) -> str:
    """S(n+1) and S_{n+1} as S', S(n) as S and t_n as t, padded so that columns hold.

    A letter that is one of the model's `names` is an exponent or a factor where it can be one.
    """
    known = set(map(normal_name, variables))

    def plain(match: re.Match[str]) -> str:
        name, letter, whole = match["name"], match["letter"] or match["power"], match.group()
        raised = bool(match["power"]) or (match["bracket"] or " ")[0] == "^"
        taken = letter in (*names, *variables) and letter != TIME
        if (
            normal_name(name) not in (*known, TIME)
            or whole in (*names, *variables)
            or (raised and (taken or letter == TIME or name == TIME))
            or (taken and match["bracket"] == "(" and letter in "ijm")
        ):
            return whole
        shift = "".join((match["shift"] or "").split())
        if shift not in ("", "+1", "+h"):
            message = "A scheme may use only this step's values and the next's."
            raise ExpressionError(message, *match.span())
        following = f"{name}'" if name != TIME else "(t+step)" if "h" in names else "(t+h)"
        return (following if shift or match["small"] else name).ljust(len(whole))

    return _INDEXED.sub(plain, text)


def without_arguments(text: str, names: Collection[str]) -> str:
    """phi(h) as phi, for these names."""
    pattern = rf"\b(\w+){OF_STEP.pattern}"
    return re.sub(
        pattern, lambda m: m[1].ljust(len(m[0])) if normal_name(m[1]) in names else m[0], text
    )


def read_scheme(
    name: str,
    scheme: OwnScheme,
    variables: tuple[str, ...],
    taken: Collection[str],
    values: Mapping[str, float],
    read: Reader,
) -> Recurrence:
    """`taken` are the names that the model has, and `values` those of its parameters."""
    part: int | str | None = None
    where = {normal_name(OF_STEP.sub("", key)): key for key in scheme.where}
    offset, step = 0, "step" if "step" in taken else "h"

    def parsed(text: str | float) -> Expr:
        place = f"equation {part + 1}" if isinstance(part, int) else f"'{part}'"
        own = [name for name in (*taken, *where) if name != step]
        return read(without_arguments(with_primes(str(text), variables, own), where), place, where)

    try:
        _check_names(name, scheme, taken)
        named, equations = {}, []
        for plain, part in where.items():
            named[plain] = parsed(scheme.where[part])
        for part, text in enumerate(scheme.equations):
            sign = EQUALS.search(text)
            if sign is None or EQUALS.search(text, sign.end()):
                raise Unsolvable("An equation needs just one = sign.", part)
            offset = 0
            left = parsed(text[: sign.start()])
            offset = sign.end()
            equations.append((left, parsed(text[offset:])))
        recurrence = Recurrence(variables, tuple(equations), _in_order(named, where))
        solve(recurrence)
        if step != "h" and all(STEP not in g.symbols for g in recurrence.residuals()):
            raise Unsolvable("The model has an h of its own, so write the step as: step.")
        _check_denominators(recurrence, values, where)
        _check_rank(recurrence, values)
    except Unsolvable as error:
        raise SchemeMistake(str(error), name, error.part) from None
    except ExpressionError as error:
        span = offset + error.start, offset + error.end
        raise SchemeMistake(str(error), name, part, *span) from None
    return recurrence


def _check_names(name: str, scheme: OwnScheme, taken: Collection[str]) -> None:
    if not _NAME.fullmatch(name) or name.lower() in _TAKEN:
        raise Unsolvable(
            f"Its name must be up to 24 letters, digits, - and _, and not {in_words(_TAKEN)}."
        )
    if len(scheme.equations) > MAX_VARIABLES or len(scheme.where) > 4 * MAX_PARAMETERS:
        raise Unsolvable(
            f"The limits are {MAX_VARIABLES} equations and {4 * MAX_PARAMETERS:,} named parts."
        )
    seen = {*map(normal_name, taken), TIME, "pi"}
    for key in scheme.where:
        plain = OF_STEP.sub("", key)
        if not is_name(plain) or normal_name(plain) in seen:
            raise Unsolvable(f"'{key}' is taken, or is no name. Choose another.", key)
        seen.add(normal_name(plain))


def _in_order(named: dict[str, Expr], keys: Mapping[str, str]) -> tuple[tuple[str, Expr], ...]:
    uses = {name: sorted(expr.symbols & named.keys()) for name, expr in named.items()}
    try:
        return tuple(
            (name, named[name]) for name in graphlib.TopologicalSorter(uses).static_order()
        )
    except graphlib.CycleError as error:
        cycle = error.args[1]
        message = f"A name may not be defined by itself: {' → '.join(cycle)}."
        raise Unsolvable(message, keys[cycle[0]]) from None


def denominator_fault(phi: Expr, values: Values, step: str = "h") -> str:
    """How φ fails to be h to first order; "" if it does not, or is undefined at these values."""
    [stable] = stable_forms([phi], ())
    at = {**values, STEP: np.array([0.0, 1e-12])}
    size, slope = (
        next((x for x in row if not math.isnan(x)), math.nan)
        for row in evaluate([stable, derivative(stable, STEP)], at).tolist()
    )
    if abs(size) > 1e-9:
        return f"must be 0 at {step} = 0, but is {size:.4g}"
    return f"must be about {step} for small steps, but is about {slope:.7g}*{step}" * (
        abs(slope - 1) > 1e-6
    )


def _check_denominators(
    recurrence: Recurrence, values: Mapping[str, float], keys: Mapping[str, str]
) -> None:
    """A name for a function of the step is a denominator if it is phi, or divides a next value."""
    unknowns = set(map(later, recurrence.variables))
    parts = walk(side for sides in recurrence.equations for side in sides)
    divisors = {p.args[1].name for p in parts if p.op == "div" and p.args[0].symbols & unknowns}
    for name, expr in recurrence.where:
        [phi] = written_out([expr], recurrence.where)
        if not phi.symbols <= {*values, STEP, "pi"}:
            continue
        is_named = name in ("phi", "φ")
        # A divisor such as 1 + h is not meant for one.
        fault = denominator_fault(phi, values) if is_named or name in divisors else ""
        if fault and (is_named or (STEP in phi.symbols and "must be 0" not in fault)):
            raise Unsolvable(f"The denominator {name} {fault}.", keys[name])


def probes(variables: Collection[str], values: Values, count: int) -> dict[str, Array]:
    """Seeded lanes with no pattern to them: of these variables, the time, and other `values`."""
    random = np.random.default_rng(1948)
    lanes = {name: value * random.uniform(0.8, 1.2, count) for name, value in values.items()}
    return lanes | {name: random.uniform(0.2, 0.9, count) for name in (*variables, TIME)}


@np.errstate(all="ignore")
def _check_rank(recurrence: Recurrence, values: Mapping[str, float]) -> None:
    unknowns, n = tuple(map(later, recurrence.variables)), len(recurrence.variables)
    at = probes([*recurrence.variables, *unknowns], {k: v or 1.0 for k, v in values.items()}, 6)
    slopes = jacobian(stable_forms(recurrence.residuals(), ()), unknowns)
    found = evaluate(slopes, {**at, STEP: np.geomspace(1e-9, 1, 6)}).T.reshape(-1, n, n)
    found = found[np.isfinite(found).all(axis=(1, 2))]
    for axis in 2, 1:
        found /= np.abs(found).max(axis=axis, keepdims=True) + 1e-300
    if len(found) and (np.linalg.matrix_rank(found, tol=1e-13) < n).all():
        message = "The equations are singular: they do not fix the next state. One repeats others."
        ranks = (np.linalg.matrix_rank(found[0, : row + 1], tol=1e-13) for row in range(n))
        raise Unsolvable(message, next(row for row, rank in enumerate(ranks) if rank <= row))
