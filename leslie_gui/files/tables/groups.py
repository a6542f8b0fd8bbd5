"""Notes on jars, plots or treatments that are about to be pooled as one population."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from leslie_gui.core.advice import FlagHint, advice
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.header import names_time
from leslie_gui.files.tables.options import quoted
from leslie_gui.files.tables.spelling import canonical
from leslie_gui.files.tables.table import TypedTable

_MAX_NOTES = 3
_MOST_LISTED = 4  # labels in one note
# A column with a larger share of empty cells holds remarks, and not labels.
_MOST_EMPTY = 0.1
# A column of text with up to so many different entries holds labels, however few the replicates.
_FEW_NAMES = 12


def pooling_notes(
    table: TypedTable, time: str, species: str | None, chosen: Collection[str]
) -> list[Note]:
    """A note for each column that splits the rows into groups, but for the `chosen` columns.

    Such a column either tells apart rows with the same time and species, which would be taken for
    replicates, or changes just where the time starts over.
    """
    clock = table.column(time)
    species_names = table.column(species).cells.tolist() if species else [""] * len(table.lines)
    samples = list(zip(clock.cells.tolist(), map(canonical, species_names), strict=True))
    rows_per_sample = Counter(samples)
    replicates = max(rows_per_sample.values())
    in_use = {
        column.name for name in (time, species or "", *chosen) if (column := table.find(name))
    }
    notes = []
    for column in table.columns:
        if column.name in in_use or (column.cells == "").mean() > _MOST_EMPTY:
            continue
        cells = column.cells.tolist()
        groups = len(set(cells))
        splits_replicates = replicates > 1 and (
            len(set(zip(samples, cells, strict=True))) > len(rows_per_sample)
        )
        # A single letter, as T, may as well be a temperature.
        if splits_replicates and len(column.name) > 1 and names_time(column.name):
            return [_split_date_note(clock, column)]
        if splits_replicates and _holds_labels(column, groups, replicates):
            notes.append(
                _pooled_note("Rows with the same time count as replicates", column, groups)
            )
        elif not species and _in_blocks(column, clock, groups):
            notes.append(_pooled_note("All rows count as one population", column, groups))
    return notes[:_MAX_NOTES]


def _holds_labels(column: Column, groups: int, replicates: int) -> bool:
    """Unlike a measurement, a label recurs: it has about as many values as a time has rows."""
    return groups <= (max(replicates, _FEW_NAMES) if column.kind == "text" else replicates)


def _in_blocks(column: Column, clock: Column, groups: int) -> bool:
    """Whether each value has one run of rows, and the time starts over with each."""
    changes = column.cells[1:] != column.cells[:-1]
    starts_over = np.diff(clock.values) < 0
    one_run_each = groups == changes.sum() + 1
    return 1 < groups <= len(changes) / 2 and bool(one_run_each and (changes == starts_over).all())


def _split_date_note(clock: Column, column: Column) -> Note:
    text = (
        f"Rows with the same {quoted(clock.name)} count as replicates, though "
        f"{quoted(column.name)} varies. To part them, put the whole date in one column."
    )
    return Note(NoteKind.ASSUMPTION, text, Place(name=column.name))


def _pooled_note(assumption: str, column: Column, groups: int) -> Note:
    listed = ", ".join(map(quoted, labels(column, _MOST_LISTED)))
    if groups > _MOST_LISTED:
        listed += ", …"
    return advice(
        NoteKind.ASSUMPTION,
        f"{assumption}, though {quoted(column.name)} varies ({listed}). Filter",
        FlagHint("--where"),
        " to part them, or give each a start of its own",
        FlagHint("--by"),
        ".",
        place=Place(name=column.name),
    )
