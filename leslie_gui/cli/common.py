"""What the commands share: the SOURCE options, output and the progress bar."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias, TypeVar

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.notes import Note, NoteKind, Severity
from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.schemes import (
    SCHEMES,
)
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.other_work import keep_other_work
from leslie_gui.files.session_file import save_session
from leslie_gui.files.sources import open_source
from leslie_gui.files.xppaut.populations import settle_signs
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Document
from leslie_gui.report.writers.csv import csv_chunks
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

T = TypeVar("T")
Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def typed(read: Callable[[str], T]) -> Callable[[str], T]:
    """An argparse type that keeps the reader's own message."""

    def convert(text: str) -> T:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip():
        raise argparse.ArgumentTypeError(f"'{text}' should be NAME=VALUE, as in r=1.5.")
    return name.strip(), value


def _named_number(text: str) -> tuple[str, float]:
    name, value = assignment(text)
    return name, read_number(value)


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], None]
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(command=run)
    return parser


def add_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help="a model's or example's id, or a model, session or figure")
    add(
        "--scheme",
        metavar="ID",
        action="append",
        help=f"the model's own, or one of {', '.join(SCHEMES)}",
    )
    add("--denominator", metavar="EXPR", help="takes the place of h in a scheme, as '1 - exp(-h)'")
    add("--h", metavar="X", type=typed(read_number), help="the step size")
    add("--steps", metavar="N", type=typed(read_count), help="the number of steps")
    for flag, what in ("--set", "a parameter"), ("--init", "a variable's start"):
        number = typed(_named_number)
        add(flag, metavar="NAME=VALUE", type=number, action="append", default=[], help=what)
    add("--signed", choices=("yes", "no"), help="whether variables may be negative")
    add("--save-session", metavar="FILE", type=Path, help="also save all this as a session")


def add_format(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--format", choices=("text", "json", "csv", "latex"), help="the default is text")
    add("--json", action="store_const", const="json", dest="format", help="as --format json")


def read_session(args: argparse.Namespace, every_scheme: bool = False) -> Session:
    """The SOURCE with the options applied. A denominator is for the chosen or `every_scheme`."""
    opened = open_source(args.source)
    for note in opened.notes:
        if note.kind is not NoteKind.POPULATIONS_ASSUMED:  # which the options may yet overturn
            tell(note)
    session = _with_parameters(opened.session, args.set).with_start(0, dict(args.init))
    session = _with_stepping(session, args)
    if args.denominator is not None:
        session = _with_denominator(session, args.denominator, every_scheme)
    session, notes = settle_signs(session, opened.notes, args.signed and args.signed == "yes")
    for note in notes:
        if note.kind is NoteKind.POPULATIONS_ASSUMED:
            tell(note)
    return session


def _with_parameters(session: Session, settings: list[tuple[str, float]]) -> Session:
    """Honour each --set."""
    model = session.model
    for name, value in settings:
        if name not in model.parameters:
            if name in model.variables:
                remedy = f"Use --init {name}=…."
            elif name == model.step_name:
                remedy = "Use --h."
            else:
                remedy = suggestion(name, model.parameters)
            raise InputError(f"{model.name} has no parameter '{name}'. {remedy}")
        session = session.with_values({name: value})
    return session


def _with_stepping(session: Session, args: argparse.Namespace) -> Session:
    """Honour --scheme, --h and --steps."""
    model = session.model
    if model.is_map and (args.scheme or args.h not in (None, 1)):
        raise InputError(f"{model.name} is a map already. Leave out --scheme and --h.")
    options = {"h": args.h, "steps": args.steps, "scheme_ids": args.scheme and tuple(args.scheme)}
    given = {field: value for field, value in options.items() if value is not None}
    return session.replace(**given).checked()


def _with_denominator(session: Session, denominator: str, every_scheme: bool) -> Session:
    """Honour --denominator. The exact flow is passed over, unless there is no other scheme."""
    schemes = session.formulas if every_scheme else session.schemes
    for scheme in [scheme for scheme in schemes if not scheme.is_flow] or schemes:
        session = session.with_denominator(scheme.id, denominator).checked()
    return session


def keep_session(args: argparse.Namespace, session: Session) -> None:
    """Honour --save-session."""
    if args.save_session is not None:
        set_aside(args.save_session, session)
        save_session(args.save_session, session)


def set_aside(path: Path, session: Session) -> None:
    """Keep a copy of any other work that writing `session` to `path` would replace."""
    for note in keep_other_work(path, session):
        tell(note)


def tell(note: Note) -> None:
    print_message(note.severity, note.text)


def print_message(severity: Severity, text: str) -> None:
    print(f"leslie: {severity}: {text}", file=sys.stderr)


def print_document(document: Document, form: str | None) -> None:
    """Print a document as "csv" or "latex", or else as text."""
    if form == "csv" and document.columns:
        print_columns(document.columns)
    else:
        sys.stdout.write(write_latex(document) if form == "latex" else write_text(document))


def print_columns(table: Columns, header: bool = True) -> None:
    """Print CSV a chunk at a time, so that a long table is never one string."""
    sys.stdout.writelines(csv_chunks(table, Task(), header))


@contextlib.contextmanager
def progress() -> Iterator[Task]:
    """A task that shows a bar, if it takes a while and a terminal is watching."""
    if not sys.stderr.isatty():
        yield Task()
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed} gone, {remaining} left"
    with tqdm(total=1000, delay=0.5, leave=False, bar_format=layout) as bar:

        def show(fraction: float) -> None:
            bar.update(round(1000 * fraction) - bar.n)

        yield Task(show)
