"""Parsing what stands between brackets: arguments, indices, lists and vectors.

Each public method starts with the Cursor at an opening bracket, and leaves it past the closing one:

    (y, r = 2)   →   items():    [NAME y, KEYWORD r (2)]
    [a; b]       →   operand():  VECTOR (a, b)
"""

from collections.abc import Callable

from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, MATLAB, PYTHON
from leslie_gui.notation.foreign.scripts.syntax.nodes import BY_NAME, Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.tokens import (
    CLOSING_BRACKETS,
    END_OF_TEXT,
    Cursor,
    Layout,
)
from leslie_gui.notation.statements import NotationError


class BracketParser:
    """Parses the brackets and the commas, and leaves what is between them to `expression`."""

    def __init__(self, cursor: Cursor, expression: Callable[[], Node]) -> None:
        self._cursor = cursor
        self._language = cursor.language
        self._expression = expression

    def items(self) -> list[Node]:
        """The items between the brackets."""
        items, _ = self._separated_items()
        return items

    def operand(self) -> Node:
        """Brackets that follow no name: those of (a + b), or a list, a vector or a matrix."""
        cursor = self._cursor
        opening = cursor.peek()
        if opening.text == "[" and self._language in (MATLAB, JULIA):
            return self._array()
        text = BY_NAME if cursor.peek_second().text == ";" else ""
        items, has_separator = self._separated_items()
        if opening.text == "(" and len(items) == 1 and not has_separator:
            return cursor.node(Kind.BRACKETS, opening.start, *items)
        return cursor.node(Kind.LIST, opening.start, *items, text=text)

    def _separated_items(self) -> tuple[list[Node], bool]:
        """The items, and whether there was a comma or a semicolon, which tells (a,) from (a)."""
        cursor = self._cursor
        opening = cursor.take()
        closing = CLOSING_BRACKETS[opening.text]
        items = []
        has_separator = False
        with cursor.nested(Layout.FREE):
            while not cursor.accept(closing):
                if cursor.sees(END_OF_TEXT):
                    raise opening.error(f"This '{opening.text}' is never closed.")
                if cursor.accept(",", ";"):
                    has_separator = True
                    continue
                items.append(self._item(opening.text))
                if not cursor.sees(",", ";", closing, END_OF_TEXT):
                    raise cursor.unexpected("A sign or a comma is missing")
        return items, has_separator

    def _array(self) -> Node:
        """MATLAB's and Julia's […]: a VECTOR if it is one row or one column, or else a MATRIX."""
        cursor = self._cursor
        opening = cursor.take()
        rows: list[list[Node]] = [[]]
        with cursor.nested(Layout.SPACED):
            while not cursor.accept("]"):
                if cursor.sees(END_OF_TEXT):
                    raise opening.error("This '[' is never closed.")
                if cursor.accept(";", "\n"):
                    rows.append([])
                elif not cursor.accept(","):
                    rows[-1].append(self._item("["))
                elif self._language is JULIA:
                    cursor.skip_newlines()  # after a comma the row goes on
        rows = [row for row in rows if row]
        kind = Kind.MATRIX if len(rows) > 1 and max(map(len, rows)) > 1 else Kind.VECTOR
        return cursor.node(kind, opening.start, *(item for row in rows for item in row))

    def _item(self, bracket: str) -> Node:
        """One item, within the opening `bracket`."""
        cursor = self._cursor
        start = cursor.peek().start
        if cursor.sees(":", "!") and cursor.peek_second().text in (",", ")", "]"):
            # A lone : is every index. A lone ! is MATLAB's ~, an argument that is not used.
            kind = Kind.ALL if cursor.take().text == ":" else Kind.NAME
            return cursor.node(kind, start, text="_")
        if self._language is MATHEMATICA:
            return self._expression()
        if self._language is PYTHON:
            return self._python_item(start, bracket)
        return self._maybe_keyword(start, self._expression())

    def _python_item(self, start: int, bracket: str) -> Node:
        """An item that may also be *p, **p, a slice, a dict's entry or a name with its type."""
        cursor = self._cursor
        if cursor.sees("*", "^"):
            stars = "*" if cursor.take().text == "*" else "**"  # the token ** is spelt ^
            return cursor.node(Kind.SPREAD, start, self._expression(), text=stars)
        item = cursor.node(Kind.ALL, start) if cursor.sees(":") else self._expression()
        if cursor.accept(":"):
            after_colon = self._end_of_slice(start)
            if bracket == "[":
                step = [self._end_of_slice(start)] if cursor.accept(":") else []
                return cursor.node(Kind.SLICE, start, item, after_colon, *step)
            if bracket == "{":
                item = cursor.node(Kind.KEYWORD, start, after_colon, text=item.text)
        return self._maybe_keyword(start, item)

    def _end_of_slice(self, start: int) -> Node:
        cursor = self._cursor
        return cursor.node(Kind.ALL, start) if cursor.sees("]", ":") else self._expression()

    def _maybe_keyword(self, start: int, item: Node) -> Node:
        """`item`, or the KEYWORD that it names if an = follows. A comprehension is refused."""
        cursor = self._cursor
        if cursor.sees("for"):
            message = "A comprehension cannot be read. Write out its terms."
            raise NotationError(message, start, cursor.peek().end)
        if cursor.accept("="):
            return cursor.node(Kind.KEYWORD, start, self._expression(), text=item.text)
        return item
