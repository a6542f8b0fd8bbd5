"""Functions as papers write them: e^x, ln N, sin²(x), exp[…], √x and |x|."""

import re
from collections.abc import Iterator

from leslie_gui.core.notes import NoteKind
from leslie_gui.core.symbolic.indices import is_round_index
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.notation.delays import length_of_time, may_be_time, refusal_of_delay
from leslie_gui.notation.foreign.paper.formula import OPENERS, Formula
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting
from leslie_gui.notation.slips import FLAT_POWER

# Other names for the built-in functions.
_ALIASES = {name.capitalize(): name for name in BUILT_IN} | {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{"ifelse": "if", "heaviside": "heav", "Heaviside": "heav", "sgn": "sign"},
}


def spellings(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Respell √x, |x|, arcsin and K_{1}, and also the np.exp and .* that come from scripts."""
    open_bars = 0
    for at, token in enumerate(f.tokens):
        if token.text == "|" and _bars_are_brackets(f):
            if open_bars and f.closes_factor(at - 1):
                open_bars -= 1
                yield f.replacing(at, at, ")")
            else:
                open_bars += 1
                yield _as_new_factor(f, at, "abs(")
        elif edit := _respelt(f, at):
            yield edit


def _respelt(f: Formula, at: int) -> Edit | None:
    token, following = f[at], f[at + 1]
    if token.text in ("np", "numpy", "math") and following.text == ".":
        return f.replacing(at, at + 1, "")
    if token.text == "." and following.text in ("*", "/", "^"):
        return f.replacing(at, at, "")
    if token.text == "√":
        return _as_new_factor(f, at, "sqrt ")
    if token.text in _ALIASES and following.text in OPENERS:
        is_defined = token.text in f.names.valued | f.names.functions
        return None if is_defined else f.replacing(at, at, _ALIASES[token.text])
    if token.kind == "name" and (subscript := _braced_subscript(f, at)):
        return f.replacing(at, at + 3, token.text + subscript)
    return None


def _as_new_factor(f: Formula, at: int, text: str) -> Edit:
    """Put a word in place of a sign, with a space to part it from any factor before."""
    return f.replacing(at, at, f" {text}" if f.closes_factor(at - 1) else text)


def _bars_are_brackets(f: Formula) -> bool:
    """Whether | marks an absolute value here. Beside a comparison, or unpaired, it means "or"."""
    return not re.search(r"[<>=≤≥≠]", f.span.text) and f.span.text.count("|") % 2 == 0


def _braced_subscript(f: Formula, at: int) -> str:
    """The 1 of K_{1}; empty if the name here has no such subscript."""
    braced = f[at].text.endswith("_") and (f[at + 1].text, f[at + 3].text) == ("{", "}")
    return f[at + 2].text if braced and f[at + 2].text.isalnum() else ""


def indices(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Move an index up to its variable: N (t) becomes N(t), and N²(t) becomes N(t)²."""
    for at, token in enumerate(f.tokens):
        if token.text not in f.names.variables or f.has_bracketed_index(at):
            continue
        last = f.factor_end(at)
        if f[last + 1].text == "(" and (end := f.closer.get(last + 1)):
            index, power = f.text(last + 1, end), f.span.text[token.end : f[last].end]
            if is_round_index(index, f.names.letters):
                yield f.replacing(at, end, f.text(at, at) + index + power)


def check_delays(rewriting: Rewriting, f: Formula) -> None:
    """Refuse N(t - 1.5) and N²(t - 2τ). Ask about B(t - τ), where B names a formula.

    N(T - t) is more likely a product than not, and gets a note.
    """
    for at, token in enumerate(f.tokens):
        if token.text not in f.names.variables | f.names.computed or f.has_index(at):
            continue
        bracket = f.factor_end(at) + 1
        rest, end = f.span.text[f[bracket].start :], f.closer.get(bracket, bracket)
        product = f"{f.text(at, bracket - 1)}*{f.text(bracket, end)}"
        if not length_of_time(rest, f.names.letters, f.names.variables):
            if token.text in f.names.variables and _may_be_time(f, bracket, end):
                message = (
                    f"{f.text(at, end)} is read as the product {product}, "
                    f"and not as {token.text} at another time."
                )
                rewriting.note(message, NoteKind.POSSIBLE_SLIP, f.place(at, end))
            continue
        if token.text in f.names.variables:
            raise refusal_of_delay(f.place(at, end), f.names.is_map)
        if end > bracket + 2:  # a plain B(t) is asked about with the products
            message = f"Is this the product {product}? Leslie has no delay equations."
            raise rewriting.ask(f.place(at, end), message, product)


def _may_be_time(f: Formula, bracket: int, end: int) -> bool:
    words = " ".join(token.text for token in f.tokens[bracket : end + 1])  # with N for N_t
    return may_be_time(words, f.names.times, f.names.variables)


def check_exponents(rewriting: Rewriting, f: Formula) -> None:
    """Ask about what may be an exponent that a PDF has set on the line: 10−3, (1 + x)−b, day−1."""
    text = f.span.text
    if match := FLAT_POWER.search(text):
        place, power = f.span.part(*match.span(1)), f"10^{match[1].removeprefix('10')}"
        message = f"Is {place.text} the power {power}? If not, write * for ×."
        raise rewriting.ask(place, message, power)
    # A minus with no spaces is suspect only where other signs have them, and not after N(t).
    tight_minus = re.search(r"(?<=[^\s(]\))[−–](\w+)", re.sub(r"\([ntk]\)", "   ", text))
    if tight_minus and re.search(r"\s[-+−]\s", text):
        place, term = f.span.part(*tight_minus.span()), tight_minus[1]
        message = f"Is {tight_minus[0]} an exponent, or is it subtracted?"
        raise rewriting.ask(place, message, f"^(-{term})", f" - {term}")
    with_unit = re.fullmatch(r"[\d.]+\s+([a-z]+(?:\^?\(?[-−]1\)?|⁻¹))", text)
    if with_unit and f.kind in ("value", "start"):
        message = f"Is {with_unit[1]} a unit? Then leave it out. Otherwise write its *."
        raise rewriting.ask(f.span, message, text[: with_unit.start(1)].strip())


def exponentials(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Write e^x as exp(x), and ask about e−x, whose exponent may have fallen to the line."""
    for at in reversed(range(len(f.tokens))):
        if f[at].text != "e" or "e" in f.names.variables:
            continue
        if f[at + 1].text == "^":
            yield from _exponential(rewriting, f, at)
        elif "e" not in f.names.valued and _lost_exponent(f, at):
            last = f.adjacent_factors(at + 1)[-1]
            power, rest = f"exp({f.text(at + 1, last)})", f"e - {f.text(at + 2, last)}"
            message = f"Is {f.text(at, last)} {power}, or {rest} with a parameter e?"
            raise rewriting.ask(f.place(at, last), message, power, rest)


def _lost_exponent(f: Formula, at: int) -> bool:
    return f[at + 1].text == "-" and f.touches_next(at) and f.touches_next(at + 1)


def _exponential(rewriting: Rewriting, f: Formula, at: int) -> Iterator[Edit]:
    """The edits for the e^ at `at`. If e is a parameter, e^2 stays and any other power is asked."""
    first = at + 2
    last = f.factor_end(first)
    bracketed = f[first].text in OPENERS
    enclosed = bracketed and f.closer.get(first) == last  # unlike the exponent of e^(a)^2
    exponent = f.text(first + 1, last - 1) if enclosed else f.text(first, last)
    if "e" in f.names.valued:
        if exponent.isdigit():
            return
        message = f"Is this exp({exponent}), or a power of the parameter e?"
        raise rewriting.ask(f.place(at, last), message, f"exp({exponent})", f"pow(e, {exponent})")
    if not bracketed and (end := _furthest_end_of_exponent(f, first)) is not None:
        wide = f"exp({f.text(first, end)})"
        narrow = f"exp({exponent}){f.span.text[f[last].end : f[end].end]}"
        message = f"Where does the exponent end: {wide} or {narrow}?"
        raise rewriting.ask(f.place(at, end), message, wide, narrow)
    call = " exp(" if f[at - 1].kind == "number" and f.touches_next(at - 1) else "exp("
    if enclosed:
        yield f.replacing(at, first, call)
        yield f.replacing(last, last, ")")
    else:
        yield f.replacing(at, at + 1, call)
        yield f.after(last, ")")


def _furthest_end_of_exponent(f: Formula, first: int) -> int | None:
    """The last token that the exponent of e^a b or e^a/b may reach; None if it is one factor."""
    ends = f.adjacent_factors(first)
    if len(ends) > 1:
        return ends[-1]
    if f[ends[0] + 1].text == "/":
        return f.adjacent_factors(ends[0] + 2)[-1]
    return None


def arguments(rewriting: Rewriting, f: Formula) -> Iterator[Edit]:
    """Put each function's argument in round brackets, and its power behind: sin²x is sin(x)²."""
    for at in reversed(range(len(f.tokens))):
        if not f.is_function(at):
            continue
        head = _end_of_head(f, at)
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
            last = _end_of_bare_argument(f, at, head + 1)
            yield f.replacing(at, head, f[at].text)
            yield f.gap(head, "(")
            yield f.after(last, f"){power}")


def _end_of_head(f: Formula, at: int) -> int:
    """The last token before the argument of the function at `at`: its name, or a power on that."""
    if f[at + 1].kind == "power":
        return at + 1
    if f[at + 1].text == "^":
        return f.closer.get(at + 2, at + 2)
    return at


def _end_of_bare_argument(f: Formula, at: int, first: int) -> int:
    """The last token of an argument without brackets, from `first`, of the function at `at`.

    Custom settles ln N, sin 2x and cos 2πt, but not ln N P or sin x/2, which are refused.
    """
    name, ends = f[at].text, f.adjacent_factors(first)
    last = next((end for end in ends if f.is_function(end + 1)), ends[-1])
    is_settled = last == ends[0] or (name in ("sin", "cos") and _is_angle(f, first, last))
    is_missing = not f.opens_factor(first) or (f.is_function(first) and last == first)
    if not is_settled or is_missing or f[last + 1].text in ("*", "/"):
        raise f.place(at, last).error(f"Where does the argument of {name} end? Write {name}(…).")
    return last


def _is_angle(f: Formula, first: int, last: int) -> bool:
    """Whether these factors are a multiple of the time, as in 2πt, or are like 2x."""
    words = [token.text for token in f.tokens[first : last + 1]]
    is_of_time = words[-1:] == ["t"] and f.names.variables.isdisjoint(words)
    return is_of_time or (f[first].kind == "number" and last == first + 1)
