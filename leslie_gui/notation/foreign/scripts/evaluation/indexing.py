"""The rules for reading a part of a value. Each takes a Node and a Scope, and gives a Value.

    y[2], p$r, p["r"]   →  that item of the vector
    y[1:2]              →  a Vector of those items

If the script does not give the vector, each element that it asks for becomes a Quantity.
"""

from dataclasses import replace
from typing import TypeAlias

from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.budget import MAX_ELEMENTS
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.operands import Operands
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import SeriesAccess
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Array,
    Range,
    Series,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.evaluation.vectors import scalar
from leslie_gui.notation.foreign.scripts.languages import PYTHON, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import only_index
from leslie_gui.notation.statements import NotationError

# What an index selects: a position from 0, a name, several positions, or with None everything.
Selection: TypeAlias = int | str | list[int] | None


class Indexing:
    def __init__(
        self,
        evaluator: Evaluator,
        quantities: Quantities,
        operands: Operands,
        series: SeriesAccess,
        language: Language,
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._operands = operands
        self._series = series
        self._language = language

    def field(self, node: Node, scope: Scope) -> Value:
        """p.r, or a library's constant such as np.pi."""
        owner = node.parts[0]
        if not scope.is_module(owner):
            return self.element(self._evaluator.value(owner, scope), node.text, node)
        constant = library.EULER if node.text == "e" else library.CONSTANTS.get(node.text)
        return constant or node.error(f"{node.text} cannot be read as a number.")

    def index(self, node: Node, scope: Scope) -> Value:
        """x[i], or MATLAB's x(i)."""
        if node.parts[0].text == "SA":  # Julia's static array SA[a, b] only looks like an index
            return self._operands.items(node.parts[1:], scope)
        whole = self._evaluator.value(node.parts[0], scope)
        if isinstance(whole, Range) and whole.step is not None:
            return self._point_of_range(whole, node, scope)
        if isinstance(whole, Series):
            return self._series.at(whole, self._series.offset(whole, node, scope))
        selection = self.selection(node, scope)
        if selection is None and isinstance(whole, Vector):
            is_view = self._language is PYTHON and not whole.is_list  # as in NumPy
            return whole if is_view else whole.copied()
        if selection is None:
            return whole
        if isinstance(selection, list):
            part = Vector(tuple(self.element(whole, position, node) for position in selection))
            if self._language is not PYTHON or node.parts[-1].kind is not Kind.SLICE:
                return part
            if array := self.array(whole):
                return replace(part, identity=array.view(node))
            return replace(part, is_list=isinstance(whole, Vector))  # a list's slice is a copy
        return self.element(whole, selection, node)

    def array(self, whole: Value) -> Array | None:
        """The array that `whole` is or may be. A list is none."""
        if isinstance(whole, Vector):
            return None if whole.is_list else whole.identity
        unknown_vector = self._quantities.unknown(whole)
        return unknown_vector.identity if unknown_vector else None

    def _point_of_range(self, grid: Range, node: Node, scope: Scope) -> Expr:
        """first + step × position, as for t(i) in a grid of times. The index may be a formula."""
        index = self._evaluator.value(only_index(node, self._language), scope)
        position = scalar(index, node) - self._language.first_index
        return scalar(grid.first, node) + scalar(grid.step, node) * position

    def selection(self, node: Node, scope: Scope) -> Selection:
        """What the index selects, where `node` is the whole of x[…]."""
        index = only_index(node, self._language)
        if index.kind is Kind.ALL:
            return None
        value = self._index_value(index, scope)
        if isinstance(value, str):
            return value
        if isinstance(value, Range) and value.by_one:
            first = self._position(value.first, index, may_be_negative=False)
            last = self._position(value.last, index, may_be_negative=False)
            return list(range(first, last + 1))
        return self._position(value, index, may_be_negative=self._language is PYTHON)

    def _index_value(self, index: Node, scope: Scope) -> Value:
        """The value of an index. Python's slice a:b is the Range from a to b - 1."""
        if index.kind is not Kind.SLICE or index.parts[1].kind is Kind.ALL or index.parts[2:]:
            return self._evaluator.value(index, scope)  # which refuses the slices a: and a:b:c
        start, stop = index.parts
        first = ZERO if start.kind is Kind.ALL else self._evaluator.value(start, scope)
        return Range(first, scalar(self._evaluator.value(stop, scope), index) - 1, ONE)

    def _position(self, value: Value, place: Node, may_be_negative: bool) -> int:
        """The position from 0 for an index, which must come to a whole number."""
        index = self._quantities.integer(value)
        if index is not None and abs(index) < MAX_ELEMENTS:
            position = index - self._language.first_index
            if position >= 0 or may_be_negative:
                return position
        raise place.error("This index cannot be read. Write a number.")

    def element(self, whole: Value, key: int | str, place: Node) -> Value:
        """The element of `whole` at a position or under a name. A scalar is its own first one."""
        if isinstance(whole, NotationError):
            raise whole
        if (array := self.array(whole)) and array.refusal:
            raise array.refusal
        if isinstance(whole, Vector):
            item = _item(whole, key)
            return place.error("The vector has no such element.") if item is None else item
        unknown_vector = self._quantities.unknown(whole)
        if unknown_vector and (isinstance(key, str) or key >= 0):
            return self._quantities.element(unknown_vector, key).symbol
        if key == 0 and isinstance(whole, Expr):
            return whole
        raise place.error("This element cannot be read: the script gives no such vector.")


def _item(vector: Vector, key: int | str) -> Value:
    if isinstance(key, int):
        return vector.item(key)
    return vector.items[vector.keys.index(key)] if key in vector.keys else None
