"""Names that look like slips: they were read as written, which is seldom what was meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from difflib import get_close_matches

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.functions import parse_signature
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.core.symbolic.tokens import tokenize

NEW_PARAMETER = 1.0
# As a PDF gives 2 × 10⁻³ and 2 × 10⁵.
FLAT_POWER = re.compile(r"\d\s*[×·]\s*(10(?:[-−–]\d\d?|[1-9]))(?![\w.])")

_CONSTANTS = {
    "pi": "For π, write pi.",
    "time": "For the time, write t.",
    **dict.fromkeys(["inf", "infinity"], "There is no infinity: write a large number."),
}
# Letters that name rates, even beside a variable of the same letter.
_RATES = {*"abcdefghkmqrK"}
_CHANGE = re.compile(
    r"(?:d|D|Δ|delta|dot|next|new)_?(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime|next|new|[nt]p?1)"
)
# Cyrillic and Greek letters that look Latin, and digits that look like letters.
_TWINS = str.maketrans("аеорсухАВЕКМНОРСТХΑΒΕΗΙΚΜΝΟΡΤΧο01", "aeopcyxABEKMHOPCTXABEHIKMNOPTXool")


def typed_slips(definition: Definition, unvalued: Collection[str]) -> dict[str, str]:
    """A warning for each doubtful name. The text gave no value to the parameters in `unvalued`."""
    return _Names(definition, unvalued, typed=True).slips()


def run_together(definition: Definition, unvalued: Collection[str]) -> dict[str, str]:
    """The product that each name such as rN or βSI would be on paper."""
    names = _Names(definition, unvalued, typed=True)
    doubted = names.slips()
    return {
        name: product
        for name in doubted
        if (product := names.product(name)) and product in doubted[name]
    }


def stored_slips(definition: Definition) -> tuple[Note, ...]:
    """The warnings for a model in a file, where a slip of the editor's is a parameter of value 1.

    So is many a deliberate parameter, which is why only the plainest slips are reported.
    """
    ones = [name for name, entry in definition.parameters.items() if entry == NEW_PARAMETER]
    slips = _Names(definition, ones, typed=False).slips()
    return tuple(Note(NoteKind.POSSIBLE_SLIP, text, Place(name=x)) for x, text in slips.items())


class _Names:
    def __init__(self, definition: Definition, unvalued: Collection[str], typed: bool) -> None:
        d = definition
        self._typed, self._is_map = typed, d.kind == "map"
        self._variables = list(d.equations)
        helpers = [parse_signature(key)[0] for key in d.functions]
        tables = (d.equations, d.functions, d.rates, d.solution, d.auxiliary, d.initial)
        texts = [str(text) for table in tables for text in table.values()] + [d.invariant]
        words = [token.text for text in texts for token in tokenize(text)]
        self._uses = Counter(words)
        for own in d.schemes.values():
            self._uses.update(
                re.findall(r"\w+", " ".join(map(str, [*own.equations, *own.where.values()])))
            )
        self._text = f" {' '.join(words)} "
        self._unvalued = [name for name in unvalued if self._uses[name]]
        self._valued = [name for name in (*d.parameters, *helpers) if name not in self._unvalued]

    def slips(self) -> dict[str, str]:
        found = dict(self._definitions())
        for name in self._unvalued:
            remedy = self._constant(name) or self._indexed(name)
            if self._typed:
                remedy = remedy or self._lookalike(name) or self._run_together(name)
            if remedy:
                found[name] = f"{name} is read as one parameter. {remedy}"
        return found

    def _definitions(self) -> Iterator[tuple[str, str]]:
        """Definitions that miss their aim: dS = … for an equation, N0 for a start, k for K."""
        for name in self._valued:
            idle = not self._uses[name]
            change = _CHANGE.fullmatch(name)
            stem = change[1] or change[2] if change else ""
            variable = re.sub(r"_?(0|init|start)$", "", name)
            twin = _twin(name, self._unvalued) or _misspelt(name, self._unvalued)
            if stem in self._unvalued and (idle or (self._typed and stem not in _RATES)):
                left = f"{stem}(n+1)" if self._is_map else f"d{stem}/dt"
                read = f"{name} = … is no equation, so {stem} is read as a parameter."
                yield name, f"{read} For a variable, write {left} = …."
            elif idle and variable in self._variables and self._typed:
                yield name, f"No equation uses {name}. For the start, write {variable}(0) = …."
            elif idle and twin:
                read = f"No equation uses {name}, and {twin} is read as another parameter."
                yield name, f"{read} If they are one, spell them alike."
            elif idle and self._typed and change and not self._derives_from_variable(stem):
                yield name, f"No equation uses {name}. An equation looks like d{stem}/dt = …."
            elif idle and self._typed and self._unvalued:
                unvalued = ", ".join(self._unvalued)[:100]
                yield name, f"No equation uses {name}, while these have no value: {unvalued}."

    def _derives_from_variable(self, stem: str) -> bool:
        return stem in self._variables or not (len(stem) == 1 or stem[0].isupper())

    def _constant(self, name: str) -> str:
        """The remedy for another language's constant, or for a function without its brackets."""
        if name in ("e", "E") and any(s in self._text for s in (f" {name} ^", f"pow ( {name} ,")):
            return "For the exponential, write exp(…)."
        if name.lower() in BUILT_IN and (name in BUILT_IN or f" {name} ^" in self._text):
            return f"For the function, write {name.lower()}(…)."
        if not self._typed:
            return _CONSTANTS["pi"] if name.lower() == "pi" else ""
        if name == "dt" and not self._is_map:
            return "A rate of change needs no dt."
        in_wave = name == "T" and re.search(r" (sin|cos) \( [^()]{0,200}(?<!/ )\bT ", self._text)
        return _CONSTANTS.get("time" if in_wave and not self._uses[TIME] else name.lower(), "")

    def _indexed(self, name: str) -> str:
        """The remedy for Nt, xn or x_t."""
        index = r"_?(?:[tnk]|old|prev|now)|_[ij]" if self._is_map else "_?t"
        for x in self._variables:
            plain = self._typed or self._is_map or not self._uses[x]
            if plain and re.fullmatch(rf"{re.escape(x)}(?:{index})", name):
                return f"For the variable, write {x}."
        return ""

    def _lookalike(self, name: str) -> str:
        """The remedy for a name that is nearly a variable's or another parameter's."""
        if x := _twin(name, self._variables) or _misspelt(name, self._variables):
            stands_in = not self._uses[x] and self._uses[name] > 1 and name != "r"
            coefficient = name in _RATES or f" {name} * {x} " in self._text
            return f"For the variable, write {x}." if stands_in or not coefficient else ""
        others = [other for other in self._valued if self._uses[other]]
        earlier = self._unvalued[: self._unvalued.index(name)]
        others += [other for other in earlier if len(name) > 1 or other != name.swapcase()]
        twin = _twin(name, others)
        return f"If it is {twin}, spell the two alike." if twin else ""

    def _run_together(self, name: str) -> str:
        """The remedy for rN, lnN or N2, whose sign or brackets were lost."""
        if name[:-1] in self._variables and name[-1] in "23":
            return f"For a power, write {name[:-1]}^{name[-1]}."
        rest, factors = _factors(name, self._variables)
        if factors and rest in BUILT_IN:
            return f"For the function, write {rest}({'*'.join(factors)})."
        return f"For a product, write {product}." if (product := self.product(name)) else ""

    def product(self, name: str) -> str:
        """The r*N of rN, and in a map of rN_t."""
        rest, factors = _factors(
            re.sub(r"_[tnk]$", "", name) if self._is_map else name, self._variables
        )
        if not factors:
            names = [*self._variables, *self._valued, *self._unvalued, TIME, "pi", "π"]
            rest, factors = _factors(name, [other for other in names if other != name])
            factors = [] if rest else factors
        return (
            "*".join(filter(None, [rest, *factors])) if factors and not rest.endswith("_") else ""
        )


def _factors(name: str, known: Collection[str]) -> tuple[str, list[str]]:
    """What is left of a name once the known names at its end are cut off, and those names."""
    factors: list[str] = []
    while name not in GREEK and (last := max(filter(name.endswith, known), key=len, default="")):
        factors.insert(0, last)
        name = name.removesuffix(last)
    return name, factors


def _twin(name: str, others: Collection[str]) -> str:
    """A name that differs only in capitals, underscores or alphabet: K_1 and k1, α and alpha."""
    looks = _looks(name)
    return next((other for other in others if other != name and looks & _looks(other)), "")


def _looks(name: str) -> set[str]:
    spelt = "".join(
        described.split()[-1].replace("LAMDA", "LAMBDA") if described.startswith("GREEK") else c
        for c in name
        for described in [unicodedata.name(c, "")]
    )
    return {text.translate(_TWINS).replace("_", "").casefold() for text in (name, spelt)}


def _misspelt(name: str, others: Collection[str]) -> str:
    """A word that is a letter or so away. Numbered names, and beta and zeta, are kin instead."""
    words = [other for other in others if other.isalpha() and len(other) > 3 and other != name]
    words = [word for word in words if not {word, name} <= GREEK]
    close = get_close_matches(name, words, 1, 0.75) if name.isalpha() else []
    return close[0] if close else ""
