"""Left sides that papers use and the notation does not, such as (1/N) dN/dt, Nt+1 or x(i)."""

import re
from collections.abc import Collection, Iterator

from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, instead
from leslie_gui.notation.shifts import steps_in
from leslie_gui.notation.statements import Span, sides

_NAME = r"[^\W\d]\w{0,99}?"
_OF_TIME = r"(?:\s*\(\s*\w+\s*\))?"
_BY = r"\s*/\s*\(?[d∂] ?(?P<time>[^\W\d]\w*)\)?"
_DERIVATIVES = [
    re.compile(rf"(?P<factor>.*?(?:[\s*·)]|\d))??\s*{form}{_OF_TIME}")
    for form in (
        rf"\(?[d∂] ?(?P<name>{_NAME}){_OF_TIME}\)?{_BY}",
        rf"\(?[d∂]{_BY}\)?[\s*]*[(\[]?(?P<name>{_NAME}){_OF_TIME}[)\]]?",
    )
]
_INDEXED = re.compile(
    rf"(?<![^\W\d])(?P<name>{_NAME})(?:\s?_?[(\[{{]\s*(?P<letter>[a-z])\s*(?P<shift>[-+−]\s*\d+)?\s*[)\]}}]"
    r"|_(?P<plain>[a-z])\b|(?P<small>[ₙₜₖ])(?P<small_shift>[₋₊][₀-₉]+)?(?!\w))"
)
_FLATTENED = re.compile(rf"(?P<name>{_NAME}) ?(?<!_)(?P<letter>[ntk])\s*\+\s*1")
_START = re.compile(rf"(?P<name>{_NAME})(?:_?[(\[{{](?P<at>[-−]?\d)[)\]}}]|_?(?P<sub>[0-9₀-₉]))")
_ALIAS = r"[^\W\d]\w*\s?\([\w\s,]*+(?:\(\w\)[\w\s,]*+)*+\)"
_CHAIN = re.compile(rf"^{_ALIAS}\s*:?=\s*|(?<!\s)\s*(?:=:?|≡)\s*{_ALIAS}$")


def restate(rewriting: Rewriting) -> None:
    for stage in _chains, _tuples, _derivatives, _flattened, _differences, _earlier_steps, _starts:
        rewriting.apply(list(stage(rewriting, sides(rewriting.text))))


Sides = list[tuple[Span, Span]]


def _within(span: Span, match: re.Match[str], text: str) -> Edit:
    return Edit(span.start + match.start(), span.start + match.end(), text)


def _index(match: re.Match[str]) -> tuple[str, str, int]:
    letter = normal_name(match["letter"] or match["plain"] or match["small"])
    return match["name"], letter, steps_in(match["shift"] or match["small_shift"] or "0") or 0


def _at(name: str, letter: str, steps: int) -> str:
    return f"{name}({letter}{steps:+d})" if steps else f"{name}({letter})"


def _chains(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """In x' = f(x, y) = …, the f(x, y) only names the right side."""
    for _, right in found:
        if alias := _CHAIN.search(right.text):
            yield _within(right, alias, "")


def _tuples(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """(x(0), y(0)) = (10, 5)."""
    for left, right in found:
        names, values = (side.text[1:-1].split(",") for side in (left, right))
        if {left.text[:1], right.text[:1]} == {"("} and len(names) == len(values) > 1:
            lines = (
                f"{name.strip()} = {value.strip()}"
                for name, value in zip(names, values, strict=True)
            )
            yield Edit(left.start, right.end, "\n".join(lines))


def _derivatives(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    times = {}
    for left, right in found:
        match = next(filter(None, (form.fullmatch(left.text[:200]) for form in _DERIVATIVES)), None)
        factor = (match["factor"] or "").strip(" *·") if match else ""
        if not match or re.search(r"[-+−]", factor) or left.text.count("(") != left.text.count(")"):
            continue
        times[normal_name(match["time"])] = left
        yield instead(left, f"d{match['name']}/dt")
        if inverse := re.fullmatch(
            r"1\s*/\s*(\w+(?:\s?\(\w\))?)|\(1\s*/\s*(\w+(?:\s?\(\w\))?)\)", factor
        ):
            yield Edit(right.start, right.start, f"{inverse[1] or inverse[2]}*(")
            yield Edit(right.end, right.end, ")")
        elif factor:
            yield Edit(right.start, right.start, "(")
            yield Edit(right.end, right.end, f")/{factor if factor.isalnum() else f'({factor})'}")
    for time, left in times.items():
        if time == "t":
            continue
        if len(times) > 1 or any(re.search(r"\bt\b", right.text) for _, right in found):
            raise left.error(f"This derivative is by {time}, but the text has another time too.")
        rewriting.note(f"The time {time} is called t.")
        for _, right in found:
            for match in _letters(time, right.text):
                yield _within(right, match, " " * right.text[: match.start()][-1:].isalpha() + "t")


def _letters(name: str, text: str) -> list[re.Match[str]]:
    """Where it stands alone, or is run together with a number or a Greek letter, as in 2πt."""
    return list(re.finditer(rf"(?<![A-Za-z_]){name}\b", text))


def _flattened(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """A PDF gives subscripts on the line, as in Nt+1 = r Nt."""
    heads = {left: match for left, _ in found if (match := _FLATTENED.fullmatch(left.text))}
    if not heads:
        return
    letter = next(iter(heads.values()))["letter"]
    names = sorted((match["name"] for match in heads.values()), key=len, reverse=True)
    present = re.compile(rf"({'|'.join(map(re.escape, names))}){letter}")
    kept = {*GREEK, *(left.text for left, _ in found), "sin", "min", "tan", "ln", "sign", "sqrt"}
    yield from (instead(left, _at(match["name"], letter, 1)) for left, match in heads.items())
    for _, right in found:
        for word in re.finditer(r"([^\W\d]\w*)([-−+][1-9](?![\w.]))?", right.text):
            if word[1] in kept or not present.search(word[1]):
                continue
            parts = " ".join(filter(None, present.split(word[1])))
            if shift := word[2]:
                shifted, summed = f"{parts}({letter}{shift})", f"{word[1]} {shift[0]} {shift[1]}"
                raise rewriting.ask(
                    right.part(*word.span()),
                    f"Is {word[0]} another step's value, {shifted}, or the sum {summed}?",
                    shifted,
                    summed,
                )
            yield _within(right, word, parts)


def _differences(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """N(t+1) − N(t) = …, where there is no ODE of which it could be a scheme."""
    if any(re.search(r"/dt|['′’]", left.text) for left, _ in found):
        return
    for left, right in found:
        quotient = re.fullmatch(r"\((.+)\)\s*/\s*(\w+)", left.text)
        change = quotient[1] if quotient else left.text
        terms = list(_INDEXED.finditer(change))
        if len(terms) == 2 and _INDEXED.sub("", change).strip() in ("-", "−"):
            (name, letter, steps), other = map(_index, terms)
            if other == (name, letter, steps - 1):
                yield instead(left, _at(name, letter, steps))
                sign = f"+ {quotient[2]}*(" if quotient else "+ " * (right.text[:1] not in "-−")
                yield Edit(right.start, right.start, f"{_at(*other)} {sign}")
                yield Edit(right.end, right.end, ")" * bool(quotient))


def _recurrences(found: Sides) -> dict[Span, tuple[str, str, int]]:
    """Each left side of a map, with its variable, its index and how far it is ahead."""
    if any(re.search(r"/dt|['′’]", left.text) for left, _ in found):
        return {}
    heads = {left: _index(m) for left, _ in found if (m := _INDEXED.fullmatch(left.text))}
    if ahead := {left: head for left, head in heads.items() if head[2] > 0}:
        return ahead
    used = [_index(match) for _, right in found for match in _INDEXED.finditer(right.text)]
    letters = {
        x[1] for x in used if x[2] < 0 and x[0].endswith(tuple(own[0] for own in heads.values()))
    }
    return {left: head for left, head in heads.items() if head[1] in letters}


def _earlier_steps(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """x(i) = f(x(i−1)) is x(i+1) = f(x(i))."""
    heads = _recurrences(found)
    names = {name for name, _, _ in heads.values()}
    others = {*BUILT_IN, *(left.text.partition("(")[0] for left, _ in found)} - names
    for left, right in found:
        if left not in heads or not (by := 1 - heads[left][2]):
            continue
        name, letter, _ = heads[left]
        yield instead(left, _at(name, letter, 1))
        if joined := re.search(rf"(?:_{letter}|[ₙₜₖ])[^\W\d]", right.text):
            raise right.part(*joined.span()).error("Put a * or a space between these factors.")
        for match in _INDEXED.finditer(right.text):
            if (
                (own := _index(match))[0].endswith((*names,))
                and own[0] not in others
                and own[1] == letter
            ):
                yield _within(right, match, _at(own[0], letter, own[2] + by))
        for match in _bare_times(right, names) if letter == "t" else ():
            yield _within(right, match, f"(t {'+' if by > 0 else '-'} {abs(by)})")


def _bare_times(right: Span, names: Collection[str]) -> list[re.Match[str]]:
    blanked = _INDEXED.sub(
        lambda m: " " * len(m[0]) if m["name"].endswith((*names,)) else m[0], right.text
    )
    return _letters("t", blanked)


def _starts(rewriting: Rewriting, found: Sides) -> Iterator[Edit]:
    """x_0 = 2 is a start if no formula uses x_0. A map's latest start is its step 0."""
    mapped = {name for name, _, _ in _recurrences(found).values()}
    flows = {
        m[1] or m[2] for left, _ in found if (m := re.fullmatch(r"d(\w+)/dt|(\w+)'", left.text))
    }
    heads = {left: match for left, _ in found if (match := _START.fullmatch(left.text))}
    formulas = {left for left, right in found if re.search(r"[^\W\de]", right.text)}
    heads = {left: match for left, match in heads.items() if match["name"] in mapped | flows}
    words = {
        word
        for left, right in found
        if left not in heads
        for word in re.findall(r"\w+", right.text)
    }
    given = {(match["name"], match["at"]) for match in heads.values()}
    starts = {
        left: (name, at)
        for left, match in heads.items()
        for name, at in [(match["name"], steps_in(match["at"] or match["sub"]) or 0)]
        if match["at"]
        or not (
            left.text in words
            or (name, str(at)) in given
            or (at and (name in flows or left in formulas))
        )
    }
    latest = max((at for name, at in starts.values() if name in mapped), default=0)
    if latest > 0 and any(_bare_times(right, mapped) for _, right in found):
        raise next(iter(starts)).error("The steps are counted from t = 0. Give the start there.")
    new = {left.text: f"{name}({at - max(latest, 0)})" for left, (name, at) in starts.items()}
    for left, right in found:
        if left in starts:
            yield instead(left, new[left.text])
            used = re.finditer(r"\w+(?:\(-?\d\))?", right.text)
            yield from (_within(right, match, new[match[0]]) for match in used if match[0] in new)
