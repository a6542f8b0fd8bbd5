"""Guess the time, the layout and the variables from a table's names."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain

import numpy as np

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.files.tables.columns import Column, labels
from leslie_gui.files.tables.header import names_time, unnamed, words
from leslie_gui.files.tables.matching import Matching
from leslie_gui.files.tables.options import folded, quoted
from leslie_gui.files.tables.spelling import meant_by
from leslie_gui.files.tables.table import TypedTable

_SPECIES_WORDS = {"species", "taxon", "variable", "organism", "population", "name", "compartment"}
_COUNT_WORDS = {"count", "counts", "value", "abundance", "density", "individuals", "number", "n"}
_INDEX_WORDS = {"rep", "replicate", "id", "plot", "site", "row", "index"}
# The names of the two columns of a table of pairs.
_BEFORE_WORDS = {"before", "parent", "parents", "stock", "spawners", "ssb"}
_AFTER_WORDS = {"after", "offspring", "progeny", "recruits", "recruitment"}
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
    LETTERS = 1  # the same but for capitals
    WORD = 2  # Hares (H)
    ROLE = 3  # Prey
    NUMBER = 4  # Species 1, for N1
    INITIAL = 5  # Hare, for H
    NONE = 6


def guess_matching(
    table: TypedTable, variables: Sequence[str], time: str = "", others: Sequence[str] = ()
) -> Matching:
    """The likeliest matching. A variable that no name suggests stays out of it.

    The `others`, which are auxiliary quantities, match only columns with their very names. If one
    does, the variables are held to that too.
    """
    if not time and (pairs := guess_pairs(table, variables)):
        return pairs
    time = time or guess_time(table)
    namesakes = _namesakes(table, (*variables, *others), time)
    if namesakes.keys() & {*others}:
        return Matching(time, tuple(namesakes.items()))
    # A column with a variable's very name is a candidate even if it does not look like counts.
    candidates = count_columns(table, time)
    candidates += [name for name in namesakes.values() if name not in candidates]
    counts = guess_counts(table, time)
    # With too few columns for the variables, the table may be a long one.
    if counts is not None and len(variables) > 1 and len(candidates) < len(variables):
        for column in table.columns:
            if column.kind == "text" and _names_species(table, column, time, variables):
                series = guess_series(labels(column), variables)
                return Matching(time, series, species=column.name, counts=counts)
    return Matching(time, guess_series(candidates, variables))


def guess_pairs(table: TypedTable, variables: Sequence[str]) -> Matching | None:
    """Pairs of one variable, if no column is a time and two are named as parents and offspring."""
    if len(variables) != 1 or any(
        c.kind in ("date", "hours") or names_time(c.name) for c in table.columns
    ):
        return None
    before, after = (
        [c.name for c in table.columns if c.kind == "number" and known & set(words(c.name))]
        for known in (_BEFORE_WORDS, _AFTER_WORDS)
    )
    if len(before) != 1 or len(after) != 1 or before == after:
        return None
    return Matching("", ((variables[0], after[0]),), before=((variables[0], before[0]),))


def _namesakes(table: TypedTable, quantities: Sequence[str], time: str) -> dict[str, str]:
    """For each quantity that has one, the column of numbers with its name, other than the time."""
    columns = {quantity: table.find(quantity) for quantity in quantities}
    return {
        quantity: column.name
        for quantity, column in columns.items()
        if column and column.kind == "number" and column.name != time
    }


def guess_time(table: TypedTable) -> str:
    """Of the columns of values that vary: one named like a time, else of dates, else the first."""

    def rank(column: Column) -> tuple[bool, ...]:
        named = names_time(column.name)
        exact = named and len(words(column.name)) == 1
        beside_t = column.name == "T" and any(other.name == "t" for other in table.columns)
        return (
            column.kind != "text",
            varies(column),
            named,
            column.kind != "number",
            exact,
            not beside_t,
        )

    return max(table.columns, key=rank).name


def count_columns(table: TypedTable, time: str) -> list[str]:
    """The columns that look like counts: numbers that vary, and neither a time nor an index."""
    return [
        column.name
        for column in table.columns
        if column.kind == "number"
        and column is not table.find(time)
        and varies(column)
        and not _is_time_or_index(column)
    ]


def _is_time_or_index(column: Column) -> bool:
    """Whether the name is one word for a time (but not T), or the column numbers rows or plots."""
    name, parts = column.name, words(column.name)
    if len(name) > 1 and len(parts) == 1 and names_time(name):
        return True
    if name.casefold() in _INDEX_WORDS or parts[-1:] == ["id"]:
        return True
    return name == unnamed(1) and bool((np.diff(column.values) == 1).all())


def guess_counts(table: TypedTable, time: str) -> str | None:
    """The one column that would hold the counts of a long table; None if that is not clear."""
    numbers = count_columns(table, time)
    if len(numbers) > 1:
        numbers = [name for name in numbers if _COUNT_WORDS & set(words(name))]
    return numbers[0] if len(numbers) == 1 else None


def guess_layout(
    table: TypedTable, time: str, source: str, species: str | None, counts: str | None
) -> tuple[str | None, str | None]:
    """The columns of species and of counts; both None if `source` is a column of a wide table."""
    if species is None and table.find(source) is None:
        entries = {c.name: labels(c) for c in table.columns if c.kind == "text"}
        holders = (name for name, cells in entries.items() if meant_by(source, cells))
        species = next(holders, None)
        if species is None and entries and not meant_by(source, (c.name for c in table.columns)):
            known = [*(c.name for c in table.columns), *chain.from_iterable(entries.values())]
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
    """Pair variables with names by ever weaker likeness, wherever just one name fits.

    With no likeness at all, only the last variable and the last name that are left are paired.
    """
    likenesses = {(x, name): likeness(x, name) for x in variables for name in names}
    pairs: dict[str, list[str]] = {}
    for level in Likeness:
        if level == Likeness.NONE and not len(names) == len(variables) == len(pairs) + 1:
            break
        for variable in variables:
            alike = [name for name in names if likenesses[variable, name] == level]
            alike = [name for name in alike if name not in chain(*pairs.values())]
            if variable not in pairs and (spellings := _only_fit(variable, alike, level)):
                pairs[variable] = spellings
    return tuple((x, name) for x in variables for name in pairs.get(x, ()))


def _only_fit(variable: str, names: list[str], level: Likeness) -> list[str]:
    """The only name or, of several such as Infected and Sick, the only one with the initial.

    A word for the variable's role is one name in any capitals, as prey and Prey are.
    """
    if level == Likeness.ROLE and len(set(map(folded, names))) == 1:
        return names
    if len(names) > 1 and level < Likeness.INITIAL:
        names = [name for name in names if folded(name).startswith(folded(variable))]
    return names if len(names) == 1 else []


def likeness(variable: str, name: str) -> Likeness:
    """The strongest likeness that a column's or a species' name has to a variable's."""
    parts = words(name)
    if variable == name:
        return Likeness.SAME
    if folded(variable) == folded(name):
        return Likeness.LETTERS
    if folded(variable) in parts:
        return Likeness.WORD
    if any(part.startswith(_ROLES.get(variable, ())) for part in parts):
        return Likeness.ROLE
    if variable[-1].isdigit() and words(variable)[-1:] == parts[-1:]:
        return Likeness.NUMBER
    return Likeness.INITIAL if folded(name).startswith(folded(variable)) else Likeness.NONE


def varies(column: Column) -> bool:
    """Whether a column has different values. A lone value gets the benefit of the doubt."""
    values = column.values[~np.isnan(column.values)]
    return len(values) == 1 or bool((values != values[:1]).any())


def _names_species(table: TypedTable, column: Column, time: str, variables: Sequence[str]) -> bool:
    """Whether times repeat, and this column's name or entries suggest that it names species."""
    names = labels(column)
    times = table.column(time).values
    return (
        len(names) > 1
        and len(np.unique(times)) < len(times)
        and bool(_SPECIES_WORDS & set(words(column.name)) or guess_series(names, variables))
    )
