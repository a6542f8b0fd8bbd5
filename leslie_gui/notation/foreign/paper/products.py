"""Products written side by side, as in 2x, r N (1 − N/K) and rN(1 − N/K)."""

import re
from collections.abc import Iterator, Mapping

from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.paper.formula import OPENERS, Formula, Names, formulas
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, edited

_PROSE = {"if", "for", "when", "where", "with", "and", "or", "otherwise", "else", "per", "in"}


def _is_symbol(name: str) -> bool:
    """One letter or a Greek one's name, with any subscript."""
    stem = re.split(r"[_\d]", name)[0]
    return len(stem) == 1 or stem in GREEK


def _factors(word: str, names: Names, known: set[str]) -> list[str]:
    """The factors of a name that ends in variables; or none."""
    if normal_name(word) in {*names.valued, *names.functions, *GREEK} or len(word) > 100:
        return []
    variables = "|".join(map(re.escape, sorted(names.variables))) or "(?!)"
    last = re.compile(rf"(?:{variables})(?:_[{names.letters}]|[ₙₜₖ])?$")
    factors: list[str] = []
    while word not in GREEK and word not in names.functions and (match := last.search(word)):
        word, factors = word[: match.start()], [match[0], *factors]
    if (
        not factors
        and word[-1] == "t"
        and len(word) > 1
        and word[:-1] not in ("d", "Δ", *names.variables)
    ):
        word, factors = word[:-1], ["t"]
    if not word or word in names.valued | names.functions or _is_symbol(word):
        return [*filter(None, [word]), *factors] if factors and not word.endswith("_") else []
    # As the ah of ahN, though not the rma of rmax.
    short = len(word) < 4 and word.islower() and word.isalpha()
    short &= not "".join([word, *factors]).endswith(("max", "min"))
    return [*word, *factors] if factors and (short or {*word} <= known) else []


def split_runs(rewriting: Rewriting) -> None:
    """A writer of rN(…) or 2xy runs letters together, and then does so throughout."""
    found = list(formulas(rewriting.text))
    known = {token.text for f in found for token in f.tokens}.union(
        *(f.names.valued for f in found[:1])
    )
    edits, evident = [], False
    for f in found:
        for at, token in enumerate(f.tokens):
            if token.kind != "name" or token.text in f.names.variables:
                continue
            if len(factors := _factors(f.text(at, at), f.names, known)) > 1:
                edits.append(f.replacing(at, at, " ".join(factors)))
                evident |= f[at + 1].text in OPENERS and f.touches_next(at)
                evident |= "π" in factors
                evident |= f[at - 1].kind == "number" and f.touches_next(at - 1)
    for start, end, text in edits if evident else ():
        rewriting.note(f"{rewriting.text[start:end]} is read as {text.replace(' ', '*')}.")
    rewriting.apply(edits if evident else ())


def with_products(text: str, products: Mapping[str, str]) -> str:
    """With each of these names replaced by its product."""
    edits = []
    for f in formulas(text):
        for at, token in enumerate(f.tokens):
            if token.text in products:
                bound = f[at - 1 - (f[at - 1].text == "-")].text
                edits.append(
                    f.replacing(at, at, "(" * (bound in ("/", "^")) + products[token.text])
                )
                if bound in ("/", "^"):
                    edits.append(f.after(f.factor_end(at) if bound == "/" else at, ")"))
    return edited(text, edits)


def products(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    for at, token in enumerate(f.tokens):
        if token.text == "/" and len(ends := f.run(at + 1)) > 1:
            _check(rewriting, f, ends[0])
            below, beside = f.text(at + 1, ends[0]), f.text(ends[0] + 1, ends[-1])
            readings = f"/({below} {beside})", f"/{below}*{beside}"
            message = f"Is {beside} under the bar? Write {readings[0]} or {readings[1]}."
            if not _is_of_step(f, ends[0]):
                raise rewriting.ask(f.place(at, ends[-1]), message, *readings)
        if f.closes_factor(at) and f.opens_factor(at + 1) and not _is_of_step(f, at):
            _check(rewriting, f, at)
            yield f.gap(at, "*")


def _is_of_step(f: Formula, at: int) -> bool:
    """As in φ(h), which a scheme may write for φ."""
    return (
        f.kind in ("step", "where")
        and not f.names.variables & {f[at].text}
        and (f[at].kind == "name" and f.text(at + 1, at + 3) in ("(h)", "(step)"))
    )


def _check(rewriting: Rewriting, f: Formula, at: int) -> None:
    """Raise unless the tokens at `at` and after it can only be a product."""
    first, second = f[at], f[at + 1]
    words = [x for x in (first, second) if x.kind == "name" and x.text not in f.names.valued]
    words = [x for x in words if not _is_symbol(x.text) and x.text not in f.names.functions]
    is_value = f.kind in ("value", "start") and at == 0 and first.kind == "number"
    unit = is_value and words and not f.touches_next(at)
    if len(words) == 2 or unit or any(word.text in _PROSE for word in words):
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
        name, inner = f.text(at, at), f.text(at + 2, end - 1)
        if first.text in f.names.variables:
            raise f.place(at, end).error(
                f"Write {name} for its present value, or {name}*({inner})."
            )
        if re.fullmatch(r"e[^\W\d]", name) and first.text not in f.names.valued:
            power = f"exp({name[1]}*({inner}))"
            raise rewriting.ask(f.place(at, end), f"Is this {power}?", power, f"{name}*({inner})")
        message = f"Is {name} a function? Define {name}(x) = …, or for a product write {name}*(…)."
        raise rewriting.ask(f.place(at, end), message, *[f"{name}*({inner})"] * ("," not in inner))


def _may_be_call(f: Formula, at: int, end: int) -> bool:
    name, inner = f[at].text, f.tokens[at + 2 : end]
    lone = len(inner) == 1 + (f[at + 2].text == "-") and f[at - 1].text != "^"
    if name in f.names.variables:
        return lone and f.text(at, at)[-1] not in ")]}"
    timed = f[at + 2].text in f.names.letters and f[at + 3].text in ("+", "-", ")")
    if name in f.names.valued:
        return lone and timed
    listed = f[f.run(at + 2)[-1] + 1].text == ","
    return (
        lone or timed or listed or not _is_symbol(name) or (name[0] in "fgFG" and name != "gamma")
    )
