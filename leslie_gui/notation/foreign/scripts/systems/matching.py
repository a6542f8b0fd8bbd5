"""Deciding which variable each right side belongs to.

`Matcher.system` takes a Vector of right sides and the state, and gives a System:

    (dS, dI) and the state (S, I)          →  by position
    (dS, dI) and the unknown state y       →  the elements y[1] and y[2], if the script took any;
                                              or else the quantities called S and I

The state is a Vector of variables, the symbol of one variable, the symbol of a vector that the
script does not give, or None.
"""

from collections.abc import Mapping
from itertools import zip_longest

from leslie_gui.core.symbolic.expression import Expr, total
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.values import Quantity, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import scalar
from leslie_gui.notation.foreign.scripts.languages import Language, R
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.foreign.scripts.systems.naming import variable_of_rate
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics, System


class Matcher:
    def __init__(self, quantities: Quantities, language: Language) -> None:
        self._quantities = quantities
        self._language = language

    def system(
        self, results: Vector, state: Value, fields: Mapping[str, Value], place: Node
    ) -> System:
        """The ODE whose right sides are the `results`. `fields` are those of the Scope."""
        state_quantity = self._quantities.of(state)
        variables = self._known_variables(state)
        count = len(results.items)
        if results.fill is not None:  # as in dy = zeros(size(y)), of which only some are set
            count = max(count, len(variables))
        right_sides = [scalar(results.item(position), place) for position in range(count)]
        labels = self._labels(right_sides, keys=() if variables else results.keys)
        if not variables:
            variables = self._variables_within(state_quantity, right_sides, labels)
        if not variables:
            variables = self._variables_by_label(labels, right_sides, fields, place)
        _check_agreement(variables, labels, place)
        _name_after_labels(variables, labels)
        if state_quantity:
            self._write_out_sums(state_quantity, variables, right_sides)
        return System(Dynamics.ODE, variables, right_sides)

    def _known_variables(self, state: Value) -> list[Quantity]:
        """The variables, if the state itself shows them: it is a Vector, or has a scalar start."""
        if isinstance(state, Vector):
            return [variable for item in state.items if (variable := self._quantities.of(item))]
        variable = self._quantities.of(state)
        return [variable] if variable and variable.value is not None else []

    def _labels(self, right_sides: list[Expr], keys: tuple[str, ...]) -> list[str]:
        """For each right side, the name of the variable that its key or its own name points to.

        That is N for the key N or dN, or for a quantity called dN, and "" if nothing points.
        """
        names = [self._quantities.name_of(right_side) for right_side in right_sides]
        return [
            variable_of_rate(key) or key or variable_of_rate(name)
            for name, key in zip_longest(names, keys, fillvalue="")
        ]

    def _variables_within(
        self, state: Quantity | None, right_sides: list[Expr], labels: list[str]
    ) -> list[Quantity]:
        """The variables of an unknown state, by how it was used: its elements, or itself."""
        if state is None:
            return []
        if positions := [key for key in state.elements if isinstance(key, int)]:
            count = max(len(right_sides), max(positions) + 1)
            return [self._quantities.element(state, position) for position in range(count)]
        if len(right_sides) != 1:
            return []
        # A state that is not used is still the variable, unless a label names another, or R's
        # `with` may have brought that in under a name of its own.
        has_no_rival = not any(labels) and self._language is not R
        return [state] if has_no_rival or state in self._quantities.needed(right_sides) else []

    def _variables_by_label(
        self, labels: list[str], right_sides: list[Expr], fields: Mapping[str, Value], place: Node
    ) -> list[Quantity]:
        """For each label, the input of the right sides that has its name; or a field, or a new one.

        An input is a quantity with no value, or with a number, which is then its start.
        """
        if not all(labels):
            raise place.error(
                "It is not clear which variable each result belongs to. Name them, as in dN."
            )
        quantities = self._quantities
        inputs = {
            quantity.name: quantity
            for quantity in quantities.needed(right_sides)
            if quantity.value is None or quantities.number(quantity.value) is not None
        }
        return [
            inputs.get(label) or quantities.of(fields.get(label)) or quantities.new(label)
            for label in labels
        ]

    def _write_out_sums(
        self, state: Quantity, variables: list[Quantity], right_sides: list[Expr]
    ) -> None:
        """Give each sum(state) its value, now that the state's variables are known."""
        for quantity in self._quantities.needed(right_sides):
            if quantity.sum_of is state:
                quantity.value = total(variable.symbol for variable in variables)
                quantity.sum_of = None


def _check_agreement(variables: list[Quantity], labels: list[str], place: Node) -> None:
    """Refuse right sides that are too few or too many, or are labelled in another order."""
    if len(variables) != len(labels) or not labels:
        raise place.error(f"There are {len(variables)} variables, but {len(labels)} right sides.")
    names = [variable.name for variable in variables]
    if labels != names and sorted(labels) == sorted(names):
        raise place.error(
            f"The state is in the order {', '.join(names)}, but its changes are in "
            f"the order {', '.join(labels)}. Put them in one order."
        )


def _name_after_labels(variables: list[Quantity], labels: list[str]) -> None:
    """Replace a made-up name such as y1 by its label, unless a variable had that name already."""
    taken = {variable.name for variable in variables}
    for variable, label in zip(variables, labels, strict=True):
        if variable.provisional and label and label not in taken:
            variable.name, variable.provisional = label, False
