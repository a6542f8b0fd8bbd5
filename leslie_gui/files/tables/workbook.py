"""The rows of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any, Literal

from leslie_gui.core.errors import MAX_DATA_BYTES, InputError, suggestion
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.files.tables.delimited import tidy
from leslie_gui.files.tables.options import Row
from leslie_gui.files.tables.values import EXACT_MARK, is_value

# How the files begin.
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 5 * MAX_DATA_BYTES
_EXCEL_ROWS = 1_048_576  # the most that a true sheet has
_TOP_ROWS = 100  # of a sheet, in which a table is sought
_MOST_LISTED = 4  # cells in one note
# An entry of the archive is searched so many bytes at a time,
_CHUNK = 1 << 20
# with an overlap that is longer than any pattern.
_OVERLAP = 50
# A cell shown as a time of day but with more days than this is a date, from 1928 on.
_LONGEST_DAYS = 10_000
# The parts of a number format that say nothing of dates: quoted or escaped text, and colours.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]')
_FORMULA = re.compile(rb"[<:]f[ >/]")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_SAVE_AGAIN = "Open the workbook in a spreadsheet program, recalculate it and save it."


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


class Sheet:
    """The sheet called `wanted`, or the first one with a table."""

    def __init__(self, raw: bytes, name: str, wanted: str | None) -> None:
        if raw.startswith(_OLD_EXCEL):
            raise InputError(
                f"'{name}' is an old (.xls) or password-protected workbook. "
                "Save it as .xlsx or CSV, without a password."
            )
        self._raw, self._name = raw, name
        # The addresses of the formulas with no stored value, and of those with a suspect 0.
        self._blank: list[str] = []
        self._zero: list[str] = []
        self._calculated = False  # whether some other formula has a true result
        with _reading(name):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                _check_size(archive, name)
                self._has_formulas = _holds(archive, "worksheets/", _FORMULA)
                # Programs that leave the calculation to Excel may store 0 for each formula.
                self._stale = _holds(archive, "workbook.xml", _RECALCULATE)
            self._book = _workbook(raw, formulas=False)
            pages = {page.title: page for page in self._book.worksheets}
            shown = [title for title, page in pages.items() if page.sheet_state == "visible"]
            if wanted is None:
                self.title: str = next((t for t in shown if self._has_table(t)), shown[0])
            else:
                self.title = next((t for t in pages if t.casefold() == wanted.casefold()), "")
        if not self.title:
            raise InputError(f"'{name}' has no sheet '{wanted}'. {suggestion(wanted or '', pages)}")
        self.titles = tuple(dict.fromkeys([*shown, self.title]))

    def rows(self) -> Iterator[Row]:
        """Each row as text. The formulas on the way are recorded for `notes`."""
        with _reading(self._name):
            # openpyxl gives a cell's formula or its stored value, so both take two passes.
            typed: Iterator[Any] = iter(())
            if self._has_formulas:
                typed = _cells(_workbook(self._raw, formulas=True)[self.title])
            for line, cells in enumerate(_cells(self._book[self.title]), 1):
                for cell, formula in zip(cells, next(typed, ()), strict=False):
                    if formula.data_type == "f":
                        self._record(cell)
                yield line, self._texts(cells)

    def notes(self) -> list[Note]:
        """Notes on the formulas without a result in the rows read so far."""
        notes = []
        if self._blank:
            text = f"Left a gap for each formula with no stored value ({_listed(self._blank)})."
            notes.append(Note(NoteKind.LEFT_OUT, f"{text} {_SAVE_AGAIN}"))
        if self._zero and not self._calculated:
            text = (
                f"The formulas stored as 0 ({_listed(self._zero)}) seem never to have been "
                f"calculated. {_SAVE_AGAIN}"
            )
            notes.append(Note(NoteKind.POSSIBLE_SLIP, text))
        return notes

    def _record(self, formula: Any) -> None:
        """Record what value is stored in a cell that has a formula."""
        if formula.value is None and formula.data_type != "str":  # which is a result of ""
            self._blank.append(formula.coordinate)
        elif self._stale and formula.value == 0:
            self._zero.append(formula.coordinate)
        else:
            self._calculated = True

    def _texts(self, cells: Any) -> list[str]:
        return tidy(_text(_value(cell, self._book.epoch)) for cell in cells)

    def _has_table(self, title: str) -> bool:
        """Whether at least two of a sheet's first rows have at least two values each."""
        top = islice(_cells(self._book[title]), _TOP_ROWS)
        return sum(sum(map(is_value, self._texts(cells))) > 1 for cells in top) > 1


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(
            f"'{name}' unpacks to more than the limit of {_MAX_UNPACKED_BYTES / 1e6:g} MB. "
            "Save the counts alone as CSV."
        )


def _holds(archive: zipfile.ZipFile, part: str, pattern: re.Pattern[bytes]) -> bool:
    """Whether a short pattern occurs in an entry whose path has `part` in it."""
    for path in archive.namelist():
        if part in path:
            with archive.open(path) as entry:
                tail = b""
                while chunk := entry.read(_CHUNK):
                    if pattern.search(tail + chunk):
                        return True
                    tail = chunk[-_OVERLAP:]
    return False


def _workbook(raw: bytes, formulas: bool) -> Any:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=not formulas)
    # Keep times as numbers of days: openpyxl makes 25 hours a date, and days 59 and 60 the same.
    book._date_formats = set()
    return book


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Silence openpyxl's warnings, and turn its errors, which are of any type, into InputError."""
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"'{name}' is damaged or is not an Excel workbook. Save it as .xlsx or CSV."
        ) from None


def _cells(sheet: Any) -> Iterator[Any]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    return islice(sheet.iter_rows(), _EXCEL_ROWS)


def _listed(cells: list[str]) -> str:
    listed, more = ", ".join(cells[:_MOST_LISTED]), len(cells) - _MOST_LISTED
    return f"{listed} and {more:,} more" if more > 0 else listed


@lru_cache(maxsize=256)
def _shown_as(number_format: str) -> Literal["elapsed", "clock", "date", ""]:
    """What a format makes of a number: "elapsed" for [h]:mm, "clock" for h:mm, "date" or ""."""
    code = _LITERALS.sub("", number_format.lower()).partition(";")[0]
    if "[" in code:
        return "elapsed"
    if re.search("[hs]", code) and "y" not in code:
        return "clock"
    return "date" if re.search("[dmy]", code) else ""


def _value(cell: Any, epoch: datetime) -> object:
    """A cell's value, with a number of days as the duration or the date that its format shows."""
    value = cell.value
    if type(value) not in (int, float) or not (shown := _shown_as(cell.number_format)):
        return value
    from openpyxl.utils.datetime import from_excel

    try:
        if shown == "elapsed" or (shown == "clock" and value < _LONGEST_DAYS):
            return timedelta(days=value)
        return from_excel(value, epoch)
    except (OverflowError, ValueError):
        return "#VALUE!"


def _text(value: object) -> str:
    """A cell's value as text that the readers of cells take in just one way."""
    if isinstance(value, float):
        return repr(value) if "e" in repr(value) else f"{value!r}{EXACT_MARK}"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta):
        minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".removesuffix(".000")
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return "" if value is None else str(value)
