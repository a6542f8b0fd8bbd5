"""Text to expression, by precedence climbing. Nothing that a user wrote is ever executed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce

from leslie_gui.core.errors import (
    MAX_EXPRESSION_DEPTH,
    MAX_EXPRESSION_LENGTH,
    ExpressionError,
    did_you_mean,
)
from leslie_gui.core.symbolic.expression import Expr, call, choose, node, number, symbol
from leslie_gui.core.symbolic.operations import FUNCTIONS
from leslie_gui.core.symbolic.tokens import Token, tokenize

# Levels of precedence: a higher one binds more tightly.
_OR = 1
_AND = 2
_COMPARISON = 3
_SUM = 4
_PRODUCT = 5
_POWER = 6
# For each sign between two operands: its operation and its level.
BINARY = {
    "|": ("or", _OR),
    "&": ("and", _AND),
    "<": ("lt", _COMPARISON),
    "<=": ("le", _COMPARISON),
    ">": ("gt", _COMPARISON),
    ">=": ("ge", _COMPARISON),
    "==": ("eq", _COMPARISON),
    "!=": ("ne", _COMPARISON),
    "+": ("add", _SUM),
    "-": ("sub", _SUM),
    "*": ("mul", _PRODUCT),
    "/": ("div", _PRODUCT),
    "^": ("pow", _POWER),
}
_STRAY_COMMA = "A comma only separates arguments. Write 0.5, not 0,5, and 1000, not 1,000."
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
# Functions that are read as other operations: the number of arguments, and the expression.
_SHORTHANDS: dict[str, tuple[int, Callable[..., Expr]]] = {
    "ln": (1, lambda x: node("log", x)),
    "pow": (2, lambda x, y: node("pow", x, y)),
    "exprel": (1, lambda x: choose(call("eq", x, 0), 1, call("expm1", x) / x)),
}
# The number of arguments of each function that needs no definition.
BUILT_IN = {**FUNCTIONS, **{name: arity for name, (arity, _) in _SHORTHANDS.items()}}
_SHORTEST_MISSPELLING = 3  # letters; a shorter name is close to some function's by chance


def parse(text: str, helpers: Mapping[str, int] | None = None, primes: bool = False) -> Expr:
    """Read `text`. With `primes`, S' is a name.

    `helpers` gives the number of arguments of each of the model's functions.
    """
    return Parser(text, helpers or {}, primes).whole()


def _error(message: str, token: Token) -> ExpressionError:
    return ExpressionError(message, token.start, token.end)


class Parser:
    """The parser of one expression. A subclass may read another program's dialect."""

    def __init__(self, text: str, helpers: Mapping[str, int], primes: bool = False) -> None:
        if len(text) > MAX_EXPRESSION_LENGTH:
            message = (
                f"The expression has {len(text):,} characters; the limit is "
                f"{MAX_EXPRESSION_LENGTH:,}. Move parts of it into helper functions."
            )
            raise ExpressionError(message, MAX_EXPRESSION_LENGTH, len(text))
        self._tokens = tokenize(text, primes)
        self._position = 0
        self._depth = -1
        self._helpers = helpers

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self) -> Token:
        self._position += 1
        return self._tokens[self._position - 1]

    def whole(self) -> Expr:
        expr = self._expression(0)
        if self._next.text == ",":
            raise _error(_STRAY_COMMA, self._next)
        if self._next.kind != "end":
            raise _error(f"This '{self._next.text}' closes nothing. Remove it.", self._next)
        return expr

    def _nested(self, floor: int) -> Expr:
        """An `_expression` one level deeper, within the limit on nesting."""
        self._depth += 1
        if self._depth >= MAX_EXPRESSION_DEPTH:
            message = f"The expression is nested past the limit of {MAX_EXPRESSION_DEPTH} levels."
            raise _error(message, self._next)
        expr = self._expression(floor)
        self._depth -= 1
        return expr

    def _expression(self, floor: int) -> Expr:
        """Operands joined by signs of the level `floor` or above. Only ^ groups to the right."""
        left = self._operand()
        compared = False
        while self._next.text in BINARY and BINARY[self._next.text][1] >= floor:
            sign = self._take()
            op, level = BINARY[sign.text]
            if compared and level == _COMPARISON:
                raise _error("Compare two things at a time: write (a < b) & (b < c).", sign)
            compared = level == _COMPARISON
            right = self._nested(level) if level == _POWER else self._expression(level + 1)
            left = node(op, left, right)
        return left

    def _operand(self) -> Expr:
        """An atom, with any sign before it or superscript behind it."""
        token = self._take()
        if token.text in ("-", "+"):
            operand = self._nested(_POWER)
            return node("neg", operand) if token.text == "-" else operand
        expr = self._atom(token)
        if self._next.kind == "power":
            expr = node("pow", expr, self._number(self._take()))
        if self._next.kind in ("name", "number", "power") or self._next.text in _BRACKETS:
            before, after = self._tokens[self._position - 1], self._next
            message = f"A * is missing between '{before.text}' and '{after.text}'."
            if before.text in BUILT_IN:
                message = f"Put the argument of {before.text} in brackets: {before.text}(…)."
            raise ExpressionError(message, before.start, after.end)
        return expr

    def _atom(self, token: Token) -> Expr:
        """The number, name, call or bracket that begins with `token`."""
        if token.kind == "number":
            return self._number(token)
        if token.kind == "name" and self._next.text == "(":
            return self._call(token)
        if token.kind == "name":
            if self._helpers.get(token.text):
                raise _error(f"{token.text} is a function: write {token.text}(…).", token)
            return symbol(token.text)
        if token.text in _BRACKETS:
            expr = self._nested(0)
            self._close(token)
            return expr
        if token.kind != "end":
            raise _error(f"A number or a name is missing before '{token.text}'.", token)
        if len(self._tokens) == 1:
            raise _error("The expression is empty. Write one, such as r*N.", token)
        last = self._tokens[-2]
        raise _error(f"A number or a name is missing after '{last.text}'.", last)

    def _number(self, token: Token) -> Expr:
        if not math.isfinite(float(token.text)):
            raise _error("This number is too large: the limit is about 1e308.", token)
        return number(float(token.text))

    def _close(self, opening: Token) -> None:
        closing = _BRACKETS[opening.text]
        if self._next.text == ",":
            raise _error(_STRAY_COMMA, self._next)
        if self._take().text != closing:
            raise _error(f"This '{opening.text}' is never closed. Add '{closing}'.", opening)

    def _call(self, name: Token) -> Expr:
        arity = self._helpers.get(name.text, BUILT_IN.get(name.text))
        if not arity:
            raise self._not_a_function(name)
        opening = self._take()
        args = [self._nested(0)]
        while self._next.text == ",":
            self._take()
            args.append(self._nested(0))
        self._close(opening)
        is_helper = name.text in self._helpers
        if name.text in ("min", "max") and len(args) > 2 and not is_helper:
            return reduce(lambda a, b: node(name.text, a, b), args)
        if len(args) != arity:
            plural = "" if arity == 1 else "s"
            raise _error(f"{name.text} takes {arity} argument{plural}, not {len(args)}.", name)
        if is_helper:
            return node("call", *args, name=name.text)
        if name.text in _SHORTHANDS:
            return _SHORTHANDS[name.text][1](*args)
        return node(name.text, *args)

    def _not_a_function(self, name: Token) -> ExpressionError:
        """The error for a bracket after a name, with a guess at what was meant."""
        message = f"{name.text} is not a function. For a product, write {name.text}*(…)."
        guess = did_you_mean(name.text, [*BUILT_IN, *self._helpers])
        argument_begins = [token.text for token in self._tokens[self._position + 1 :][:2]]
        if argument_begins in (["t", "-"], ["n", "-"]):
            message += (
                " Leslie has no delay equations. For a map's lag, give the earlier value a "
                "variable of its own."
            )
        elif len(name.text) >= _SHORTEST_MISSPELLING and guess:
            message += f" {guess}"
        elif name.text in ("f", "g", "F", "G"):
            message += f" For a function, define {name.text}(x)."
        error = ExpressionError(message, name.start, self._next.end)
        error.place = replace(error.place, name=name.text)
        return error
