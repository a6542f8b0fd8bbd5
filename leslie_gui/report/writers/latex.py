"""A Document as LaTeX to paste into a paper: its tables and equations, with its prose as comments.

A table is a `tabular` that needs no package. Equations are an `align*` of amsmath.
"""

import itertools
import re
from collections.abc import Sequence

from leslie_gui.report.document import (
    Block,
    Cell,
    Checklist,
    Column,
    Document,
    Equations,
    Paragraph,
    Row,
    Section,
    Table,
)
from leslie_gui.report.inline import THIN_SPACE, Inline, Math, as_typed, pieces

_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "–": "--"}
    | {THIN_SPACE: r"\,"}
)
_LONG_COLUMN = "p{4cm}"
# The first of these in a formula is where it lines up with the others.
_RELATION = re.compile(r" (=|>|\\approx|\\mapsto) ")


def write_latex(document: Document) -> str:
    """The sections with a blank line between them. An empty one is left out."""
    sections = ("".join(f"{line}\n" for line in _lines(section)) for section in document.sections)
    return "\n".join(filter(None, sections))


def _lines(section: Section) -> list[str]:
    title = [_comment(section.title)] if section.title else []
    return title + [line for block in section.blocks for line in _block_lines(block)]


def _block_lines(block: Block) -> list[str]:
    match block:
        case Paragraph(content):
            return [_comment(as_typed(content))]
        case Checklist(checks):
            return [_comment(f"{check.name}: {check.text}") for check in checks]
        case Equations(formulas):
            return _align(formulas)
        case Table():
            return _tabular(block)


def _comment(text: str) -> str:
    """One line, so that no part of a user's text can escape the comment."""
    return f"% {' '.join(text.split())}"


def _align(formulas: Sequence[Math]) -> list[str]:
    if not formulas:
        return []
    rows = (_RELATION.sub(r" &\1 ", formula.latex, count=1) for formula in formulas)
    return [r"\begin{align*}", " \\\\\n".join(f"  {row}" for row in rows), r"\end{align*}"]


def _tabular(table: Table) -> list[str]:
    def ruled(rows: Sequence[Row]) -> list[str]:
        return [*(_row(table.cells(row)) for row in rows), r"\hline"]

    comments = [_comment(text) for text in (table.caption, *table.notes) if text]
    opening = rf"\begin{{tabular}}{{{''.join(map(_column, table.layout()))}}}"
    body = [r"\hline", *ruled(table.heading), *ruled(table.rows)]
    return [*comments, opening, *body, r"\end{tabular}"]


def _column(column: Column) -> str:
    if column.long:
        return _LONG_COLUMN
    return "r" if column.align == "right" else "l"


def _row(cells: Sequence[Cell]) -> str:
    line = " & ".join(map(_cell, cells)) + r" \\"
    # The line break that ends the row before would take either of these for its own argument.
    return f"{{}}{line}" if line.startswith(("[", "*")) else line


def _cell(cell: Cell) -> str:
    content = _inline(cell.content)
    if cell.span == 1:
        return content
    return rf"\multicolumn{{{cell.span}}}{{{'c' if cell.centred else 'l'}}}{{{content}}}"


def _inline(content: Inline) -> str:
    """Text escaped, and each run of Math as one formula."""
    parts = []
    present = (piece for piece in pieces(content) if piece)
    for is_math, run in itertools.groupby(present, lambda piece: isinstance(piece, Math)):
        source = "".join(piece.latex if isinstance(piece, Math) else piece for piece in run)
        parts.append(f"${source}$" if is_math else source.translate(_ESCAPES))
    return "".join(parts)
