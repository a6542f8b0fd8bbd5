"""Notes on jars, plots or treatments that are about to be pooled as one population."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.header import names_time
from leslie_gui.files.tables.options import folded, quoted
from leslie_gui.files.tables.table import TypedTable

_MAX_NOTES = 3
_FEW_NAMES = 12


def pooling_notes(
    table: TypedTable, time: str, species: str | None, chosen: Collection[str]
) -> list[str]:
    """A note for each column that parts the rows into groups, but for the `chosen` columns."""
    clock = table.column(time)
    kinds = table.column(species).cells.tolist() if species else [""] * len(table.lines)
    samples = list(zip(clock.cells.tolist(), map(folded, kinds), strict=True))
    repeats = Counter(samples)
    most = max(repeats.values())
    taken = {folded(name) for name in (time, species or "", *chosen)}
    notes = []
    for column in table.columns:
        if folded(column.name) in taken or (column.cells == "").mean() > 0.1:
            continue
        cells = column.cells.tolist()
        groups = len(set(cells))
        parts = most > 1 and len(set(zip(samples, cells, strict=True))) > len(repeats)
        if parts and len(column.name) > 1 and names_time(column.name):
            return [
                f"Rows with the same {quoted(clock.name)} count as replicates, though "
                f"{quoted(column.name)} varies. To part them, put the whole date in one column."
            ]
        # Unlike a measurement, a label recurs: it has about as many values as a time has rows.
        label = groups <= (max(most, _FEW_NAMES) if column.kind == "text" else most)
        if parts and label:
            pooled = "Rows with the same time count as replicates"
        elif _in_blocks(column, clock, groups) and not species:
            pooled = "All rows count as one population"
        else:
            continue
        listed = ", ".join(map(quoted, labels(column, 4))) + ", …" * (groups > 4)
        notes.append(
            f"{pooled}, though {quoted(column.name)} varies ({listed}). "
            "Filter (--where) to part them, or give each a start of its own (--by)."
        )
    return notes[:_MAX_NOTES]


def _in_blocks(column: Column, clock: Column, groups: int) -> bool:
    """Whether each value has one run of rows, and the time starts over with each."""
    changes = column.cells[1:] != column.cells[:-1]
    back = np.diff(clock.values) < 0
    return 1 < groups == changes.sum() + 1 <= len(changes) / 2 and bool((changes == back).all())
