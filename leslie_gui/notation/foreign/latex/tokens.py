"""LaTeX as tokens, with braces nested and whatever only sets space or size left out."""

import re
from dataclasses import dataclass, field, replace

from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.statements import NotationError, Span

INEQUALITIES = ("<", "<=", ">", ">=", "!=")

_MAX_DEPTH = 50  # of braces and environments, which are read by recursion
# Comments, labels, and whatever only sets space, size or style.
_SILENT = (
    r"%[^\n]*|\\(?:label|tag|eqno|hspace|vspace|phantom|color)\*?\s*\{[^{}]*\}"
    r"|\\[,;:! ]|~|(?<=[=&+-])\{\}"
    r"|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])(?:\s*\.)?"
    r"|\\(?:nonumber|notag|displaystyle|textstyle|limits|rm|it|bf|hfill|thinspace)(?![A-Za-z])"
    r"|\\boxed(?![A-Za-z])"
)
_TOKEN = re.compile(
    rf"(?P<silent>\s+|{_SILENT})"
    r"|(?P<begin>\\begin\s*\{(?:(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*|[^{}]*)\})"
    r"|(?P<end>\\end\s*\{[^{}]*\})|(?P<row>\\\\\*?(?:\[[-\d. ]+[a-z]{2}\])?|\\cr\b)"
    r"|(?P<words>\\(?:text|textrm|textit|mbox|mathrm|mathit|operatorname)\s*\{[^{}\\$]*\})"
    r"|(?P<command>\\(?:[A-Za-z]+|.))|(?P<dots>\.\.\.|…)"
    r"|(?P<number>(?:[0-9]+(?:\\,[0-9]{3}(?![0-9]))*(?:(?:\.|\{,\})[0-9]+)?|\.[0-9]+)(?:e-?[0-9]+(?![\w\\(]))?)"
    r"|(?P<letter>[^\W\d_²³])|(?P<sign>:=|=:|[<>!]=|->|.)",
    re.DOTALL,
)
# The sign that each of these commands stands for.
_SIGNS = {
    **dict.fromkeys(["cdot", "times", "ast", "star"], "*"),
    **dict.fromkeys(["le", "leq", "leqslant"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant"], ">="),
    **dict.fromkeys(["to", "mapsto", "rightarrow", "longmapsto"], "->"),
    **dict.fromkeys(["equiv", "coloneqq", "triangleq"], "="),
    **dict.fromkeys(["vert", "lvert", "rvert"], "|"),
    **dict.fromkeys(["ldots", "cdots", "dots", "vdots"], "..."),
    **{"ne": "!=", "neq": "!=", "lt": "<", "gt": ">", "div": "/", "prime": "'", "in": "∈"},
    **{"{": "(", "}": ")", "lbrace": "(", "rbrace": ")", "lbrack": "(", "rbrack": ")"},
}
# The usual spelling of each sign that was typed in another.
_TYPED = {"−": "-", "–": "-", "×": "*", "·": "*", "′": "'", "≤": "<=", "≥": ">=", "…": "..."}
_TYPED |= {"[": "(", "]": ")", ":=": "=", "=:": "="}


@dataclass
class Piece:
    r"""A token, at characters `start` to `end` of the whole text. Its `kind` is one of these:

    letter, number, sign
    command      whose text is its name, without the backslash
    words        the content of \text{…} or the like
    row          the \\ that ends a row
    group        braces, with their content `inside`
    environment  whose text is its name, with its body `inside`
    """

    kind: str
    text: str
    start: int
    end: int
    inside: list["Piece"] = field(default_factory=list)

    def error(self, message: str) -> NotationError:
        return NotationError(message, self.start, self.end)

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs


def error_in(row: list[Piece], message: str) -> NotationError:
    return NotationError(message, row[0].start, row[-1].end)


def note_on(row: list[Piece], kind: NoteKind, text: str) -> Note:
    return Note(kind, text, Place(span=(row[0].start, row[-1].end)))


def pieces(span: Span) -> list[Piece]:
    """The tokens of a passage, as a tree of its groups and environments."""
    stack = [Piece("", "", span.start, span.end)]
    for match in _TOKEN.finditer(span.text):
        kind, text = str(match.lastgroup), match[0]
        piece = Piece(*_plain(kind, text), span.start + match.start(), span.start + match.end())
        if kind == "begin" or text == "{":
            if len(stack) > _MAX_DEPTH:
                raise piece.error(f"This is nested past the limit of {_MAX_DEPTH} levels.")
            stack[-1].inside.append(piece)
            stack.append(piece)
        elif kind == "end" or text == "}":
            if stack[-1].kind != ("group" if text == "}" else "environment"):
                raise piece.error(f"This {text} closes nothing.")
            stack.pop().end = piece.end
        elif kind != "silent":
            if stack[-1].inside and stack[-1].inside[-1].is_sign("^") and piece.is_sign("*"):
                # The star of N^* is a superscript, and no product.
                piece = replace(piece, kind="group", inside=[piece], text="")
            stack[-1].inside.append(piece)
    if len(stack) > 1:
        raise stack[-1].error("This is never closed.")
    return stack[0].inside


def _plain(kind: str, text: str) -> tuple[str, str]:
    """The kind and the text of the Piece for a match of `_TOKEN`."""
    if kind in ("begin", "words"):
        content = re.split(r"[{}]", text)[1].strip()
        return ("environment", content.rstrip("*")) if kind == "begin" else (kind, content)
    if kind == "command":
        return ("sign", _SIGNS[text[1:]]) if text[1:] in _SIGNS else (kind, text[1:])
    if kind in ("sign", "dots"):
        return ("group", "") if text == "{" else ("sign", _TYPED.get(text, text))
    return kind, normal_name(text) if kind == "letter" else text.replace("\\,", "")
