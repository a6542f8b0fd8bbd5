"""Calls in a script: of its own functions, which are written out, and of the language's."""

from dataclasses import replace

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, number, total
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Binder, is_module, joined
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    Function,
    Scope,
    Steps,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATLAB,
    PYTHON,
    R,
)
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.statements import NotationError

_UNCHANGED = ("as.list", "as.numeric", "as.vector", "unlist", "float", "double", "Float64", "copy")
_ARRAYS = ("array", "asarray", "unname", "num2cell", "collect")
_JOINED = ("c", "vcat", "vertcat", "hstack", "concatenate", "rbind", "SVector", "deal", "tuple")
_BLANK = ("zeros", "numeric", "zero", "empty", "similar", "vector", "nan", "ones", "full", "fill")
_RECORDS = ("list", "dict", "Dict", "data.frame", "ComponentArray", "ComponentVector", "LVector")
_RANGES = ("range", "arange", "linspace", "seq")


class CallBinder(Binder):
    def _call(self, node: Node, scope: Scope) -> Value:
        head = node.parts[0]
        if head.kind == "index" and self.language is JULIA:  # as in ODEProblem{false}(…)
            head = head.parts[0]
        if head.kind == "field" and isinstance(owner := scope.get(head.parts[0].text), Vector):
            return self._method(head, owner, self.listed(node.parts[1:], scope), scope)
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
            return self._with(node, scope)
        args = self.listed(node.parts[1:], scope)
        if not is_named:
            self.attempt(head, scope)  # a solver may be called there
        elif known is None and (found := self.built_in(head.text, args, node, scope)) is not None:
            return found
        indices = [float(x.text) if x.kind == "number" else 0 for x in node.parts[1:]]
        is_element = indices[1:] in ([], [1]) and 0 < sum(indices[:1]) <= MAX_VARIABLES
        if self.language is MATLAB and is_element and not head.text.startswith("rand"):
            return self._index(node, scope)
        raise head.error(f"The function {head.text} cannot be read. Write its formula instead.")

    def _with(self, node: Node, scope: Scope) -> Value:
        """R's with(as.list(…), …)."""
        given, own = self.value(node.parts[1], scope), dict[str, Value]()
        given = given if isinstance(given, Vector) else Vector((given,))
        for key, item in zip(given.names, given.items, strict=True):
            if not key and isinstance(item, NotationError):
                raise item
            if key and key not in own:
                own[key] = self.assigned(key, item)
        return self.value(node.parts[2], scope.new_child(own))

    def _method(self, head: Node, owner: Vector, args: Vector, scope: Scope) -> Value:
        if head.text in ("copy", "values", "tolist"):
            return owner
        name, changes = head.parts[0].text, joined(args)
        if head.text == "update" and all(changes.names):
            scope[name] = self.assigned(name, owner.updated(changes))
            return None
        error = head.error(f"The method {head.text} cannot be read.")
        if head.text in ("update", "extend", "insert", "pop", "fill", "reverse", "sort"):
            scope[name] = error
        raise error

    def built_in(self, name: str, args: Vector, node: Node, scope: Scope) -> Value:
        items = args.items
        if name in _RECORDS:
            return replace(args, is_list=name == "list")
        if name == "struct" and items and all(isinstance(key, str) for key in items[::2]):
            return Vector(items[1::2], tuple(map(str, items[:-1:2])))
        if name in _JOINED:
            return joined(joined(args))
        if name.removesuffix("_like") in _BLANK:
            return self._blank(name, list(items))
        if not items:
            return None
        if name in (*_UNCHANGED, *_ARRAYS):
            return replace(items[0], is_list=False) if isinstance(items[0], Vector) else items[0]
        if name == "rep" and len(items) == 2 and not isinstance(items[0], Vector):
            return self._filled(*items)
        if name in _RANGES:
            return self._range(name, args)
        if name == "partial" and isinstance(items[0], Function) and all(args.names[1:]):
            return replace(items[0], given=Vector(items[1:], args.names[1:]))
        return self._computed(name, args, node)

    def _blank(self, name: str, items: list[Value]) -> Vector:
        fill: Value = ONE if name.startswith("ones") else ZERO
        if name.startswith(("full", "fill")) and len(items) > 1:
            fill = items.pop(name != "fill")
        sizes = [x for x in items if x is not ONE] or [ONE]
        return self._filled(fill, sizes[0] if len(sizes) == 1 and "_" not in name else None)

    def _range(self, name: str, args: Vector) -> Steps:
        items = args.items if len(args.items) > 1 else (number(self.language.first), *args.items)
        first, last, step = (*items, ONE)[:3]
        is_even = name != "linspace" and {*args.names} <= {"", "from", "to", "by"}
        last = last - 1 if isinstance(last, Expr) and self.language is PYTHON else last
        return Steps(first, last, step if is_even else None)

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
        pairs = list(zip(args.names, args.items, strict=True))
        named, others = dict(pairs), [item for key, item in pairs if not key]
        named = dict(zip(function.given.names, function.given.items, strict=True)) | named
        for name in function.arguments:
            if name.kind == "spread":
                scope[name.parts[0].text], others = self.assigned("p", Vector(tuple(others))), []
                continue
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
