"""Read a file or pasted text into named, typed columns, with a note for all that was left out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.errors import MAX_DATA_BYTES, InputError, suggestion
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import Column, Strings, typed_columns
from leslie_gui.files.tables.delimited import find_separator, is_comment, labelled_lines, text_rows
from leslie_gui.files.tables.header import Header, find_header, names_time, unique_names
from leslie_gui.files.tables.options import MAX_CELLS, MAX_COLUMNS, ReadOptions, Row, folded, quoted
from leslie_gui.files.tables.values import is_text, is_value
from leslie_gui.files.tables.workbook import Sheet, is_workbook
from leslie_gui.files.text import decode_text, read_bytes

_TOP_ROWS = 300
_CHUNK_CELLS = 20_000
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median|sd|summe|gesamt):?", re.I)
_RULE = re.compile(r"[-:=_+ ]*")


@dataclass(frozen=True)
class TypedTable:
    """Typed columns, with each row's line in the file. Only a workbook has `sheets`."""

    name: str
    columns: tuple[Column, ...]
    lines: NDArray[np.int64]
    notes: tuple[str, ...]
    header_line: int
    sheet: str = ""
    sheets: tuple[str, ...] = ()

    def find(self, name: str) -> Column | None:
        """The column of that name, whatever its letter case and spacing."""
        return next((c for c in self.columns if folded(c.name) == folded(name)), None)

    def column(self, name: str) -> Column:
        column = self.find(name)
        if column is None:
            hint = suggestion(name, (c.name for c in self.columns))
            raise InputError(f"'{self.name}' has no column {quoted(name)}. {hint}")
        return column

    def take(self, rows: NDArray[np.bool_] | slice) -> "TypedTable":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])


def skipped(lines: Sequence[int] | NDArray[np.int64], reason: str) -> list[str]:
    """A note on rows that were left out, if any were."""
    if len(lines) == 0:
        return []
    rows, where = ("1 row", "line") if len(lines) == 1 else (f"{len(lines):,} rows", "lines")
    listed = ", ".join(map(str, lines[:5])) + (", …" if len(lines) > 5 else "")
    return [f"Skipped {rows} {reason} ({where} {listed})."]


def unread_note(table: TypedTable, column: Column) -> list[str]:
    """A note on the cells of a column that are neither values nor marks for a gap."""
    rows = np.flatnonzero(column.unread)
    if len(rows) == 0:
        return []
    listed = ", ".join(f"{quoted(str(column.cells[i]))} on line {table.lines[i]}" for i in rows[:3])
    kind = "a date" if column.kind == "date" else "a number"
    cells = "1 cell" if len(rows) == 1 else f"{len(rows):,} cells"
    return [f"Left a gap for {cells} of {quoted(column.name)} without {kind}: {listed}."]


def read_table(source: Path | str, options: ReadOptions, task: Task) -> TypedTable:
    """The table in a file, or in pasted text."""
    if isinstance(source, Path):
        name, raw = source.name, read_bytes(source, MAX_DATA_BYTES)
    else:
        name, raw = "pasted counts", source.encode(errors="replace")
        if len(raw) > MAX_DATA_BYTES:
            raise InputError(f"The text is over the limit of {MAX_DATA_BYTES / 1e6:g} MB.")
    if not is_workbook(raw):
        text = decode_text(raw, name)
        separator = find_separator(text)
        rows, labelled = text_rows(text, separator, name), labelled_lines(text, separator)
        return _table(rows, name, separator, labelled, options, task)
    sheet = Sheet(raw, name, options.sheet)
    try:
        table = _table(sheet.rows(), name, "", set(), options, task)
    except InputError as error:
        raise InputError(" ".join([*sheet.notes(), str(error)])) from None
    notes = (*sheet.notes(), *table.notes)
    if options.sheet is None and len(sheet.titles) > 1:
        which = f"{quoted(sheet.title)}, one of {len(sheet.titles)}"
        notes = (f"Read the sheet {which} (--sheet picks another).", *notes)
    return replace(table, notes=notes, sheet=sheet.title, sheets=sheet.titles)


def _table(
    rows: Iterator[Row],
    name: str,
    separator: str,
    labelled: set[int],
    options: ReadOptions,
    task: Task,
) -> TypedTable:
    rows = _filled(rows, task)
    top = []
    for row in rows:
        top.append(row)
        if len(top) >= _TOP_ROWS and row[0] > (options.header_line or 0) and not is_comment(row[1]):
            break
    if not top:
        raise InputError(f"'{name}' is empty. Choose a file with a header and rows of counts.")
    notes = []
    if _runs_across(top):
        turned = zip_longest(*(cells for _, cells in top), fillvalue="")
        top = [(place, list(cells)) for place, cells in enumerate(turned, 1)]
        notes.append("The times run across the first row, so each column was read as a row.")
    header = find_header(top, name, separator, labelled, options.header_line)
    notes += header.notes
    if len(header.names) > MAX_COLUMNS:
        raise InputError(f"'{name}' has over {MAX_COLUMNS:,} columns. Keep those that you need.")
    if not header.line:
        notes.append("Found no header, so the columns are named column1, column2, …")
    reasons: dict[str, list[int]] = defaultdict(list)
    body = _body(chain(top, rows), header, separator, reasons)
    lines, cells = _by_column(body, header.names, name)
    notes += [note for reason, at in reasons.items() for note in skipped(at, reason)]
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


def _runs_across(top: list[Row]) -> bool:
    """Whether the first column holds the names and the first row the times."""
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
    rows: Iterator[Row], header: Header, separator: str, reasons: dict[str, list[int]]
) -> Iterator[Row]:
    """The rows that fit the header. The lines of the others go into `reasons`."""
    width = len(header.names)
    for line, cells in rows:
        if line <= header.above:
            if line != header.line:
                reasons["above the table"].append(line)
        elif is_comment(cells) and sum(map(is_value, cells[1:])) < 2:
            reasons["of comment"].append(line)
        elif is_comment(cells) and not cells[0][1:].isdigit():
            reasons["commented out"].append(line)
        elif len(cells) > width and (separator in (",", " ") and is_value(cells[width])):
            reasons["with more cells than the header"].append(line)
        elif len(cells) < width and separator == " ":
            reasons["with fewer cells than the header"].append(line)
        elif _SUMMARY.fullmatch(cells[0]):
            reasons["of totals or averages"].append(line)
        else:
            yield line, cells[:width] + [""] * (width - len(cells))


def _by_column(
    body: Iterator[Row], names: list[str], name: str
) -> tuple[NDArray[np.int64], dict[str, Strings]]:
    """Arrays hold a large file in a quarter of the memory that lists of strings take."""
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
    keep = np.any([~np.isnan(column.values) for column in typed], axis=0)
    notes = []
    headers = np.all([column.unread for column in typed], axis=0) & (np.cumsum(keep) > 0)
    for row in np.flatnonzero(headers[: np.flatnonzero(keep)[-1]])[:1000]:
        if len(typed) > 1 and any(folded(str(c.cells[row])) != folded(c.name) for c in typed):
            reason = f"of another table, with its header on line {table.lines[row]} (--header-line)"
            notes += skipped(table.lines[row:], reason)
            table, keep = table.take(slice(row)), keep[:row]
            break
    notes = skipped(table.lines[~keep], "without numbers") + notes
    return replace(table if keep.all() else table.take(keep), notes=(*table.notes, *notes))
