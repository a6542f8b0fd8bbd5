"""A text with LaTeX in it, as the plain text of a paper. Lines without LaTeX stay as they are."""

import re
from itertools import pairwise

from leslie_gui.notation.foreign.latex.formulas import Vocabulary, written
from leslie_gui.notation.foreign.latex.layout import passages
from leslie_gui.notation.foreign.latex.tokens import Piece
from leslie_gui.notation.foreign.rewriting import Edit, Rewriting, edited, instead
from leslie_gui.notation.statements import NotationError, sides

_SHIFTED = r"\s*\{[^{}]{0,40}?(?<![A-Za-z\\])([a-z])\s*[-+]\s*\d\)?\s*\}"


def from_latex(rewriting: Rewriting) -> None:
    text, found = rewriting.text, list(passages(rewriting.text))
    rows = [row for _, own in found for row in own or ()]
    typed = [left.text for span, own in found if own is None for left, _ in sides(span.text)]
    names, edits = _vocabulary(text, rows, typed), []
    for span, own in found:
        lines = [(row, line) for row in own or () if (line := _line(row, names))]
        if own is not None and not lines:
            edits.append(Edit(span.start, min(span.end + 1, len(text)), ""))
        elif lines:
            ends = [span.start, *(row[0].start for row, _ in lines[1:]), span.end]
            for (start, end), (row, line) in zip(pairwise(ends), lines, strict=True):
                edits += [Edit(start, row[0].start, ""), Edit(row[0].start, row[-1].end, line)]
                edits.append(Edit(row[-1].end, end, "\n" * (row is not lines[-1][0])))
    rewriting.apply(edits)
    _name_pi(rewriting)
    for note in names.notes:
        rewriting.note(note)


def _sides(row: list[Piece]) -> list[list[Piece]]:
    cuts = [-1, *(at for at, piece in enumerate(row) if piece.is_sign("=", "->")), len(row)]
    return [row[start + 1 : end] for start, end in pairwise(cuts)]


def _vocabulary(text: str, rows: list[list[Piece]], typed: list[str]) -> Vocabulary:
    lefts = [side for row in rows if (side := _sides(row)[0])]
    sources = " ".join(text[side[0].start : side[-1].end] for side in lefts)
    raised = re.findall(r"\^" + _SHIFTED, sources)
    letters = {*raised, *re.findall("_" + _SHIFTED, text)}
    names = Vocabulary(letters, {*re.findall(r"\\([A-Za-z]+)", text)}, bool(raised))
    heads = [*typed, *(written(side, names) for side in lefts)]
    mapped = [written(_sides(row)[0], names) for row in rows if any(x.is_sign("->") for x in row)]
    joined = "\n".join(heads)
    forms = (
        r"\bd ?(\w+?)(?:\(\w+\))?/\(?d ?\w",
        r"\bd/\(?dt\)?[ *(]*(\w+)",
        r"(\w+)'",
        r"(\w+)\([a-z] ?\+ ?\d\)",
    )
    names.variables = {*mapped, *(name for form in forms for name in re.findall(form, joined))}
    names.variables = names.variables or {*re.findall(r"(\w+)\([a-z]\)", joined)}
    whole = re.findall(r"^(\w+)(?:\(([^()]*)\))?$", joined, re.MULTILINE)
    names.defined = names.variables | {name for name, _ in whole}
    names.defined |= {f"{name}_{index}" for name, index in whole}
    names.defined |= {name.partition("_")[0] for name in names.defined}
    return names


def _line(row: list[Piece], names: Vocabulary) -> str:
    left, *rights = _sides(row)
    if not left or not all(rights):
        raise NotationError("An equation needs two sides.", row[0].start, row[-1].end)
    listed = len(rights[0]) > 2 and rights[0][0].kind == "number" and rights[0][1].is_sign(",")
    if len(left) == 1 and listed and (left[0].text in (*"ntkij", *names.letters)):
        if left[0].text in "ij" and left[0].text not in names.letters:
            message = "A family of equations cannot be read. Write one for each variable."
            raise NotationError(message, row[0].start, row[-1].end)
        return ""  # as in n = 0, 1, 2, …
    if re.fullmatch(r"\w+(\(0\))?", written(left, names)):
        rights[-1] = _without_unit(rights[-1], names)
    texts = [written(side, names) for side in (left, *rights)]
    texts[0] = re.sub(r"(?<=[(a-z]) ([-+]) (\d\))", r"\1\2", texts[0])
    if re.fullmatch(r"Delta \w+(\(\w\))?", texts[0]):
        message = "Write the next value, as in N_{t+1} = N_t + …, or a derivative."
        raise NotationError(message, left[0].start, left[-1].end)
    for side, text in zip(rights, texts[1:], strict=True):
        if re.search(r"\bd\w+/d\w", text):
            message = "A derivative belongs on the left of an equation only."
            raise NotationError(message, side[0].start, side[-1].end)
    if len(texts) > 2 and all(re.fullmatch(r"\w+(\((0|-\d)\))?", text) for text in texts[:-1]):
        return "\n".join(
            f"{a} = {b if a.endswith('(0)') and b.isidentifier() else texts[-1]}"
            for a, b in pairwise(texts)
        )
    sign = " -> " if row[len(left)].text == "->" else " = "
    return sign.join(re.sub(r"(?<=\d), (?=\d+$)", ",", text) for text in texts)


def _without_unit(row: list[Piece], names: Vocabulary) -> list[Piece]:
    r"""A number, less the \text{day}^{-1} behind it."""
    at = next((at for at, x in enumerate(row) if x.kind in ("words", "letter", "command")), 0)
    is_number = at and row[0].kind == "number" and not any(x.is_sign("+", "-") for x in row[:at])
    if not is_number or row[at].kind != "words" or row[at].text == "e":
        return row
    if any(x.kind in ("letter", "command") or x.is_sign("+", "-") for x in row[at:]):
        return row
    names.notes.append("Units are left out.")
    return row[: at - row[at - 1].is_sign("/", "*")]


def _name_pi(rewriting: Rewriting) -> None:
    """Epidemiologists write π for a rate of recruitment."""
    found = sides(rewriting.text)
    uses = [
        side.part(*m.span())
        for pair in found
        for side in pair
        for m in re.finditer(r"\bpi\b", side.text)
    ]
    renamed = [instead(use, "pi_") for use in uses]
    if any(left.text == "pi" for left, _ in found):
        rewriting.apply(renamed)
        rewriting.note("The parameter π is called pi_.")
    elif uses and not re.search(r"\b(?:arc)?(?:sin|cos|tan|sqrt)\b", rewriting.text):
        message = "Is π the number, or a parameter? Give it a value, or write 3.14159."
        question = rewriting.ask(uses[0], message)
        question.choices = {
            "The number": rewriting.text,
            "A parameter": edited(rewriting.text, renamed),
        }
        raise question
