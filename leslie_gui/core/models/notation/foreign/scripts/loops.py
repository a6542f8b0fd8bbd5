"""Loops. One that carries values from turn to turn is a map; one within an ODE is written out."""

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.models.notation.foreign.scripts.assignments import (
    StatementBinder,
    assigned_names,
)
from leslie_gui.core.models.notation.foreign.scripts.expressions import Node
from leslie_gui.core.models.notation.foreign.scripts.languages import Language
from leslie_gui.core.models.notation.foreign.scripts.values import (
    Quantity,
    Scope,
    Series,
    Steps,
    System,
    Value,
    Vector,
)
from leslie_gui.core.models.notation.statements import NotationError
from leslie_gui.core.symbolic.expression import ONE, TIME, ZERO, Expr, number, symbol


class LoopBinder(StatementBinder):
    def __init__(self, language: Language) -> None:
        super().__init__(language)
        self.maps: list[System | NotationError] = []  # what each loop iterates
        self._counter, self._first = self.quantities.new("i"), 0

    def _for(self, node: Node, scope: Scope) -> Value:
        name, over, body = node.parts
        steps, integer = self.attempt(over, scope), self.quantities.integer
        first = integer(steps.first) if isinstance(steps, Steps) and steps.by_one else None
        if self.strict:
            last = integer(steps.last) if isinstance(steps, Steps) else None
            if (
                first is None
                or last is None
                or last - first >= MAX_VARIABLES
                or any(x.kind == "return" for x in body.all())
            ):
                raise over.error("This loop cannot be read. Write out its turns.")
            for turn in range(first, last + 1):
                scope[name.text] = number(turn)
                self.value(body, scope)
            return None
        if self.is_survey(body):
            scope[name.text] = self.quantities.new(name.text).symbol
            self.value(body, scope)
        else:
            self.iterate(name.text, first, body, scope)
        left = Node("for", "", (), node.start, over.end).error("What a loop leaves cannot be read.")
        scope.update(dict.fromkeys(assigned_names(body), left))
        return None

    def is_survey(self, body: Node) -> bool:
        """Whether each turn is a run of its own, as for each value of a parameter."""
        return any(part.kind == "for" for part in body.all())

    def iterate(self, counter: str, first: int | None, body: Node, scope: Scope) -> None:
        self._first = self.language.first if first is None else first
        self._counter = self.quantities.new(counter, symbol(TIME) + self._first)
        own = scope.new_child({counter: self._counter.symbol})
        indexed = _indexed_names(body, counter)
        carried: dict[str, Value] = {}
        for name in assigned_names(body):
            before = scope.get(name)
            if name in indexed:
                own[name] = Series(
                    name, before if isinstance(before, Vector) else Vector((before,))
                )
            elif isinstance(before, Vector):
                items = (
                    self._variable(f"{name}{at + self.language.first}", x, True)
                    for at, x in enumerate(before.items)
                )
                own[name] = carried[name] = Vector(tuple(items), before.keys)
            else:
                own[name] = carried[name] = self._variable(name, before, False)
        series = [found for name in indexed if isinstance(found := own.get(name), Series)]
        self.value(body, own)
        try:
            system = System("map", [], [], first_time=None if first is None else 0.0)
            self._add_series(system, [(x, own[x.name]) for x in series], body)
            self._add_carried(system, carried, own, body)
            self.maps += [system] * bool(system.variables)
        except NotationError as error:
            self.maps.append(error)

    def _variable(self, name: str, start: Value, provisional: bool) -> Expr:
        return self.quantities.new(
            name, start if isinstance(start, Expr) else None, provisional
        ).symbol

    def _add_series(self, system: System, series: list[tuple[Series, Value]], body: Node) -> None:
        if not any(own.read for own, _ in series):
            for _, after in series:
                if isinstance(after, NotationError):
                    raise after
            return
        ahead = max(max(own.written, default=-MAX_VARIABLES) for own, _ in series if own.read)
        for own, after in series:
            if isinstance(after, NotationError):
                raise after
            if not own.read and (
                max(own.written, default=None) != ahead or own.name in ("t", "time")
            ):
                continue
            if len(own.written) != 1 or max(own.read, default=-MAX_VARIABLES) >= max(own.written):
                raise body.error(
                    f"The loop must set one new value of {own.name} from earlier ones."
                )
            [(new, right)] = own.written.items()
            present = self._earlier(own, new - 1)
            system.variables.append(present)
            system.rights.append(right)
            for at in range(min(own.read), new - 1):
                system.lags[self._earlier(own, at)] = present, new - 1 - at

    def _add_carried(
        self, system: System, carried: dict[str, Value], scope: Scope, body: Node
    ) -> None:
        """A name is a variable if some next value needs its last one."""
        pairs: list[tuple[Quantity | None, Value]] = []
        for name, before in carried.items():
            if isinstance(before, Vector):
                after = scope[name]
                for at, item in enumerate(before.items):
                    pairs.append(
                        (
                            self.quantities.of(item),
                            after.item(at) if isinstance(after, Vector) else after,
                        )
                    )
            else:
                pairs.append((self.quantities.of(before), scope[name]))
        if failures := [after for _, after in pairs if isinstance(after, NotationError)]:
            raise failures[0]
        needed, waiting = (
            set[Quantity](),
            [*system.rights, *(x for _, x in pairs if isinstance(x, Expr))],
        )
        while waiting:
            for own in set(self.quantities.used(waiting.pop())) - needed:
                needed.add(own)
                waiting += [own.value] if own.value is not None else []
        for variable, after in pairs:
            if variable is not None and variable in needed:
                system.variables.append(variable)
                system.rights.append(self.scalar(after, body))

    def _earlier(self, series: Series, offset: int) -> Quantity:
        if offset not in series.read:
            at = self._first + offset - self.language.first
            start = series.before.item(at) if at >= 0 else None
            series.read[offset] = self.quantities.new(
                series.name, start if isinstance(start, Expr) else None
            )
        return series.read[offset]

    def _appended(self, series: Series) -> int:
        return len(series.before.items) + self.language.first - self._first

    def _offset(self, series: Series, node: Node, scope: Scope) -> int:
        part = self.index_of(node)
        last = self._appended(series) - (not series.written)
        own = scope.new_child({"end": self._counter.symbol + last})
        index = self.scalar(self.value(part, own), part)
        low, high = (
            self.quantities.number(index, {self._counter.symbol.name: x}) for x in (ZERO, ONE)
        )
        if low is not None and low == high and low < 0 and not self.language.first:
            return last + 1 + int(max(low, -MAX_VARIABLES))
        if low is None or high != low + 1 or low % 1 or abs(low) > MAX_VARIABLES:
            raise part.error("This index cannot be read. Write one such as i + 1 or i - 1.")
        return int(low)

    def indexed(self, whole: Value, node: Node, scope: Scope) -> Value:
        if not isinstance(whole, Series):
            return super().indexed(whole, node, scope)
        offset = self._offset(whole, node, scope)
        return whole.written.get(offset) or self._earlier(whole, offset).symbol

    def with_element(self, target: Node, value: Value, scope: Scope) -> Value:
        series = scope.get(target.parts[0].text)
        if not isinstance(series, Series):
            return super().with_element(target, value, scope)
        return self._written(series, self._offset(series, target, scope), value, target)

    def _written(self, series: Series, offset: int, value: Value, place: Node) -> Series:
        if self.in_branch:
            raise place.error("A step that is set within an if cannot be read. Name it first.")
        new = self.scalar(value, place)
        series.written[offset] = self.quantities.new(f"{series.name}_next", new).symbol
        return series

    def _call(self, node: Node, scope: Scope) -> Value:
        head, *args = node.parts
        owner = (
            head.parts
            if (head.kind, head.text) == ("field", "append")
            else args[:1] * (head.text == "push!")
        )
        if not owner or not args:
            return super()._call(node, scope)
        whole, name = scope.get(owner[0].text), owner[0].text
        value = self.attempt(args[-1], scope)
        try:
            if isinstance(whole, Series):
                return self._written(whole, self._appended(whole), value, node)
            if not isinstance(whole, Vector):
                raise node.error(f"{name} is no list.")
            scope[name] = whole.with_item(len(whole.items), value)
        except NotationError as error:
            scope[name] = error
        return None


def _indexed_names(body: Node, counter: str) -> list[str]:
    found = []
    for part in body.all():
        target = part.parts[0] if part.kind in ("assign", "call") else part
        if part.kind == "assign" and target.kind in ("index", "call"):
            if any(x.text in (counter, "end") for index in target.parts[1:] for x in index.all()):
                found.append(target.parts[0].text)
        elif part.kind == "call" and target.text in ("append", "push!"):
            found += [x.text for x in (*target.parts, *part.parts[1:])[:1]]
    return list(dict.fromkeys(found))
