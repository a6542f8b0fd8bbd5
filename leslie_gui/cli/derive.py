"""`leslie derive`: a scheme's map, written out."""

import argparse

from leslie_gui.cli.common import Commands, add_command, add_source, keep_session, read_session
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task
from leslie_gui.report.derivation.conditions import conditions
from leslie_gui.report.derivation.python_source import as_python
from leslie_gui.report.derivation.sections import as_latex, as_text, derive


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
    if args.format == "python":
        if args.conditions:
            raise InputError("The conditions are written as text or latex, not as python.")
        written = as_python(session, session.scheme)
    else:
        sections = (
            conditions(session, session.scheme, Task())
            if args.conditions
            else derive(session, session.scheme)
        )
        written = as_latex(sections) if args.format == "latex" else as_text(sections)
    keep_session(args, session)
    print(written, end="")
