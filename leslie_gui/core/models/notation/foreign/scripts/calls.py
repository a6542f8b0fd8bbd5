"""Calls in a script: of its own functions, which are written out, and of the language's."""

from dataclasses import replace

from leslie_gui.core.models.notation.foreign.scripts import library
from leslie_gui.core.models.notation.foreign.scripts.binding import Binder, is_module, joined
from leslie_gui.core.models.notation.foreign.scripts.expressions import Node
from leslie_gui.core.models.notation.foreign.scripts.languages import (
    MATLAB,
    PYTHON,
    R,
)
from leslie_gui.core.models.notation.foreign.scripts.values import (
    Function,
    Scope,
    Steps,
    Value,
    Vector,
)
from leslie_gui.core.models.notation.statements import NotationError
from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, number, total

_UNCHANGED = ("as.list", "as.numeric", "as.vector", "unlist", "float", "double", "Float64", "copy")
_ARRAYS = ("array", "asarray", "unname", "num2cell", "collect")
_JOINED = ("c", "vcat", "vertcat", "hstack", "concatenate", "rbind", "SVector", "deal", "tuple")
_BLANK = (
    "zeros",
    "zeros_like",
    "numeric",
    "zero",
    "empty",
    "empty_like",
    "similar",
    "vector",
    "nan",
)
_RANGES = ("range", "arange", "linspace", "seq")


class CallBinder(Binder):
    def _call(self, node: Node, scope: Scope) -> Value:
        head = node.parts[0]
        is_named = head.kind == "name" or (head.kind == "field" and is_module(head.parts[0], scope))
        known = scope.get(head.text) if head.kind == "name" or _is_own_method(head) else None
        if self.language is R:
            known = next(
                (
                    x
                    for own in scope.maps
                    if isinstance(x := own.get(head.text), Function | NotationError)
                ),
                None,
            )
        if isinstance(known, Function):
            return self.called(known, self.listed(node.parts[1:], scope), scope)[0]
        if isinstance(known, NotationError):
            raise known
        if self.language is MATLAB and (known is not None or not is_named):
            return self._index(node, scope)
        if head.text == "with" and len(node.parts) == 3:
            given = self.value(node.parts[1], scope)
            pairs = zip(given.keys, given.items, strict=False) if isinstance(given, Vector) else ()
            own = {key: self.assigned(key, item) for key, item in reversed(list(pairs)) if key}
            return self.value(node.parts[2], scope.new_child(own))
        args = self.listed(node.parts[1:], scope)
        if not is_named:
            self.attempt(head, scope)  # a solver may be called there
        elif known is None and (found := self.built_in(head.text, args, node, scope)) is not None:
            return found
        if (
            self.language is MATLAB
            and node.parts[1:]
            and node.parts[1].kind == "number"
            and not head.text.startswith("rand")
        ):
            return self._index(node, scope)
        raise head.error(f"The function {head.text} cannot be read. Write its formula instead.")

    def built_in(self, name: str, args: Vector, node: Node, scope: Scope) -> Value:
        items = args.items
        if name in ("list", "dict", "struct", "Dict"):
            paired = name == "struct" and all(isinstance(key, str) for key in items[::2])
            if paired:
                return Vector(items[1::2], tuple(map(str, items[:-1:2])))
            return replace(args, is_list=True)
        if name in _JOINED:
            return joined(joined(args))
        if name in _BLANK:
            sizes = [x for x in items if x is not ONE] or [ONE]
            return self._filled(ZERO, sizes[0] if len(sizes) == 1 else None)
        if not items:
            return None
        if name in (*_UNCHANGED, *_ARRAYS):
            return replace(items[0], is_list=False) if isinstance(items[0], Vector) else items[0]
        if name == "rep" and len(items) == 2 and not isinstance(items[0], Vector):
            return self._filled(*items)
        if name in _RANGES:
            first, last = (ZERO, *items)[:2] if len(items) == 1 else items[:2]
            last = last - 1 if isinstance(last, Expr) and self.language is PYTHON else last
            return Steps(first, last, len(items) < 3 and name != "linspace")
        return self._computed(name, args, node)

    def _computed(self, name: str, args: Vector, node: Node) -> Value:
        items, whole = args.items, args.items[0]
        if name in ("len", "length", "numel") and isinstance(whole, Vector) and whole.items:
            return number(len(whole.items))
        if name == "sum":
            if len(items) == 1 and (own := self.quantities.of(whole)) and own.value is None:
                found = self.quantities.new("total", provisional=True)
                found.sum_of = own
                return found.symbol
            if len(items) == 1 or self.language is R:
                return total(self.scalar(x, node) for x in joined(args).items)
        if not library.is_mathematical(name):
            return None
        if any(args.keys) and args.keys != ("", "base"):
            raise node.error(f"Write the arguments of {name} without their names.")
        if name in ("min", "max") and (len(items) == 1 or self.language is R):
            items = joined(args).items
        return self.each(lambda *x: library.applied(name, x, self.language, node), items, node)

    def called(self, function: Function, args: Vector, caller: Scope) -> tuple[Value, Scope]:
        """Its result, and its names at the end."""
        body, *results = function.node.parts[1:]
        # A MATLAB function may be nested in its caller, or share globals with it.
        scope = (
            caller if self.language is MATLAB and function.node.text else function.scope
        ).new_child()
        pairs = list(zip(args.keys or [""] * len(args.items), args.items, strict=True))
        named, others = dict(pairs), [item for key, item in pairs if not key]
        for name in function.arguments:
            if name.text in named or others:
                value = named[name.text] if name.text in named else others.pop(0)
            else:
                value = self.attempt(name, scope)
            is_formula = isinstance(value, Expr) and value.symbols and not self.quantities.of(value)
            keeps = is_formula or (name.text in ("x", "y", "u") and isinstance(value, Expr))
            scope[name.text] = value if keeps else self.assigned(name.text, value)
        found = self.value(body, scope)
        outputs = tuple(scope.get(name.text) for name in results)
        return (outputs[0] if len(outputs) == 1 else Vector(outputs) if outputs else found), scope


def _is_own_method(head: Node) -> bool:
    return head.kind == "field" and head.parts[0].text == "self"
