r"""One side of an equation in LaTeX, as the plain text of a paper: \frac{aN}{b} is a N/b."""

import re
from dataclasses import replace

from leslie_gui.core.symbolic.indices import latex_index
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.notation.foreign.latex.cases import choice
from leslie_gui.notation.foreign.latex.tokens import Piece
from leslie_gui.notation.foreign.latex.vocabulary import FUNCTIONS, Vocabulary

_FONTS = ("mathrm", "mathit", "mathbf", "mathcal", "mathsf", "mathscr", "boldsymbol", "bm", "text")
# The suffix that each accent gives to a name.
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat"}
_ACCENTS |= {"tilde": "tilde", "widetilde": "tilde"}
# The remedy for each command that cannot be read.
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
_ATOM = re.compile(r"[\w.]+(?:\([\w+-]+\))?")  # a number, a name or x(n+1): it needs no brackets
_LONGEST_RUN = 100  # pieces after a letter that are looked at for the rest of its name


def written(row: list[Piece], names: Vocabulary) -> str:
    """These pieces as plain text. Any notes on them are added to `names.notes`."""
    return _Writer(row, names).whole()


def _outside_brackets(text: str) -> str:
    """The text with only the ( left of each bracket: a*(b - c)/d gives a*(/d."""
    depth, outside = 0, ""
    for character in text:
        if depth == 0:
            outside += character
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
    return outside


def _closed(text: str) -> str:
    """The text in brackets, unless it is an atom or is in brackets already."""
    return text if _ATOM.fullmatch(text) or _outside_brackets(text) == "(" else f"({text})"


def _fraction(above: str, below: str) -> str:
    above = f"({above})" if re.search(r"[-+|<>]", _outside_brackets(above)) else above
    is_power = re.fullmatch(r"[\w.]+\^[\w.]+", below)
    return f"{above}/{below if is_power else _closed(below)}"


def _flat(row: list[Piece]) -> str:
    """The bare text of a subscript, without its braces, fonts and further _ signs."""
    return "".join(_flat(x.inside) or x.text for x in row if x.text not in (*_FONTS, "_"))


class _Writer:
    """Takes pieces from a stack, and writes the text for each.

    To open out braces, it pushes their content back on the stack.
    """

    def __init__(self, row: list[Piece], names: Vocabulary) -> None:
        self._unread = row[::-1]  # the next piece is last
        self._names = names
        self._out: list[str] = []
        self._under_bar = False  # whether a / leaves it open how far its denominator goes
        self._after_fraction = False

    def whole(self) -> str:
        while self._unread:
            self._write(self._unread.pop())
        return "".join(self._out).strip()

    def _next_is(self, *signs: str) -> bool:
        return bool(self._unread) and self._unread[-1].is_sign(*signs)

    def _ahead(self, count: int) -> list[str]:
        """The texts of the next pieces, which stay unread."""
        return [piece.text for piece in reversed(self._unread[-count:])]

    def _read_next(self, row: list[Piece]) -> None:
        self._unread += reversed(row)

    def _written(self, row: list[Piece]) -> str:
        return written(row, self._names)

    @property
    def _last(self) -> str:
        """What was written last. The start of a formula is like an opening bracket."""
        return self._out[-1] if self._out else "("

    @property
    def _after_function(self) -> bool:
        return self._last.partition("^")[0] in FUNCTIONS

    def _factor(self, text: str, surely: bool = False) -> None:
        """Write a factor. It is joined to one before by *, if they `surely` make a product.

        Otherwise a space, or nothing before a bracket, leaves that to the paper's reader.
        """
        if self._last.rstrip()[-1:] not in tuple("(+-*/,<>=^"):
            if (surely or self._after_fraction) and not (self._under_bar or self._after_function):
                self._out.append("*")
            elif not text.startswith("(") or self._last == ")":
                self._out.append(" ")
        self._out.append(text)
        self._after_fraction = False

    def _write(self, piece: Piece) -> None:
        if piece.kind == "group":
            self._group(piece)
        elif piece.kind == "environment":
            self._factor(choice(piece, self._written, self._names.notes), surely=True)
        elif piece.kind == "number":
            if re.search(r"\{,\}\d{3}$", piece.text) and not piece.text.startswith("0"):
                raise piece.error("Is this comma a decimal mark? Write 1.5 or 1500.")
            self._factor(piece.text.replace("{,}", "."), surely=not self._last[-1:].isdigit())
        elif piece.kind == "sign":
            self._sign(piece)
        elif piece.kind == "row" or piece.text in ("quad", "qquad"):
            return
        elif piece.kind == "command":
            self._command(piece)
        else:
            self._symbol(piece)

    def _command(self, piece: Piece) -> None:
        if piece.text in ("frac", "dfrac", "tfrac", "cfrac"):
            self._frac(piece)
        elif piece.text == "sqrt":
            self._root(piece)
        elif piece.text in ("lfloor", "lceil"):
            self._factor(f"{piece.text.removeprefix('l')}(")
        elif piece.text in ("rfloor", "rceil"):
            self._out.append(")")
        elif piece.text in ("underbrace", "overbrace"):
            inside = self._argument(piece)
            if self._next_is("_", "^"):
                self._argument(self._unread.pop())  # its caption, which is dropped
            self._read_next(inside)
        else:
            self._symbol(piece)

    def _group(self, piece: Piece) -> None:
        """Braces are not printed, so they bind only as an argument, a divisor or a base."""
        words = [part.text for part in piece.inside]
        is_base = bool({*"+-*/"} & {*words}) and self._next_is("^")
        if "over" in words:
            at = words.index("over")
            above, below = piece.inside[:at], piece.inside[at + 1 :]
            self._read_next([replace(piece, inside=above), replace(piece, inside=below)])
            self._frac(piece)
        elif self._after_function or self._last == "/" or is_base:
            text = self._written(piece.inside)
            self._factor(f"({text})" if _ATOM.fullmatch(text) else _closed(text))
        else:
            self._read_next(piece.inside)

    def _sign(self, piece: Piece) -> None:
        sign = piece.text
        if sign in ("_", "...", "∈", "!"):
            raise piece.error(f"The sign {sign} cannot be read here. Write out each term.")
        factor_follows = bool(self._unread) and not self._next_is("+", "-", ")", "^")
        if sign == "(" or (sign == "|" and self._after_fraction and factor_follows):
            self._factor(sign)
        elif sign == "^":
            self._out[-1:] = [f"{self._last}^{_closed(self._text_of_argument(piece))}"]
        elif sign in "+-" and self._last.strip() not in ("(", "*", "/", ","):
            self._out.append(f" {sign} ")
        elif sign != "&":
            self._out.append(", " if sign == "," else sign)
        if sign not in ("^", "(", ")"):
            self._under_bar = sign == "/"
        self._after_fraction = False

    def _argument(self, of: Piece, one_digit: bool = False) -> list[Piece]:
        r"""Take the argument of a command or a script. `one_digit` is for \frac12, which is 1/2."""
        if not self._unread:
            raise of.error("Something is missing after this.")
        piece = self._unread.pop()
        if one_digit and piece.kind == "number" and len(piece.text) > 1 and piece.text.isdigit():
            self._unread.append(Piece("number", piece.text[1:], piece.start + 1, piece.end))
            return [Piece("number", piece.text[0], piece.start, piece.start + 1)]
        if piece.is_sign("-") and self._unread and not self._next_is("-"):  # as in 10^-3
            return [piece, *self._argument(of)]
        if piece.is_sign("("):
            raise of.error("Put braces around what belongs to this, as in x^{a + b}.")
        if piece.kind == "command" and piece.text in (*_FONTS, *_ACCENTS) and self._unread:
            return [piece, self._unread.pop()]
        return piece.inside if piece.kind == "group" else [piece]

    def _text_of_argument(self, of: Piece) -> str:
        if not (text := self._written(self._argument(of))):
            raise of.error("Something is missing in the braces after this.")
        return text

    def _frac(self, piece: Piece) -> None:
        """Write a fraction, which may be a derivative. ∂N/∂t is read as dN/dt."""
        rows = self._argument(piece, one_digit=True), self._argument(piece, one_digit=True)
        if [part.text for part in rows[1]] == ["partial", "t"]:
            for part in (*rows[0], *rows[1]):
                if part.text == "partial":
                    part.kind, part.text = "letter", "d"
        above, below = map(self._written, rows)
        by = re.fullmatch(r"d ?(?P<name>\w+)(?P<twice>\^2)?", below)
        if by and (of := re.fullmatch(r"d(?P<twice>\^2)? ?(?P<name>\w*(?:\(\w+\))?)", above)):
            if by["twice"] or of["twice"]:
                raise piece.error(_REFUSED["ddot"] if by["name"] == "t" else _REFUSED["nabla"])
            self._factor(f"d{of['name']}/d{by['name']}", surely=True)
        elif self._after_function or self._last == "/" or self._next_is("^"):
            self._factor(f"({_fraction(above, below)})")
        else:
            self._factor(_fraction(above, below), surely=True)
        # The bracket in d/dt (N) is no factor.
        self._after_fraction = not (by and self._next_is("("))

    def _root(self, piece: Piece) -> None:
        degree = []
        if self._next_is("("):  # the [3] of a cube root
            self._unread.pop()
            while self._unread and not (part := self._unread.pop()).is_sign(")"):
                degree.append(part)
        inner, power = self._text_of_argument(piece), _closed(self._written(degree))
        self._factor(f"pow({inner}, 1/{power})" if degree else f"sqrt({inner})")

    def _symbol(self, piece: Piece) -> None:
        r"""Write a name with its scripts, or its derivative if it follows \dot or \partial_t."""
        if [piece.text, *self._ahead(2)] == ["partial", "_", "t"]:
            del self._unread[-2:]
            piece = replace(piece, text="dot")
        if dotted := piece.kind == "command" and piece.text == "dot":
            self._read_next(self._argument(piece))
            if not self._unread:
                raise piece.error("Something is missing after this.")
            piece = self._unread.pop()
        name, index, power = self._scripts(self._name(piece), piece)
        is_parameter = self._names.defined is not None and name not in self._names.variables
        if is_parameter and index == "'":
            name, index = f"{name}_prime", ""
        elif is_parameter and not (index or power) and self._next_is("'"):
            self._unread.pop()
            name, index, power = self._scripts(f"{name}_prime", piece)
        if dotted:
            self._factor(f"d{name}/dt", surely=True)
        elif not power:
            self._factor(name + index)
        elif name == "e" and piece.kind == "words":  # an upright e is never a parameter
            self._factor(f"exp({power})")
        else:
            exponent = f"({power})" if name == "e" and _ATOM.fullmatch(power) else _closed(power)
            self._factor(f"{name}{index}^{exponent}")

    def _name(self, piece: Piece) -> str:
        """The name that begins with this piece, without its scripts."""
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
        plain = piece.text.removeprefix("var")  # varphi is phi, unless the text has both
        if plain in GREEK or piece.text in (*FUNCTIONS, "ell"):
            return piece.text if plain in self._names.commands else plain
        remedy = _REFUSED.get(piece.text, "If it is a macro, write out what it stands for.")
        raise piece.error(f"\\{piece.text} cannot be read. {remedy}")

    def _word(self, first: Piece) -> str:
        """Take as many of the letters and digits that touch `first` as make one name with it."""
        run = [first]
        for piece in reversed(self._unread[-_LONGEST_RUN:]):
            if piece.start != run[-1].end or not (piece.kind == "letter" or piece.text.isdigit()):
                break
            run.append(piece)
        length = self._names.length_of_name(run)
        del self._unread[len(self._unread) - (length - 1) :]
        return "".join(piece.text for piece in run[:length])

    def _scripts(self, name: str, piece: Piece) -> tuple[str, str, str]:
        """Take the scripts. Give the name with its subscript, its index like (n+1), its power."""
        names = self._names
        name, index, power = self._scripts_as_written(name, piece)
        may_be_variable = names.defined is None or name in names.variables
        step = latex_index(power.replace(" ", ""), names.letters)
        if step and names.raised and may_be_variable:
            return name, f"({step})", ""
        if name.startswith("log_"):
            if name not in ("log_10", "log_e"):
                raise piece.error("For another base b, write \\ln(x)/\\ln(b).")
            return "log10" if name == "log_10" else "ln", index, power
        unshifted = re.fullmatch(r"\((.)\)", index)
        if unshifted and name == "t":  # t_n is t
            return name, "", power
        if unshifted and not may_be_variable:  # r_n is one name
            return f"{name}_{unshifted[1]}", "", power
        return name, index, power

    def _scripts_as_written(self, name: str, piece: Piece) -> tuple[str, str, str]:
        """Like `_scripts`, but by their form alone: N_{1,t+1}^2 gives N_1, (t+1) and 2."""
        index, power = "", ""
        while self._next_is("_", "^"):
            if self._unread.pop().text == "_":
                label, step = self._subscript(name, piece)
                if label:
                    name += f"_{label.replace(',', '')}"
                if step:
                    index = f"({step})"
                continue
            power = self._text_of_argument(piece)
            if power == "*":
                name, power = f"{name}_star", ""
            elif power == "'":
                index, power = f"{index}'", ""
        return name, index, power

    def _subscript(self, name: str, of: Piece) -> tuple[str, str]:
        """Take a subscript: its label, and the step at its end. Either may be empty."""
        if self._ahead(3) in ([*"max"], [*"min"]):  # r_max, typed without its braces
            label = "".join(self._unread.pop().text for _ in range(3))
        else:
            label = _flat(self._argument(of)).replace(" ", "")
        before, _, last = label.rpartition(",")
        step = last if re.fullmatch("-[1-9]", last) else latex_index(last, self._names.letters)
        is_variable = (f"{name}_{before}" if before else name) in self._names.variables
        if is_variable and re.match(f"[t{self._names.letters}][-+]", last):
            step = last  # even if it is a delay, which the paper's reader refuses as one
        if step:
            label = before
        if not re.fullmatch(r"[\w,]*", label) or re.search("lfloor|lceil", label):
            raise of.error(f"The subscript {label} cannot be read. Name each variable.")
        return label, step
