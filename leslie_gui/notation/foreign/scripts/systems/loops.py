"""Loops. One that carries values from turn to turn is a map; one within an ODE is written out."""

from dataclasses import replace

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.symbolic.expression import ONE, TIME, ZERO, Expr, number, symbol
from leslie_gui.notation.foreign.scripts.evaluation.assignments import (
    StatementBinder,
    assigned_names,
)
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Quantity,
    Scope,
    Series,
    Steps,
    System,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.statements import NotationError


class LoopBinder(StatementBinder):
    def __init__(self, language: Language) -> None:
        super().__init__(language)
        self.maps: list[System | NotationError] = []  # what each loop iterates
        self._counter, self._first = self.quantities.new("i"), 0
        self._iterating = False

    def _for(self, node: Node, scope: Scope) -> Value:
        name, over, body = node.parts
        steps, integer = self.attempt(over, scope), self.quantities.integer
        first = integer(steps.first) if isinstance(steps, Steps) and steps.by_one else None
        if self.strict or self._iterating:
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
        runs = [part for part in body.all() if part.kind == "for"]
        return bool(runs) and not carries(body, runs)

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
        self._iterating = True
        try:
            self.value(body, own)
        finally:
            self._iterating = False
        try:
            system = System("map", [], [], first_time=None if first is None else 0.0)
            self._add_series(system, [(x, own[x.name]) for x in series], body)
            self._add_carried(system, carried, own, body)
            self.maps += [system] * bool(system.variables)
        except NotationError as error:
            self.maps.append(error)

    def _variable(self, name: str, start: Value, provisional: bool) -> Expr:
        return self.variable(name, start, provisional).symbol

    def _add_series(self, system: System, series: list[tuple[Series, Value]], body: Node) -> None:
        filled = []
        for before, after in series:
            if not isinstance(after, Series):
                unclear = body.error(f"The loop must set one new value of {before.name}.")
                raise after if isinstance(after, NotationError) else unclear
            filled.append(after)
        ahead = [max(own.written, default=-MAX_VARIABLES) for own in filled if own.read]
        for own in filled if ahead else ():
            if not own.read and (
                max(own.written, default=None) != max(ahead) or own.name in ("t", "time")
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
        afters = [after for _, after in pairs if isinstance(after, Expr)]
        needed = self.quantities.needed(system.rights + afters)
        for variable, after in pairs:
            if variable is not None and variable in needed:
                system.variables.append(variable)
                system.rights.append(self.scalar(after, body))

    def _earlier(self, series: Series, offset: int) -> Quantity:
        if offset not in series.read:
            at = self._first + offset - self.language.first
            start = series.before.item(at) if at >= 0 else None
            series.read[offset] = self.variable(series.name, start)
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
        if isinstance(whole, Steps) and whole.step is not None:  # as t(i), in a grid of times
            at = self.scalar(self.value(self.index_of(node), scope), node) - self.language.first
            return self.scalar(whole.first, node) + self.scalar(whole.step, node) * at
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
        new = self.scalar(value, place)
        new = self.quantities.new(f"{series.name}_next", new).symbol if new.symbols else new
        return replace(series, written=series.written | {offset: new})

    def _either(self, test: Value, *both: Value, node: Node) -> Value:
        a, b = both
        if not (isinstance(a, Series) and isinstance(b, Series)):
            return super()._either(test, a, b, node=node)
        try:
            for at in a.written | b.written:
                pair = (own.written.get(at) or self._earlier(own, at).symbol for own in (a, b))
                a = self._written(a, at, super()._either(test, *pair, node=node), node)
        except NotationError as error:
            return error
        return a

    def _assign(self, node: Node, scope: Scope) -> Value:
        if (last := _extension(node)) is None or not isinstance(
            scope.get(node.parts[0].text), Series
        ):
            return super()._assign(node, scope)
        self._append(node.parts[0].text, last, scope)
        return None

    def _call(self, node: Node, scope: Scope) -> Value:
        head, *args = node.parts
        owner = (
            head.parts
            if (head.kind, head.text) == ("field", "append")
            else args[:1] * (head.text == "push!")
        )
        if not owner or not args:
            return super()._call(node, scope)
        self._append(owner[0].text, args[-1], scope)
        return None

    def _append(self, name: str, item: Node, scope: Scope) -> None:
        whole, value = scope.get(name), self.attempt(item, scope)
        try:
            if isinstance(whole, Series):
                scope[name] = self._written(whole, self._appended(whole), value, item)
            elif isinstance(whole, Vector):
                scope[name] = whole.with_item(len(whole.items), value)
            else:
                raise item.error(f"{name} is no list.")
        except NotationError as error:
            scope[name] = error


def _extension(node: Node) -> Node | None:
    """The new value in N <- c(N, …) or N = [N, …]."""
    target, source = node.parts
    is_joined = source.kind == "call" and source.parts[0].text in ("c", "append")
    items = source.parts[1:] if is_joined else source.parts * (source.kind == "vector")
    extends = len(items) == 2 and items[0].kind == target.kind == "name"
    return items[1] if extends and items[0].text == target.text else None


def _indexed_names(body: Node, counter: str) -> list[str]:
    found = []
    for part in body.all():
        head = part.parts[0] if part.kind in ("assign", "call") else part
        if part.kind == "assign":
            found += [head.text] * (_extension(part) is not None)
            for target in head.parts if head.kind in ("list", "vector") else [head]:
                indices = {x.text for index in target.parts[1:] for x in index.all()}
                found += [x.text for x in target.parts[:1] if indices & {counter, "end"}]
        elif part.kind == "call" and head.text in ("append", "push!"):
            found += [x.text for x in (*head.parts, *part.parts[1:])[:1]]
    return list(dict.fromkeys(found))


def _names(node: Node) -> set[str]:
    return {part.text for part in node.all() if part.kind == "name"}


def carries(body: Node, runs: list[Node]) -> bool:
    """Whether a loop's own assignments hand something from one of its `runs` on to the next."""
    steps = [part for part in body.all() if part.kind == "assign"]
    outer = [x for x in steps if not any(run.start <= x.start < run.end for run in runs)]
    needed = set().union(*map(_names, runs))
    for step in outer * 2:
        needed |= _names(step.parts[1]) if needed & {*assigned_names(step)} else set()
    inner, fresh = {name for run in runs for name in assigned_names(run)}, set[str]()
    for step in outer:
        targets = {*assigned_names(step)} & needed - fresh
        is_late = step.start > runs[0].start
        reads = _names(step.parts[1]) | (targets if step.text not in ("=", "<-") else set())
        if targets and (is_late or reads & (targets | inner) - fresh):
            return True
        fresh |= targets
    return False
