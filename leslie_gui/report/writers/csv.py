"""Tables as CSV: UTF-8, one header row, and floats that read back to the same bits."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from leslie_gui.core.task import Task
from leslie_gui.report.columns import Column, Columns
from leslie_gui.report.document import Document

_ROWS_AT_ONCE = 5000  # in one chunk; a task can be cancelled between two


def cell(value: object) -> str:
    """A value as one field, quoted if need be. None, NaN and infinity are empty."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    text = str(value)
    if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")):
        # A spreadsheet would run this as a formula.
        text = f"'{text}"
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


def _cells(column: Column | str | float | None, rows: slice) -> Iterable[str]:
    """The fields of one column in these rows. A single value is repeated without end."""
    if isinstance(column, np.ndarray):
        part = column[rows]
        plain = part.dtype.kind in "fi" and np.isfinite(part).all()
        return map(repr if plain else cell, part.tolist())
    if isinstance(column, list | tuple):
        return map(cell, column[rows])
    return itertools.repeat(cell(column))


def csv_chunks(table: Columns, task: Task, header: bool = True) -> Iterator[str]:
    """The table as pieces of text, each of whole lines."""
    if header:
        yield ",".join(map(cell, table.names)) + "\n"
    for block in table.blocks:
        lengths = [len(c) for c in block if isinstance(c, np.ndarray | list | tuple)]
        length = max(lengths, default=1)
        for first in range(0, length, _ROWS_AT_ONCE):
            task.check()
            rows = slice(first, min(first + _ROWS_AT_ONCE, length))
            lines = zip(*(_cells(column, rows) for column in block), strict=False)
            yield "\n".join(map(",".join, itertools.islice(lines, rows.stop - first))) + "\n"


def write_csv(document: Document) -> str:
    """The numbers behind a document; "" if it has none. `csv_chunks` suits a long table better."""
    return "".join(csv_chunks(document.columns, Task())) if document.columns else ""
