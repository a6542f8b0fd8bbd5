r"""One side of an equation in LaTeX, as the plain text of a paper: \frac{aN}{b} is a N/b."""

import re
from dataclasses import dataclass, field, replace

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.notation.foreign.latex.layout import INEQUALITIES
from leslie_gui.notation.foreign.latex.tokens import Piece

_FUNCTIONS = {*BUILT_IN, "arcsin", "arccos", "arctan", "sgn"} - {"not", "if", "mod", "pow"}
_FONTS = ("mathrm", "mathit", "mathbf", "mathcal", "mathsf", "mathscr", "boldsymbol", "bm", "text")
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat"}
_ACCENTS |= {"tilde": "tilde", "widetilde": "tilde"}
_FENCES = {"lfloor": "floor(", "lceil": "ceil(", "rfloor": ")", "rceil": ")"}
_REFUSED = {
    **dict.fromkeys(["sum", "prod"], "Write out its terms, with an equation for each variable."),
    **dict.fromkeys(["int", "iint"], "Leslie has no integral equations."),
    **dict.fromkeys(["nabla", "partial"], "Leslie has no partial differential equations."),
    **dict.fromkeys(["pm", "mp"], "Choose one sign."),
    **dict.fromkeys(["newcommand", "def"], "Write out what it stands for."),
    "ddot": "Write a second derivative as two equations: x' = v and v' = ….",
    "infty": "Write a large number.",
    "approx": "Write =.",
}
_ATOM = re.compile(r"[\w.]+(?:\([\w+-]+\))?")


@dataclass
class Vocabulary:
    """What the whole text tells about its names."""

    letters: set[str]  # that count the steps
    greek: set[str]  # the commands in use
    raised: bool = False  # the step is a superscript
    variables: set[str] = field(default_factory=set)
    defined: set[str] | None = None  # None while the left sides are first read, with words whole
    notes: list[str] = field(default_factory=list)


def written(row: list[Piece], names: Vocabulary) -> str:
    return _Writer(row, names).whole()


def _outside_brackets(text: str) -> str:
    depth, found = 0, []
    for letter in text:
        found += [letter] * (depth == 0)
        depth += (letter == "(") - (letter == ")")
    return "".join(found)


def _closed(text: str) -> str:
    return text if _ATOM.fullmatch(text) or _outside_brackets(text) == "(" else f"({text})"


def _fraction(above: str, below: str) -> str:
    above = f"({above})" if re.search(r"[-+|<>]", _outside_brackets(above)) else above
    is_power = re.fullmatch(r"[\w.]+\^[\w.]+", below)
    return f"{above}/{below if is_power else _closed(below)}"


class _Writer:
    def __init__(self, row: list[Piece], names: Vocabulary) -> None:
        self._row, self._names = row[::-1], names
        self._out: list[str] = []
        self._under_bar = False  # whether a / leaves it open how far its denominator goes
        self._after_fraction = False

    def whole(self) -> str:
        while self._row:
            self._write(self._row.pop())
        return "".join(self._out).strip()

    def _next_is(self, *signs: str) -> bool:
        return bool(self._row) and self._row[-1].is_sign(*signs)

    @property
    def _last(self) -> str:
        return self._out[-1] if self._out else "("

    def _factor(self, text: str, plainly: bool = False) -> None:
        """A space leaves it to the paper's reader whether this is a product; a * does not."""
        if self._last.rstrip()[-1:] not in tuple("(+-*/,<>=^"):
            sure = (plainly or self._after_fraction) and not self._under_bar and not self._calls
            self._out.append("*" if sure else " " * (text[:1] != "(" or self._last == ")"))
        self._out.append(text)
        self._after_fraction = False

    @property
    def _calls(self) -> bool:
        return self._last.partition("^")[0] in _FUNCTIONS

    def _write(self, piece: Piece) -> None:
        if piece.kind == "group":
            self._group(piece)
        elif piece.kind == "environment":
            self._factor(_cases(piece, self._names), plainly=True)
        elif piece.kind == "number":
            if re.search(r"\{,\}\d{3}$", piece.text) and not piece.text.startswith("0"):
                raise piece.error("Is this comma a decimal mark? Write 1.5 or 1500.")
            self._factor(piece.text.replace("{,}", "."), plainly=not self._last[-1:].isdigit())
        elif piece.kind == "sign":
            self._sign(piece)
        elif piece.kind == "command" and piece.text in ("frac", "dfrac", "tfrac", "cfrac"):
            self._frac(piece)
        elif piece.kind == "command" and piece.text == "sqrt":
            self._root(piece)
        elif piece.kind == "command" and piece.text in _FENCES:
            fence = _FENCES[piece.text]
            self._out.append(fence) if fence == ")" else self._factor(fence)
        elif piece.kind == "command" and piece.text in ("underbrace", "overbrace"):
            inside = self._argument(piece)
            if self._next_is("_", "^"):
                self._argument(self._row.pop())
            self._row += inside[::-1]
        elif piece.kind != "row" and piece.text not in ("quad", "qquad"):
            self._symbol(piece)

    def _group(self, piece: Piece) -> None:
        """Braces are not printed, so they bind only where they must."""
        words = [part.text for part in piece.inside]
        if "over" in words:
            at = words.index("over")
            self._row += [
                replace(piece, inside=x) for x in (piece.inside[at + 1 :], piece.inside[:at])
            ]
            self._frac(piece)
        elif self._calls or self._last == "/" or ({*"+-*/"} & {*words} and self._next_is("^")):
            text = written(piece.inside, self._names)
            self._factor(f"({text})" if _ATOM.fullmatch(text) else _closed(text))
        else:
            self._row += piece.inside[::-1]

    def _sign(self, piece: Piece) -> None:
        if piece.text in ("_", "...", "∈", "!"):
            raise piece.error(f"The sign {piece.text} cannot be read here. Write out each term.")
        if piece.text == "(" or (
            piece.text == "|"
            and self._after_fraction
            and self._row
            and not self._next_is("+", "-", ")", "^")
        ):
            self._factor(piece.text)
        elif piece.text == "^":
            self._out[-1:] = [f"{self._last}^{_closed(self._text_of_argument(piece))}"]
        elif piece.text in "+-" and self._last.strip() not in ("(", "*", "/", ","):
            self._out.append(f" {piece.text} ")
        elif piece.text != "&":
            self._out.append(", " if piece.text == "," else piece.text)
        if piece.text not in ("^", "(", ")"):
            self._under_bar = piece.text == "/"
        self._after_fraction = False

    def _argument(self, of: Piece, digit: bool = False) -> list[Piece]:
        if not self._row:
            raise of.error("Something is missing after this.")
        piece = self._row.pop()
        if digit and piece.kind == "number" and len(piece.text) > 1 and piece.text.isdigit():
            self._row.append(Piece("number", piece.text[1:], piece.start + 1, piece.end))
            return [Piece("number", piece.text[0], piece.start, piece.start + 1)]
        if piece.is_sign("-") and self._row and not self._next_is("-"):  # as in 10^-3
            return [piece, *self._argument(of)]
        if piece.is_sign("("):
            raise of.error("Put braces around what belongs to this, as in x^{a + b}.")
        if piece.kind == "command" and piece.text in (*_FONTS, *_ACCENTS) and self._row:
            return [piece, self._row.pop()]
        return piece.inside if piece.kind == "group" else [piece]

    def _text_of_argument(self, of: Piece, digit: bool = False) -> str:
        if not (text := written(self._argument(of, digit), self._names)):
            raise of.error("Something is missing in the braces after this.")
        return text

    def _frac(self, piece: Piece) -> None:
        rows = self._argument(piece, digit=True), self._argument(piece, digit=True)
        in_time = [part.text for part in rows[1]] == ["partial", "t"]
        for part in (*rows[0], *rows[1]) if in_time else ():
            part.kind, part.text = (
                ("letter", "d") if part.text == "partial" else (part.kind, part.text)
            )
        above, below = (written(row, self._names) for row in rows)
        by = re.fullmatch(r"d ?(\w+)(\^2)?", below)
        if by and (of := re.fullmatch(r"d(\^2)? ?(\w*(?:\(\w+\))?)", above)):
            if by[2] or of[1]:
                raise piece.error(_REFUSED["ddot"] if by[1] == "t" else _REFUSED["nabla"])
            self._factor(f"d{of[2]}/d{by[1]}", plainly=True)
        elif self._calls or self._last == "/" or self._next_is("^"):
            self._factor(f"({_fraction(above, below)})")
        else:
            self._factor(_fraction(above, below), plainly=True)
        self._after_fraction = not self._next_is("(") or not by

    def _root(self, piece: Piece) -> None:
        degree = []
        if self._next_is("("):
            self._row.pop()
            while self._row and not (part := self._row.pop()).is_sign(")"):
                degree.append(part)
        inner, power = self._text_of_argument(piece), _closed(written(degree, self._names))
        self._factor(f"pow({inner}, 1/{power})" if degree else f"sqrt({inner})")

    def _symbol(self, piece: Piece) -> None:
        if [piece.text, *(x.text for x in self._row[:-3:-1])] == ["partial", "_", "t"]:
            piece, self._row[-2:] = replace(piece, text="dot"), []
        if dotted := piece.kind == "command" and piece.text == "dot":
            self._row += self._argument(piece)[::-1]
            if not self._row:
                raise piece.error("Something is missing after this.")
            piece = self._row.pop()
        name, index, power = self._scripts(self._name(piece), piece)
        if (
            self._names.defined is not None
            and name in GREEK - self._names.variables
            and self._next_is("'")
        ):
            name, self._row[-1:] = f"{name}_prime", []
        if dotted:
            self._factor(f"d{name}/dt", plainly=True)
        elif name == "e" and power and piece.kind == "words":
            self._factor(f"exp({power})")
        else:
            exponent = f"({power})" if name == "e" and _ATOM.fullmatch(power) else _closed(power)
            self._factor(name + index + f"^{exponent}" * bool(power))

    def _name(self, piece: Piece) -> str:
        if piece.kind == "letter":
            return self._word(piece)
        if piece.kind == "words":
            if not re.fullmatch(r"[^\W\d]\w*", piece.text):
                raise piece.error(f"The words '{piece.text}' cannot be part of a formula.")
            return piece.text
        if piece.text in (*_FONTS, *_ACCENTS):
            inner = self._text_of_argument(piece).replace(" ", "")
            if not inner.isidentifier():
                raise piece.error(f"\\{piece.text} is read only around a name.")
            return f"{inner}_{_ACCENTS[piece.text]}" if piece.text in _ACCENTS else inner
        plain = piece.text.removeprefix("var")
        if plain in GREEK or piece.text in (*_FUNCTIONS, "ell"):
            return piece.text if plain in self._names.greek else plain
        remedy = _REFUSED.get(piece.text, "If it is a macro, write out what it stands for.")
        raise piece.error(f"\\{piece.text} cannot be read. {remedy}")

    def _word(self, first: Piece) -> str:
        """Each letter is a factor, unless the text defines a longer name or it is a function's."""
        run = [first]
        for piece in reversed(self._row[-100:]):
            if piece.start != run[-1].end or not (piece.kind == "letter" or piece.text.isdigit()):
                break
            run.append(piece)
        words = ["".join(piece.text for piece in run[: n + 1]) for n in range(len(run))]
        names, word = self._names, words[-1]
        if names.defined is not None:
            known = (
                names.defined
                | _FUNCTIONS
                | {"if", "Exp"}
                | {name for name in GREEK if len(name) > 3 or name == word}
            )
            word = next((w for w in reversed(words) if w in known), "")
            word = word or words[len(run) > 1 and run[1].kind == "number"]
            rest = words[-1].rstrip("".join(names.variables))
            spelt = re.fullmatch(r"[A-Z]?[a-z]{4,}", rest) or words[-1][1:] in ("max", "min")
            if (
                len(word) == 1
                and spelt
                and not any(
                    map(
                        words[-1][1:].startswith,
                        known - {"max", "min"} - {x for x in known if len(x) < 3},
                    )
                )
            ):
                first.end = run[-1].end
                raise first.error(
                    f"Is {words[-1]} one name, or a product? Write \\mathrm{{{words[-1]}}}, "
                    "or put spaces between its letters."
                )
        del self._row[len(self._row) - words.index(word) :]
        return word

    def _scripts(self, name: str, piece: Piece) -> tuple[str, str, str]:
        """The name with its subscript; its step, such as (n+1); and its power."""
        names, index, power = self._names, "", ""
        step = rf"\(?([{''.join(names.letters)} ](?:[-+]\d+)?)\)?"
        while self._next_is("_", "^"):
            if self._row.pop().text == "_":
                label = self._label(piece)
                prefix, _, last = label.rpartition(",")
                if match := re.fullmatch(step + "|(-[1-9])", last):
                    index, label = f"({match[1] or match[2]})", prefix
                if not re.fullmatch(r"[\w,]*", label):
                    raise piece.error(f"The subscript {label} cannot be read. Name each variable.")
                name += f"_{label.replace(',', '')}" * bool(label)
            elif (power := self._text_of_argument(piece)) in ("*", "'"):
                name, index, power = (
                    name + "_star" * (power == "*"),
                    index + "'" * (power == "'"),
                    "",
                )
        moved = names.defined is None or name in names.variables
        if names.raised and moved and (match := re.fullmatch(step, power.replace(" ", ""))):
            return name, f"({match[1]})", ""
        if name.startswith("log_"):
            if name not in ("log_10", "log_e"):
                raise piece.error("For another base b, write \\ln(x)/\\ln(b).")
            return "log10" if name == "log_10" else "ln", index, power
        if not moved and len(index) == 3 and name != "t":
            if (name := f"{name}_{index[1]}") not in (names.defined or ()):
                names.notes.append(f"{name} is read as a constant, the same at every step.")
            return name, "", power
        return name, "" if name == "t" and len(index) == 3 else index, power

    def _label(self, of: Piece) -> str:
        if tuple(piece.text for piece in self._row[:-4:-1]) in ((*"max",), (*"min",)):
            return "".join(self._row.pop().text for _ in range(3))

        def flat(row: list[Piece]) -> str:
            return "".join(flat(x.inside) or x.text for x in row if x.text not in (*_FONTS, "_"))

        return flat(self._argument(of)).replace(" ", "")


def _split(row: list[Piece], *kinds: str) -> list[list[Piece]]:
    parts: list[list[Piece]] = [[]]
    for piece in row:
        if piece.kind in kinds or piece.text in kinds:
            parts.append([])
        else:
            parts[-1].append(piece)
    return [part for part in parts if part]


def _cases(piece: Piece, names: Vocabulary) -> str:
    """A choice, as nested if(…)."""
    rows = [_split(_spoken(row), "&", "if", "quad", "qquad") for row in _split(piece.inside, "row")]
    rows = [[_trimmed(cell) for cell in row if _trimmed(cell)] for row in rows]
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        raise piece.error("Each row of these cases needs a value, then & and a condition.")
    if rows[-1][1][0].text not in ("otherwise", "else"):
        names.notes.append("The last of the cases is taken wherever no other holds.")
    text = written(rows[-1][0], names)
    for value, condition in reversed(rows[:-1]):
        either = (
            " & ".join(
                _compared(part, names) for part in _split(alternative, "and", "land", "wedge", ",")
            )
            for alternative in _split(condition, "or", "lor", "vee")
        )
        text = f"if({' | '.join(either)}, {written(value, names)}, {text})"
    return text


def _spoken(row: list[Piece]) -> list[Piece]:
    """With if, for and otherwise as single pieces, also where they were typed as plain letters."""
    found: list[Piece] = []
    for piece in row:
        found.append(piece)
        for word in ("if", "for", "when", "otherwise", "else"):
            letters = found[-len(word) :]
            typed = "".join(x.text for x in letters) == word and piece.end - letters[
                0
            ].start == len(word)
            if typed or (piece.kind == "words" and piece.text.strip(",.: ") == word):
                found[-(len(word) if typed else 1) :] = [
                    Piece(
                        "words", "if" if word in ("for", "when") else word, piece.start, piece.end
                    )
                ]
                break
    return found


def _trimmed(cell: list[Piece]) -> list[Piece]:
    return cell[:-1] if cell[-1].is_sign(",", ".", ";") else cell


def _compared(row: list[Piece], names: Vocabulary) -> str:
    signs = [piece.text for piece in row if piece.is_sign("=", *INEQUALITIES)]
    terms = [written(part, names) for part in _split(row, "=", *INEQUALITIES)]
    if not signs or len(terms) != len(signs) + 1:
        raise row[0].error("A condition needs a comparison, such as t < 5.")
    signs = ["==" if sign == "=" else sign for sign in signs]
    return " & ".join(map(" ".join, zip(terms, signs, terms[1:], strict=False)))
