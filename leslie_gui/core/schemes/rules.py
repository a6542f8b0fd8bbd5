"""Schemes: each turns an ODE's expressions into a map's. docs/models.md gives the formulas."""

from collections.abc import Callable
from dataclasses import dataclass

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import InputError, SchemeError, suggestion
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.schemes.splitting import (
    has_finite_per_capita_rate,
    leslie_crowding,
    leslie_rate,
    per_capita_rate,
    split,
)
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.expression import (
    STEP,
    TIME,
    ZERO,
    Expr,
    call,
    choose,
    exp,
    node,
    substitute,
    symbol,
    total,
)
from leslie_gui.core.symbolic.stable_forms import harden

EXACT = "exact"
# What a model that is already a map has in place of a scheme.
MAP = "map"

# The elimination is written out, in about n³ operations.
_MAX_KAHAN_VARIABLES = 32

h = symbol(STEP)


def _leslie_step(size: Expr, rate: Expr, gains: Expr, losses: Expr, signs: Signs) -> Expr:
    """(e^(−r⁻h) N + k(|r|) A) / (e^(−r⁺h) + k(|r|) L): no exponent is positive, so any h works."""
    growth, decline = signs.parts(rate)
    if gains is ZERO and losses is ZERO and decline is not -rate:
        return node("times", size, exp(rate * h))
    k = h if rate is ZERO else node("k", growth + decline, h)
    top = exp(-(decline * h)) * size + k * gains
    bottom = exp(-(growth * h)) + k * losses
    return top if growth is ZERO and losses is ZERO else node("ratio", top, bottom)


def _leslie(model: Model, values: Values) -> list[Expr]:
    _require_per_capita_rates(model, values, "Leslie")
    signs = Signs(model, values)
    rates = {name: leslie_rate(model, name, values) for name in model.variables}
    return [
        _leslie_step(symbol(name), rate, ZERO, leslie_crowding(model, name, rate), signs)
        for name, rate in rates.items()
    ]


def _seno(model: Model, values: Values) -> list[Expr]:
    signs = Signs(model, values)
    splits = {name: split(model, name, signs) for name in model.variables}
    steps = {
        name: _leslie_step(symbol(name), part.linear, part.gains, part.losses, signs)
        for name, part in splits.items()
    }

    def by_trend(name: str, declining: Expr, growing: Expr) -> Expr:
        c = splits[name].linear
        if sign := signs.of(c):
            return growing if sign > 0 else declining
        return choose(call("lt", c, 0), declining, growing)

    newest = {name: by_trend(name, symbol(name), step) for name, step in steps.items()}
    for name, step in steps.items():
        if signs.of(splits[name].linear) <= 0:
            [later] = substitute([step], {**newest, name: symbol(name)})
            newest[name] = by_trend(name, later, step)
    return list(newest.values())


def _mickens(model: Model, values: Values) -> list[Expr]:
    signs = Signs(model, values)
    steps = []
    for name in model.variables:
        size, part = symbol(name), split(model, name, signs)
        growth, decline = signs.parts(part.linear)
        top, bottom = size + h * (growth * size + part.gains), decline + part.losses
        steps.append(top if bottom is ZERO else node("ratio", top, 1 + h * bottom))
    return steps


def _euler(model: Model, values: Values) -> list[Expr]:
    return [symbol(name) + h * f for name, f in zip(model.variables, model.equations, strict=True)]


def _ricker(model: Model, values: Values) -> list[Expr]:
    _require_per_capita_rates(model, values, "Ricker")
    return [
        node("times", symbol(name), exp(h * per_capita_rate(model, name)))
        for name in model.variables
    ]


def _kahan(model: Model, values: Values) -> list[Expr]:
    n = len(model.variables)
    if n > _MAX_KAHAN_VARIABLES:
        raise SchemeError(
            f"Kahan's scheme solves a linear system at each step, for which the limit is "
            f"{_MAX_KAHAN_VARIABLES} variables. Use the rk4 scheme.",
            "rk4",
        )
    f = substitute(model.rhs, {TIME: symbol(TIME) + h / 2})
    slopes = jacobian(tuple(f), model.variables)
    rows = [[(i == j) - h / 2 * slopes[i * n + j] for j in range(n)] + [f[i]] for i in range(n)]
    return [symbol(name) + h * x for name, x in zip(model.variables, _solve(rows), strict=True)]


def _solve(rows: list[list[Expr]]) -> list[Expr]:
    """Solve an augmented linear system: Cramer's rule for two, else pivoted elimination.

    A right side of zeros gives zeros, also where the matrix is undefined, as it is for
    x y/(x + y) at the origin.
    """
    n = len(rows)
    if n == 2:
        (a, b, u), (c, d, v) = rows
        tops = _times(u, d) - _times(v, b), _times(v, a) - _times(u, c)
        return [node("ratio", top, a * d - b * c) for top in tops]
    for i in range(n):
        for j in range(i + 1, n):
            if rows[j][i] is ZERO:
                continue
            swap = call("gt", call("abs", rows[j][i]), call("abs", rows[i][i]))
            pairs = list(zip(rows[i][i:], rows[j][i:], strict=True))
            upper = [choose(swap, below, above) for above, below in pairs]
            lower = [choose(swap, above, below) for above, below in pairs]
            factor = node("ratio", lower[0], upper[0])
            rows[i][i:] = upper
            rows[j][i:n] = [x - factor * y for x, y in zip(lower[:-1], upper[:-1], strict=True)]
            rows[j][n] = lower[-1] - _times(upper[-1], factor)
    solution = [ZERO] * n
    for i in reversed(range(n)):
        later = total(_times(solution[j], rows[i][j]) for j in range(i + 1, n))
        solution[i] = node("ratio", rows[i][n] - later, rows[i][i])
    return solution


def _times(a: Expr, b: Expr) -> Expr:
    return ZERO if ZERO in (a, b) else node("times", a, b)


def _rk4(model: Model, values: Values) -> list[Expr]:
    def slopes(along: list[Expr], lapse: Expr) -> list[Expr]:
        moved = {x: symbol(x) + lapse * k for x, k in zip(model.variables, along, strict=True)}
        return substitute(model.rhs, {**moved, TIME: symbol(TIME) + lapse})

    k1 = list(model.rhs)
    k2 = slopes(k1, h / 2)
    k3 = slopes(k2, h / 2)
    k4 = slopes(k3, h)
    return [
        symbol(name) + h / 6 * (a + 2 * b + 2 * c + d)
        for name, a, b, c, d in zip(model.variables, k1, k2, k3, k4, strict=True)
    ]


def _require_per_capita_rates(model: Model, values: Values, title: str) -> None:
    for name in model.variables:
        if not has_finite_per_capita_rate(model, name, values):
            raise SchemeError(
                f"{title}'s scheme needs the growth rate per head to be finite at {name} = 0, and "
                f"here it is not (as with inflow, a constant harvest or a logarithm). "
                f"Use the seno scheme.",
                "seno",
            )


@dataclass(frozen=True)
class Scheme:
    title: str
    summary: str
    source: str
    order: int | None = None
    derive: Callable[[Model, Values], list[Expr]] | None = None


SCHEMES = {
    "seno": Scheme(
        "Seno",
        "Leslie's map for growing species and its time reversal for declining ones",
        "Seno 2007, equations (10), (18) and (23)",
        1,
        _seno,
    ),
    "leslie": Scheme(
        "Leslie",
        "Exact for logistic growth, with the crowding held at its old value",
        "Seno 2003, equations (2) and (12)",
        1,
        _leslie,
    ),
    "euler": Scheme("Euler", "One step along the tangent", "Seno 2003, equation (18)", 1, _euler),
    "mickens": Scheme("Mickens", "Gains from the old state, losses from the new", "", 1, _mickens),
    "ricker": Scheme("Ricker", "Euler's step for the logarithm", "", 1, _ricker),
    "kahan": Scheme("Kahan", "Linearly implicit, of second order", "", 2, _kahan),
    "rk4": Scheme("RK4", "Classical Runge–Kutta, of fourth order", "", 4, _rk4),
    EXACT: Scheme("Exact", "The ODE's own solution, sampled at each step", ""),
}


def check_scheme(scheme: str) -> None:
    if scheme not in SCHEMES:
        raise InputError(f"There is no scheme '{scheme}'. {suggestion(scheme, SCHEMES)}")


def scheme_title(scheme: str) -> str:
    return "Map" if scheme == MAP else SCHEMES[scheme].title


def written_map(model: Model, scheme: str, values: Values) -> list[Expr]:
    """The map as one would write it, right for every lane of `values`. Not for `exact`."""
    if model.is_map:
        return list(model.equations)
    derive = SCHEMES[scheme].derive
    if derive is None:
        raise SchemeError("The exact flow has no formula to write out. Try seno.", "seno")
    return derive(model, values)


def discretise(model: Model, scheme: str, values: Values) -> tuple[Expr, ...]:
    """The same map, ready to be evaluated and differentiated."""
    return harden(written_map(model, scheme, values), model.variables)
