"""Give each column a type, and choose between two readings by what the other cells show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.task import Task
from leslie_gui.files.tables.header import words
from leslie_gui.files.tables.options import AmbiguityError, ReadOptions, folded, quoted
from leslie_gui.files.tables.values import GAPS, date_readings, elapsed_hours, number_readings

Kind = Literal["number", "date", "hours", "text"]
Strings = NDArray[Any]

_CHUNK = 5_000
_READERS: dict[Kind, Callable[[str], tuple[float, float]]] = {
    "number": number_readings,
    "date": date_readings,
    "hours": lambda cell: (elapsed_hours(cell),) * 2,
}
_ANSWERS = {"point": 0, "comma": 1, "day-first": 0, "month-first": 1}


@dataclass(frozen=True)
class Column:
    """A typed column. `values` is NaN at gaps and `unread` cells; dates are seconds since 1970.

    While `doubt` is set, the values are only one of two readings and must not be used.
    """

    name: str
    kind: Kind
    cells: Strings
    values: NDArray[np.float64]
    unread: NDArray[np.bool_]
    doubt: AmbiguityError | None = None

    def take(self, rows: NDArray[np.bool_] | slice) -> "Column":
        return replace(
            self, cells=self.cells[rows], values=self.values[rows], unread=self.unread[rows]
        )

    def settled(self) -> "Column":
        if self.doubt is not None:
            raise self.doubt
        return self

    def understood(self) -> NDArray[np.float64] | list[str]:
        """The cells as numbers, ISO dates or text. A gap is NaN or empty."""
        if self.kind == "date":
            return ["" if np.isnan(value) else iso_date(value) for value in self.values.tolist()]
        return self.cells.tolist() if self.kind == "text" else self.values


def labels(column: Column, limit: int = 200) -> list[str]:
    """The first `limit` different entries of a column, in the file's order."""
    found: dict[str, str] = {}
    for cell in dict.fromkeys(column.cells.tolist()):
        label = cell.removesuffix("e0") if column.kind == "number" else cell
        if label:
            found.setdefault(folded(label), label)
        if len(found) == limit:
            break
    return list(found.values())


def iso_date(seconds: float) -> str:
    seconds = min(max(seconds, -62_135_596_800), 253_402_300_799)  # the years 1 to 9999
    moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
    return moment.isoformat(" ").removesuffix(" 00:00:00")


@dataclass(frozen=True)
class _Readings:
    name: str
    kind: Kind
    cells: Strings
    both: NDArray[np.float64]
    gaps: NDArray[np.bool_]

    def shown(self) -> set[int]:
        """Which readings (0, 1) some cell fits alone. A workbook's own numbers are no evidence."""
        valid = ~np.isnan(self.both)
        needed = (self.cells[valid[:, side] & ~valid[:, 1 - side]] for side in (0, 1))
        return {i for i, cells in enumerate(needed) if not np.strings.endswith(cells, "e0").all()}

    def open(self) -> NDArray[np.bool_]:
        return np.asarray(np.abs(self.both[:, 0] - self.both[:, 1]) > 0)


def typed_columns(
    cells: dict[str, Strings],
    lines: NDArray[np.int64],
    separator: str,
    options: ReadOptions,
    task: Task,
) -> tuple[list[Column], list[str]]:
    """The columns, and a note for each reading that was assumed."""
    read = [_read(name, column, options.missing, task) for name, column in cells.items()]
    in_file = {kind: {i for r in read if r.kind == kind for i in r.shown()} for kind in _READERS}
    columns, notes = [], []
    for readings in read:
        side, doubt, undecided = 0, None, readings.open()
        if undecided.any():
            answer = options.dates if readings.kind == "date" else options.decimal
            shown = {_ANSWERS[answer]} if answer else readings.shown() or in_file[readings.kind]
            if len(shown) == 1:
                (side,) = shown
            elif not shown and (custom := _custom(readings, separator)) is not None:
                notes += custom
            else:
                doubt = _question(readings, int(undecided.argmax()), lines)
        values = readings.both[:, side]
        values = np.where(np.isnan(values), readings.both[:, 1 - side], values)
        if readings.kind == "date" and undecided.any():
            values = readings.both[:, side]
        unread = np.isnan(values) & ~readings.gaps & (readings.kind != "text")
        columns.append(Column(readings.name, readings.kind, readings.cells, values, unread, doubt))
    return columns, notes


def _read(name: str, cells: Strings, missing: tuple[str, ...], task: Task) -> _Readings:
    gap_words = GAPS | {word.strip().casefold() for word in missing}
    gaps = np.zeros(len(cells), bool)
    for start in range(0, len(cells), _CHUNK):
        task.check()
        chunk = cells[start : start + _CHUNK].tolist()
        gaps[start : start + _CHUNK] = [cell.casefold() in gap_words for cell in chunk]
    filled = cells[~gaps]
    kind, reader = _kind(name, filled[:: len(filled) // 500 + 1].tolist())
    both = np.full((len(cells), 2), np.nan)
    for start in range(0, len(cells) if kind != "text" else 0, _CHUNK):
        task.check()
        chunk = cells[start : start + _CHUNK].tolist()
        known = {cell: reader(cell) for cell in set(chunk)}
        both[start : start + _CHUNK] = [known[cell] for cell in chunk]
    if kind == "number":
        gaps |= np.isin(both, [number_readings(word)[0] for word in missing]).any(axis=1)
    both[gaps] = np.nan
    return _Readings(name, kind, cells, both, gaps)


def _kind(name: str, sample: list[str]) -> tuple[Kind, Callable[[str], tuple[float, float]]]:
    """The type that at least half of the cells have."""

    def hits(reader: Callable[[str], tuple[float, float]]) -> int:
        return int((~np.isnan([reader(cell) for cell in sample])).any(axis=-1).sum())

    if sample and "date" in words(name) and hits(_compact_date) == len(sample):
        return "date", _compact_date
    for kind, reader in _READERS.items():
        if 2 * hits(reader) >= len(sample):
            return kind, reader
    return "text", number_readings


def _compact_date(cell: str) -> tuple[float, float]:
    return date_readings(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" if len(cell) == 8 else "")


def _custom(readings: _Readings, separator: str) -> list[str] | None:
    """The notes to show if convention strongly favours the first reading; otherwise None."""
    undecided = readings.cells[readings.open()]
    if (np.strings.find(undecided, ".") < 0).any():
        return None
    example = f"{quoted(str(undecided[0]))} in {quoted(readings.name)}"
    if readings.kind == "date":
        dotted = (np.strings.count(undecided, ".") > 1).all()
        return [f"Read {example} with the day first (--dates changes that)."] if dotted else None
    if separator == ",":
        return []
    # Counts with points between thousands would include some below a thousand, without one.
    if separator != ";" and len(undecided) == (~np.isnan(readings.both[:, 0])).sum():
        return [f"Read {example} with a decimal point (--decimal changes that)."]
    return None


def _question(readings: _Readings, row: int, lines: NDArray[np.int64]) -> AmbiguityError:
    cell = quoted(str(readings.cells[row]))
    place = f"{cell} (line {lines[row]}, column {quoted(readings.name)})"
    first, second = readings.both[row].tolist()
    if readings.kind == "date":
        choices = {"day-first": iso_date(first), "month-first": iso_date(second)}
        return AmbiguityError(f"Is the day or the month first in {place}?", "dates", choices)
    choices = {"point": f"{first:.15g}", "comma": f"{second:.15g}"}
    question = f"Does {place} have a decimal mark or a thousands separator?"
    return AmbiguityError(question, "decimal", choices)
