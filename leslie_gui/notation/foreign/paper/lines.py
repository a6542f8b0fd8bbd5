"""A paper's layout: broken lines, equations in a row, their numbers, and linking words."""

import re
from collections.abc import Iterator
from itertools import pairwise

from leslie_gui.core.models.own_schemes import NEXT_VALUE
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting
from leslie_gui.notation.statements import (
    SEPARATOR,
    SIGN,
    NotationError,
    Span,
    is_property,
    sides,
)

_NUMBER = re.compile(
    r"(?<![\s,.])(?:[\s,.]*+(?<=\s))\((?:[A-Z]\.?)?\d++(?:\.\d++)*+[a-z]?\)[\s,.]*+$"
)
_ONLY_NUMBER = re.compile(r"\s*+\(\d++(?:\.\d++)*+[a-z]?\)\s*+")
_UNFINISHED = re.compile(r"[-+−–*×·/^=(\[{]$")
_LINK = re.compile(r"\b(?:where|with|and)\s++(?=[^\s=]{1,100}+\s*+=)")
_LOST_BAR = re.compile(r"(?<![\w/])d ?(\w{1,20}(?:\(t\))?)\s+d ?t\s*=")


def tidy_lines(rewriting: Rewriting) -> None:
    if lost := _LOST_BAR.search(rewriting.text):
        raise NotationError(
            f"The fraction bars were lost in copying. Write d{lost[1]}/dt, and put each / back on "
            "the right too.",
            *lost.span(),
        )
    for stage in _equation_numbers, _joins, _commas, _links:
        rewriting.apply(list(stage(rewriting.text)))


def _code(text: str) -> list[Span]:
    """The lines, less their comments."""
    lines = (Span(match[0], match.start()) for match in re.finditer(r".+", text))
    found = (
        line.part(0, len(line.text.partition("#")[0]))
        for line in lines
        if not is_property(line.text)
    )
    return [line for line in found if line.text]


def _equation_numbers(text: str) -> Iterator[Edit]:
    for line in _code(text):
        if _ONLY_NUMBER.fullmatch(line.text):
            yield Edit(line.start, line.end, "")
        elif number := _NUMBER.search(line.text):
            before = line.text[: number.start()]
            # Not the argument in exp (1), nor the start in S (0).
            if not (_UNFINISHED.search(before) or re.search(r"\b(exp|ln|log|sqrt)$", before)):
                yield from [Edit(line.start + number.start(), line.end, "")] * (
                    "(0)" not in number[0]
                )


def _joins(text: str) -> Iterator[Edit]:
    for line, after in pairwise(_code(text)):
        opened = line.text.count("(") > line.text.count(")")
        goes_on = (_UNFINISHED.search(line.text) or opened) and not SIGN.search(after.text)
        if goes_on or after.text.startswith("="):
            yield Edit(line.end, after.start, " ")


def _commas(text: str) -> Iterator[Edit]:
    for line in _code(text):
        depth, last = 0, None
        for sign in re.finditer(r"[][(){}]|,\s*+|(?<![<>!=])=(?!=)", line.text):
            depth += (sign[0] in "([{") - (sign[0] in ")]}")
            if depth == 0 and sign[0][0] == ",":
                last = None if SEPARATOR.match(line.text, sign.start()) else sign
            elif depth == 0 and sign[0] == "=" and last:
                yield Edit(line.start + last.start(), line.start + last.end(), "\n")
                last = None


def _links(text: str) -> Iterator[Edit]:
    """In a text with a scheme, `where` is the notation's own word."""
    found = sides(text)
    kinds = {
        "/d" in left.text for left, _ in found if "/d" in left.text or NEXT_VALUE.search(left.text)
    }
    stepwise = any(NEXT_VALUE.search(right.text) for _, right in found) or "scheme" in text
    stepwise |= len(kinds) > 1 or any(re.search(r"['′’]\s*[-−]", left.text) for left, _ in found)
    for line in _code(text):
        for link in _LINK.finditer(line.text):
            if not (stepwise and link[0].startswith("where")):
                start = len(line.text[: link.start()].rstrip(", "))
                yield Edit(line.start + start, line.start + link.end(), "\n" * bool(start))
