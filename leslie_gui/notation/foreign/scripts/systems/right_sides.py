"""Matching what a model's function returns to its variables."""

import re

from leslie_gui.core.symbolic.expression import Expr, total
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Function,
    Quantity,
    System,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import JULIA, R
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.foreign.scripts.systems.loops import LoopBinder
from leslie_gui.notation.statements import NotationError

_DERIVATIVE = re.compile(r"d[_.]?(.+?)[_.]?dt|(.+?)[_.]?(?:dot|prime)|[dD][_.]?(.+)")


class RightSides(LoopBinder):
    def _state(self, start: Value) -> Value:
        """The variables, each with its start; or a vector yet unknown."""
        items = start.items if isinstance(start, Vector) else ()
        if (
            isinstance(start, Vector)
            and items
            and not (len(items) == 1 and self._is_open(items[0]) and not start.names[0])
        ):
            found = (
                self.variable(name or f"y{at + self.language.first}", x, not name).symbol
                for at, (name, x) in enumerate(zip(start.names, items, strict=True))
            )
            return Vector(tuple(found), start.keys)
        if isinstance(start, NotationError):
            self.notes.append("The start could not be read.")
        return self.variable("y", None if self._is_open(start) else start, True).symbol

    def _is_open(self, value: Value) -> bool:
        return (own := self.quantities.of(value)) is not None and own.value is None

    def _result(self, function: Function, args: list[Value]) -> Vector:
        self.strict = True
        try:
            found, scope = self.called(function, Vector(tuple(args)), self.top)
        finally:
            self.strict = False
        if self.language is JULIA and len(function.arguments) == 4:
            found = scope[function.arguments[0].text]
        if self.language is R and isinstance(found, Vector) and found.items:
            is_flat = all(isinstance(x, Expr) and stem(self._name_of(x)) for x in found.items)
            found = found.items[0] if found.is_list and not is_flat else found
        if isinstance(found, NotationError):
            raise found
        return found if isinstance(found, Vector) else Vector((found,))

    def _system(self, function: Function, args: list[Value], state: Value) -> System:
        system = self._matched(self._result(function, args), state, function.node.parts[0])
        whole = next(
            (x.text for x, arg in zip(function.arguments, args, strict=False) if arg is state), ""
        )
        for at, variable in enumerate(system.variables):
            if variable.provisional and whole:
                variable.name = whole + str(at + self.language.first) * (len(system.variables) > 1)
        return system

    def _name_of(self, value: Value) -> str:
        return own.name if (own := self.quantities.of(value)) else ""

    def _matched(self, found: Vector, state: Value, place: Node) -> System:
        """Each right side with its variable: by its place in the state, or else by its name."""
        whole = self.quantities.of(state)
        known = (
            state.items
            if isinstance(state, Vector)
            else (state,) * (whole is not None and whole.value is not None)
        )
        size = max(len(found.items), len(known) * (found.fill is not None))
        rights = [self.scalar(found.item(at), place) for at in range(size)]
        stems = [
            stem(key) or key or stem(self._name_of(x))
            for x, key in zip(rights, [*found.keys * (not known), *[""] * size], strict=False)
        ]
        if known:
            variables = [own for x in known if (own := self.quantities.of(x))]
        else:
            variables = self._unknown_state(whole, stems, rights, place)
        if len(variables) != size or not size:
            raise place.error(f"There are {len(variables)} variables, but {size} right sides.")
        names = [variable.name for variable in variables]
        if stems != names and sorted(stems) == sorted(names):
            raise place.error(
                f"The state is in the order {', '.join(names)}, but its changes are in "
                f"the order {', '.join(stems)}. Put them in one order."
            )
        for variable, name in zip(variables, stems, strict=True):
            if variable.provisional and name and name not in names:
                variable.name, variable.provisional = name, False
        for own in self.quantities.needed(rights):
            if whole is not None and own.sum_of is whole:
                own.value, own.sum_of = total(x.symbol for x in variables), None
        return System("ode", variables, rights)

    def _unknown_state(
        self, whole: Quantity | None, stems: list[str], rights: list[Expr], place: Node
    ) -> list[Quantity]:
        needed = self.quantities.needed(rights)
        is_only = not any(stems) and self.language is not R  # whose `with` may hide the variable
        if whole is not None and (
            places := [key for key in whole.elements if isinstance(key, int)]
        ):
            return [
                self.quantities.element(whole, at, self.language.first)
                for at in range(max(len(rights), max(places) + 1))
            ]
        if whole is not None and len(rights) == 1 and (whole in needed or is_only):
            return [whole]
        if not all(stems):
            raise place.error(
                "It is not clear which variable each result belongs to. Name them, as in dN."
            )
        by_name = {
            own.name: own
            for own in needed
            if own.value is None or self.quantities.number(own.value) is not None
        }
        return [
            by_name.get(name)
            or self.quantities.of(self.fields.get(name))
            or self.quantities.new(name)
            for name in stems
        ]


def stem(name: str) -> str:
    """The N of dN, dN_dt or Ndot."""
    match = _DERIVATIVE.fullmatch(name)
    return match[match.lastindex or 0] if match and name != "dt" else ""
