"""The rules for operators. Each takes a Node and a Scope, and gives a Value.

    2 * c(a, b)   →  the Vector (2*a, 2*b)
    0:0.1:5       →  the Range from 0 to 5 by 0.1

Arithmetic goes element by element. Where the language would mean something else, such as a matrix
product, it is refused.
"""

from functools import partial

from leslie_gui.core.symbolic.expression import ONE
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Range, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import elementwise, filled
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node

_NO_MATRIX_PRODUCT = "A matrix product cannot be read. Write out the terms."
# The signs that are those of matrix algebra when they stand between two vectors.
_MATRIX_SIGNS = {MATLAB: ("*", "/"), JULIA: ("*",)}


class Operators:
    def __init__(
        self, evaluator: Evaluator, quantities: Quantities, budget: Budget, language: Language
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._budget = budget
        self._language = language

    def prefix(self, node: Node, scope: Scope) -> Value:
        """+x, -x or !x."""
        operand = self._evaluator.value(node.parts[0], scope)
        return elementwise(partial(library.prefixed, node.text), [operand], node, self._budget)

    def chain(self, node: Node, scope: Scope) -> Value:
        """a < b < c."""
        return self._evaluator.value(library.unchained(node, self._language), scope)

    def infix(self, node: Node, scope: Scope) -> Value:
        """An OPERATION or a COMPARISON."""
        sign = node.text
        left = self._evaluator.attempt(node.parts[0], scope)
        right = self._evaluator.attempt(node.parts[1], scope)
        if sign in ("@", "%*%"):
            raise node.error(_NO_MATRIX_PRODUCT)
        if sign == ":":
            return _range(left, right)
        if sign == "*" and isinstance(left, Vector) and _is_repetition(left, right):
            return filled(left.items[0], self._quantities.integer(right))
        self._check_is_elementwise(node, [x for x in (left, right) if isinstance(x, Vector)])
        rule = partial(library.operation, sign, language=self._language, place=node)
        return elementwise(rule, [left, right], node, self._budget)

    def _check_is_elementwise(self, node: Node, vectors: list[Vector]) -> None:
        """Refuse the operation if, with these `vectors` among its operands, it is not that."""
        if vectors and all(vector.is_list for vector in vectors):
            raise node.error("Arithmetic on a list cannot be read. Make it an array.")
        both_are_long = len(vectors) == 2 and all(len(vector.items) > 1 for vector in vectors)
        if both_are_long and node.text in _MATRIX_SIGNS.get(self._language, ()):
            raise node.error(_NO_MATRIX_PRODUCT)


def _range(left: Value, right: Value) -> Range:
    """left:right. As first:step:last is parsed as (first:step):last, `left` may be a range."""
    if isinstance(left, Range):
        return Range(left.first, right, step=left.last)
    return Range(left, right, step=ONE)


def _is_repetition(left: Vector, right: Value) -> bool:
    """Whether left * right is like Python's [0] * n."""
    return left.is_list and len(left.items) == 1 and not isinstance(right, Vector)
