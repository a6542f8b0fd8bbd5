"""`leslie analyze`: the verdict."""

import argparse
import json

from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_format,
    add_source,
    keep_session,
    print_document,
    progress,
    read_session,
    typed,
)
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.session import Session
from leslie_gui.report.stability.documents import equilibria_document, local_document, verdict_json
from leslie_gui.report.verdict.documents import annotated_equilibria, verdict_in_words
from leslie_gui.report.verdict.plain_values import assessment_json


def register(commands: Commands) -> None:
    summary = "say whether the map behaves like its ODE, and up to which step"
    parser = add_command(commands, "analyze", summary, _analyze)
    add_source(parser)
    add_criteria(parser)
    parser.add_argument("--local", action="store_true", help="judge only the equilibria, at once")
    add_format(parser)


def add_criteria(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, typed(read_number)
    add("--until", metavar="T", type=number, help="the time over which the error is measured")
    add("--tolerance", metavar="X", type=number, help="the error that is still accurate (0.05)")


def with_criteria(args: argparse.Namespace, session: Session) -> Session:
    return session.with_criteria(args.until, args.tolerance)


def _analyze(args: argparse.Namespace) -> None:
    session = with_criteria(args, read_session(args))
    scheme, whole = session.scheme, None
    with progress() as task:
        if args.local or args.format == "csv":  # The CSV is of the equilibria, and needs no orbit.
            local = judge(session.with_schemes([scheme]), task)
        else:
            whole = assess(session, scheme, task)
            local = whole.local
    if scheme in local.refusals:
        raise local.refusals[scheme]
    keep_session(args, session)
    if args.format == "json":
        values = assessment_json(whole) if whole else verdict_json(local, scheme)
        print(json.dumps(values, indent=1, ensure_ascii=False, allow_nan=False))
    elif whole and args.format == "latex":
        print_document(annotated_equilibria(whole), "latex")
    elif args.format in ("csv", "latex"):
        print_document(equilibria_document(local), args.format)
    else:
        print_document(verdict_in_words(local, [whole]) if whole else local_document(local), "text")
