"""Calling one of the script's own functions, by following its body with the arguments' values.

`Functions.call` takes a Function, a Vector of arguments and the caller's Scope:

    holling <- function(N, h = 2) N / (1 + h * N)
    holling(P)      →   the formula P/(1 + h*P), where h is a Quantity with the value 2
"""

from dataclasses import replace
from typing import NamedTuple

from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.sharing import hand_back_changes
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Names, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import as_vector
from leslie_gui.notation.foreign.scripts.languages import MATLAB, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.statements import NotationError

# Arguments that say too little to be worth giving their name to a value.
_GENERIC_ARGUMENTS = ("x", "y", "u")


class Outcome(NamedTuple):
    result: Value
    names: Names  # as the function left them, which shows what it wrote into its arguments


class Functions:
    def __init__(self, evaluator: Evaluator, quantities: Quantities, language: Language) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._language = language

    def call(self, function: Function, args: Vector, caller: Scope) -> Outcome:
        """The result is the value of the body or, in MATLAB, that of the output or outputs."""
        _, body, *outputs = function.definition.parts
        # A named MATLAB function may be nested in its caller, or share globals with it.
        sees_caller = self._language is MATLAB and function.definition.text != ""
        outer_names = caller.names if sees_caller else function.closure
        scope = replace(caller, names=outer_names.new_child())
        self._bind_arguments(function, args, scope)
        result = self._evaluator.value(body, scope)
        hand_back_changes(scope, caller, self._language)
        if outputs:
            values = tuple(scope.names.get(output.text) for output in outputs)
            result = values[0] if len(values) == 1 else Vector(values)
        return Outcome(result, scope.names)

    def _bind_arguments(self, function: Function, args: Vector, scope: Scope) -> None:
        """Give each formal argument its value: by name, or else by position, or else its default.

        One that has no default either is looked up like any other name.
        """
        by_name = dict(function.fixed.named_items() + args.named_items())
        by_position = [item for name, item in args.named_items() if not name]
        for argument in function.arguments:
            if argument.kind is Kind.SPREAD:  # *args takes all that are left, as p0, p1, …
                rest = self._quantities.assigned("p", Vector(tuple(by_position)))
                scope.names[argument.parts[0].text] = rest
                by_position = []
                continue
            if argument.text in by_name:
                value = by_name[argument.text]
            elif by_position:
                value = by_position.pop(0)
            else:
                value = self._evaluator.attempt(argument, scope)
            if self._takes_name(argument.text, value):
                value = self._quantities.assigned(argument.text, value, scope.in_branch)
            scope.names[argument.text] = value

    def _takes_name(self, name: str, value: Value) -> bool:
        """Whether passing `value` counts as an assignment to `name`.

        A number is best called by the argument's name, but a longer formula is just written out.
        """
        if not isinstance(value, Expr):
            return True
        is_formula = bool(value.symbols) and not self._quantities.of(value)
        return not is_formula and name not in _GENERIC_ARGUMENTS

    def call_with(self, record: Node, body: Node, scope: Scope) -> Value:
        """R's with(record, body): the body sees the record's items by their names."""
        names: dict[str, Value] = {}
        for name, item in as_vector(self._evaluator.value(record, scope)).named_items():
            if not name and isinstance(item, NotationError):
                raise item  # there is no telling which names it would have brought
            if name and name not in names:
                names[name] = self._quantities.assigned(name, item, scope.in_branch)
        return self._evaluator.value(body, scope.child(names))
