"""Cutting an expression into tokens, as it is typed or as it is pasted from a paper."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from leslie_gui.core.errors import ExpressionError

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Python counts superscripts and fractions such as ½ among the characters of a word.
_NAME = rf"[^\W\d{_SUPERSCRIPTS}¼-¾⅐-⅞][^\W{_SUPERSCRIPTS}¼-¾⅐-⅞]*"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b-\u200d\u2061\ufeff]+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<power>[⁻⁺]?[{_SUPERSCRIPTS}]+)
    |(?P<name>{_NAME})
    |(?P<sign>\*\*|[<>=!]=|&&|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
# The usual spelling of each sign that has others.
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙•∗\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{
        "**": "^",
        "ˆ": "^",
        "′": "'",
        "’": "'",
        "≤": "<=",
        "≥": ">=",
        "≠": "!=",
        "&&": "&",
        "||": "|",
    },
}
_MAX_NAME_LENGTH = 100  # characters
_SIGNS = {*"+-*/^()[]{},<>&|", "<=", ">=", "==", "!="}
# Advice for the signs that have no meaning in an expression, but are often tried.
_REMEDIES = {
    "=": "Give each equation a line of its own. To compare, write ==.",
    "√": "Write sqrt(…).",
    "'": "A derivative belongs on the left of the equation only.",
    "%": "For a remainder, write mod(a, b).",
}


class Token(NamedTuple):
    kind: str  # "number", "power" (a superscript), "name", "sign" or "end"
    text: str
    start: int
    end: int


def normal_name(name: str) -> str:
    """One spelling for names that look alike: N₁ is N1, and an italic 𝑥 is x."""
    name = unicodedata.normalize("NFKC", name)
    return "pi" if name == "π" else name


def undotted(text: str) -> str:
    """The x of ẋ or the N1 of Ṅ1, which are derivatives; empty for anything else."""
    match = re.fullmatch(r"(\w)\u0307(\d*|_\w+)", unicodedata.normalize("NFKD", text))
    return match[1] + match[2] if match else ""


def is_name(text: str) -> bool:
    if len(text) > _MAX_NAME_LENGTH or undotted(text):
        return False
    return re.fullmatch(_NAME, text) is not None and normal_name(text).isidentifier()


def scan(text: str) -> Iterator[Token]:
    """Each token in its usual spelling, whether or not it has a meaning."""
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "space":
            word = _SPELLINGS.get(match[0]) or normal_name(match[0]).replace("−", "-")
            yield Token(str(match.lastgroup), word, *match.span())


def tokenize(text: str, primes: bool = False) -> list[Token]:
    """The tokens and an "end". Refuses any without a meaning. With `primes`, S' is a name."""
    tokens: list[Token] = []
    for kind, word, start, end in scan(text):
        if primes and word == "'":
            if not tokens or tokens[-1].kind != "name" or tokens[-1].text.endswith("'"):
                raise ExpressionError("A prime goes once, right after a variable.", start, end)
            tokens[-1] = Token("name", f"{tokens[-1].text}'", tokens[-1].start, end)
            continue
        if (kind == "sign" and word not in _SIGNS) or (kind == "name" and not is_name(word)):
            if len(word) > _MAX_NAME_LENGTH:
                message = f"This name passes the limit of {_MAX_NAME_LENGTH} characters."
                raise ExpressionError(message, start, end)
            remedy = _REMEDIES.get("'" if undotted(word) else word, "Remove it.")
            sign = text[start:end] if text[start:end].isprintable() else repr(text[start:end])
            raise ExpressionError(f"The sign {sign} has no meaning here. {remedy}", start, end)
        tokens.append(Token(kind, word, start, end))
    return [*tokens, Token("end", "", len(text), len(text))]
