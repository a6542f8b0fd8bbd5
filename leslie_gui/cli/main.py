"""The `leslie` command. It exits with 0, or with 2 and a message for bad input."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence

from leslie_gui._version import __version__
from leslie_gui.cli import (
    analyze,
    bifurcations,
    compare,
    data,
    derive,
    figure,
    fit,
    listing,
    run,
    sweep,
)
from leslie_gui.cli.common import print_message
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Severity

COMMANDS = (
    listing,
    run,
    sweep,
    analyze,
    compare,
    bifurcations,
    figure,
    data,
    fit,
    derive,
)


class _Warnings(logging.Handler):
    """Shows what the library logs in the form of the command's own warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        print_message(Severity.WARNING, record.getMessage())


def main(argv: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    parser = argparse.ArgumentParser(
        prog="leslie",
        description="Population models in continuous and discrete time. "
        "`leslie-gui` opens the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"leslie {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        module.register(commands)
    args = parser.parse_args(argv)
    log, handler = logging.getLogger("leslie_gui"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        args.command(args)
        sys.stdout.flush()
    except InputError as error:
        print_message(error.severity, str(error))
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        # Otherwise Python fails once more, flushing the same output as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            print_message(Severity.ERROR, f"Cannot write the output: {error.strerror}.")
            return 2
    finally:
        log.removeHandler(handler)
    return 0
