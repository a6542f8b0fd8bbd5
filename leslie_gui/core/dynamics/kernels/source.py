"""The source of a model's kernel, from the same program that NumPy runs."""

from functools import lru_cache

from leslie_gui.core.dynamics.kernels.layout import TILE
from leslie_gui.core.symbolic.operations import INFIX
from leslie_gui.core.symbolic.program import Program, Statement
from leslie_gui.core.symbolic.solving.roots import GOING, MAX_PASSES, SOLVED, Newton

# A longer program gets no kernel, since compiling takes about a second for each thousand.
_MAX_STATEMENTS = 6000

# Called in the C library under the same name. Bessel and polygamma functions stay with SciPy.
LIBRARY_FUNCTIONS = (
    *("exp", "expm1", "log", "log1p", "log10", "erf", "erfc", "lgamma"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)

# No branches: the loop must vectorise, and Numba is slow to compile them.
_CODE = {
    **INFIX,
    **{name: f"{name}({{}})" for name in (*LIBRARY_FUNCTIONS, "sqrt", "floor", "ceil")},
    "exponent": "exponent({})",
    "exp2": "exp2({})",
    "abs": "fabs({})",
    "pow": "pow({}, {})",
    "atan2": "atan2({}, {})",
    "mod": "modulo({}, {})",
    "times": "where({0} == 0.0, 0.0, {0} * {1})",
    "ratio": "where({0} == 0.0, 0.0, {0} / {1})",
    "lt": "where({} < {}, 1.0, 0.0)",
    "le": "where({} <= {}, 1.0, 0.0)",
    "gt": "where({} > {}, 1.0, 0.0)",
    "ge": "where({} >= {}, 1.0, 0.0)",
    "eq": "where({} == {}, 1.0, 0.0)",
    "ne": "where({} != {}, 1.0, 0.0)",
    "and": "where(({} != 0.0) & ({} != 0.0), 1.0, 0.0)",
    "or": "where(({} != 0.0) | ({} != 0.0), 1.0, 0.0)",
    "not": "where({} == 0.0, 1.0, 0.0)",
    "heav": "where({} >= 0.0, 1.0, 0.0)",
    "sign": "where({0} > 0.0, 1.0, where({0} < 0.0, -1.0, {0}))",
    "if": "where({} != 0.0, {}, {})",
    "min": "where(({0} < {1}) | ({0} != {0}), {0}, {1})",
    "max": "where(({0} > {1}) | ({0} != {0}), {0}, {1})",
}
_WIDE_CODE = {
    **_CODE,
    **{name: f"wide_{name}({{}})" for name in ("exp", "expm1", "log", "log1p")},
    "pow": "wide_pow({}, {})",
}


@lru_cache(maxsize=128)
def kernel_source(program: Program, wide: bool) -> str | None:
    """`kernel(times, state, constants, results, count)`; None if the program cannot have one.

    Its +, −, ×, ÷ and √ give NumPy's bits on every processor. Other functions are the C library's,
    or in a `wide` kernel an exp, a log and a power that vectorise. NumPy may have its own, so a
    step that calls one agrees only to rounding, and a chaotic orbit may then take another course
    when its kernel arrives.
    """
    code = _WIDE_CODE if wide else _CODE
    statements = program.statements
    solvers = {s.target: s.expr.solver for s in statements if isinstance(s.expr.solver, Newton)}
    every = [*statements, *(s for solver in solvers.values() for s in solver.program.statements)]
    if len(every) > _MAX_STATEMENTS or {s.expr.op for s in every} - {*code, "roots", "part"}:
        return None
    body = [
        "t = times[i]",
        *(f"{name} = state[{row * TILE} + i]" for row, name in enumerate(program.state)),
        *(f"c{row} = constants[{row * TILE} + i]" for row in range(len(program.constants))),
        *(f"{statement.target} = {_written(statement, code)}" for statement in statements),
        *(f"results[{row * TILE} + i] = {name}" for row, name in enumerate(program.results)),
    ]
    head = "def kernel(times, state, constants, results, count):\n    for i in range(count):"
    functions = [_solver_source(target, solver) for target, solver in solvers.items()]
    return "\n".join([*functions, "\n        ".join([head, *body])])


def _solver_source(target: str, solver: Newton) -> str:
    """`Newton.__call__` for one lane. Lanes take unequal numbers of passes, so none is wide."""
    program, n = solver.program, len(solver.residuals)
    given, state = program.state[: solver.arity], program.state[solver.arity :]
    lines = [
        *(f"c{row} = {value}" for row, value in enumerate(solver.constants)),
        *(f"{x} = {first}" for x, first in zip(state, solver.start(given, 0.0), strict=True)),
        f"for _ in range({MAX_PASSES}):",
        *(f"    {s.target} = {_written(s, _CODE)}" for s in program.statements),
        *(f"    {name} = {new}" for name, new in zip(state, program.results, strict=True)),
        f"    if {state[-1]} != {GOING}:",
        "        break",
        f"return ({''.join(f'where({state[-1]} == {SOLVED}, {x}, nan), ' for x in state[:n])})",
    ]
    return "\n    ".join([f"@compiled\ndef solve_{target}({', '.join(given)}):", *lines])


def _written(statement: Statement, code: dict[str, str]) -> str:
    if statement.expr.op == "roots":
        return f"solve_{statement.target}({', '.join(statement.operands)})"
    if statement.expr.op == "part":
        return f"{statement.operands[0]}[{int(statement.expr.args[1].value)}]"
    if statement.expr.op == "pow" and statement.operands[1] == "2.0":
        return "{0} * {0}".format(*statement.operands)
    if statement.expr.op == "pow" and statement.operands[1] == "3.0" and code is _WIDE_CODE:
        return "{0} * {0} * {0}".format(*statement.operands)
    return code[statement.expr.op].format(*statement.operands)
