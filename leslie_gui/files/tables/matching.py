"""Turn the chosen columns and rows of a table into observations."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from leslie_gui.core.advice import AdviceError, FlagHint, advice
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.session.observations import MAX_OBSERVED_VALUES, Observations, increasing
from leslie_gui.files.tables.columns import Column, as_label, labels
from leslie_gui.files.tables.groups import pooling_notes
from leslie_gui.files.tables.options import folded, quoted
from leslie_gui.files.tables.spelling import canonical, meant_by, merged_notes, spelling_notes
from leslie_gui.files.tables.table import TypedTable, skipped, unread_notes
from leslie_gui.files.tables.times import as_clock, numeric_times, rows_within
from leslie_gui.files.tables.values import is_value, number_readings

# Each matched quantity, with its count in every row of the table: NaN where it has none.
_Series: TypeAlias = list[tuple[str, Array]]

_MOST_LISTED = 4  # species in one note
_MARK_FOR_GAPS = "If that marks a gap, give it as the mark for gaps", FlagHint("--missing"), "."


@dataclass(frozen=True)
class Matching:
    """Which columns to read.

    `series` pairs a variable with a column or, in a long table, with a name in the column
    `species` whose rows hold its numbers in the column `counts`. A variable that is paired twice
    has replicates. Several values for one column of `where` are alternatives. `by` names each
    row's experiment, and `span` has the first and last time or date to keep, as typed.

    With no `time`, each row is one step: from the columns in `before` to those in `series`.
    """

    time: str
    series: tuple[tuple[str, str], ...]
    where: tuple[tuple[str, str], ...] = ()
    species: str | None = None
    counts: str | None = None
    time_unit: str | None = None
    by: str | None = None
    span: tuple[str, str] = "", ""
    before: tuple[tuple[str, str], ...] = ()

    @property
    def paired(self) -> bool:
        return not self.time


def rows_with(column: Column, value: str) -> Mask:
    """The rows that hold `value`, as the text that it means or as a number; or an error.

    Where the text matches, a number is compared as well only if it and the column have one reading.
    """
    same = meant_by(value, set(column.cells.tolist()))
    rows = np.isin(column.cells, np.array(same, dtype=column.cells.dtype))
    if column.kind == "number" and not (column.doubt and rows.any()):
        point, comma = number_readings(value.strip())
        if not (rows.any() and abs(point - comma) > 0):
            rows |= column.settled().values == (comma if np.isnan(point) else point)
    if not rows.any():
        raise InputError(
            f"No row has {quoted(value)} in the column {quoted(column.name)}. "
            + suggestion(value, labels(column)),
            Place(name=column.name),
        )
    return rows


def _choice_notes(column: Column, values: Sequence[str]) -> list[Note]:
    """Notes on the labels that these values merge, and on look-alikes that none of them picks."""
    if column.kind != "text":
        return []
    cells = list(dict.fromkeys(column.cells.tolist()))
    chosen = [meant_by(value, cells) for value in dict.fromkeys(values)]
    firsts = [same[0] for same in chosen if same]
    left = [cell for cell in cells if not any(cell in same for same in chosen)]
    notes = [note for same in chosen for note in merged_notes(column.name, same)]
    for first in firsts:
        notes += spelling_notes(column.name, [first, *left], [first])
    return notes


def filtered(
    table: TypedTable, where: tuple[tuple[str, str], ...]
) -> tuple[TypedTable, list[Note]]:
    """The rows that pass the filter, and a note of their number."""
    if not where:
        return table, []
    passes: dict[str, Mask] = {}
    for name, value in where:
        column = table.column(name)
        passes[column.name] = rows_with(column, value) | passes.get(column.name, False)
    keep = np.all(list(passes.values()), axis=0)
    if not keep.any():
        raise InputError("No row passes all of the filters. Remove one of them.")
    text = f"The filter keeps {keep.sum():,} of {len(keep):,} rows."
    notes = [Note(NoteKind.LEFT_OUT, text)]
    for name in passes:
        values = [value for asked, value in where if table.column(asked).name == name]
        notes += _choice_notes(table.column(name), values)
    return table.take(keep), notes


def observe(table: TypedTable, matching: Matching) -> tuple[Observations, list[Note]]:
    """The observations, and notes on all that was skipped or assumed, the table's included."""
    if not matching.series:
        raise InputError("Match at least one variable to a column of counts.")
    table, filter_notes = filtered(table, matching.where)
    if matching.paired:
        pairs, notes = _pairs(table, matching)
        return pairs, [*table.notes, *filter_notes, *notes]
    clock = as_clock(table.column(matching.time))
    placed, placing_notes = _placed_rows(table, clock, matching)
    table, clock = table.take(placed), clock.take(placed)

    series, series_notes = _series(table, matching)
    used = np.any([~np.isnan(values) for _, values in series], axis=0) | _keeps_blanks(matching)
    unused_notes = _unused_notes(table, used, matching)
    table, series = table.take(used), [(quantity, values[used]) for quantity, values in series]

    times, unit, time_notes = numeric_times(clock.take(used), matching.time_unit)
    observations = _observations(table, matching, times, unit, series)
    notes = [*table.notes, *filter_notes, *placing_notes, *series_notes, *unused_notes, *time_notes]
    if matching.by:
        groups = table.column(matching.by)
        spellings = dict.fromkeys(as_label(groups, cell) for cell in groups.cells.tolist())
        notes += spelling_notes(groups.name, spellings, spellings)
    else:
        counts = [matching.counts] if matching.counts else [source for _, source in matching.series]
        chosen = [*counts, *dict(matching.where)]
        notes += pooling_notes(table, matching.time, matching.species, chosen)
    return observations, notes


def _pairs(table: TypedTable, matching: Matching) -> tuple[Observations, list[Note]]:
    """The rows that have the whole state before the step, and some count after it."""
    before, after = dict(matching.before), dict(matching.series)
    for name in before | after:
        if name not in before or name not in after:
            raise InputError(
                f"Choose a column for {name} both before and after the step.", Place(name=name)
            )
        if table.column(before[name]) is table.column(after[name]):
            raise InputError(
                f"{quoted(after[name])} cannot be {name} both before and after the step.",
                Place(name=name),
            )
    if len(before) + len(after) < len(matching.before) + len(matching.series):
        raise InputError("A variable can have only one pair of columns. Put replicates in rows.")
    both = tuple((name, half[name]) for half in (before, after) for name in after)
    series, notes = _series(table, Matching("", both))
    early, late = np.split(np.array([values for _, values in series]), 2)
    used = ~np.isnan(early).any(axis=0) & ~np.isnan(late).all(axis=0)
    if not used.any():
        raise InputError("No row has counts both before and after the step.")
    _check_size(2 * int(used.sum()), len(after))
    notes += skipped(table.lines[~used], "without counts both before and after the step")
    columns = np.stack([early[:, used], late[:, used]], axis=-1).reshape(len(after), -1).tolist()
    counts = {
        name: tuple(None if math.isnan(x) else x for x in column)
        for name, column in zip(after, columns, strict=True)
    }
    lines = tuple(np.repeat(table.lines[used], 2).tolist())
    return Observations(table.name, (0.0,) * len(lines), counts, lines=lines, paired=True), notes


def _check_size(rows: int, quantities: int) -> None:
    if rows * (quantities + 1) > MAX_OBSERVED_VALUES:
        raise InputError(
            f"A session holds at most {MAX_OBSERVED_VALUES:,} times and counts. "
            "Filter the rows, or thin them."
        )


def _keeps_blanks(matching: Matching) -> bool:
    """Whether rows without counts stay, as they do in a wide table with an increase.

    A report that is missing still parts the increase before it from the one after.
    """
    return not matching.species and any(increasing(quantity) for quantity, _ in matching.series)


def _placed_rows(table: TypedTable, clock: Column, matching: Matching) -> tuple[Mask, list[Note]]:
    """The rows with a time in the chosen range and any experiment's name; notes on the others."""
    placed = ~np.isnan(clock.values)
    reason = f"without a readable time in {quoted(clock.name)}"
    notes = skipped(table.lines[~placed], reason, column=clock.name)
    if any(matching.span):
        inside = rows_within(clock, *matching.span)
        text = f"The range of times keeps {inside.sum():,} of {len(inside):,} rows."
        notes.append(Note(NoteKind.LEFT_OUT, text, Place(name=clock.name)))
        placed &= inside
    if matching.by:
        named = table.column(matching.by).cells != ""
        reason = f"with nothing in {quoted(matching.by)}"
        notes += skipped(table.lines[placed & ~named], reason, column=matching.by)
        placed &= named
    return placed, notes


def _series(table: TypedTable, matching: Matching) -> tuple[_Series, list[Note]]:
    """The counts of each pair in the matching, and notes on those that look amiss."""
    series: _Series = []
    notes: list[Note] = []
    first_matched: dict[str, str] = {}  # the quantity, by source
    for quantity, source in matching.series:
        if matching.species is None or matching.counts is None:
            column, rows = table.column(source), np.ones(len(table.lines), bool)
        else:
            column = table.column(matching.counts)
            rows = rows_with(table.column(matching.species), source)
        values = np.where(rows, column.settled().values, np.nan)
        _check_counts(column, values, quantity, source)
        if not matching.paired:
            _check_not_time(column, table.column(matching.time), quantity)
        chosen, place = table.take(rows), Place(name=column.name)
        notes += unread_notes(chosen, chosen.column(column.name))
        if (values < 0).any():
            text = f"{quoted(source)} has negative values, down to {np.nanmin(values):g}. "
            notes.append(advice(NoteKind.POSSIBLE_SLIP, text, *_MARK_FOR_GAPS, place=place))
        if twin := first_matched.get(source):
            text = f"{quoted(source)} is matched twice, to {twin} and to {quantity}."
            notes.append(Note(NoteKind.POSSIBLE_SLIP, text, place))
        first_matched.setdefault(source, quantity)
        series.append((quantity, values))
    if matching.species:
        notes += _choice_notes(table.column(matching.species), list(first_matched))
    spellings: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for quantity, source in matching.series:
        spellings[quantity, folded(source)][source] = None
    for same in spellings.values():
        notes += merged_notes(matching.species or table.name, same)
    return (_as_one(series) if matching.species else series), notes


def _as_one(series: _Series) -> _Series:
    """A long table's series with each quantity once, so that replicates keep the file's order."""
    merged: dict[str, Array] = {}
    for quantity, values in series:
        merged[quantity] = np.fmax(merged.get(quantity, values), values)
    return list(merged.items())


def _check_counts(column: Column, values: Array, quantity: str, source: str) -> None:
    """Refuse a column that is not numbers, or whose chosen `values` are all gaps."""
    place = Place(name=column.name)
    if column.kind == "text" and any(map(is_value, labels(column))):
        mark = next((cell for cell in labels(column) if not is_value(cell)), "")
        text = f"Most of {quoted(column.name)} is not numbers, such as {quoted(mark)}. "
        raise AdviceError(text, *_MARK_FOR_GAPS, place=place)
    if column.kind != "number" or np.isnan(values).all():
        raise InputError(
            f"{quoted(source)} has no numbers in the chosen rows. "
            f"Match {quantity} to other counts, or leave it out.",
            place,
        )


def _check_not_time(column: Column, clock: Column, quantity: str) -> None:
    if column.name == clock.name:
        raise AdviceError(
            f"{quoted(column.name)} is the time. Match {quantity} to other counts, or choose "
            "another time",
            FlagHint("--time"),
            ": a column of numbers, of h:mm:ss, or of dates as 2024-01-31.",
            place=Place(name=column.name),
        )


def _unused_notes(table: TypedTable, used: Mask, matching: Matching) -> list[Note]:
    """Notes on the unused rows. They name a long table's other species, as one may be misspelt."""
    unused = table.take(~used)
    unmatched, notes = np.zeros(len(unused.lines), bool), []
    if matching.species and (species := unused.column(matching.species)).kind == "text":
        whole = table.column(matching.species)
        matched = np.any([rows_with(whole, source) for _, source in matching.series], axis=0)
        unmatched = ~matched[~used]
        names = ", ".join(map(quoted, labels(species.take(unmatched), _MOST_LISTED))) or "none"
        reason = f"whose {quoted(species.name)} is not matched: {names}"
        notes = skipped(unused.lines[unmatched], reason, column=species.name)
    return notes + skipped(unused.lines[~unmatched], "without a count for the matched variables")


def _observations(
    table: TypedTable, matching: Matching, times: Array, unit: str, series: _Series
) -> Observations:
    """The observations from the rows in use. In a long table, no one line holds a whole sample."""
    groups = _group_labels(table.column(matching.by)) if matching.by else [""] * len(times)
    rows, counts = _merged(times, groups, series, matching)
    return Observations(
        name=table.name,
        times=tuple(times[rows].tolist()),
        counts=counts,
        time_unit=unit,
        groups=tuple(groups[row] for row in rows) if matching.by else (),
        lines=() if matching.species else tuple(table.lines[rows].tolist()),
    )


def _group_labels(column: Column) -> list[str]:
    """Each row's label, spelt as it first is in the file."""
    spelling: dict[str, str] = {}
    cells = [as_label(column, cell) for cell in column.cells.tolist()]
    return [spelling.setdefault(canonical(cell), cell) for cell in cells]


class _Sample(NamedTuple):
    """What counts that were taken together have in common. Samples sort by these fields."""

    time: float
    row: int  # of a wide table; 0 in a long one
    replicate: int
    group: str


def _merged(
    times: Array, groups: list[str], series: _Series, matching: Matching
) -> tuple[list[int], dict[str, tuple[float | None, ...]]]:
    """The samples in order of time: the first table row of each, and their counts by quantity.

    In a wide table a sample's counts share a row, and a quantity's n-th column is its n-th
    replicate. In a long one they are each quantity's n-th count at that time in that group.
    """
    samples: dict[_Sample, dict[str, float]] = defaultdict(dict)
    first_rows: dict[_Sample, int] = {}
    columns_seen: Counter[str] = Counter()
    counts_seen: Counter[tuple[str, float, str]] = Counter()
    for quantity, values in series:
        columns_seen[quantity] += 1
        rows = np.flatnonzero(~np.isnan(values) | _keeps_blanks(matching))
        for row in rows[: MAX_OBSERVED_VALUES + 1].tolist():
            time, group, count = float(times[row]), groups[row], float(values[row])
            if matching.species:
                counts_seen[quantity, time, group] += 1
                sample = _Sample(time, 0, counts_seen[quantity, time, group], group)
            else:
                sample = _Sample(time, row, columns_seen[quantity], group)
            first_rows.setdefault(sample, row)
            samples[sample] |= {} if math.isnan(count) else {quantity: count}
        _check_size(len(samples), len(columns_seen))
    order = sorted(samples)
    counts = {name: tuple(samples[sample].get(name) for sample in order) for name in columns_seen}
    return [first_rows[sample] for sample in order], counts
