"""Questions about a tree that can be answered without knowing any value.

Each function takes a Node. For the tree of `a, b = 1, 2; x[i] = a`, `assigned_names` gives
a, b and x.
"""

from leslie_gui.notation.foreign.scripts.languages import MATLAB, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node


def names_in(node: Node) -> set[str]:
    """Every name that stands within `node`."""
    return {name.text for name in node.find(Kind.NAME)}


def assigned_names(node: Node) -> list[str]:
    """The names that are assigned to within `node`, whole or in part, or are appended to."""
    targets = [assignment.parts[0] for assignment in node.find(Kind.ASSIGN)]
    targets += [
        call.parts[1] for call in node.find(Kind.CALL) if call.callee == "push!" and call.parts[1:]
    ]
    targets += [field for field in node.find(Kind.FIELD) if field.text == "append"]
    names = []
    while targets:
        target = targets.pop(0)
        if target.kind is Kind.NAME:
            names.append(target.text)
        elif target.kind in (Kind.LIST, Kind.VECTOR):
            targets += target.parts
        else:
            targets += target.parts[:1]  # the x of x[i] or x.a
    return list(dict.fromkeys(names))


def jumps(body: Node) -> list[Node]:
    """Each break, continue, next and return that cuts short a turn of the loop with this `body`."""
    found = []
    waiting = [(body, True)]  # each node, and whether it stands as a statement
    while waiting:
        node, is_statement = waiting.pop()
        words = ("break", "continue", "next") if is_statement else ("break", "continue")
        if node.kind is Kind.RETURN or (node.kind is Kind.NAME and node.text in words):
            found.append(node)
        elif node.kind not in (Kind.FOR, Kind.FUNCTION):
            waiting += [(part, node.kind in (Kind.BLOCK, Kind.IF)) for part in node.parts]
    return found


def names_changed_in_place(node: Node) -> set[str]:
    """The names of which `node` assigns to an element, but never to the whole."""
    targets = [assignment.parts[0] for assignment in node.find(Kind.ASSIGN)]
    targets += [part for target in targets if target.kind is Kind.LIST for part in target.parts]
    indexed = {target.parts[0].text for target in targets if target.kind is Kind.INDEX}
    return indexed - {target.text for target in targets if target.kind is Kind.NAME}


def appended_item(assignment: Node) -> Node | None:
    """The x of N <- c(N, x), N = append(N, x) or N = [N, x]; None for any other assignment."""
    target, source = assignment.parts
    if source.callee in ("c", "append"):
        items = source.parts[1:]
    elif source.kind is Kind.VECTOR:
        items = source.parts
    else:
        return None
    if len(items) != 2:
        return None
    old, new = items
    return new if old.kind is target.kind is Kind.NAME and old.text == target.text else None


def only_index(node: Node, language: Language) -> Node:
    """The index of x[i], where `node` is the whole of that. Several indices are refused.

    MATLAB's vectors are matrices, so there y(i, 1), y(1, i) and y(i, :) all mean y(i).
    """
    indices = node.parts[1:]
    telling = [index for index in indices if not _is_one_or_all(index)]
    if not indices or len(telling) > 1 or (len(indices) > 1 and language is not MATLAB):
        raise node.error("A matrix cannot be read. Give each variable a name.")
    return telling[0] if telling else indices[0]


def _is_one_or_all(index: Node) -> bool:
    return index.kind is Kind.ALL or (index.kind is Kind.NUMBER and index.text == "1")
