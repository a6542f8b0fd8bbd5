"""A map's left sides and starts as papers write them: Nt+1, N(t+1) − N(t), x(i) and x₀.

Each public function is a stage of `restate` in left_sides.py.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from leslie_gui.core.symbolic.indices import (
    ANY_LETTER,
    FLATTENED_NEXT,
    NUMBERED_STEP,
    Indexed,
    IndexGrammar,
    at_step,
    bare_subscript,
    steps_in,
)
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import GREEK
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, around, instead, instead_of_match
from leslie_gui.notation.statements import Sides, Span

_INDICES = IndexGrammar(
    letters=ANY_LETTER, named_shifts=False, space_before_bracket=True, after_number=True
)
# Functions whose names may look like a variable with its index on the line, as sin does for si.
_FUNCTIONS_LIKE_INDEXED = ("sin", "min", "tan", "ln", "sign", "sqrt")
# A word, and what may be the rest of its subscript: the -1 of Nt-1, or the -τ of Nt-τ.
_WORD_AND_SHIFT = re.compile(
    r"([^\W\d]\w*)([-−+][1-9](?![\w.])|[-−](?:\d+\.\d+|\d\d|\d?τ|tau)(?![\w.*]))?"
)


class _Value(NamedTuple):
    """A variable at a step: x(n-2) is ("x", "n", -2)."""

    name: str
    letter: str
    steps: int

    @classmethod
    def of(cls, term: Indexed) -> "_Value":
        return cls(term.name, term.letter, steps_in(term.shift) or 0)


def uses_of_letter(letter: str, text: str) -> list[re.Match[str]]:
    """Where a letter stands alone, or comes right after a number or a Greek letter, as in 2πt."""
    return list(re.finditer(rf"(?<![A-Za-z_]){letter}\b", text))


def _has_ode(equations: Sides) -> bool:
    return any(re.search(r"/dt|['′’]", left.text) for left, _ in equations)


def flattened_subscripts(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """A PDF gives subscripts on the line: Nt+1 = r Nt becomes N(t+1) = r N."""
    heads = {left: match for left, _ in equations if (match := FLATTENED_NEXT.fullmatch(left.text))}
    if not heads:
        return
    letter = next(iter(heads.values()))["letter"]
    names = sorted((match["name"] for match in heads.values()), key=len, reverse=True)
    present = re.compile(rf"({'|'.join(map(re.escape, names))}){letter}")
    whole_words = {*GREEK, *_FUNCTIONS_LIKE_INDEXED, *(left.text for left, _ in equations)}
    yield from (instead(left, at_step(match["name"], letter, 1)) for left, match in heads.items())
    for _, right in equations:
        for word in _WORD_AND_SHIFT.finditer(right.text):
            if word[1] in whole_words or not present.search(word[1]):
                continue
            factors = " ".join(filter(None, present.split(word[1])))
            if shift := word[2]:
                shifted, summed = f"{factors}({letter}{shift})", f"{word[1]} {shift[0]} {shift[1:]}"
                message = f"Is {word[0]} another step's value, {shifted}, or the sum {summed}?"
                raise rewriting.ask(right.part(*word.span()), message, shifted, summed)
            yield instead_of_match(right, word, factors)


def differences(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """Solve N(t+1) − N(t) = … and (N(t+1) − N(t))/h = … for N(t+1).

    Beside an ODE such an equation is a scheme, and stays.
    """
    if _has_ode(equations):
        return
    for left, right in equations:
        quotient = re.fullmatch(r"\((.+)\)\s*/\s*(\w+)", left.text)
        change = quotient[1] if quotient else left.text
        values = [_Value.of(term) for term in _INDICES.find(change)]
        if len(values) != 2 or _INDICES.replace(change, lambda _: "").strip() not in ("-", "−"):
            continue
        later, earlier = values
        if earlier != later._replace(steps=later.steps - 1):
            continue
        yield instead(left, at_step(*later))
        if quotient:
            yield from around(right, f"{at_step(*earlier)} + {quotient[2]}*(", ")")
        elif right.text[:1] in "-−":
            yield from around(right, f"{at_step(*earlier)} ", "")
        else:
            yield from around(right, f"{at_step(*earlier)} + ", "")


def _map_left_sides(equations: Sides) -> dict[Span, _Value]:
    """The left sides that give a map's new values.

    They are those like x(n+1) or x(n+2). If there is none, they are those like x(n), provided that
    some right side looks back, as x(n-1) does.
    """
    if _has_ode(equations):
        return {}
    heads = {left: _Value.of(term) for left, _ in equations if (term := _INDICES.whole(left.text))}
    if ahead := {left: head for left, head in heads.items() if head.steps > 0}:
        return ahead
    names = tuple(head.name for head in heads.values())
    used = [_Value.of(term) for _, right in equations for term in _INDICES.find(right.text)]
    # A name need only end in a variable, since rx(n-1) may be r times x(n-1).
    letters = {value.letter for value in used if value.steps < 0 and value.name.endswith(names)}
    return {left: head for left, head in heads.items() if head.letter in letters}


def shift_to_next_step(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """Shift each equation so that it gives step n+1: x(i) = f(x(i−1)) is x(i+1) = f(x(i))."""
    heads = _map_left_sides(equations)
    names = {head.name for head in heads.values()}
    others = {*BUILT_IN, *(left.text.partition("(")[0] for left, _ in equations)} - names
    for left, right in equations:
        if left in heads and heads[left].steps != 1:
            name, letter, steps = heads[left]
            yield instead(left, at_step(name, letter, 1))
            yield from _shift_right_side(right, letter, 1 - steps, names, others)


def _shift_right_side(
    right: Span, letter: str, by: int, variables: Collection[str], others: Collection[str]
) -> Iterator[Edit]:
    """Add `by` to each index of a variable, and to t if that is the index.

    `others` are names that are no variables, even if they end in one.
    """
    if joined := re.search(rf"{bare_subscript(letter)}[^\W\d]", right.text):
        raise right.part(*joined.span()).error("Put a * or a space between these factors.")
    for term in _INDICES.find(right.text):
        name, its_letter, steps = _Value.of(term)
        if its_letter == letter and name.endswith((*variables,)) and name not in others:
            yield instead(right.part(term.start, term.end), at_step(name, letter, steps + by))
    if letter == "t":
        for time in _bare_times(right, variables):
            yield instead_of_match(right, time, f"(t {'+' if by > 0 else '-'} {abs(by)})")


def _bare_times(right: Span, variables: Collection[str]) -> list[re.Match[str]]:
    """Each t that is not the index of a variable."""

    def blanked(term: Indexed) -> str:
        return " " * len(term.text) if term.name.endswith((*variables,)) else term.text

    return uses_of_letter("t", _INDICES.replace(right.text, blanked))


def numbered_starts(rewriting: Rewriting, equations: Sides) -> Iterator[Edit]:
    """Write starts such as x_0 = 2 as x(0) = 2, numbered so that a map's latest is its step 0."""
    of_map = {head.name for head in _map_left_sides(equations).values()}
    starts = _starts(equations, of_map)
    latest = max([0, *(step for name, step in starts.values() if name in of_map)])
    if latest > 0 and any(_bare_times(right, of_map) for _, right in equations):
        raise next(iter(starts)).error("The steps are counted from t = 0. Give the start there.")
    renamed = {left.text: f"{name}({step - latest})" for left, (name, step) in starts.items()}
    for left, right in equations:
        if left in starts:
            yield instead(left, renamed[left.text])
            for word in re.finditer(r"\w+(?:\(-?\d\))?", right.text):
                if word[0] in renamed:
                    yield instead_of_match(right, word, renamed[word[0]])


def _starts(equations: Sides, of_map: set[str]) -> dict[Span, tuple[str, int]]:
    """The variable and the step of each left side that gives a start.

    x(0) always does. x_0 or x1 is a name of its own instead if the model's formulas use it, or if
    x(0) or x(1) is given too. So is x1 if x has an ODE, or if x1 is given by a formula.
    """
    of_ode = _ode_variables(equations)
    matches = {left: NUMBERED_STEP.fullmatch(left.text) for left, _ in equations}
    numbered = {left: m for left, m in matches.items() if m and m["name"] in of_map | of_ode}
    formulas = " ".join(right.text for left, right in equations if left not in numbered)
    used = set(re.findall(r"\w+", formulas))
    bracketed = {(match["name"], match["bracketed"]) for match in numbered.values()}
    starts = {}
    for left, right in equations:
        if match := numbered.get(left):
            name, step = match["name"], steps_in(match["bracketed"] or match["bare"]) or 0
            is_taken = left.text in used or (name, str(step)) in bracketed
            is_other_quantity = step != 0 and (name in of_ode or _is_formula(right))
            if match["bracketed"] or not (is_taken or is_other_quantity):
                starts[left] = name, step
    return starts


def _ode_variables(equations: Sides) -> set[str]:
    derivatives = (re.fullmatch(r"d(\w+)/dt|(\w+)'", left.text) for left, _ in equations)
    return {match[1] or match[2] for match in derivatives if match}


def _is_formula(right: Span) -> bool:
    """Whether a right side has a letter other than the e of 1e-3."""
    return re.search(r"[^\W\de]", right.text) is not None
