"""Calling the model's function as a solver would, but with symbols for the state.

`state` makes the variables from a start, and `system` calls the function with them:

    state = right_sides.state(start)                    # S and I, for c(S = 9, I = 1)
    right_sides.system(f, [t, state, p], state, scope)  # the System of what f returns
"""

from dataclasses import replace

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME, symbol
from leslie_gui.notation.foreign.scripts.evaluation.functions import Functions
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Quantity, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import as_vector
from leslie_gui.notation.foreign.scripts.languages import JULIA, Language, R
from leslie_gui.notation.foreign.scripts.systems.matching import Matcher
from leslie_gui.notation.foreign.scripts.systems.naming import variable_of_rate
from leslie_gui.notation.foreign.scripts.systems.system import System
from leslie_gui.notation.statements import NotationError

_IN_PLACE_ARGUMENTS = 4  # du, u, p and t


def is_in_place(function: Function, language: Language) -> bool:
    """Whether it is like Julia's f!(du, u, p, t), which writes its results into du."""
    return language is JULIA and len(function.arguments) == _IN_PLACE_ARGUMENTS


def solver_arguments_in_julia(function: Function, state: Value, parameters: Value) -> list[Value]:
    """(u, p, t), after an empty du if the function has room for one."""
    args = [state, parameters, symbol(TIME)]
    return args if len(function.arguments) < _IN_PLACE_ARGUMENTS else [Vector(()), *args]


class RightSides:
    def __init__(
        self,
        functions: Functions,
        matcher: Matcher,
        quantities: Quantities,
        notes: list[Note],
        language: Language,
    ) -> None:
        self._functions = functions
        self._matcher = matcher
        self._quantities = quantities
        self._notes = notes
        self._language = language

    def state(self, start: Value) -> Value:
        """New variables that begin at `start`: a Vector of their symbols, if that is a vector.

        Otherwise it is one symbol, which may yet prove to be a vector if its start is not known.
        """
        quantities = self._quantities
        if isinstance(start, Vector) and self._shows_variables(start):
            symbols = []
            for position, (key, item) in enumerate(start.named_items()):
                name = key or quantities.element_name("y", position)
                symbols.append(quantities.new_variable(name, item, provisional=not key).symbol)
            return Vector(tuple(symbols), start.keys)
        if isinstance(start, NotationError):
            self._notes.append(Note(NoteKind.PARTIAL, "The start could not be read.", start.place))
        known_start = None if quantities.unknown(start) else start
        return quantities.new_variable("y", known_start, provisional=True).symbol

    def _shows_variables(self, start: Vector) -> bool:
        """Whether each item is a variable. In c(y0), an unknown y0 may itself be a vector."""
        if len(start.items) == 1 and not start.names[0]:
            return not self._quantities.unknown(start.items[0])
        return len(start.items) > 0

    def results(self, function: Function, args: list[Value], scope: Scope) -> Vector:
        """The right sides that `function` gives for `args`, when it is called from `scope`."""
        model_scope = replace(scope, in_model=True)
        result, names = self._functions.call(function, Vector(tuple(args)), model_scope)
        if is_in_place(function, self._language):
            result = names[function.arguments[0].text]
        if isinstance(result, Vector) and self._has_rates_first(result):
            result = result.items[0]
        if isinstance(result, NotationError):
            raise result
        return as_vector(result)

    def _has_rates_first(self, result: Vector) -> bool:
        """Whether it is deSolve's list(rates, other outputs…), as opposed to list(dS, dI)."""
        if self._language is not R or not result.is_list:
            return False
        return not all(variable_of_rate(self._quantities.name_of(item)) for item in result.items)

    def system(self, function: Function, args: list[Value], state: Value, scope: Scope) -> System:
        """The function's system, taken as an ODE. The `state` is among the `args`."""
        results = self.results(function, args, scope)
        system = self._matcher.system(results, state, scope.fields, function.header)
        passed = zip(function.arguments, args, strict=False)
        if state_name := next((argument.text for argument, arg in passed if arg is state), ""):
            self._name_after_argument(system.variables, state_name)
        return system

    def _name_after_argument(self, variables: list[Quantity], name: str) -> None:
        """Call those that have no name yet u1, u2, … after the state u; an only one is just u."""
        for position, variable in enumerate(variables):
            if variable.provisional and len(variables) == 1:
                variable.name = name
            elif variable.provisional:
                variable.name = self._quantities.element_name(name, position)
