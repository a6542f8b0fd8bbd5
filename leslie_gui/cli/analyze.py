"""`leslie analyze`: the verdict."""

import argparse
import json

from leslie_gui.analysis.verdict.judging import judge
from leslie_gui.analysis.verdict.tables import (
    verdict_json,
    verdict_latex,
    verdict_table,
    verdict_text,
)
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    keep_session,
    print_table,
    progress,
    read_session,
)


def register(commands: Commands) -> None:
    summary = "say where the map agrees with its ODE, and at which step it stops"
    parser = add_command(commands, "analyze", summary, _analyze)
    add_source(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--format", choices=("text", "json", "csv", "latex"), help="the default is text")
    add("--json", action="store_const", const="json", dest="format", help="as --format json")


def _analyze(args: argparse.Namespace) -> None:
    session = read_session(args)
    with progress() as task:
        verdict = judge(session.with_schemes([session.scheme]), task)
    if session.scheme in verdict.refusals:
        raise verdict.refusals[session.scheme]
    keep_session(args, session)
    if args.format == "json":
        found = verdict_json(verdict, session.scheme)
        print(json.dumps(found, indent=1, ensure_ascii=False, allow_nan=False))
    elif args.format == "csv":
        print_table(verdict_table(verdict))
    else:
        print((verdict_latex if args.format == "latex" else verdict_text)(verdict), end="")
