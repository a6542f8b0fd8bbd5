"""Recognising the call of a solver, which says what the model is: its function, start and values.

`Solvers.notice_call` is shown the calls as the script is followed. For each of a solver it adds a
System to `runs`:

    odeint(f, [2], ts, args=(0.5,))   →   the System of f(y, t, 0.5), where y starts at 2
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME, ZERO, symbol
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Function,
    Names,
    Range,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.evaluation.vectors import as_vector
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, PYTHON, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.systems.right_sides import (
    RightSides,
    solver_arguments_in_julia,
)
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics, System
from leslie_gui.notation.statements import NotationError


class _Role(Enum):
    """What an argument of a solver is for."""

    FUNCTION = auto()
    START = auto()
    TIMES = auto()
    PARAMETERS = auto()  # one argument more for the function
    EXTRA_ARGUMENTS = auto()  # a tuple of several more
    METHOD = auto()
    TIME_FIRST = auto()  # odeint's tfirst
    OPTIONS = auto()  # which are not read


@dataclass(frozen=True)
class _Solver:
    roles: tuple[_Role, ...]  # of its arguments, in their order
    state_first: bool = False  # it calls f(y, t), and not f(t, y)
    dynamics: Dynamics = Dynamics.ODE


_DESOLVE = _Solver((_Role.START, _Role.TIMES, _Role.FUNCTION, _Role.PARAMETERS))
_ODEINT = _Solver(
    (_Role.FUNCTION, _Role.START, _Role.TIMES, _Role.EXTRA_ARGUMENTS), state_first=True
)
_ODE_PROBLEM = _Solver((_Role.FUNCTION, _Role.START, _Role.TIMES, _Role.PARAMETERS))
# By a regular expression for the name.
_SOLVERS = {
    r"ode|lsod[ae]s?|lsodar|rk4?|euler|vode|radau": _DESOLVE,
    r"odeint": _ODEINT,
    r"solve_ivp": _Solver((_Role.FUNCTION, _Role.TIMES, _Role.START)),
    r"ode\d\d+[a-z]*": _Solver((_Role.FUNCTION, _Role.TIMES, _Role.START, _Role.OPTIONS)),
    r"ODEProblem": _ODE_PROBLEM,
    r"DiscreteProblem": replace(_ODE_PROBLEM, dynamics=Dynamics.MAP),
}
_KEYWORDS = {
    **dict.fromkeys(["func", "fun"], _Role.FUNCTION),
    **dict.fromkeys(["y", "y0"], _Role.START),
    **dict.fromkeys(["times", "t", "t_span"], _Role.TIMES),
    **dict.fromkeys(["parms", "p"], _Role.PARAMETERS),
    "args": _Role.EXTRA_ARGUMENTS,
    "method": _Role.METHOD,
    "tfirst": _Role.TIME_FIRST,
    "options": _Role.OPTIONS,
}


def is_solver(name: str) -> bool:
    """Whether a function of this name solves or sets up a model, in any of the languages."""
    return _solver_named(name) is not None


def solver_calls(node: Node) -> list[Node]:
    """The CALLs of solvers within `node`."""
    return [call for call in node.find(Kind.CALL) if is_solver(call.callee)]


def _solver_named(name: str) -> _Solver | None:
    return next((solver for names, solver in _SOLVERS.items() if re.fullmatch(names, name)), None)


class Solvers:
    """`top_names` are the script's outermost, from where a solver calls the model's function."""

    def __init__(
        self,
        right_sides: RightSides,
        quantities: Quantities,
        top_names: Names,
        notes: list[Note],
        language: Language,
    ) -> None:
        self._right_sides = right_sides
        self._quantities = quantities
        self._top_names = top_names
        self._notes = notes
        self._language = language
        self.runs: list[System | NotationError] = []  # for each call of a solver, in their order

    def notice_call(self, name: str, args: Vector, call: Node, scope: Scope) -> None:
        """If `name` is a solver, record its run, and raise the error that stands for its result.

        A solver within the model's own function is not recognised. Julia's remake and solve are no
        solvers here, but get a note if they change the problem's values.
        """
        if name in ("remake", "solve") and {"p", "u0"} & set(args.names):
            text = f"The values are the problem's own, not those given to {name}."
            self._notes.append(Note(NoteKind.LEFT_OUT, text, call.place))
        is_octaves = self._language is MATLAB and name == "lsode"  # which is not called as R's is
        solver = _ODEINT if is_octaves else _solver_named(name)
        if solver is None or scope.in_model:
            return
        try:
            self.runs.append(self._system(solver, args, call, scope))
        except NotationError as error:
            self.runs.append(error)
        raise call.error("A solver's result cannot be read.")

    def _system(self, solver: _Solver, args: Vector, call: Node, scope: Scope) -> System:
        if self._language is PYTHON and call.callee == "ode":
            raise call.error(
                "SciPy's class ode cannot be read. Paste only the function, or call solve_ivp."
            )
        given, surplus = _by_role(solver, args)
        function = _solved_function(given.get(_Role.FUNCTION), call, scope)
        state = self._right_sides.state(given.get(_Role.START))
        if self._language is JULIA:
            function_args = solver_arguments_in_julia(function, state, self._parameters(given))
        else:
            state_first = solver.state_first and not self._is_time_first(given, call)
            leading = [state, symbol(TIME)] if state_first else [symbol(TIME), state]
            function_args = [*leading, *_passed_on(given), *surplus]
        top_scope = replace(scope, names=self._top_names)
        system = self._right_sides.system(function, function_args, state, top_scope)
        is_iterated = given.get(_Role.METHOD) == "iteration"  # deSolve's way to run a map
        system.dynamics = Dynamics.MAP if is_iterated else solver.dynamics
        system.first_time = self._first_time(given.get(_Role.TIMES))
        return system

    def _is_time_first(self, given: dict[_Role, Value], call: Node) -> bool:
        flag = self._quantities.number(given.get(_Role.TIME_FIRST, ZERO))
        if flag is None:
            raise call.error("tfirst cannot be read. Write True or False.")
        return flag != 0

    def _parameters(self, given: dict[_Role, Value]) -> Value:
        """The p of Julia's f(u, p, t), which is an unknown vector if the call gives none."""
        for role in _Role.EXTRA_ARGUMENTS, _Role.PARAMETERS:
            if role in given:
                return given[role]
        return self._quantities.new("p").symbol

    def _first_time(self, times: Value) -> float | None:
        """The first of the `times`; None if that comes to no number."""
        if isinstance(times, Range):
            return self._quantities.number(times.first)
        if isinstance(times, Vector):
            return self._quantities.number(times.item(0))
        return None


def _by_role(solver: _Solver, args: Vector) -> tuple[dict[_Role, Value], list[Value]]:
    """The arguments by their roles, and the unnamed ones that are left over.

    Keywords are matched first, and unknown ones are dropped. The rest go by their order.
    """
    given = {_KEYWORDS[key]: value for key, value in args.named_items() if key in _KEYWORDS}
    unnamed = [value for key, value in args.named_items() if not key]
    for role in solver.roles:
        if role not in given and unnamed:
            given[role] = unnamed.pop(0)
    return given, unnamed


def _solved_function(argument: Value, call: Node, scope: Scope) -> Function:
    """The function that a solver is given, itself or by its name in a string."""
    function = scope.names.get(argument) if isinstance(argument, str) else argument
    if isinstance(function, NotationError):
        raise function
    if not isinstance(function, Function):
        raise call.error("The function that this solves is not in the text. Paste it too.")
    return function


def _passed_on(given: dict[_Role, Value]) -> Sequence[Value]:
    """What the solver passes to the function after the time and the state."""
    if _Role.EXTRA_ARGUMENTS in given:
        return as_vector(given[_Role.EXTRA_ARGUMENTS]).items
    return [given[_Role.PARAMETERS]] if _Role.PARAMETERS in given else []
