"""The rules for blocks, `if` and `return`. Each takes a Node and a Scope, and gives a Value.

A condition is a formula, so neither branch can be ruled out. Both are followed, and each name that
they assign to becomes a choice between its two values:

    if (N > K) h <- 1 else h <- 0      →      h = if(N > K, 1, 0)
"""

from dataclasses import replace

from leslie_gui.core.symbolic.expression import choose
from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.operands import look_up
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import SeriesAccess
from leslie_gui.notation.foreign.scripts.evaluation.values import Series, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import elementwise
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import assigned_names
from leslie_gui.notation.statements import NotationError

_PRINTING = ("print", "disp", "cat", "println", "fprintf")


class Control:
    def __init__(
        self, evaluator: Evaluator, quantities: Quantities, series: SeriesAccess, budget: Budget
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._series = series
        self._budget = budget

    def block(self, node: Node, scope: Scope) -> Value:
        """Follow the statements up to a `return`, and give the value of the last one followed.

        A statement that fails is passed over, except within the model's function. At the top level
        a `return` ends nothing, since that may be a function's body pasted without its header.
        """
        value: Value = None
        can_return = not scope.is_top_level
        for position, statement in enumerate(node.parts):
            if can_return and statement.kind is Kind.IF and _has_return(statement):
                rest = node.parts[position + 1 :]
                return self._evaluator.value(_continued(statement, rest), scope)
            value = self._evaluator.attempt(statement, scope)
            if scope.in_model and isinstance(value, NotationError) and not _may_fail(statement):
                raise value
            if can_return and statement.kind is Kind.RETURN:
                break
        return value

    def returned(self, node: Node, scope: Scope) -> Value:
        """The value of a RETURN. It is `block` that stops at it."""
        return self._evaluator.value(node.parts[0], scope) if node.parts else None

    def unread(self, node: Node, scope: Scope) -> Value:
        """Raise the error of an UNREAD statement, and give it to each name that this might set."""
        error = node.error(node.text)
        targets = [part.text for part in node.parts if part.kind is Kind.NAME]
        for name in (*targets, *assigned_names(node)):
            scope.names[name] = error
        raise error

    def choice(self, node: Node, scope: Scope) -> Value:
        """Follow both branches of an IF, and merge their names. It has a value if both do."""
        test, then, otherwise = node.parts
        if any(part.text == "__name__" for part in test.walk()):  # if __name__ == "__main__":
            return self._evaluator.value(then, scope)
        condition = self._evaluator.attempt(test, scope)
        then_scope = replace(scope.child(), in_branch=True)
        else_scope = replace(scope.child(), in_branch=True)
        then_value = self._evaluator.attempt(then, then_scope)
        else_value = self._evaluator.attempt(otherwise, else_scope)
        for value in then_value, else_value:
            if scope.in_model and isinstance(value, NotationError):
                raise value
        for name in {**then_scope.local_names, **else_scope.local_names}:
            if_true = look_up(name, node, then_scope, self._quantities)
            if_false = look_up(name, node, else_scope, self._quantities)
            merged = self._merged(condition, if_true, if_false, node)
            scope.names[name] = self._quantities.assigned(name, merged, scope.in_branch)
        if then_value is None or else_value is None:
            return None
        return self._merged(condition, then_value, else_value, node)

    def _merged(self, condition: Value, if_true: Value, if_false: Value, place: Node) -> Value:
        """One value that is either of the two, by the `condition`; or else an error."""
        if (
            isinstance(if_true, Vector)
            and isinstance(if_false, Vector)
            and len(if_true.items) == len(if_false.items)
        ):
            pairs = zip(if_true.items, if_false.items, strict=True)
            items = tuple(self._merged(condition, a, b, place) for a, b in pairs)
            merged = replace(if_true, items=items)
            return merged if if_true.identity is if_false.identity else merged.copied()
        try:
            if isinstance(if_true, Series) and isinstance(if_false, Series):
                return self._merged_series(condition, if_true, if_false, place)
            if if_true is if_false:
                return if_true
            return elementwise(choose, [condition, if_true, if_false], place, self._budget)
        except NotationError as error:
            return error

    def _merged_series(
        self, condition: Value, if_true: Series, if_false: Series, place: Node
    ) -> Series:
        """The series with a choice at each offset that is written in either branch."""
        merged = if_true
        for offset in if_true.written | if_false.written:
            a, b = self._series.at(if_true, offset), self._series.at(if_false, offset)
            element = self._merged(condition, a, b, place)
            merged = self._series.with_written(merged, offset, element, place)
        return merged


def _may_fail(statement: Node) -> bool:
    """Whether the model can be right although this statement's value is an error.

    An assignment or a return hands its error on to what uses it. A bare name or a print changes
    nothing. Any other statement might have had an effect that would be missed.
    """
    return statement.kind in (Kind.ASSIGN, Kind.RETURN, Kind.NAME) or statement.callee in _PRINTING


def _has_return(node: Node) -> bool:
    """Whether it is a `return`, or has one within its ifs and blocks."""
    if node.kind in (Kind.IF, Kind.BLOCK):
        return any(map(_has_return, node.parts))
    return node.kind is Kind.RETURN


def _continued(choice: Node, rest: tuple[Node, ...]) -> Node:
    """The IF with the `rest` of its block put after each branch, for those that do not return."""
    test, *branches = choice.parts
    blocks = []
    for branch in branches:
        statements = branch.parts if branch.kind is Kind.BLOCK else (branch,)
        blocks.append(replace(branch, kind=Kind.BLOCK, parts=(*statements, *rest)))
    return replace(choice, parts=(test, *blocks))
