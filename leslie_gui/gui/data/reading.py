"""What the import dialog computes on the worker."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import Note
from leslie_gui.core.session.observations import MAX_GROUPS, Observations
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.doubts import Doubt, series_doubt, time_doubt
from leslie_gui.files.tables.guess import guess_counts, guess_matching
from leslie_gui.files.tables.matching import Matching, filtered, observe
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import TypedTable, read_table

_PREVIEW_CELLS = 4_000  # the preview has as many rows as fit in these


@dataclass(frozen=True)
class Reading:
    """A table, with the guessed matching and the entries of each column to choose from."""

    table: TypedTable
    guess: Matching
    entries: dict[str, list[str]]  # the first different cells, by column
    groupings: list[str]  # the columns that could name experiments


@dataclass(frozen=True)
class Preview:
    """The first rows that pass the filter, and the observations or what prevents them."""

    lines: list[int]
    columns: dict[str, list[str]]
    outcome: Observations | InputError | Doubt
    notes: list[Note]


def read(source: Path | str, options: ReadOptions, model: Model, task: Task) -> Reading:
    table = read_table(source, options, task)
    guess = guess_matching(table, model.variables, others=[*model.auxiliary])
    guess = replace(guess, counts=guess.counts or guess_counts(table, guess.time))
    entries = {column.name: labels(column) for column in table.columns}
    # An experiment needs at least two rows.
    most = min(MAX_GROUPS, len(table.lines) // 2)
    groupings = [
        name for name, cells in entries.items() if 1 < len(cells) <= most and name != guess.time
    ]
    return Reading(table, guess, entries, groupings)


def preview(
    table: TypedTable, matching: Matching, variables: Sequence[str], settled: Collection[str]
) -> Preview:
    """What importing with this matching would give.

    `settled` has the variables, and TIME, whose columns the user chose or confirmed.
    """
    shown, notes = table, list(table.notes)
    outcome: Observations | InputError | Doubt
    try:
        shown = filtered(table, matching.where)[0]
        outcome, notes = observe(table, matching)
        if not matching.paired:
            doubt = None if TIME in settled else time_doubt(table, matching.time)
            outcome = doubt or series_doubt(table, matching, variables, settled) or outcome
    except InputError as error:
        outcome = error
    shown = shown.take(slice(_PREVIEW_CELLS // len(table.columns)))
    return Preview(shown.lines.tolist(), {c.name: _cells(c) for c in shown.columns}, outcome, notes)


def _cells(column: Column) -> list[str]:
    """A column's cells as understood, or as typed while a question about them is open."""
    if column.doubt is not None:
        return [str(cell) for cell in column.cells]
    cells = column.understood()
    if isinstance(cells, list):
        return cells
    return ["" if math.isnan(value) else f"{value:.10g}" for value in cells]
