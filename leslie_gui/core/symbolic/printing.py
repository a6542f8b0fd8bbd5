"""Expressions written out: as text in the parser's own syntax, and as LaTeX.

The LaTeX keeps to what matplotlib's mathtext can set, so one string serves screen and paper.
"""

import re
import unicodedata
from collections.abc import Mapping

from leslie_gui.core.symbolic.evaluation import BOUND
from leslie_gui.core.symbolic.expression import STEP, Expr, fold

# Longer than this, nobody reads an expression, and a derived one can be astronomically long.
MAX_PRINTED_SIZE = 50_000

_SUM, _PRODUCT, _POWER, ATOM = 4, 5, 7, 8
_SIGNS = {
    "or": (1, " | ", r" \vee "),
    "and": (2, " & ", r" \wedge "),
    "lt": (3, " < ", " < "),
    "le": (3, " <= ", r" \leq "),
    "gt": (3, " > ", " > "),
    "ge": (3, " >= ", r" \geq "),
    "eq": (3, " == ", " = "),
    "ne": (3, " != ", r" \neq "),
    "add": (_SUM, " + ", " + "),
    "sub": (_SUM, " - ", " - "),
    "mul": (_PRODUCT, "*", r"\,"),
    "times": (_PRODUCT, "*", r"\,"),
    "div": (_PRODUCT, "/", ""),
    "ratio": (_PRODUCT, "/", ""),
}
GREEK = {
    *["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa"],
    *["lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi"],
    *["omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi"],
    "Omega",
}
_BRACKETS = r"\left({}\right)"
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
    return _joined(part, args, "({})", 1)


def to_latex(expr: Expr, names: Mapping[str, str] | None = None) -> str:
    """`expr` as LaTeX. `names` spells symbols, helpers and (under keys like "#k") operations."""
    spelling = {STEP: "h", BOUND: "N", "#k": "k", **(names or {})}

    def combine(part: Expr, args: list[Piece]) -> Piece:
        if part.op == "num":
            return _latex_number(part.value)
        if part.op == "sym":
            return spelling.get(part.name) or latex_name(part.name), ATOM
        if part.op in ("div", "ratio"):
            return rf"\frac{{{args[0][0]}}}{{{args[1][0]}}}", _PRODUCT + 1
        if part.op == "pow":
            return f"{{{_within(args[0], ATOM, _BRACKETS)}}}^{{{args[1][0]}}}", _POWER
        if part.op == "neg" or part.op in _SIGNS:
            return _joined(part, args, _BRACKETS, 2)
        return _latex_function(part, args, spelling)

    return r"\ldots" if expr.size > MAX_PRINTED_SIZE else fold([expr], combine)[0][0]


def _within(piece: Piece, level: int, brackets: str = "({})") -> str:
    return piece[0] if piece[1] >= level else _bracketed(piece[0], brackets)


def _bracketed(inner: str, brackets: str) -> str:
    """`inner` in brackets: the growing `brackets` around a fraction, plain ones otherwise."""
    return (brackets if r"\frac" in inner else "({})").format(inner)


def _joined(part: Expr, args: list[Piece], brackets: str, notation: int) -> Piece:
    if part.op == "neg":
        inner = args[0][0]
        bare = args[0][1] >= _PRODUCT and not inner.startswith("-")
        return "-" + (inner if bare else _bracketed(inner, brackets)), _PRODUCT
    level, sign = _SIGNS[part.op][0], str(_SIGNS[part.op][notation])
    left = _within(args[0], level + (level == 3), brackets)
    right = _within(args[1], level + (sign != r"\,"), brackets)
    if right.startswith("-") and level >= _SUM:
        right = _bracketed(right, brackets)
    # Side by side, 2 and 1/2 would read as a mixed number.
    mixed = left[-1].isdigit() and right.startswith(r"\frac")
    # A thin space does not show where a name of several letters ends.
    words = _WORD_AT_END.search(left[-200:]) or right.lstrip("{").startswith(r"\mathit")
    if sign == r"\," and (mixed or words or right.lstrip("{")[0].isdigit()):
        sign = r" \cdot "
    return left + sign + right, level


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
    if part.op == "exp" and not name and r"\frac" not in inner and part.size < 12:
        return rf"\mathrm{{e}}^{{{inner}}}", _POWER
    if part.op == "sqrt":
        return rf"\sqrt{{{inner}}}", _POWER
    if part.op == "abs":
        return rf"\left|{inner}\right|", ATOM
    if not name:
        upright = rf"\mathrm{{{'ln' if part.op == 'log' else part.op}}}"
        name = latex_name(part.name) if part.name else upright
    return name + _bracketed(inner, _BRACKETS), ATOM


def latex_name(name: str) -> str:
    """beta as β, and b12 or r_max with a subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", name)
    if match is None:
        return _latex_word(name)
    return f"{_latex_word(match[1])}_{{{_latex_word(match[2] or match[3])}}}"


def _latex_word(word: str) -> str:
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
