"""`leslie derive`: a scheme's map, written out."""

import argparse

from leslie_gui.analysis.conditions.finding import find_conditions
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    keep_session,
    print_document,
    read_session,
)
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task
from leslie_gui.report.derivation.conditions import conditions_document
from leslie_gui.report.derivation.python_source import as_python
from leslie_gui.report.derivation.sections import derive


def register(commands: Commands) -> None:
    parser = add_command(commands, "derive", "write out a scheme's map", _derive)
    add_source(parser)
    parser.add_argument(
        "--conditions",
        action="store_true",
        help="write the equilibria, the Jacobian and the conditions for stability instead",
    )
    parser.add_argument(
        "--format",
        choices=("text", "latex", "python"),
        default="text",
        help="python gives a script that needs only NumPy (default: text)",
    )


def _derive(args: argparse.Namespace) -> None:
    session = read_session(args)
    scheme = session.scheme
    if args.format == "python":
        if args.conditions:
            raise InputError("The conditions are written as text or latex, not as python.")
        script = as_python(session, scheme)
        keep_session(args, session)
        print(script, end="")
        return
    if args.conditions:
        conditions = find_conditions(session, scheme, Task())
        document = conditions_document(conditions, session.model, scheme)
    else:
        document = derive(session, scheme)
    keep_session(args, session)
    print_document(document, args.format)
