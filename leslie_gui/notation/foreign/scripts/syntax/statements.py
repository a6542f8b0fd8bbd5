"""A script's statements as a tree. One that cannot be read matters only if the model needs it."""

from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATHEMATICA,
    MATLAB,
    PYTHON,
    Language,
    R,
)
from leslie_gui.notation.foreign.scripts.syntax.expressions import (
    ASSIGNMENT,
    ExpressionParser,
    Node,
)
from leslie_gui.notation.statements import NotationError

_ENDS = ("end", "endfunction", "endif", "endfor", "else", "elseif")
_IDLE = ("import", "from", "using", "pass", "assert", "clear", "clc", "close", "hold", "persistent")
_QUALIFIERS: tuple[str, ...] = (
    "const",
    "local",
    "@.",
    "@inbounds",
    "@views",
    "@fastmath",
    "@inline",
)
_QUALIFIERS += ("@named", "@mtkbuild", "@mtkcompile")
_DECLARATIONS = ("@parameters", "@variables", "@constants", "@equations", "@mtkmodel", "@unpack")
_BLOCKS = {
    PYTHON: ("while", "try", "with", "except", "finally"),
    MATLAB: ("while", "switch", "try"),
}
_BLOCKS |= {JULIA: ("while", "try", "struct"), R: ("while", "repeat"), MATHEMATICA: ()}


def tree(text: str, language: Language) -> Node:
    parser = _Parser(text, language)
    found: list[Node] = []
    while parser.next.kind != "end":
        found += parser.block(()).parts
    return Node("block", "", tuple(found), 0, len(text))


class _Parser(ExpressionParser):
    def _column(self) -> int:
        line = self.text[self.text.rfind("\n", 0, self.next.start) + 1 : self.next.start]
        return len(line.expandtabs())

    def block(self, ends: tuple[str, ...], indent: int = -1) -> Node:
        start, found = self.next.start, []
        with self.within("{"):
            while self.next.kind != "end" and self.next.text not in ends:
                if self.accept("\n", ";", ","):
                    continue
                if indent >= 0 and self._column() <= indent:
                    break
                found.append(self._guarded())
        return self.node("block", start, *found)

    def _guarded(self) -> Node:
        first = self.at
        try:
            found = self._statement()
            compound = found.kind in ("if", "for", "unread", "block", "function")
            if not (compound or self.next.text in ("", "\n", ";", ",", "}", *_ENDS)):
                raise self.unexpected("A sign is missing")
        except NotationError as error:
            return Node("unread", str(error), self._skipped(first), error.start, error.end)
        return found

    def _skipped(self, first: int) -> tuple[Node, ...]:
        """Go past the statement. The result has what it assigns to, its calls and its equations."""
        self.at, depth, assigns, found = first, 0, list[Node](), []
        while self.at == first or (
            (self.next.text not in ("\n", "}") or depth > 0) and self.next.kind != "end"
        ):
            word = self.take()
            if depth == 0 and word.text in ("=", "<-", ":=", "+=", "-=") and not assigns:
                names = (x for x in self.words[first : self.at] if x.kind == "name")
                assigns = [Node("name", x.text, (), x.start, x.end) for x in names]
            if word.text == ("==" if self.language is MATHEMATICA else "~"):
                found.append(self.node("equation", word.start))
            if word.kind == "name" and self.next.text == "(" and word.text.isascii():
                found.append(self.node("callee", word.start, text=word.text))
            depth += (word.text in ("(", "[", "{")) - (word.text in (")", "]", "}"))
        return *assigns, *found

    def _statement(self) -> Node:
        start, language = self.next.start, self.language
        is_assigned = self.words[self.at + 1].text in ("=", "<-")
        if language is MATHEMATICA:
            return self.expression(ASSIGNMENT)
        if self.next.text in _IDLE + ("global", "@") * (language is not JULIA) and not is_assigned:
            while self.take().kind not in ("newline", "end") and self.next.text != ";":
                pass
            return self.node("block", start)
        self.dotted = False
        while language is JULIA and self.next.text in ("global", *_QUALIFIERS):
            self.dotted |= self.take().text == "@."
        if self.next.text in _DECLARATIONS:
            return self._declaration()
        if self.next.text == "return" and language is not R:
            self.take()
            return self.node(
                "return", start, *[self._listed()] if self.next.text not in ("", "\n", ";") else []
            )
        if language is not R and not is_assigned and (found := self._compound()):
            return found
        return self._assignment()

    def _assignment(self) -> Node:
        left = self._listed()
        if self.language is PYTHON and left.kind == "name" and self.accept(":"):
            self.expression()
        sign = self.next.text
        if sign == "->" and self.accept(sign):
            return self.node("assign", left.start, self.expression(), left, text="=")
        if not self.accept("=", "<-", "+=", "-=", "*=", "/="):
            return left
        self.skip_lines()
        with self.within(self.modes[-1]):
            right = self._assignment()
        if self.language is JULIA and left.kind == "call":
            names = self.node("list", left.start, *left.parts[1:])
            return self.node("function", left.start, names, right, text=left.parts[0].text)
        return self.node("assign", left.start, left, right, text=sign)

    def _listed(self) -> Node:
        """An expression, or several with commas and no brackets."""
        found, listed = [self.expression()], False
        while self.language in (PYTHON, JULIA) and self.accept(","):
            listed = True
            self.skip_lines() if self.language is JULIA else None
            if self.next.text not in ("=", "\n", ""):
                found.append(self.expression())
        return self.node("list", found[0].start, *found) if listed else found[0]

    def _declaration(self) -> Node:
        """A macro of Julia's, whose arguments are parted by spaces."""
        word = self.take()
        if word.text == "@unpack":
            found = self._assignment()
            return (
                self.node("unpack", word.start, *found.parts) if found.kind == "assign" else found
            )
        self.at += word.text == "@mtkmodel" and self.next.kind == "name"
        if self.accept("begin"):
            items = list(self.block(("end",)).parts)
            self.expect("end")
            return self.node("block", word.start, *items)
        items = []
        with self.within("["):
            while self.next.text not in ("", "\n", ";"):
                items += [] if self.accept(",") else [self.expression(ASSIGNMENT)]
        return self.node("block", word.start, *items)

    def _body(self, indent: int, ends: tuple[str, ...] = _ENDS) -> Node:
        if self.language is R:
            self.skip_lines()
            with self.within(self.modes[-1]):
                return self._assignment()
        if self.language is not PYTHON:
            return self.block(ends)
        self.expect(":")
        return self.block((), indent) if self.next.kind == "newline" else self.block(("\n",))

    def _closed(self, found: Node) -> Node:
        if self.language in (MATLAB, JULIA):
            self.accept(*_ENDS[:4])
        return found

    def _compound(self) -> Node | None:
        word, indent = self.next, self._column() if self.language is PYTHON else 0
        if self.accept("if"):
            return self._closed(self._if(word.start, indent))
        if self.accept("for", "parfor"):
            return self._closed(self._for(word.start, indent))
        if self.accept("def" if self.language is PYTHON else "function"):
            return self._closed(self._function(word.start, indent))
        if self.language is PYTHON and self.accept("class"):
            self._skip_to(":")
            return self._body(indent)
        if self.accept(*_BLOCKS[self.language]):
            self._skip_to(":" if self.language is PYTHON else "\n")
            body = self._closed(self._body(indent))
            return Node(
                "unread", f"A {word.text} block cannot be read.", (body,), word.start, word.end
            )
        return None

    def _skip_to(self, text: str) -> None:
        while self.next.text not in (text, "\n", ""):
            self.items() if self.next.text in ("(", "[") else self.take()

    def _if(self, start: int, indent: int) -> Node:
        test = self.items()[0][:1] if self.language is R else [self.expression()]
        if not test:
            raise self.unexpected("A condition is missing")
        then, before = self._body(indent), self.at
        self.skip_lines()
        level = self.language is not PYTHON or self._column() == indent
        if level and self.accept("elif", "elseif"):
            with self.within(self.modes[-1]):
                return self.node("if", start, *test, then, self._if(self.next.start, indent))
        if level and self.accept("else"):
            return self.node("if", start, *test, then, self._body(indent))
        self.at = before
        return self.node("if", start, *test, then, self.node("block", start))

    def _for(self, start: int, indent: int) -> Node:
        bracketed = self.accept("(")
        name = self.expression()
        if not self.accept("in", "=", "∈"):
            self._skip_to(":" if self.language is PYTHON else "\n")
            return Node(
                "unread", "This loop cannot be read.", (self._body(indent),), start, name.end
            )
        steps = self.expression()
        if bracketed:
            self.expect(")")
        return self.node("for", start, name, steps, self._body(indent))

    def _function(self, start: int, indent: int) -> Node:
        """Its parts are its arguments, its body and, in MATLAB, its results."""
        head, results = self.expression(), []
        if self.language is MATLAB and self.accept("="):
            head, results = self.expression(), list(head.parts if head.kind == "vector" else [head])
        name, *names = head.parts if head.kind == "call" else [head]
        self._skip_to(":") if self.language is PYTHON else None
        return self.node(
            "function",
            start,
            self.node("list", start, *names),
            self._body(indent),
            *results,
            text=name.text,
        )

    def special(self) -> Node | None:
        start, language = self.next.start, self.language
        if language is R:
            return self._special_in_r(start)
        if language is PYTHON and self.accept("lambda"):
            names = []
            while not self.accept(":"):
                names += [] if self.accept(",") else [self.expression()]
            return self.node("function", start, self.node("list", start, *names), self.expression())
        if language is MATLAB and self.accept("@"):
            if self.next.text != "(":
                return self.expression()
            arguments = self.node("list", start, *self.items()[0])
            return self.node("function", start, arguments, self.expression())
        if language is JULIA and self.accept("begin", "let"):
            return self._closed(self.block(_ENDS))
        if language is JULIA and self.accept("@SVector", *_QUALIFIERS[2:]):
            self.dotted |= self.words[self.at - 1].text == "@."
            return self.expression()
        if language is JULIA and self.next.text in ("@ode_def", "@reaction_network"):
            word = self.take()
            raise NotationError(
                f"{word.text} cannot be read. Paste only its equations.", word.start, word.end
            )
        return None

    def _special_in_r(self, start: int) -> Node | None:
        word = self.next
        if self.accept("{"):
            found = self.block(("}",))
            if not self.accept("}"):
                raise NotationError("This '{' is never closed.", word.start, word.end)
            return found
        if self.words[self.at + (word.kind != "end")].text != "(":
            return None
        if self.accept("function", "\\"):
            return self.node(
                "function", start, self.node("list", start, *self.items()[0]), self._body(0)
            )
        if self.accept("return"):
            return self.node("return", start, *self.items()[0])
        if self.accept("while"):
            self.items()
            return Node(
                "unread", "A while loop cannot be read.", (self._body(0),), word.start, word.end
            )
        return (
            self._if(start, 0)
            if self.accept("if")
            else self._for(start, 0)
            if self.accept("for")
            else None
        )
