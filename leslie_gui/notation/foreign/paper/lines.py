"""A paper's layout: broken lines, equations in a row, their numbers, and linking words."""

import re
from collections.abc import Iterator
from itertools import pairwise

from leslie_gui.core.symbolic.indices import has_next_value
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, instead_of_match
from leslie_gui.notation.statements import (
    SEPARATOR,
    SIGN,
    NotationError,
    Span,
    is_property,
    sides,
)

# An equation's number at the end of its line, such as (3), (2.1a) or (A.4).
_EQUATION_NUMBER = re.compile(
    r"(?<![\s,.])(?:[\s,.]*+(?<=\s))\((?:[A-Z]\.?)?\d++(?:\.\d++)*+[a-z]?\)[\s,.]*+$"
)
_ONLY_NUMBER = re.compile(r"\s*+\(\d++(?:\.\d++)*+[a-z]?\)\s*+")
# The end of a line that cannot be the end of a formula.
_UNFINISHED = re.compile(r"[-+−–*×·/^=(\[{]$")
# A word that leads to another equation, as in "where r = 2".
_LINK = re.compile(r"\b(?:where|with|and)\s++(?=[^\s=]{1,100}+\s*+=)")
# "dN dt =", as a PDF gives a fraction.
_LOST_BAR = re.compile(r"(?<![\w/])d ?(\w{1,20}(?:\(t\))?)\s+d ?t\s*=")
# The same with the denominators on a later line, which begins with dt and has no = sign.
STACKED_FRACTION = (
    r"^[ \t]*+[d∂] ?(\w{1,20}+(?:\(t\))?).*+\n(?:.*+\n){0,4}?"
    r"[ \t]*+[d∂] ?t(?:[ \t]++[\w(][^=\n]*+)?[ \t\r]*+$"
)


def tidy_lines(rewriting: Rewriting) -> None:
    """Give each equation one line of its own, with no number or linking word."""
    text = rewriting.text
    if lost := _LOST_BAR.search(text) or re.search(STACKED_FRACTION, text, re.MULTILINE):
        raise NotationError(
            f"The fraction bars were lost in copying. Write d{lost[1]}/dt, and put each / back on "
            "the right too.",
            *lost.span(),
        )
    for stage in _drop_numbers, _join_broken_lines, _break_at_commas, _break_at_links:
        rewriting.apply(list(stage(rewriting.text)))


def _code(text: str) -> list[Span]:
    """The lines that may hold equations, less their comments."""
    lines = (Span(match[0], match.start()) for match in re.finditer(r".+", text))
    uncommented = (
        line.part(0, len(line.text.partition("#")[0]))
        for line in lines
        if not is_property(line.text)
    )
    return [line for line in uncommented if line.text]


def _drop_numbers(text: str) -> Iterator[Edit]:
    for line in _code(text):
        if _ONLY_NUMBER.fullmatch(line.text):
            yield Edit(line.start, line.end, "")
        elif number := _EQUATION_NUMBER.search(line.text):
            before = line.text[: number.start()]
            is_operand = _UNFINISHED.search(before) or re.search(r"\b(exp|ln|log|sqrt)$", before)
            is_start = "(0)" in number[0]  # as in S (0)
            if not (is_operand or is_start):
                yield Edit(line.start + number.start(), line.end, "")


def _join_broken_lines(text: str) -> Iterator[Edit]:
    for line, after in pairwise(_code(text)):
        opened = line.text.count("(") > line.text.count(")")
        goes_on = (_UNFINISHED.search(line.text) or opened) and not SIGN.search(after.text)
        if goes_on or after.text.startswith("="):
            yield Edit(line.end, after.start, " ")


def _break_at_commas(text: str) -> Iterator[Edit]:
    """Break a line at the last comma before each =, outside brackets, as in x' = y, y' = -x."""
    for line in _code(text):
        depth, comma = 0, None
        for sign in re.finditer(r"[][(){}]|,\s*+|(?<![<>!=])=(?!=)", line.text):
            if sign[0] in "([{":
                depth += 1
            elif sign[0] in ")]}":
                depth -= 1
            elif depth == 0 and sign[0].startswith(","):
                # The notation itself parts statements at some commas.
                comma = None if SEPARATOR.match(line.text, sign.start()) else sign
            elif depth == 0 and comma:
                yield instead_of_match(line, comma, "\n")
                comma = None


def _break_at_links(text: str) -> Iterator[Edit]:
    """Break a line in place of "with", "and" or "where". A scheme keeps `where`, its keyword."""
    keeps_where = _has_scheme(text)
    for line in _code(text):
        for link in _LINK.finditer(line.text):
            if not (keeps_where and link[0].startswith("where")):
                start = len(line.text[: link.start()].rstrip(", "))
                yield Edit(line.start + start, line.start + link.end(), "\n" if start else "")


def _has_scheme(text: str) -> bool:
    """Whether the text seems to have a scheme, judged before its statements can be read."""
    equations = sides(text)
    lefts = [left.text for left, _ in equations]
    has_derivative = any("/d" in left for left in lefts)
    has_next_on_left = any("/d" not in left and has_next_value(left) for left in lefts)
    return (
        "scheme" in text
        or (has_derivative and has_next_on_left)
        or any(has_next_value(right.text) for _, right in equations)
        or any(re.search(r"['′’]\s*[-−]", left) for left in lefts)  # as in (x' - x)/h
    )
