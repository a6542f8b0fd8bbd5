"""A model's own functions, such as `f(x)` or a named subexpression, and writing them out."""

import copy
import graphlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from leslie_gui.core.errors import MAX_VARIABLES, InputError
from leslie_gui.core.notes import Place
from leslie_gui.core.symbolic.expression import Expr, fold, rebuilt, substitute, symbol, walk
from leslie_gui.core.symbolic.tokens import is_name, normal_name

# Functions that call each other can double in length at every level.
MAX_WRITTEN_SIZE = 20_000  # operations in one expression, once its functions are written out
MAX_WRITTEN_TOTAL = 200_000  # operations that are visited in writing out a whole model


class CircularFunctions(InputError):
    """Functions that are defined by each other. `cycle` ends with the name that it begins with."""

    def __init__(self, cycle: Sequence[str]) -> None:
        message = f"A function may not be defined by itself: {' → '.join(cycle)}."
        super().__init__(message, Place(name=cycle[0]))
        self.cycle = tuple(cycle)


@dataclass(frozen=True)
class Helper:
    """One of a model's functions. With no arguments, it is a named subexpression."""

    arguments: tuple[str, ...]
    body: Expr


def parse_signature(text: str) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments in `f(x, y)`, or in a bare `g`."""
    if text.count(",") >= MAX_VARIABLES:
        raise InputError(f"A function passes the limit of {MAX_VARIABLES} arguments. Split it.")
    match = re.fullmatch(r"([^()]*)(?:\(([^()]*)\))?", text.strip())
    name, listed = match.groups() if match else ("", None)
    name = name.strip()
    arguments = [] if listed is None else [argument.strip() for argument in listed.split(",")]
    if not all(map(is_name, (name, *arguments))) or len(set(arguments)) < len(arguments):
        message = f"'{text}' does not name a function. Write it as f(x) or f(x, y)."
        raise InputError(message, Place(name=text))
    return normal_name(name), tuple(map(normal_name, arguments))


class Inliner:
    """Writes helpers out where they are used, within a bound on the work."""

    def __init__(self, helpers: Mapping[str, Helper]) -> None:
        self._bodies: dict[str, Expr] = {}
        self._budget = MAX_WRITTEN_TOTAL
        # Arguments get names of their own, or they would capture a variable in a nested helper.
        renamed = {
            name: substitute([helper.body], _by_position(helper.arguments))[0]
            for name, helper in helpers.items()
        }
        uses = {
            name: sorted({part.name for part in walk([body])} & helpers.keys())
            for name, body in renamed.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            raise CircularFunctions(error.args[1]) from None
        for name in order:
            self._bodies[name] = self.inline(renamed[name])

    def afresh(self) -> "Inliner":
        """A copy with its whole budget, for text that comes after the model is made."""
        fresh = copy.copy(self)
        fresh._budget = MAX_WRITTEN_TOTAL
        return fresh

    def inline(self, expr: Expr) -> Expr:
        return fold([expr], self._combine)[0]

    def _combine(self, expr: Expr, args: list[Expr]) -> Expr:
        """One node with its `args`, already written out. A helper gives way to its body."""
        if expr.name in self._bodies:
            body = self._bodies[expr.name]
            self._budget -= body.size if args else 1
            result = substitute([body], {f"#{i}": arg for i, arg in enumerate(args)})[0]
        else:
            self._budget -= 1
            result = rebuilt(expr, args)
        if result.size > MAX_WRITTEN_SIZE or self._budget < 0:
            raise InputError(
                f"With its functions written out, the model passes the limit of "
                f"{MAX_WRITTEN_SIZE:,} operations an equation or {MAX_WRITTEN_TOTAL:,} in all."
            )
        return result


def _by_position(arguments: Sequence[str]) -> dict[str, Expr]:
    """The symbols #0, #1, … for the arguments. No user's name can clash with these."""
    return {name: symbol(f"#{position}") for position, name in enumerate(arguments)}
