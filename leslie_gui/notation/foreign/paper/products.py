"""Products written side by side, as in 2x, r N (1 − N/K) and rN(1 − N/K)."""

import re
from collections.abc import Iterator, Mapping

from leslie_gui.core.symbolic.indices import bare_subscript
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.paper.formula import OPENERS, Formula, Names, formulas
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, edited, instead
from leslie_gui.notation.statements import NotationError, Span

_PROSE = {"if", "for", "when", "where", "with", "and", "or", "otherwise", "else", "per", "in"}
_LONGEST_RUN = 100  # letters; a longer word is not split
_MOST_UNKNOWN_LETTERS = 3  # before a variable, that are split without other evidence


def _is_symbol(name: str) -> bool:
    """Whether the name is one letter or a Greek letter's name, with any subscript."""
    stem = re.split(r"[_\d]", name)[0]
    return len(stem) == 1 or stem in GREEK


def _factors(word: str, names: Names, known: set[str]) -> list[str]:
    """The factors of a word that ends in variables or in t, such as rN or ωt; or none.

    `known` are the tokens and the defined names of the whole text.
    """
    if normal_name(word) in {*names.valued, *names.functions, *GREEK} or len(word) > _LONGEST_RUN:
        return []
    head, factors = _cut_off_variables(word, names)
    if not factors or not head:
        return factors
    if head in names.valued | names.functions or _is_symbol(head):
        return [] if head.endswith("_") else [head, *factors]  # K_N is K with a subscript
    # The ah of ahN is a h, but the rma of rmax is not r m a.
    is_short = len(head) <= _MOST_UNKNOWN_LETTERS and head.islower() and head.isalpha()
    is_letters = (is_short and not word.endswith(("max", "min"))) or {*head} <= known
    return [*head, *factors] if is_letters else []


def _cut_off_variables(word: str, names: Names) -> tuple[str, list[str]]:
    """The rest of a word, and the variables at its end; or if it has none, a t at its end."""
    variables = "|".join(map(re.escape, sorted(names.variables))) or "(?!)"
    last = re.compile(rf"(?:{variables}){bare_subscript(names.letters)}?$")
    factors: list[str] = []
    while word not in GREEK and word not in names.functions and (match := last.search(word)):
        word, factors = word[: match.start()], [match[0], *factors]
    # In dt, Δt and Nt, the t is no factor.
    if not factors and word.endswith("t") and word[:-1] not in ("", "d", "Δ", *names.variables):
        return word[:-1], ["t"]
    return word, factors


def split_runs(rewriting: Rewriting) -> None:
    """Split every name such as rN into its factors, if any one of them is plainly a product.

    A writer of rN(…), 2xy or πt runs letters together, and then does so throughout.
    """
    every = list(formulas(rewriting.text))
    known = {word for f in every for word in (*f.names.valued, *(x.text for x in f.tokens))}
    runs: dict[Span, list[str]] = {}
    evident = False
    for f in every:
        for at, token in enumerate(f.tokens):
            if token.kind != "name" or token.text in f.names.variables:
                continue
            if len(factors := _factors(f.text(at, at), f.names, known)) > 1:
                runs[f.place(at, at)] = factors
                evident |= "π" in factors or _touches_other_factor(f, at)
    if evident:
        for run, factors in runs.items():
            rewriting.note(f"{run.text} is read as {'*'.join(factors)}.", about=run)
        rewriting.apply([instead(run, " ".join(factors)) for run, factors in runs.items()])


def _touches_other_factor(f: Formula, at: int) -> bool:
    """Whether a number comes right before this token, or a bracket right after it."""
    after_number = f[at - 1].kind == "number" and f.touches_next(at - 1)
    return after_number or (f[at + 1].text in OPENERS and f.touches_next(at))


def with_products(text: str, products: Mapping[str, str]) -> str:
    """The text with each of these names replaced by its product, in brackets after / or ^."""
    edits = []
    for f in formulas(text):
        for at, token in enumerate(f.tokens):
            if token.text not in products:
                continue
            sign = f[at - 2].text if f[at - 1].text == "-" else f[at - 1].text
            if sign in ("/", "^"):
                edits.append(f.replacing(at, at, f"({products[token.text]}"))
                edits.append(f.after(f.factor_end(at) if sign == "/" else at, ")"))
            else:
                edits.append(f.replacing(at, at, products[token.text]))
    return edited(text, edits)


def products(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Put a * between factors that stand side by side, and ask how far the bar goes in a/b c."""
    for at, token in enumerate(f.tokens):
        if token.text == "/" and len(ends := f.adjacent_factors(at + 1)) > 1:
            _check_product(rewriting, f, ends[0])
            below, beside = f.text(at + 1, ends[0]), f.text(ends[0] + 1, ends[-1])
            readings = f"/({below} {beside})", f"/{below}*{beside}"
            message = f"Is {beside} under the bar? Write {readings[0]} or {readings[1]}."
            if not _is_of_step(f, ends[0]):
                raise rewriting.ask(f.place(at, ends[-1]), message, *readings)
        if f.closes_factor(at) and f.opens_factor(at + 1) and not _is_of_step(f, at):
            _check_product(rewriting, f, at)
            yield f.gap(at, "*")


def _is_of_step(f: Formula, at: int) -> bool:
    """Whether this is the φ of φ(h), which a scheme may write for plain φ."""
    return (
        f.kind in ("step", "where")
        and f[at].kind == "name"
        and f[at].text not in f.names.variables
        and f.text(at + 1, at + 3) in ("(h)", "(step)")
    )


def _check_product(rewriting: Rewriting, f: Formula, at: int) -> None:
    """Raise unless the tokens at `at` and after it can only be a product."""
    first, second = f[at], f[at + 1]
    if _looks_like_prose(f, at):
        raise f.place(at, at + 1).error(
            "This looks like words. Put them after a #, or write the * of a product. "
            "For a choice, write if(test, then, otherwise)."
        )
    if second.kind == "number" and f[at - 1].text != "^":
        if first.kind == "number":
            raise f.place(at, at + 1).error("A sign is missing between these numbers.")
        readings = [f"{f.text(at, at)}{sign}{second.text}" for sign in "^*"]
        message = f"Is this a power, {readings[0]}, or a product, {readings[1]}?"
        raise rewriting.ask(f.place(at, at + 1), message, *readings)
    if first.kind == "name" and (end := f.closer.get(at + 1)) and _may_be_call(f, at, end):
        raise _call_or_product(rewriting, f, at, end)


def _looks_like_prose(f: Formula, at: int) -> bool:
    """Whether this token and the next are two words, hold one such as "if", or are like 5 days."""
    words = [
        token.text
        for token in (f[at], f[at + 1])
        if token.kind == "name"
        and token.text not in f.names.valued | f.names.functions
        and not _is_symbol(token.text)
    ]
    is_value = f.kind in ("value", "start") and at == 0 and f[at].kind == "number"
    has_unit = is_value and bool(words) and not f.touches_next(at)
    return len(words) == 2 or has_unit or not _PROSE.isdisjoint(words)


def _may_be_call(f: Formula, at: int, end: int) -> bool:
    """Whether the name at `at`, with a bracket that closes at `end`, may be other than a factor."""
    name, inner = f[at].text, f.tokens[at + 2 : end]
    unsigned = inner[1:] if f[at + 2].text == "-" else inner
    # No one puts a lone factor in brackets, as in a(x).
    lone = len(unsigned) == 1 and f[at - 1].text != "^"
    if name in f.names.variables:
        return lone and not f.has_bracketed_index(at)
    of_time = f[at + 2].text in f.names.letters and f[at + 3].text in ("+", "-", ")")
    if name in f.names.valued:
        return lone and of_time
    has_comma = f[f.adjacent_factors(at + 2)[-1] + 1].text == ","
    named_like_function = not _is_symbol(name) or (name[0] in "fgFG" and name != "gamma")
    return lone or of_time or has_comma or named_like_function


def _call_or_product(rewriting: Rewriting, f: Formula, at: int, end: int) -> NotationError:
    """The refusal or the question for a name and a bracket of which `_may_be_call` holds."""
    place, name, inner = f.place(at, end), f.text(at, at), f.text(at + 2, end - 1)
    product = f"{name}*({inner})"
    if f[at].text in f.names.variables:
        return place.error(f"Write {name} for its present value, or {product}.")
    if re.fullmatch(r"e[^\W\d]", name) and f[at].text not in f.names.valued:
        power = f"exp({name[1]}*({inner}))"  # a PDF gives e^{r(…)} as er(…)
        return rewriting.ask(place, f"Is this {power}?", power, product)
    message = f"Is {name} a function? Define {name}(x) = …, or for a product write {name}*(…)."
    readings = [] if "," in inner else [product]
    return rewriting.ask(place, message, *readings)
