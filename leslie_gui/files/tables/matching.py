"""Turn the chosen columns and rows of a table into observations."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.observations import MAX_OBSERVED_VALUES, Observations, increasing
from leslie_gui.files.tables.columns import Column, iso_date, labels
from leslie_gui.files.tables.groups import pooling_notes
from leslie_gui.files.tables.options import folded, quoted
from leslie_gui.files.tables.table import TypedTable, skipped, unread_note
from leslie_gui.files.tables.values import date_readings, elapsed_hours, is_value, number_readings

_DAY = 86_400
_SECONDS = {"minutes": 60, "hours": 3600, "days": _DAY, "weeks": 7 * _DAY}
_MONTHS = {"months": 1, "years": 12}
TIME_UNITS = (*_SECONDS, *_MONTHS)


@dataclass(frozen=True)
class Matching:
    """Which columns to read.

    `series` pairs a variable with a column or, in a long table, with a name in the column
    `species` whose rows hold its numbers in the column `counts`. A variable that is paired twice
    has replicates. Several values for one column of `where` are alternatives. `by` names each
    row's experiment, and `span` has the first and last time or date to keep, as typed.
    """

    time: str
    series: tuple[tuple[str, str], ...]
    where: tuple[tuple[str, str], ...] = ()
    species: str | None = None
    counts: str | None = None
    time_unit: str | None = None
    by: str | None = None
    span: tuple[str, str] = "", ""


def rows_with(column: Column, value: str) -> NDArray[np.bool_]:
    """The rows that hold `value`, as text in any letter case or as a number."""
    same = [cell for cell in set(column.cells.tolist()) if cell.casefold() == folded(value)]
    rows = np.isin(column.cells, np.array(same, dtype=column.cells.dtype))
    if column.kind == "number" and not (column.doubt and rows.any()):
        point, comma = number_readings(value.strip())
        if not (rows.any() and abs(point - comma) > 0):
            rows |= column.settled().values == (comma if np.isnan(point) else point)
    if not rows.any():
        raise InputError(
            f"No row has {quoted(value)} in the column {quoted(column.name)}. "
            + suggestion(value, labels(column))
        )
    return rows


def filtered(table: TypedTable, where: tuple[tuple[str, str], ...]) -> tuple[TypedTable, list[str]]:
    """The rows that pass the filter, and a note of their number."""
    if not where:
        return table, []
    passes: dict[str, NDArray[np.bool_]] = {}
    for name, value in where:
        column = table.column(name)
        passes[column.name] = rows_with(column, value) | passes.get(column.name, False)
    keep = np.all(list(passes.values()), axis=0)
    if not keep.any():
        raise InputError("No row passes all of the filters. Remove one of them.")
    return table.take(keep), [f"The filter keeps {keep.sum():,} of {len(keep):,} rows."]


def observe(table: TypedTable, matching: Matching) -> tuple[Observations, list[str]]:
    """The observations, and notes on all that was skipped or assumed, the table's included."""
    if not matching.series:
        raise InputError("Match at least one variable to a column of counts.")
    table, notes = filtered(table, matching.where)
    clock = _with_zeros(table.column(matching.time).settled())
    if clock.kind == "text" or np.isnan(clock.values).all():
        raise InputError(
            f"The column {quoted(clock.name)} holds neither numbers nor dates (it starts with "
            f"{quoted(str(clock.cells[0]))}). Choose another for the time, or write dates as "
            "2024-01-31."
        )
    timed = ~np.isnan(clock.values)
    notes += skipped(table.lines[~timed], f"without a readable time in {quoted(clock.name)}")
    timed &= _within(clock, matching.span, notes)
    if matching.by:
        named = table.column(matching.by).cells != ""
        notes += skipped(table.lines[timed & ~named], f"with nothing in {quoted(matching.by)}")
        timed &= named
    table = table.take(timed)
    series = _series(table, matching, notes)
    used = np.any([~np.isnan(values) for _, values in series], axis=0)
    # A report that is missing still parts the increase before it from the one after.
    blanks = any(increasing(name) for name, _ in series) and not matching.species
    used |= blanks
    notes += _unused_notes(table.take(~used), matching)
    times, unit, note = _times(clock.take(timed).take(used), matching.time_unit)
    table, series = table.take(used), [(variable, values[used]) for variable, values in series]
    groups = _groups(table.column(matching.by)) if matching.by else [""] * len(times)
    rows, counts = _merged(times, groups, series, bool(matching.species), blanks)
    observations = Observations(
        table.name,
        tuple(times[rows].tolist()),
        counts,
        unit,
        tuple(groups[row] for row in rows) if matching.by else (),
        () if matching.species else tuple(table.lines[rows].tolist()),
    )
    counted = [matching.counts] if matching.counts else [source for _, source in matching.series]
    if not matching.by:
        note += pooling_notes(
            table, matching.time, matching.species, [*counted, *dict(matching.where)]
        )
    return observations, [*table.notes, *notes, *note]


def _groups(column: Column) -> list[str]:
    """Each row's label, spelt as it first is in the file."""
    spelling: dict[str, str] = {}
    cells = [c.removesuffix("e0") if column.kind == "number" else c for c in column.cells.tolist()]
    return [spelling.setdefault(folded(cell), cell) for cell in cells]


def _within(clock: Column, span: tuple[str, str], notes: list[str]) -> NDArray[np.bool_]:
    """The rows in the range of times. A last date with no time of day includes that whole day."""
    if not any(span):
        return np.ones(len(clock.values), bool)
    first, last = (
        _moment(clock, text) if text else end
        for text, end in zip(span, (-np.inf, np.inf), strict=True)
    )
    if clock.kind == "date" and span[1] and ":" not in span[1]:
        last += _DAY - 1e-3
    inside = (first <= clock.values) & (clock.values <= last)
    if not inside.any():
        known = np.nanmin(clock.values), np.nanmax(clock.values)
        ends = [iso_date(end) if clock.kind == "date" else f"{end:g}" for end in known]
        raise InputError(f"No row is in that range of times. They go from {ends[0]} to {ends[1]}.")
    notes.append(f"The range of times keeps {inside.sum():,} of {len(inside):,} rows.")
    return inside


def _moment(clock: Column, text: str) -> float:
    if clock.kind != "date":
        try:
            return (
                elapsed_hours(text) if clock.kind == "hours" and ":" in text else read_number(text)
            )
        except InputError as error:
            raise InputError(f"In the range of times: {error}") from None
    readings = {seconds for seconds in date_readings(text.strip()) if not np.isnan(seconds)}
    if len(readings) != 1:
        raise InputError(f"The times are dates, so write {quoted(text)} in the form 2024-01-31.")
    return readings.pop()


def _with_zeros(clock: Column) -> Column:
    """The time column with its zeros restored: 0 may mark a gap in counts, but is still a time."""
    values = clock.values.copy()
    for row in np.flatnonzero(np.isnan(values) & (clock.kind == "number")):
        if 0 in number_readings(clock.cells[row]):
            values[row] = 0
    return replace(clock, values=values)


def _unused_notes(unused: TypedTable, matching: Matching) -> list[str]:
    """Notes on the unused rows. They name a long table's other species, as one may be misspelt."""
    other, notes = np.zeros(len(unused.lines), bool), []
    if matching.species and unused.column(matching.species).kind == "text":
        species, matched = unused.column(matching.species), {folded(s) for _, s in matching.series}
        other = np.array([folded(name) not in matched for name in species.cells.tolist()], bool)
        names = ", ".join(map(quoted, labels(species.take(other), 4))) or "none"
        reason = f"whose {quoted(species.name)} is not matched: {names}"
        notes = skipped(unused.lines[other], reason)
    return notes + skipped(unused.lines[~other], "without a count for the matched variables")


def _series(
    table: TypedTable, matching: Matching, notes: list[str]
) -> list[tuple[str, NDArray[np.float64]]]:
    """Each pair's counts, NaN in the rows that have none for it."""
    series: list[tuple[str, NDArray[np.float64]]] = []
    for variable, source in matching.series:
        if matching.species is None or matching.counts is None:
            column, rows = table.column(source), np.ones(len(table.lines), bool)
        else:
            column = table.column(matching.counts)
            rows = rows_with(table.column(matching.species), source)
        values = np.where(rows, column.settled().values, np.nan)
        if column.kind == "text" and any(map(is_value, labels(column))):
            mark = next((cell for cell in labels(column) if not is_value(cell)), "")
            raise InputError(
                f"Most of {quoted(column.name)} is not numbers, such as {quoted(mark)}. If that "
                "marks a gap, give it as the mark for gaps (--missing)."
            )
        if column.kind != "number" or np.isnan(values).all():
            raise InputError(
                f"{quoted(source)} has no numbers in the chosen rows. "
                f"Match {variable} to other counts, or leave it out."
            )
        if column.name == table.column(matching.time).name:
            raise InputError(
                f"{quoted(column.name)} is the time. Match {variable} to other counts, or choose "
                "another time (--time): a column of numbers, of h:mm:ss, or of dates as 2024-01-31."
            )
        part = table.take(rows)
        notes += unread_note(part, part.column(column.name))
        if (values < 0).any():
            notes.append(
                f"{quoted(source)} has negative values, down to {np.nanmin(values):g}. "
                "If that marks a gap, give it as the mark for gaps (--missing)."
            )
        if twin := next((x for x, s in matching.series[: len(series)] if s == source), None):
            notes.append(f"{quoted(source)} is matched twice, to {twin} and to {variable}.")
        series.append((variable, values))
    return series


def _times(clock: Column, unit: str | None) -> tuple[NDArray[np.float64], str, list[str]]:
    """Times as numbers, their unit where it is known, and a note on how dates were counted."""
    if clock.kind != "date":
        if clock.kind == "hours":
            note = f"Read {quoted(clock.name)} as h:mm:ss, in hours."
            if (np.diff(clock.values) < -12).any() and clock.values.max() < 24:
                note += " The times jump back and were sorted. If they pass midnight, add the date."
            return clock.values, "hours", [note]
        return clock.values, "", []
    seconds = clock.values
    months, whole = _calendar_months(seconds)
    if unit is None:
        unit = "days" if not whole else "months" if (months % 12).any() else "years"
    times = (
        months / _MONTHS[unit] if unit in _MONTHS else (seconds - seconds.min()) / _SECONDS[unit]
    )
    first, last = iso_date(seconds.min()), iso_date(seconds.max())
    return times, unit, [f"Time is in {unit} since {first}; the last date is {last}."]


def _calendar_months(seconds: NDArray[np.float64]) -> tuple[NDArray[np.float64], bool]:
    """Months since the first date, and whether all fall on the same day of their month."""
    month = np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    start, end = ((month + i).astype("datetime64[s]").astype(np.int64) for i in (0, 1))
    if np.ptp(seconds - start) == 0 or np.ptp(end - seconds) == 0:
        return (month - month.min()).astype(np.float64), True
    return (seconds - seconds.min()) / (365.25 / 12 * _DAY), False


def _merged(
    times: NDArray[np.float64],
    groups: list[str],
    series: list[tuple[str, NDArray[np.float64]]],
    long: bool,
    blanks: bool,
) -> tuple[list[int], dict[str, tuple[float | None, ...]]]:
    """Rows sorted by time, with the counts that were taken together side by side.

    In a wide table such counts share a row, and a variable's n-th column is its n-th replicate.
    In a long one they are each variable's n-th count at that time. Each is given by its first
    row in the table. Rows with no count stay if `blanks` are wanted.
    """
    rows: dict[tuple[float, int, int, str], dict[str, float]] = defaultdict(dict)
    firsts: dict[tuple[float, int, int, str], int] = {}
    columns: Counter[str] = Counter()
    taken: Counter[tuple[str, float, str]] = Counter()
    for variable, values in series:
        columns[variable] += 1
        for row in np.flatnonzero(~np.isnan(values) | blanks)[: MAX_OBSERVED_VALUES + 1].tolist():
            time, group, count = float(times[row]), groups[row], float(values[row])
            taken[variable, time, group] += 1
            place, copy = (taken[variable, time, group], 0) if long else (row, columns[variable])
            firsts.setdefault(key := (time, place, copy, group), row)
            rows[key] |= {} if np.isnan(count) else {variable: count}
        if len(rows) * (len(columns) + 1) > MAX_OBSERVED_VALUES:
            raise InputError(
                f"A session holds at most {MAX_OBSERVED_VALUES:,} times and counts. "
                "Filter the rows, or thin them."
            )
    order = sorted(rows)
    counts = {variable: tuple(rows[key].get(variable) for key in order) for variable in columns}
    return [firsts[key] for key in order], counts
