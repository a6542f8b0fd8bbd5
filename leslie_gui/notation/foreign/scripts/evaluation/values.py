"""What a script's names can stand for: formulas in named quantities, vectors of them, functions."""

import math
from collections import ChainMap
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, TIME, Expr, numeric_value, substitute, symbol
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.statements import NotationError

MAX_ELEMENTS = 1000


@dataclass(eq=False)
class Quantity:
    """What one assignment names. With no `value` it is a parameter, or a vector yet unknown."""

    name: str
    value: Expr | None
    symbol: Expr
    provisional: bool = False  # as y2 is, until the script calls it I
    elements: dict[int | str, "Quantity"] = field(default_factory=dict)
    sum_of: "Quantity | None" = None
    unread: bool = False  # the script gives it a start that could not be read


@dataclass(frozen=True)
class Vector:
    items: tuple["Value", ...]
    keys: tuple[str, ...] = ()  # a name for each item, or none
    fill: "Value" = None  # what lies beyond the items, as in zeros(n)
    is_list: bool = False  # which has no arithmetic

    @property
    def names(self) -> tuple[str, ...]:
        """One for each item, which may be empty."""
        return self.keys or ("",) * len(self.items)

    def updated(self, other: "Vector") -> "Vector":
        found = self
        for key, item in zip(other.names, other.items, strict=True):
            found = found.with_item(key, item)
        return found

    def item(self, at: int) -> "Value":
        return self.items[at] if -len(self.items) <= at < len(self.items) else self.fill

    def with_item(self, key: int | str, value: "Value") -> "Vector":
        keys = list(self.names)
        at = key if isinstance(key, int) else [*keys, key].index(key)
        more = at + 1 - len(self.items)
        items, keys = [*self.items, *[self.fill] * more], keys + [""] * more
        items[at], keys[at] = value, key if isinstance(key, str) else keys[at]
        return replace(self, items=tuple(items), keys=tuple(keys))


@dataclass(frozen=True)
class Steps:
    """A range of numbers, such as a loop's."""

    first: "Value"
    last: "Value"
    step: "Value"  # None if it is not known

    @property
    def by_one(self) -> bool:
        return self.step is ONE


@dataclass(frozen=True, eq=False)
class Function:
    node: Node
    scope: "Scope"
    given: Vector = Vector(())  # the arguments that are already fixed, by name

    @property
    def arguments(self) -> list[Node]:
        return [part for part in self.node.parts[0].parts if part.text != "self"]


@dataclass(eq=False)
class Series:
    """An array that a loop fills, with its values by their distance from the loop's counter."""

    name: str
    before: Vector
    read: dict[int, Quantity] = field(default_factory=dict)
    written: dict[int, Expr] = field(default_factory=dict)


# An error stands for what could not be read, and is raised only if that is used.
Value: TypeAlias = Expr | Vector | Steps | Function | Series | NotationError | str | None
Scope: TypeAlias = ChainMap[str, Value]


@dataclass
class System:
    """A model as a script states it. Each variable's `value` is its start."""

    kind: str
    variables: list[Quantity]
    rights: list[Expr]
    lags: dict[Quantity, tuple[Quantity, int]] = field(default_factory=dict)
    first_time: float | None = 0.0


class Quantities:
    def __init__(self) -> None:
        self._all: dict[str, Quantity] = {}
        self.free: dict[str, Quantity] = {}  # by the names that nothing was assigned to

    def new(self, name: str, value: Expr | None = None, provisional: bool = False) -> Quantity:
        key = f"#{len(self._all)}"
        self._all[key] = Quantity(name, value, symbol(key), provisional)
        return self._all[key]

    def unassigned(self, name: str) -> Quantity:
        if name not in self.free:
            self.free[name] = self.new(name)
        return self.free[name]

    def element(self, whole: Quantity, key: int | str, first: int) -> Quantity:
        if key not in whole.elements:
            name = key if isinstance(key, str) else f"{whole.name}{key + first}"
            whole.elements[key] = self.new(name, provisional=isinstance(key, int))
        return whole.elements[key]

    def of(self, value: Value) -> Quantity | None:
        """The quantity, if `value` is just one."""
        return self._all.get(value.name) if isinstance(value, Expr) and value.op == "sym" else None

    def used(self, expr: Expr) -> list[Quantity]:
        names = sorted(expr.symbols & self._all.keys(), key=lambda name: int(name[1:]))
        return [self._all[name] for name in names]

    def needed(self, exprs: list[Expr]) -> list[Quantity]:
        """Those that are used, and those that their values use in turn."""
        found: dict[Quantity, None] = {}
        waiting = list(exprs)
        while waiting:
            fresh = [own for own in self.used(waiting.pop()) if own not in found]
            found |= dict.fromkeys(fresh)
            waiting += [own.value for own in fresh if own.value is not None]
        return list(found)

    def named(self, name: str, value: Value, first: int) -> Value:
        """`value`, once it has been assigned to `name`."""
        if isinstance(value, Vector) and value.fill is None:
            items = (
                self._item(key or f"{name}{at + first}", item, not key)
                for at, (item, key) in enumerate(zip(value.items, value.names, strict=True))
            )
            return replace(value, items=tuple(items))
        if not isinstance(value, Expr) or value is symbol(TIME):
            return value
        own = self.of(value)
        if own and own.provisional:
            own.name, own.provisional = name, False
        return value if own else self.new(name, value).symbol

    def _item(self, name: str, value: Value, provisional: bool) -> Value:
        is_number = isinstance(value, Expr) and not value.symbols - {"pi"}
        return (
            self.new(name, value, provisional).symbol
            if isinstance(value, Expr) and is_number
            else value
        )

    def number(self, value: Value, given: dict[str, Expr] | None = None) -> float | None:
        """Its value, if it follows from numbers alone, with the `given` symbols put in."""
        if not isinstance(value, Expr):
            return None
        for _ in range(20):
            known = {q.symbol.name: q.value for q in self.used(value) if q.value is not None}
            [value] = substitute([value], known | (given or {}))
            if not value.symbols - {"pi"}:
                found = numeric_value(value)
                found = float(evaluate([value], {})[0]) if found is None else found
                return found if math.isfinite(found) else None
        return None

    def integer(self, value: Value) -> int | None:
        found = self.number(value)
        return int(found) if found is not None and found % 1 == 0 else None
