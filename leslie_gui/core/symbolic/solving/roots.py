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
from typing import Any, NamedTuple

import numpy as np

from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    LARGEST_FINITE,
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

# The elimination is written out in each pass, which grows with the cube of this.
MAX_NEWTON_UNKNOWNS = 12
# The passes after which a step that is neither solved nor lost is given up.
MAX_PASSES = 2000

# The status of a lane after a pass.
GOING = 0.0
SOLVED = 1.0
LOST = 2.0

# Newton's method has converged when its step is below this share of each unknown. Convergence is
# quadratic, so that leaves only rounding.
_SETTLED = 1e-9
# A stage fails if it has not converged in so many of Newton's steps.
_MOST_STEPS = 9
# An unknown that is 0 but for rounding never settles on its own scale. So after this many steps,
_STEPS_BEFORE_NOISE = 5
# a change below this share of the sum of all the unknowns' sizes counts as none.
_NOISE = 1e-14
# A variable may stray by this share of its size from where the tangents lead.
_SLACK = 1e-8
# It has not moved at all in a stage if it moved by less than this share of that slack.
_STILL = 0.01
# A stage shorter than this share of s may pass a branch point, where the determinant changes sign.
_BRIEF = 1e-7
# The solution is lost if a stage fails that is shorter than this share of the s already reached,
_SHORTEST = 1e-14
# or than this, while that s is still 0.
_SHORTEST_FIRST = 1e-300
# A stage that fails is tried again, so many times shorter.
_SHRINK = 4
# After one that is kept, the next is so many times as long.
_GROW = 3
# So few lanes are quicker one by one, on scalars.
_FEW_LANES = 4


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
    """An expression for each of the values of a "roots"."""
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


def _is_finite(vector: Sequence[Expr]) -> Expr:
    return call("lt", total(map(_size, vector)), LARGEST_FINITE)


def _choose_each(condition: Expr, then: Sequence[Expr], otherwise: Sequence[Expr]) -> list[Expr]:
    return [choose(condition, a, b) for a, b in zip(then, otherwise, strict=True)]


class _State(NamedTuple):
    """What one pass hands to the next. The stage under way goes from the fraction `s0` to `s`."""

    trial: list[Expr]  # Newton's latest estimate of the solution at s
    base: list[Expr]  # the solution at s0
    tangent: list[Expr]  # dy/ds at s0
    s: Expr
    s0: Expr
    sign: Expr  # of the determinant of ∂G/∂y at s0
    steps: Expr  # how many of Newton's this stage has taken
    status: Expr

    def flat(self) -> tuple[Expr, ...]:
        numbers = self.s, self.s0, self.sign, self.steps, self.status
        return (*self.trial, *self.base, *self.tangent, *numbers)


_STATE_NUMBERS = 5  # the fields of a _State that follow its three vectors


class _Linearisation(NamedTuple):
    """What the Jacobian ∂G/∂y gives at the trial solution."""

    correction: list[Expr]  # Newton's step
    tangent: list[Expr]  # dy/ds
    sign: Expr  # of the determinant


@dataclass(frozen=True)
class Newton:
    """The solver of one implicit step, which a "roots" expression calls with its arguments.

    The residuals are in the unknowns #y0, … and in `arity` arguments #a0, …, which are h, the old
    values and then all other symbols.
    """

    residuals: tuple[Expr, ...]
    arity: int

    @cached_property
    def _unknowns(self) -> list[Expr]:
        return _symbols("y", len(self.residuals))

    @cached_property
    def _arguments(self) -> list[Expr]:
        return _symbols("a", self.arity)

    def derivative(self, whole: Expr, slopes: Sequence[Expr]) -> Expr:
        """The derivatives of the solution `whole`, as a "tuple", given those of its arguments a.

        By the implicit function theorem, dy = −(∂G/∂y)⁻¹ (∂G/∂a) da.
        """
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
        """Expressions in #y and #a, taken at the solution and the arguments of `whole`."""
        inner = _names([*self._unknowns, *self._arguments])
        outer = [*_parts(whole, len(self.residuals)), *whole.args]
        return substitute(exprs, dict(zip(inner, outer, strict=True)))

    @cached_property
    def program(self) -> Program:
        """One pass, from the arguments and a flat `_State` to the next `_State`."""
        n = len(self.residuals)
        numbers = _symbols("s", _STATE_NUMBERS)
        state = _State(self._unknowns, _symbols("b", n), _symbols("v", n), *numbers)
        after = _pass(state, self._linearised(state.s))
        return compile_program(after.flat(), _names([*self._arguments, *state.flat()]))

    def start(self, arguments: Sequence[Any], zero: Any) -> Sequence[Any]:
        """The flat `_State` before the first pass: the old values as trial and base, all else 0."""
        old = list(arguments[1 : 1 + len(self.residuals)])
        return [*old, *old, *[zero] * (len(old) + _STATE_NUMBERS)]

    def _linearised(self, fraction: Expr) -> _Linearisation:
        """Newton's step, the tangent and the determinant's sign, at this fraction of the step."""
        h, *old = self._arguments
        n, y = len(self.residuals), self._unknowns
        g = substitute(self.residuals, {h.name: fraction * h})
        drift = directional(g, {fraction.name: ONE})  # ∂G/∂s
        slopes = _rows(jacobian(tuple(g), _names(y)), n)
        # An absent species stays so at any step, whatever its own slope does. Its row and column
        # become those of the identity, with the sign that its diagonal entry has at s = 0.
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
        correction, sign = solve_linear(matrix, [-part for part in g])
        tangent, _ = solve_linear(matrix, [-part for part in drift])
        return _Linearisation(correction, tangent, sign)

    @cached_property
    def constants(self) -> list[np.float64]:
        return list(evaluate(self.program.constants, {}))

    @np.errstate(all="ignore")
    def __call__(self, *arguments: Any) -> Any:
        """The solution, with a row for each unknown in the shape of the arguments; NaN if lost."""
        advance, n = self.program.bind(*self.constants), len(self.residuals)
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        given = [np.broadcast_to(a, shape).ravel() for a in arguments]
        lanes = np.arange(given[0].size)  # those that are still going
        state, passes = self.start(given, np.zeros(len(lanes))), 0
        solution = np.full((n, len(lanes)), np.nan)
        while len(lanes) > _FEW_LANES and passes < MAX_PASSES:
            state = np.broadcast_arrays(lanes, *advance(0.0, *given, *state))[1:]
            passes += 1
            status = state[-1]
            if status.any():
                solved, going = status == SOLVED, status == GOING
                solution[:, lanes[solved]] = [row[solved] for row in state[:n]]
                given, state = ([row[going] for row in rows] for rows in (given, state))
                lanes = lanes[going]
        for index, lane in enumerate(lanes):
            lane_arguments = [row[index] for row in given]
            lane_state: Sequence[Any] = [row[index] for row in state]
            for _ in range(passes, MAX_PASSES):
                lane_state = advance(0.0, *lane_arguments, *lane_state)
                if lane_state[-1] != GOING:
                    break
            if lane_state[-1] == SOLVED:
                solution[:, lane] = lane_state[:n]
        return solution.reshape(n, *shape)


_newton = lru_cache(maxsize=64)(Newton)


def _pass(state: _State, linear: _Linearisation) -> _State:
    """One of Newton's steps, after which the stage goes on, is kept or is tried again shorter.

    Conditions are expressions that are 0 where false, so a sum of them is "or" and a product "and".
    """
    s, s0, length = state.s, state.s0, state.s - state.s0
    new = [y + change for y, change in zip(state.trial, linear.correction, strict=True)]
    settled, failed = _judge_stage(state, linear, new)
    # The opening stage solves at s = 0. Equations that are undefined there keep the old values.
    opening = call("eq", s, 0)
    kept = choose(failed, opening, settled)
    dropped, ended = call("gt", failed, 0), call("or", failed, settled)
    # From 0 the stages shrink ever faster, to find the scale of a very stiff problem.
    shorter_first = s * call("min", 1 / _SHRINK, call("sqrt", s))
    shorter = choose(call("eq", s0, 0), shorter_first, s0 + length / _SHRINK)
    further = choose(opening, 1, call("min", s + _GROW * length, 1))
    stuck = call("le", length, _SHORTEST * s0 + _SHORTEST_FIRST) * call("not", opening)
    lost = call("or", dropped * stuck, call("not", _is_finite(state.base)))
    trial = _choose_each(dropped, state.base, new)
    return _State(
        trial=trial,
        base=_choose_each(kept, trial, state.base),
        tangent=_choose_each(kept, linear.tangent, state.tangent),
        s=choose(kept, further, choose(dropped, shorter, s)),
        s0=choose(kept, s, s0),
        sign=choose(kept, linear.sign, state.sign),
        steps=choose(ended, 0, state.steps + 1),
        status=choose(kept * call("eq", s, 1), SOLVED, LOST * lost),
    )


def _judge_stage(state: _State, linear: _Linearisation, new: list[Expr]) -> tuple[Expr, Expr]:
    """Whether Newton's method has settled on the estimate `new`, and whether the stage has failed.

    It fails if `new` is not finite, if the determinant has changed sign, if it has taken too many
    steps, or if it has settled away from where the tangents lead.
    """
    length = state.s - state.s0
    noise = choose(call("ge", state.steps, _STEPS_BEFORE_NOISE), _NOISE * total(map(_size, new)), 0)
    corrections = zip(linear.correction, new, strict=True)
    settled = _all([call("le", _size(d), _SETTLED * _size(y) + noise) for d, y in corrections])
    ends = list(zip(new, state.base, strict=True))
    moves = [y - base for y, base in ends]
    slack = [_SLACK * (_size(y) + _size(base)) + noise for y, base in ends]
    still = _all(
        [call("le", _size(d), _STILL * room) for d, room in zip(moves, slack, strict=True)]
    )
    astray = total(
        _outside(move, length * first, length * last, room)
        for move, first, last, room in zip(moves, state.tangent, linear.tangent, slack, strict=True)
    )
    sign_changed = call("lt", linear.sign * state.sign, 0)
    turned = _all([sign_changed, call("gt", length, _BRIEF * state.s), call("not", still)])
    too_slow = call("ge", state.steps, _MOST_STEPS)
    return settled, call("not", _is_finite(new)) + turned + too_slow + settled * astray


def _outside(value: Expr, a: Expr, b: Expr, slack: Expr) -> Expr:
    """1 if the value is well outside the range from a to b; 0 if not, or if that is undefined.

    The range is widened on each side by the slack, and by a quarter of the smaller of |a| and |b|.
    """
    room = call("min", _size(a), _size(b)) / 4 + slack
    return call("gt", _size(value - (a + b) / 2), _size(a - b) / 2 + room)


def solvers(exprs: Sequence[Expr]) -> list[tuple[Newton, Expr]]:
    """Each implicit step within the expressions, with its solver."""
    return [(part.solver, part) for part in walk(exprs) if isinstance(part.solver, Newton)]
