"""A model that is only some assignments, as when a function's body is pasted without its header.

`BareLines.system` takes the script and its top Scope, once it has been followed, and looks there
for the names of rates. It gives the System of an ODE, or None if there are none:

    dN <- r * N                        →   dN/dt = r*N
    du[1] = u[2]; du[2] = -u[1]        →   du1/dt = u2 and du2/dt = -u1
"""

import string

from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Quantity, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import as_vector
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.foreign.scripts.syntax.queries import names_in
from leslie_gui.notation.foreign.scripts.systems.matching import Matcher
from leslie_gui.notation.foreign.scripts.systems.naming import PARAMETER_VECTORS, variable_of_rate
from leslie_gui.notation.foreign.scripts.systems.system import System
from leslie_gui.notation.statements import NotationError

_NOT_STATES = (*PARAMETER_VECTORS, "k")  # k is usual for a vector of rate constants


class BareLines:
    def __init__(self, matcher: Matcher, quantities: Quantities) -> None:
        self._matcher = matcher
        self._quantities = quantities

    def has_rates(self, top: Scope) -> bool:
        """Whether a name like dN stands for something computed, or a vector with such an item."""
        return any(
            variable_of_rate(name) and any(map(self._varies, as_vector(value).items))
            for name, value in top.names.items()
        )

    def system(self, script: Node, top: Scope) -> System | None:
        """The system of the first vector of rates that has a state, or else of all single rates."""
        candidates = {
            name: value
            for name, value in top.names.items()
            if variable_of_rate(name) and not isinstance(value, Function)
        }
        for name, value in list(candidates.items()):
            if not isinstance(value, Vector):
                continue
            if not any(map(self._varies, value.items)):
                del candidates[name]  # a table of numbers, such as deaths = [0.1, 0.2]
            elif state := self._state_for(variable_of_rate(name)):
                return self._matcher.system(value, state.symbol, top.fields, script)
        words = names_in(script)
        rates = [(name, x) for name, x in candidates.items() if self._is_rate(name, x, words)]
        if not rates:
            return None
        return self._matcher.system(Vector.of_named(rates), None, top.fields, script)

    def _state_for(self, name: str) -> Quantity | None:
        """The state that goes with a vector of rates: the u of du, where `name` is "u".

        It is the unknown vector of that name, or else the only one that is no vector of parameters.
        If there is none it is new, and if there are several it is None.
        """
        vectors = {key: x for key, x in self._quantities.unassigned.items() if x.elements}
        if name in vectors:
            return vectors[name]
        others = [vector for vector in vectors.values() if vector.name not in _NOT_STATES]
        if not others:
            return self._quantities.new(name)
        return others[0] if len(others) == 1 else None

    def _is_rate(self, name: str, value: Value, words: set[str]) -> bool:
        """Whether a name that looks like a rate is one, unlike delta = 0.1 or death = m * N.

        One that ends in dt or dot is. Any other must not just name a number, and its variable must
        be among the script's `words`, or be one letter with or without digits.
        """
        if name.endswith(("dt", "dot")):
            return True
        names_a_number = self._quantities.name_of(value) == name and not self._is_computed(value)
        variable = variable_of_rate(name)
        is_plausible = variable in words or len(variable.rstrip(string.digits)) == 1
        return is_plausible and not names_a_number

    def _varies(self, item: Value) -> bool:
        """As `_is_computed`, but for a formula with no name too, as the items of a vector are."""
        is_formula = isinstance(item, Expr) and self._quantities.number(item) is None
        return is_formula or self._is_computed(item)

    def _is_computed(self, value: Value) -> bool:
        """Whether it is a quantity that comes to no number, or is something that was not read.

        So dN <- r * N is computed if N has no value, but d <- 2 * b is not if b is a number.
        """
        if isinstance(value, NotationError):
            return True
        return self._quantities.name_of(value) != "" and self._quantities.number(value) is None
