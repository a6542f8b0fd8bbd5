"""`leslie run`: one orbit as CSV."""

import argparse

from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    keep_session,
    print_columns,
    progress,
    read_session,
    tell,
)
from leslie_gui.core.dynamics.running import auxiliary_values, run_orbits
from leslie_gui.report.columns import Columns


def register(commands: Commands) -> None:
    add_source(add_command(commands, "run", "print an orbit as CSV", _run))


def _run(args: argparse.Namespace) -> None:
    s = read_session(args)
    model = s.model
    with progress() as task:
        [orbit] = run_orbits(
            model, s.scheme, s.values, s.starts[:1], s.steps, task, s.t0, report=True
        )
    keep_session(args, s)
    auxiliary = auxiliary_values(model, s.values, orbit.times, orbit.states)
    columns = [orbit.times, *orbit.states.T, *auxiliary.T]
    print_columns(Columns(("t", *model.variables, *model.auxiliary), [columns]))
    for warning in orbit.warnings:
        tell(warning)
