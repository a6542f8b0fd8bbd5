r"""The names and the derivatives in stated equations. Each function takes a Node.

For example:

    name_of:          Subscript[\[Beta], 1]   →   "beta_1"
    Derivatives.of:   x'[t], or D(x)          →   Derivative("x", "t")
"""

import re
from typing import NamedTuple

from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

_NAMED_CHARACTER = re.compile(r"\\\[(Capital|Curly)?(\w+)\]")


def is_subscript(node: Node) -> bool:
    """Whether it is Mathematica's Subscript[x, 1], which looks like a call but is a name."""
    return node.callee == "Subscript"


def name_of(node: Node) -> str:
    """The notation's name for what `node` is about: x for x, (x) and x[t]."""
    if is_subscript(node):
        return "_".join(map(name_of, node.parts[1:]))
    if node.kind in (Kind.CALL, Kind.BRACKETS):
        return name_of(node.parts[0])
    return _spelt_out(node.text)


def _spelt_out(name: str) -> str:
    r"""The name in the notation's letters: \[Beta] is beta, and \[CapitalLambda] is Lambda."""

    def letter(match: re.Match[str]) -> str:
        return match[2] if match[1] == "Capital" else match[2].lower()

    return normal_name(_NAMED_CHARACTER.sub(letter, name))


class Derivative(NamedTuple):
    variable: str
    time: str


class Derivatives:
    """Recognises the derivatives in one script, which may name an operator: ∂ = Differential(t)."""

    def __init__(self, script: Node) -> None:
        self._operators = {"D", "Dt"}
        for assignment in script.find(Kind.ASSIGN):
            target, source = assignment.parts
            if source.callee == "Differential":
                self._operators.add(target.text)

    def of(self, call: Node) -> Derivative | None:
        """The derivative that a CALL is, if it is one. Any but a first derivative is refused."""
        head, *args = call.parts
        if head.kind is Kind.PRIME or _is_long_prime(head):  # x'[t]
            variable = head.parts[-1]
            time = args[0].text if len(args) == 1 else ""
            is_first = _is_first_order(head)
        elif head.text in self._operators and args:  # D[x[t], t], or D(x)
            variable = args[0]
            time = args[1].text if len(args) > 1 else "t"
            is_first = variable.callee not in self._operators
        else:
            return None
        if not is_first or not (time.isidentifier() or time.startswith("\\")):
            raise call.error("Only first derivatives by time can be read. Write x' = v and v' = ….")
        return Derivative(name_of(variable), _spelt_out(time))


def _is_long_prime(head: Node) -> bool:
    """Whether it is like Derivative[1][x], which is Mathematica's full form of x'."""
    return head.kind is Kind.CALL and head.parts[0].callee == "Derivative"


def _is_first_order(head: Node) -> bool:
    """Whether it is x' or Derivative[1][x], as opposed to x'' or Derivative[2][x]."""
    inner = head.parts[0]
    if head.kind is Kind.PRIME:
        return inner.kind is not Kind.PRIME
    return all(order.text == "1" for order in inner.parts[1:])
