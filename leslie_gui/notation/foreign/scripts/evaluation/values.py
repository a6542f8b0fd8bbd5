"""What a script's names can stand for.

A Value is one of these:

    Expr           a number or a formula, whose symbols are Quantities     r * N
    Vector         a vector, a list, a tuple or a record                   c(S = 99, I = 1)
    Range          evenly spaced numbers                                   1:100
    Function       one of the script's own                                 function(x) r * x
    Series         an array that a loop is filling                         the N of N[i + 1] <- …
    str            a string                                                "lsoda"
    NotationError  what could not be read; it is raised only if it is used
    None           no value, as of a loop or a bare `return`
"""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from leslie_gui.core.symbolic.expression import ONE, Expr, symbol
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.statements import NotationError


@dataclass(eq=False)
class _Memory:
    """What an array shares with its views."""

    changes: int = 0  # made through any of them
    refusal: NotationError | None = None  # which names the latest view


@dataclass(eq=False)
class Array:
    """One of the script's arrays, or a view of one, such as NumPy's a[0:2].

    A change through one view is not carried to the others. They can no longer be read.
    """

    memory: _Memory = field(default_factory=_Memory)
    known_changes: int = 0  # those of the memory that its items show
    unread: NotationError | None = None  # why it is a view whose items were never known

    @property
    def refusal(self) -> NotationError | None:
        """Why its items cannot be read; None if they can."""
        missed_change = self.known_changes < self.memory.changes
        return self.unread or (self.memory.refusal if missed_change else None)

    def view(self, place: Node, unread: NotationError | None = None) -> "Array":
        """The view of this array that is made at `place`."""
        self.memory.refusal = place.error(
            "This slice or view shares its elements with the array, and a change to one of "
            "them cannot be followed to the other. Change the array itself, or make a copy."
        )
        return Array(self.memory, self.known_changes, unread)

    def note_change(self) -> None:
        self.memory.changes += 1
        self.known_changes += 1


@dataclass(eq=False)
class Quantity:
    """A scalar with a name: a parameter, a variable, or a step of a calculation.

    Each assignment makes a new one, so that x = 1; x = x + 1 has two of the name x. One that has no
    `value` may turn out to be a vector, if the script takes `elements` of it.
    """

    name: str
    value: Expr | None  # what was assigned to it; for a variable, its start
    serial: int  # how many quantities were made before it
    provisional: bool = False  # the name is made up, as y2 is, and gives way to the script's own
    elements: dict[int | str, "Quantity"] = field(default_factory=dict)  # by position or name
    sum_of: "Quantity | None" = None  # it is sum(y), of this y whose length is not yet known
    has_unread_start: bool = False
    identity: Array = field(default_factory=Array)  # if it is a vector

    @cached_property
    def symbol(self) -> Expr:
        """What stands for it in formulas. No script can write this name, so none collides."""
        return symbol(f"#{self.serial}")


@dataclass(frozen=True)
class Vector:
    """Values in a row. Positions count from 0, whatever the language."""

    items: tuple["Value", ...]
    keys: tuple[str, ...] = ()  # a name or "" for each item; or empty, if none has a name
    fill: "Value" = None  # what lies beyond the items, as 0 does in zeros(n) for an unknown n
    is_list: bool = False  # a list of R or Python, which has no arithmetic
    # The script's array that this is a state of. A changed copy keeps it; see `sharing`.
    identity: Array = field(default_factory=Array, compare=False, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """A name or "" for each item."""
        return self.keys or ("",) * len(self.items)

    def named_items(self) -> list[tuple[str, "Value"]]:
        """Each item after its name, which may be ""."""
        return list(zip(self.names, self.items, strict=True))

    @staticmethod
    def of_named(pairs: Sequence[tuple[str, "Value"]], is_list: bool = False) -> "Vector":
        """The vector that has these `named_items`."""
        items = tuple(item for _, item in pairs)
        return Vector(items, tuple(name for name, _ in pairs), is_list=is_list)

    def copied(self) -> "Vector":
        """The same items as another array, which no change to this one reaches."""
        return replace(self, identity=Array())

    def item(self, position: int) -> "Value":
        """The item at `position`, from the end if that is negative; `fill` if there is none."""
        return self.items[position] if -len(self.items) <= position < len(self.items) else self.fill

    def with_item(self, key: int | str, value: "Value") -> "Vector":
        """A copy with `value` at a position or under a name. It grows if it has to."""
        items, names = list(self.items), list(self.names)
        if isinstance(key, int):
            position = key
        elif key in names:
            position = names.index(key)
        else:
            position = len(names)
        while len(items) <= position:
            items.append(self.fill)
            names.append("")
        items[position] = value
        if isinstance(key, str):
            names[position] = key
        return replace(self, items=tuple(items), keys=tuple(names))


@dataclass(frozen=True)
class Range:
    """The numbers from `first` to `last`, both included."""

    first: "Value"
    last: "Value"
    step: "Value"  # None if it is not known, as in linspace(0, 1, n)

    @property
    def by_one(self) -> bool:
        return self.step is ONE


@dataclass(frozen=True, eq=False)
class Function:
    """A function that the script defines."""

    definition: Node  # a FUNCTION
    closure: "Names"  # the names in sight where it was defined
    fixed: Vector = Vector(())  # the arguments that `partial` has fixed, by name

    @property
    def header(self) -> Node:
        """The LIST of its arguments, to which errors about the whole function point."""
        return self.definition.parts[0]

    @property
    def arguments(self) -> list[Node]:
        """Its formal arguments, without a method's `self`."""
        return [argument for argument in self.header.parts if argument.text != "self"]


@dataclass(eq=False)
class Series:
    """An array that a loop fills, as one general turn of the loop sees it.

    Its elements are known by their offset from the loop's counter: N[i - 1] has the offset -1.
    """

    name: str
    before: Vector  # what the array held before the loop
    counter: Expr  # the symbol of the loop's counter
    first_position: int  # where in `before` the counter points in the first turn
    # The elements that the turn takes from earlier turns. All copies of a series share this dict.
    read: dict[int, Quantity] = field(default_factory=dict)
    written: dict[int, Expr] = field(default_factory=dict)  # those that it has set so far


Value: TypeAlias = Expr | Vector | Range | Function | Series | NotationError | str | None
Names: TypeAlias = ChainMap[str, Value]


def is_constant(formula: Expr) -> bool:
    """Whether it is made of numbers and π alone."""
    return formula.symbols <= {"pi"}
