"""The languages of scripts: what the tokens of each look like, and how it is recognised.

`language_of` takes any text, and gives its Language, or None if it is no script:

    language_of("dN <- r * N")    →  R
    language_of("dN/dt = r N")    →  None
"""

import re
from dataclasses import dataclass

from leslie_gui.notation.foreign.paper.lines import STACKED_FRACTION
from leslie_gui.notation.statements import is_property

_SEARCHED_LINE_LENGTH = 1000  # characters of each line; keeps the search for signatures quick

_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"[^\W\d]\w*"
_DOUBLE_QUOTED = r'"(?:[^"\\\n]|\\.)*+"'
_SINGLE_QUOTED = r"'(?:[^'\\\n]|\\.)*+'"
_TRIPLE_QUOTED = r'"""[\s\S]*?(?:"""|\Z)'


@dataclass(frozen=True)
class Language:
    """All the fields after `first_index` are regular expressions."""

    name: str
    first_index: int  # of a vector's first element
    skipped: str  # comments, and the marks that continue a line
    string: str
    sign: str  # those of several characters, beyond the ones that all languages have
    word: str = _WORD
    number: str = _NUMBER


R = Language(
    name="R",
    first_index=1,
    skipped=r"\#.*",
    string=f"{_DOUBLE_QUOTED}|{_SINGLE_QUOTED}",
    sign=r"<<?-|->|%[^%\s]*%|\*\*|\|>",
    word=r"(?:\w+::)?(?:[^\W\d]|\.(?!\d))[\w.]*",
    number=_NUMBER + "L?",
)
MATLAB = Language(
    name="MATLAB",
    first_index=1,
    skipped=r"%\{[\s\S]*?(?:%\}|\Z)|[%\#].*|\.\.\..*\n?",
    string=rf"{_DOUBLE_QUOTED}|(?<![\w)\]}}.'])'[^'\n]*+'",
    sign=r"\.[*/^']|~=",
)
PYTHON = Language(
    name="Python",
    first_index=0,
    skipped=r"\#.*|\\\n|^[%!].*",
    string=rf"[rfbRF]{{0,2}}(?:{_TRIPLE_QUOTED}|'''[\s\S]*?(?:'''|\Z)|{_DOUBLE_QUOTED}|{_SINGLE_QUOTED})",
    sign=r"\*\*|//|->|[-+*/]=",
)
JULIA = Language(
    name="Julia",
    first_index=1,
    skipped=r"\#=[\s\S]*?(?:=\#|\Z)|\#.*",
    string=f"{_TRIPLE_QUOTED}|{_DOUBLE_QUOTED}",
    sign=r"\.?[-+*/]=|\.[-+*/^]|\.=(?!=)|\.[<>]=?|->|=>|::|@\.",
    word=rf"@?{_WORD}(?:!(?!=))?",
    number=_NUMBER + r"(?:f0\b)?",
)
MATHEMATICA = Language(
    name="Mathematica",
    first_index=1,
    skipped=r"\(\*[\s\S]*?(?:\*\)|\Z)",
    string=_DOUBLE_QUOTED,
    sign=r"->|:>|:=|//\.?|/\.(?!\d)|/[@;]|\\\[(?:Equal|Rule)\]",
    word=r"(?:[^\W\d_]|\\\[(?!Equal|Rule)\w+\])(?:[^\W_]|\\\[\w+\])*",
    number=r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`[\d.]*)?(?:\*\^-?\d+)?",
)

_OWN_NOTATION = r"^[ \t]*+(?:d\w++/dt|\w++'(?:\(t\))?)\s*+=(?!=)"
# What gives a language away. The first signature that is found decides, and None means that the
# text is no script.
_SIGNATURES: list[tuple[Language | None, str]] = [
    # LaTeX, and fractions that were copied from a PDF.
    (None, r"\\(?:d?frac|dot|begin)\b|^d ?\w++\s++d ?t\s*="),
    (
        PYTHON,
        r"^[ \t]*+(?:def \w+\s*\(|import (?:numpy|scipy|math|matplotlib)|from [\w.]+ import )",
    ),
    (
        MATHEMATICA,
        r"\w'\[\w+\]|\\\[[A-Z]\w+\]|\b(?:N?DSolve(?:Value)?|RecurrenceTable|RSolve|NestList|ItoProcess)\[|\w_\]\s*:?=",
    ),
    (
        R,
        r"^[ \t]*+[\w.]++(?:\[[^\]\n]*+\])?\s*+<-"
        r"|=\s*+function\s*\(|^library\(|\bwith\(\s*as\.list",
    ),
    (
        JULIA,
        r"^using \w|\bD\(\w+\)\s*~|@(?:variables|parameters|unpack)\b"
        r"|\w!\(|\b(?:R?ODE|S?DDE|SDE|DAE|Discrete)Problem\b",
    ),
    (MATLAB, r"^[ \t]*+function\b[^(=\n]*+=|@\(|\b(?:ode\d\d\w*|dde23|dden?sd)\("),
    (
        JULIA,
        r"\A(?=[\s\S]*?^[ \t]*+function \w+\()[\s\S]*?^[ \t]*+(?:return \S|\w+\[\d\]\s*=)"
        r"|^[ \t]*+for \w+ in \d+:",
    ),
    (MATLAB, r"^[ \t]*+(?:function |syms |for \w+\s*=)"),
    # The signs below are weak, so an equation such as dN/dt = …, or any LaTeX, overrules them.
    (None, _OWN_NOTATION + r"|\\[A-Za-z]|[_^]\{"),
    (None, STACKED_FRACTION),
    (MATHEMATICA, r"\[\w ?(?:\+ ?\d)?\]\s*==|\bD\["),
    (PYTHON, r"\b(?:np|math)\.\w|^[ \t]*+for \w+ in .*:|\blambda [\w, ]+:|^[ \t]*+d\w*\[0\]\s*="),
    (JULIA, r"^[ \t]*+d\w*\[1\]\s*="),
    (
        MATLAB,
        r"^[ \t]*+(?:%|d\w+\(1(?:, ?1)?\)\s*=|\w+dot\(1\)\s*=)"
        r"|;[ \t]*+%|\.\.\.$|[\w)]\.[*^/]|=\s*\[[^\]\n]*;",
    ),
    # A map as on paper, x(n+1) = …, or an arrow, overrules a mere name such as dN.
    (None, r"^[ \t]*+\w++[(\[][a-z] ?(?:\+ ?\d)?[)\]]\s*+=|->|→"),
    (PYTHON, r"^[ \t]*+(?:d_?\w+|\w+dot)\s*="),
]
_SINGLE_LINE_STRINGS = re.compile(rf"{_DOUBLE_QUOTED}|(?<![\w)\]}}'])(?:{_SINGLE_QUOTED})")


def language_of(text: str) -> Language | None:
    """The language that `text` is written in, or None if it is no script."""
    code = _without_prose(text)
    for language, signature in _SIGNATURES:
        if re.search(signature, code, re.MULTILINE):
            return language
    return None


def _without_prose(text: str) -> str:
    """`text` without the words of its comments and strings, which could look like any language."""
    lines = ("" if _is_prose(line) else line.partition("#")[0] for line in text.split("\n"))
    code = "\n".join(line[:_SEARCHED_LINE_LENGTH] for line in lines)
    code = _SINGLE_LINE_STRINGS.sub('""', code)
    return re.sub(r"%.*", "%", code)  # the % itself stays, as a sign of MATLAB


def _is_prose(line: str) -> bool:
    """Whether it begins with an unindented `d…:` or `s…:`.

    That is meant for the editor's `description:`, `source:` and `signed:`, but Python's
    `sigma: float = 1` passes too.
    """
    return is_property(line) and line.startswith(("d", "s"))
