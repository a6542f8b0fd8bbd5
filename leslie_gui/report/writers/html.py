"""A Document as HTML, in the subset that Qt's text widgets show. All text is escaped here."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape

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
from leslie_gui.report.inline import Colour, Inline, Math, Styled

# In pixels.
_SECTION_GAP = 6  # above a section
_TABLE_GAP = 8  # above a section that opens with a table
_BLOCK_GAP = 2  # between the blocks of a section
_TIGHT_GAP = 1  # above a tight paragraph
_CELL_GAP = 8  # between columns


@dataclass(frozen=True)
class Colours:
    """A theme's colours in CSS: of text by what it stands for, and behind a shaded cell."""

    text: Callable[[Colour], str]
    shade: str


def write_html(document: Document, colours: Colours) -> str:
    """The blocks one after another, with no gap above the first."""
    parts: list[str] = []
    for section in document.sections:
        for index, block in enumerate(_with_title(section)):
            gap = _gap_above(block, opens_section=index == 0) if parts else 0
            if html := _block(block, gap, colours):
                parts.append(html)
    return "".join(parts)


def _gap_above(block: Block, opens_section: bool) -> int:
    if opens_section:
        return _TABLE_GAP if isinstance(block, Table) else _SECTION_GAP
    return _TIGHT_GAP if isinstance(block, Paragraph) and block.tight else _BLOCK_GAP


def _with_title(section: Section) -> list[Block]:
    title = [Paragraph(Styled(section.title, bold=True))] if section.title else []
    return [*title, *section.blocks]


def _block(block: Block, gap: int, colours: Colours) -> str:
    """The block, with `gap` pixels above it."""
    match block:
        case Paragraph(content):
            return _paragraph(content, gap, colours)
        case Checklist(checks):
            rows = [(check.signed_name(), check.text) for check in checks]
            columns = Column(unbroken=True), Column(share=100)
            return _table(Table((), rows, columns=columns), gap, colours)
        case Equations(formulas):
            return "".join(_paragraph(formula, gap, colours) for formula in formulas)
        case Table():
            return _table(block, gap, colours)


def _paragraph(content: Inline, gap: int, colours: Colours) -> str:
    return f'<p style="margin: {gap}px 0 0 0">{_inline(content, colours)}</p>'


def _table(table: Table, gap: int, colours: Colours) -> str:
    if not (table.rows or table.if_empty):
        return ""
    parts = [_paragraph(table.caption, gap, colours)] if table.caption else []
    if table.rows:
        rows = [_row(table, row, colours, "grey") for row in table.heading]
        rows += [_row(table, row, colours, None) for row in table.rows]
        # At 100 % rounding can make it a pixel too wide, which brings up a scroll bar.
        style = f'width="99%" cellspacing="0" cellpadding="1" style="margin-top: {gap}px"'
        parts.append(f"<table {style}>{''.join(rows)}</table>")
    else:
        parts.append(_paragraph(table.if_empty, gap, colours))
    return "".join([*parts, *(_paragraph(note, _SECTION_GAP, colours) for note in table.notes)])


def _row(table: Table, row: Row, colours: Colours, colour: Colour | None) -> str:
    columns, cells, index = table.layout(), [], 0
    for cell in table.cells(row):
        content = _inline(Styled(cell.content, colour=colour), colours)
        attributes = _attributes(cell, columns[index], index == 0, colours)
        cells.append(f"<td {attributes}>{content}</td>")
        index += cell.span
    return f"<tr>{''.join(cells)}</tr>"


def _attributes(cell: Cell, column: Column, is_first: bool, colours: Colours) -> str:
    attributes = [f'align="{"center" if cell.centred else column.align}"']
    is_padded = not is_first or (column.indented and not cell.shaded)
    styles = [f"padding-left: {_CELL_GAP}px"] if is_padded else []
    if cell.shaded:
        attributes.append(f'bgcolor="{colours.shade}"')
    if cell.span > 1:
        attributes.append(f'colspan="{cell.span}"')
    else:
        if column.share:
            attributes.append(f'width="{column.share}%"')
        if column.unbroken:
            styles.append("white-space: nowrap")
    return " ".join([*attributes, f'style="{"; ".join(styles)}"'])


def _inline(content: Inline, colours: Colours) -> str:
    if isinstance(content, str):
        return escape(content)
    if isinstance(content, Math):
        return escape(content.text)
    if isinstance(content, tuple):
        return "".join(_inline(part, colours) for part in content)
    html = _inline(content.content, colours)
    if content.colour is not None:
        html = f'<span style="color: {colours.text(content.colour)}">{html}</span>'
    if content.bold:
        html = f"<b>{html}</b>"
    if content.tip:
        # Qt reads a tip as HTML again, once it is out of the attribute.
        tip = f"<qt>{escape(content.tip)}</qt>"
        html = f'<span title="{escape(tip)}">{html}</span>'
    if content.link:
        html = f'<a href="{escape(content.link)}">{html}</a>'
    return html
