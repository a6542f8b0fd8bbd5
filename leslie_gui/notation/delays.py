"""A variable at another time, such as N(t - 1.5), which must not pass for a product."""

import re
from collections.abc import Collection
from itertools import takewhile

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.tokens import Token, scan
from leslie_gui.notation.statements import NotationError, Span

_OPENERS = ("(", "[", "{")
_CLOSERS = (")", "]", "}")
_REMEDY = "A product needs its *."
_LONGEST_TIME = 300  # characters that are searched for the bracket's end; keeps the search linear
# Functions that make a time of a time, by clipping, rounding or choosing.
KEEPING_TIME = ("max", "min", "floor", "ceil", "round", "abs", "mod", "if")
# What makes a factor of the time that follows it: a season, a switch, a power or a denominator.
_FORCING = ("sin", "cos", "tanh", "exp", "heav", "sign", "^", "/")


def length_of_time(text: str, letters: str, variables: Collection[str] = ()) -> int:
    """The length of the bracket that begins `text`, if it holds a time; otherwise 0.

    It does if one of the time's `letters` is added in it, as in (t - 2*tau), ((t + 1) - tau) and
    (-1.5 + t), or if it is a multiple of that, less anything, as in (0.5*t - 1). So (1 - t/T),
    (a*t + 1) and (cos 2t) hold no time. A time that is clipped or rounded, as in max(t - 1, 0) or
    floor(t), counts as the letter does, unless one of the `variables` stands beside it.
    """
    tokens = _bracket(text)
    if not tokens:
        return 0
    words = [token.text for token in tokens[1:-1]]
    plain = _with_times_as_letters(words, letters)
    holds_time = _is_time(words, letters) or (
        _is_time(plain, letters) and set(plain).isdisjoint(variables)
    )
    return tokens[-1].end if holds_time else 0


def may_be_time(text: str, times: Collection[str], variables: Collection[str] = ()) -> bool:
    """Whether the bracket that begins `text` might be a time, as (T - t) and (sqrt(t)) might.

    It is plainly a factor if it holds one of the `variables`, if it is 1 plus or less something, or
    if the names in `times` stand only in terms like a cos(t), exp(-t) and 1/(1 + t), or in tests.
    """
    words = [token.text for token in _bracket(text)[1:-1]]
    if words[:2] in (["1", "+"], ["1", "-"]) or not set(words).isdisjoint(variables):
        return False
    is_factor = [False]  # for each open bracket, whether its present term is one
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        if word in _OPENERS:
            is_factor.append(is_factor[-1])
        elif word in _CLOSERS:
            is_factor.pop()
        elif word in ("+", "-", ",") and before not in _FORCING:
            is_factor[-1] = len(is_factor) > 1 and is_factor[-2]
        elif word in _FORCING:
            is_factor[-1] = True
        elif word in times and not is_factor[-1] and not re.search("[<>=]", before + after):
            return True
    return False


def _bracket(text: str) -> list[Token]:
    """The tokens of the bracket that begins `text`, with its ends; none if there is no such."""
    tokens: list[Token] = []
    depth = 0
    for token in scan(text[:_LONGEST_TIME]):
        tokens.append(token)
        depth += _change_of_depth(token.text)
        if depth <= 0:
            break
    return tokens if depth == 0 and len(tokens) > 2 else []


def _change_of_depth(word: str) -> int:
    if word in _OPENERS:
        return 1
    return -1 if word in _CLOSERS else 0


def _outermost(words: list[str]) -> list[str]:
    """The words outside all brackets, and the ends of those brackets."""
    outer, depth = [], 0
    for word in words:
        before, depth = depth, depth + _change_of_depth(word)
        if min(before, depth) == 0:
            outer.append(word)
    return outer


def _is_time(words: list[str], letters: str) -> bool:
    outer = [word for word in _outermost(words) if word not in KEEPING_TIME]
    candidates = set(" ".join(outer).replace(" - ", " + - ").split(" + "))  # its terms
    first, second, *_ = [*(word for word in words if word not in _OPENERS), "", ""]
    if second in ("+", "-"):
        candidates.add(first)
    if "+" not in outer and BUILT_IN.keys().isdisjoint(outer):
        candidates.update(takewhile(lambda word: word != "-", outer))
    return not candidates.isdisjoint(letters)


def _is_test(words: list[str]) -> bool:
    return re.search("[<>=]", "".join(_outermost(words))) is not None


def _with_times_as_letters(words: list[str], letters: str) -> list[str]:
    """The words with a letter for each inner time, such as (t - 1), floor(t) or max(t - 1, 0)."""
    plain: list[str] = []
    opened: list[list[int]] = []  # for each open bracket, where it and its commas are in `plain`
    for word in words:
        if word in _OPENERS:
            opened.append([len(plain)])
        elif word == "," and opened:
            opened[-1].append(len(plain))
        plain.append(word)
        if word not in _CLOSERS:
            continue
        marks = opened.pop()
        head = plain[marks[0] - 1] if marks[0] else ""
        arguments = [plain[a + 1 : b] for a, b in zip(marks, [*marks[1:], -1], strict=True)]
        values = arguments[1:] if head == "if" else arguments
        if not any(_is_time(value, letters) and not _is_test(value) for value in values):
            continue
        if head in KEEPING_TIME:
            plain[marks[0] - 1 :] = [letters[0]]
        elif not head.isidentifier() and head not in _FORCING:
            plain[marks[0] :] = [letters[0]]
    return plain


def refusal_of_delay(place: Span, is_map: bool) -> NotationError:
    if is_map:
        return place.error(
            f"A map may use its earlier steps, as in x(n-1), but not this one. {_REMEDY}"
        )
    return place.error(
        "An ODE may use only the present state. Leslie has no delay equations, "
        f"but a map may have lags. {_REMEDY}"
    )
