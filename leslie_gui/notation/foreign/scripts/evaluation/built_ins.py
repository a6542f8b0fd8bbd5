"""The functions that come with the languages: those that make vectors and ranges, and mathematics.

`BuiltIns.call` takes a function's name and its arguments' values, and gives the result, or None if
it does not know the function. The names of all the languages are known in each:

    zeros(2)        →  the Vector (0, 0)
    exp(c(a, b))    →  the Vector (exp(a), exp(b))
"""

from dataclasses import replace

from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, number, total
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Range, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import (
    elementwise,
    filled,
    joined,
    scalar,
)
from leslie_gui.notation.foreign.scripts.languages import PYTHON, Language, R
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node

_RECORDS = ("list", "dict", "Dict", "data.frame", "ComponentArray", "ComponentVector", "LVector")
_JOINING = ("c", "vcat", "vertcat", "hstack", "concatenate", "rbind", "SVector", "deal", "tuple")
_FILLING = ("zeros", "numeric", "zero", "empty", "similar", "vector", "nan", "ones", "full", "fill")
_CONVERTING = (
    *("as.list", "as.numeric", "as.vector", "unlist", "float", "double", "Float64", "copy"),
    *("array", "asarray", "unname", "num2cell", "collect"),
)
_RANGES = ("range", "arange", "linspace", "seq")


class BuiltIns:
    def __init__(self, quantities: Quantities, budget: Budget, language: Language) -> None:
        self._quantities = quantities
        self._budget = budget
        self._language = language

    def call(self, name: str, args: Vector, place: Node) -> Value:
        """The result of name(args); None if no function of that name takes such arguments."""
        if name in _RECORDS:
            return replace(args, is_list=name == "list")
        if name in _JOINING:
            return joined(joined(args))  # twice, as in hstack([a, b])
        if name.removesuffix("_like") in _FILLING:
            return self._filled(name, list(args.items), place)
        if not args.items:
            return None
        if name in _CONVERTING:
            return _converted(name, args.items[0])
        if name in _RANGES:
            return self._range(name, args)
        if library.is_mathematical(name):
            return self._mathematical(name, args, place)
        return self._special(name, args, place)

    def _special(self, name: str, args: Vector, place: Node) -> Value:
        """The functions that each have a rule of their own."""
        items = args.items
        first = items[0]
        match name:
            case "struct" if all(isinstance(key, str) for key in items[::2]):
                return Vector(items[1::2], tuple(map(str, items[:-1:2])))  # struct('r', 1, 'K', 2)
            case "rep" if len(items) == 2 and not isinstance(first, Vector):
                return filled(first, self._quantities.integer(items[1]))
            case "partial" if isinstance(first, Function) and all(args.names[1:]):
                return replace(first, fixed=Vector(items[1:], args.names[1:]))
            case "len" | "length" | "numel" if isinstance(first, Vector) and first.items:
                return number(len(first.items))
            case "sum":
                return self._sum(args, place)
        return None

    def _filled(self, name: str, args: list[Value], place: Node) -> Vector:
        """zeros(n), ones(n, 1), full(n, x), fill(x, n), …. One that is left empty holds errors."""
        fill: Value = ONE if name.startswith("ones") else ZERO
        if name.startswith(("empty", "similar", "nan")):
            fill = place.error("An element of this is used, but is never set.")
        if name.startswith(("full", "fill")) and len(args) > 1:
            fill = args.pop(0 if name == "fill" else 1)
        sizes = [size for size in args if size is not ONE] or [ONE]
        if len(sizes) > 1 or name.endswith("_like"):
            return filled(fill, None)
        return filled(fill, self._quantities.integer(sizes[0]))

    def _range(self, name: str, args: Vector) -> Range:
        """range(last), or seq(first, last) with or without a step, and their like.

        In Python 1 is taken off the end, which is right only for a step of 1, and not for linspace.
        No harm follows, as the end is used only where the step is 1.
        """
        if len(args.items) == 1:
            first: Value = number(self._language.first_index)
            last = args.items[0]
        else:
            first, last = args.items[:2]
        named = dict(args.named_items())
        first, last = named.get("from", first), named.get("to", last)
        if self._language is PYTHON and isinstance(last, Expr):
            last = last - 1  # range(n) stops before n
        if name == "linspace" or not set(args.names) <= {"", "from", "to", "by"}:
            return Range(first, last, step=None)  # a third argument is no step there
        return Range(first, last, step=named.get("by", args.items[2] if args.items[2:] else ONE))

    def _sum(self, args: Vector, place: Node) -> Value:
        """The sum of a vector, or in R of all the arguments.

        That of an unknown vector is a new quantity, to be given its value once the state is known.
        """
        is_single = len(args.items) == 1
        if is_single and (unknown_vector := self._quantities.unknown(args.items[0])):
            quantity = self._quantities.new("total", provisional=True)
            quantity.sum_of = unknown_vector
            return quantity.symbol
        if is_single or self._language is R:
            return total(scalar(item, place) for item in joined(args).items)
        return None

    def _mathematical(self, name: str, args: Vector, place: Node) -> Value:
        """A function of the library, element by element; min and max may span a vector instead."""
        if any(args.keys) and args.keys != ("", "base"):
            raise place.error(f"Write the arguments of {name} without their names.")
        if name in ("min", "max") and (len(args.items) == 1 or self._language is R):
            args = joined(args)

        def rule(*formulas: Expr) -> Expr:
            return library.applied(name, formulas, self._language, place)

        return elementwise(rule, args.items, place, self._budget)


def _converted(name: str, value: Value) -> Value:
    """The result of array(value) or the like: a copy, except that asarray keeps an array."""
    if not isinstance(value, Vector) or (name == "asarray" and not value.is_list):
        return value
    return replace(value.copied(), is_list=False)
