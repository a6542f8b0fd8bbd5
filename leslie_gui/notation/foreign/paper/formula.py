"""One side of an equation as tokens, in which a variable and its index are one name."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.tokens import Token, normal_name, scan
from leslie_gui.notation.foreign.rewriting import Edit
from leslie_gui.notation.reading import RANGE
from leslie_gui.notation.statements import Span, Statement, statements

OPENERS, CLOSERS = ("(", "[", "{"), (")", "]", "}")
_MAX_TOKENS = 1500
_NO_FORMULA = ("description", "source", "signed", "scheme")


@dataclass(frozen=True)
class Names:
    """What the left sides of a text define."""

    variables: frozenset[str]
    valued: frozenset[str]  # also the variables
    functions: frozenset[str]
    letters: str  # that serve as indices

    @classmethod
    def of(cls, found: list[Statement]) -> "Names":
        variables = frozenset(s.name for s in found if s.kind in ("ode", "map"))
        valued = variables | {s.name for s in found if s.kind in ("value", "fixed", "where")}
        own = {s.name for s in found if s.kind == "function"}
        letters = {"t", *(s.index for s in found if s.kind == "map")}
        for s in found:
            if s.kind == "step":
                letters |= {*re.findall(r"\b([nktijm])\s*\+\s*1\s*[)\]}]", s.left.text)}
        return cls(variables, valued, frozenset(BUILT_IN.keys() - valued | own), "".join(letters))


class Formula:
    def __init__(self, span: Span, kind: str, names: Names) -> None:
        self.span, self.kind, self.names = span, kind, names
        index = rf"[{names.letters}](?:\s*[-+−]\s*\w+)?" + "|0" * (kind == "start")
        indexed = rf"(?<![^\W\d])([^\W\d]\w{{0,99}}?)(?:_?[(\[{{]\s*(?:{index})\s*[)\]}}]"
        indexed += rf"|_[{names.letters}]\b|[ₙₜₖ](?:[₋₊][₀-₉]+)?(?!\w))"

        def merged(match: re.Match[str]) -> str:
            is_variable = normal_name(match[1]) in names.variables
            return match[1].ljust(len(match[0]), "_") if is_variable else match[0]

        self.tokens = [
            token._replace(text=bare)
            if (bare := token.text.rstrip("_")) in names.variables
            else token
            for token in scan(re.sub(indexed, merged, span.text))
        ]
        if len(self.tokens) > _MAX_TOKENS:
            raise span.error(
                f"This has more than {_MAX_TOKENS:,} terms and signs. Name parts of it."
            )
        self._end = Token("end", "", len(span.text), len(span.text))
        self.closer: dict[int, int] = {}
        opened = []
        for at, token in enumerate(self.tokens):
            if token.text in OPENERS:
                opened.append(at)
            elif token.text in CLOSERS and opened:
                self.closer[opened.pop()] = at

    def __getitem__(self, at: int) -> Token:
        return self.tokens[at] if 0 <= at < len(self.tokens) else self._end

    def place(self, first: int, last: int) -> Span:
        return self.span.part(self[first].start, self[last].end)

    def text(self, first: int, last: int) -> str:
        return self.place(first, last).text

    def replacing(self, first: int, last: int, text: str) -> Edit:
        return Edit(self.span.start + self[first].start, self.span.start + self[last].end, text)

    def gap(self, at: int, text: str) -> Edit:
        """In place of the space after a token."""
        return Edit(self.span.start + self[at].end, self.span.start + self[at + 1].start, text)

    def after(self, at: int, text: str) -> Edit:
        return Edit(self.span.start + self[at].end, self.span.start + self[at].end, text)

    def touches_next(self, at: int) -> bool:
        return self[at].end == self[at + 1].start

    def is_function(self, at: int) -> bool:
        return self[at].kind == "name" and self[at].text in self.names.functions

    def opens_factor(self, at: int) -> bool:
        return self[at].kind in ("name", "number") or self[at].text in OPENERS

    def closes_factor(self, at: int) -> bool:
        if self[at].kind in ("name", "number", "power"):
            return not self.is_function(at)
        return self[at].text in (*CLOSERS, "'")

    def factor_end(self, at: int) -> int:
        """The last token of the factor that begins here, with its sign and its powers."""
        while True:
            at += self[at].text in ("-", "+")
            at += self.is_function(at) and self[at + 1].text in OPENERS
            at = self.closer.get(at, at)
            at += self[at + 1].text == "'"
            at += self[at + 1].kind == "power"
            if self[at + 1].text != "^":
                return at
            at += 2

    def run(self, at: int) -> list[int]:
        """The last token of each of the factors that stand side by side from here on."""
        ends = [self.factor_end(at)]
        while self.opens_factor(ends[-1] + 1):
            ends.append(self.factor_end(ends[-1] + 1))
        return ends


def formulas(text: str) -> Iterator[Formula]:
    names = Names.of(found := statements(text))
    for s in found:
        ranged = RANGE.search(s.right.text)
        if s.kind == "step":
            yield Formula(s.left, s.kind, names)
        if s.kind not in _NO_FORMULA:
            yield Formula(s.right.part(0, ranged.start() if ranged else None), s.kind, names)
