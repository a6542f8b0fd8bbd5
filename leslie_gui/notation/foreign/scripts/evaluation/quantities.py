"""The register of all the Quantities of one script.

An assignment does not put a formula into later ones. It makes a Quantity, whose symbol stands for
the formula, so that the model keeps the script's names:

    r = quantities.assigned("r", number(2))   # the symbol #0
    quantities.of(r).name                     # "r"
    quantities.number(r * r)                  # 4.0
"""

import math
from dataclasses import replace

from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr, numeric_value, substitute, symbol
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Quantity,
    Value,
    Vector,
    is_constant,
)
from leslie_gui.notation.statements import NotationError

# The longest chain of names, as in c = b + 1; b = a + 1; a = 1, that `number` follows to a number.
_MAX_DEFINITION_DEPTH = 20


class Quantities:
    """`first_index` is the language's, by which the elements of y are called y0, … or y1, …."""

    def __init__(self, first_index: int) -> None:
        self._first_index = first_index
        self._by_symbol: dict[str, Quantity] = {}
        self.unassigned: dict[str, Quantity] = {}  # for the names used before any assignment

    def new(self, name: str, value: Expr | None = None, provisional: bool = False) -> Quantity:
        quantity = Quantity(name, value, len(self._by_symbol), provisional)
        self._by_symbol[quantity.symbol.name] = quantity
        return quantity

    def new_variable(self, name: str, start: Value, provisional: bool = False) -> Quantity:
        """A variable of the model. It has no start unless `start` is a formula."""
        variable = self.new(name, start if isinstance(start, Expr) else None, provisional)
        variable.has_unread_start = isinstance(start, NotationError)
        return variable

    def for_unassigned(self, name: str) -> Quantity:
        """The one quantity, with no value, for a name that has not been assigned to."""
        if name not in self.unassigned:
            self.unassigned[name] = self.new(name)
        return self.unassigned[name]

    def element_name(self, vector_name: str, position: int) -> str:
        """The made-up name of an element, such as y2."""
        return f"{vector_name}{position + self._first_index}"

    def element(self, vector: Quantity, key: int | str) -> Quantity:
        """The one quantity for an element of a vector that the script does not give."""
        if key not in vector.elements:
            if isinstance(key, str):
                vector.elements[key] = self.new(key)
            else:
                name = self.element_name(vector.name, key)
                vector.elements[key] = self.new(name, provisional=True)
        return vector.elements[key]

    def assigned(self, name: str, value: Value, in_branch: bool = False) -> Value:
        """What `name` stands for once `value` is assigned to it.

        A formula becomes a new quantity, and so does each constant in a vector. A value that is one
        quantity already stays that, and takes the name if its own was provisional. In a branch of
        an `if` a formula stays as it is, since it is named where the branches meet.
        """
        if isinstance(value, Vector) and value.fill is None:
            return self._with_constants_named(name, value)
        if not isinstance(value, Expr) or value is symbol(TIME):
            return value
        quantity = self.of(value)
        if quantity is None:
            return value if in_branch else self.new(name, value).symbol
        if quantity.provisional:
            quantity.name, quantity.provisional = name, False
        return value

    def _with_constants_named(self, vector_name: str, vector: Vector) -> Vector:
        items = list(vector.items)
        for position, (key, item) in enumerate(vector.named_items()):
            if isinstance(item, Expr) and is_constant(item):
                name = key or self.element_name(vector_name, position)
                items[position] = self.new(name, item, provisional=not key).symbol
        return replace(vector, items=tuple(items))

    def of(self, value: Value) -> Quantity | None:
        """The quantity whose bare symbol `value` is, if there is one."""
        if isinstance(value, Expr) and value.op == "sym":
            return self._by_symbol.get(value.name)
        return None

    def unknown(self, value: Value) -> Quantity | None:
        """As `of`, but only if that quantity has no value, so that it may be a vector."""
        quantity = self.of(value)
        return quantity if quantity and quantity.value is None else None

    def name_of(self, value: Value) -> str:
        """The name of the quantity that `value` is; "" if it is none."""
        quantity = self.of(value)
        return quantity.name if quantity else ""

    def used(self, formula: Expr) -> list[Quantity]:
        """The quantities that stand in `formula` itself, the oldest first."""
        quantities = (self._by_symbol[name] for name in formula.symbols & self._by_symbol.keys())
        return sorted(quantities, key=lambda quantity: quantity.serial)

    def needed(self, formulas: list[Expr]) -> list[Quantity]:
        """The quantities that stand in `formulas`, in the values of those, and so on."""
        needed: dict[Quantity, None] = {}
        waiting = list(formulas)
        while waiting:
            for quantity in self.used(waiting.pop()):
                if quantity not in needed and quantity.value is not None:
                    waiting.append(quantity.value)
                needed[quantity] = None
        return list(needed)

    def number(self, value: Value, given: dict[str, Expr] | None = None) -> float | None:
        """The finite number that `value` comes to when the values are put in; or None.

        `given` has other values for some quantities, by the names of their symbols.
        """
        if not isinstance(value, Expr):
            return None
        for _ in range(_MAX_DEFINITION_DEPTH):
            known = {q.symbol.name: q.value for q in self.used(value) if q.value is not None}
            [value] = substitute([value], known | (given or {}))
            if is_constant(value):
                result = numeric_value(value)
                if result is None:
                    result = float(evaluate([value], {"pi": math.pi})[0])
                return result if math.isfinite(result) else None
        return None

    def integer(self, value: Value) -> int | None:
        """As `number`, but only if that is whole."""
        result = self.number(value)
        return int(result) if result is not None and result % 1 == 0 else None
