"""Finding the equations in LaTeX: among prose, in environments, and several to a row."""

import re
from collections.abc import Iterator

from leslie_gui.notation.foreign.latex.tokens import INEQUALITIES, Piece, error_in, pieces
from leslie_gui.notation.statements import SIGN, NotationError, Span, is_property

# What shows a passage to be LaTeX.
_MARK = re.compile(r"\\|\$|[_^]\{")
_DISPLAY = r"\{(?:equation|align|eqnarray|gather)\*?\}"
# Mathematics among prose: $$…$$, $…$, \[…\], \(…\) or a displayed environment.
_MATH = re.compile(
    r"\$\$(.*?)\$\$|\$(.*?)\$|(?<!\\)\\\[((?:(?!(?<!\\)\\\[).)*?)\\\]|\\\(((?:(?!\\\().)*?)\\\)"
    rf"|(\\begin{_DISPLAY}(?:(?!\\begin{_DISPLAY}).)*?\\end{_DISPLAY})",
    re.DOTALL,
)
_OPENING = re.compile(r"\\begin\b|(?<!\\)\\\[|\\\(|(?<!\\)\{")
_CLOSING = re.compile(r"\\end\b|\\\]|\\\)|(?<!\\)\}")
# The head of a line that continues the one before.
_GOES_ON = re.compile(r"\s*+(?:[-+=&]|\\(?:times|cdot|right|begin\{cases)\b)")
# Two words in a row, or one word alone.
_PROSE = re.compile(r"[^=]*?\b[A-Za-z]{2,}\s+[A-Za-z]{2,}\b[^=]*|\W*[A-Za-z]{3,}\W*")
# A comment, or a line of the document's frame.
_SETUP = re.compile(
    r"\s*+(?:%|\\(?:documentclass|usepackage|(?:sub)*section|noindent|(?:begin|end)\{document"
    r"|(?:title|author|date|maketitle|chapter|tableofcontents|newpage|bibliography(?:style)?)\b))"
)
_LINKS = ("where", "with", "and", "for")
_OPERATORS = ("+", "-", "*", "/", "=", "->")
_PROSE_SAMPLE = 300  # characters of a passage by which it is judged to be prose
_LONGEST_REMARK = 30  # cells in a list such as a, b, c > 0, which is read by recursion
_SHORTEST_EQUATION = 3  # pieces, as in r = 2


def is_latex(text: str) -> bool:
    lines = (line.partition("#")[0] for line in text.splitlines() if not is_property(line))
    return any(re.search(r"\\[A-Za-z(\[]|\$|[_^]\{", line) for line in lines)


def passages(text: str) -> Iterator[tuple[Span, list[list[Piece]] | None]]:
    """Each run of lines that belong together, with the pieces of each of its equations.

    Prose and setup have no equations. Lines in the editor's own notation have None, and must stay.
    """
    for span in _runs_of_lines(text):
        if _SETUP.match(span.text) and "\n" not in span.text:
            yield span, []
        elif _is_latex_passage(span.text):
            yield span, [row for part in _mathematics(span) for row in _equations(pieces(part))]
        elif _is_prose(span.text):
            yield span, []
        else:
            yield span, None


def _is_latex_passage(passage: str) -> bool:
    # With a * and no backslash, its braces are the notation's own.
    typed = "*" in passage and not re.search(r"[\\$]", passage)
    return bool(_MARK.search(passage.partition("#")[0])) and not (typed or is_property(passage))


def _is_prose(passage: str) -> bool:
    if is_property(passage) or re.match(r"\s*(#|scheme\b)", passage) or SIGN.search(passage):
        return False
    return _PROSE.fullmatch(passage[:_PROSE_SAMPLE]) is not None


def _runs_of_lines(text: str) -> Iterator[Span]:
    """Cut between lines, except in a brace, an environment or $…$, or where a formula goes on."""
    start, end = 0, 0  # of the run so far; `end` is 0 before the first line
    depth, dollars, unfinished = 0, 0, False
    for line in re.finditer(r".*\S.*", text):
        goes_on = depth > 0 or dollars % 2 == 1 or unfinished or _GOES_ON.match(line[0])
        if not end:
            start = line.start()
        elif not goes_on:
            yield Span(text[start:end], start)
            start, depth = line.start(), 0
        is_code = not (_SETUP.match(line[0]) or is_property(line[0]))
        code = re.split(r"(?<!\\)[%#]", line[0])[0] if is_code else ""
        depth += len(_OPENING.findall(code)) - len(_CLOSING.findall(code))
        dollars += len(re.findall(r"\$\$?", code))
        unfinished = code.rstrip().endswith(("=", "+", "-", "\\times", "\\cdot", "\\{"))
        end = line.end()
    yield Span(text[start:end], start)


def _mathematics(span: Span) -> list[Span]:
    """The formulas among a passage's prose that state something; all of it, if none is marked."""
    text = re.sub(r"\\(?:text|mbox)\s*\{([^{}$]*\$[^{}]*)\}", _opened_text, span.text)
    marked = [
        Span(match[match.lastindex or 0], span.start + match.start(match.lastindex or 0))
        for match in _MATH.finditer(text)
    ]
    if not marked:
        return [Span(text, span.start)]
    if stray := re.search("=", _MATH.sub(lambda match: " " * len(match[0]), text)):
        place = span.start + stray.start()
        raise NotationError(
            "This equation is outside the $ signs. Put it between them.", place, place + 1
        )
    return [part for part in marked if re.search(r"=|\\(?:to|mapsto|equiv)\b", part.text)]


def _opened_text(match: re.Match[str]) -> str:
    r"""\text{if $x > 0$} as if it were written outside."""
    return match[1].replace("$", " ").ljust(len(match[0]))


def _flattened(row: list[Piece]) -> Iterator[Piece]:
    """The pieces, with whatever holds equations opened out, and the brackets around that gone."""
    for at, piece in enumerate(row):
        if _holds_equations(row, at):
            yield Piece("row", "", piece.start, piece.start)
            yield from _flattened(piece.inside)
            yield Piece("row", "", piece.end, piece.end)
        elif piece.kind == "group" and (
            _is_alone(row, at) or any(x.is_sign("=") for x in piece.inside)
        ):
            yield from _flattened(piece.inside)
        else:
            opens_system = piece.is_sign("(") and _is_environment(row, at + 1)
            closes_system = piece.is_sign(")") and _holds_equations(row, at - 1)
            if not (opens_system or closes_system):
                yield piece


def _is_alone(row: list[Piece], at: int) -> bool:
    """Whether only punctuation stands beside this piece, as beside a boxed system."""
    return at == 0 and all(piece.is_sign(",", ".", ";") for piece in row[1:])


def _is_environment(row: list[Piece], at: int) -> bool:
    return 0 <= at < len(row) and row[at].kind == "environment"


def _holds_equations(row: list[Piece], at: int) -> bool:
    """Whether this is an environment of equations, and not the cases on a formula's right side."""
    if not _is_environment(row, at):
        return False
    if "matrix" in row[at].text and not any(piece.is_sign("=") for piece in row[at].inside):
        raise row[at].error("A matrix cannot be read. Write an equation for each variable.")
    before = [piece for piece in row[:at] if not piece.is_sign("(", "&", ",", ".")]
    return not before or before[-1].kind in ("row", "environment", "words")


def _cells(row: list[Piece]) -> list[list[Piece]]:
    """What stands between the marks that can part two equations, outside brackets."""
    cells: list[list[Piece]] = [[]]
    depth = 0
    for at, piece in enumerate(row):
        if piece.is_sign("("):
            depth += 1
        elif piece.is_sign(")"):
            depth -= 1
        spacing = piece.kind == "row" or piece.is_sign("&") or piece.text in ("quad", "qquad")
        if depth <= 0 and (spacing or _is_punctuation(row, at)):
            cells.append([])
        elif not spacing:
            cells[-1].append(piece)
    return [cell for cell in cells if cell]


def _is_punctuation(row: list[Piece], at: int) -> bool:
    """Whether this is a stop, a comma that is not between numbers, a linking word or a phrase."""
    piece = row[at]
    if piece.kind == "words":
        return piece.text.strip(",.: ") in (*_LINKS, "") or " " in piece.text
    between_numbers = 0 < at < len(row) - 1 and row[at - 1].kind == row[at + 1].kind == "number"
    return piece.is_sign(";", ".") or (piece.is_sign(",") and not between_numbers)


def _equations(row: list[Piece]) -> Iterator[list[Piece]]:
    """The pieces of each equation. Remarks are dropped, and anything else is refused."""
    cells: list[list[Piece]] = []
    for cell in _cells(list(_flattened(row))):
        if cells and _continues(cells[-1], cell):
            cells[-1] += cell
        else:
            cells.append(cell)
    for at, cell in enumerate(cells):
        if any(piece.is_sign("=", "->") for piece in cell):
            yield _without_positivity(cell)
        elif not _is_remark(cells[at : at + _LONGEST_REMARK]):
            raise error_in(cell, "This needs an = sign, or a sign that joins it to the row before.")


def _continues(before: list[Piece], cell: list[Piece]) -> bool:
    """Whether a sign joins a cell to the one before."""
    if cell[0].is_sign(*INEQUALITIES) or before[-1].is_sign(*_OPERATORS):
        return True
    # After a whole equation, a cell such as -x' = … or -1 < a is a statement of its own.
    after_equation = any(piece.is_sign("=") for piece in before)
    is_statement = any(piece.is_sign("=", *INEQUALITIES) for piece in cell[1:])
    return cell[0].is_sign(*_OPERATORS) and not (after_equation and is_statement)


def _without_positivity(equation: list[Piece]) -> list[Piece]:
    """The equation without the > 0 of r = 2 > 0."""
    rest = equation[:-2]
    if len(rest) >= _SHORTEST_EQUATION and equation[-2].is_sign(">", ">="):
        return rest if equation[-1].text == "0" else equation
    return equation


def _is_remark(cells: list[list[Piece]]) -> bool:
    """Whether the first cell is a remark: t > 0, the a of a, b > 0, a number, a word, or dots."""
    cell = cells[0]
    if any(piece.is_sign(*INEQUALITIES, "∈") for piece in cell):
        return not any(piece.is_sign("=") for piece in cell)
    # The cell's shape, with w for any words and x for a group.
    shape = "".join("w" if piece.kind == "words" else piece.text or "x" for piece in cell)
    if re.fullmatch(r"\((w|[\d.]+[a-z]?)\)|[\d.]+", shape) or [x.kind for x in cell] == ["words"]:
        return True
    is_one_name = len(cell) == 1 or (len(cell) == 3 and cell[1].is_sign("_"))
    return is_one_name and len(cells) > 1 and _is_remark(cells[1:])
