"""Parsing a script's statements.

`parse` takes a text and its language, and gives one BLOCK. A statement that cannot be parsed
becomes an UNREAD node, which matters only if the model needs it:

    "r <- 2; K <- 3 4"   →   BLOCK (ASSIGN <- (r, 2), UNREAD "A sign is missing before '4'." (K))
"""

from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, PYTHON, Language, R
from leslie_gui.notation.foreign.scripts.syntax.compounds import (
    BODY_ENDS,
    TRANSPARENT_MACROS,
    CompoundParser,
)
from leslie_gui.notation.foreign.scripts.syntax.expressions import ExpressionParser, Level
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.tokens import (
    CLOSING_BRACKETS,
    END_OF_TEXT,
    Cursor,
    Layout,
    Token,
    TokenKind,
)
from leslie_gui.notation.statements import NotationError

# Statements that begin with these say nothing about the model.
_IGNORED = (
    *("import", "from", "using", "pass", "assert"),
    *("clear", "clc", "close", "hold", "persistent"),
)
_IGNORED_OUTSIDE_JULIA = ("global", "@")
# Julia's words that may stand before a statement, which is read as if they did not.
_QUALIFIERS = ("global", "const", "local", *TRANSPARENT_MACROS)
_DECLARATIONS = ("@parameters", "@variables", "@constants", "@equations", "@mtkmodel")
_STATEMENT_ENDS = (END_OF_TEXT, "\n", ";")
# After a statement of these kinds, the next may follow with nothing between them.
_SELF_CLOSING = (Kind.IF, Kind.FOR, Kind.UNREAD, Kind.BLOCK, Kind.FUNCTION)


def parse(text: str, language: Language) -> Node:
    """The whole script as a BLOCK."""
    statements = _StatementParser(Cursor(text, language)).block(ends=()).parts
    return Node(Kind.BLOCK, "", statements, 0, len(text))


class _StatementParser:
    """Parses blocks and simple statements, and owns the parsers for what they hold."""

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self._language = cursor.language
        self._expressions = ExpressionParser(cursor, self._keyword_operand)
        self._compounds = CompoundParser(cursor, self._expressions, self)

    def _keyword_operand(self) -> Node | None:
        return self._compounds.keyword_operand()

    def block(self, ends: tuple[str, ...], indent: int | None = None) -> Node:
        """The statements before one of the `ends`, or before one not indented past `indent`."""
        cursor = self._cursor
        start = cursor.peek().start
        statements = []
        with cursor.nested(Layout.LINES):
            while not cursor.sees(END_OF_TEXT, *ends):
                if cursor.accept("\n", ";", ","):
                    continue
                if indent is not None and cursor.column() <= indent:
                    break
                statements.append(self._statement_or_unread())
        return cursor.node(Kind.BLOCK, start, *statements)

    def _statement_or_unread(self) -> Node:
        cursor = self._cursor
        first = cursor.position
        try:
            statement = self._statement()
            if not (
                statement.kind in _SELF_CLOSING
                or cursor.sees(*_STATEMENT_ENDS, ",", "}", *BODY_ENDS)
            ):
                raise cursor.unexpected("A sign is missing")
        except NotationError as error:
            cursor.position = first
            return Node(Kind.UNREAD, str(error), _skip_statement(cursor), error.start, error.end)
        return statement

    def _statement(self) -> Node:
        cursor = self._cursor
        start = cursor.peek().start
        if self._language is MATHEMATICA:
            return self._expressions.expression(Level.ASSIGNMENT)
        # In `from = 0`, what looks like a keyword is a name.
        is_assignment = cursor.peek_second().text in ("=", "<-")
        if self._sees_ignored() and not is_assignment:
            return self._skip_ignored(start)
        self._skip_qualifiers()
        if cursor.sees("@unpack"):
            return self._unpack()
        if cursor.sees(*_DECLARATIONS):
            return self._declaration()
        if self._language is R:  # whose if, for, function and return are operands
            return self.assignment()
        if cursor.accept("return"):
            results = [] if cursor.sees(*_STATEMENT_ENDS) else [self._expression_or_tuple()]
            return cursor.node(Kind.RETURN, start, *results)
        if not is_assignment and (compound := self._compounds.statement()):
            return compound
        return self.assignment()

    def _sees_ignored(self) -> bool:
        if self._language is JULIA:
            return self._cursor.sees(*_IGNORED)
        return self._cursor.sees(*_IGNORED, *_IGNORED_OUTSIDE_JULIA)

    def _skip_ignored(self, start: int) -> Node:
        """Go past the line, or up to a semicolon in it, and give an empty BLOCK."""
        cursor = self._cursor
        while cursor.take().text not in ("\n", END_OF_TEXT) and not cursor.sees(";"):
            pass
        return cursor.node(Kind.BLOCK, start)

    def _skip_qualifiers(self) -> None:
        """Go past Julia's `const` and the like. An @. among them holds for this statement."""
        self._expressions.broadcasting = False
        while self._language is JULIA and self._cursor.sees(*_QUALIFIERS):
            if self._cursor.take().text == "@.":
                self._expressions.broadcasting = True

    def assignment(self) -> Node:
        """An assignment, or just an expression. Julia's f(x) = … gives a FUNCTION."""
        cursor = self._cursor
        left = self._expression_or_tuple()
        if self._language is PYTHON and left.kind is Kind.NAME and cursor.accept(":"):
            self._expressions.expression()  # the type in `r: float = 1`
        sign = cursor.peek().text
        if cursor.accept("->"):  # R's 2 -> r
            target = self._expressions.expression()
            return cursor.node(Kind.ASSIGN, left.start, target, left, text="=")
        if not cursor.accept("=", "<-", "+=", "-=", "*=", "/="):
            return left
        cursor.skip_newlines()
        with cursor.nested():
            right = self.assignment()
        if self._language is JULIA and left.kind is Kind.CALL:
            arguments = cursor.node(Kind.LIST, left.start, *left.parts[1:])
            return cursor.node(Kind.FUNCTION, left.start, arguments, right, text=left.callee)
        return cursor.node(Kind.ASSIGN, left.start, left, right, text=sign)

    def _expression_or_tuple(self) -> Node:
        """An expression; or, in Python and Julia, a LIST of several with no brackets."""
        cursor = self._cursor
        first = self._expressions.expression()
        if self._language not in (PYTHON, JULIA) or not cursor.sees(","):
            return first
        items = [first]
        while cursor.accept(","):
            if self._language is JULIA:
                cursor.skip_newlines()
            if not cursor.sees("=", "\n", END_OF_TEXT):
                items.append(self._expressions.expression())
        return cursor.node(Kind.LIST, first.start, *items)

    def _unpack(self) -> Node:
        """Julia's @unpack a, b = p."""
        macro = self._cursor.take()
        statement = self.assignment()
        if statement.kind is not Kind.ASSIGN:
            return statement
        return self._cursor.node(Kind.UNPACK, macro.start, *statement.parts)

    def _declaration(self) -> Node:
        """What follows a macro, as in `@parameters r=1 K=2` or in begin … end, as a BLOCK."""
        cursor = self._cursor
        macro = cursor.take()
        if macro.text == "@mtkmodel" and cursor.peek().kind is TokenKind.NAME:
            cursor.take()  # the model's name
        if cursor.accept("begin"):
            body = self.block(("end",))
            cursor.expect("end")
            return cursor.node(Kind.BLOCK, macro.start, *body.parts)
        items = []
        with cursor.nested(Layout.SPACED):
            while not cursor.sees(*_STATEMENT_ENDS):
                if not cursor.accept(","):
                    items.append(self._expressions.expression(Level.ASSIGNMENT))
        return cursor.node(Kind.BLOCK, macro.start, *items)


def _skip_statement(cursor: Cursor) -> tuple[Node, ...]:
    """Go past a statement that cannot be parsed, and give the traces that an UNREAD node keeps."""
    first = cursor.position
    equation_sign = "==" if cursor.language is MATHEMATICA else "~"
    targets: list[Node] = []
    traces = []
    open_brackets = 0
    while True:
        token = cursor.take()
        if open_brackets == 0 and token.text in ("=", "<-", ":=", "+=", "-=") and not targets:
            targets = _names_among(cursor.tokens[first : cursor.position])
        if token.text == equation_sign:
            traces.append(cursor.node(Kind.EQUATION, token.start))
        if token.kind is TokenKind.NAME and cursor.sees("(") and token.text.isascii():
            traces.append(cursor.node(Kind.CALLEE, token.start, text=token.text))
        if token.text in CLOSING_BRACKETS:
            open_brackets += 1
        elif token.text in CLOSING_BRACKETS.values():
            open_brackets -= 1
        if cursor.sees(END_OF_TEXT) or (open_brackets <= 0 and cursor.sees("\n", "}")):
            return *targets, *traces


def _names_among(tokens: list[Token]) -> list[Node]:
    names = (token for token in tokens if token.kind is TokenKind.NAME)
    return [Node(Kind.NAME, name.text, (), name.start, name.end) for name in names]
