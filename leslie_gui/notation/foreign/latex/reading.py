"""A text with LaTeX in it, as the plain text of a paper. Lines without LaTeX stay as they are."""

import re
from itertools import pairwise

from leslie_gui.core.notes import NoteKind
from leslie_gui.core.symbolic.indices import latex_shifted_letters, names_ahead
from leslie_gui.notation.foreign.latex.formulas import written
from leslie_gui.notation.foreign.latex.layout import passages
from leslie_gui.notation.foreign.latex.tokens import Piece, error_in, note_on
from leslie_gui.notation.foreign.latex.vocabulary import Vocabulary
from leslie_gui.notation.foreign.rewriting import Edit, Question, Rewriting, edited, instead
from leslie_gui.notation.letters import merged_letters
from leslie_gui.notation.statements import Span, sides

# Each finds the variable in a left side that is written out: dN/dt, d/dt N and N'.
_DERIVATIVES = (r"\bd ?(\w+?)(?:\(\w+\))?/\(?d ?\w", r"\bd/\(?dt\)?[ *(]*(\w+)", r"(\w+)'")


def from_latex(rewriting: Rewriting) -> None:
    """Put a line of plain text for each equation in LaTeX, and drop the prose around them.

    This must be the first stage, since its notes point into the text that it is given.
    """
    text = rewriting.text
    latex, typed_lefts = {}, []
    for span, equations in list(passages(text)):
        if equations is None:
            typed_lefts += [left.text for left, _ in sides(span.text)]
        else:
            latex[span] = equations
    rows = [row for equations in latex.values() for row in equations]
    names = _vocabulary(text, rows, typed_lefts)
    edits = []
    for span, equations in latex.items():
        if lines := [(row, line) for row in equations if (line := _line(row, names))]:
            edits += _lines_for_passage(span, lines)
        else:
            edits.append(Edit(span.start, min(span.end + 1, len(text)), ""))
    rewriting.apply(edits)
    _name_pi(rewriting)
    letters = (Span(text[x[0].start : x[-1].end], x[0].start) for x in rows)
    for note in (*names.notes, *merged_letters(letters)):
        rewriting.add_note(note)


def _lines_for_passage(passage: Span, lines: list[tuple[list[Piece], str]]) -> list[Edit]:
    """Put each line in place of its own pieces, so that a later error points to that equation."""
    edits, done, separator = [], passage.start, ""
    for row, line in lines:
        edits += [Edit(done, row[0].start, separator), Edit(row[0].start, row[-1].end, line)]
        done, separator = row[-1].end, "\n"
    return [*edits, Edit(done, passage.end, "")]


def _sides(row: list[Piece]) -> list[list[Piece]]:
    """What stands between the = signs or arrows of an equation."""
    cuts = [-1, *(at for at, piece in enumerate(row) if piece.is_sign("=", "->")), len(row)]
    return [row[start + 1 : end] for start, end in pairwise(cuts)]


def _vocabulary(text: str, rows: list[list[Piece]], typed_lefts: list[str]) -> Vocabulary:
    """Learn the indices and the names from a first reading of the left sides.

    `rows` are the equations in LaTeX, and `typed_lefts` the left sides of the other lines.
    """
    lefts = [side for row in rows if (side := _sides(row)[0])]
    raised = latex_shifted_letters(" ".join(text[x[0].start : x[-1].end] for x in lefts), "^")
    names = Vocabulary(
        letters="".join(sorted(raised | latex_shifted_letters(text, "_"))),
        commands={*re.findall(r"\\([A-Za-z]+)", text)},
        raised=bool(raised),
    )
    heads = "\n".join([*typed_lefts, *(written(side, names) for side in lefts)])
    mapped = [written(_sides(row)[0], names) for row in rows if any(x.is_sign("->") for x in row)]
    names.variables = _variables(heads, mapped)
    defined = set(names.variables)
    for name, index in re.findall(r"^(\w+)(?:\(([^()]*)\))?$", heads, re.MULTILINE):
        defined |= {name, f"{name}_{index}"}
    names.defined = defined | {name.partition("_")[0] for name in defined}
    return names


def _variables(heads: str, mapped: list[str]) -> set[str]:
    """The names on the left of an arrow, a derivative or a later step; or else of any x(n)."""
    differentiated = [name for form in _DERIVATIVES for name in re.findall(form, heads)]
    variables = {*mapped, *differentiated, *names_ahead(heads)}
    return variables or {*re.findall(r"(\w+)\([a-z]\)", heads)}


def _line(row: list[Piece], names: Vocabulary) -> str:
    """An equation as plain text; empty for n = 0, 1, 2, …, which only says what n runs over."""
    left, *rights = _sides(row)
    if not left or not all(rights):
        raise error_in(row, "An equation needs two sides.")
    if _lists_an_index(left, rights[0], names):
        if left[0].text in "ij" and left[0].text not in names.letters:
            raise error_in(
                row, "A family of equations cannot be read. Write one for each variable."
            )
        return ""
    if re.fullmatch(r"\w+(\(0\))?", written(left, names)):
        rights[-1] = _without_unit(rights[-1], names)
    texts = _written_sides(left, rights, names)
    if len(texts) > 2 and all(re.fullmatch(r"\w+(\((0|-\d)\))?", text) for text in texts[:-1]):
        return _chain_as_lines(texts)
    sign = " -> " if row[len(left)].text == "->" else " = "
    # A last comma between digits is a decimal mark, as in r = 0,5.
    return sign.join(re.sub(r"(?<=\d), (?=\d+$)", ",", text) for text in texts)


def _lists_an_index(left: list[Piece], right: list[Piece], names: Vocabulary) -> bool:
    """Whether the equation is like n = 0, 1, … or i = 1, …, m."""
    is_list = len(right) > 2 and right[0].kind == "number" and right[1].is_sign(",")
    return is_list and len(left) == 1 and left[0].text in (*"ntkij", *names.letters)


def _written_sides(left: list[Piece], rights: list[list[Piece]], names: Vocabulary) -> list[str]:
    """Each side as plain text. Refuses ΔN on the left, and a derivative on the right."""
    head, *bodies = (written(side, names) for side in (left, *rights))
    head = re.sub(r"(?<=[(a-z]) ([-+]) (\d\))", r"\1\2", head)  # x(n + 1) without its spaces
    if re.fullmatch(r"Delta \w+(\(\w\))?", head):
        raise error_in(left, "Write the next value, as in N_{t+1} = N_t + …, or a derivative.")
    for side, body in zip(rights, bodies, strict=True):
        if re.search(r"\bd\w+/d\w", body):
            raise error_in(side, "A derivative belongs on the left of an equation only.")
    return [head, *bodies]


def _chain_as_lines(texts: list[str]) -> str:
    """a = b = 2 as a = 2 and b = 2; but N(0) = N_0 = 2 as N(0) = N_0 and N_0 = 2."""
    lines = []
    for name, following in pairwise(texts):
        is_named_start = name.endswith("(0)") and following.isidentifier()
        lines.append(f"{name} = {following if is_named_start else texts[-1]}")
    return "\n".join(lines)


def _without_unit(row: list[Piece], names: Vocabulary) -> list[Piece]:
    r"""A number, less the \text{day}^{-1} behind it. Any other right side stays whole."""
    at = next((at for at, x in enumerate(row) if x.kind in ("words", "letter", "command")), 0)
    number, unit = row[:at], row[at:]
    if not number or number[0].kind != "number" or any(x.is_sign("+", "-") for x in row):
        return row
    if unit[0].text == "e" or any(x.kind in ("letter", "command") for x in unit):
        return row
    names.notes.append(note_on(unit, NoteKind.LEFT_OUT, "Units are left out."))
    return number[:-1] if number[-1].is_sign("/", "*") else number


def _name_pi(rewriting: Rewriting) -> None:
    """Rename π if it is a parameter, as it is to epidemiologists, for a rate of recruitment.

    It is one if it has a value, and the number beside a sine or a root. Otherwise ask.
    """
    equations = sides(rewriting.text)
    uses = [
        side.part(*match.span())
        for equation in equations
        for side in equation
        for match in re.finditer(r"\bpi\b", side.text)
    ]
    renamed = [instead(use, "pi_") for use in uses]
    if given := next((left for left, _ in equations if left.text == "pi"), None):
        rewriting.note("The parameter π is called pi_.", NoteKind.EXPLANATION, about=given)
        rewriting.apply(renamed)
    elif uses and not re.search(r"\b(?:arc)?(?:sin|cos|tan|sqrt)\b", rewriting.text):
        message = "Is π the number, or a parameter? Give it a value, or write 3.14159."
        choices = {"The number": rewriting.text, "A parameter": edited(rewriting.text, renamed)}
        raise Question(message, uses[0].start, uses[0].end, choices)
