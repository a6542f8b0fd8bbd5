"""The rows of an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from leslie_gui.core.errors import MAX_DATA_BYTES, InputError, suggestion
from leslie_gui.files.tables.delimited import tidy
from leslie_gui.files.tables.options import Row
from leslie_gui.files.tables.values import is_value

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 5 * MAX_DATA_BYTES
_EXCEL_ROWS = 1_048_576


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def sheet_rows(
    raw: bytes, name: str, sheet: str | None
) -> tuple[Iterator[Row], str, tuple[str, ...]]:
    """The rows and title of `sheet`, or of the first one with a table, and all the titles."""
    import openpyxl

    if raw.startswith(_OLD_EXCEL):
        raise InputError(
            f"'{name}' is an old (.xls) or password-protected workbook. "
            "Save it as .xlsx or CSV, without a password."
        )
    with _reading(name):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise InputError(
                    f"'{name}' unpacks to more than the limit of {_MAX_UNPACKED_BYTES / 1e6:g} MB. "
                    "Save the counts alone as CSV."
                )
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        shown = [title for title, page in sheets.items() if page.sheet_state == "visible"]
        if sheet is None:
            title = next((t for t in shown if _has_table(_rows(sheets[t], name))), shown[0])
        else:
            title = next((t for t in sheets if t.casefold() == sheet.casefold()), "")
    if not title:
        raise InputError(f"'{name}' has no sheet '{sheet}'. {suggestion(sheet or '', sheets)}")
    return _rows(sheets[title], name), title, tuple(dict.fromkeys([*shown, title]))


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


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    with _reading(name):
        for line, values in enumerate(islice(sheet.values, _EXCEL_ROWS), 1):
            yield line, tidy(map(_cell, values))


def _has_table(rows: Iterator[Row]) -> bool:
    return sum(sum(map(is_value, cells)) > 1 for _, cells in islice(rows, 100)) > 1


def _cell(value: object) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
