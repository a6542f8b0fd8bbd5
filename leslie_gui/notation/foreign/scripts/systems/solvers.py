"""A call of a solver, which says what the model is: its function, its start and its parameters."""

import re

from leslie_gui.core.symbolic.expression import TIME, symbol
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Function,
    Scope,
    Steps,
    System,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, Language
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.foreign.scripts.systems.loops import carries
from leslie_gui.notation.foreign.scripts.systems.right_sides import RightSides
from leslie_gui.notation.statements import NotationError

# Each solver's arguments, in their order.
_SOLVERS = {
    r"ode|lsod[ae]s?|lsodar|rk4?|euler|vode|radau": ("y", "times", "func", "parms"),
    "odeint": ("func", "y", "times", "args"),
    "solve_ivp": ("func", "times", "y"),
    r"ode\d\d+[a-z]*": ("func", "times", "y", "options"),
    "ODEProblem|DiscreteProblem": ("func", "y", "times", "parms"),
}
_ALIASES = {"fun": "func", "y0": "y", "t": "times", "t_span": "times", "p": "parms"}


class SolverBinder(RightSides):
    def __init__(self, language: Language) -> None:
        super().__init__(language)
        self._solved: list[System | NotationError] = []

    def is_survey(self, body: Node) -> bool:
        runs = [x for x in body.all() if x.kind == "call" and solver_roles(x.parts[0].text)]
        if runs and carries(body, runs):
            self.notes.append("What the script changes between its runs is left out.")
        return bool(runs) or super().is_survey(body)

    def built_in(self, name: str, args: Vector, node: Node, scope: Scope) -> Value:
        if name in ("remake", "solve") and {"p", "u0"} & {*args.names}:
            self.notes.append(f"The values are the problem's own, not those given to {name}.")
        if not (roles := solver_roles(name)) or self.strict:
            return super().built_in(name, args, node, scope)
        is_octave = self.language is MATLAB and name == "lsode"
        name, roles = ("odeint", solver_roles("odeint")) if is_octave else (name, roles)
        pairs = list(zip(args.keys, args.items, strict=True))
        given = {_ALIASES.get(key, key): value for key, value in pairs if key}
        others = [value for key, value in pairs if not key]
        given |= {role: others.pop(0) for role in roles if role not in given and others}
        try:
            self._solved.append(self._solve(name, given, others, node, scope))
        except NotationError as error:
            self._solved.append(error)
        raise node.error("A solver's result cannot be read.")

    def _solve(
        self, solver: str, given: dict[str, Value], more: list[Value], node: Node, scope: Scope
    ) -> System:
        function = scope.get(name) if isinstance(name := given.get("func"), str) else name
        if isinstance(function, NotationError):
            raise function
        if not isinstance(function, Function):
            raise node.error("The function that this solves is not in the text. Paste it too.")
        state, time = self._state(given.get("y")), symbol(TIME)
        extra = given.get("args", given.get("parms", self.quantities.new("p").symbol))
        if self.language is JULIA:
            args = [Vector(()), state, extra, time][len(function.arguments) < 4 :]
        else:
            args = (
                [state, time] if solver == "odeint" and not given.get("tfirst") else [time, state]
            )
            args += (
                extra.items
                if "args" in given and isinstance(extra, Vector)
                else [extra] * bool(given.keys() & {"args", "parms"})
            )
            args += more
        system = self._system(function, args, state)
        system.kind = (
            "map" if solver == "DiscreteProblem" or given.get("method") == "iteration" else "ode"
        )
        times = given.get("times")
        first = (
            times.first
            if isinstance(times, Steps)
            else times.item(0)
            if isinstance(times, Vector)
            else None
        )
        system.first_time = self.quantities.number(first) or 0.0
        return system


def solver_roles(name: str) -> tuple[str, ...]:
    return next((roles for names, roles in _SOLVERS.items() if re.fullmatch(names, name)), ())
