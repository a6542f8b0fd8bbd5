"""The grammar of a variable at a step of a recurrence, such as x(n+1), x_{t-1}, xₙ or x^{n+1}.

An index is a letter and perhaps a shift. It stands in brackets, as a subscript or as a superscript.
The readers accept different parts of this: x^n is a step in a scheme, but a power in a map. Each
says which in an `IndexGrammar`. The fixed patterns below are built from the same pieces.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from string import ascii_lowercase

from leslie_gui.core.symbolic.tokens import normal_name

ANY_LETTER = ascii_lowercase
SCHEME_LETTERS = "nktijm"  # those that count the steps of a scheme
_SMALL = {"n": "ₙ", "t": "ₜ", "k": "ₖ"}  # Unicode's subscripts of the commonest letters
SMALL_LETTERS = "".join(_SMALL)

_OPEN = r"_?[(\[{]"
_OPEN_RAISED = r"\^[({]"
_CLOSE = r"[)\]}]"
_SMALL_LETTER = f"[{''.join(_SMALL.values())}]"
_SIGN = r"[-+−]"
_SHIFT = rf"{_SIGN}\s*\w+"
_PLUS_ONE = r"\s*\+\s*1"
_NEXT_STEP = rf"(?P<letter>[{SCHEME_LETTERS}]){_PLUS_ONE}\s*{_CLOSE}"
_NAME = r"[^\W\d]\w{0,99}?"


class SmallShift(StrEnum):
    """What may follow the small letter of xₙ. Each value is the pattern for that."""

    NEXT_ONLY = r"(?:(?P<small_shift>₊₁)|\b)"  # ₊₁, or else the end of the word
    ANY = r"(?P<small_shift>[₋₊][₀-₉]+)?"  # any whole number, and then anything
    ANY_AT_END = r"(?P<small_shift>[₋₊][₀-₉]+)?(?!\w)"  # the same, but the word must end there


@dataclass(frozen=True)
class Indexed:
    """A name with an index, as it was found at characters `start` to `end` of a text."""

    text: str
    start: int
    end: int
    name: str
    opener: str  # between the name and the letter, such as "(", "_{" or "^"; empty in xₙ
    letter: str  # in ordinary type; empty in x(0)
    shift: str  # in ordinary type and without spaces, such as "+1" or "+h"; empty if there is none

    @property
    def raised(self) -> bool:
        """Whether the index follows a ^, so that it might be an exponent."""
        return self.opener.startswith("^")


@dataclass(frozen=True, kw_only=True)
class IndexGrammar:
    """The spellings that one reader accepts. All accept x(n+1), x[n+1] and x_{n+1}."""

    letters: str  # that may be the index
    bare_subscripts: bool = True  # x_n and xₙ
    small_letters: str = SMALL_LETTERS  # those that are read as in xₙ, whatever `letters` says
    small_shift: SmallShift = SmallShift.ANY_AT_END
    superscripts: bool = False  # x^n, x^{n+1}, xⁿ and xⁿ⁺¹
    named_shifts: bool = True  # x(n-tau) and x(t+h), besides shifts by a whole number
    step_zero: bool = False  # x(0)
    space_before_bracket: bool = False  # x (n)
    after_number: bool = False  # the x(n) of 2x(n)

    def find(self, text: str) -> Iterator[Indexed]:
        return map(_indexed, _pattern(self).finditer(text))

    def whole(self, text: str) -> Indexed | None:
        """The name with an index that is all of `text`, if it is one."""
        match = _pattern(self).fullmatch(text)
        return _indexed(match) if match else None

    def replace(self, text: str, replacement: Callable[[Indexed], str]) -> str:
        return _pattern(self).sub(lambda match: replacement(_indexed(match)), text)


@lru_cache(maxsize=64)
def _pattern(grammar: IndexGrammar) -> re.Pattern[str]:
    letter = f"[{grammar.letters}]"
    shift = _SHIFT if grammar.named_shifts else rf"{_SIGN}\s*\d+"
    index = rf"(?P<letter>{letter})(?:\s*(?P<shift>{shift}))?"
    if grammar.step_zero:
        index += "|0"
    opener = rf"\s?{_OPEN}" if grammar.space_before_bracket else _OPEN
    if grammar.superscripts:
        opener += f"|{_OPEN_RAISED}"
    forms = [rf"(?P<opener>{opener})\s*(?:{index})\s*{_CLOSE}"]
    if grammar.bare_subscripts:
        mark = "[_^]" if grammar.superscripts else "_"
        forms.append(rf"(?P<bare_opener>{mark})(?P<bare_letter>{letter})\b")
        if small := "".join(_SMALL.get(plain, "") for plain in grammar.small_letters):
            forms.append(f"(?P<small_letter>[{small}]){grammar.small_shift}")
    if grammar.superscripts:
        forms.append(r"(?P<high_letter>ⁿ)(?:(?P<high_shift>⁺¹)|\b)")
    name = rf"(?<![^\W\d])(?P<name>{_NAME})" if grammar.after_number else r"\b(?P<name>\w{1,100}?)"
    return re.compile(f"{name}(?:{'|'.join(forms)})")


def _indexed(match: re.Match[str]) -> Indexed:
    part = match.groupdict("").get
    small_letter = normal_name(part("small_letter") or part("high_letter", ""))
    small_shift = normal_name(part("small_shift") or part("high_shift", ""))
    return Indexed(
        match[0],
        *match.span(),
        name=match["name"],
        opener=part("opener") or part("bare_opener", ""),
        letter=part("letter") or part("bare_letter") or small_letter,
        shift="".join(part("shift", "").split()) or small_shift,
    )


def steps_in(shift: str) -> int | None:
    """The −2 of "− 2" or "₋₂"; None for anything but a whole number of up to six digits."""
    text = "".join(normal_name(shift).replace("−", "-").split())
    return int(text) if re.fullmatch(r"[-+]?[0-9]{1,6}", text) else None


def at_step(name: str, letter: str, steps: int) -> str:
    """The spelling that every reader accepts: x(n), x(n+1) or x(n-2)."""
    return f"{name}({letter}{steps:+d})" if steps else f"{name}({letter})"


# The next value.

_NEXT_VALUE = re.compile(
    rf"\w['′’]|\w(?:{_OPEN}|{_OPEN_RAISED})\s*{_NEXT_STEP}|{_SMALL_LETTER}₊₁|ⁿ⁺¹"
)
# The index on the left of a map, once its spaces are gone. Nothing else can be meant there, so any
# letter will do, and x_n+1 needs no brackets.
NEXT_INDEX_ON_LEFT = (
    rf"(?:{_OPEN}|_)(?P<index>[{ANY_LETTER}])\+1{_CLOSE}?",
    rf"(?P<index>{_SMALL_LETTER})₊₁",
)
# The only next index that XPPAUT reads, once its spaces are gone.
XPPAUT_NEXT_INDEX = r"\(t\+1\)"
# The next value as a PDF gives it, with the subscript on the line: Nt+1.
FLATTENED_NEXT = re.compile(rf"(?P<name>{_NAME}) ?(?<!_)(?P<letter>[{SMALL_LETTERS}]){_PLUS_ONE}")


def has_next_value(text: str) -> bool:
    """Whether any name in the text is at a scheme's next step, as in S' or S(n+1)."""
    return _NEXT_VALUE.search(text) is not None


def letters_of_next_values(text: str) -> list[str]:
    """The n of each "n+1" that ends a bracket."""
    return re.findall(rf"\b{_NEXT_STEP}", text)


# The start.

STEP_ZERO = r"(?:\(0\)|\[0\])"  # the index of x(0)
STEP_BEFORE_ZERO = r"[(\[][-−](?P<index>[1-9][0-9]?)[)\]]"  # and of x(-2)
XPPAUT_STEP_ZERO = r"\(0\)"  # to XPPAUT, x[0] is an element of an array
# A value at a numbered step, as papers give a start: x(0), x_{-1}, x_0 or x₀.
NUMBERED_STEP = re.compile(
    rf"(?P<name>{_NAME})(?:{_OPEN}(?P<bracketed>[-−]?\d){_CLOSE}|_?(?P<bare>[0-9₀-₉]))"
)


# An index apart from its name.


def is_round_index(text: str, letters: str) -> bool:
    """Whether the text is an index in round brackets, such as (t) or (n - 1)."""
    return re.fullmatch(rf"\(\s*[{letters}](\s*{_SHIFT})?\s*\)", text) is not None


def bare_subscript(letters: str) -> str:
    """The pattern of the _n in x_n, or the ₙ in xₙ."""
    return f"(?:_[{letters}]|{_SMALL_LETTER})"


# LaTeX, whose reader finds the scripts by itself and turns each index into the form x(n+1).

_LATEX_SHIFTED = rf"\s*\{{[^{{}}]{{0,40}}?(?<![A-Za-z\\])([{ANY_LETTER}])\s*[-+]\s*\d\)?\s*\}}"


def latex_shifted_letters(source: str, script: str) -> set[str]:
    """The n of each _{n+1} or _{i,n-1}, if `script` is "_"; likewise for "^"."""
    return set(re.findall(re.escape(script) + _LATEX_SHIFTED, source))


def latex_index(script: str, letters: str) -> str:
    """The "n+1" of a script that reads n+1 or (n+1); empty if the script is no index."""
    # The space keeps the class valid where there are no letters.
    match = re.fullmatch(rf"\(?([{letters} ](?:[-+]\d+)?)\)?", script)
    return match[1] if match else ""


def names_ahead(text: str) -> list[str]:
    """The x of each x(n+1) or x(n + 2), in text that the LaTeX reader has written."""
    return re.findall(rf"(\w+)\([{ANY_LETTER}] ?\+ ?\d\)", text)
