"""`leslie compare`: every scheme, best first."""

import argparse
import json

from leslie_gui.analysis.verdict.ranking import rank
from leslie_gui.cli.analyze import add_criteria, with_criteria
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_format,
    add_source,
    keep_session,
    print_document,
    progress,
    read_session,
)
from leslie_gui.report.verdict.ranking import ranking_document, ranking_json


def register(commands: Commands) -> None:
    summary = "rank every scheme by the step up to which it behaves like the ODE"
    parser = add_command(commands, "compare", summary, _compare)
    add_source(parser)
    add_criteria(parser)
    add_format(parser)


def _compare(args: argparse.Namespace) -> None:
    session = with_criteria(args, read_session(args, every_scheme=True))
    with progress() as task:
        standings = rank(session, task)
    keep_session(args, session)
    if args.format == "json":
        print(json.dumps(ranking_json(standings), indent=1, allow_nan=False))
    else:
        print_document(ranking_document(standings), args.format)
