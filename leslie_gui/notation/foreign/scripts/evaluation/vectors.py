"""Working with Values that may be vectors. `place` is always the node to blame for an error.

Each function takes Values, and gives a new one:

    joined(Vector((a, Vector((b, c)))))                      →  (a, b, c)
    elementwise(add, [Vector((a, b)), c], place, budget)     →  (a + c, b + c)
"""

from collections.abc import Callable, Iterable, Sequence

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.notation.foreign.scripts.evaluation.budget import MAX_ELEMENTS, Budget, Overworked
from leslie_gui.notation.foreign.scripts.evaluation.values import Value, Vector
from leslie_gui.notation.foreign.scripts.syntax.nodes import Node
from leslie_gui.notation.statements import NotationError


def scalar(value: Value, place: Node) -> Expr:
    """`value` as one formula, which a vector of one item is too. Anything else raises an error."""
    while isinstance(value, Vector) and len(value.items) == 1:
        value = value.items[0]
    if isinstance(value, NotationError):
        raise value
    if value is None:
        raise place.error("This has no value.")
    if not isinstance(value, Expr):
        raise place.error("A vector or a matrix cannot be read here.")
    return value


def as_vector(value: Value) -> Vector:
    """`value` if it is a vector, or else a vector with that one item."""
    return value if isinstance(value, Vector) else Vector((value,))


def joined(parts: Vector) -> Vector:
    """`parts` with each vector in it replaced by its items, one level deep, as R's c() does."""
    pairs: list[tuple[str, Value]] = []
    for name, part in parts.named_items():
        if not isinstance(part, Vector):
            pairs.append((name, part))
        elif len(part.items) == 1 and not part.keys:
            pairs.append((name, part.items[0]))
        else:
            pairs += part.named_items()
    if len(pairs) > MAX_ELEMENTS:
        raise Overworked
    return Vector.of_named(pairs)


def filled(fill: Value, size: int | None) -> Vector:
    """A vector of `size` times `fill`.

    If the size is unknown, or too large for a model's state, the vector has no items, only `fill`.
    """
    if size is None or size > MAX_VARIABLES:
        return Vector((), fill=fill)
    return Vector((fill,) * size, fill=fill)


def elementwise(
    rule: Callable[..., Expr], args: Sequence[Value], place: Node, budget: Budget
) -> Value:
    """`rule` of the `args`, element by element.

    A scalar, or a vector of one item, goes with every element. The result has the names of the
    first vector of its length that has any.
    """
    vectors = [arg for arg in args if isinstance(arg, Vector)]
    sizes = {len(vector.items) for vector in vectors} - {1}

    def apply(values: Iterable[Value]) -> Expr:
        return rule(*(scalar(value, place) for value in values))

    if not sizes:
        keys = _first_keys(vectors, size=1)
        return Vector((apply(args),), keys) if keys else apply(args)
    if sizes == {0} and all(vector.fill is not None for vector in vectors):  # as in zeros(n) + 1
        return Vector((), fill=apply(arg.fill if isinstance(arg, Vector) else arg for arg in args))
    if len(sizes) > 1 or sizes == {0}:
        raise place.error("These vectors differ in length, or their length is not known.")
    [size] = sizes
    budget.spend(size)
    items = tuple(apply(_items_at(args, position)) for position in range(size))
    return Vector(items, _first_keys(vectors, size))


def _items_at(args: Sequence[Value], position: int) -> list[Value]:
    """What each of the `args` gives to the element at `position`."""
    return [arg.item(position % len(arg.items)) if isinstance(arg, Vector) else arg for arg in args]


def _first_keys(vectors: list[Vector], size: int) -> tuple[str, ...]:
    for vector in vectors:
        if any(vector.keys) and len(vector.items) == size:
            return vector.keys
    return ()
