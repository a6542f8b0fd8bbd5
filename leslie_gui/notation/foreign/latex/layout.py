"""Finding the equations in LaTeX: among prose, in environments, and several to a row."""

import re
from collections.abc import Iterator

from leslie_gui.notation.foreign.latex.tokens import Piece, pieces
from leslie_gui.notation.statements import SIGN, NotationError, Span, is_property

_MARK = re.compile(r"\\|\$|[_^]\{")
_DISPLAY = r"\{(?:equation|align|eqnarray|gather)\*?\}"
_MATH = re.compile(
    r"\$\$(.*?)\$\$|\$(.*?)\$|(?<!\\)\\\[((?:(?!(?<!\\)\\\[).)*?)\\\]|\\\(((?:(?!\\\().)*?)\\\)"
    rf"|(\\begin{_DISPLAY}(?:(?!\\begin{_DISPLAY}).)*?\\end{_DISPLAY})",
    re.DOTALL,
)
_OPENING = re.compile(r"\\begin\b|(?<!\\)\\\[|\\\(|(?<!\\)\{")
_CLOSING = re.compile(r"\\end\b|\\\]|\\\)|(?<!\\)\}")
_GOES_ON = re.compile(r"\s*+(?:[-+=&]|\\(?:times|cdot|right|begin\{cases)\b)")
_PROSE = re.compile(r"[^=]*?\b[A-Za-z]{2,}\s+[A-Za-z]{2,}\b[^=]*|\W*[A-Za-z]{3,}\W*")
_SETUP = re.compile(
    r"\s*+(?:%|\\(?:documentclass|usepackage|(?:sub)*section|noindent|(?:begin|end)\{document))"
)
_LINKS = ("where", "with", "and", "for")
_OPERATORS = ("+", "-", "*", "/", "=", "->")
INEQUALITIES = ("<", "<=", ">", ">=", "!=")


def is_latex(text: str) -> bool:
    lines = (line.partition("#")[0] for line in text.splitlines() if not is_property(line))
    return any(re.search(r"\\[A-Za-z(\[]|\$|[_^]\{", line) for line in lines)


def passages(text: str) -> Iterator[tuple[Span, list[list[Piece]] | None]]:
    """Each run of lines that belong together, with its equations; None if it is no LaTeX."""
    for span in _passages(text):
        marked = _MARK.search(span.text.partition("#")[0]) and not is_property(span.text)
        # With a * and no backslash, its braces are the notation's own.
        typed = "*" in span.text and not re.search(r"[\\$]", span.text)
        if _SETUP.match(span.text) and "\n" not in span.text:
            yield span, []
        elif marked and not typed:
            yield span, [row for part in _mathematics(span) for row in _equations(pieces(part))]
        else:
            kept = is_property(span.text) or re.match(r"\s*(#|scheme\b)", span.text)
            is_prose = not kept and not SIGN.search(span.text) and _PROSE.fullmatch(span.text[:300])
            yield span, [] if is_prose else None


def _passages(text: str) -> Iterator[Span]:
    start, end, depth, dollars, unfinished = 0, 0, 0, 0, False
    for line in re.finditer(r".*\S.*", text):
        if (depth <= 0 and not (dollars % 2 or unfinished or _GOES_ON.match(line[0]))) or not end:
            yield from [Span(text[start:end], start)] * bool(end)
            start, depth = line.start(), 0
        code = (
            ""
            if _SETUP.match(line[0]) or is_property(line[0])
            else re.split(r"(?<!\\)[%#]", line[0])[0]
        )
        depth += len(_OPENING.findall(code)) - len(_CLOSING.findall(code))
        dollars += len(re.findall(r"\$\$?", code))
        unfinished = code.rstrip().endswith(("=", "+", "-", "\\times", "\\cdot", "\\{"))
        end = line.end()
    yield Span(text[start:end], start)


def _mathematics(span: Span) -> list[Span]:
    """Without the prose around it, and without formulas in that prose that state nothing."""
    text = re.sub(r"\\(?:text|mbox)\s*\{([^{}$]*\$[^{}]*)\}", _opened_text, span.text)
    found = [
        Span(match[match.lastindex or 0], span.start + match.start(match.lastindex or 0))
        for match in _MATH.finditer(text)
    ]
    if not found:
        return [Span(text, span.start)]
    if stray := re.search("=", _MATH.sub(lambda match: " " * len(match[0]), text)):
        place = span.start + stray.start()
        raise NotationError(
            "This equation is outside the $ signs. Put it between them.", place, place + 1
        )
    return [part for part in found if re.search(r"=|\\(?:to|mapsto|equiv)\b", part.text)]


def _opened_text(match: re.Match[str]) -> str:
    r"""\text{if $x > 0$} as if it were written outside."""
    return match[1].replace("$", " ").ljust(len(match[0]))


def _flattened(row: list[Piece]) -> Iterator[Piece]:
    """With each environment that holds equations opened out, and the brace before it gone."""
    for at, piece in enumerate(row):
        if _holds_equations(row, at):
            yield Piece("row", "", piece.start, piece.start)
            yield from _flattened(piece.inside)
            yield Piece("row", "", piece.end, piece.end)
        elif piece.kind == "group" and any(x.is_sign("=") for x in piece.inside):
            yield from _flattened(piece.inside)
        elif not (piece.is_sign("(") and _is_environment(row, at + 1)) and not (
            piece.is_sign(")") and _holds_equations(row, at - 1)
        ):
            yield piece


def _is_environment(row: list[Piece], at: int) -> bool:
    return 0 <= at < len(row) and row[at].kind == "environment"


def _holds_equations(row: list[Piece], at: int) -> bool:
    if not _is_environment(row, at):
        return False
    if "matrix" in row[at].text and not any(piece.is_sign("=") for piece in row[at].inside):
        raise row[at].error("A matrix cannot be read. Write an equation for each variable.")
    before = [piece for piece in row[:at] if not piece.is_sign("(", "&", ",", ".")]
    return not before or before[-1].kind in ("row", "environment", "words")


def _cells(row: list[Piece]) -> Iterator[list[Piece]]:
    """What stands between the signs that can part two equations."""
    cell: list[Piece] = []
    depth = 0
    for at, piece in enumerate(row):
        depth += piece.is_sign("(") - piece.is_sign(")")
        spacing = piece.kind == "row" or piece.is_sign("&") or piece.text in ("quad", "qquad")
        numbers = 0 < at < len(row) - 1 and row[at - 1].kind == row[at + 1].kind == "number"
        parts = piece.is_sign(";", ".") or (piece.is_sign(",") and not numbers)
        parts |= piece.kind == "words" and (
            piece.text.strip(",.: ") in (*_LINKS, "") or " " in piece.text
        )
        if depth <= 0 and (spacing or parts):
            yield from [cell] * bool(cell)
            cell = []
        elif not spacing:
            cell.append(piece)
    yield from [cell] * bool(cell)


def _equations(row: list[Piece]) -> Iterator[list[Piece]]:
    found: list[list[Piece]] = []
    for cell in _cells(list(_flattened(row))):
        last = found[-1] if found else []
        finished = any(piece.is_sign("=") for piece in last) and not last[-1].is_sign(*_OPERATORS)
        # A cell such as -x' = …, or -1 < a, does not go on from the row before.
        stated = any(piece.is_sign("=", *INEQUALITIES) for piece in cell[1:]) and finished
        if (
            last and (last[-1].is_sign(*_OPERATORS) or cell[0].is_sign(*_OPERATORS)) and not stated
        ) or (last and cell[0].is_sign(*INEQUALITIES)):
            last += cell
        else:
            found.append(cell)
    for at, cell in enumerate(found):
        if any(piece.is_sign("=", "->") for piece in cell):
            positive = len(cell) > 4 and cell[-2].is_sign(">", ">=") and cell[-1].text == "0"
            yield cell[:-2] if positive else cell
        elif not _is_remark(found[at : at + 30]):
            raise NotationError(
                "This needs an = sign, or a sign that joins it to the row before.",
                cell[0].start,
                cell[-1].end,
            )


def _is_remark(cells: list[list[Piece]]) -> bool:
    """Whether the first is one: t > 0, the a of a, b > 0, an equation's number, or dots."""
    cell = cells[0]
    text = "".join("w" if piece.kind == "words" else piece.text or "x" for piece in cell)
    if any(piece.is_sign(*INEQUALITIES, "∈") for piece in cell):
        return not any(piece.is_sign("=") for piece in cell)
    if re.fullmatch(r"\((w|[\d.]+[a-z]?)\)|[\d.]+", text) or [x.kind for x in cell] == ["words"]:
        return True
    lone = len(cell) == 1 or (len(cell) == 3 and cell[1].is_sign("_"))
    return lone and len(cells) > 1 and _is_remark(cells[1:])
