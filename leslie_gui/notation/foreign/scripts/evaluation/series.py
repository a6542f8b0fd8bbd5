"""Reading and writing a Series: an array that a loop fills, during one general turn of that loop.

An index is turned into its offset from the loop's counter. So the statement

    N[i + 1] <- r * N[i]

reads offset 0, which makes a variable N, and writes r*N at offset 1. A map is made of these later.
"""

from dataclasses import replace

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Quantity, Series, Value
from leslie_gui.notation.foreign.scripts.evaluation.vectors import scalar
from leslie_gui.notation.foreign.scripts.languages import PYTHON, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.foreign.scripts.syntax.queries import only_index

MAX_OFFSET = MAX_VARIABLES  # turns from the counter; each turn of a delay costs a variable


class SeriesAccess:
    def __init__(self, evaluator: Evaluator, quantities: Quantities, language: Language) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._language = language

    def offset(self, series: Series, node: Node, scope: Scope) -> int:
        """The offset of the element that `node` names, as in N[i - 1], N(end) or Python's N[-1].

        The index is worked out for the counter at 0 and at 1. It must rise by 1 between them, or
        else be a negative constant, which in Python counts from the end.
        """
        index_node = only_index(node, self._language)
        # The array's last element is the one that this turn has appended, if it has yet.
        end_offset = _appending_offset(series) if series.written else _appending_offset(series) - 1
        with_end = scope.child({"end": series.counter + end_offset})
        index = scalar(self._evaluator.value(index_node, with_end), index_node)
        at_zero = self._quantities.number(index, {series.counter.name: ZERO})
        at_one = self._quantities.number(index, {series.counter.name: ONE})
        if at_zero is not None:
            if self._language is PYTHON and at_zero == at_one and at_zero < 0:
                return end_offset + 1 + int(max(at_zero, -MAX_OFFSET))
            if at_one == at_zero + 1 and at_zero % 1 == 0 and abs(at_zero) <= MAX_OFFSET:
                return int(at_zero)
        raise index_node.error("This index cannot be read. Write one such as i + 1 or i - 1.")

    def at(self, series: Series, offset: int) -> Expr:
        """The element at `offset`: what this turn wrote there, or else what an earlier one did."""
        return series.written.get(offset) or self.earlier(series, offset).symbol

    def earlier(self, series: Series, offset: int) -> Quantity:
        """The variable for what an earlier turn left at `offset`, which counts as read from now.

        Its start is what the first turn would find there.
        """
        if offset not in series.read:
            position = series.first_position + offset
            start = series.before.item(position) if position >= 0 else None
            series.read[offset] = self._quantities.new_variable(series.name, start)
        return series.read[offset]

    def with_written(self, series: Series, offset: int, value: Value, place: Node) -> Series:
        """A copy with `value` at `offset`. A formula gets a name, as the turn may use it again."""
        formula = scalar(value, place)
        if formula.symbols:
            formula = self._quantities.new(f"{series.name}_next", formula).symbol
        return replace(series, written=series.written | {offset: formula})

    def with_appended(self, series: Series, value: Value, place: Node) -> Series:
        """A copy with `value` after its last element."""
        return self.with_written(series, _appending_offset(series), value, place)


def _appending_offset(series: Series) -> int:
    """The offset just past the array's end as a turn begins, if each turn appends one element."""
    return len(series.before.items) - series.first_position
