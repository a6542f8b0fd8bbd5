"""Expressions as straight-line code, with whatever does not change along an orbit hoisted out.

The code uses only names made here: x0, x1, … for the state, t, c0, … for the constants and
v0, … for intermediates. None of a user's text reaches it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from leslie_gui.core.symbolic.evaluation import operation_of
from leslie_gui.core.symbolic.expression import TIME, Expr, symbol, walk
from leslie_gui.core.symbolic.operations import INFIX

# The passes that Newton's method usually makes in an implicit step, for estimates of cost.
_USUAL_PASSES = 8


@dataclass(frozen=True)
class Statement:
    """target = the operation of `expr`, applied to the `operands`, which are names or literals."""

    target: str
    expr: Expr
    operands: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Code from the names in `state` to those in `results`. The caller evaluates `constants`."""

    state: tuple[str, ...]
    constants: tuple[Expr, ...]
    statements: tuple[Statement, ...]
    results: tuple[str, ...]
    depends_on_time: bool

    @cached_property
    def cost(self) -> int:
        """About how many operations one evaluation takes."""
        inner = (getattr(s.expr.solver, "program", None) for s in self.statements)
        return 2 + sum(_USUAL_PASSES * program.cost if program else 1 for program in inner)

    @cached_property
    def bind(self) -> Callable[..., Callable[..., tuple[Any, ...]]]:
        """bind(*constants) is the function (t, *state) → results, for NumPy scalars or arrays."""
        namespace: dict[str, Any] = {}
        lines = [
            f"def bind({', '.join(f'c{i}' for i in range(len(self.constants)))}):",
            f"    def function(t, {', '.join(self.state)}):",
        ]
        for statement in self.statements:
            if statement.expr.op in INFIX:
                code = INFIX[statement.expr.op].format(*statement.operands)
            else:
                namespace[f"f{statement.target}"] = operation_of(statement.expr)
                code = f"f{statement.target}({', '.join(statement.operands)})"
            lines.append(f"        {statement.target} = {code}")
        lines += [f"        return ({', '.join(self.results)},)", "    return function"]
        exec("\n".join(lines), namespace)
        bind: Callable[..., Callable[..., tuple[Any, ...]]] = namespace["bind"]
        return bind


@lru_cache(maxsize=128)
def compile_program(exprs: tuple[Expr, ...], variables: tuple[str, ...]) -> Program:
    """A statement for each distinct part that depends on the variables or on time."""
    state = tuple(f"x{i}" for i in range(len(variables)))
    names = {symbol(TIME): "t", **dict(zip(map(symbol, variables), state, strict=True))}
    moving = {*variables, TIME}
    constants: list[Expr] = []
    statements: list[Statement] = []

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(moving)

    for expr in walk(exprs, moves):
        if expr in names:
            continue
        if moves(expr):
            names[expr] = f"v{len(statements)}"
            statements.append(Statement(names[expr], expr, tuple(names[a] for a in expr.args)))
        elif expr.op == "num" and expr not in exprs:
            names[expr] = repr(expr.value)
        else:
            names[expr] = f"c{len(constants)}"
            constants.append(expr)
    results = tuple(names[expr] for expr in exprs)
    timed = any(TIME in expr.symbols for expr in exprs)
    return Program(state, tuple(constants), tuple(statements), results, timed)
