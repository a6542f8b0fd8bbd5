"""Find the header among the titles, comments and units at the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass

from leslie_gui.core.errors import InputError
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
_ROW_NAMES = "The header is one name short, so the first column was read as row names, as in R."


@dataclass(frozen=True)
class Header:
    """Column names and their `line`, 0 if there is none. The body starts after line `above`."""

    names: list[str]
    line: int
    above: int
    notes: tuple[str, ...] = ()


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: `Volume_Species1` has three."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def names_time(name: str) -> bool:
    return any(_TIME_NAME.fullmatch(word) for word in words(name))


def find_header(
    top: list[Row], name: str, separator: str, labelled: set[int], line: int | None
) -> Header:
    """The header among the first non-empty rows, or the one on `line`.

    The `labelled` lines start as R's rows with names do.
    """
    if line is not None:
        cells = dict(top).get(line)
        if cells is None:
            raise InputError(
                f"Line {line} of '{name}' is empty or missing. Give the header's line."
            )
        names = _uncommented(cells)
        body = [row for row in top if row[0] > line and not is_comment(row[1])]
        if _has_row_names(names, body, separator, labelled):
            return Header(["", *names], line, line, (_ROW_NAMES,))
        return Header(names, line, line)
    rows = [row for row in top if not is_comment(row[1])]
    numeric = _numeric_columns(rows)
    body = [row for row in rows if _is_data(row[1], numeric)]
    if not body:
        raise InputError(
            f"'{name}' has no rows of numbers. It needs a column of times and a column of counts, "
            "separated by commas, semicolons, tabs or spaces."
        )
    first = body[0][0]
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    above = [row for row in rows if row[0] < first and _may_be_header(row[1], numeric, width)]
    if not above:
        # NumPy and gnuplot write the header as the last comment.
        above = [(at, _uncommented(cells)) for at, cells in top if at < first][-1:]
        above = [
            row for row in above if len(row[1]) == width and _may_be_header(row[1], numeric, 0)
        ]
    if not above:
        return Header([""] * max(len(cells) for _, cells in body), 0, first - 1)
    at, cells = max(above, key=lambda row: _rank(row, width))
    if _has_row_names(cells, body, separator, labelled):
        return Header(["", *cells], at, at, (_ROW_NAMES,))
    notes = _surplus_notes((at, cells), body, name)
    upper = dict(above).get(at - 1, [])
    # In a header of two rows, a merged cell has its name in the upper one.
    names = [cell or "".join(upper[i : i + 1]) for i, cell in enumerate(cells)]
    return Header(names, at, at, notes)


def unique_names(names: list[str]) -> list[str]:
    """Blank names become `column3`, and a repeated `N` becomes `N (2)`."""
    taken: dict[str, str] = {}
    for position, name in enumerate(names, 1):
        stem = name = name or f"column{position}"
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken[name.casefold()] = name
    return list(taken.values())


def _uncommented(cells: list[str]) -> list[str]:
    first = cells[0].lstrip("#/% ") if is_comment(cells) else cells[0]
    return cells[1:] if cells[0] and not first else [first, *cells[1:]]


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The positions of the columns of values, judged on the lower rows, below any titles."""
    filled = [cells for _, cells in rows if len(cells) > 1 and any(map(is_value, cells))]
    balance: Counter[int] = Counter()
    for cells in filled[len(filled) // 3 :]:
        for position, cell in enumerate(cells):
            balance[position] += is_value(cell) - is_text(cell)
    return sorted(position for position, excess in balance.items() if excess > 0)


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    held = [cells[position] for position in numeric if position < len(cells)]
    values, texts = sum(map(is_value, held)), sum(map(is_text, held))
    return sum(map(bool, cells)) > 1 and values > texts and not is_text(held[0])


def _may_be_header(cells: list[str], numeric: list[int], width: int) -> bool:
    held = [cells[position] for position in numeric if position < len(cells)]
    wide = sum(map(bool, cells)) > 1 or len(cells) == width
    return wide and any(map(is_text, held)) and not is_value(held[0])


def _rank(row: Row, width: int) -> tuple[bool, int, int]:
    """A row's claim to be the header: names before units, then the fullest, then the lowest."""
    line, cells = row
    units = all(_UNIT.fullmatch(cell.casefold()) for cell in cells)
    return not units, min(sum(map(bool, cells)), width), line


def _has_row_names(names: list[str], body: list[Row], separator: str, labelled: set[int]) -> bool:
    """Whether each row starts with a name of its own, over which R writes no heading."""
    rows = [cells for _, cells in body]
    firsts = [cells[0] for cells in rows]
    if not names or max(map(len, rows), default=0) != len(names) + 1:
        return False
    if len(set(firsts)) < len(firsts):
        return False
    if all(line in labelled for line, _ in body[:100]):
        return True
    if not all(len(cells) > len(names) and not is_text(cells[-1]) for cells in rows):
        return False
    if any(map(is_number, firsts)):
        # Between commas, the cell too many may be the decimals of a number.
        return separator != "," and firsts == [str(i) for i in range(1, len(rows) + 1)]
    return separator != "," and not (names_time(names[0]) and is_value(firsts[0]))


def _surplus_notes(header: Row, body: list[Row], name: str) -> tuple[str, ...]:
    """A note if every row has remarks past the header's end. Numbers there are refused."""
    line, cells = header
    if not all(len(row) > len(cells) for _, row in body):
        return ()
    short = (
        f"The header of '{name}' (line {line}) has {len(cells)} names, but line {body[0][0]} "
        f"has {len(body[0][1])} cells."
    )
    if all(is_value(row[len(cells)]) for _, row in body):
        raise InputError(
            f"{short} Name every column; if numbers have commas in them, "
            "save the file with semicolons or tabs between the cells."
        )
    return (f"{short} The last were left out. If it is the first that has no name, give it one.",)
