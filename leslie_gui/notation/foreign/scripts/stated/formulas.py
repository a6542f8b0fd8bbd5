"""Turning a side of a stated equation into a formula, whose symbols are the notation's own text.

`Formulas.of` takes a Node, and gives an Expr. No value is put in:

    x'[t]              →   the symbol dx/dt
    r x[t] Exp[-t]     →   r*x*exp(-t)
    x[n - 1]           →   the symbol x(n-1)
"""

from leslie_gui.core.symbolic.expression import ZERO, Expr, node, number, symbol
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.languages import MATHEMATICA, Language
from leslie_gui.notation.foreign.scripts.stated.collecting import StatedModel
from leslie_gui.notation.foreign.scripts.stated.terms import Derivatives, is_subscript, name_of
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node


class Formulas:
    def __init__(self, model: StatedModel, derivatives: Derivatives, language: Language) -> None:
        self._model = model
        self._derivatives = derivatives
        self._language = language
        self._constants = dict(library.CONSTANTS)
        if language is MATHEMATICA and "E" not in model.variables:  # as it is in SEIR
            self._constants["E"] = library.EULER

    def of(self, side: Node) -> Expr:
        """The formula for `side`, or for any part of one."""
        match side.kind:
            case Kind.NUMBER:
                return number(float(side.text))
            case Kind.NAME | Kind.PATTERN:
                return self._constants.get(side.text) or symbol(name_of(side))
            case Kind.BRACKETS:
                return self.of(side.parts[0])
            case Kind.CHAIN:
                return self.of(library.unchained(side, self._language))
            case Kind.PREFIX:
                return library.prefixed(side.text, self.of(side.parts[0]))
            case Kind.OPERATION | Kind.COMPARISON:
                left, right = [self.of(part) for part in side.parts]
                return library.operation(side.text, left, right, self._language, side)
            case Kind.IF:
                return node("if", *map(self.of, side.parts))
            case Kind.CALL:
                return self._call(side)
            case Kind.UNREAD:
                raise side.error(side.text)
            case _:
                raise side.error(f"This {side.kind} cannot be read.")

    def _call(self, call: Node) -> Expr:
        """A subscripted name, a derivative, a variable at some time, or the call of a function."""
        name, args = name_of(call), call.parts[1:]
        if is_subscript(call):
            return symbol(name)
        if derivative := self._derivatives.of(call):
            return symbol(f"d{derivative.variable}/d{derivative.time}")
        if name == "Piecewise" and args and all(len(case.parts) == 2 for case in args[0].parts):
            return self._piecewise(args)
        if name in self._model.variables:
            return self._variable(name, args)
        if name in self._model.values:
            takes_arguments = len(self._model.values[name][0].left.parts) > 1
            return node("call", *map(self.of, args), name=name) if takes_arguments else symbol(name)
        if not library.is_mathematical(name):
            raise call.parts[0].error(
                f"The function {name} cannot be read. Write its formula instead."
            )
        return library.applied(name, [self.of(arg) for arg in args], self._language, call)

    def _piecewise(self, args: tuple[Node, ...]) -> Expr:
        """Piecewise[{{value, condition}, …}, default] as nested ifs. With no default it is 0."""
        formula = self.of(args[1]) if len(args) > 1 else ZERO
        for case in reversed(args[0].parts):
            value, condition = case.parts
            formula = node("if", self.of(condition), self.of(value), formula)
        return formula

    def _variable(self, name: str, args: tuple[Node, ...]) -> Expr:
        """The symbol x for x[t], and one such as x(0) or x(n+1) for any other argument."""
        when = ",".join("".join(to_text(self.of(arg)).split()) for arg in args)
        return symbol(name if when == self._model.time else f"{name}({when})")
