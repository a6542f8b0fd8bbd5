"""`leslie data`: a table of counts as Leslie understands it. `leslie fit` shares its options."""

import argparse
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from leslie_gui.cli.common import Commands, add_command, assignment, print_table, typed, warn
from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_count
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import labels
from leslie_gui.files.tables.doubts import series_doubt, time_doubt
from leslie_gui.files.tables.guess import (
    count_columns,
    guess_layout,
    guess_matching,
    guess_series,
    guess_time,
)
from leslie_gui.files.tables.matching import TIME_UNITS, Matching, filtered, observe
from leslie_gui.files.tables.options import ReadOptions, quoted
from leslie_gui.files.tables.table import TypedTable, read_table, unread_note
from leslie_gui.report.columns import Columns


def register(commands: Commands) -> None:
    parser = add_command(commands, "data", "print a table of counts as clean CSV", _run)
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV, TSV or xlsx file")
    add_table_options(parser)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("matching the table").add_argument
    add("--time", metavar="COLUMN", help="the column of times or dates")
    for flag, form, what in (
        (
            "--column",
            "VARIABLE=COLUMN",
            "the column of a variable, of an auxiliary or of change(C)",
        ),
        ("--where", "COLUMN=VALUE", "keep only these rows"),
    ):
        add(flag, metavar=form, type=assignment, action="append", default=[], help=what)
    add("--by", metavar="COLUMN", help="the column that names each row's experiment")
    add("--from", metavar="T", dest="first", default="", help="the first time or date to keep")
    add("--to", metavar="T", dest="last", default="", help="the last")
    add("--species", metavar="COLUMN", help="in a long table, the column that names the species")
    add("--counts", metavar="COLUMN", help="in a long table, the column of counts")
    add("--time-unit", choices=TIME_UNITS, help="the unit in which dates are counted")
    add = parser.add_argument_group("reading the file").add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark, for numbers like 1,234")
    add("--dates", choices=("day-first", "month-first"), help="for dates like 01/02/2024")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--header-line", metavar="N", type=typed(read_count), help="the line of the column names")
    add("--missing", metavar="TEXT", action="append", default=[], help="a mark for a gap, as -999")


def read_observations(
    args: argparse.Namespace, variables: Sequence[str], others: Sequence[str] = ()
) -> Observations:
    """The counts that the options pick. What was guessed or skipped goes to standard error.

    With no `variables` and no --column, each series keeps its own name.
    """
    table = _read(args)
    try:
        matching = _matching(args, table, variables, others)
        observations, notes = observe(table, matching)
        notes = _doubts(args, table, matching, variables) + notes
    except InputError:
        # What was skipped may be the cause.
        for note in table.notes:
            warn(note, "note")
        raise
    guessed = [f"--time {quoted(matching.time)}"] * (args.time is None)
    if variables and not args.column:
        guessed += [f"--column {quoted(f'{name}={source}')}" for name, source in matching.series]
    for note in [f"Guessed {' '.join(guessed)}."] * bool(guessed) + notes:
        warn(note, "note")
    return observations


def _doubts(
    args: argparse.Namespace, table: TypedTable, matching: Matching, variables: Sequence[str]
) -> list[str]:
    """Notes on weak guesses. One that the table speaks against is an error."""
    notes = []
    if args.time is None and (doubt := time_doubt(table, matching.time)):
        notes.append(f"{doubt.question} Settle it with --time {shlex.quote(matching.time)}.")
    if variables and not args.column and (doubt := series_doubt(table, matching, variables)):
        if doubt.rival:
            other = replace(
                matching, series=(*(dict(matching.series) | dict(doubt.rival)).items(),)
            )
            raise InputError(
                f"{doubt.question} If so, add {_flags(matching)}. If not, add {_flags(other)}."
            )
        notes.append(f"{doubt.question} Settle it with {_flags(matching)}, or with other columns.")
    return notes


def _flags(matching: Matching) -> str:
    return " ".join(f"--column {shlex.quote(f'{x}={source}')}" for x, source in matching.series)


def _read(args: argparse.Namespace) -> TypedTable:
    options = ReadOptions(args.decimal, args.dates, args.sheet, args.header_line, (*args.missing,))
    return read_table(args.file, options, Task())


def _matching(
    args: argparse.Namespace, table: TypedTable, variables: Sequence[str], others: Sequence[str]
) -> Matching:
    time = table.column(args.time).name if args.time else guess_time(table)
    series, species, counts = tuple(args.column), args.species, args.counts
    if not series and not variables:
        names = labels(table.column(species)) if species else count_columns(table, time)
        series = tuple((name, name) for name in names)
    elif not series and species:
        series = guess_series(labels(table.column(species)), variables)
    elif not series:
        guess = guess_matching(table, variables, time, others)
        series, species, counts = guess.series, guess.species, counts or guess.counts
    if not series:
        raise InputError(
            f"Cannot tell which columns hold {', '.join(variables) or 'counts'}. "
            "Name each with --column VARIABLE=COLUMN. "
            f"The columns are: {', '.join(c.name for c in table.columns[:30])}."
        )
    species, counts = guess_layout(table, time, series[0][1], species, counts)
    by, span = args.by and table.column(args.by).name, (args.first, args.last)
    return Matching(time, series, tuple(args.where), species, counts, args.time_unit, by, span)


def _run(args: argparse.Namespace) -> None:
    if (
        args.column
        or args.time
        or args.species
        or args.counts
        or args.time_unit
        or args.by
        or args.first
        or args.last
    ):
        data = read_observations(args, ())
        names, last = ["group"] * bool(data.groups), [data.groups] * bool(data.groups)
        print_table(
            Columns(("t", *data.counts, *names), [(data.times, *data.counts.values(), *last)])
        )
        return
    table, notes = filtered(_read(args), tuple(args.where))
    columns = [column.settled() for column in table.columns]
    notes += [note for column in columns for note in unread_note(table, column)]
    print_table(Columns(tuple(c.name for c in columns), [[c.understood() for c in columns]]))
    for note in (*table.notes, *notes):
        warn(note, "note")
