"""Vectors with several names. Python and Julia do not copy a vector when it is assigned or passed.

A Vector never changes, so a change in place gives the changed copy to every name that has the same
`identity`:

    b = a; b[0] = 2      # a[0] is 2 too
"""

from dataclasses import replace

from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Value, Vector
from leslie_gui.notation.foreign.scripts.languages import JULIA, PYTHON, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

_SHARING = (PYTHON, JULIA)
_VIEWING = ("view", "reshape", "ravel", "squeeze", "transpose", "flip", "vec")


def other_names(name: str, scope: Scope, language: Language) -> list[str]:
    """The other names in `scope` for the vector that `name` stands for."""
    vector = scope.names.get(name)
    if language not in _SHARING or not isinstance(vector, Vector):
        return []
    return [other for other in _names_of(vector, scope) if other != name]


def change_in_place(name: str, changed: Value, scope: Scope, language: Language) -> None:
    """Let `name`, and every other name of its vector, stand for `changed`."""
    old = scope.names.get(name)
    if isinstance(old, Vector):
        old.identity.note_change()
        if isinstance(changed, Vector):
            changed = replace(changed, identity=old.identity)
    scope.names.update(dict.fromkeys([name, *other_names(name, scope, language)], changed))


def viewed_array(source: Node, language: Language) -> Node | None:
    """The a of a[1:], a.T, a.reshape(…), np.ravel(a) or view(a, …); None if `source` is no view."""
    if language not in _SHARING:
        return None
    if source.callee in _VIEWING:
        head, *arguments = source.parts
        is_method = head.kind is Kind.FIELD and head.parts[0].text not in ("np", "numpy")
        return head.parts[0] if is_method else next(iter(arguments), None)
    is_slice = source.kind is Kind.INDEX and source.parts[-1].kind is Kind.SLICE
    is_transpose = source.kind is Kind.FIELD and source.text == "T"
    return source.parts[0] if language is PYTHON and (is_slice or is_transpose) else None


def hand_back_changes(called: Scope, caller: Scope, language: Language) -> None:
    """Let the caller see what a function did to the vectors that they share."""
    if language not in _SHARING:
        return
    for vector in list(called.local_names.values()):
        if isinstance(vector, Vector):
            stale = [x for x in _names_of(vector, caller) if caller.names[x] != vector]
            caller.names.update(dict.fromkeys(stale, vector))


def _names_of(vector: Vector, scope: Scope) -> list[str]:
    return [
        name
        for layer in scope.names.maps
        for name, value in layer.items()
        if isinstance(value, Vector) and value.identity is vector.identity
        if scope.names[name] is value  # which no inner layer hides
    ]
