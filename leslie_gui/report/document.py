"""The Document: a result in words and tables, as plain data with no format.

Each topic of `report` turns its results into a Document, and each module of `report.writers` prints
any Document in one format. So the commands, the window and the clipboard cannot disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from leslie_gui.report.columns import Columns
from leslie_gui.report.inline import NO_BREAK, Inline, Math, Styled

_SIGNS = {True: ("✓", "green"), False: ("✗", "warning"), None: ("?", "grey")}


@dataclass(frozen=True)
class Paragraph:
    content: Inline
    wrap: bool = True  # in plain text; off for a paragraph that is to be pasted into a paper
    tight: bool = False  # on screen, it stands right under the block before it


@dataclass(frozen=True)
class Check:
    """One property in a checklist."""

    name: str
    holds: bool | None  # None if that is not known
    text: str

    def signed_name(self) -> Inline:
        """The name behind a tick, a cross or a question mark, as on screen."""
        sign, colour = _SIGNS[self.holds]
        return Styled(sign, colour=colour), NO_BREAK, self.name


@dataclass(frozen=True)
class Checklist:
    checks: Sequence[Check]


@dataclass(frozen=True)
class Equations:
    """Formulas, one to a line."""

    lines: Sequence[Math]


@dataclass(frozen=True)
class Cell:
    """A cell that is more than its content. Any other cell is just an Inline."""

    content: Inline
    span: int = 1  # columns
    centred: bool = False
    shaded: bool = False  # as for a heading within the table


@dataclass(frozen=True)
class Column:
    """How one column of a table is set."""

    align: Literal["left", "right"] = "left"
    long: bool = False  # it holds phrases, for which LaTeX needs a paragraph of fixed width
    share: int | None = None  # on screen, the percentage of the table's width
    unbroken: bool = False  # on screen, its cells stay on one line
    indented: bool = False  # on screen, a first column stands in from the shaded headings


Row: TypeAlias = Sequence["Inline | Cell"]


@dataclass(frozen=True)
class Table:
    """A table for reading, with rounded numbers. Without `columns`, all are flush left."""

    heading: Sequence[Row]
    rows: Sequence[Row]
    caption: str = ""
    notes: Sequence[str] = ()  # sentences that belong with it, under it
    columns: Sequence[Column] = ()
    # What text and HTML say if there is no row; with neither, they leave the table out.
    if_empty: str = ""

    def cells(self, row: Row) -> list[Cell]:
        return [cell if isinstance(cell, Cell) else Cell(cell) for cell in row]

    def layout(self) -> Sequence[Column]:
        """A Column for each column."""
        first = next(iter((*self.heading, *self.rows)), ())
        return self.columns or [Column()] * sum(cell.span for cell in self.cells(first))


Block: TypeAlias = Paragraph | Checklist | Equations | Table


@dataclass(frozen=True)
class Section:
    """Blocks that are set close together, and apart from the next section."""

    blocks: Sequence[Block]
    title: str = ""


@dataclass(frozen=True)
class Document:
    sections: Sequence[Section]
    columns: Columns | None = None  # the numbers behind it at full precision, which are its CSV


def prose(*sentences: str) -> Section:
    """A section with a paragraph for each sentence that is not empty."""
    return Section([Paragraph(sentence) for sentence in sentences if sentence])
