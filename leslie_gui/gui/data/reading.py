"""What the import dialog computes on the worker."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.session.observations import MAX_GROUPS, Observations
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.doubts import Doubt, series_doubt, time_doubt
from leslie_gui.files.tables.guess import guess_counts, guess_matching
from leslie_gui.files.tables.matching import Matching, filtered, observe
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import TypedTable, read_table

_PREVIEW_CELLS = 4_000


@dataclass(frozen=True)
class Reading:
    """A table, with the guessed matching and the entries of each column to choose from."""

    table: TypedTable
    guess: Matching
    entries: dict[str, list[str]]
    groupings: list[str]  # the columns that could name experiments


@dataclass(frozen=True)
class Preview:
    """The first rows that pass the filter, and the observations or what prevents them."""

    lines: list[int]
    columns: dict[str, list[str]]
    outcome: Observations | InputError | Doubt
    notes: list[str]


def read(source: Path | str, options: ReadOptions, model: Model, task: Task) -> Reading:
    table = read_table(source, options, task)
    guess = guess_matching(table, model.variables, others=[*model.auxiliary])
    guess = replace(guess, counts=guess.counts or guess_counts(table, guess.time))
    entries = {column.name: labels(column) for column in table.columns}
    most = min(MAX_GROUPS, len(table.lines) // 2)
    return Reading(
        table,
        guess,
        entries,
        [k for k, own in entries.items() if 1 < len(own) <= most and k != guess.time],
    )


def preview(
    table: TypedTable, matching: Matching, variables: Sequence[str], settled: Collection[str]
) -> Preview:
    """`settled` has the variables, and TIME, whose columns the user chose or confirmed."""
    shown, notes = table, list(table.notes)
    outcome: Observations | InputError | Doubt
    try:
        shown = filtered(table, matching.where)[0]
        outcome, notes = observe(table, matching)
        doubt = None if TIME in settled else time_doubt(table, matching.time)
        outcome = doubt or series_doubt(table, matching, variables, settled) or outcome
    except InputError as error:
        outcome = error
    shown = shown.take(slice(_PREVIEW_CELLS // len(table.columns)))
    return Preview(shown.lines.tolist(), {c.name: _cells(c) for c in shown.columns}, outcome, notes)


def without_flags(message: str) -> str:
    """The message without its bracketed command-line flags, which the window has no use for."""
    return re.sub(r" \(--[^()]*\)", "", message)


def _cells(column: Column) -> list[str]:
    """A column's cells as understood, or as typed while a question about them is open."""
    if column.doubt is not None:
        return [str(cell) for cell in column.cells]
    cells = column.understood()
    return cells if isinstance(cells, list) else [f"{x:.10g}" if x == x else "" for x in cells]
