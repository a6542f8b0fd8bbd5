"""A Document as plain text for a terminal: wrapped prose and aligned columns."""

import textwrap

from leslie_gui.report.document import (
    Block,
    Checklist,
    Document,
    Equations,
    Paragraph,
    Section,
    Table,
)
from leslie_gui.report.inline import NO_BREAK, as_typed

_WIDTH = 100  # characters to a line of prose
_MARKS = {True: "yes", False: "NO", None: "?"}
_NAME_WIDTH = 13  # characters for a check's name
_MARK_WIDTH = 5  # and for its mark
_GAP = "  "  # between columns, and before an equation


def write_text(document: Document, keep_no_breaks: bool = False) -> str:
    """The sections with a blank line between them. An empty one is left out.

    Spaces that do not break become ordinary ones, unless they are kept for a word processor.
    """
    sections = ("".join(f"{line}\n" for line in _lines(section)) for section in document.sections)
    text = "\n".join(filter(None, sections))
    return text if keep_no_breaks else text.replace(NO_BREAK, " ")


def _lines(section: Section) -> list[str]:
    title = [section.title] if section.title else []
    return title + [line for block in section.blocks for line in _block_lines(block)]


def _block_lines(block: Block) -> list[str]:
    match block:
        case Paragraph(content, wrap):
            return textwrap.wrap(as_typed(content), _WIDTH) if wrap else [as_typed(content)]
        case Checklist(checks):
            hanging = " " * (_NAME_WIDTH + _MARK_WIDTH)
            lines = (
                f"{check.name:<{_NAME_WIDTH}}{_MARKS[check.holds]:<{_MARK_WIDTH}}{check.text}"
                for check in checks
            )
            return [textwrap.fill(line, _WIDTH, subsequent_indent=hanging) for line in lines]
        case Equations(formulas):
            return [f"{_GAP}{formula.text}" for formula in formulas]
        case Table():
            return _table_lines(block)


def _table_lines(table: Table) -> list[str]:
    if not (table.rows or table.if_empty):
        return []
    lines = [f"{table.caption}:"] if table.caption else []
    lines += _aligned(table) if table.rows else [table.if_empty]
    if table.notes:
        lines += ["", *(line for note in table.notes for line in textwrap.wrap(note, _WIDTH))]
    return lines


def _aligned(table: Table) -> list[str]:
    """The rows as lines. A cell that spans several columns stands in the first of them."""
    grid: list[list[str]] = []
    for row in (*table.heading, *table.rows):
        grid.append([])
        for cell in table.cells(row):
            grid[-1] += [as_typed(cell.content), *[""] * (cell.span - 1)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = []
    for texts in grid:
        padded = (
            text.rjust(width) if column.align == "right" else text.ljust(width)
            for text, width, column in zip(texts, widths, table.layout(), strict=True)
        )
        lines.append(_GAP.join(padded).rstrip())
    return lines
