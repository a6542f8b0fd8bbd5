"""A model that is a function which no solver is given, so that its names have to say what it is.

`model_candidates` picks it from the functions, and `LoneFunctions.system` gives its System:

    def f(t, N, r): return r * N                       →   an ODE, as it takes the time
    def step(H, P, a): return H * exp(-a * P), H       →   a map of H and P, by its name
"""

import re
from dataclasses import replace

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME, Expr, symbol
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Value, Vector
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import names_in
from leslie_gui.notation.foreign.scripts.systems.naming import (
    PARAMETER_VECTORS,
    START_VECTORS,
    is_next_value,
    time_argument,
    variable_of_rate,
)
from leslie_gui.notation.foreign.scripts.systems.right_sides import RightSides, is_in_place
from leslie_gui.notation.foreign.scripts.systems.starts import find_start
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics, System
from leslie_gui.notation.statements import NotationError

_STEPPING_NAME = re.compile("map|step|iter|update", re.IGNORECASE)


def model_candidates(functions: dict[str, Function]) -> dict[str, Function]:
    """The functions that may be the model, by name: those that no function calls.

    If some of these take the time, it is only they. If every function is called by one, it is all
    that take the time.
    """
    called = {
        call.callee
        for function in functions.values()
        for call in function.definition.find(Kind.CALL)
    }
    uncalled = {name: function for name, function in functions.items() if name not in called}
    with_time = {name: f for name, f in (uncalled or functions).items() if time_argument(f)}
    return with_time or {name: f for name, f in uncalled.items() if f.arguments}


class LoneFunctions:
    def __init__(
        self,
        evaluator: Evaluator,
        right_sides: RightSides,
        quantities: Quantities,
        language: Language,
    ) -> None:
        self._evaluator = evaluator
        self._right_sides = right_sides
        self._quantities = quantities
        self._language = language

    def system(self, name: str, function: Function, top: Scope) -> System:
        """The system of the function `name`, with the values that the `top` scope has for it.

        Apart from the time and Julia's du, its first argument is the state, and the rest are
        parameters.
        """
        start = _start(self._inputs(function)[0], top, has_time=bool(time_argument(function)))
        try:
            system = self._system_from(start, function, top)
        except NotationError:
            if not isinstance(start, Expr):
                raise
            system = self._system_from(None, function, top)  # x0 = 40 may start just one variable
        if found := find_start(system, function, top, self._quantities):
            vector_name, vector = found
            system = self._system_from(vector, function, top)
            text = f"The vector {vector_name} is taken for the start."
            system.notes.append(Note(NoteKind.ASSUMPTION, text))
        return replace(system, dynamics=_dynamics(name, function))

    def _inputs(self, function: Function) -> list[str]:
        """The name of the state, or "", and then those of the parameters."""
        names = [argument.text for argument in function.arguments]
        inputs = names[1:] if is_in_place(function, self._language) else names
        return [x for x in inputs if x != time_argument(function)] or [""]

    def _system_from(self, start: Value, function: Function, top: Scope) -> System:
        names = [argument.text for argument in function.arguments]
        time = time_argument(function)
        state_name, *parameter_names = self._inputs(function)
        values: dict[str, Value] = {time: symbol(TIME), state_name: self._right_sides.state(start)}
        for argument in function.arguments:
            if argument.text in parameter_names:
                is_only = len(parameter_names) == 1
                values[argument.text] = self._parameter(argument, top, is_only)
        args = [values.get(x, Vector(())) for x in names]  # du is the one with no value

        state = values[state_name]
        if not time:
            args, state = self._with_separate_variables(function, args, state, state_name, top)
        return self._right_sides.system(function, args, state, top)

    def _parameter(self, argument: Node, top: Scope, is_only: bool) -> Value:
        """What the script has under the argument's name; or else its default, or an unknown.

        An only parameter with a name such as p may be under any of the usual names for that.
        """
        names = [argument.text]
        if is_only and argument.text in PARAMETER_VECTORS:
            names += PARAMETER_VECTORS
        if value := _first_given(names, top):
            return value
        if argument.parts:
            return self._evaluator.attempt(argument, top)
        return self._quantities.new(argument.text).symbol

    def _with_separate_variables(
        self, function: Function, args: list[Value], state: Value, state_name: str, top: Scope
    ) -> tuple[list[Value], Value]:
        """The arguments and the state, changed if each variable is an argument: step(H, P, a).

        A trial call shows that: it has several results, though it takes no element of the `state`.
        There are then as many variables as results, and they are the first arguments.
        """
        count = len(self._right_sides.results(function, args, top).items)
        first = self._quantities.of(state)
        if count <= 1 or first is None or first.elements:
            return args, state
        first.name, first.provisional = state_name, False
        others = [self._quantities.new(x.text).symbol for x in function.arguments[1:count]]
        variables = [*args[:1], *others]
        return [*variables, *args[count:]], Vector(tuple(variables))


def _start(state_name: str, top: Scope, has_time: bool) -> Value:
    """The script's N0 or N_0 for the state N. With a time, N itself or a name like init will do."""
    names = [f"{state_name}0", f"{state_name}_0"]
    if has_time:
        names += [state_name, *START_VECTORS]
    return _first_given(names, top)


def _first_given(names: list[str], top: Scope) -> Expr | Vector | None:
    """The value of the first of the `names` that stands for a formula or a vector."""
    values = (top.names.get(name) for name in names)
    return next((value for value in values if isinstance(value, Expr | Vector)), None)


def _dynamics(name: str, function: Function) -> Dynamics | None:
    """What the function's names suggest that it gives; None if they suggest both, or nothing."""
    words = {name, *names_in(function.definition)}
    suggests_steps = any(map(is_next_value, words)) or _STEPPING_NAME.search(name)
    suggests_rates = any(_is_rate_among(word, words) for word in words)
    if suggests_steps:
        return None if suggests_rates else Dynamics.MAP
    return Dynamics.ODE if suggests_rates or time_argument(function) else None


def _is_rate_among(word: str, words: set[str]) -> bool:
    """Whether it is like dNdt, or is like dN with an N among the `words`."""
    variable = variable_of_rate(word)
    return variable in words or (variable != "" and word.endswith("dt"))
