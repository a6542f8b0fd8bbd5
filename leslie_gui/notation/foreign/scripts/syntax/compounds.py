"""Parsing what begins with a keyword and has a body: if, for, and functions.

The languages mark a body in three ways: Python by indentation, MATLAB and Julia by `end`, and R by
braces. All give the same nodes:

    if x > 0: y = 1          →   IF (x > 0, BLOCK (y = 1), BLOCK ())
    if x > 0, y = 1; end     →   the same
"""

from typing import Protocol

from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, PYTHON, R
from leslie_gui.notation.foreign.scripts.syntax.expressions import ExpressionParser
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.tokens import END_OF_TEXT, Cursor

# Julia's macros that leave the meaning of what follows as it is, but for @.'s products.
TRANSPARENT_MACROS = (
    *("@.", "@inbounds", "@views", "@fastmath", "@inline"),
    *("@named", "@mtkbuild", "@mtkcompile"),
)
_END_KEYWORDS = ("end", "endfunction", "endif", "endfor")
BODY_ENDS = (*_END_KEYWORDS, "else", "elseif")
_UNREADABLE_BLOCKS = {
    PYTHON: ("while", "try", "with", "except", "finally"),
    MATLAB: ("while", "switch", "try"),
    JULIA: ("while", "try", "struct"),
}


class BodyParser(Protocol):
    """What parses the statements within a compound."""

    def block(self, ends: tuple[str, ...], indent: int | None = None) -> Node: ...
    def assignment(self) -> Node: ...


class CompoundParser:
    """Throughout, `start` is the character of the keyword, and `indent` its column in Python."""

    def __init__(self, cursor: Cursor, expressions: ExpressionParser, bodies: BodyParser) -> None:
        self._cursor = cursor
        self._language = cursor.language
        self._expressions = expressions
        self._bodies = bodies

    def statement(self) -> Node | None:
        """The compound statement of Python, MATLAB or Julia that begins here, if one does."""
        cursor = self._cursor
        keyword = cursor.peek()
        indent = cursor.column() if self._language is PYTHON else 0
        if cursor.accept("if"):
            compound = self._if(keyword.start, indent)
        elif cursor.accept("for", "parfor"):
            compound = self._for(keyword.start, indent)
        elif cursor.accept("def" if self._language is PYTHON else "function"):
            compound = self._function(keyword.start, indent)
        elif self._language is PYTHON and cursor.accept("class"):
            compound = self._body_after_header(indent)  # so its methods count as functions
        elif cursor.accept(*_UNREADABLE_BLOCKS[self._language]):
            message = f"A {keyword.text} block cannot be read."
            body = self._body_after_header(indent)
            compound = Node(Kind.UNREAD, message, (body,), keyword.start, keyword.end)
        else:
            return None
        if self._language is not PYTHON:
            cursor.accept(*_END_KEYWORDS)
        return compound

    def keyword_operand(self) -> Node | None:
        """The operand that begins here with a keyword, such as `lambda`, if one does."""
        start = self._cursor.peek().start
        if self._language is R:
            return self._r_operand(start)
        if self._language is JULIA:
            return self._julia_operand()
        if self._language is PYTHON and self._cursor.accept("lambda"):
            return self._lambda(start)
        if self._language is MATLAB and self._cursor.accept("@"):
            return self._function_handle(start)
        return None

    def _body(self, indent: int = 0) -> Node:
        """The body that follows a header. Its `end` is not taken."""
        cursor = self._cursor
        if self._language is R:
            cursor.skip_newlines()
            with cursor.nested():
                return self._bodies.assignment()
        if self._language is not PYTHON:
            return self._bodies.block(BODY_ENDS)
        cursor.expect(":")
        if cursor.sees("\n"):
            return self._bodies.block((), indent)
        return self._bodies.block(("\n",))

    def _body_after_header(self, indent: int) -> Node:
        self._skip_header()
        return self._body(indent)

    def _skip_header(self) -> None:
        """Go past the rest of a header, which ends at Python's colon or with its line."""
        cursor = self._cursor
        header_end = ":" if self._language is PYTHON else "\n"
        while not cursor.sees(header_end, "\n", END_OF_TEXT):
            if cursor.sees("(", "["):
                self._expressions.brackets.items()
            else:
                cursor.take()

    def _if(self, start: int, indent: int = 0) -> Node:
        """What follows `if`. An `elseif` is an IF within the else, and no else is an empty one."""
        cursor = self._cursor
        condition = self._condition()
        then = self._body(indent)
        after_then = cursor.position
        cursor.skip_newlines()
        is_aligned = self._language is not PYTHON or cursor.column() == indent
        if is_aligned and cursor.accept("elif", "elseif"):
            with cursor.nested():
                otherwise = self._if(cursor.peek().start, indent)
        elif is_aligned and cursor.accept("else"):
            otherwise = self._body(indent)
        else:
            cursor.position = after_then
            otherwise = cursor.node(Kind.BLOCK, start)
        return cursor.node(Kind.IF, start, condition, then, otherwise)

    def _condition(self) -> Node:
        if self._language is not R:
            return self._expressions.expression()
        items = self._expressions.brackets.items()
        if not items:
            raise self._cursor.unexpected("A condition is missing")
        return items[0]

    def _for(self, start: int, indent: int = 0) -> Node:
        """What follows `for`. The loop is UNREAD unless its header is `counter in range`."""
        cursor = self._cursor
        is_bracketed = cursor.accept("(")
        counter = self._expressions.expression()
        if not cursor.accept("in", "=", "∈"):
            body = self._body_after_header(indent)
            return Node(Kind.UNREAD, "This loop cannot be read.", (body,), start, counter.end)
        turns = self._expressions.expression()
        if is_bracketed:
            cursor.expect(")")
        return cursor.node(Kind.FOR, start, counter, turns, self._body(indent))

    def _function(self, start: int, indent: int) -> Node:
        """What follows `def` or `function`, as in MATLAB's `function [a, b] = f(x)`."""
        cursor = self._cursor
        header = self._expressions.expression()
        outputs: tuple[Node, ...] = ()
        if self._language is MATLAB and cursor.accept("="):
            outputs = header.parts if header.kind is Kind.VECTOR else (header,)
            header = self._expressions.expression()
        name, *names = header.parts if header.kind is Kind.CALL else (header,)
        if self._language is PYTHON:
            self._skip_header()  # the type of the result
        arguments = cursor.node(Kind.LIST, start, *names)
        body = self._body(indent)
        return cursor.node(Kind.FUNCTION, start, arguments, body, *outputs, text=name.text)

    def _lambda(self, start: int) -> Node:
        """What follows Python's `lambda`."""
        cursor = self._cursor
        names = []
        while not cursor.accept(":"):
            if not cursor.accept(","):
                names.append(self._expressions.expression())
        arguments = cursor.node(Kind.LIST, start, *names)
        return cursor.node(Kind.FUNCTION, start, arguments, self._expressions.expression())

    def _function_handle(self, start: int) -> Node:
        """What follows MATLAB's @: the name of a function, or `(x) formula`."""
        cursor = self._cursor
        if not cursor.sees("("):
            return self._expressions.expression()
        arguments = cursor.node(Kind.LIST, start, *self._expressions.brackets.items())
        return cursor.node(Kind.FUNCTION, start, arguments, self._expressions.expression())

    def _julia_operand(self) -> Node | None:
        """A begin … end block, or an expression after a macro."""
        cursor = self._cursor
        keyword = cursor.peek()
        if cursor.accept("begin", "let"):
            block = self._bodies.block(BODY_ENDS)
            cursor.accept(*_END_KEYWORDS)
            return block
        if cursor.accept("@SVector", *TRANSPARENT_MACROS):
            if keyword.text == "@.":
                self._expressions.broadcasting = True
            return self._expressions.expression()
        if cursor.accept("@ode_def", "@reaction_network"):
            raise keyword.error(f"{keyword.text} cannot be read. Paste only its equations.")
        return None

    def _r_operand(self, start: int) -> Node | None:
        """In R, { … }, function, return, while, if and for are all operands."""
        cursor, brackets = self._cursor, self._expressions.brackets
        keyword = cursor.peek()
        if cursor.accept("{"):
            block = self._bodies.block(("}",))
            if not cursor.accept("}"):
                raise keyword.error("This '{' is never closed.")
            return block
        if cursor.peek_second().text != "(":
            return None
        if cursor.accept("function", "\\"):
            arguments = cursor.node(Kind.LIST, start, *brackets.items())
            return cursor.node(Kind.FUNCTION, start, arguments, self._body())
        if cursor.accept("return"):
            return cursor.node(Kind.RETURN, start, *brackets.items())
        if cursor.accept("while"):
            brackets.items()
            message = "A while loop cannot be read."
            return Node(Kind.UNREAD, message, (self._body(),), keyword.start, keyword.end)
        if cursor.accept("if"):
            return self._if(start)
        return self._for(start) if cursor.accept("for") else None
