"""Guess the time, the layout and the variables from a table's names."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from leslie_gui.files.tables.columns import Column
from leslie_gui.files.tables.header import names_time, words
from leslie_gui.files.tables.matching import Matching, labels
from leslie_gui.files.tables.table import Table, folded

_SPECIES_WORDS = {"species", "taxon", "variable", "organism", "population", "name", "compartment"}
_COUNT_WORDS = {"count", "counts", "value", "abundance", "density", "individuals", "number", "n"}
_INDEX_WORDS = {"rep", "replicate", "id", "plot", "site", "row", "index"}
# What the field's usual letters stand for, where a model does not say.
_ROLES = {"H": "prey host herbivore hare", "P": "predator parasitoid lynx"}


def guess_matching(table: Table, variables: Mapping[str, str]) -> Matching:
    """The likeliest matching. `variables` gives each name's meaning; doubtful ones stay out."""
    time = guess_time(table)
    numbers = count_columns(table, time)
    counts = guess_counts(table, time)
    if counts is not None and len(variables) > 1 and len(numbers) < len(variables):
        for column in table.columns:
            if column.kind == "text" and _names_species(table, column, time, variables):
                series = guess_series(labels(column), variables)
                return Matching(time, series, species=column.name, counts=counts)
    return Matching(time, guess_series(numbers, variables))


def guess_time(table: Table) -> str:
    """The column named like a time, else one of dates, else the first of numbers."""

    def rank(column: Column) -> tuple[bool, bool, bool, bool, bool]:
        named = names_time(column.name)
        exact = named and len(words(column.name)) == 1
        return column.kind != "text", _varies(column), named, column.kind != "number", exact

    return max(table.columns, key=rank).name


def count_columns(table: Table, time: str) -> list[str]:
    """The columns that look like counts: numbers that vary, and neither a time nor an index."""
    return [
        column.name
        for column in table.columns
        if column.kind == "number"
        and folded(column.name) != folded(time)
        and _varies(column)
        and not (len(column.name) > 1 and len(words(column.name)) == 1 and names_time(column.name))
        and not (set(words(column.name)) <= _INDEX_WORDS or words(column.name)[-1] == "id")
    ]


def guess_counts(table: Table, time: str) -> str | None:
    """The one column that would hold the counts of a long table."""
    numbers = count_columns(table, time)
    if len(numbers) > 1:
        numbers = [name for name in numbers if _COUNT_WORDS & set(words(name))]
    return numbers[0] if len(numbers) == 1 else None


def replicate_groups(names: Sequence[str]) -> list[list[str]]:
    """Names that differ only in a number, such as `rep1` and `rep2`."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        groups.setdefault(tuple(w for w in words(name) if not w.isdigit()), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def guess_series(names: Sequence[str], variables: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    """Pair variables with names by ever weaker likeness, wherever just one name fits."""

    def meant(variable: str, name: str) -> bool:
        meaning = words(f"{variables[variable]} {_ROLES.get(variable, '')}")
        stems = {word.removesuffix("s") for word in meaning if len(word) > 3} - _COUNT_WORDS
        return any(word.removesuffix("s") in stems for word in words(name))

    rules: list[Callable[[str, str], bool]] = [
        lambda variable, name: variable == name,
        lambda variable, name: folded(variable) == folded(name),
        lambda variable, name: folded(variable) in words(name),
        meant,
        lambda variable, name: variable[-1].isdigit() and words(variable)[-1:] == words(name)[-1:],
        lambda variable, name: folded(name).startswith(folded(variable)),
        lambda variable, name: len(names) == len(variables) == len(pairs) + 1,
    ]
    pairs: dict[str, str] = {}
    for rule in rules:
        for variable in variables:
            fits = [name for name in names if name not in pairs.values() and rule(variable, name)]
            if variable not in pairs and len(fits) == 1:
                pairs[variable] = fits[0]
    return tuple((variable, pairs[variable]) for variable in variables if variable in pairs)


def _varies(column: Column) -> bool:
    values = column.values[~np.isnan(column.values)]
    return len(values) > 0 and bool(values.min() < values.max())


def _names_species(table: Table, column: Column, time: str, variables: Mapping[str, str]) -> bool:
    names = labels(column)
    times = table.column(time).values
    return (
        len(names) > 1
        and len(np.unique(times)) < len(times)
        and bool(_SPECIES_WORDS & set(words(column.name)) or guess_series(names, variables))
    )
