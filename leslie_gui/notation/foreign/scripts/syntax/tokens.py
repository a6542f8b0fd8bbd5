"""A script's tokens, and the Cursor with which the parsers move along them.

`tokenize` takes a text and its language. It drops comments, and gives each sign one spelling:

    "x**2 and y  # why"   →   x  ^  2  &  y  (end)
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATHEMATICA,
    MATLAB,
    PYTHON,
    Language,
    R,
)
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.statements import NotationError

_MAX_NESTING = 80  # levels of brackets, blocks and operands; keeps the parsers within the stack
_PEEKS_PER_TOKEN = 1000  # on average; a parser that has looked ahead more often is stuck

CLOSING_BRACKETS = {"(": ")", "[": "]", "{": "}"}
END_OF_TEXT = ""  # the text of the last token

_COMMON_SIGNS = r"[<>=!]=|&&|\|\|"
_COMMON_SPELLINGS = {
    "**": "^",
    "&&": "&",
    "||": "|",
    "~=": "!=",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "−": "-",
}
_SPELLINGS = {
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


class TokenKind(Enum):
    NAME = auto()
    NUMBER = auto()
    STRING = auto()
    SIGN = auto()
    NEWLINE = auto()
    END = auto()


class Token(NamedTuple):
    kind: TokenKind
    text: str
    start: int
    end: int
    spaced: bool  # a space or a comment parts it from the token before

    def error(self, message: str) -> NotationError:
        """An error that points to this token."""
        return NotationError(message, self.start, self.end)


def tokenize(text: str, language: Language) -> list[Token]:
    """The tokens of `text`, and then an END. Any character that is nothing else is a SIGN."""
    pattern = (
        rf"(?P<SKIPPED>[^\S\n]+|{language.skipped})|(?P<NEWLINE>\n)|(?P<STRING>{language.string})"
        rf"|(?P<NUMBER>{language.number})|(?P<NAME>{language.word})"
        rf"|(?P<SIGN>{language.sign}|{_COMMON_SIGNS}|.)"
    )
    spellings = _COMMON_SPELLINGS | _SPELLINGS[language]
    tokens: list[Token] = []
    for match in re.finditer(pattern, text, re.MULTILINE):
        if match.lastgroup == "SKIPPED":
            continue
        kind = TokenKind.SIGN if match[0] in spellings else TokenKind[str(match.lastgroup)]
        spaced = not tokens or tokens[-1].end < match.start()
        tokens.append(Token(kind, spellings.get(match[0], match[0]), *match.span(), spaced))
    return [*tokens, Token(TokenKind.END, END_OF_TEXT, len(text), len(text), spaced=True)]


class Layout(Enum):
    """What white space means at the cursor."""

    LINES = auto()  # the end of a line ends a statement
    FREE = auto()  # nothing, as between a call's brackets
    SPACED = auto()  # a space parts two items, as in MATLAB's [a -b]


class Cursor:
    """A place among a script's tokens. A parser goes back by setting `position`."""

    def __init__(self, text: str, language: Language) -> None:
        self.language = language
        self.tokens = tokenize(text, language)
        self.position = 0
        self.layout = Layout.LINES
        self._text = text
        self._depth = 0
        self._peeks_left = _PEEKS_PER_TOKEN * len(self.tokens)

    @contextmanager
    def nested(self, layout: Layout | None = None) -> Iterator[None]:
        """Go one level deeper, with a new `layout` or with the present one."""
        if self._depth >= _MAX_NESTING:
            raise self.unexpected(f"This is nested past the limit of {_MAX_NESTING} levels")
        outer_layout = self.layout
        self.layout = layout or outer_layout
        self._depth += 1
        try:
            yield
        finally:
            self.layout = outer_layout
            self._depth -= 1

    def peek(self) -> Token:
        """The next token, which is not taken. In a FREE layout, ends of lines are passed over."""
        # Every loop of the parsers peeks, so this bounds them all.
        if self._peeks_left == 0:
            raise self.tokens[self.position].error("The script cannot be read from here.")
        self._peeks_left -= 1
        while self.tokens[self.position].text == "\n" and self.layout is Layout.FREE:
            self.position += 1
        return self.tokens[self.position]

    def peek_second(self) -> Token:
        """The token straight after the one that `peek` has just given."""
        return self.tokens[min(self.position + 1, len(self.tokens) - 1)]

    def sees(self, *texts: str) -> bool:
        """Whether the next token is one of these."""
        return self.peek().text in texts

    def take(self) -> Token:
        """Move past the next token, unless it is the END, and give it."""
        token = self.peek()
        if token.kind is not TokenKind.END:
            self.position += 1
        return token

    def accept(self, *texts: str) -> bool:
        """Take the next token if it is one of these, and say whether it was."""
        if self.peek().text not in texts:
            return False
        self.take()
        return True

    def expect(self, text: str) -> None:
        """Take the next token, which must be `text`."""
        if not self.accept(text):
            raise self.unexpected(f"A '{text}' is missing")

    def skip_newlines(self) -> None:
        while self.peek().kind is TokenKind.NEWLINE:
            self.take()

    def column(self) -> int:
        """How far the next token stands from the start of its line, with tabs expanded."""
        start = self.peek().start
        line_start = self._text.rfind("\n", 0, start) + 1
        return len(self._text[line_start:start].expandtabs())

    def unexpected(self, complaint: str) -> NotationError:
        """An error at the next token, whose message is the `complaint` and where it arose."""
        token = self.peek()
        if token.kind in (TokenKind.END, TokenKind.NEWLINE):
            return token.error(f"{complaint} at the end.")
        return token.error(f"{complaint} before '{token.text}'.")

    def node(self, kind: Kind, start: int, *parts: Node, text: str = "") -> Node:
        """A node that reaches from character `start` to the end of the last token passed."""
        return Node(kind, text, parts, start, max(start, self.tokens[self.position - 1].end))
