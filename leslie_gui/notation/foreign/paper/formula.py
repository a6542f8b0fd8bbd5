"""One side of an equation as tokens, in which a variable and its index are one name."""

from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.core.symbolic.indices import Indexed, IndexGrammar, letters_of_next_values
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.tokens import Token, normal_name, scan
from leslie_gui.notation.delays import may_be_time
from leslie_gui.notation.foreign.rewriting import Edit
from leslie_gui.notation.statements import Span, Statement, statements, without_range

OPENERS = ("(", "[", "{")
CLOSERS = (")", "]", "}")
_MAX_TOKENS = 1500  # in one formula, since some stages take quadratic time
_NO_FORMULA = ("description", "source", "signed", "scheme")  # kinds of statement


@dataclass(frozen=True)
class Names:
    """What the left sides of a text define."""

    variables: frozenset[str]
    valued: frozenset[str]  # all that has a value, the variables included
    functions: frozenset[str]  # the text's own, and the built-in ones that it has not redefined
    letters: str  # that serve as indices
    computed: frozenset[str]  # the names of formulas, as opposed to numbers
    is_map: bool
    times: frozenset[str]  # the letters, and the names of formulas like t - 1

    @classmethod
    def of(cls, parsed: list[Statement]) -> "Names":
        variables = frozenset(s.name for s in parsed if s.kind in ("ode", "map"))
        valued = variables | {s.name for s in parsed if s.kind in ("value", "fixed", "where")}
        functions = (BUILT_IN.keys() - valued) | {s.name for s in parsed if s.kind == "function"}
        letters = {"t", *(s.index for s in parsed if s.kind == "map")}
        for s in parsed:
            if s.kind == "step":
                letters.update(letters_of_next_values(s.left.text))
        computed = frozenset(s.name for s in parsed if s.kind == "value" and _has_name(s.right))
        is_map = any(s.kind == "map" for s in parsed)
        times = frozenset(letters) | {
            s.name
            for s in parsed
            if s.name in computed and may_be_time(f"({s.right.text})", letters, variables)
        }
        return cls(
            variables,
            valued,
            frozenset(functions),
            "".join(sorted(letters)),
            computed,
            is_map,
            times,
        )


def _has_name(right: Span) -> bool:
    return any(token.kind == "name" for token in scan(without_range(right).text))


def _tokens(text: str, names: Names, is_start: bool) -> list[Token]:
    """The tokens of a formula. That of N(t) spans the index too, but has the text N."""
    grammar = IndexGrammar(letters=names.letters, step_zero=is_start, after_number=True)

    def as_one_word(term: Indexed) -> str:
        is_variable = normal_name(term.name) in names.variables
        return term.name.ljust(len(term.text), "_") if is_variable else term.text

    def unpadded(token: Token) -> Token:
        bare = token.text.rstrip("_")
        return token._replace(text=bare) if bare in names.variables else token

    return [unpadded(token) for token in scan(grammar.replace(text, as_one_word))]


class Formula:
    """One side of a statement of this `kind`.

    `at`, `first` and `last` are indices of tokens, and a range includes its last. Beyond either end
    there are empty tokens, so that looking ahead or back needs no check.
    """

    def __init__(self, span: Span, kind: str, names: Names) -> None:
        self.span, self.kind, self.names = span, kind, names
        self.tokens = _tokens(span.text, names, is_start=kind == "start")
        if len(self.tokens) > _MAX_TOKENS:
            raise span.error(
                f"This has more than {_MAX_TOKENS:,} terms and signs. Name parts of it."
            )
        self._end = Token("end", "", len(span.text), len(span.text))
        self.closer: dict[int, int] = {}  # for each opening bracket, the one that closes it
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
        """These tokens as they were written, with their indices and the spaces between them."""
        return self.place(first, last).text

    def has_bracketed_index(self, at: int) -> bool:
        """Whether the variable here is written like N(t)."""
        return self.text(at, at)[-1] in CLOSERS

    def has_index(self, at: int) -> bool:
        """Whether the variable here is written like N(t) or N_t."""
        return normal_name(self.text(at, at)).rstrip("_") != self[at].text

    def replacing(self, first: int, last: int, text: str) -> Edit:
        return Edit(self.span.start + self[first].start, self.span.start + self[last].end, text)

    def gap(self, at: int, text: str) -> Edit:
        """The edit that puts `text` in place of the space after a token."""
        return Edit(self.span.start + self[at].end, self.span.start + self[at + 1].start, text)

    def after(self, at: int, text: str) -> Edit:
        """The edit that inserts `text` right after a token."""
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
            if self[at].text in ("-", "+"):
                at += 1
            if self.is_function(at) and self[at + 1].text in OPENERS:
                at += 1
            at = self.closer.get(at, at)
            if self[at + 1].text == "'":
                at += 1
            if self[at + 1].kind == "power":
                at += 1
            if self[at + 1].text != "^":
                return at
            at += 2

    def adjacent_factors(self, at: int) -> list[int]:
        """The last token of each of the factors that stand side by side from here on."""
        ends = [self.factor_end(at)]
        while self.opens_factor(ends[-1] + 1):
            ends.append(self.factor_end(ends[-1] + 1))
        return ends


def formulas(text: str) -> Iterator[Formula]:
    """Each right side of the text that is a formula, and each left side of a scheme's equation."""
    parsed = statements(text)
    names = Names.of(parsed)
    for s in parsed:
        if s.kind == "step":
            yield Formula(s.left, s.kind, names)
        if s.kind not in _NO_FORMULA:
            yield Formula(without_range(s.right), s.kind, names)
