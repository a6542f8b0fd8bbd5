"""Expressions as a graph in which equal parts are one object.

SymPy is not used for these. It reorders and evaluates as it builds, so that `9^9^9` hangs and an
equation no longer reads as it was typed, and importing it would delay the first picture.
Nothing here recurses, so a long sum or a derived map cannot overflow the stack.

Beside the operations of `operations.py`, a node may be one of these:

    num, sym   a number, which is never negative, and a symbol
    call       a helper function, called by name
    k          k(c, h) = (1 − e^(−ch))/c, which `stable_forms` writes out
    sup        the supremum of its `body` over one variable
    roots      all the values that its `solver` finds for an implicit step
    tuple      several values, such as the derivatives of those
    part       one value of a "roots", by its index
"""

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

T = TypeVar("T")
Operand: TypeAlias = "Expr | float"

TIME = "t"
# No user can type this name, so a model may have an `h` of its own.
STEP = "#h"
# An expression tests for a finite value by comparing with this, which NaN and ∞ both fail.
LARGEST_FINITE = 1e308


class Solver(Protocol):
    """What finds the several values of a "roots", of which a "part" picks one."""

    def __call__(self, *arguments: Any) -> Any: ...
    def derivative(self, whole: "Expr", slopes: Sequence["Expr"]) -> "Expr": ...


class Expr:
    """An operation on `args`. Arithmetic on expressions drops zeros and ones; `node` does not."""

    __slots__ = ("__weakref__", "args", "body", "name", "op", "size", "solver", "symbols", "value")

    op: str
    args: tuple["Expr", ...]
    value: float  # of a "num"
    name: str  # of a "sym", or of the helper in a "call"
    body: "Expr | None"  # what a "sup" maximises
    solver: Solver | None
    symbols: frozenset[str]
    size: int  # the number of nodes when written out as a tree

    def __add__(self, other: Operand) -> "Expr":
        return _add(self, _wrap(other))

    def __radd__(self, other: float) -> "Expr":
        return _add(number(other), self)

    def __sub__(self, other: Operand) -> "Expr":
        return _add(self, -_wrap(other))

    def __rsub__(self, other: float) -> "Expr":
        return _add(number(other), -self)

    def __mul__(self, other: Operand) -> "Expr":
        return _multiply(self, _wrap(other))

    def __rmul__(self, other: float) -> "Expr":
        return _multiply(number(other), self)

    def __truediv__(self, other: Operand) -> "Expr":
        return _divide(self, _wrap(other))

    def __rtruediv__(self, other: float) -> "Expr":
        return _divide(number(other), self)

    def __pow__(self, other: Operand) -> "Expr":
        exponent = _wrap(other)
        if exponent is ZERO:
            return ONE
        return self if exponent is ONE else node("pow", self, exponent)

    def __neg__(self) -> "Expr":
        if self is ZERO:
            return self
        return self.args[0] if self.op == "neg" else node("neg", self)


_interned: "weakref.WeakValueDictionary[object, Expr]" = weakref.WeakValueDictionary()
_interning = threading.Lock()


def node(
    op: str,
    *args: Expr,
    value: float = 0.0,
    name: str = "",
    body: Expr | None = None,
    solver: Solver | None = None,
) -> Expr:
    """The one expression with exactly this structure."""
    key = (op, args, value, name, body, solver)
    with _interning:
        expr = _interned.get(key)
        if expr is None:
            expr = _interned[key] = Expr()
            expr.op, expr.args, expr.value, expr.name, expr.body, expr.solver = key
            expr.size = 1 + sum(arg.size for arg in args)
            expr.symbols = frozenset((name,)) if op == "sym" else _symbols_of(args)
        return expr


def _symbols_of(args: Sequence[Expr]) -> frozenset[str]:
    """The union of the arguments' symbols. It shares an argument's set where it can."""
    union: frozenset[str] = frozenset()
    for arg in args:
        if not arg.symbols <= union:
            union = union | arg.symbols if union else arg.symbols
    return union


def number(value: float) -> Expr:
    literal = node("num", value=abs(float(value)))
    return node("neg", literal) if value < 0 else literal


def symbol(name: str) -> Expr:
    return node("sym", name=name)


ZERO = number(0)
ONE = number(1)


def numeric_value(expr: Expr) -> float | None:
    """The value of a plain number, with its sign; None for anything else."""
    if expr.op == "neg" and expr.args[0].op == "num":
        return -expr.args[0].value
    return expr.value if expr.op == "num" else None


def call(op: str, *args: Operand) -> Expr:
    """The operation `op` on these arguments, unsimplified. Plain numbers become expressions."""
    return node(op, *map(_wrap, args))


def exp(exponent: Expr) -> Expr:
    return ONE if exponent is ZERO else node("exp", exponent)


def choose(condition: Expr, then: Operand, otherwise: Operand) -> Expr:
    """`then` where the condition is not 0, and `otherwise` where it is."""
    first, second = _wrap(then), _wrap(otherwise)
    return first if first is second else node("if", condition, first, second)


def total(terms: Iterable[Expr]) -> Expr:
    return sum(terms, ZERO)


def _wrap(operand: Operand) -> Expr:
    return operand if isinstance(operand, Expr) else number(operand)


def _add(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    x, y = numeric_value(a), numeric_value(b)
    if x is not None and y is not None and math.isfinite(x + y):
        return number(x + y)
    if b.op == "neg":
        return ZERO if b.args[0] is a else node("sub", a, b.args[0])
    return node("add", a, b)


def _multiply(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return ZERO
    if a.op == "neg" or b.op == "neg":
        product = _multiply(_unsigned(a), _unsigned(b))
        return product if a.op == b.op else -product
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if a.op == b.op == "num" and math.isfinite(a.value * b.value):
        return number(a.value * b.value)
    return node("mul", a, b)


def _divide(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ONE:
        return a
    return -node("div", a.args[0], b) if a.op == "neg" else node("div", a, b)


def _unsigned(expr: Expr) -> Expr:
    return expr.args[0] if expr.op == "neg" else expr


def walk(roots: Iterable[Expr], enter: Callable[[Expr], bool] | None = None) -> list[Expr]:
    """Each distinct part once, after its arguments. Only parts that pass `enter` are opened."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        expr, opened = stack.pop()
        if opened:
            order.append(expr)
        elif expr not in seen:
            seen.add(expr)
            stack.append((expr, True))
            if enter is None or enter(expr):
                stack.extend((arg, False) for arg in reversed(expr.args))
    return order


def fold(
    roots: Sequence[Expr],
    combine: Callable[[Expr, list[T]], T],
    enter: Callable[[Expr], bool] | None = None,
) -> list[T]:
    """Compute a result for each root from those of its arguments (none if it is not entered)."""
    done: dict[Expr, T] = {}
    for expr in walk(roots, enter):
        opened = enter is None or enter(expr)
        done[expr] = combine(expr, [done[arg] for arg in expr.args] if opened else [])
    return [done[root] for root in roots]


def rebuilt(expr: Expr, args: Sequence[Expr]) -> Expr:
    """The operation of `expr`, applied to `args`."""
    if not args or tuple(args) == expr.args:
        return expr
    return node(expr.op, *args, name=expr.name, body=expr.body, solver=expr.solver)


def replace(roots: Sequence[Expr], parts: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace whole parts, all at once."""
    return fold(roots, lambda expr, args: parts.get(expr) or rebuilt(expr, args))


def substitute(roots: Sequence[Expr], symbols: Mapping[str, Expr]) -> list[Expr]:
    """Replace symbols, all at once."""
    return replace(roots, {symbol(name): expr for name, expr in symbols.items()})


def operands(expr: Expr, *ops: str) -> list[Expr]:
    """The distinct operands of a chain of the given operations, such as a product's factors."""
    return [part for part in walk([expr], lambda e: e.op in ops) if part.op not in ops]
