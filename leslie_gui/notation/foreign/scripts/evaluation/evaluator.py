"""A script's expressions, with formulas in place of numbers.

Only these modules' own rules act on the tree: nothing of the script is run. The rule for each kind
of node is the method of that name. Calls, statements, loops and solvers add theirs in subclasses.
"""

from collections import ChainMap
from collections.abc import Callable, Sequence

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.symbolic.expression import ONE, TIME, ZERO, Expr, number, symbol
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.evaluation.values import (
    MAX_ELEMENTS,
    Function,
    Quantities,
    Quantity,
    Scope,
    Steps,
    Value,
    Vector,
)
from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATLAB,
    PYTHON,
    Language,
)
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node
from leslie_gui.notation.statements import NotationError

_MAX_WORK, _MAX_DEPTH = 300_000, 220
_MODULES = ("np", "numpy", "math", "scipy", "sp", "integrate", "spi", "jnp", "pl", "pylab", "Base")
_ABSENT = ("NA", "NULL", "None", "nothing", "NaN", "nan", "Inf", "inf")


class Overworked(Exception):
    """The script is too long or too deep to follow."""


class Binder:
    def __init__(self, language: Language) -> None:
        self.language, self.quantities = language, Quantities()
        self.top: Scope = ChainMap()
        self.fields: dict[str, Value] = {}  # of named vectors that may be the model's arguments
        self.notes: list[str] = []
        self.strict = False  # within the model's function, where every statement may matter
        self._work = self._depth = self._branches = 0

    def variable(self, name: str, start: Value, provisional: bool = False) -> Quantity:
        found = self.quantities.new(name, start if isinstance(start, Expr) else None, provisional)
        found.unread = isinstance(start, NotationError)
        return found

    def value(self, node: Node, scope: Scope) -> Value:
        self._work, self._depth = self._work + 1, self._depth + 1
        try:
            if self._work > _MAX_WORK or self._depth > _MAX_DEPTH:
                raise Overworked
            rule: Callable[[Node, Scope], Value] | None = getattr(self, f"_{node.kind}", None)
            if rule is None:
                raise node.error(f"This {node.kind} cannot be read. Write out its terms.")
            return rule(node, scope)
        finally:
            self._depth -= 1

    def attempt(self, node: Node, scope: Scope) -> Value:
        try:
            return self.value(node, scope)
        except NotationError as error:
            return error

    def scalar(self, value: Value, place: Node) -> Expr:
        while isinstance(value, Vector) and len(value.items) == 1:
            value = value.items[0]
        if isinstance(value, NotationError):
            raise value
        if not isinstance(value, Expr):
            raise place.error(
                "This has no value."
                if value is None
                else "A vector or a matrix cannot be read here."
            )
        return value

    def assigned(self, name: str, value: Value) -> Value:
        """Within a branch a formula stays as it is: the name comes where the branches meet."""
        if self._branches and isinstance(value, Expr) and not self.quantities.of(value):
            return value
        return self.quantities.named(name, value, self.language.first)

    def _number(self, node: Node, scope: Scope) -> Value:
        return number(float(node.text))

    def _string(self, node: Node, scope: Scope) -> Value:
        return node.text

    def _brackets(self, node: Node, scope: Scope) -> Value:
        return self.value(node.parts[0], scope)

    _prime = _spread = _keyword = _brackets

    def _name(self, node: Node, scope: Scope) -> Value:
        for known in scope, self.fields, library.CONSTANTS:
            if node.text in known:
                return known[node.text]
        if node.text == TIME:
            return symbol(TIME)
        if node.text in (*_ABSENT, "end"):
            return node.error(f"{node.text} cannot be read as a number.")
        return self.quantities.unassigned(node.text).symbol

    def _function(self, node: Node, scope: Scope) -> Value:
        # MATLAB's anonymous functions keep the values that they saw.
        found = Function(
            node, ChainMap(dict(scope)) if self.language is MATLAB and not node.text else scope
        )
        if node.text:
            scope[node.text] = found
        return found

    def _list(self, node: Node, scope: Scope) -> Value:
        return self.listed(node.parts, scope)

    def _vector(self, node: Node, scope: Scope) -> Value:
        return joined(self.listed(node.parts, scope))

    def listed(self, parts: Sequence[Node], scope: Scope) -> Vector:
        items: list[tuple[Value, str]] = []
        for part in parts:
            value = self.attempt(part, scope)
            if part.kind == "spread" and isinstance(value, Vector):
                items += zip(
                    value.items,
                    value.names if part.text == "**" else [""] * len(value.items),
                    strict=True,
                )
            else:
                items.append((value, part.text * (part.kind == "keyword")))
        return Vector(
            tuple(x for x, _ in items),
            tuple(key for _, key in items),
            None,
            self.language is PYTHON,
        )

    def each(self, rule: Callable[..., Expr], args: Sequence[Value], place: Node) -> Value:
        """`rule` of the arguments, element by element."""
        sizes = {len(arg.items) for arg in args if isinstance(arg, Vector)} - {1}
        vectors = [arg for arg in args if isinstance(arg, Vector)]
        if not sizes:
            found = rule(*(self.scalar(arg, place) for arg in args))
            named = [arg.keys for arg in vectors if any(arg.keys)]
            return Vector((found,), named[0]) if named else found
        if sizes == {0} and all(arg.fill is not None for arg in vectors):
            fills = (arg.fill if isinstance(arg, Vector) else arg for arg in args)
            return Vector((), (), rule(*(self.scalar(x, place) for x in fills)))
        if len(sizes) > 1 or sizes == {0}:
            raise place.error("These vectors differ in length, or their length is not known.")
        self._work += (size := sizes.pop())
        rows = (
            [x.item(at % len(x.items)) if isinstance(x, Vector) else x for x in args]
            for at in range(size)
        )
        keys = next((arg.keys for arg in vectors if any(arg.keys) and len(arg.items) == size), ())
        return Vector(tuple(rule(*(self.scalar(x, place) for x in row)) for row in rows), keys)

    def _prefix(self, node: Node, scope: Scope) -> Value:
        return self.each(
            lambda x: library.prefixed(node.text, x), [self.value(node.parts[0], scope)], node
        )

    def _chain(self, node: Node, scope: Scope) -> Value:
        return self.value(library.unchained(node, self.language), scope)

    def _operation(self, node: Node, scope: Scope) -> Value:
        (a, b), sign = (self.attempt(part, scope) for part in node.parts), node.text
        if sign in ("@", "%*%"):
            raise node.error("A matrix product cannot be read. Write out the terms.")
        if sign == ":":
            return Steps(a.first, b, a.last) if isinstance(a, Steps) else Steps(a, b, ONE)
        vectors = [x for x in (a, b) if isinstance(x, Vector)]
        if (
            isinstance(a, Vector)
            and a.is_list
            and sign == "*"
            and len(a.items) == 1
            and len(vectors) == 1
        ):
            return self._filled(a.items[0], b)
        if vectors and all(x.is_list for x in vectors):
            raise node.error("Arithmetic on a list cannot be read. Make it an array.")
        wide = sum(len(x.items) > 1 for x in vectors) == 2
        if wide and sign in ("*", "/") and self.language in (MATLAB, JULIA)[: 1 + (sign == "*")]:
            raise node.error("A matrix product cannot be read. Write out the terms.")
        return self.each(
            lambda x, y: library.operation(sign, x, y, self.language, node), [a, b], node
        )

    _comparison = _operation

    def _filled(self, fill: Value, size: Value) -> Vector:
        count = self.quantities.integer(size) or 0
        return Vector((fill,) * (count if count <= MAX_VARIABLES else 0), (), fill)

    def _field(self, node: Node, scope: Scope) -> Value:
        if is_module(node.parts[0], scope):
            found = {**library.CONSTANTS, "e": library.EULER}.get(node.text)
            return found or node.error(f"{node.text} cannot be read as a number.")
        return self.element(self.value(node.parts[0], scope), node.text, node)

    def _index(self, node: Node, scope: Scope) -> Value:
        if node.parts[0].text == "SA":
            return self.listed(node.parts[1:], scope)
        return self.indexed(self.value(node.parts[0], scope), node, scope)

    def indexed(self, whole: Value, node: Node, scope: Scope) -> Value:
        keys = self.keys(node, scope)
        if keys is None:
            return whole
        if isinstance(keys, list):
            return Vector(tuple(self.element(whole, key, node) for key in keys))
        return self.element(whole, keys, node)

    def index_of(self, node: Node) -> Node:
        """In y(2, 1) and y(2, :), only the first says anything."""
        parts = [
            x for x in node.parts[1:] if x.kind != "all" and (x.kind, x.text) != ("number", "1")
        ]
        if (
            len(node.parts) < 2
            or len(parts) > 1
            or (len(node.parts) > 2 and self.language is not MATLAB)
        ):
            raise node.error("A matrix cannot be read. Give each variable a name.")
        return (parts or node.parts[1:])[0]

    def keys(self, node: Node, scope: Scope) -> int | str | list[int] | None:
        """Counted from 0. None stands for all."""
        part, first, integer = self.index_of(node), self.language.first, self.quantities.integer
        if part.kind == "all":
            return None
        if part.kind == "slice" and part.parts[1].kind != "all":
            low, high = (ZERO if x.kind == "all" else self.value(x, scope) for x in part.parts)
            index: Value = Steps(low, self.scalar(high, part) - 1, ONE)
        else:
            index = self.value(part, scope)
        if isinstance(index, str):
            return index
        ends = (index.first, index.last) if isinstance(index, Steps) and index.by_one else (index,)
        found = [
            at - first for at in map(integer, ends) if at is not None and abs(at) < MAX_ELEMENTS
        ]
        if len(found) < len(ends) or (min(found) < 0 and (first or len(found) > 1)):
            raise part.error("This index cannot be read. Write a number.")
        return found[0] if len(found) == 1 else list(range(found[0], found[1] + 1))

    def element(self, whole: Value, key: int | str, place: Node) -> Value:
        if isinstance(whole, NotationError):
            raise whole
        if isinstance(whole, Vector):
            at = key if isinstance(key, int) else [*whole.keys, key].index(key)
            found = whole.item(at) if isinstance(key, int) or key in whole.keys else None
            return place.error("The vector has no such element.") if found is None else found
        own = self.quantities.of(whole)
        if own and own.value is None and (isinstance(key, str) or key >= 0):
            return self.quantities.element(own, key, self.language.first).symbol
        if key == 0 and isinstance(whole, Expr):
            return whole
        raise place.error("This element cannot be read: the script gives no such vector.")


def joined(parts: Vector) -> Vector:
    pairs = [
        pair
        for item, key in zip(parts.items, parts.names, strict=True)
        for pair in (
            zip(
                item.items,
                item.keys or [key * (len(item.items) == 1)] * len(item.items),
                strict=True,
            )
            if isinstance(item, Vector)
            else [(item, key)]
        )
    ]
    if len(pairs) > MAX_ELEMENTS:
        raise Overworked
    return Vector(tuple(item for item, _ in pairs), tuple(key for _, key in pairs))


def is_module(node: Node, scope: Scope) -> bool:
    while node.kind == "field":
        node = node.parts[0]
    return node.text in _MODULES and node.text not in scope
