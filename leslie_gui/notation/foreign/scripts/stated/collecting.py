"""Picking the equations and the values out of a script, wherever in its tree they stand.

`collect` takes the tree, and gives a StatedModel, whose sides are still Nodes:

    r = 2; NDSolve[{x'[t] == r x[t], x[0] == 1}, x, {t, 0, 9}]
        →   the variable x, the equations x'[t] == r x[t] and x[0] == 1, and the value r = 2
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, Language
from leslie_gui.notation.foreign.scripts.stated.terms import (
    Derivative,
    Derivatives,
    is_subscript,
    name_of,
)
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

_EQUATION_SIGNS = ("==", "~")
_RULE_SIGNS = ("->", "=>")
_DEFINING_SIGNS = ("=", ":=", *_RULE_SIGNS)


class Sides(NamedTuple):
    """Of an equation, or of something that gives a name its value."""

    left: Node
    right: Node


@dataclass(frozen=True)
class StatedModel:
    equations: list[Sides]  # about the variables, so also those that give their starts
    variables: set[str]
    time: str  # what the derivatives are by; "" in a map
    values: dict[str, list[Sides]]  # all that each name is given, be it a value or a function
    overrides: dict[str, Sides]  # Julia's r => 2, which overrules the default in @parameters r = 1
    notes: list[Note]


def states_equations(script: Node, language: Language) -> bool:
    """Whether the script is for this package: any in Mathematica, and one with a ~ in Julia."""
    if language is JULIA:
        return any(node.text == "~" or node.kind is Kind.EQUATION for node in script.walk())
    return language is MATHEMATICA


def collect(script: Node, derivatives: Derivatives, language: Language) -> StatedModel:
    """The variables are those that have a derivative or, if none has, those with an equation."""
    _refuse_conditions(script)
    collector = _Collector(derivatives, language)
    collector.search(script)
    if not collector.equations:
        _refuse_nesting(script)
        raise script.error("There is no equation, such as n'[t] == r n[t] or x[n + 1] == r x[n].")

    lefts = [equation.left for equation in collector.equations]
    rates = [rate for left in lefts for rate in _derivatives_in(left, derivatives)]
    variables = {rate.variable for rate in rates} or {name_of(left) for left in lefts}
    equations = []
    for left, right in collector.equations:
        if name_of(left) in variables or _derivatives_in(left, derivatives):
            equations.append(Sides(left, right))
        else:  # as in total[t] == s[t] + i[t], beside ODEs for s and i
            collector.add_value(left, right)
    time = rates[0].time if rates else ""
    return StatedModel(
        equations, variables, time, collector.values, collector.overrides, collector.notes
    )


def _refuse_conditions(script: Node) -> None:
    """Raise an error for a /; which is how Mathematica gives the history of a delay equation."""
    if condition := next((node for node in script.walk() if node.text == "/;"), None):
        raise condition.error(
            "A condition with /; cannot be read, and Leslie has no delay equations."
        )


def _refuse_nesting(script: Node) -> None:
    """Raise an error for NestList and its kin, which iterate a function with no equation."""
    for call in script.find(Kind.CALL):
        if call.callee.startswith(("Nest", "FixedPoint", "Fold")):
            raise call.parts[0].error(
                f"{call.callee} cannot be read. Write the map as x[n + 1] == f[x[n]]."
            )


def _derivatives_in(side: Node, derivatives: Derivatives) -> list[Derivative]:
    return [rate for call in side.find(Kind.CALL) if (rate := derivatives.of(call))]


class _Collector:
    """Gathers what looks like an equation or a value, before it is known what the variables are."""

    def __init__(self, derivatives: Derivatives, language: Language) -> None:
        self._derivatives = derivatives
        self._language = language
        self.equations: list[Sides] = []
        self.values: dict[str, list[Sides]] = {}
        self.overrides: dict[str, Sides] = {}
        self.notes: list[Note] = []

    def search(self, script: Node) -> None:
        """Go through the tree from its beginning, but not into a node that has been taken."""
        waiting = [script]
        while waiting:
            node = waiting.pop()
            if node.callee == "WhenEvent":
                raise node.error("WhenEvent cannot be read: Leslie has no events.")
            if not self._take(node):
                waiting += reversed(node.parts)

    def add_value(self, left: Node, right: Node) -> None:
        self.values.setdefault(name_of(left), []).append(Sides(left, right))

    def _take(self, node: Node) -> bool:
        """Record what `node` states, and say whether that leaves nothing to search for in it."""
        match node.kind:
            case Kind.UNREAD:
                self._take_unread(node)
                return True
            case Kind.FUNCTION if node.text:
                self.add_value(_as_call(node), node.parts[1])
                return True
            case Kind.CALL if self._language is JULIA:
                self._take_arguments(node)
                return False
            case Kind.LIST if _is_slider(node):
                name, initial = node.parts[0].parts[:2]
                self.add_value(name, initial)
                return True
        if len(node.parts) == 2 and node.text in _EQUATION_SIGNS:
            self._take_equation(node)
            return True
        if len(node.parts) == 2 and node.text in _DEFINING_SIGNS:
            return self._take_definition(node)
        return False

    def _take_unread(self, node: Node) -> None:
        """An equation that was not parsed is an error now, and a value only if it is needed."""
        if any(part.kind is Kind.EQUATION for part in node.parts):
            raise node.error(node.text)
        if target := next((part for part in node.parts if part.kind is Kind.NAME), None):
            self.add_value(target, node)

    def _take_arguments(self, call: Node) -> None:
        """Take the overrides in Julia's Logistic(r = 0.9), which makes a model with other values.

        Plain numbers in ODEProblem(model, [1.0], …) get a note, as their order is not known.
        """
        name = call.callee
        if name.endswith("Problem"):
            vectors = [argument for argument in call.parts[2:] if argument.kind is Kind.VECTOR]
            if any(item.kind is Kind.NUMBER for vector in vectors for item in vector.parts):
                text = "Values that are given without their names are left out."
                self.notes.append(Note(NoteKind.LEFT_OUT, text, call.place))
        elif name[:1].isupper() and not name.endswith("System"):
            for argument in call.parts:
                if argument.kind is Kind.KEYWORD:
                    left = replace(argument, kind=Kind.NAME, parts=())
                    self.overrides.setdefault(argument.text, Sides(left, argument.parts[0]))

    def _take_equation(self, node: Node) -> None:
        """Take a == b or a ~ b. In x[0] == y[0] == 1, each of the left sides equals the last.

        It is an equation if its left side has a derivative, or is like x[…] for an x with no value.
        Otherwise a ~ gives a value, and an == is a mere test.
        """
        first, right = node.parts
        lefts = [first]
        while lefts[0].kind in (Kind.COMPARISON, Kind.CHAIN):
            lefts[:1] = lefts[0].parts
        for left in lefts:
            calls = (call for call in left.find(Kind.CALL) if not is_subscript(call))
            has_derivative = any(map(self._derivatives.of, calls))
            if has_derivative or (left.kind is Kind.CALL and name_of(left) not in self.values):
                self.equations.append(Sides(left, right))
            elif node.text == "~":
                self.add_value(left, right)

    def _take_definition(self, node: Node) -> bool:
        """Take a = b or a -> b, unless b holds equations or rules itself. Say whether it did."""
        left, right = node.parts
        if node.text == "=>":
            self.overrides.setdefault(name_of(left), Sides(left, right))
        if left.kind is right.kind is Kind.LIST and len(left.parts) == len(right.parts):
            for name, value in zip(left.parts, right.parts, strict=True):
                self.add_value(name, value)
            return True
        while right.kind is Kind.ASSIGN:  # as in x[n_] := x[n] = …
            right = right.parts[1]
        if _holds_statements(right):
            return False
        if self._language is MATHEMATICA and _defines_sequence(left, right):
            self.equations.append(Sides(left, right))
        else:
            self.add_value(left, right)
        return True


def _as_call(function: Node) -> Node:
    """The header of a FUNCTION as the CALL f(x), which is how Mathematica's left sides look."""
    name = replace(function, kind=Kind.NAME, parts=())
    return replace(function, kind=Kind.CALL, text="", parts=(name, *function.parts[0].parts))


def _is_slider(node: Node) -> bool:
    """Whether a LIST is like the {{r, 1}, 0, 2} of Manipulate, where r begins at 1."""
    if len(node.parts) <= 2 or node.parts[0].kind is not Kind.LIST:
        return False
    return [part.kind for part in node.parts[0].parts[:2]] == [Kind.NAME, Kind.NUMBER]


def _holds_statements(right: Node) -> bool:
    """Whether a right side has equations or rules within it. An == in an If is only a test."""
    if right.callee in ("If", "Piecewise"):
        return False
    return any(node.text in (*_EQUATION_SIGNS, *_RULE_SIGNS) for node in right.walk())


def _defines_sequence(left: Node, right: Node) -> bool:
    """Whether it is like x[0] = …, x[n + 1] = … or x[n_] := r x[n - 1], and so no mere function."""
    if left.kind is not Kind.CALL or is_subscript(left):
        return False
    if left.parts[-1].kind in (Kind.NUMBER, Kind.OPERATION):
        return True
    return any(
        name_of(call) == name_of(left) and any(arg.text == "-" for arg in call.parts[1:])
        for call in right.find(Kind.CALL)
    )
