"""Guess the time, the layout and the variables from a table's names."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain

import numpy as np

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.header import names_time, words
from leslie_gui.files.tables.matching import Matching
from leslie_gui.files.tables.options import folded, quoted
from leslie_gui.files.tables.table import TypedTable

_SPECIES_WORDS = {"species", "taxon", "variable", "organism", "population", "name", "compartment"}
_COUNT_WORDS = {"count", "counts", "value", "abundance", "density", "individuals", "number", "n"}
_INDEX_WORDS = {"rep", "replicate", "id", "plot", "site", "row", "index"}
# What the field's usual letters stand for.
_ROLES = {
    "H": ("prey", "host", "herbivore"),
    "P": ("predator", "parasit"),
    "S": ("suscept",),
    "E": ("exposed",),
    "I": ("infect", "sick"),
    "R": ("recover", "removed"),
}


class Likeness(IntEnum):
    """What a name has of a variable's, from the most to the least."""

    SAME = 0
    LETTERS = 1  # but for capitals
    WORD = 2  # Hares (H)
    ROLE = 3  # Prey
    NUMBER = 4  # Species 1, for N1
    INITIAL = 5
    NONE = 6


def guess_matching(
    table: TypedTable, variables: Sequence[str], time: str = "", others: Sequence[str] = ()
) -> Matching:
    """The likeliest matching. A variable that no name suggests stays out of it.

    The `other` quantities go only by their very names, and where one does, so do the variables.
    """
    time = time or guess_time(table)
    exact = {
        x: c.name
        for x in (*variables, *others)
        if (c := table.find(x)) and c.kind == "number" and c.name != time
    }
    if exact.keys() & {*others}:
        return Matching(time, tuple(exact.items()))
    numbers = count_columns(table, time)
    named = (table.find(name) for name in variables)
    numbers += [
        c.name for c in named if c and c.kind == "number" and c.name not in (time, *numbers)
    ]
    counts = guess_counts(table, time)
    if counts is not None and len(variables) > 1 and len(numbers) < len(variables):
        for column in table.columns:
            if column.kind == "text" and _names_species(table, column, time, variables):
                series = guess_series(labels(column), variables)
                return Matching(time, series, species=column.name, counts=counts)
    return Matching(time, guess_series(numbers, variables))


def guess_time(table: TypedTable) -> str:
    """The column named like a time, else one of dates, else the first of numbers."""

    def rank(column: Column) -> tuple[bool, bool, bool, bool, bool]:
        named = names_time(column.name)
        exact = named and len(words(column.name)) == 1
        return column.kind != "text", varies(column), named, column.kind != "number", exact

    return max(table.columns, key=rank).name


def count_columns(table: TypedTable, time: str) -> list[str]:
    """The columns that look like counts: numbers that vary, and neither a time nor an index."""
    return [
        column.name
        for column in table.columns
        if column.kind == "number"
        and folded(column.name) != folded(time)
        and varies(column)
        and not (len(column.name) > 1 and len(words(column.name)) == 1 and names_time(column.name))
        and not (column.name.casefold() in _INDEX_WORDS or words(column.name)[-1:] == ["id"])
        and not (column.name == "column1" and (np.diff(column.values) == 1).all())
    ]


def guess_counts(table: TypedTable, time: str) -> str | None:
    """The one column that would hold the counts of a long table."""
    numbers = count_columns(table, time)
    if len(numbers) > 1:
        numbers = [name for name in numbers if _COUNT_WORDS & set(words(name))]
    return numbers[0] if len(numbers) == 1 else None


def guess_layout(
    table: TypedTable, time: str, source: str, species: str | None, counts: str | None
) -> tuple[str | None, str | None]:
    """The columns of species and of counts; both None if `source` is a column of a wide table."""
    if species is None and table.find(source) is None:
        texts = {c.name: labels(c) for c in table.columns if c.kind == "text"}
        species = next((c for c in texts if folded(source) in map(folded, texts[c])), None)
        if species is None and texts:
            known = [*(c.name for c in table.columns), *chain.from_iterable(texts.values())]
            raise InputError(
                f"'{table.name}' has no column or species {quoted(source)}. "
                + suggestion(source, known)
            )
    if species is None:
        return None, None
    counts = counts or guess_counts(table, time)
    if counts is None:
        raise InputError(
            f"{quoted(source)} is a name in the column {quoted(species)}, but it is not clear "
            "which column holds its counts. Name that with --counts."
        )
    return species, counts


def replicate_groups(names: Sequence[str]) -> list[list[str]]:
    """Names that differ only in a number, such as `rep1` and `rep2`."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        groups.setdefault(tuple(w for w in words(name) if not w.isdigit()), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def guess_series(names: Sequence[str], variables: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """Pair variables with names by ever weaker likeness, wherever just one name fits."""
    likes = {(x, name): likeness(x, name) for x in variables for name in names}
    pairs: dict[str, str] = {}
    for level in Likeness:
        if level == Likeness.NONE and not len(names) == len(variables) == len(pairs) + 1:
            break
        for x in variables:
            fits = [name for name in names if likes[x, name] == level]
            fits = [name for name in fits if name not in pairs.values()]
            # Of several, as Infected and Sick, the one with the initial.
            if len(fits) > 1 and level < Likeness.INITIAL:
                fits = [name for name in fits if folded(name).startswith(folded(x))]
            if x not in pairs and len(fits) == 1:
                pairs[x] = fits[0]
    return tuple((x, pairs[x]) for x in variables if x in pairs)


def likeness(variable: str, name: str) -> Likeness:
    parts = words(name)
    holds = (
        variable == name,
        folded(variable) == folded(name),
        folded(variable) in parts,
        any(part.startswith(_ROLES.get(variable, ())) for part in parts),
        variable[-1].isdigit() and words(variable)[-1:] == parts[-1:],
        folded(name).startswith(folded(variable)),
        True,
    )
    return Likeness(holds.index(True))


def varies(column: Column) -> bool:
    values = column.values[~np.isnan(column.values)]
    return len(values) == 1 or bool((values != values[:1]).any())


def _names_species(table: TypedTable, column: Column, time: str, variables: Sequence[str]) -> bool:
    names = labels(column)
    times = table.column(time).values
    return (
        len(names) > 1
        and len(np.unique(times)) < len(times)
        and bool(_SPECIES_WORDS & set(words(column.name)) or guess_series(names, variables))
    )
