"""The Evaluator, which takes a Node and a Scope, and gives a Value by the rule for the node's kind.

It knows no rule itself. A rule evaluates the parts of its node by calling the evaluator in turn:

    evaluator = Evaluator(Budget())
    evaluator.rules[Kind.NUMBER] = lambda node, scope: number(float(node.text))
    evaluator.rules[Kind.BRACKETS] = lambda node, scope: evaluator.value(node.parts[0], scope)
"""

from collections.abc import Callable
from typing import TypeAlias

from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget, Overworked
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Value
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.statements import NotationError

_MAX_DEPTH = 220  # evaluations within evaluations; stops a function that calls itself

Rule: TypeAlias = Callable[[Node, Scope], Value]


class Evaluator:
    def __init__(self, budget: Budget) -> None:
        self.rules: dict[Kind, Rule] = {}
        self._budget = budget
        self._depth = 0

    def value(self, node: Node, scope: Scope) -> Value:
        """The value of `node`. A NotationError may be raised, or may be the value."""
        self._budget.spend(1)
        if self._budget.is_exhausted or self._depth >= _MAX_DEPTH:
            raise Overworked
        if node.kind not in self.rules:
            raise node.error(f"This {node.kind} cannot be read. Write out its terms.")
        self._depth += 1
        try:
            return self.rules[node.kind](node, scope)
        finally:
            self._depth -= 1

    def attempt(self, node: Node, scope: Scope) -> Value:
        """As `value`, but a NotationError is given back and never raised."""
        try:
            return self.value(node, scope)
        except NotationError as error:
            return error
