"""Choosing what of a script belongs to its model.

`select` takes a System, and gives a SelectedModel with just the quantities that this needs:

    r <- 2; cols <- 3; N0 <- 5; dN <- r * N
        →   the right side r*N, the value r = 2 and the start N = 5; no cols, N0 or dN
"""

from collections import Counter, deque
from dataclasses import dataclass

from leslie_gui.core.errors import MAX_PARAMETERS, InputError
from leslie_gui.core.symbolic.expression import Expr, substitute, walk
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.values import Names, Quantity
from leslie_gui.notation.foreign.scripts.systems.naming import variable_of_rate
from leslie_gui.notation.foreign.scripts.systems.system import System
from leslie_gui.notation.statements import NotationError

_MAX_QUANTITIES = 2 * MAX_PARAMETERS  # in one model: its parameters, and as many formulas again
# How far a chain of names is written out within a start. Those beyond stay names of the model.
_MAX_START_DEPTH = 50


@dataclass(frozen=True)
class SelectedModel:
    system: System
    right_sides: list[Expr]  # the system's, without the names that only hold them
    # The parameters and named formulas, each with its value if it has one, as they were met.
    definitions: dict[Quantity, Expr | None]
    starts: dict[Quantity, Expr]  # of the variables and the lags that have one
    has_negative_start: bool


def select(system: System, quantities: Quantities, top_names: Names) -> SelectedModel:
    """`top_names` are the script's outermost names, as they stand at its end."""
    selector = _Selector(system, quantities, top_names)
    selector.include(system.right_sides)
    right_sides = [selector.unwrapped(right_side) for right_side in system.right_sides]
    starts = selector.starts()
    selector.include(list(starts.values()))
    has_negative_start = any((quantities.number(start) or 0) < 0 for start in starts.values())
    return SelectedModel(system, right_sides, selector.definitions, starts, has_negative_start)


class _Selector:
    """Gathers the `definitions` that some formulas need."""

    def __init__(self, system: System, quantities: Quantities, top_names: Names) -> None:
        self._system = system
        self._quantities = quantities
        self._top_names = top_names
        self._states = {*system.variables, *system.lags}
        self._uses = Counter[Quantity]()  # in how many of the included formulas each stands
        self.definitions: dict[Quantity, Expr | None] = {}

    def include(self, formulas: list[Expr]) -> None:
        """Add the quantities in `formulas` to the definitions, then those in their values, …."""
        waiting = deque(formulas)
        while waiting:
            for quantity in filter(None, map(self._quantities.of, walk([waiting.popleft()]))):
                self._uses[quantity] += 1
                if self._is_kept(quantity):
                    continue
                if quantity.sum_of or quantity.elements:
                    vector = quantity.sum_of or quantity
                    raise InputError(f"The vector {vector.name} is used whole, but is not given.")
                value = self.definitions[quantity] = self._value(quantity)
                if value is not None:
                    waiting.append(value)
            if len(self.definitions) > _MAX_QUANTITIES:
                raise InputError(f"The model needs more than {_MAX_QUANTITIES:,} named quantities.")

    def _is_kept(self, quantity: Quantity) -> bool:
        """Whether the model has it by name already."""
        return quantity in self.definitions or quantity in self._states

    def _value(self, quantity: Quantity) -> Expr | None:
        """Its value. A name that was used before its assignment takes that, if it is a number.

        If the name ends the script as an error, as all that a loop assigns to do, that is raised.
        """
        quantities = self._quantities
        if quantity.value is not None or quantities.unassigned.get(quantity.name) is not quantity:
            return quantity.value
        later = self._top_names.get(quantity.name)
        if isinstance(later, NotationError):
            raise later
        if not isinstance(later, Expr) or quantities.number(later) is None:
            return None
        namesake = quantities.of(later)
        return namesake.value if namesake and namesake.name == quantity.name else later

    def unwrapped(self, right_side: Expr) -> Expr:
        """The formula behind a right side that is just a name, such as dN, with no other use.

        That name leaves the definitions. A parameter stays, as the b of dN/dt = b does.
        """
        while (
            (holder := self._quantities.of(right_side))
            and holder in self.definitions
            and holder.value is not None
            and self._uses[holder] == 1
            and (holder.value.symbols or variable_of_rate(holder.name) or holder.provisional)
        ):
            del self.definitions[holder]
            right_side = holder.value
        return right_side

    def starts(self) -> dict[Quantity, Expr]:
        """The starts that the script gives, in terms of the definitions and of each other."""
        given = {x: self._start(x) for x in (*self._system.variables, *self._system.lags)}
        starts = {state: start for state, start in given.items() if start is not None}
        started_by: dict[Quantity, Quantity] = {}  # as I is by I0
        for variable in self._system.variables:
            if source := self._quantities.of(starts.get(variable)):
                started_by.setdefault(source, variable)
        return {state: self._written_out(x, state, started_by) for state, x in starts.items()}

    def _start(self, state: Quantity) -> Expr | None:
        """The start of a variable or a lag. A variable N that has none takes a number N0 or N_0."""
        if state in self._system.lags:
            return state.value
        start = self._value(state) or self._number_named(f"{state.name}0", f"{state.name}_0")
        source = self._quantities.of(start)
        if source and source not in self.definitions and self._value(source) is None:
            return None  # it is just a name, to which the script gives no value
        return start

    def _number_named(self, *names: str) -> Expr | None:
        """The value of the first of these top names that comes to a number."""
        for name in names:
            value = self._top_names.get(name)
            if isinstance(value, Expr) and self._quantities.number(value) is not None:
                return value
        return None

    def _written_out(
        self, start: Expr, state: Quantity, started_by: dict[Quantity, Quantity]
    ) -> Expr:
        """The `start` of `state`, with the values put in for names that the model does not keep.

        A name that starts another variable becomes that variable: S = N - I0 is S(0) = N - I(0).
        """
        for _ in range(_MAX_START_DEPTH):
            replacements = {}
            for quantity in self._quantities.used(start):
                if not self._is_kept(quantity) and (value := self._value(quantity)):
                    variable = started_by.get(quantity)
                    replacements[quantity.symbol.name] = (
                        variable.symbol if variable and variable is not state else value
                    )
            [start] = substitute([start], replacements)
        return start
