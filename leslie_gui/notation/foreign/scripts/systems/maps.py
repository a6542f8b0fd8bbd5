"""Reading a loop as a map, by following one general turn of it with symbols for the old values.

`Maps.iterate` takes the loop's counter and body, and adds a System to `runs`. A loop hands values
on from turn to turn in two ways:

    N[i + 1] <- r * N[i]    in an array, as a Series    →   N(t+1) = r*N
    x <- r * x              in a name that is carried   →   x(t+1) = r*x
"""

from dataclasses import replace

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME, Expr, symbol
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import MAX_OFFSET, SeriesAccess
from leslie_gui.notation.foreign.scripts.evaluation.sharing import other_names
from leslie_gui.notation.foreign.scripts.evaluation.values import Series, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import as_vector, scalar
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import (
    appended_item,
    assigned_names,
    jumps,
    names_changed_in_place,
    names_in,
)
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics, Lag, System
from leslie_gui.notation.statements import NotationError

_TIME_ARRAYS = ("t", "time")


class Maps:
    def __init__(
        self, evaluator: Evaluator, quantities: Quantities, series: SeriesAccess, language: Language
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._series = series
        self._language = language
        self.runs: list[System | NotationError] = []  # for each loop that has variables, or fails

    def iterate(self, counter_name: str, first: int | None, body: Node, scope: Scope) -> None:
        """Record the map that `body` iterates. `first` is the counter's first value, if known.

        A model that uses the counter keeps it as a named formula of the time, such as i = t + 1.
        """
        first_count = self._language.first_index if first is None else first
        counter = self._quantities.new(counter_name, symbol(TIME) + first_count).symbol
        array_names = _filled_arrays(body, counter_name)
        first_position = first_count - self._language.first_index
        before: dict[str, Value] = {}
        for name in assigned_names(body):
            start = scope.names.get(name)
            if name in array_names:
                before[name] = Series(name, as_vector(start), counter, first_position)
            else:
                before[name] = self._variables_for(name, start)

        turn = replace(scope.child({counter_name: counter, **before}), in_map=True)
        self._evaluator.value(body, turn)

        arrays = {name: turn.names[name] for name in array_names if name in before}
        carried = [(old, turn.names[name]) for name, old in before.items() if name not in arrays]
        system = System(Dynamics.MAP, [], [], first_time=None if first is None else 0.0)
        try:
            self._add_arrays(system, arrays, body)
            self._add_carried(system, carried, body)
        except NotationError as error:
            self.runs.append(error)
            return
        if not system.variables:
            return
        try:
            system.notes += map(_note_on_jump, jumps(body))
            self._refuse_shared_vectors(body, scope, turn)
        except NotationError as error:
            self.runs.append(error)
        else:
            self.runs.append(system)

    def _refuse_shared_vectors(self, body: Node, before: Scope, after: Scope) -> None:
        """Refuse a turn that changes a vector in place, if it also knows it by another name."""
        used = names_in(body)
        for name in sorted(names_changed_in_place(body)):
            for scope in before, after:
                if twins := used.intersection(other_names(name, scope, self._language)):
                    raise body.error(
                        f"{name} and {min(twins)} are one array, so that a change to either "
                        "changes both. Make one a copy."
                    )

    def _variables_for(self, name: str, start: Value) -> Value:
        """What stands for a carried name as the turn begins: a variable, or a Vector of them."""
        quantities = self._quantities
        if not isinstance(start, Vector):
            return quantities.new_variable(name, start).symbol
        variables = (
            quantities.new_variable(quantities.element_name(name, position), item, provisional=True)
            for position, item in enumerate(start.items)
        )
        return Vector(tuple(variable.symbol for variable in variables), start.keys)

    def _add_arrays(self, system: System, arrays: dict[str, Value], body: Node) -> None:
        """Add a variable for each of the `arrays`, as the turn left them, that is in the state.

        Those are the ones that the turn reads. One that it only writes counts too, if it is written
        as far ahead as the foremost of those, and does not just record the time.
        """
        all_series = [_as_series(name, value, body) for name, value in arrays.items()]
        fronts = [max(series.written, default=-MAX_OFFSET) for series in all_series if series.read]
        if not fronts:
            return
        for series in all_series:
            keeps_pace = max(series.written, default=None) == max(fronts)
            if series.read or (keeps_pace and series.name not in _TIME_ARRAYS):
                self._add_series(system, series, body)

    def _add_series(self, system: System, series: Series, body: Node) -> None:
        """The element just before the written one is the variable, and older ones are its lags."""
        latest_read = max(series.read, default=-MAX_OFFSET)
        if len(series.written) != 1 or latest_read >= max(series.written):
            raise body.error(f"The loop must set one new value of {series.name} from earlier ones.")
        [(written_offset, right_side)] = series.written.items()
        present = written_offset - 1
        variable = self._series.earlier(series, present)
        system.variables.append(variable)
        system.right_sides.append(right_side)
        for offset in range(min(series.read), present):
            system.lags[self._series.earlier(series, offset)] = Lag(variable, present - offset)

    def _add_carried(self, system: System, carried: list[tuple[Value, Value]], body: Node) -> None:
        """Add a variable for each carried value whose old value some new value needs.

        `carried` has each name's value before and after the turn. The rest are mere intermediates.
        """
        changes = [change for old, new in carried for change in _item_by_item(old, new)]
        for _, new in changes:
            if isinstance(new, NotationError):
                raise new
        formulas = [new for _, new in changes if isinstance(new, Expr)]
        needed = self._quantities.needed(system.right_sides + formulas)
        for old, new in changes:
            variable = self._quantities.of(old)
            if variable and variable in needed:
                system.variables.append(variable)
                system.right_sides.append(scalar(new, body))


def _note_on_jump(jump: Node) -> Note:
    """The note on a break or a return. A jump to the next turn changes the map, and is refused."""
    word = "return" if jump.kind is Kind.RETURN else jump.text
    if word in ("continue", "next"):
        raise jump.error(f"A loop's {word} cannot be read. Write if and else instead.")
    text = f"The loop's {word} is left out, so the map goes on where the script stops."
    return Note(NoteKind.LEFT_OUT, text, jump.place)


def _as_series(name: str, value: Value, body: Node) -> Series:
    """The `value` of an array after the turn, which must still be a Series."""
    if isinstance(value, NotationError):
        raise value
    if not isinstance(value, Series):
        raise body.error(f"The loop must set one new value of {name}.")
    return value


def _item_by_item(old: Value, new: Value) -> list[tuple[Value, Value]]:
    """Each scalar of `old` with what became of it. A scalar that replaces a vector goes to all."""
    if not isinstance(old, Vector):
        return [(old, new)]
    return [
        (item, new.item(position) if isinstance(new, Vector) else new)
        for position, item in enumerate(old.items)
    ]


def _filled_arrays(body: Node, counter_name: str) -> list[str]:
    """The names that `body` appends to, or assigns to at an index with the counter or `end`."""
    names = []
    for node in body.walk():
        if node.kind is Kind.ASSIGN:
            names += _arrays_assigned_by(node, counter_name)
        elif node.callee in ("append", "push!"):
            head, *arguments = node.parts
            if owners := head.parts or arguments:  # xs.append(a), or push!(xs, a)
                names.append(owners[0].text)
    return list(dict.fromkeys(names))


def _arrays_assigned_by(assignment: Node, counter_name: str) -> list[str]:
    left = assignment.parts[0]
    if appended_item(assignment):
        return [left.text]
    names = []
    for target in left.parts if left.kind in (Kind.LIST, Kind.VECTOR) else [left]:
        words_in_indices = {node.text for index in target.parts[1:] for node in index.walk()}
        if words_in_indices & {counter_name, "end"}:
            names.append(target.parts[0].text)
    return names
