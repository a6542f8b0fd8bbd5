"""Expressions written out: as text in the parser's own syntax, and as LaTeX.

The LaTeX keeps to what matplotlib's mathtext can set, so one string serves screen and paper.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from leslie_gui.core.symbolic.evaluation import BOUND
from leslie_gui.core.symbolic.expression import STEP, Expr, fold

# Longer than this, nobody reads an expression, and a derived one can be astronomically long.
MAX_PRINTED_SIZE = 50_000

# In nodes. An exponential of this size or more is written exp(…), and not as a power of e.
_LONG_EXPONENTIAL = 12
# In characters: enough of the end of a text to hold its last name, which keeps the search short.
_TAIL = 200

# How tightly a piece of text binds, from the loosest. It is bracketed where more is required.
_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, ATOM = range(1, 9)


class _Sign(NamedTuple):
    """How an operation is written between its two operands."""

    level: int
    text: str
    latex: str


_THIN_SPACE = r"\,"
_SIGNS = {
    "or": _Sign(_OR, " | ", r" \vee "),
    "and": _Sign(_AND, " & ", r" \wedge "),
    "lt": _Sign(_COMPARISON, " < ", " < "),
    "le": _Sign(_COMPARISON, " <= ", r" \leq "),
    "gt": _Sign(_COMPARISON, " > ", " > "),
    "ge": _Sign(_COMPARISON, " >= ", r" \geq "),
    "eq": _Sign(_COMPARISON, " == ", " = "),
    "ne": _Sign(_COMPARISON, " != ", r" \neq "),
    "add": _Sign(_SUM, " + ", " + "),
    "sub": _Sign(_SUM, " - ", " - "),
    "mul": _Sign(_PRODUCT, "*", _THIN_SPACE),
    "times": _Sign(_PRODUCT, "*", _THIN_SPACE),
    "div": _Sign(_PRODUCT, "/", ""),  # LaTeX has a fraction instead
    "ratio": _Sign(_PRODUCT, "/", ""),
}
GREEK = {
    *["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa"],
    *["lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi"],
    *["omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi"],
    "Omega",
}
_PLAIN_BRACKETS = "({})"
_GROWING_BRACKETS = r"\left({}\right)"
_WORD_AT_END = re.compile(r"(?<!_\{)\\mathit\{[^{}]*\}$")

Piece = tuple[str, int]  # text, and how tightly it binds


def format_number(value: float) -> str:
    """The shortest text that reads back to the same bits."""
    return repr(float(value)).removesuffix(".0")


def to_text(expr: Expr, names: Mapping[str, str] | None = None) -> str:
    """`expr` as text. `names` respells symbols, helpers and (under keys like "#k") operations."""
    spelling = {STEP: "h", BOUND: "N", **(names or {})}

    def combine(part: Expr, args: list[Piece]) -> Piece:
        if part.op == "sym":
            return spelling.get(part.name, part.name), ATOM
        if part.op in ("num", "pow", "neg") or part.op in _SIGNS:
            return arithmetic(part, args)
        name = spelling.get(part.name or f"#{part.op}", part.name or part.op)
        inner = _arguments(part, args) if part.body is None else to_text(part.body, spelling)
        return f"{name}({inner})", ATOM

    return "…" if expr.size > MAX_PRINTED_SIZE else fold([expr], combine)[0][0]


def arithmetic(part: Expr, args: list[Piece], power: str = "^") -> Piece:
    """A number, or an operation that is written with a sign, bracketed only where it must be."""
    if part.op == "num":
        return format_number(part.value), ATOM
    if part.op == "pow":
        return f"{_within(args[0], ATOM)}{power}{_within(args[1], ATOM)}", _POWER
    return _joined(part, args, latex=False)


def to_latex(expr: Expr, names: Mapping[str, str] | None = None) -> str:
    """`expr` as LaTeX. `names` spells symbols, helpers and (under keys like "#k") operations."""
    spelling = {STEP: "h", BOUND: "N", "#k": "k", **(names or {})}

    def combine(part: Expr, args: list[Piece]) -> Piece:
        if part.op == "num":
            return _latex_number(part.value)
        if part.op == "sym":
            return spelling.get(part.name) or latex_name(part.name), ATOM
        if part.op in ("div", "ratio"):
            return rf"\frac{{{args[0][0]}}}{{{args[1][0]}}}", _FRACTION
        if part.op == "pow":
            return f"{{{_within(args[0], ATOM, _GROWING_BRACKETS)}}}^{{{args[1][0]}}}", _POWER
        if part.op == "neg" or part.op in _SIGNS:
            return _joined(part, args, latex=True)
        return _latex_function(part, args, spelling)

    return r"\ldots" if expr.size > MAX_PRINTED_SIZE else fold([expr], combine)[0][0]


def _within(piece: Piece, level: int, brackets: str = _PLAIN_BRACKETS) -> str:
    """The text of a piece, in brackets unless it binds at least as tightly as `level`."""
    text, binding = piece
    return text if binding >= level else _bracketed(text, brackets)


def _bracketed(inner: str, brackets: str) -> str:
    """`inner` in brackets: the growing `brackets` around a fraction, plain ones otherwise."""
    return (brackets if r"\frac" in inner else _PLAIN_BRACKETS).format(inner)


def _joined(part: Expr, args: list[Piece], *, latex: bool) -> Piece:
    """A negation, or two operands with the sign of their operation between them."""
    brackets = _GROWING_BRACKETS if latex else _PLAIN_BRACKETS
    if part.op == "neg":
        inner, binding = args[0]
        bare = binding >= _PRODUCT and not inner.startswith("-")
        return "-" + (inner if bare else _bracketed(inner, brackets)), _PRODUCT
    level = _SIGNS[part.op].level
    sign = _SIGNS[part.op].latex if latex else _SIGNS[part.op].text
    side_by_side = sign == _THIN_SPACE
    # Operations group from the left, but comparisons do not chain, and a (b c) is set as a b c.
    left = _within(args[0], level + 1 if level == _COMPARISON else level, brackets)
    right = _within(args[1], level if side_by_side else level + 1, brackets)
    if right.startswith("-") and level >= _SUM:
        right = _bracketed(right, brackets)
    if side_by_side and _needs_dot(left, right):
        sign = r" \cdot "
    return left + sign + right, level


def _needs_dot(left: str, right: str) -> bool:
    """Whether two factors in LaTeX would be misread with only a thin space between them."""
    start = right.lstrip("{")
    mixed_number = left[-1].isdigit() and right.startswith(r"\frac")
    # A thin space does not show where a name of several letters ends.
    long_name = bool(_WORD_AT_END.search(left[-_TAIL:])) or start.startswith(r"\mathit")
    return mixed_number or long_name or start[0].isdigit()


def _arguments(part: Expr, args: list[Piece]) -> str:
    # k(c) depends on the step too, but the papers leave that out.
    return ", ".join(text for text, _ in (args[:1] if part.op == "k" else args))


def _latex_number(value: float) -> Piece:
    digits, _, exponent = format_number(value).partition("e")
    if not exponent:
        return digits, ATOM
    return rf"{digits} \cdot 10^{{{int(exponent)}}}".removeprefix(r"1 \cdot "), _PRODUCT


def _latex_function(part: Expr, args: list[Piece], spelling: Mapping[str, str]) -> Piece:
    inner = _arguments(part, args) if part.body is None else to_latex(part.body, spelling)
    name = spelling.get(part.name or f"#{part.op}")
    if part.op == "exp" and not name and r"\frac" not in inner and part.size < _LONG_EXPONENTIAL:
        return rf"\mathrm{{e}}^{{{inner}}}", _POWER
    if part.op == "sqrt":
        return rf"\sqrt{{{inner}}}", _POWER
    if part.op == "abs":
        return rf"\left|{inner}\right|", ATOM
    if not name:
        upright = rf"\mathrm{{{'ln' if part.op == 'log' else part.op}}}"
        name = latex_name(part.name) if part.name else upright
    return name + _bracketed(inner, _GROWING_BRACKETS), ATOM


def latex_name(name: str) -> str:
    """beta as β, and b12 or r_max with a subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", name)
    if match is None:
        return _latex_word(name)
    return f"{_latex_word(match[1])}_{{{_latex_word(match[2] or match[3])}}}"


def _latex_word(word: str) -> str:
    """A Greek letter, typed or spelt out, as its command; a longer word as one italic name."""
    if len(word) == 1 and (described := unicodedata.name(word, "")).startswith("GREEK"):
        letter = described.split()[-1].lower().replace("lamda", "lambda")
        spelt = letter.capitalize() if word.isupper() else letter
        word = spelt if spelt in GREEK else word
    if word in GREEK:
        return rf"{{\{word}}}"
    if word.isdigit() or (len(word) == 1 and word != "_"):
        return word
    escaped = word.replace("_", r"\_")
    return rf"\mathit{{{escaped}}}"
