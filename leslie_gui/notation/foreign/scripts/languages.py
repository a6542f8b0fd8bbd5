"""The languages of scripts: how each is recognised, and how it is cut into tokens."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from leslie_gui.notation.statements import is_property

_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"[^\W\d]\w*"
_DOUBLE, _SINGLE = r'"(?:[^"\\\n]|\\.)*+"', r"'(?:[^'\\\n]|\\.)*+'"
_LONG = r'"""[\s\S]*?(?:"""|\Z)'
_SIGNS = r"[<>=!]=|&&|\|\|"


@dataclass(frozen=True)
class Language:
    name: str
    first: int  # the index of a vector's first element
    skipped: str
    string: str
    sign: str
    word: str = _WORD
    number: str = _NUMBER


R = Language(
    "R",
    1,
    r"\#.*",
    f"{_DOUBLE}|{_SINGLE}",
    r"<<?-|->|%[^%\s]*%|\*\*|\|>",
    r"(?:\w+::)?(?:[^\W\d]|\.(?!\d))[\w.]*",
    _NUMBER + "L?",
)
MATLAB = Language(
    "MATLAB",
    1,
    r"%\{[\s\S]*?(?:%\}|\Z)|[%\#].*|\.\.\..*\n?",
    rf"{_DOUBLE}|(?<![\w)\]}}.'])'[^'\n]*+'",
    r"\.[*/^']|~=",
)
PYTHON = Language(
    "Python",
    0,
    r"\#.*|\\\n|^[%!].*",
    rf"[rfbRF]{{0,2}}(?:{_LONG}|'''[\s\S]*?(?:'''|\Z)|{_DOUBLE}|{_SINGLE})",
    r"\*\*|//|->|[-+*/]=",
)
JULIA = Language(
    "Julia",
    1,
    r"\#=[\s\S]*?(?:=\#|\Z)|\#.*",
    f"{_LONG}|{_DOUBLE}",
    r"\.?[-+*/]=|\.[-+*/^]|\.=(?!=)|\.[<>]=?|->|=>|::|@\.",
    rf"@?{_WORD}(?:!(?!=))?",
    _NUMBER + r"(?:f0\b)?",
)
MATHEMATICA = Language(
    "Mathematica",
    1,
    r"\(\*[\s\S]*?(?:\*\)|\Z)",
    _DOUBLE,
    r"->|:>|:=|//\.?|/\.(?!\d)|/[@;]|\\\[(?:Equal|Rule)\]",
    r"(?:[^\W\d_]|\\\[(?!Equal|Rule)\w+\])(?:[^\W_]|\\\[\w+\])*",
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`[\d.]*)?(?:\*\^-?\d+)?",
)

_NATIVE = r"^[ \t]*+(?:d\w++/dt|\w++'(?:\(t\))?)\s*+=(?!=)"
# In the order of their trial. Those after the notation's own equations are weak signs.
_SIGNATURES: list[tuple[Language | None, str]] = [
    (None, r"\\(?:d?frac|dot|begin)\b|^d ?\w++\s++d ?t\s*="),
    (
        PYTHON,
        r"^[ \t]*+(?:def \w+\s*\(|import (?:numpy|scipy|math|matplotlib)|from [\w.]+ import )",
    ),
    (
        MATHEMATICA,
        r"\w'\[\w+\]|\\\[[A-Z]\w+\]|\b(?:N?DSolve(?:Value)?|RecurrenceTable|RSolve|NestList)\[|\w_\]\s*:?=",
    ),
    (
        R,
        r"^[ \t]*+[\w.]++(?:\[[^\]\n]*+\])?\s*+<-"
        r"|=\s*+function\s*\(|^library\(|\bwith\(\s*as\.list",
    ),
    (
        JULIA,
        r"^using \w|\bD\(\w+\)\s*~|@(?:variables|parameters|unpack)\b"
        r"|\w!\(|\b(?:ODE|Discrete)Problem\b",
    ),
    (MATLAB, r"^[ \t]*+function\b[^(=\n]*+=|@\(|\bode\d\d\w*\("),
    (
        JULIA,
        r"\A(?=[\s\S]*?^[ \t]*+function \w+\()[\s\S]*?^[ \t]*+(?:return \S|\w+\[\d\]\s*=)"
        r"|^[ \t]*+for \w+ in \d+:",
    ),
    (MATLAB, r"^[ \t]*+(?:function |syms |for \w+\s*=)"),
    (None, _NATIVE + r"|\\[A-Za-z]|[_^]\{"),
    (MATHEMATICA, r"\[\w ?(?:\+ ?\d)?\]\s*==|\bD\["),
    (PYTHON, r"\b(?:np|math)\.\w|^[ \t]*+for \w+ in .*:|\blambda [\w, ]+:|^[ \t]*+d\w*\[0\]\s*="),
    (JULIA, r"^[ \t]*+d\w*\[1\]\s*="),
    (
        MATLAB,
        r"^[ \t]*+(?:%|d\w+\(1(?:, ?1)?\)\s*=|\w+dot\(1\)\s*=)"
        r"|;[ \t]*+%|\.\.\.$|[\w)]\.[*^/]|=\s*\[[^\]\n]*;",
    ),
    (None, r"^[ \t]*+\w++[(\[][a-z] ?(?:\+ ?\d)?[)\]]\s*+=|->|→"),
    (PYTHON, r"^[ \t]*+(?:d_?\w+|\w+dot)\s*="),
]
_SINGLE_LINE_STRINGS = re.compile(rf"{_DOUBLE}|(?<![\w)\]}}'])(?:{_SINGLE})")


def language_of(text: str) -> Language | None:
    lines = (
        "" if is_property(line) and line[:1] in "ds" else line.partition("#")[0]
        for line in text.split("\n")
    )
    code = _SINGLE_LINE_STRINGS.sub('""', "\n".join(line[:1000] for line in lines))
    plain = re.sub(r"%.*", "%", code)
    return next((x for x, signs in _SIGNATURES if re.search(signs, plain, re.MULTILINE)), None)


class Word(NamedTuple):
    kind: str  # "name", "number", "string", "sign", "newline" or "end"
    text: str
    start: int
    end: int
    spaced: bool  # something stands between it and the word before


def words(text: str, language: Language) -> list[Word]:
    pattern = (
        rf"(?P<skipped>[^\S\n]+|{language.skipped})|(?P<newline>\n)|(?P<string>{language.string})"
        rf"|(?P<number>{language.number})|(?P<name>{language.word})"
        rf"|(?P<sign>{language.sign}|{_SIGNS}|.)"
    )
    found: list[Word] = []
    for match in re.finditer(pattern, text, re.MULTILINE):
        if match.lastgroup != "skipped":
            spaced = not found or found[-1].end < match.start()
            found.append(Word(str(match.lastgroup), match[0], *match.span(), spaced))
    return [*found, Word("end", "", len(text), len(text), True)]
