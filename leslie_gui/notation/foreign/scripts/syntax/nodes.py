"""A script as a tree. All nodes have one shape, and their Kind says what the fields mean.

For example, leaving out the places:

    r * N   is   Node(OPERATION, "*", (Node(NAME, "r"), Node(NAME, "N")))
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto

from leslie_gui.core.notes import Place
from leslie_gui.notation.statements import NotationError


class Kind(StrEnum):
    """Each comment gives an example, then the node's `text` if it has one, and its `parts`.

    The values are the words by which messages call the nodes.
    """

    NUMBER = auto()  # 1e3: the text is as Python would write it
    STRING = auto()  # "a": the text has no quotes
    NAME = auto()  # N: the text is the name
    PATTERN = auto()  # Mathematica's x_: the text is the name

    BRACKETS = auto()  # (a): [a]
    LIST = auto()  # (a, b), {a, b}: the items. The text is BY_NAME in Julia's (; a, b)
    VECTOR = auto()  # MATLAB's and Julia's [a, b] or [a; b]: the items
    MATRIX = auto()  # [a b; c d]: the items, row by row
    KEYWORD = auto()  # the r = 1 of f(r = 1): the text is the name; [value]
    SPREAD = auto()  # Python's *p or **p: the text is the stars; [p]
    SLICE = auto()  # Python's index a:b: [a, b], and then any step
    ALL = auto()  # the : of y(2, :), or the open end of a slice

    PREFIX = auto()  # -a: the text is the sign; [a]
    OPERATION = auto()  # a + b: the text is the sign; [a, b]
    COMPARISON = auto()  # a < b: the text is the sign; [a, b]
    CHAIN = auto()  # a < b <= c: the text is the last sign; [a < b, c]
    PRIME = auto()  # x', a transpose or a derivative: [x]
    FIELD = auto()  # p.r, p$r: the text is the field's name; [p]
    INDEX = auto()  # x[i, j]: [x, i, j]
    CALL = auto()  # f(a, b), and so also MATLAB's x(i): [f, a, b]

    ASSIGN = auto()  # x = a: the text is the sign, such as <- or +=; [x, a]
    UNPACK = auto()  # Julia's @unpack a, b = p: [the names, p]
    BLOCK = auto()  # the statements
    IF = auto()  # also c ? a : b: [condition, then, else]
    FOR = auto()  # [counter, range, body]
    RETURN = auto()  # [value], or nothing
    # The text is the name, if it has one; [LIST of arguments, body, *MATLAB's output names].
    FUNCTION = auto()

    # A statement that could not be parsed, or a block such as `while`. The text is the message of
    # the error. The parts are the block's body, or else traces of the statement: the NAMEs left of
    # its =, and these two.
    UNREAD = auto()
    EQUATION = auto()  # the statement has the sign of an equation
    CALLEE = auto()  # it calls the function that the text names


BY_NAME = ";"


@dataclass(frozen=True)
class Node:
    """A piece of a script, which stands at its characters `start` to `end`."""

    kind: Kind
    text: str
    parts: tuple["Node", ...]
    start: int
    end: int

    @property
    def callee(self) -> str:
        """The name of the function that this node calls; "" if it is no call."""
        return self.parts[0].text if self.kind is Kind.CALL else ""

    @property
    def place(self) -> Place:
        return Place(span=(self.start, self.end))

    def error(self, message: str) -> NotationError:
        """An error that points to this node."""
        return NotationError(message, self.start, self.end)

    def walk(self) -> Iterator["Node"]:
        """This node and all within it, each before its parts."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(node.parts)

    def find(self, kind: Kind) -> list["Node"]:
        """The nodes of this `kind` among those of `walk`."""
        return [node for node in self.walk() if node.kind is kind]
