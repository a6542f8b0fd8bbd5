"""Split text into rows of cells, finding the separator."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Place
from leslie_gui.files.tables.options import Row
from leslie_gui.files.tables.values import is_value

_SEPARATORS = "\t;,| "
# The layout is judged on so many of the first lines, and on so many characters of each.
_SAMPLE_LINES = 300
_SAMPLE_WIDTH = 5000
# So many lines of a quoted cell are searched for rows that an unclosed quote has swallowed.
_SAMPLE_CELL_LINES = 20
# A spreadsheet's error values, as #N/A, are no comments.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|DIV|VALUE|REF|NUM|NAME)|//|%|```|sep=)")
# Zero-width spaces, marks of direction and the soft hyphen.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))


def find_separator(text: str) -> str:
    """The separator that leaves the most digits inside cells that read as values."""
    lines = [line for line in islice(_lines(text), _SAMPLE_LINES) if not _COMMENT.match(line)]

    def score(separator: str) -> tuple[float, int]:
        rows = [
            cells for line in lines if len(cells := _split(line[:_SAMPLE_WIDTH], separator)) > 1
        ]
        digits = sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_value(cell))
        # Spaces also occur inside names and dates, so they must win clearly.
        return (digits / 2, 0) if separator == " " else (digits, len(rows))

    return max(_SEPARATORS, key=score)


def text_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """Every row with its line number. Comments are rows too, since a header may be one."""
    lines = (_prepared(line, separator) for line in _lines(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallowed_rows(cells, separator):
                raise csv.Error
            yield line, tidy(cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} of '{name}' has a quotation mark that is never closed, or a cell too "
            "long for a table. Mend that line.",
            Place(file=name, line=line),
        ) from None


def labelled_lines(text: str, separator: str) -> set[int]:
    """The top lines with a quoted first cell and a bare number, as R writes a row and its name."""
    mark = re.escape(separator)
    row = re.compile(rf'"[^"]*+"(?={mark}).*?{mark}(?:[-+.\d]|NA\b)')
    return {at for at, line in enumerate(islice(_lines(text), _SAMPLE_LINES), 1) if row.match(line)}


def tidy(cells: Iterable[str]) -> list[str]:
    """Cells with single plain spaces inside and none around, less the empty ones at the end."""
    row = [
        " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split()) for cell in cells
    ]
    while row and not row[-1]:
        row.pop()
    return row


def is_comment(cells: list[str]) -> bool:
    return _COMMENT.match(cells[0]) is not None


def _lines(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time, so that a large text is not copied."""
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _prepared(line: str, separator: str) -> str:
    """A line as the CSV reader should get it."""
    # A lone quotation mark in a comment would swallow the table.
    if line.count('"') % 2 and _COMMENT.match(line):
        line = line.replace('"', "")
    return line.replace("\t", " ") if separator == " " else line


def _split(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator), [])
    return [cell.strip('" ') for cell in tidy(cells)]


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of numbers, as after an unclosed quote."""
    inner = (line for cell in cells for line in cell.split("\n")[1:_SAMPLE_CELL_LINES])
    return any(sum(map(is_value, _split(line, separator))) > 1 for line in inner)
