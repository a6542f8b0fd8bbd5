"""Parsing an expression, by precedence climbing.

`ExpressionParser.expression` takes the tokens of one expression from a Cursor, and gives its Node:

    -a * x[1]^2   →   OPERATION * (PREFIX - (a), OPERATION ^ (INDEX (x, 1), 2))
"""

import math
import re
from collections.abc import Callable
from enum import IntEnum, auto

from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, MATLAB, PYTHON, R
from leslie_gui.notation.foreign.scripts.syntax.brackets import BracketParser
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.tokens import (
    CLOSING_BRACKETS,
    Cursor,
    Layout,
    Token,
    TokenKind,
)


class Level(IntEnum):
    """How tightly an operator binds, from the loosest to the tightest."""

    SEQUENCE = auto()  # Mathematica's a; b
    ASSIGNMENT = auto()
    APPLICATION = auto()  # Mathematica's a /. b and a // f
    RULE = auto()  # a -> b, a => b, a ~ b
    CHOICE = auto()  # c ? a : b, and a if c else b
    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    RANGE = auto()  # a:b in MATLAB and Julia
    SUM = auto()
    PRODUCT = auto()
    R_SPECIAL = auto()  # R's %% and pipes
    R_RANGE = auto()  # in R, 1:n - 1 is (1:n) - 1
    SIGNED = auto()
    POWER = auto()


_COMMON_LEVELS = {
    **dict.fromkeys(["=", "+=", "-=", "*=", "/="], Level.ASSIGNMENT),
    "|": Level.OR,
    "&": Level.AND,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], Level.COMPARISON),
    **dict.fromkeys(["+", "-"], Level.SUM),
    **dict.fromkeys(["*", "/"], Level.PRODUCT),
    "^": Level.POWER,
}
_LEVELS = {
    R: {
        "<-": Level.ASSIGNMENT,
        "~": Level.RULE,
        **dict.fromkeys(["%%", "%/%", "%*%", "%>%", "|>"], Level.R_SPECIAL),
        ":": Level.R_RANGE,
    },
    MATLAB: {":": Level.RANGE, ".*": Level.PRODUCT, "./": Level.PRODUCT, ".^": Level.POWER},
    PYTHON: {"if": Level.CHOICE, **dict.fromkeys(["%", "//", "@"], Level.PRODUCT)},
    JULIA: {
        **dict.fromkeys(["~", "=>", "->"], Level.RULE),
        "?": Level.CHOICE,
        ":": Level.RANGE,
        **dict.fromkeys(["%", ".*"], Level.PRODUCT),
    },
    MATHEMATICA: {
        ";": Level.SEQUENCE,
        ":=": Level.ASSIGNMENT,
        **dict.fromkeys(["//", "/.", "/@", "/;"], Level.APPLICATION),
        "->": Level.RULE,
    },
}
# What a number may carry besides its value: 1.5`20, 1_000, 2L and 1f0.
_NUMBER_MARKS = re.compile(r"`[\d.]*|_|L|f0")


class ExpressionParser:
    """Parses operators and operands.

    `keyword_operand` is asked first for each operand. It parses one that begins with a keyword,
    such as `lambda x: …`, which may hold statements, and gives None if there is no such keyword.
    """

    def __init__(self, cursor: Cursor, keyword_operand: Callable[[], Node | None]) -> None:
        self._cursor = cursor
        self._language = cursor.language
        self._keyword_operand = keyword_operand
        self._levels = _COMMON_LEVELS | _LEVELS[cursor.language]
        self.brackets = BracketParser(cursor, self._bracketed_expression)
        self.broadcasting = False  # after Julia's @. each * is a .*

    def expression(self, loosest: int = Level.RULE) -> Node:
        """The longest expression whose operators are all of the Level `loosest` or tighter."""
        with self._cursor.nested():
            left = self._operand()
            while (sign := self._next_operator()) and self._levels[sign] >= loosest:
                left = self._operation(left, sign)
        return left

    def _bracketed_expression(self) -> Node:
        """Between Mathematica's brackets, even an assignment or a sequence is an expression."""
        return self.expression(Level.SEQUENCE if self._language is MATHEMATICA else Level.RULE)

    def _next_operator(self) -> str | None:
        """The sign of the infix operator that comes next, if one does. It is not taken."""
        token = self._cursor.peek()
        if self._language is MATHEMATICA and (
            token.kind in (TokenKind.NAME, TokenKind.NUMBER) or token.text in ("(", "{")
        ):
            return "*"  # r x is a product
        if self._cursor.layout is Layout.SPACED and token.text in ("+", "-") and token.spaced:
            # [a - b] has one item, and [a -b] has two.
            return token.text if self._cursor.peek_second().spaced else None
        if self._language is JULIA and token.text == ":" and token.spaced:
            return None  # it belongs to c ? a : b
        return token.text if token.text in self._levels else None

    def _operation(self, left: Node, sign: str) -> Node:
        """`left` joined to the operand that follows the operator `sign`."""
        cursor = self._cursor
        cursor.accept(sign)  # an implied * has no token
        if sign == ";" and cursor.sees(*CLOSING_BRACKETS.values(), ","):
            return left
        cursor.skip_newlines()
        level = self._levels[sign]
        if level is Level.CHOICE:
            return self._choice(left, sign)
        right = self.expression(level if self._groups_from_right(level) else level + 1)
        if sign == "->" and self._language is JULIA:
            names = left.parts if left.kind is Kind.LIST else (left,)
            arguments = cursor.node(Kind.LIST, left.start, *names)
            return cursor.node(Kind.FUNCTION, left.start, arguments, right)
        if sign == "*" and self.broadcasting:
            sign = ".*"
        return cursor.node(_kind_of_operation(level, left), left.start, left, right, text=sign)

    def _groups_from_right(self, level: Level) -> bool:
        """a = b = c is a = (b = c), and a^b^c is a^(b^c) except in MATLAB."""
        return level <= Level.RULE or (level is Level.POWER and self._language is not MATLAB)

    def _choice(self, left: Node, sign: str) -> Node:
        """The rest of Python's `left if c else b`, or of Julia's `left ? a : b`."""
        if sign == "if":
            condition, then = self.expression(Level.CHOICE + 1), left
            self._cursor.expect("else")
        else:
            condition, then = left, self.expression(Level.CHOICE)
            self._cursor.expect(":")
        otherwise = self.expression(Level.CHOICE)
        return self._cursor.node(Kind.IF, left.start, condition, then, otherwise)

    def _operand(self) -> Node:
        """An atom with the signs before it, and the calls, indices and fields after it."""
        cursor = self._cursor
        first = cursor.peek()
        if cursor.accept("-", "+", "!"):
            # In MATLAB and Julia !a < b is (!a) < b, and elsewhere it is !(a < b).
            is_loose = first.text == "!" and self._language not in (MATLAB, JULIA)
            cursor.skip_newlines()
            operand = self.expression(Level.NOT if is_loose else Level.SIGNED)
            return cursor.node(Kind.PREFIX, first.start, operand, text=first.text)
        operand = self._keyword_operand() or self._atom()
        if self._is_coefficient(operand):
            factor = self.expression(Level.POWER)
            return cursor.node(Kind.OPERATION, first.start, operand, factor, text="*")
        while longer := self._with_suffix(operand):
            operand = longer
        return operand

    def _is_coefficient(self, operand: Node) -> bool:
        """Whether it is the 2 of Julia's 2x, which binds so tightly that 1/2x is 1/(2x)."""
        token = self._cursor.peek()
        touches = not token.spaced and (token.kind is TokenKind.NAME or token.text == "(")
        return self._language is JULIA and operand.kind is Kind.NUMBER and touches

    def _atom(self) -> Node:
        """A number, a name, a string, or something in brackets."""
        cursor = self._cursor
        token = cursor.peek()
        if token.kind is TokenKind.NUMBER:
            return cursor.node(Kind.NUMBER, token.start, text=_plain_number(cursor.take()))
        if token.kind in (TokenKind.NAME, TokenKind.STRING):
            kind = Kind.NAME if token.kind is TokenKind.NAME else Kind.STRING
            text = cursor.take().text.strip("\"'").split("::")[-1]  # deSolve::ode is ode
            return cursor.node(kind, token.start, text=text)
        if self._language is JULIA and cursor.accept(":") and cursor.peek().kind is TokenKind.NAME:
            return cursor.node(Kind.STRING, token.start, text=cursor.take().text)  # as in :r
        if token.text not in CLOSING_BRACKETS:
            raise cursor.unexpected("A number or a name is missing")
        return self.brackets.operand()

    def _with_suffix(self, left: Node) -> Node | None:
        """`left` with the one call, index, prime or field that follows; None if none does."""
        cursor = self._cursor
        token = cursor.peek()
        if token.kind is not TokenKind.SIGN or (token.spaced and cursor.layout is Layout.SPACED):
            return None
        if kind := self._kind_opened_by(token):
            return self._call_or_index(kind, left)
        if cursor.accept("'", ".'"):
            return cursor.node(Kind.PRIME, left.start, left)
        if self._language is MATHEMATICA and cursor.accept("@"):  # f@x is f[x]
            with cursor.nested():
                return cursor.node(Kind.CALL, left.start, left, self._operand())
        if self._language is MATHEMATICA:
            return self._pattern(left) if cursor.accept("_") else None
        if cursor.accept("::"):
            self._operand()  # a type, which says nothing about the model
            return left
        if not cursor.accept("$" if self._language is R else "."):
            return None
        if cursor.sees("("):  # Julia's f.(x) is read as f(x)
            return left
        return cursor.node(Kind.FIELD, left.start, left, text=cursor.take().text)

    def _kind_opened_by(self, token: Token) -> Kind | None:
        """Whether this token, after an operand, opens a CALL, an INDEX or neither."""
        if token.text == ("[" if self._language is MATHEMATICA else "("):
            return Kind.CALL
        is_brace = token.text == "{" and self._language in (MATLAB, JULIA) and not token.spaced
        return Kind.INDEX if token.text == "[" or is_brace else None

    def _call_or_index(self, kind: Kind, left: Node) -> Node:
        items = self.brackets.items()
        if self._language is R and len(items) == 1 and items[0].kind is Kind.LIST:
            items = list(items[0].parts)  # x[[1]] is x[1]
        return self._cursor.node(kind, left.start, left, *items)

    def _pattern(self, name: Node) -> Node:
        """The rest of Mathematica's x_, x_Real or x_?NumericQ, of which only x is kept."""
        cursor = self._cursor
        may_be_restricted = cursor.accept("?") or not cursor.peek().spaced
        if may_be_restricted and cursor.peek().kind is TokenKind.NAME:
            cursor.take()
        return cursor.node(Kind.PATTERN, name.start, text=name.text)


def _kind_of_operation(level: Level, left: Node) -> Kind:
    if level is Level.COMPARISON:
        return Kind.CHAIN if left.kind in (Kind.COMPARISON, Kind.CHAIN) else Kind.COMPARISON
    return Kind.ASSIGN if level is Level.ASSIGNMENT else Kind.OPERATION


def _plain_number(token: Token) -> str:
    """The number as Python would write it. Mathematica's 1*^3 is 1e3."""
    text = _NUMBER_MARKS.sub("", token.text).replace("*^", "e")
    if not math.isfinite(float(text)):
        raise token.error("This number is too large.")
    return text
