"""Which part of a script is the model: a solver's function, a loop, a function, or bare lines."""

import re
from dataclasses import replace

from leslie_gui.core.errors import in_words
from leslie_gui.core.symbolic.expression import TIME, Expr, symbol
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Function,
    System,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, R
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.foreign.scripts.systems.right_sides import stem
from leslie_gui.notation.foreign.scripts.systems.solvers import SolverBinder, solver_roles
from leslie_gui.notation.statements import NotationError

_LEFT_OUT = ("events", "callback", "forcings", "mass", "mass_matrix", "nonnegative")
_TIMES = ("t", "time", "times", "tt", "_", "_t")
_STARTS = ("init", "inits", "initial", "yini", "y0", "u0", "x0", "state")
_PARAMETERS = ("p", "par", "pars", "parms", "params", "parameters", "theta", "k")
_NEXT = re.compile(r"(.+?)[_.]?(?:next|new)|(?:next|new)[_.]?(.+)", re.IGNORECASE)


class SystemFinder(SolverBinder):
    def system(self, script: Node) -> System:
        """Its kind is "" if the script does not say whether it is an ODE or a map."""
        for part in script.all():
            if (
                part.kind == "comparison"
                and part.parts[0].kind == "call"
                and part.parts[0].parts[0].text == "diff"
            ):
                raise part.error("A symbolic equation cannot be read. Write it as dN/dt = ….")
            if part.kind in ("keyword", "string") and part.text.lower() in _LEFT_OUT:
                self.notes.append(f"The solver's option {part.text} is left out.")
        functions = [x for x in script.all() if x.kind == "function" and x.text]
        for definition in functions if self.language is MATLAB else ():
            self.value(definition, self.top)
        steps = [x for x in script.parts if _counter(x)]
        self.value(
            replace(script, parts=tuple(x for x in script.parts if x not in steps)), self.top
        )
        if steps:
            self.iterate(_counter(steps[0]), None, replace(script, parts=tuple(steps)), self.top)
        known = {name: x for name, x in self.top.items() if isinstance(x, Function)}
        for function in known.values():
            drives = any(
                x.kind == "for" or (x.kind == "call" and solver_roles(x.parts[0].text))
                for x in function.node.all()
            )
            if drives and not (self._solved or self.maps or self._has_time(function)):
                self.called(function, Vector(()), self.top)
        found = self._solved or self.maps
        systems = [x for x in found if isinstance(x, System)]
        if len(systems) > 1:
            self.notes.append("The script solves more than once. This is its first run.")
        if self._solved or (systems and isinstance(found[0], System)):
            return _checked(found[0])
        if system := self._from_functions(known, script) or self._from_lines(script):
            if any(
                (x.kind == "callee" and solver_roles(x.text))
                or (x.kind == "call" and solver_roles(x.parts[0].text))
                for x in script.all()
            ):
                self.notes.append(
                    "The solver's call could not be read. Check the values and the start."
                )
            return system
        unread = [x.error(x.text) for x in script.all() if x.kind == "unread"]
        missing = script.error(
            "There is no equation: no solver, no loop over steps, and no name such as dN."
        )
        return _checked([*found, *unread, missing][0])

    def _has_time(self, function: Function) -> bool:
        return len(function.arguments) > 1 and any(
            x.text.lower() in _TIMES and x.text != "T" for x in function.arguments
        )

    def _from_functions(self, functions: dict[str, Function], script: Node) -> System | None:
        called = {
            x.parts[0].text for f in functions.values() for x in f.node.all() if x.kind == "call"
        }
        roots = {name: f for name, f in functions.items() if name not in called}
        timed = {name: f for name, f in (roots or functions).items() if self._has_time(f)}
        if not timed and any(
            stem(name)
            for name, x in self.top.items()
            if isinstance(x, Vector) or self._is_formula(x)
        ):
            return None
        chosen = timed or {name: f for name, f in roots.items() if f.arguments}
        if len(chosen) > 1:
            place = next(iter(chosen.values())).node.parts[0]
            raise place.error(
                f"Which is the model: {in_words(chosen)}? Paste only that, or its solver too."
            )
        for vector in reversed(list(self.top.values())):
            if isinstance(vector, Vector) and self.language is R:
                self.fields |= {
                    key: x for key, x in zip(vector.keys, vector.items, strict=False) if key
                }
        return self._from_function(*chosen.popitem()) if chosen else None

    def _is_formula(self, value: Value) -> bool:
        return isinstance(value, NotationError) or (
            isinstance(value, Expr)
            and self._name_of(value) != ""
            and self.quantities.number(value) is None
        )

    def _given(self, *names: str) -> Value:
        return next(
            (x for name in names if isinstance(x := self.top.get(name), Expr | Vector)), None
        )

    def _from_function(self, name: str, function: Function) -> System:
        """With no solver to say what its arguments are, their names and their order do."""
        nodes = function.arguments
        names, in_place = [x.text for x in nodes], self.language is JULIA and len(nodes) == 4
        time = next((x for x in names if x.lower() in _TIMES and x != "T" and len(names) > 1), "")
        whole, *rest = [x for x in names[in_place:] if x != time] or [""]
        start = self._given(f"{whole}0", f"{whole}_0", *[whole, *_STARTS] * bool(time))
        args: dict[str, Value] = {time: symbol(TIME), whole: self._state(start)}
        for node in (x for x in nodes if x.text in rest):
            own = self._given(
                node.text, *_PARAMETERS[:-1] * (node.text in _PARAMETERS[:-1] and len(rest) == 1)
            )
            args[node.text] = own or (
                self.attempt(node, self.top)
                if node.parts
                else self.quantities.new(node.text).symbol
            )
        values = [args.get(x, Vector(())) for x in names]
        words = [name, *(x.text for x in function.node.all() if x.kind == "name")]
        stepwise = any(map(_NEXT.fullmatch, words)) or bool(
            re.search("map|step|iter|update", name, re.IGNORECASE)
        )
        rated = any(stem(x) in words or (stem(x) and x.endswith("dt")) for x in words)
        kind = (
            "ode"
            if rated and not stepwise
            else "map"
            if stepwise and not rated
            else "ode" * (bool(time) and not stepwise)
        )
        state = args[whole]
        if not time and (size := len(self._result(function, values).items)) > 1:
            first = self.quantities.of(state)
            if first is not None and not first.elements:  # as in step(H, P, a, c)
                first.name, first.provisional = whole, False
                values[1:size] = [self.quantities.new(x).symbol for x in names[1:size]]
                state = Vector(tuple(values[:size]))
        return replace(self._system(function, values, state), kind=kind)

    def _from_lines(self, script: Node) -> System | None:
        """Such as dN <- r*N, or du[1] = u[2]."""
        changes = {
            name: x for name, x in self.top.items() if stem(name) and not isinstance(x, Function)
        }
        for name, vector in changes.items():
            if isinstance(vector, Vector) and (state := self._state_of(name)) is not None:
                return self._matched(vector, state, script)
        seen = {x.text for x in script.all() if x.kind == "name"}
        found = {
            name: x
            for name, x in changes.items()
            if name.endswith(("dt", "dot")) or self._is_formula(x) or self._name_of(x) != name
            if name.endswith(("dt", "dot"))
            or stem(name) in seen
            or len(stem(name).rstrip("0123456789")) == 1
        }
        return (
            self._matched(Vector(tuple(found.values()), tuple(found)), None, script)
            if found
            else None
        )

    def _state_of(self, name: str) -> Value:
        if (state := self.quantities.free.get(stem(name))) and state.elements:
            return state.symbol
        others = [
            x for x in self.quantities.free.values() if x.elements and x.name not in _PARAMETERS
        ]
        return (
            others[0].symbol
            if len(others) == 1
            else None
            if others
            else self.quantities.new(stem(name)).symbol
        )


def _counter(statement: Node) -> str:
    """The i of x[i + 1] <- …, where that stands outside a loop."""
    target = statement.parts[0] if statement.kind == "assign" else statement
    if target is statement or target.kind not in ("index", "call") or len(target.parts) != 2:
        return ""
    return next(
        (x.text for x in target.parts[1].all() if x.kind == "name" and x.text in (*"ijknt",)), ""
    )


def _checked(found: System | NotationError) -> System:
    if isinstance(found, NotationError):
        raise found
    return found
