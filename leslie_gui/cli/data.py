"""`leslie data`: a table of counts as Leslie understands it. `leslie fit` shares its options."""

import argparse
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from leslie_gui.cli.common import Commands, add_command, assignment, print_document, tell, typed
from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.numbers import read_count
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.task import Task
from leslie_gui.files.tables.columns import labels
from leslie_gui.files.tables.doubts import Doubt, series_doubt, time_doubt
from leslie_gui.files.tables.guess import (
    count_columns,
    guess_layout,
    guess_matching,
    guess_pairs,
    guess_series,
    guess_time,
)
from leslie_gui.files.tables.matching import Matching, filtered, observe
from leslie_gui.files.tables.options import ReadOptions, quoted
from leslie_gui.files.tables.table import TypedTable, read_table, unread_notes
from leslie_gui.files.tables.times import TIME_UNITS
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Document
from leslie_gui.report.fitting.documents import counts_document

_MOST_LISTED = 30  # columns in one message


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
    add(
        "--pairs",
        metavar="NAME=BEFORE:AFTER",
        action="append",
        default=[],
        help="a variable's two columns, in rows that are each one step and have no times",
    )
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

    `others` are the model's auxiliary quantities. With no `variables` and no --column, each series
    keeps its own name.
    """
    table = _read(args)
    try:
        matching = _matching(args, table, variables, others)
        observations, notes = observe(table, matching)
        guesses = _notes_on_guesses(args, table, matching, variables)
    except InputError:
        # What was skipped may be the cause.
        for note in table.notes:
            tell(note)
        raise
    for note in *guesses, *notes:
        tell(note)
    return observations


def _notes_on_guesses(
    args: argparse.Namespace, table: TypedTable, matching: Matching, variables: Sequence[str]
) -> list[Note]:
    """A note with the options that were guessed, and one for each guess that is weak."""
    if matching.paired:
        (name, before), (_, after) = matching.before[0], matching.series[0]
        text = f"Guessed --pairs {quoted(f'{name}={before}:{after}')}."
        return [] if args.pairs else [Note(NoteKind.ASSUMPTION, text)]
    options, doubts = [], []
    if args.time is None:
        options.append(f"--time {quoted(matching.time)}")
        if doubt := time_doubt(table, matching.time):
            text = f"{doubt.question} Settle it with --time {shlex.quote(matching.time)}."
            doubts.append(Note(NoteKind.ASSUMPTION, text, Place(name=matching.time)))
    if variables and not args.column:
        options += [f"--column {quoted(f'{name}={source}')}" for name, source in matching.series]
        if doubt := series_doubt(table, matching, variables):
            doubts.append(_series_note(doubt, matching))
    return [Note(NoteKind.ASSUMPTION, f"Guessed {' '.join(options)}."), *doubts] if options else []


def _series_note(doubt: Doubt, matching: Matching) -> Note:
    """The note on a weak guess at the columns. One that the table speaks against is an error."""
    place, flags = Place(name=doubt.variables[0]), _flags(matching)
    if doubt.rival:
        rival = replace(matching, series=tuple((dict(matching.series) | dict(doubt.rival)).items()))
        raise InputError(
            f"{doubt.question} If so, add {flags}. If not, add {_flags(rival)}.", place
        )
    text = f"{doubt.question} Settle it with {flags}, or with other columns."
    return Note(NoteKind.ASSUMPTION, text, place)


def _flags(matching: Matching) -> str:
    """The --column options that give this matching, quoted for a shell."""
    return " ".join(f"--column {shlex.quote(f'{x}={source}')}" for x, source in matching.series)


def _read(args: argparse.Namespace) -> TypedTable:
    options = ReadOptions(args.decimal, args.dates, args.sheet, args.header_line, (*args.missing,))
    return read_table(args.file, options, Task())


def _matching(
    args: argparse.Namespace, table: TypedTable, variables: Sequence[str], others: Sequence[str]
) -> Matching:
    """The matching that the options give, with a guess for all that they leave open."""
    if args.pairs:
        return _given_pairs(args, table)
    if not _series_flags(args) and (pairs := guess_pairs(table, variables)):
        return replace(pairs, where=tuple(args.where))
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
            f"The columns are: {', '.join(c.name for c in table.columns[:_MOST_LISTED])}."
        )
    species, counts = guess_layout(table, time, series[0][1], species, counts)
    by, span = args.by and table.column(args.by).name, (args.first, args.last)
    return Matching(time, series, tuple(args.where), species, counts, args.time_unit, by, span)


def _series_flags(args: argparse.Namespace) -> list[str]:
    """The options in use that only a table with times can take."""
    given = {"--time": args.time, "--column": args.column, "--by": args.by}
    given |= {"--species": args.species, "--counts": args.counts, "--time-unit": args.time_unit}
    given |= {"--from": args.first, "--to": args.last}
    return [flag for flag, value in given.items() if value]


def _given_pairs(args: argparse.Namespace, table: TypedTable) -> Matching:
    if flags := _series_flags(args):
        raise InputError(f"--pairs takes rows without times, so leave out {in_words(flags)}.")
    pairs = [_pair(text, table) for text in args.pairs]
    before = tuple((name, column) for name, column, _ in pairs)
    after = tuple((name, column) for name, _, column in pairs)
    return Matching("", after, tuple(args.where), before=before)


def _pair(text: str, table: TypedTable) -> tuple[str, str, str]:
    """The three names in NAME=BEFORE:AFTER. A column's own name may have a colon."""
    name, _, columns = text.partition("=")
    splits = [(columns[:at], columns[at + 1 :]) for at, x in enumerate(columns) if x == ":"]
    splits = [split for split in splits if all(map(str.strip, split))]
    if not (name.strip() and splits):
        raise InputError(
            f"--pairs {quoted(text)} should be NAME=BEFORE:AFTER, as in N=parents:offspring."
        )
    before, after = next((split for split in splits if all(map(table.find, split))), splits[0])
    return name.strip(), table.column(before).name, table.column(after).name


def _run(args: argparse.Namespace) -> None:
    """Print the counts that the options match, or the whole table if none asks for a matching."""
    if args.pairs or _series_flags(args):
        print_document(counts_document(read_observations(args, ())), "csv")
    else:
        _print_whole_table(args)


def _print_whole_table(args: argparse.Namespace) -> None:
    table, filter_notes = filtered(_read(args), tuple(args.where))
    columns = [column.settled() for column in table.columns]
    names = tuple(column.name for column in columns)
    cells = [column.understood() for column in columns]
    print_document(Document((), Columns(names, [cells])), "csv")
    unread = [note for column in columns for note in unread_notes(table, column)]
    for note in *table.notes, *filter_notes, *unread:
        tell(note)
