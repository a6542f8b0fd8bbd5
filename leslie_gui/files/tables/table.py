"""Read a file or pasted text into named, typed columns, with a note for all that was left out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.advice import FlagHint, advice
from leslie_gui.core.arrays import Mask
from leslie_gui.core.errors import MAX_DATA_BYTES, InputError, suggestion
from leslie_gui.core.notes import Note, NoteKind, Place, texts
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import Column, Strings, typed_columns
from leslie_gui.files.tables.delimited import find_separator, is_comment, labelled_lines, text_rows
from leslie_gui.files.tables.header import Header, find_header, names_time, unique_names
from leslie_gui.files.tables.options import MAX_CELLS, MAX_COLUMNS, ReadOptions, Row, folded, quoted
from leslie_gui.files.tables.spelling import heading_notes, meant_by
from leslie_gui.files.tables.values import is_text, is_value
from leslie_gui.files.tables.workbook import Sheet, is_workbook
from leslie_gui.files.text import decode_text, read_bytes

_TOP_ROWS = 300  # among which the header is sought
_CHUNK_CELLS = 20_000  # that are held as Python's strings at once
# So many rows of text within the table are tested for being another table's header.
_MOST_HEADERS = 1000
# The most that one note lists.
_LISTED_LINES = 5
_LISTED_CELLS = 3
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median|sd|summe|gesamt):?", re.I)
_RULE = re.compile(r"[-:=_+ ]*")


class _Skip(Enum):
    """Why a row is no part of the body. Each value goes on from "Skipped 2 rows"."""

    ABOVE = "above the table"
    COMMENT = "of comment"
    COMMENTED_OUT = "commented out"
    TOO_LONG = "with more cells than the header"
    TOO_SHORT = "with fewer cells than the header"
    SUMMARY = "of totals or averages"


@dataclass(frozen=True)
class TypedTable:
    """Typed columns, with each row's line in the file. Only a workbook has `sheets`."""

    name: str
    columns: tuple[Column, ...]
    lines: NDArray[np.int64]
    notes: tuple[Note, ...]
    header_line: int  # 0 if there is no header
    sheet: str = ""
    sheets: tuple[str, ...] = ()

    def find(self, name: str) -> Column | None:
        """The column of that name, or else the only one that has it in other capitals."""
        by_name = {column.name: column for column in self.columns}
        names = [name] if name in by_name else meant_by(name, by_name)
        return by_name[names[0]] if len(names) == 1 else None

    def column(self, name: str) -> Column:
        """As `find`, but a missing column is an error."""
        column = self.find(name)
        if column is None:
            names = [c.name for c in self.columns]
            alike = " or ".join(map(quoted, meant_by(name, names)))
            hint = f"Did you mean {alike}?" if alike else suggestion(name, names)
            raise InputError(
                f"'{self.name}' has no column {quoted(name)}. {hint}", Place(name=name)
            )
        return column

    def take(self, rows: Mask | slice) -> "TypedTable":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])


def skipped(
    lines: Sequence[int] | NDArray[np.int64], *reason: str | FlagHint, column: str = ""
) -> list[Note]:
    """A note on rows that were left out, if any were, for a reason that may lie in a `column`."""
    if len(lines) == 0:
        return []
    rows, where = ("1 row", "line") if len(lines) == 1 else (f"{len(lines):,} rows", "lines")
    listed = ", ".join(map(str, lines[:_LISTED_LINES]))
    if len(lines) > _LISTED_LINES:
        listed += ", …"
    wording = f"Skipped {rows} ", *reason, f" ({where} {listed})."
    return [advice(NoteKind.LEFT_OUT, *wording, place=Place(line=int(lines[0]), name=column))]


def unread_notes(table: TypedTable, column: Column) -> list[Note]:
    """A note on the cells of a column that are neither values nor marks for a gap, if any are."""
    rows = np.flatnonzero(column.unread)
    if len(rows) == 0:
        return []
    listed = ", ".join(
        f"{quoted(str(column.cells[row]))} on line {table.lines[row]}"
        for row in rows[:_LISTED_CELLS]
    )
    kind = "a date" if column.kind == "date" else "a number"
    cells = "1 cell" if len(rows) == 1 else f"{len(rows):,} cells"
    text = f"Left a gap for {cells} of {quoted(column.name)} without {kind}: {listed}."
    return [Note(NoteKind.LEFT_OUT, text, Place(line=int(table.lines[rows[0]]), name=column.name))]


def read_table(source: Path | str, options: ReadOptions, task: Task) -> TypedTable:
    """The table in a file, or in pasted text."""
    if isinstance(source, Path):
        name, raw = source.name, read_bytes(source, MAX_DATA_BYTES)
    else:
        name, raw = "pasted counts", source.encode(errors="replace")
        if len(raw) > MAX_DATA_BYTES:
            raise InputError(f"The text is over the limit of {MAX_DATA_BYTES / 1e6:g} MB.")
    if is_workbook(raw):
        return _sheet_table(Sheet(raw, name, options.sheet), name, options, task)
    text = decode_text(raw, name)
    separator = find_separator(text)
    rows, labelled = text_rows(text, separator, name), labelled_lines(text, separator)
    return _table(rows, name, separator, labelled, options, task)


def _sheet_table(sheet: Sheet, name: str, options: ReadOptions, task: Task) -> TypedTable:
    try:
        table = _table(sheet.rows(), name, "", set(), options, task)
    except InputError as error:
        # Formulas without a value may be the cause.
        raise InputError(" ".join([*texts(sheet.notes()), str(error)]), error.place) from None
    notes = (*sheet.notes(), *table.notes)
    if options.sheet is None and len(sheet.titles) > 1:
        text = f"Read the sheet {quoted(sheet.title)}, one of {len(sheet.titles)}"
        notes = (advice(NoteKind.ASSUMPTION, text, FlagHint("--sheet picks another"), "."), *notes)
    return replace(table, notes=notes, sheet=sheet.title, sheets=sheet.titles)


def _table(
    rows: Iterator[Row],
    name: str,
    separator: str,
    labelled: set[int],
    options: ReadOptions,
    task: Task,
) -> TypedTable:
    """The table in some rows. A workbook has "" for its `separator`, and no `labelled` lines."""
    rows = _filled(rows, task)
    top = _take_top(rows, options.header_line or 0)
    if not top:
        raise InputError(f"'{name}' is empty. Choose a file with a header and rows of counts.")
    notes = []
    if _runs_across(top):
        turned = zip_longest(*(cells for _, cells in top), fillvalue="")
        top = [(place, list(cells)) for place, cells in enumerate(turned, 1)]
        text = "The times run across the first row, so each column was read as a row."
        notes.append(Note(NoteKind.ASSUMPTION, text))
    header = find_header(top, name, separator, labelled, options.header_line)
    notes += header.notes
    if len(header.names) > MAX_COLUMNS:
        raise InputError(f"'{name}' has over {MAX_COLUMNS:,} columns. Keep those that you need.")
    if not header.line:
        text = "Found no header, so the columns are named column1, column2, …"
        notes.append(Note(NoteKind.ASSUMPTION, text))
    skips: dict[_Skip, list[int]] = defaultdict(list)
    lines, cells = _by_column(_body(chain(top, rows), header, separator, skips), header.names, name)
    for skip, skipped_lines in skips.items():
        notes += skipped(skipped_lines, skip.value)
    notes += heading_notes(cells)
    columns, assumed = typed_columns(cells, lines, separator, options, task)
    return _without_remarks(
        TypedTable(name, tuple(columns), lines, (*notes, *assumed), header.line)
    )


def _filled(rows: Iterator[Row], task: Task) -> Iterator[Row]:
    """The rows, without empty ones and without the rules of tables drawn in text."""
    for line, cells in rows:
        task.check()
        if not all(map(_RULE.fullmatch, cells)):
            yield line, cells


def _take_top(rows: Iterator[Row], header_line: int) -> list[Row]:
    """Consume the first _TOP_ROWS rows, and more until past any given header and any comments."""
    top = []
    for line, cells in rows:
        top.append((line, cells))
        if len(top) >= _TOP_ROWS and line > header_line and not is_comment(cells):
            break
    return top


def _runs_across(top: list[Row]) -> bool:
    """Whether the first column holds the names and the first row the times.

    Such a table is wider than it is long. With only two times, its corner must be named as a time.
    """
    (label, *times), others = top[0][1], [cells for _, cells in top[1:]]
    return (
        len(times) > len(others) > 0
        and len(top) < _TOP_ROWS
        and not is_value(label)
        and all(map(is_value, times))
        and all(is_text(cells[0]) and not any(map(is_text, cells[1:])) for cells in others)
        and (len(times) > 2 or names_time(label))
    )


def _body(
    rows: Iterator[Row], header: Header, separator: str, skips: dict[_Skip, list[int]]
) -> Iterator[Row]:
    """The rows that fit the header, cut or padded to its width. Other lines go into `skips`."""
    width = len(header.names)
    for line, cells in rows:
        if line <= header.above:
            if line != header.line:
                skips[_Skip.ABOVE].append(line)
        elif skip := _reason_to_skip(cells, width, separator):
            skips[skip].append(line)
        else:
            yield line, cells[:width] + [""] * (width - len(cells))


def _reason_to_skip(cells: list[str], width: int, separator: str) -> _Skip | None:
    """Why a row below a header of this width is no row of counts; None if it is one."""
    if is_comment(cells):
        if sum(map(is_value, cells[1:])) < 2:
            return _Skip.COMMENT
        if not cells[0][1:].isdigit():  # #3 is the label of a sample
            return _Skip.COMMENTED_OUT
    # Commas and spaces also occur within numbers, so the cells may have slipped out of place.
    if len(cells) > width and separator in (",", " ") and is_value(cells[width]):
        return _Skip.TOO_LONG
    # Between spaces an empty cell leaves no trace, so there is no telling which is missing.
    if len(cells) < width and separator == " ":
        return _Skip.TOO_SHORT
    return _Skip.SUMMARY if _SUMMARY.fullmatch(cells[0]) else None


def _by_column(
    body: Iterator[Row], names: list[str], name: str
) -> tuple[NDArray[np.int64], dict[str, Strings]]:
    """The rows' lines, and their cells by column, less any column with neither name nor cells.

    Arrays hold a large file in a quarter of the memory that lists of strings take.
    """
    lines, blocks, size = [], [], 0
    while chunk := list(islice(body, _CHUNK_CELLS // len(names))):
        lines.append(np.array([line for line, _ in chunk]))
        blocks.append(np.array([cells for _, cells in chunk], dtype=np.dtypes.StringDType()))
        size += blocks[-1].size
        if size > MAX_CELLS:
            raise InputError(f"'{name}' has over {MAX_CELLS:,} cells. Keep the rows that you need.")
    if not blocks:
        raise InputError(f"'{name}' has no rows that fit its header. Check the header's line.")
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(len(names))]
    used = [i for i, column in enumerate(columns) if names[i] or (column != "").any()]
    titles = unique_names([names[i] for i in used])
    return np.concatenate(lines), {title: columns[i] for title, i in zip(titles, used, strict=True)}


def _without_remarks(table: TypedTable) -> TypedTable:
    """Drop units, footnotes and repeated headers, and stop at a header that differs."""
    typed = [c for c in table.columns if c.kind != "text" and not np.isnan(c.values).all()]
    if not typed:
        raise InputError(f"'{table.name}' has no column of numbers. Check the header's line.")
    has_values = np.any([~np.isnan(column.values) for column in typed], axis=0)
    other_table = []
    if (row := _next_header(typed, has_values)) is not None:
        reason = f"of another table, with its header on line {table.lines[row]}"
        other_table = skipped(table.lines[row:], reason, FlagHint("--header-line"))
        table, has_values = table.take(slice(row)), has_values[:row]
    notes = (*table.notes, *skipped(table.lines[~has_values], "without numbers"), *other_table)
    return replace(table if has_values.all() else table.take(has_values), notes=notes)


def _next_header(typed: list[Column], has_values: Mask) -> int | None:
    """The row at which another table begins, if one does.

    It lies between rows with values, and has text in every typed column that is not just the
    header again. A single typed column is too little to tell.
    """
    if len(typed) < 2:
        return None
    all_text = np.all([column.unread for column in typed], axis=0) & (np.cumsum(has_values) > 0)
    last_values = np.flatnonzero(has_values)[-1]
    for row in np.flatnonzero(all_text[:last_values])[:_MOST_HEADERS]:
        if any(folded(str(column.cells[row])) != folded(column.name) for column in typed):
            return int(row)
    return None
