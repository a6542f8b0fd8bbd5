"""XPPAUT's formulas, whose operators bind in an order of their own."""

from collections.abc import Mapping

from leslie_gui.core.errors import ExpressionError
from leslie_gui.core.symbolic.expression import Expr, node
from leslie_gui.core.symbolic.parser import BINARY, Parser
from leslie_gui.core.symbolic.tokens import Token

# All group from the left, so 2^3^2 is 64. Comparisons bind like powers, so 1<2+3 is 4.
_SUM, _PRODUCT, _POWER = range(3)
_LEVELS = {
    **dict.fromkeys(BINARY, _POWER),
    **dict.fromkeys("+-|", _SUM),
    **dict.fromkeys("*/&", _PRODUCT),
}
_RESPELT = {"flr": "floor"}


class Formula(Parser):
    """A parser of XPPAUT's dialect. `spelling` gives each declared name by its lower case."""

    def __init__(self, text: str, helpers: Mapping[str, int], spelling: Mapping[str, str]) -> None:
        super().__init__(text, helpers)
        self._tokens = [
            token._replace(text=spelling.get(word) or _RESPELT.get(word, word))
            for token in self._tokens
            for word in [token.text.lower()]
        ]

    def _expression(self, floor: int) -> Expr:
        left = self._operand()
        while _LEVELS.get(self._next.text, -1) >= floor:
            sign = self._take().text
            left = node(BINARY[sign][0], left, self._expression(_LEVELS[sign] + 1))
        return left

    def _operand(self) -> Expr:
        if self._next.text not in ("-", "+", "not"):
            return super()._operand()
        sign = self._take().text
        operand = self._nested(_POWER)
        return operand if sign == "+" else node("neg" if sign == "-" else "not", operand)

    def _call(self, name: Token) -> Expr:
        if name.text != "if":
            return super()._call(name)
        self._position -= 1
        return node("if", *(self._clause(word, name) for word in ("if", "then", "else")))

    def _clause(self, word: str, start: Token) -> Expr:
        if self._next.text != word or self._tokens[self._position + 1].text != "(":
            raise ExpressionError("Write if(…)then(…)else(…).", start.start, start.end)
        self._take()
        opening = self._take()
        clause = self._nested(0)
        self._close(opening)
        return clause
