"""Give each column a type, and choose between two readings by what the other cells show.

A cell such as 1,234 or 01/02/2024 can be read in two ways. Reading 0 has a decimal point or the day
first, and reading 1 a decimal comma or the month first. The user's answer decides; or else a cell
of that column, or of another, that has only one reading; or else a strong convention. Failing all
that, the column holds a question, which is raised once the column is used.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.advice import FlagHint, advice
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.task import Task
from leslie_gui.files.tables.header import words
from leslie_gui.files.tables.options import AmbiguityError, ReadOptions, quoted
from leslie_gui.files.tables.spelling import canonical
from leslie_gui.files.tables.values import (
    EXACT_MARK,
    GAPS,
    date_readings,
    elapsed_hours,
    number_readings,
)

Kind = Literal["number", "date", "hours", "text"]
Strings = NDArray[Any]
# From a cell to its two readings, each NaN if there is none.
_Reader = Callable[[str], tuple[float, float]]

_CHUNK = 5_000  # cells that are read between two checks for cancelling
_SAMPLE = 500  # a column's type is judged on up to so many of its cells, evenly spread
_MOST_LABELS = 200
_COMPACT_DATE = len("20240131")
# The range of Python's dates, the years 1 to 9999, in seconds since 1970.
_EARLIEST = -62_135_596_800
_LATEST = 253_402_300_799
_READERS: dict[Kind, _Reader] = {
    "number": number_readings,
    "date": date_readings,
    "hours": lambda cell: (elapsed_hours(cell),) * 2,
}
_READING_OF_ANSWER = {"point": 0, "comma": 1, "day-first": 0, "month-first": 1}


@dataclass(frozen=True)
class Column:
    """A typed column. `values` is NaN at gaps and `unread` cells; dates are seconds since 1970.

    While `doubt` is set, the values are only one of two readings and must not be used.
    """

    name: str
    kind: Kind
    cells: Strings
    values: Array
    unread: Mask
    doubt: AmbiguityError | None = None

    def take(self, rows: Mask | slice) -> "Column":
        return replace(
            self, cells=self.cells[rows], values=self.values[rows], unread=self.unread[rows]
        )

    def settled(self) -> "Column":
        """This column, or its open question as an error."""
        if self.doubt is not None:
            raise self.doubt
        return self

    def understood(self) -> Array | list[str]:
        """The cells as numbers, ISO dates or text. A gap is NaN or empty."""
        if self.kind == "date":
            return ["" if np.isnan(value) else iso_date(value) for value in self.values.tolist()]
        return self.cells.tolist() if self.kind == "text" else self.values


def as_label(column: Column, cell: str) -> str:
    """A cell as the user knows it, without the mark on a workbook's numbers."""
    return cell.removesuffix(EXACT_MARK) if column.kind == "number" else cell


def labels(column: Column, limit: int = _MOST_LABELS) -> list[str]:
    """The first `limit` different entries of a column, in the file's order and first spelling."""
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(column.cells.tolist()):
        if label := as_label(column, cell):
            spellings.setdefault(canonical(label), label)
        if len(spellings) == limit:
            break
    return list(spellings.values())


def iso_date(seconds: float) -> str:
    """Seconds since 1970 as a date, with the time of day unless that is midnight."""
    seconds = min(max(seconds, _EARLIEST), _LATEST)
    moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
    return moment.isoformat(" ").removesuffix(" 00:00:00")


@dataclass(frozen=True)
class _Readings:
    """A column before one of its two readings is chosen."""

    name: str
    kind: Kind
    cells: Strings
    both: Array  # cells × 2
    gaps: Mask

    @cached_property
    def evidence(self) -> set[int]:
        """The readings that some cell has as its only one. A workbook's numbers do not count."""
        valid = ~np.isnan(self.both)
        only = (self.cells[valid[:, reading] & ~valid[:, 1 - reading]] for reading in (0, 1))
        return {
            i for i, cells in enumerate(only) if not np.strings.endswith(cells, EXACT_MARK).all()
        }

    @cached_property
    def ambiguous(self) -> Mask:
        """The cells that have both readings, with different values."""
        return np.asarray(np.abs(self.both[:, 0] - self.both[:, 1]) > 0)

    def column(self, reading: int, doubt: AmbiguityError | None = None) -> Column:
        """The column by this reading, or by the other for a cell that has only that.

        Dates that could be in either order never mix the two.
        """
        values = self.both[:, reading]
        if not (self.kind == "date" and self.ambiguous.any()):
            values = np.where(np.isnan(values), self.both[:, 1 - reading], values)
        unread = np.isnan(values) & ~self.gaps & (self.kind != "text")
        return Column(self.name, self.kind, self.cells, values, unread, doubt)


def typed_columns(
    cells: dict[str, Strings],
    lines: NDArray[np.int64],
    separator: str,
    options: ReadOptions,
    task: Task,
) -> tuple[list[Column], list[Note]]:
    """The columns, and a note for each reading that was assumed."""
    all_readings = [_read(name, column, options.missing, task) for name, column in cells.items()]
    columns, notes = [], []
    for readings in all_readings:
        indicated = _indicated(readings, all_readings, options)
        if len(indicated) == 1:
            columns.append(readings.column(min(indicated)))
        elif not indicated and _is_conventional(readings, separator):
            columns.append(readings.column(0))
            notes += _convention_notes(readings, separator, lines)
        else:
            columns.append(readings.column(0, _question(readings, lines)))
    return columns, notes


def _indicated(readings: _Readings, in_file: list[_Readings], options: ReadOptions) -> set[int]:
    """The readings that the user's answer, or else the column, or else the file points to."""
    if not readings.ambiguous.any():
        return {0}
    if answer := options.dates if readings.kind == "date" else options.decimal:
        return {_READING_OF_ANSWER[answer]}
    alike = (other for other in in_file if other.kind == readings.kind)
    return readings.evidence or {reading for other in alike for reading in other.evidence}


def _read(name: str, cells: Strings, missing: tuple[str, ...], task: Task) -> _Readings:
    """Find a column's gaps and type, and read each cell both ways.

    A number among the `missing` marks is a gap however it is written.
    """
    gap_words = GAPS | {word.strip().casefold() for word in missing}
    gaps = np.zeros(len(cells), bool)
    for start in range(0, len(cells), _CHUNK):
        task.check()
        chunk = cells[start : start + _CHUNK].tolist()
        gaps[start : start + _CHUNK] = [cell.casefold() in gap_words for cell in chunk]
    filled = cells[~gaps]
    kind, reader = _kind(name, filled[:: len(filled) // _SAMPLE + 1].tolist())
    both = np.full((len(cells), 2), np.nan)
    if kind == "text":
        return _Readings(name, kind, cells, both, gaps)
    for start in range(0, len(cells), _CHUNK):
        task.check()
        chunk = cells[start : start + _CHUNK].tolist()
        known = {cell: reader(cell) for cell in set(chunk)}
        both[start : start + _CHUNK] = [known[cell] for cell in chunk]
    if kind == "number":
        gaps |= np.isin(both, [number_readings(word)[0] for word in missing]).any(axis=1)
    both[gaps] = np.nan
    return _Readings(name, kind, cells, both, gaps)


def _kind(name: str, sample: list[str]) -> tuple[Kind, _Reader]:
    """The first type that at least half of the cells have, or else text; and its reader.

    Numbers such as 20240131 are dates only if all are, and the column has "date" in its name.
    """

    def hits(reader: _Reader) -> int:
        return int((~np.isnan([reader(cell) for cell in sample])).any(axis=-1).sum())

    if sample and "date" in words(name) and hits(_compact_date) == len(sample):
        return "date", _compact_date
    for kind, reader in _READERS.items():
        if 2 * hits(reader) >= len(sample):
            return kind, reader
    return "text", number_readings


def _compact_date(cell: str) -> tuple[float, float]:
    return date_readings(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" if len(cell) == _COMPACT_DATE else "")


def _is_conventional(readings: _Readings, separator: str) -> bool:
    """Whether convention strongly favours reading 0, which it does only for cells with points."""
    ambiguous = readings.cells[readings.ambiguous]
    if (np.strings.find(ambiguous, ".") < 0).any():
        return False
    if readings.kind == "date":  # as 01.02.2024
        return bool((np.strings.count(ambiguous, ".") > 1).all())
    if separator == ",":
        return True
    # Semicolons go with a decimal comma. Elsewhere, counts with points between thousands would
    # include some below a thousand, without one.
    return separator != ";" and len(ambiguous) == int((~np.isnan(readings.both[:, 0])).sum())


def _convention_notes(readings: _Readings, separator: str, lines: NDArray[np.int64]) -> list[Note]:
    """A note that convention chose reading 0. A decimal point between commas goes unsaid."""
    if readings.kind == "date":
        how, hint = "the day first", FlagHint("--dates changes that")
    elif separator != ",":
        how, hint = "a decimal point", FlagHint("--decimal changes that")
    else:
        return []
    cell, place = _first_ambiguous(readings, lines)
    text = f"Read {cell} in {quoted(readings.name)} with {how}"
    return [advice(NoteKind.ASSUMPTION, text, hint, ".", place=place)]


def _question(readings: _Readings, lines: NDArray[np.int64]) -> AmbiguityError:
    """The question on the column's first ambiguous cell, with its value by each answer."""
    cell, place = _first_ambiguous(readings, lines)
    where = f"{cell} (line {place.line}, column {quoted(readings.name)})"
    first, second = readings.both[readings.ambiguous][0].tolist()
    if readings.kind == "date":
        choices = {"day-first": iso_date(first), "month-first": iso_date(second)}
        return AmbiguityError(f"Is the day or the month first in {where}?", "dates", choices, place)
    choices = {"point": f"{first:.15g}", "comma": f"{second:.15g}"}
    question = f"Does {where} have a decimal mark or a thousands separator?"
    return AmbiguityError(question, "decimal", choices, place)


def _first_ambiguous(readings: _Readings, lines: NDArray[np.int64]) -> tuple[str, Place]:
    """The first cell with two readings, quoted, and its place."""
    row = int(readings.ambiguous.argmax())
    return quoted(str(readings.cells[row])), Place(line=int(lines[row]), name=readings.name)
