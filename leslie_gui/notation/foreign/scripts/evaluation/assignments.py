"""A script's statements: assignments, blocks, and the choice between two branches."""

from dataclasses import replace

from leslie_gui.core.symbolic.expression import Expr, choose
from leslie_gui.notation.foreign.scripts.evaluation.calls import CallBinder
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import joined
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Scope,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import R
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.statements import NotationError

_REMARKS = ("print", "disp", "cat", "println", "fprintf")


class StatementBinder(CallBinder):
    def _assign(self, node: Node, scope: Scope) -> Value:
        target, source = node.parts
        if node.text not in ("=", "<-"):
            source = replace(node, kind="operation", text=node.text[0])
        self.store(target, value := self.attempt(source, scope), scope)
        return value

    def _unpack(self, node: Node, scope: Scope) -> Value:
        names, whole = node.parts[0], self.value(node.parts[1], scope)
        for name in names.parts or [names]:
            self.store(name, self.element(whole, name.text, name), scope)
        return None

    def store(self, target: Node, value: Value, scope: Scope) -> None:
        if target.kind == "name":
            scope[target.text] = self.assigned(target.text, value)
        elif target.kind in ("list", "vector", "brackets"):
            for at, part in enumerate(target.parts):
                try:
                    item = self.element(value, part.text if target.text == ";" else at, part)
                except NotationError as error:
                    item = error
                self.store(part, item, scope)
        elif target.kind in ("index", "call", "field"):
            try:
                changed = self.with_element(target, value, scope)
            except NotationError as error:
                changed = error
            self.keep(target.parts[0], changed, scope)
        elif target.kind == "prime" or (target.text == "/" and target.parts[1].text == "dt"):
            name = "d" * (target.kind == "prime") + target.parts[0].text + "_dt"
            scope[name] = self.assigned(name, value)
        else:
            raise target.error("Nothing can be assigned to this.")

    def keep(self, target: Node, whole: Value, scope: Scope) -> None:
        if target.kind == "name":
            scope[target.text] = whole
        else:
            self.store(target, whole, scope)

    def with_element(self, target: Node, value: Value, scope: Scope) -> Value:
        whole = self.value(target.parts[0], scope)
        if isinstance(whole, NotationError):
            return whole
        if target.parts[0].text == "names" and self.language is R:
            return self._name_items(target.parts[-1], value, scope)
        if target.parts[-1].kind == "comparison":  # as in x[x < 0] <- 0
            return self.each(choose, [self.value(target.parts[-1], scope), value, whole], target)
        own = self.quantities.of(whole)
        if own and own.value is None and own.elements:
            raise target.error(
                "A change to this vector or table cannot be read. Give each variable a name."
            )
        if not isinstance(whole, Vector):
            whole = Vector(
                () if not isinstance(whole, Expr) or (own and own.value is None) else (whole,)
            )
        keys = target.text if target.kind == "field" else self.keys(target, scope)
        if keys is None:
            return value
        if isinstance(keys, str):
            return whole.with_item(keys, self.assigned(keys, value))
        for at, key in enumerate(keys if isinstance(keys, list) else [keys]):
            if key < -len(whole.items):
                raise target.error("The vector has no such element.")
            is_spread = isinstance(keys, list) and isinstance(value, Vector)
            whole = whole.with_item(key, self.element(value, at, target) if is_spread else value)
        return whole

    def _name_items(self, target: Node, names: Value, scope: Scope) -> Value:
        """R's names(x) <- …."""
        items, keys = (joined(Vector((x,))).items for x in (self.value(target, scope), names))
        if len(items) == len(keys):
            self.store(target, Vector(items, tuple(map(str, keys))), scope)
        return None

    def _return(self, node: Node, scope: Scope) -> Value:
        return self.value(node.parts[0], scope) if node.parts else None

    def _block(self, node: Node, scope: Scope) -> Value:
        found: Value = None
        for at, part in enumerate(node.parts):
            if part.kind == "if" and _returns(part) and len(scope.maps) > 1:
                # What follows belongs to each branch that does not return.
                rest = node.parts[at + 1 :]
                branches = (
                    replace(x, kind="block", parts=(*_statements(x), *rest)) for x in part.parts[1:]
                )
                return self.value(replace(part, parts=(part.parts[0], *branches)), scope)
            found = self.attempt(part, scope)
            is_remark = part.kind == "call" and part.parts[0].text in _REMARKS
            if (
                self.strict
                and isinstance(found, NotationError)
                and part.kind not in ("assign", "name", "return")
                and not is_remark
            ):
                raise found
            if part.kind == "return" and len(scope.maps) > 1:
                break
        return found

    def _if(self, node: Node, scope: Scope) -> Value:
        if any(part.text == "__name__" for part in node.parts[0].all()):
            return self.value(node.parts[1], scope)
        test, scopes = self.attempt(node.parts[0], scope), (scope.new_child(), scope.new_child())
        self._branches += 1
        try:
            a, b = (self.attempt(x, own) for x, own in zip(node.parts[1:], scopes, strict=True))
        finally:
            self._branches -= 1
        for failure in (a, b) if self.strict else ():
            if isinstance(failure, NotationError):
                raise failure
        for name in {**scopes[0].maps[0], **scopes[1].maps[0]}:
            both = (self._name(replace(node, text=name), own) for own in scopes)
            scope[name] = self.assigned(name, self._either(test, *both, node=node))
        return None if a is None or b is None else self._either(test, a, b, node=node)

    def _either(self, test: Value, *both: Value, node: Node) -> Value:
        a, b = both
        if isinstance(a, Vector) and isinstance(b, Vector) and len(a.items) == len(b.items):
            return replace(
                a,
                items=tuple(
                    self._either(test, *pair, node=node)
                    for pair in zip(a.items, b.items, strict=True)
                ),
            )
        try:
            return a if a is b else self.each(choose, [test, a, b], node)
        except NotationError as error:
            return error

    def _unread(self, node: Node, scope: Scope) -> Value:
        error = node.error(node.text)
        for name in (*(x.text for x in node.parts if x.kind == "name"), *assigned_names(node)):
            scope[name] = error
        raise error


def assigned_names(node: Node) -> list[str]:
    """Of all that is assigned to within it, whole or in part."""
    targets = [part.parts[0] for part in node.all() if part.kind == "assign"]
    targets += [
        part.parts[1]
        for part in node.all()
        if part.kind == "call" and part.parts[0].text == "push!" and part.parts[1:]
    ]
    targets += [part for part in node.all() if part.kind == "field" and part.text == "append"]
    found = []
    while targets:
        target = targets.pop(0)
        found += [target.text] * (target.kind == "name")
        targets += target.parts if target.kind in ("list", "vector") else target.parts[:1]
    return list(dict.fromkeys(found))


def _statements(node: Node) -> tuple[Node, ...]:
    return node.parts if node.kind == "block" else (node,)


def _returns(node: Node) -> bool:
    return node.kind == "return" or (
        node.kind in ("if", "block") and any(map(_returns, node.parts))
    )
