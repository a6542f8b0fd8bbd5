"""The rules for operands: numbers, strings, names, lists, and definitions of functions.

Each rule takes a Node and a Scope, and gives a Value:

    K            →  what was assigned to K; or else the symbol of a quantity with no value
    [1, [2, 3]]  →  the Vector (1, 2, 3) in MATLAB, and (1, (2, 3)) in Python
"""

from collections import ChainMap
from collections.abc import Sequence

from leslie_gui.core.symbolic.expression import TIME, number, symbol
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import joined
from leslie_gui.notation.foreign.scripts.languages import MATLAB, PYTHON, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

_NOT_NUMBERS = ("NA", "NULL", "None", "nothing", "NaN", "nan", "Inf", "inf", "end")


def look_up(name: str, place: Node, scope: Scope, quantities: Quantities) -> Value:
    """What `name` stands for. One that is unknown is the time if it is t, or else a parameter."""
    for known in scope.names, scope.fields, library.CONSTANTS:
        if name in known:
            value = known[name]
            return (value.identity.refusal or value) if isinstance(value, Vector) else value
    if name == TIME:
        return symbol(TIME)
    if name in _NOT_NUMBERS:
        return place.error(f"{name} cannot be read as a number.")
    return quantities.for_unassigned(name).symbol


class Operands:
    def __init__(self, evaluator: Evaluator, quantities: Quantities, language: Language) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._language = language

    def number(self, node: Node, scope: Scope) -> Value:
        return number(float(node.text))

    def string(self, node: Node, scope: Scope) -> Value:
        return node.text

    def name(self, node: Node, scope: Scope) -> Value:
        return look_up(node.text, node, scope, self._quantities)

    def content(self, node: Node, scope: Scope) -> Value:
        """The value of the one part: the x of (x), of the transpose x', of *x or of k = x."""
        return self._evaluator.value(node.parts[0], scope)

    def function(self, node: Node, scope: Scope) -> Value:
        """The Function that `node` defines. One that has a name is also assigned to that."""
        closure = scope.names
        if self._language is MATLAB and not node.text:
            closure = ChainMap(dict(closure))  # @(x) … keeps the values as they are now
        function = Function(node, closure)
        if node.text:
            scope.names[node.text] = function
        return function

    def nested_list(self, node: Node, scope: Scope) -> Value:
        """A LIST, in which a vector stays one item."""
        return self.items(node.parts, scope)

    def flat_vector(self, node: Node, scope: Scope) -> Value:
        """A VECTOR, in which vectors are joined end to end."""
        return joined(self.items(node.parts, scope))

    def items(self, nodes: Sequence[Node], scope: Scope) -> Vector:
        """The values of a list's items or of a call's arguments, with *p and **p spread out.

        A keyword gives its item a name. An item that cannot be read is its error.
        """
        pairs: list[tuple[str, Value]] = []
        for node in nodes:
            value = self._evaluator.attempt(node, scope)
            if node.kind is not Kind.SPREAD or not isinstance(value, Vector):
                pairs.append((node.text if node.kind is Kind.KEYWORD else "", value))
            elif node.text == "**":
                pairs += value.named_items()
            else:
                pairs += [("", item) for item in value.items]
        return Vector.of_named(pairs, is_list=self._language is PYTHON)
