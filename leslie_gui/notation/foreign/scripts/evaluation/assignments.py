"""The rules for assignments. Each takes a Node and a Scope, and changes the scope's names.

    r = 2          # r stands for a new Quantity, whose value is 2
    S, I = y       # each stands for an element of y
    dy[1] = -S     # dy stands for a copy of its Vector with that item changed

A value that cannot be read is assigned as its error, and does no harm unless the model uses it.
"""

from dataclasses import replace

from leslie_gui.core.symbolic.expression import Expr, choose
from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.indexing import Indexing
from leslie_gui.notation.foreign.scripts.evaluation.methods import Methods
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import SeriesAccess
from leslie_gui.notation.foreign.scripts.evaluation.sharing import change_in_place, viewed_array
from leslie_gui.notation.foreign.scripts.evaluation.values import Series, Value, Vector
from leslie_gui.notation.foreign.scripts.evaluation.vectors import elementwise, joined
from leslie_gui.notation.foreign.scripts.languages import PYTHON, Language, R
from leslie_gui.notation.foreign.scripts.syntax.nodes import BY_NAME, Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import appended_item
from leslie_gui.notation.statements import NotationError


class Assignments:
    def __init__(
        self,
        evaluator: Evaluator,
        quantities: Quantities,
        indexing: Indexing,
        series: SeriesAccess,
        methods: Methods,
        budget: Budget,
        language: Language,
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._indexing = indexing
        self._series = series
        self._methods = methods
        self._budget = budget
        self._language = language

    def assign(self, node: Node, scope: Scope) -> Value:
        """An ASSIGN. It gives the value that was assigned, as a = b = 1 needs."""
        target, source = node.parts
        item = appended_item(node)
        if item and isinstance(scope.names.get(target.text), Series):
            self._methods.append(target.text, item, scope)
            return None
        if node.text not in ("=", "<-"):  # x += a is x = x + a
            source = replace(node, kind=Kind.OPERATION, text=node.text[0])
        value = self._evaluator.attempt(source, scope)
        is_in_place = self._language is PYTHON and node.text != "=" and target.kind is Kind.NAME
        if is_in_place and isinstance(scope.names.get(target.text), Vector):
            change_in_place(target.text, value, scope, self._language)
        elif isinstance(value, NotationError) and target.kind is Kind.NAME:
            self._store(target, self._unread_view(source, value, scope) or value, scope)
        else:
            self._store(target, value, scope)
        return value

    def _unread_view(self, source: Node, error: NotationError, scope: Scope) -> Vector | None:
        """What stands for a view such as a[1:], so that a change to it is not lost on a."""
        viewed = viewed_array(source, self._language)
        is_named = viewed is not None and viewed.kind is Kind.NAME
        array = self._indexing.array(scope.names.get(viewed.text)) if viewed and is_named else None
        return Vector((error,), identity=array.view(source, error)) if array else None

    def unpack(self, node: Node, scope: Scope) -> Value:
        """Julia's @unpack a, b = p, which assigns p.a to a and p.b to b."""
        targets, source = node.parts
        record = self._evaluator.value(source, scope)
        for target in targets.parts or [targets]:
            self._store(target, self._indexing.element(record, target.text, target), scope)
        return None

    def _store(self, target: Node, value: Value, scope: Scope) -> None:
        """Assign `value` to whatever stands left of the =."""
        match target.kind:
            case Kind.NAME:
                self._bind(target.text, value, scope)
            case Kind.LIST | Kind.VECTOR | Kind.BRACKETS:
                self._store_each(target, value, scope)
            case Kind.INDEX | Kind.CALL | Kind.FIELD:
                self._store_element(target, value, scope)
            case Kind.PRIME:  # N' = … assigns to dN_dt
                self._bind(f"d{target.parts[0].text}_dt", value, scope)
            case Kind.OPERATION if target.text == "/" and target.parts[1].text == "dt":
                self._bind(f"{target.parts[0].text}_dt", value, scope)  # and so does dN/dt = …
            case _:
                raise target.error("Nothing can be assigned to this.")

    def _bind(self, name: str, value: Value, scope: Scope) -> None:
        scope.names[name] = self._quantities.assigned(name, value, scope.in_branch)

    def _store_each(self, targets: Node, whole: Value, scope: Scope) -> None:
        """(a, b) = whole, by position; or Julia's (; a, b) = whole, by name."""
        for position, target in enumerate(targets.parts):
            key = target.text if targets.text == BY_NAME else position
            try:
                item = self._indexing.element(whole, key, target)
            except NotationError as error:
                item = error
            self._store(target, item, scope)

    def _store_element(self, target: Node, value: Value, scope: Scope) -> None:
        """x[i] = value or x.a = value, which replaces x by a changed copy, or by an error."""
        try:
            changed = self._changed_owner(target, value, scope)
        except NotationError as error:
            changed = error
        owner = target.parts[0]
        if owner.kind is Kind.NAME:
            change_in_place(owner.text, changed, scope, self._language)  # with no new quantities
        else:
            self._store(owner, changed, scope)

    def _changed_owner(self, target: Node, value: Value, scope: Scope) -> Value:
        """What x is after `target = value`, where `target` is a part of x."""
        owner, last_index = target.parts[0], target.parts[-1]
        series = scope.names.get(owner.text)
        if isinstance(series, Series):
            offset = self._series.offset(series, target, scope)
            return self._series.with_written(series, offset, value, target)
        whole = self._evaluator.value(owner, scope)
        if isinstance(whole, NotationError):
            return whole
        if self._language is R and owner.text == "names":
            self._name_items(last_index, value, scope)
            return None
        if last_index.kind is Kind.COMPARISON:  # as in x[x < 0] <- 0
            condition = self._evaluator.value(last_index, scope)
            return elementwise(choose, [condition, value, whole], target, self._budget)
        return self._with_selected(self._as_changeable(whole, target), target, value, scope)

    def _as_changeable(self, whole: Value, place: Node) -> Vector:
        """`whole` as a vector whose items can be set. What is not yet known begins empty."""
        if isinstance(whole, Vector):
            return whole
        unknown = self._quantities.unknown(whole)
        if unknown and unknown.elements:  # those that have been read would be lost
            raise place.error(
                "A change to this vector or table cannot be read. Give each variable a name."
            )
        return Vector((whole,)) if isinstance(whole, Expr) and not unknown else Vector(())

    def _with_selected(self, vector: Vector, target: Node, value: Value, scope: Scope) -> Value:
        """`vector` with `value` in the place or the places that `target` selects."""
        is_field = target.kind is Kind.FIELD
        selection = target.text if is_field else self._indexing.selection(target, scope)
        if selection is None:
            return value
        if isinstance(selection, str):
            item = self._quantities.assigned(selection, value, scope.in_branch)
            return vector.with_item(selection, item)
        if isinstance(selection, int):
            if selection < -len(vector.items):
                raise target.error("The vector has no such element.")
            return vector.with_item(selection, value)
        for source_position, position in enumerate(selection):
            item = value
            if isinstance(value, Vector):
                item = self._indexing.element(value, source_position, target)
            vector = vector.with_item(position, item)
        return vector

    def _name_items(self, target: Node, names: Value, scope: Scope) -> None:
        """R's names(target) <- names. It does nothing unless each item is given a string."""
        items = joined(Vector((self._evaluator.value(target, scope),))).items
        keys = joined(Vector((names,))).items
        if len(items) == len(keys) and all(isinstance(key, str) for key in keys):
            self._store(target, Vector(items, tuple(map(str, keys))), scope)
