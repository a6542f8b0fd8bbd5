"""A script's expressions as a tree, by precedence climbing. One grammar serves every language."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATHEMATICA,
    MATLAB,
    PYTHON,
    Language,
    R,
    Word,
    words,
)
from leslie_gui.notation.statements import NotationError

_LOOKS_PER_WORD = 1000
_MAX_DEPTH = 80
ASSIGNMENT, RULE, _CHOICE, _NOT, _COMPARISON, _PRODUCT, _SIGNED, _POWER = 1, 3, 4, 7, 8, 11, 14, 15
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = {
    **dict.fromkeys(["=", "+=", "-=", "*=", "/="], ASSIGNMENT),
    **{"|": 5, "&": 6, "+": 10, "-": 10, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER},
    **dict.fromkeys(COMPARISONS, _COMPARISON),
}
_OWN_LEVELS = {
    R: {"<-": ASSIGNMENT, "~": RULE, "%%": 12, "%/%": 12, "%*%": 12, "%>%": 12, "|>": 12, ":": 13},
    MATLAB: {":": 9, ".*": _PRODUCT, "./": _PRODUCT, ".^": _POWER},
    PYTHON: {"if": _CHOICE, "%": _PRODUCT, "//": _PRODUCT, "@": _PRODUCT},
    JULIA: {"~": RULE, "=>": RULE, "->": RULE, "?": _CHOICE, ":": 9, "%": _PRODUCT, ".*": _PRODUCT},
    MATHEMATICA: {";": 0, ":=": ASSIGNMENT, "//": 2, "/.": 2, "/@": 2, "/;": 2, "->": RULE},
}
_SPELLINGS = {
    "**": "^",
    "&&": "&",
    "||": "|",
    "~=": "!=",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "−": "-",
}
_OWN_SPELLINGS = {
    R: {"<<-": "<-"},
    PYTHON: {"and": "&", "or": "|", "not": "!"},
    MATLAB: {"~": "!"},
    JULIA: {
        f".{sign}": sign for sign in ("+", "-", "/", "^", "=", "<", ">", "<=", ">=", "+=", "-=")
    },
    MATHEMATICA: {
        "\\[Equal]": "==",
        "\\[Rule]": "->",
        "→": "->",
        ":>": "->",
        "//.": "/.",
        "×": "*",
    },
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Node:
    kind: str
    text: str
    parts: tuple["Node", ...]
    start: int
    end: int

    def error(self, message: str) -> NotationError:
        return NotationError(message, self.start, self.end)

    def all(self) -> Iterator["Node"]:
        """Itself and all within it, in the order of the text."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.parts)


class ExpressionParser:
    def __init__(self, text: str, language: Language) -> None:
        self.text, self.language, self.at = text, language, 0
        spellings = _SPELLINGS | _OWN_SPELLINGS[language]
        self.words = [
            word._replace(kind="sign", text=spellings[word.text])
            if word.text in spellings
            else word
            for word in words(text, language)
        ]
        self._levels = _LEVELS | _OWN_LEVELS[language]
        # The open brackets: "(" hides line ends, "{" does not, and in "[" a space parts elements.
        self.modes = ["{"]
        self.dotted = False  # Julia's @. makes each product one of elements
        self._looks = _LOOKS_PER_WORD * len(self.words)

    @property
    def next(self) -> Word:
        # Every loop of the parser looks ahead, so this bounds them all.
        if (looks := self._looks - 1) < 0:
            stuck = self.words[self.at]
            raise NotationError("The script cannot be read from here.", stuck.start, stuck.end)
        self._looks = looks
        while self.modes[-1] == "(" and self.words[self.at].kind == "newline":
            self.at += 1
        return self.words[self.at]

    def take(self) -> Word:
        word = self.next
        self.at += word.kind != "end"
        return word

    def accept(self, *texts: str) -> bool:
        return self.next.text in texts and bool(self.take())

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"A '{text}' is missing")

    def unexpected(self, what: str) -> NotationError:
        word = self.next
        where = "at the end" if word.kind in ("end", "newline") else f"before '{word.text}'"
        return NotationError(f"{what} {where}.", word.start, word.end)

    def skip_lines(self) -> None:
        while self.next.kind == "newline":
            self.take()

    def node(self, kind: str, start: int, *parts: Node, text: str = "") -> Node:
        return Node(kind, text, parts, start, max(start, self.words[self.at - 1].end))

    @contextmanager
    def within(self, mode: str) -> Iterator[None]:
        if len(self.modes) > _MAX_DEPTH:
            raise self.unexpected(f"This is nested past the limit of {_MAX_DEPTH} levels")
        self.modes.append(mode)
        try:
            yield
        finally:
            self.modes.pop()

    def expression(self, floor: int = RULE) -> Node:
        with self.within(self.modes[-1]):
            left = self._operand()
            while (sign := self._infix()) and self._levels[sign] >= floor:
                left = self._joined(left, sign)
        return left

    def _infix(self) -> str:
        word = self.next
        if self.language is MATHEMATICA and (
            word.kind in ("name", "number") or word.text in ("(", "{")
        ):
            return "*"
        if self.modes[-1] == "[" and word.text in ("+", "-") and word.spaced:
            return word.text * self.words[self.at + 1].spaced
        is_choice = word.text == ":" and word.spaced and self.language is JULIA
        return word.text * (word.text in self._levels and not is_choice)

    def _joined(self, left: Node, sign: str) -> Node:
        level = self._levels[sign]
        self.accept(sign)
        if sign == ";" and self.next.text in (*_CLOSERS.values(), ","):
            return left
        self.skip_lines()
        if sign in ("if", "?"):
            middle = self.expression(_CHOICE + (sign == "if"))
            self.expect("else" if sign == "if" else ":")
            order = (middle, left) if sign == "if" else (left, middle)
            return self.node("if", left.start, *order, self.expression(_CHOICE))
        from_right = level <= RULE or (level == _POWER and self.language is not MATLAB)
        right = self.expression(level + (not from_right))
        if sign == "->" and self.language is JULIA:
            names = left.parts if left.kind == "list" else (left,)
            return self.node("function", left.start, self.node("list", left.start, *names), right)
        if level == _COMPARISON and left.kind in ("comparison", "chain"):
            return self.node("chain", left.start, left, right, text=sign)
        kind = {ASSIGNMENT: "assign", _COMPARISON: "comparison"}.get(level, "operation")
        return self.node(
            kind, left.start, left, right, text=".*" if self.dotted and sign == "*" else sign
        )

    def _operand(self) -> Node:
        word = self.next
        if word.kind == "sign" and self.accept("-", "+", "!"):
            loose = word.text == "!" and self.language not in (MATLAB, JULIA)
            self.skip_lines()
            return self.node(
                "prefix", word.start, self.expression(_NOT if loose else _SIGNED), text=word.text
            )
        found = self.special() or self._atom()
        touched = not self.next.spaced and (self.next.kind == "name" or self.next.text == "(")
        if self.language is JULIA and found.kind == "number" and touched:  # 1/2x is 1/(2x)
            return self.node("operation", word.start, found, self.expression(_POWER), text="*")
        while (longer := self._postfix(found)) is not None:
            found = longer
        return found

    def special(self) -> Node | None:
        """An operand that begins with a keyword."""
        return None

    def _atom(self) -> Node:
        word = self.next
        if word.kind == "number":
            plain = re.sub(r"`[\d.]*|_|L|f0", "", self.take().text).replace("*^", "e")
            if not math.isfinite(float(plain)):
                raise NotationError("This number is too large.", word.start, word.end)
            return self.node("number", word.start, text=plain)
        if word.kind in ("name", "string"):
            return self.node(
                word.kind, word.start, text=self.take().text.strip("\"'").split("::")[-1]
            )
        if self.language is JULIA and self.accept(":") and self.next.kind == "name":
            return self.node("string", word.start, text=self.take().text)
        if word.text not in _CLOSERS:
            raise self.unexpected("A number or a name is missing")
        if word.text == "[" and self.language in (MATLAB, JULIA):
            return self._rows()
        by_name = self.words[self.at + 1].text == ";"  # Julia's (; a, b) = p
        items, listed = self.items()
        if word.text == "(" and len(items) == 1 and not listed:
            return self.node("brackets", word.start, *items)
        return self.node("list", word.start, *items, text=";" * by_name)

    def items(self) -> tuple[list[Node], bool]:
        """What stands in the brackets that open here, and whether it has a comma."""
        opening, found, listed = self.take(), [], False
        with self.within("("):
            while not self.accept(_CLOSERS[opening.text]):
                if self.next.kind == "end":
                    raise NotationError(
                        f"This '{opening.text}' is never closed.", opening.start, opening.end
                    )
                if self.accept(",", ";"):
                    listed = True
                    continue
                found.append(self._item(opening.text))
                if self.next.text not in (",", ";", _CLOSERS[opening.text], ""):
                    raise self.unexpected("A sign or a comma is missing")
        return found, listed

    def _item(self, bracket: str) -> Node:
        start = self.next.start
        if self.next.text in (":", "!") and self.words[self.at + 1].text in (",", ")", "]"):
            return self.node("all" if self.take().text == ":" else "name", start, text="_")
        if self.language is PYTHON and self.next.text in ("*", "^"):
            stars = "*" if self.take().text == "*" else "**"
            return self.node("spread", start, self.expression(), text=stars)
        if self.language is MATHEMATICA:
            return self.expression(0)
        open_slice = self.language is PYTHON and self.next.text == ":"
        item = self.node("all", start) if open_slice else self.expression()
        if self.language is PYTHON and self.accept(":"):
            other = self.node("all", start) if self.next.text == "]" else self.expression()
            if bracket == "[":
                return self.node("slice", start, item, other)
            item = self.node("keyword", start, other, text=item.text) if bracket == "{" else item
        if self.next.text == "for":
            raise NotationError(
                "A comprehension cannot be read. Write out its terms.", start, self.next.end
            )
        if self.accept("="):
            return self.node("keyword", start, self.expression(), text=item.text)
        return item

    def _rows(self) -> Node:
        """A vector in square brackets, as a row or as a column."""
        opening = self.take()
        rows: list[list[Node]] = [[]]
        with self.within("["):
            while not self.accept("]"):
                if self.next.kind == "end":
                    raise NotationError("This '[' is never closed.", opening.start, opening.end)
                if self.accept(";", "\n"):
                    rows.append([])
                elif self.accept(","):
                    self.skip_lines() if self.language is JULIA else None
                else:
                    rows[-1].append(self._item("["))
        rows = [row for row in rows if row]
        kind = "matrix" if len(rows) > 1 and max(map(len, rows)) > 1 else "vector"
        return self.node(kind, opening.start, *(item for row in rows for item in row))

    def _postfix(self, left: Node) -> Node | None:
        word, calls = self.next, "[" if self.language is MATHEMATICA else "("
        if word.kind != "sign" or (word.spaced and self.modes[-1] == "["):
            return None
        if word.text in (calls, "[") or (
            word.text == "{" and self.language in (MATLAB, JULIA) and not word.spaced
        ):
            items = self.items()[0]
            doubled = len(items) == 1 and items[0].kind == "list" and self.language is R
            kind = "call" if word.text == calls else "index"
            return self.node(kind, left.start, left, *(items[0].parts if doubled else items))
        if self.accept("'", ".'"):
            return self.node("prime", left.start, left)
        if self.language is MATHEMATICA:
            tested = self.accept("_") and (self.accept("?") or not self.next.spaced)
            self.at += tested and self.next.kind == "name"
            return self.node("pattern", left.start, text=left.text) if word.text == "_" else None
        if self.accept("::"):
            self._operand()
            return left
        if self.accept("$" if self.language is R else "."):
            return (
                left
                if self.next.text == "("
                else self.node("field", left.start, left, text=self.take().text)
            )
        return None
