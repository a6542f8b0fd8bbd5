"""The solution y of G(y, x, h) = 0 that continues from y = x as h grows from 0, as an expression.

The step is reached in stages, at fractions s of it. Each starts from the last solution and takes
Newton's steps. It is kept if they converge, if the determinant of ∂G/∂y has kept its sign, and if
each variable has moved about as far as the tangents dy/ds at both ends say. Otherwise Newton's
method has found another branch, or none, and the stage is shortened. Most steps take one stage.
Where the stages shrink to nothing, at a fold or a pole, the result is NaN.

One pass of all that is itself a list of expressions, so NumPy and the kernels run the same method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    ONE,
    STEP,
    ZERO,
    Expr,
    call,
    choose,
    node,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from leslie_gui.core.symbolic.program import Program, compile_program
from leslie_gui.core.symbolic.solving.elimination import Matrix, solve_linear
from leslie_gui.core.symbolic.stable_forms import stable_forms

MAX_NEWTON_UNKNOWNS = 12
MAX_PASSES = 2000
GOING, SOLVED, LOST = 0.0, 1.0, 2.0
# Convergence is quadratic, so the step that is this small leaves only rounding.
_SETTLED = 1e-9
_MOST_STEPS = 9  # of Newton's, in a stage
# A stage so short may pass a branch point, where the determinant changes sign along the branch.
_BRIEF, _SHORTEST = 1e-7, 1e-14
_FEW_LANES = 4  # which are quicker one by one, on scalars


def roots(residuals: Sequence[Expr], unknowns: Sequence[str], old: Sequence[str]) -> list[Expr]:
    """The value of each unknown at which all residuals are 0. `old` are their values at h = 0."""
    others = sorted({name for g in residuals for name in g.symbols} - {*unknowns, *old, STEP, "pi"})
    given = [STEP, *old, *others]
    inner = dict(zip(unknowns, _symbols("y", len(old)), strict=True))
    inner |= dict(zip(given, _symbols("a", len(given)), strict=True))
    stable = stable_forms(residuals, (*unknowns, *old))
    solver = _newton(tuple(substitute(stable, inner)), len(given))
    return _parts(node("roots", *map(symbol, given), solver=solver), len(old))


def _parts(whole: Expr, count: int) -> list[Expr]:
    return [node("part", whole, number(index)) for index in range(count)]


def _symbols(letter: str, count: int) -> list[Expr]:
    return [symbol(f"#{letter}{index}") for index in range(count)]


def _names(symbols: Sequence[Expr]) -> tuple[str, ...]:
    return tuple(part.name for part in symbols)


def _rows(flat: Sequence[Expr], n: int) -> Matrix:
    return [flat[row * n : (row + 1) * n] for row in range(n)]


def _all(conditions: Sequence[Expr]) -> Expr:
    return reduce(lambda a, b: call("and", a, b), conditions)


def _size(expr: Expr) -> Expr:
    return call("abs", expr)


@dataclass(frozen=True)
class Newton:
    """Residuals in the unknowns #y0, … and the arguments #a0, …: h, the old values, then others."""

    residuals: tuple[Expr, ...]
    arity: int

    @cached_property
    def _unknowns(self) -> list[Expr]:
        return _symbols("y", len(self.residuals))

    @cached_property
    def _arguments(self) -> list[Expr]:
        return _symbols("a", self.arity)

    def derivative(self, whole: Expr, slopes: Sequence[Expr]) -> Expr:
        """By the implicit function theorem, as a "tuple"."""
        moved = dict(zip(_names(self._arguments), slopes, strict=True))
        pushes = directional(self.residuals, {k: v for k, v in moved.items() if v is not ZERO})
        n = len(pushes)
        flat = self._at(whole, [*jacobian(self.residuals, _names(self._unknowns)), *pushes])
        return node("tuple", *solve_linear(_rows(flat, n), [-push for push in flat[-n:]])[0])

    def matrices(self, whole: Expr) -> list[Expr]:
        """∂G/∂y at the solution, flat: with the step set to 0, and then as it is."""
        flat = jacobian(self.residuals, _names(self._unknowns))
        return self._at(whole, [*substitute(flat, {self._arguments[0].name: ZERO}), *flat])

    def _at(self, whole: Expr, exprs: Sequence[Expr]) -> list[Expr]:
        inner = _names([*self._unknowns, *self._arguments])
        outer = [*_parts(whole, len(self.residuals)), *whole.args]
        return substitute(exprs, dict(zip(inner, outer, strict=True)))

    @cached_property
    def program(self) -> Program:
        """One pass. Its state is the arguments, then what `start` gives, which it replaces."""
        n = len(self.residuals)
        state = [*self._unknowns, *_symbols("b", n), *_symbols("v", n), *_symbols("s", 5)]
        return compile_program(self._pass(state), _names([*self._arguments, *state]))

    def start(self, arguments: Sequence[Any], zero: Any) -> Sequence[Any]:
        """The trial, the last solution, its tangent, then five numbers that end in the status."""
        old = list(arguments[1 : 1 + len(self.residuals)])
        return [*old, *old, *[zero] * (len(old) + 5)]

    def _linearised(self, fraction: Expr) -> tuple[list[Expr], list[Expr], Expr]:
        """Newton's step, the tangent and the determinant's sign, at this fraction of the step."""
        h, *old = self._arguments
        n, y = len(self.residuals), self._unknowns
        g = substitute(self.residuals, {h.name: fraction * h})
        drift = directional(g, {fraction.name: ONE})
        slopes = _rows(jacobian(tuple(g), _names(y)), n)
        # An absent species stays so at any step, whatever its own slope does.
        absent = [
            call("eq", _size(old[i]) + _size(y[i]) + _size(g[i]) + _size(drift[i]), 0)
            for i in range(n)
        ]
        first = substitute([slopes[i][i] for i in range(n)], {fraction.name: ZERO})
        matrix = [
            [
                choose(absent[i], choose(call("lt", first[i], 0), -1, 1), slopes[i][j])
                if i == j
                else choose(call("or", absent[i], absent[j]), 0, slopes[i][j])
                for j in range(n)
            ]
            for i in range(n)
        ]
        change, sign = solve_linear(matrix, [-part for part in g])
        return change, solve_linear(matrix, [-part for part in drift])[0], sign

    def _pass(self, state: list[Expr]) -> tuple[Expr, ...]:
        n = len(self.residuals)
        y, base, tangent = state[:n], state[n : 2 * n], state[2 * n : 3 * n]
        s, s0, sign0, count, _ = state[3 * n :]
        change, heading, sign = self._linearised(s)
        new, length = [a + d for a, d in zip(y, change, strict=True)], s - s0
        # What is 0 but for rounding never settles on its own scale.
        noise = choose(call("ge", count, 5), 1e-14 * total(map(_size, new)), 0)
        pairs = zip(change, new, strict=True)
        settled = _all([call("le", _size(d), _SETTLED * _size(a) + noise) for d, a in pairs])
        finite = call("lt", total(map(_size, new)), 1e308)
        slack = [1e-8 * (_size(a) + _size(b)) + noise for a, b in zip(new, base, strict=True)]
        moves = [a - b for a, b in zip(new, base, strict=True)]
        still = _all([call("le", _size(d), 0.01 * e) for d, e in zip(moves, slack, strict=True)])
        astray = total(
            _outside(d, length * a, length * b, room)
            for d, a, b, room in zip(moves, tangent, heading, slack, strict=True)
        )
        turned = _all(
            [call("lt", sign * sign0, 0), call("gt", length, _BRIEF * s), call("not", still)]
        )
        failed = call("not", finite) + turned + call("ge", count, _MOST_STEPS) + settled * astray
        # Equations that are undefined at h = 0 start from the old values, on trust.
        opening = call("eq", s, 0)
        kept = choose(failed, opening, settled)
        dropped, ended = call("gt", failed, 0), call("or", failed, settled)
        shorter = choose(call("eq", s0, 0), s * call("min", 0.25, call("sqrt", s)), s0 + length / 4)
        further = choose(opening, 1, call("min", s + 3 * length, 1))
        stuck = call("le", length, _SHORTEST * s0 + 1e-300) * call("not", opening)
        hopeless = call("not", call("lt", total(map(_size, base)), 1e308))
        trial = [choose(dropped, b, a) for a, b in zip(new, base, strict=True)]
        return (
            *trial,
            *(choose(kept, a, b) for a, b in zip(trial, base, strict=True)),
            *(choose(kept, a, b) for a, b in zip(heading, tangent, strict=True)),
            choose(kept, further, choose(dropped, shorter, s)),
            choose(kept, s, s0),
            choose(kept, sign, sign0),
            choose(ended, 0, count + 1),
            choose(kept * call("eq", s, 1), SOLVED, LOST * call("or", dropped * stuck, hopeless)),
        )

    @cached_property
    def constants(self) -> list[np.float64]:
        return list(evaluate(self.program.constants, {}))

    @np.errstate(all="ignore")
    def __call__(self, *arguments: Any) -> Any:
        """A row for each unknown, in the shape of the arguments."""
        advance, n = self.program.bind(*self.constants), len(self.residuals)
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        given = [np.broadcast_to(a, shape).ravel() for a in arguments]
        lanes = np.arange(given[0].size)
        state, passes = self.start(given, np.zeros(len(lanes))), 0
        found = np.full((n, len(lanes)), np.nan)
        while len(lanes) > _FEW_LANES and passes < MAX_PASSES:
            state, passes = (
                np.broadcast_arrays(lanes, *advance(0.0, *given, *state))[1:],
                passes + 1,
            )
            if state[-1].any():
                solved, going = state[-1] == SOLVED, state[-1] == GOING
                found[:, lanes[solved]] = [row[solved] for row in state[:n]]
                given, state = ([row[going] for row in rows] for rows in (given, state))
                lanes = lanes[going]
        for index, lane in enumerate(lanes):
            own = [row[index] for row in given]
            alone: Sequence[Any] = [row[index] for row in state]
            for _ in range(passes, MAX_PASSES):
                alone = advance(0.0, *own, *alone)
                if alone[-1]:
                    break
            if alone[-1] == SOLVED:
                found[:, lane] = alone[:n]
        return found.reshape(n, *shape)


_newton = lru_cache(maxsize=64)(Newton)


def _outside(value: Expr, a: Expr, b: Expr, slack: Expr) -> Expr:
    """1 if the value is well outside the range from a to b; 0 if not, or if that is undefined."""
    room = call("min", _size(a), _size(b)) / 4 + slack
    return call("gt", _size(value - (a + b) / 2), _size(a - b) / 2 + room)


def solvers(exprs: Sequence[Expr]) -> list[tuple[Newton, Expr]]:
    """Each implicit step within the expressions, with its solver."""
    return [(part.solver, part) for part in walk(exprs) if isinstance(part.solver, Newton)]
