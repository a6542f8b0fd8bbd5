"""A field or a map with its exact first and second derivatives, by the state and by some values."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from leslie_gui.core.arrays import Array
from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import Expr, symbol
from leslie_gui.core.symbolic.program import compile_program


class Differentiated:
    """An expression for each variable, as a function of the state x and the free values `at`.

    A Jacobian has a column for each variable, and then one for each free value. Any other name in
    the expressions is fixed by `values`.
    """

    def __init__(
        self,
        exprs: tuple[Expr, ...],
        variables: tuple[str, ...],
        free: tuple[str, ...],
        values: Mapping[str, float],
    ) -> None:
        self._exprs = exprs
        self._variables = variables
        self._free = free
        self._values = values
        program = compile_program(exprs + jacobian(exprs, variables + free), variables + free)
        self._function = program.bind(*evaluate(program.constants, values))

    def __call__(self, x: Array, at: Array, times: int = 1) -> tuple[Array, Array]:
        """The value and Jacobian, after so many iterations. Any lanes are the first axis."""
        n = x.shape[-1]
        x, total = self._once(x, at)
        for _ in range(times - 1):
            x, latest = self._once(x, at)
            # By the chain rule, a free value acts through the state and also directly.
            total = latest[..., :n] @ total
            total[..., n:] += latest[..., n:]
        return x, total

    def _once(self, x: Array, at: Array) -> tuple[Array, Array]:
        entries = self._function(0.0, *x.T, *at.T)
        if x.ndim == 1:
            flat = np.array(entries)
        else:
            # An entry that is constant comes as one number, and is spread over the lanes.
            flat = np.empty((len(x), len(entries)))
            for column, entry in zip(flat.T, entries, strict=True):
                column[:] = entry
        n = x.shape[-1]
        return flat[..., :n], flat[..., n:].reshape(*x.shape, -1)

    def curvature(self, x: Array, at: Array, direction: Array, times: int) -> Array:
        """The derivative of the iterate's Jacobian along a direction in x and `at`."""
        n = len(x)
        _, doubled = self._with_tangent(
            np.concatenate([x, direction[:n]]), np.concatenate([at, direction[n:]]), times
        )
        # The tangent's rows, and the columns of x and `at` without those of their speeds.
        return np.concatenate([doubled[n:, :n], doubled[n:, 2 * n : 2 * n + len(at)]], axis=1)

    @cached_property
    def _with_tangent(self) -> "Differentiated":
        """The function (x, v) ↦ (f, Df·v), in which each variable and free value has a speed."""
        speeds = {name: symbol(f"#v{name}") for name in (*self._variables, *self._free)}
        return Differentiated(
            (*self._exprs, *directional(self._exprs, speeds)),
            self._variables + tuple(speeds[name].name for name in self._variables),
            self._free + tuple(speeds[name].name for name in self._free),
            self._values,
        )
