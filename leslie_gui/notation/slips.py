"""Names that look like slips: they were read as written, which is seldom what was meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from difflib import get_close_matches
from typing import NamedTuple

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.functions import parse_signature
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.core.symbolic.tokens import tokenize
from leslie_gui.notation.delays import KEEPING_TIME, length_of_time
from leslie_gui.notation.letters import merged_letters
from leslie_gui.notation.statements import Span

NEW_PARAMETER = 1.0  # the value of a parameter that the text gives none
# As a PDF gives 2 × 10⁻³ and 2 × 10⁵.
FLAT_POWER = re.compile(r"\d\s*[×·]\s*(10(?:[-−–]\d\d?|[1-9]))(?![\w.])")

_SHORTEST_WORD = 4  # letters; shorter names are alike by chance, so none is taken as misspelt
_MISSPELLING_LIKENESS = 0.75  # difflib's ratio from which two words are one: a letter in four
_LONGEST_LIST = 100  # characters of a list of names in a warning

# The remedy for each name that is a constant in other languages.
_CONSTANTS = {
    "pi": "For π, write pi.",
    "time": "For the time, write t.",
    **dict.fromkeys(["inf", "infinity"], "There is no infinity: write a large number."),
}
# Letters that name rates, even beside a variable of the same letter.
_RATES = {*"abcdefghkmqrK"}
# A name for a variable's change or next value, such as dS, dS_dt, x_new or xdot.
_CHANGE = re.compile(
    r"(?:d|D|Δ|delta|dot|next|new)_?(\w+?)(?:_?dt)?|(\w+?)_?(?:dot|prime|next|new|[nt]p?1)"
)
# N*(t - 1.5), which is what a reader of products makes of the delayed N(t - 1.5); or N*(floor(t)).
_PRODUCT_LIKE_DELAY = re.compile(rf"\b(\w++)\*(?=[(\[]\s*(?:t\s*[-−–]|{'|'.join(KEEPING_TIME)}))")
# The usual names of random terms: an increment of Brownian motion such as dW, or a word.
_NOISE = re.compile(r"d[BWZ]_?(?:t|\d)?|(?i:noise|rand[no]?m?)_?\d?")
# Cyrillic and Greek letters that look Latin, and digits that look like letters.
_TWINS = str.maketrans("аеорсухАВЕКМНОРСТХΑΒΕΗΙΚΜΝΟΡΤΧο01", "aeopcyxABEKMHOPCTXABEHIKMNOPTXool")
_TWINS |= str.maketrans("ɑßɣɛɸф", "αβγεφφ")  # and Latin and Cyrillic letters that look Greek


def typed_slips(
    definition: Definition, unvalued: Collection[str], index: str = TIME
) -> dict[str, str]:
    """A warning for each doubtful name.

    The text gave no value to the parameters in `unvalued`, and counts its steps by `index`.
    """
    slips = _Names(definition, unvalued, typed=True, index=index).slips()
    return {name: slip.warning for name, slip in slips.items()}


def run_together(definition: Definition, unvalued: Collection[str]) -> dict[str, str]:
    """The product that each doubtful name such as rN or βSI would be on paper.

    In a map, N_t is a product of the one factor N.
    """
    names, products = _Names(definition, unvalued, typed=True), {}
    for name, slip in names.slips().items():
        factors = names.factors(name)
        if slip.is_product or len(factors) == 1:
            products[name] = "*".join(factors)
    return products


def stored_slips(definition: Definition) -> tuple[Note, ...]:
    """The warnings for a model in a file, where a slip of the editor's is a parameter of value 1.

    So is many a deliberate parameter, which is why only the plainest slips are reported.
    """
    ones = [name for name, entry in definition.parameters.items() if entry == NEW_PARAMETER]
    slips = _Names(definition, ones, typed=False).slips()
    warnings = [(name, slip.warning) for name, slip in slips.items()]
    warnings += _products_like_delays(definition)
    texts = (*_formulas(definition), *definition.equations, *definition.parameters)
    warnings += [("", note.text) for note in merged_letters(Span(text, 0) for text in texts)]
    return tuple(Note(NoteKind.POSSIBLE_SLIP, text, Place(name=name)) for name, text in warnings)


def _products_like_delays(definition: Definition) -> list[tuple[str, str]]:
    """Each variable N that a formula has as N*(t - …), with the warning on that."""
    products = {
        match[1]: text[match.end() : match.end() + length]
        for text in _formulas(definition)
        for match in _PRODUCT_LIKE_DELAY.finditer(text)
        if match[1] in definition.equations
        if (length := length_of_time(text[match.end() :], TIME, definition.equations))
    }
    return [
        (
            name,
            f"{name}*{bracket} is a product, and no delay: Leslie has no delay equations. "
            f"If the product is meant, write {bracket}*{name}.",
        )
        for name, bracket in products.items()
    ]


class _Slip(NamedTuple):
    warning: str
    is_product: bool = False  # the name is doubted because it may be several, run together


class _Names:
    """A model's names and how they are used.

    `unvalued` are the parameters that were given no value. If the model was just `typed`, these are
    known for sure, and weaker signs of a slip count too.
    """

    def __init__(
        self, definition: Definition, unvalued: Collection[str], typed: bool, index: str = TIME
    ) -> None:
        self._typed = typed
        self._index = index
        self._functions = definition.functions
        self._is_map = definition.kind == "map"
        self._variables = list(definition.equations)
        tokens = [token.text for text in _formulas(definition) for token in tokenize(text)]
        self._text = f" {' '.join(tokens)} "  # every formula, with a space around each token
        self._uses = Counter(tokens)
        for scheme in definition.schemes.values():
            for text in (*scheme.equations, *scheme.where.values()):
                self._uses.update(re.findall(r"\w+", str(text)))
        helpers = [parse_signature(key)[0] for key in definition.functions]
        self._unvalued = [name for name in unvalued if self._uses[name]]
        self._valued = [x for x in (*definition.parameters, *helpers) if x not in self._unvalued]

    def slips(self) -> dict[str, _Slip]:
        slips = {}
        for name in self._valued:
            if warning := self._missed_aim(name):
                slips[name] = _Slip(warning)
        for name in self._unvalued:
            if slip := self._unmeant_parameter(name):
                slips[name] = slip
        for key, body in self._functions.items():
            name, arguments = parse_signature(key)
            if arguments == (TIME,) and (warning := self._delayed_function(name, str(body))):
                slips[name] = _Slip(warning)
        return slips

    def _delayed_function(self, name: str, body: str) -> str:
        """The warning for B(t - tau), where B(t) uses a variable, which stays at the present."""
        used = next((x.text for x in tokenize(body) if x.text in self._variables), "")
        if not used or f" {name} ( {TIME} - " not in self._text:
            return ""
        return f"{name}(t - …) uses the present {used}: Leslie has no delay equations."

    def _missed_aim(self, name: str) -> str:
        """The warning for a definition such as dS = … for an equation, N0 for a start, k for K."""
        unused = not self._uses[name]
        change = _CHANGE.fullmatch(name)
        changed = (change[1] or change[2]) if change else ""  # the S of dS
        if changed in self._unvalued and (unused or (self._typed and changed not in _RATES)):
            left = f"{changed}(n+1)" if self._is_map else f"d{changed}/dt"
            read = f"{name} = … is no equation, so {changed} is read as a parameter."
            return f"{read} For a variable, write {left} = …."
        return self._unused_definition(name, changed) if unused else ""

    def _unused_definition(self, name: str, changed: str) -> str:
        """The warning for a name that no formula uses, if there is a guess at what it was for."""
        started = re.sub(r"_?(0|init|start)$", "", name)  # the N of N0
        if self._typed and started in self._variables:
            return f"No equation uses {name}. For the start, write {started}(0) = …."
        if twin := _twin(name, self._unvalued) or _misspelt(name, self._unvalued):
            read = f"No equation uses {name}, and {twin} is read as another parameter."
            return f"{read} If they are one, spell them alike."
        if self._typed and changed and self._could_be_new_variable(changed):
            return f"No equation uses {name}. An equation looks like d{changed}/dt = …."
        if self._typed and self._unvalued:
            unvalued = ", ".join(self._unvalued)[:_LONGEST_LIST]
            return f"No equation uses {name}, while these have no value: {unvalued}."
        return ""

    def _could_be_new_variable(self, name: str) -> bool:
        """True for the S of dS, if S has no equation; false for the "eath" of death."""
        return name not in self._variables and (len(name) == 1 or name[0].isupper())

    def _unmeant_parameter(self, name: str) -> _Slip | None:
        """The slip by which a name with no value may have become a parameter."""
        read = f"{name} is read as one parameter."
        remedy = self._constant(name) or self._indexed(name)
        if self._typed:
            remedy = remedy or self._lookalike(name) or self._lost_power_or_call(name)
        if remedy:
            return _Slip(f"{read} {remedy}")
        if self._typed and (factors := self.factors(name)):
            return _Slip(f"{read} For a product, write {'*'.join(factors)}.", is_product=True)
        if name.endswith((f"_{TIME}", f"_{self._index}")) or _NOISE.fullmatch(name):
            return _Slip(
                f"{name} is read as a constant, the same at every step. Leslie has no noise. "
                f"If it changes with time, write {name} = … as a formula in t."
            )
        return None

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
        if name == "T" and self._capital_t_is_time():
            return _CONSTANTS["time"]
        return _CONSTANTS.get(name.lower(), "")

    def _capital_t_is_time(self) -> bool:
        """Whether T is in a sine or cosine, other than as a divisor, and no formula has t."""
        in_wave = re.search(r" (sin|cos) \( [^()]{0,200}(?<!/ )\bT ", self._text)
        return bool(in_wave) and not self._uses[TIME]

    def _indexed(self, name: str) -> str:
        """The remedy for Nt, xn or x_t, and for the delayed N_tau."""
        suffix = r"_?(?:[tnk]|old|prev|now)|_[ij]" if self._is_map else "_?t"
        for x in self._variables:
            # A stored ODE that also uses N may well mean another thing by Nt.
            is_suspect = self._typed or self._is_map or not self._uses[x]
            if is_suspect and re.fullmatch(rf"{re.escape(x)}(?:{suffix})", name):
                return f"For the variable, write {x}."
            if self._typed and re.fullmatch(rf"{re.escape(x)}_?(?:tau|τ|lag|delay(?:ed)?)", name):
                return f"It is no earlier {x}: Leslie has no delay equations."
        return ""

    def _lookalike(self, name: str) -> str:
        """The remedy for a name that is nearly a variable's or another parameter's."""
        if x := _twin(name, self._variables) or _misspelt(name, self._variables):
            stands_in = not self._uses[x] and self._uses[name] > 1 and name != "r"
            coefficient = name in _RATES or f" {name} * {x} " in self._text
            return f"For the variable, write {x}." if stands_in or not coefficient else ""
        others = [other for other in self._valued if self._uses[other]]
        earlier = self._unvalued[: self._unvalued.index(name)]
        # Two single letters such as k and K, both without a value, are usually meant to differ.
        others += [other for other in earlier if len(name) > 1 or other != name.swapcase()]
        twin = _twin(name, others)
        return f"If it is {twin}, spell the two alike." if twin else ""

    def _lost_power_or_call(self, name: str) -> str:
        """The remedy for N2 or lnN, whose ^ or brackets were lost."""
        if name[:-1] in self._variables and name[-1] in "23":
            return f"For a power, write {name[:-1]}^{name[-1]}."
        rest, factors = _cut_from_end(name, self._variables)
        if factors and rest in BUILT_IN:
            return f"For the function, write {rest}({'*'.join(factors)})."
        return ""

    def factors(self, name: str) -> list[str]:
        """The r and N of rN, and in a map of rN_t; none if the name is no product.

        A product ends in variables, or else consists wholly of the model's other names.
        """
        stem = re.sub(r"_[tnk]$", "", name) if self._is_map else name
        rest, factors = _cut_from_end(stem, self._variables)
        if factors:
            if rest.endswith("_"):  # K_N is K with a subscript
                return []
            return [rest, *factors] if rest else factors
        names = [*self._variables, *self._valued, *self._unvalued, TIME, "pi", "π"]
        rest, factors = _cut_from_end(name, [other for other in names if other != name])
        return [] if rest else factors


def _formulas(definition: Definition) -> list[str]:
    """Every formula of a model, apart from those of its schemes."""
    tables = (
        definition.equations,
        definition.functions,
        definition.rates,
        definition.solution,
        definition.auxiliary,
        definition.initial,
    )
    return [str(text) for table in tables for text in table.values()] + [definition.invariant]


def _cut_from_end(name: str, known: Collection[str]) -> tuple[str, list[str]]:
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
    """The name as it looks and as it is spoken, both without capitals or underscores."""
    spoken = "".join(map(_spoken, name))
    return {text.translate(_TWINS).replace("_", "").casefold() for text in (name, spoken)}


def _spoken(letter: str) -> str:
    """ALPHA for α; any letter that is not Greek stays."""
    described = unicodedata.name(letter, "")
    if not described.startswith("GREEK"):
        return letter
    return described.split()[-1].replace("LAMDA", "LAMBDA")


def _misspelt(name: str, others: Collection[str]) -> str:
    """One of `others` that is a letter or so away from the name; "" if none is.

    Names with digits, and Greek letters such as beta and zeta, are alike on purpose.
    """
    if not name.isalpha():
        return ""
    words = [x for x in others if x.isalpha() and len(x) >= _SHORTEST_WORD and x != name]
    words = [word for word in words if not {word, name} <= GREEK]
    close = get_close_matches(name, words, n=1, cutoff=_MISSPELLING_LIKENESS)
    return close[0] if close else ""
