"""Left sides that papers use and the notation does not, such as (1/N) dN/dt, Nt+1 or x(i)."""

import re
from collections.abc import Iterator

from leslie_gui.core.notes import NoteKind
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.paper.recurrences import (
    differences,
    flattened_subscripts,
    numbered_starts,
    shift_to_next_step,
    uses_of_letter,
)
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, around, instead, instead_of_match
from leslie_gui.notation.statements import MAX_LEFT_LENGTH, Sides, Span, sides

_NAME = r"[^\W\d]\w{0,99}?"
_OF_TIME = r"(?:\s*\(\s*\w+\s*\))?"  # the (t) of N(t)
_BY = r"\s*/\s*\(?[d∂] ?(?P<time>[^\W\d]\w*)\)?"  # the /dt of dN/dt
# dN/dτ and d/dτ N, each perhaps with a factor in front.
_DERIVATIVES = [
    re.compile(rf"(?P<factor>.*?(?:[\s*·)]|\d))??\s*{form}{_OF_TIME}")
    for form in (
        rf"\(?[d∂] ?(?P<name>{_NAME}){_OF_TIME}\)?{_BY}",
        rf"\(?[d∂]{_BY}\)?[\s*]*[(\[]?(?P<name>{_NAME}){_OF_TIME}[)\]]?",
    )
]
_RECIPROCAL = re.compile(r"1\s*/\s*(\w+(?:\s?\(\w\))?)|\(1\s*/\s*(\w+(?:\s?\(\w\))?)\)")  # 1/N
# A name for a right side, such as f(x, y), which may stand at either end of it with a further =.
_ALIAS = r"[^\W\d]\w*\s?\([\w\s,]*+(?:\(\w\)[\w\s,]*+)*+\)"
_CHAIN = re.compile(rf"^{_ALIAS}\s*:?=\s*|(?<!\s)\s*(?:=:?|≡)\s*{_ALIAS}$")


def restate(rewriting: Rewriting) -> None:
    """Bring each left side into a form of the notation, and change its right side to match."""
    for stage in (
        _drop_aliases,
        _split_tuples,
        _plain_derivatives,
        flattened_subscripts,
        differences,
        shift_to_next_step,
        numbered_starts,
    ):
        rewriting.apply(list(stage(rewriting, sides(rewriting.text))))


def _drop_aliases(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """In x' = f(x, y) = …, the f(x, y) only names the right side."""
    for _, right in equations:
        if alias := _CHAIN.search(right.text):
            yield instead_of_match(right, alias, "")


def _split_tuples(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """Give each pair in (x(0), y(0)) = (10, 5) a line of its own."""
    for left, right in equations:
        names, values = (side.text[1:-1].split(",") for side in (left, right))
        if {left.text[:1], right.text[:1]} == {"("} and len(names) == len(values) > 1:
            lines = (
                f"{name.strip()} = {value.strip()}"
                for name, value in zip(names, values, strict=True)
            )
            yield Edit(left.start, right.end, "\n".join(lines))


def _plain_derivatives(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """Write each derivative as dN/dt, with its factor moved to the right, and call the time t."""
    times: dict[str, Span] = {}  # each name for the time, and a left side that has it
    for left, right in equations:
        is_negated = left.text.startswith(("-", "−", "–"))
        if derivative := _derivative(left.part(1) if is_negated else left):
            times[normal_name(derivative["time"])] = left
            yield instead(left, f"d{derivative['name']}/dt")
            before, after = _division((derivative["factor"] or "").strip(" *·"))
            if is_negated:
                before, after = (f"-{before}", after) if before else ("-(", ")")
            yield from around(right, before, after)
    for time, left in times.items():
        if time == "t":
            continue
        if len(times) > 1 or any(re.search(r"\bt\b", right.text) for _, right in equations):
            raise left.error(f"This derivative is by {time}, but the text has another time too.")
        rewriting.note(f"The time {time} is called t.", NoteKind.EXPLANATION, about=left)
        for _, right in equations:
            for use in uses_of_letter(time, right.text):
                after_letter = right.text[: use.start()][-1:].isalpha()
                yield instead_of_match(right, use, " t" if after_letter else "t")


def _derivative(left: Span) -> re.Match[str] | None:
    """The name, the time and any factor of a left side that is one derivative, and no sum."""
    matches = (form.fullmatch(left.text[:MAX_LEFT_LENGTH]) for form in _DERIVATIVES)
    match = next(filter(None, matches), None)
    if match is None or re.search(r"[-+−]", match["factor"] or ""):
        return None
    return match if left.text.count("(") == left.text.count(")") else None


def _division(factor: str) -> tuple[str, str]:
    """What goes before and after a right side to divide it by a factor. For 1/N it multiplies."""
    if not factor:
        return "", ""
    if reciprocal := _RECIPROCAL.fullmatch(factor):
        return f"{reciprocal[1] or reciprocal[2]}*(", ")"
    return "(", f")/{factor}" if factor.isalnum() else f")/({factor})"
