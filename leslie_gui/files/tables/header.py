"""Find the header among the titles, comments and units at the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.files.tables.delimited import is_comment
from leslie_gui.files.tables.options import Row
from leslie_gui.files.tables.values import is_number, is_text, is_value

_TIME_NAME = re.compile(
    r"t|(time|date|datetime|timestamp|year|yr|month|week|day|hour|hr|minute|generation|gen|step"
    r"|census|tiempo|temp[os]|zeit|datum|fecha|jahr|tag|année|jour|año|día)s?",
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*/.*|%|-|s|min|h|d|yr?|(second|minute|hour|day|week|month|year)s"
    r"|(unit|count|cell|individual|thousand|number)s?|"
)
# So many of the first rows must be written as R writes them, for that to show row names.
_LABELLED_ROWS = 100


@dataclass(frozen=True)
class Header:
    """Column names and their `line`, 0 if there is none. The body starts after line `above`."""

    names: list[str]
    line: int
    above: int
    notes: tuple[Note, ...] = ()


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: `Volume_Species1` has three."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def names_time(name: str) -> bool:
    """Whether a word of the name is one for a time, in English or a few other languages."""
    return any(_TIME_NAME.fullmatch(word) for word in words(name))


def find_header(
    top: list[Row], name: str, separator: str, labelled: set[int], line: int | None
) -> Header:
    """The header among the first non-empty rows, or the one on `line`.

    `name` is the file's. The `labelled` lines start as R's rows with names do.
    """
    if line is not None:
        return _given_header(top, name, separator, labelled, line)
    rows = [row for row in top if not is_comment(row[1])]
    numeric = _numeric_columns(rows)
    body = [row for row in rows if _is_data(row[1], numeric)]
    if not body:
        raise InputError(
            f"'{name}' has no rows of numbers. It needs a column of times and a column of counts, "
            "separated by commas, semicolons, tabs or spaces."
        )
    first_line = body[0][0]
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    candidates = _candidates([row for row in top if row[0] < first_line], numeric, width)
    if not candidates:
        return Header([""] * max(len(cells) for _, cells in body), 0, first_line - 1)
    line, cells = max(candidates, key=lambda row: _rank(row, width))
    if _has_row_names(cells, body, separator, labelled):
        return _with_row_names(cells, line)
    names = _merged_names(cells, dict(candidates).get(line - 1, []))
    return Header(names, line, line, _surplus_notes((line, cells), body, name))


def unnamed(position: int) -> str:
    """What a column without a name is called, by its position from 1."""
    return f"column{position}"


def unique_names(names: list[str]) -> list[str]:
    """Blank names become `column3`, and a repeated `N` becomes `N (2)`."""
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        stem = name = name or unnamed(position)
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken[name] = None
    return list(taken)


def _given_header(
    top: list[Row], name: str, separator: str, labelled: set[int], line: int
) -> Header:
    cells = dict(top).get(line)
    if cells is None:
        raise InputError(
            f"Line {line} of '{name}' is empty or missing. Give the header's line.",
            Place(file=name, line=line),
        )
    names = _uncommented(cells)
    body = [row for row in top if row[0] > line and not is_comment(row[1])]
    if _has_row_names(names, body, separator, labelled):
        return _with_row_names(names, line)
    return Header(names, line, line)


def _candidates(above: list[Row], numeric: list[int], width: int) -> list[Row]:
    """Which of the rows `above` the data could be the header of a table so wide."""
    rows = [
        row for row in above if not is_comment(row[1]) and _may_be_header(row[1], numeric, width)
    ]
    if rows or not above:
        return rows
    # NumPy and gnuplot write the header as the last comment.
    line, cells = above[-1][0], _uncommented(above[-1][1])
    return [(line, cells)] if len(cells) == width and _may_be_header(cells, numeric, 0) else []


def _merged_names(cells: list[str], upper: list[str]) -> list[str]:
    """In a header of two rows, a merged cell has its name in the upper one."""
    return [cell or (upper[i] if i < len(upper) else "") for i, cell in enumerate(cells)]


def _with_row_names(names: list[str], line: int) -> Header:
    text = "The header is one name short, so the first column was read as row names, as in R."
    return Header(["", *names], line, line, (Note(NoteKind.ASSUMPTION, text, Place(line=line)),))


def _uncommented(cells: list[str]) -> list[str]:
    """The cells without a leading comment sign, and without the first if that was all it held."""
    first = cells[0].lstrip("#/% ") if is_comment(cells) else cells[0]
    return cells[1:] if cells[0] and not first else [first, *cells[1:]]


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The positions of the columns of values, judged on the lower rows, below any titles."""
    filled = [cells for _, cells in rows if len(cells) > 1 and any(map(is_value, cells))]
    balance: Counter[int] = Counter()  # values less texts, in the lower two thirds
    for cells in filled[len(filled) // 3 :]:
        for position, cell in enumerate(cells):
            if is_value(cell):
                balance[position] += 1
            elif is_text(cell):
                balance[position] -= 1
    return sorted(position for position, excess in balance.items() if excess > 0)


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row has several cells, and the `numeric` are mostly values, not text first."""
    held = [cells[position] for position in numeric if position < len(cells)]
    values, texts = sum(map(is_value, held)), sum(map(is_text, held))
    return sum(map(bool, cells)) > 1 and values > texts and not is_text(held[0])


def _may_be_header(cells: list[str], numeric: list[int], width: int) -> bool:
    """Whether a row has some text in the `numeric` columns, and no value in the first of them.

    A row with one filled cell is a title, unless it reaches the table's `width`.
    """
    held = [cells[position] for position in numeric if position < len(cells)]
    wide = sum(map(bool, cells)) > 1 or len(cells) == width
    return wide and any(map(is_text, held)) and not is_value(held[0])


def _rank(row: Row, width: int) -> tuple[bool, int, bool, int]:
    """A row's claim to be the header: names before units, then the fullest, then the lowest.

    Of two that are as full, one with numbers and no name for a time is a row with a spoilt cell.
    """
    line, cells = row
    units = all(_UNIT.fullmatch(cell.casefold()) for cell in cells)
    spoilt = any(map(is_value, cells)) and not any(map(names_time, cells))
    return not units, min(sum(map(bool, cells)), width), not spoilt, line


def _has_row_names(names: list[str], body: list[Row], separator: str, labelled: set[int]) -> bool:
    """Whether each row starts with a name of its own, over which R writes no heading.

    The rows must be one cell longer than the header, and their first cells all different. Unless
    they are quoted as R quotes them, those must be 1, 2, 3… or else no numbers and no times.
    """
    rows = [cells for _, cells in body]
    firsts = [cells[0] for cells in rows]
    if not names or max(map(len, rows), default=0) != len(names) + 1:
        return False
    if len(set(firsts)) < len(firsts):
        return False
    if all(line in labelled for line, _ in body[:_LABELLED_ROWS]):
        return True
    # Between commas, the cell too many may be the decimals of a number.
    if separator == ",":
        return False
    if not all(len(cells) > len(names) and not is_text(cells[-1]) for cells in rows):
        return False
    return _look_like_row_names(firsts, names[0])


def _look_like_row_names(firsts: list[str], first_heading: str) -> bool:
    if any(map(is_number, firsts)):
        return firsts == [str(i) for i in range(1, len(firsts) + 1)]
    return not (names_time(first_heading) and is_value(firsts[0]))


def _surplus_notes(header: Row, body: list[Row], name: str) -> tuple[Note, ...]:
    """A note if every row has remarks past the header's end. Numbers there are refused."""
    line, cells = header
    if not all(len(row) > len(cells) for _, row in body):
        return ()
    short = (
        f"The header of '{name}' (line {line}) has {len(cells)} names, but line {body[0][0]} "
        f"has {len(body[0][1])} cells."
    )
    place = Place(file=name, line=line)
    if all(is_value(row[len(cells)]) for _, row in body):
        raise InputError(
            f"{short} Name every column; if numbers have commas in them, "
            "save the file with semicolons or tabs between the cells.",
            place,
        )
    text = f"{short} The last were left out. If it is the first that has no name, give it one."
    return (Note(NoteKind.LEFT_OUT, text, place),)
