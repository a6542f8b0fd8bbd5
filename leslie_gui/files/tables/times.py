"""The time column: which of its rows lie in a range, and its dates as numbers in some unit."""

from dataclasses import replace

import numpy as np

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.numbers import read_number
from leslie_gui.files.tables.columns import Column, iso_date
from leslie_gui.files.tables.options import quoted
from leslie_gui.files.tables.values import date_readings, elapsed_hours, number_readings

_DAY = 86_400  # seconds
_LAST_MOMENT = _DAY - 1e-3  # of a day, in seconds from its beginning
_MEAN_MONTH = 365.25 / 12 * _DAY
_SECONDS_IN = {"minutes": 60, "hours": 3600, "days": _DAY, "weeks": 7 * _DAY}
_MONTHS_IN = {"months": 1, "years": 12}
TIME_UNITS = (*_SECONDS_IN, *_MONTHS_IN)

# Times that stay within a day, and jump back by more than half of one, may have passed midnight.
_HOURS_IN_DAY = 24


def as_clock(column: Column) -> Column:
    """The column as times, or an error if it holds none.

    Its zeros are restored: 0 may be the mark for a gap in counts, but is still a time.
    """
    values = column.settled().values.copy()
    if column.kind == "number":
        for row in np.flatnonzero(np.isnan(values)):
            if 0 in number_readings(column.cells[row]):
                values[row] = 0
    if column.kind == "text" or np.isnan(values).all():
        raise InputError(
            f"The column {quoted(column.name)} holds neither numbers nor dates (it starts with "
            f"{quoted(str(column.cells[0]))}). Choose another for the time, or write dates as "
            "2024-01-31.",
            Place(name=column.name),
        )
    return replace(column, values=values)


def rows_within(clock: Column, first: str, last: str) -> Mask:
    """The rows in a closed range of typed times or dates, of which either end may be empty.

    A last date with no time of day includes that whole day.
    """
    low = _typed_time(clock, first) if first else -np.inf
    high = _typed_time(clock, last) if last else np.inf
    if clock.kind == "date" and last and ":" not in last:
        high += _LAST_MOMENT
    inside = (low <= clock.values) & (clock.values <= high)
    if not inside.any():
        ends = np.nanmin(clock.values), np.nanmax(clock.values)
        earliest, latest = (iso_date(end) if clock.kind == "date" else f"{end:g}" for end in ends)
        raise InputError(
            f"No row is in that range of times. They go from {earliest} to {latest}.",
            Place(name=clock.name),
        )
    return inside


def numeric_times(clock: Column, unit: str | None) -> tuple[Array, str, list[Note]]:
    """The times as numbers, their unit ("" if unknown), and any note on how they were counted.

    Dates count from the earliest, in `unit`. By default that is days or, if all fall on the same
    day of their month, months or whole years.
    """
    if clock.kind == "hours":
        return clock.values, "hours", [_hours_note(clock)]
    if clock.kind != "date":
        return clock.values, "", []
    seconds = clock.values
    months, are_whole = _calendar_months(seconds)
    if unit is None and are_whole:
        unit = "months" if (months % _MONTHS_IN["years"]).any() else "years"
    elif unit is None:
        unit = "days"
    if unit in _MONTHS_IN:
        times = months / _MONTHS_IN[unit]
    else:
        times = (seconds - seconds.min()) / _SECONDS_IN[unit]
    first, last = iso_date(seconds.min()), iso_date(seconds.max())
    text = f"Time is in {unit} since {first}; the last date is {last}."
    return times, unit, [Note(NoteKind.EXPLANATION, text, Place(name=clock.name))]


def _typed_time(clock: Column, text: str) -> float:
    """One end of a range, in the units of the clock's values."""
    if clock.kind == "date":
        readings = {seconds for seconds in date_readings(text.strip()) if not np.isnan(seconds)}
        if len(readings) != 1:
            raise InputError(
                f"The times are dates, so write {quoted(text)} in the form 2024-01-31."
            )
        return readings.pop()
    if clock.kind == "hours" and ":" in text:
        return elapsed_hours(text)
    try:
        return read_number(text)
    except InputError as error:
        raise InputError(f"In the range of times: {error}") from None


def _hours_note(clock: Column) -> Note:
    text, place = f"Read {quoted(clock.name)} as h:mm:ss, in hours.", Place(name=clock.name)
    if (np.diff(clock.values) < -_HOURS_IN_DAY / 2).any() and clock.values.max() < _HOURS_IN_DAY:
        text += " The times jump back and were sorted. If they pass midnight, add the date."
        return Note(NoteKind.POSSIBLE_SLIP, text, place)
    return Note(NoteKind.EXPLANATION, text, place)


def _calendar_months(seconds: Array) -> tuple[Array, bool]:
    """The months since the first date, and whether they are whole calendar months.

    They are if all dates are equally far from the beginning of their month, or from its end.
    Otherwise a month has its mean length.
    """
    month = np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    start, end = ((month + i).astype("datetime64[s]").astype(np.int64) for i in (0, 1))
    if np.ptp(seconds - start) == 0 or np.ptp(end - seconds) == 0:
        return (month - month.min()).astype(np.float64), True
    return (seconds - seconds.min()) / _MEAN_MONTH, False
