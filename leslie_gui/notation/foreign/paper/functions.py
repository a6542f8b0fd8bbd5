"""Functions as papers write them: e^x, ln N, sin²(x), exp[…], √x and |x|."""

import re
from collections.abc import Iterator

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.notation.foreign.paper.formula import OPENERS, Formula
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting
from leslie_gui.notation.slips import FLAT_POWER

_ALIASES = {name.capitalize(): name for name in BUILT_IN} | {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{"ifelse": "if", "heaviside": "heav", "Heaviside": "heav", "sgn": "sign"},
}


def spellings(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Also those of a script, within an equation that is not one."""
    bars = 0
    for at, token in enumerate(f.tokens):
        if token.text in ("np", "numpy", "math") and f[at + 1].text == ".":
            yield f.replacing(at, at + 1, "")
        elif token.text == "." and f[at + 1].text in ("*", "/", "^"):
            yield f.replacing(at, at, "")
        elif token.text == "√":
            yield f.replacing(at, at, " " * f.closes_factor(at - 1) + "sqrt ")
        elif token.text in _ALIASES and f[at + 1].text in OPENERS:
            if token.text not in f.names.valued | f.names.functions:
                yield f.replacing(at, at, _ALIASES[token.text])
        elif token.text == "|" and _are_brackets(f):
            closes = bars > 0 and f.closes_factor(at - 1)
            bars += -1 if closes else 1
            yield f.replacing(at, at, ")" if closes else " " * f.closes_factor(at - 1) + "abs(")
        elif token.kind == "name" and (sub := _subscript(f, at)):
            yield f.replacing(at, at + 3, token.text + sub)


def _are_brackets(f: Formula) -> bool:
    """Otherwise a bar means "or"."""
    return not re.search(r"[<>=≤≥≠]", f.span.text) and f.span.text.count("|") % 2 == 0


def _subscript(f: Formula, at: int) -> str:
    braced = f[at].text.endswith("_") and (f[at + 1].text, f[at + 3].text) == ("{", "}")
    return f[at + 2].text if braced and f[at + 2].text.isalnum() else ""


def indices(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """N (t) and N²(t) are N(t) and N(t)²."""
    for at, token in enumerate(f.tokens):
        if token.text not in f.names.variables or f.text(at, at)[-1] in ")]}":
            continue
        last = f.factor_end(at)
        if f[last + 1].text == "(" and (end := f.closer.get(last + 1)):
            index = f.text(last + 1, end)
            if re.fullmatch(rf"\(\s*[{f.names.letters}](\s*[-+−]\s*\w+)?\s*\)", index):
                yield f.replacing(
                    at, end, f.text(at, at) + index + f.span.text[token.end : f[last].end]
                )


def check_exponents(rewriting: Rewriting, f: Formula) -> None:
    """A PDF sets exponents on the line. Only the spacing still shows (1 + x)−b to be a power."""
    text = f.span.text
    if match := FLAT_POWER.search(text):
        place, power = f.span.part(*match.span(1)), f"10^{match[1][2:]}"
        raise rewriting.ask(
            place, f"Is {place.text} the power {power}? If not, write * for ×.", power
        )
    spaced = re.search(r"\s[-+−]\s", text)
    if spaced and (
        match := re.search(r"(?<=[^\s(]\))[−–](\w+)", re.sub(r"\([ntk]\)", "   ", text))
    ):
        message = f"Is {match[0]} an exponent, or is it subtracted?"
        raise rewriting.ask(
            f.span.part(*match.span()), message, f"^(-{match[1]})", f" - {match[1]}"
        )
    if f.kind in ("value", "start") and (
        match := re.fullmatch(r"[\d.]+\s+([a-z]+(?:\^?\(?[-−]1\)?|⁻¹))", text)
    ):
        message = f"Is {match[1]} a unit? Then leave it out. Otherwise write its *."
        raise rewriting.ask(f.span, message, text[: match.start(1)].strip())


def exponentials(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    for at in reversed(range(len(f.tokens))):
        if f[at].text != "e" or "e" in f.names.variables:
            continue
        if f[at + 1].text == "^":
            yield from _exponential(rewriting, f, at)
        elif "e" not in f.names.valued and _lost_exponent(f, at):
            last = f.run(at + 1)[-1]
            power, rest = f"exp({f.text(at + 1, last)})", f"e - {f.text(at + 2, last)}"
            message = f"Is {f.text(at, last)} {power}, or {rest} with a parameter e?"
            raise rewriting.ask(f.place(at, last), message, power, rest)


def _lost_exponent(f: Formula, at: int) -> bool:
    return f[at + 1].text == "-" and f.touches_next(at) and f.touches_next(at + 1)


def _exponential(rewriting: Rewriting, f: Formula, at: int) -> Iterator[Edit]:
    ends, bracketed = f.run(at + 2), f[at + 2].text in OPENERS
    last = ends[0]
    whole = bracketed and f.closer.get(at + 2) == last
    inner = f.text(at + 3, last - 1) if whole else f.text(at + 2, last)
    if "e" in f.names.valued:
        if not inner.isdigit():
            message = f"Is this exp({inner}), or a power of the parameter e?"
            raise rewriting.ask(f.place(at, last), message, f"exp({inner})", f"pow(e, {inner})")
        return
    if not bracketed and (len(ends) > 1 or f[last + 1].text == "/"):
        end = f.run(last + 2)[-1] if f[ends[-1] + 1].text == "/" and len(ends) == 1 else ends[-1]
        wide = f"exp({f.text(at + 2, end)})"
        narrow = f"exp({inner}){f.span.text[f[last].end : f[end].end]}"
        message = f"Where does the exponent end: {wide} or {narrow}?"
        raise rewriting.ask(f.place(at, end), message, wide, narrow)
    lead = " " * (f[at - 1].kind == "number" and f.touches_next(at - 1))
    yield f.replacing(at, at + 1 + whole, lead + "exp(")
    yield f.replacing(last, last, ")") if whole else f.after(last, ")")


def arguments(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Each function's in round brackets, with its power behind them."""
    for at in reversed(range(len(f.tokens))):
        if not f.is_function(at):
            continue
        head = at + 1 if f[at + 1].kind == "power" else at + 2 if f[at + 1].text == "^" else at
        head = f.closer.get(head, head)
        power = f.text(at + 1, head) if head > at else ""
        if not f.opens_factor(head + 1) and not power:
            continue  # a parameter of that name, or a mistake that the reader explains
        if re.fullmatch(r"\^\(?-1\)?|⁻¹", power) and f[at].text in ("sin", "cos", "tan"):
            raise f.place(at, head).error(f"For the inverse, write a{f[at].text}(…).")
        if power and not re.fullmatch(r"\^[({]?\d[)}]?|[²³⁴]", power):
            raise f.place(at, head).error(f"Write {f[at].text}(…), with any power behind it.")
        if f[head + 1].text in OPENERS:
            if (end := f.closer.get(head + 1)) is not None:
                yield f.replacing(at, head + 1, f"{f[at].text}(")
                yield f.replacing(end, end, f"){power}")
        else:
            last = _bare_argument(f, at, head + 1)
            yield f.replacing(at, head, f[at].text)
            yield f.gap(head, "(")
            yield f.after(last, f"){power}")


def _bare_argument(f: Formula, at: int, first: int) -> int:
    """Its last token. Custom settles ln N, sin 2x and cos 2πt, but not ln N P or sin x/2."""
    ends = f.run(first)
    last = next((end for end in ends if f.is_function(end + 1)), ends[-1])
    words = [token.text for token in f.tokens[first : last + 1]]
    wave = f[at].text in ("sin", "cos") and words[-1:] == ["t"] and not f.names.variables & {*words}
    doubled = f[first].kind == "number" and last == first + 1 and f[at].text in ("sin", "cos")
    clear = (last == ends[0] or wave or doubled) and f[last + 1].text not in ("*", "/")
    if not clear or not f.opens_factor(first) or (f.is_function(first) and last == first):
        name = f[at].text
        raise f.place(at, last).error(f"Where does the argument of {name} end? Write {name}(…).")
    return last
