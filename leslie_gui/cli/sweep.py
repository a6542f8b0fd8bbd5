"""`leslie sweep`: orbits, or one measure of each, across values of the step or the parameters."""

import argparse
import math
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.attractors.measures import MEASURES, Given, past_transient
from leslie_gui.analysis.sweeps.cautions import Caution, Cautions, find_onset
from leslie_gui.analysis.sweeps.limits import checked_axes, checked_steps
from leslie_gui.analysis.sweeps.sweep import Sweep, grid, kept_states, warm_started
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    assignment,
    keep_session,
    print_columns,
    progress,
    read_session,
    tell,
    typed,
)
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.running import auxiliary_values
from leslie_gui.core.dynamics.system import flow_doubts
from leslie_gui.core.errors import MAX_PLANE_SIDE, InputError
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.sweeps import caution_note

# The steps that are skipped, printed and measured over, unless the user gives them.
_USUAL_TRANSIENT = 1000
_USUAL_PRINTED = 100
_USUAL_MEASURED = 1000
# Where an ODE's right side cancels to 0, rounding can leave a population a hair below it: up to
# this share of the largest variable at the start.
_ROUNDING_DIP = 1e-12


class _Span(NamedTuple):
    """One --vary, under the user's name for what is varied."""

    label: str
    low: float
    high: float
    points: int


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "sweep", "print orbits or a measure across values, as CSV", _sweep
    )
    add_source(parser)
    add, count = parser.add_argument, typed(read_count)
    add(
        "--vary",
        metavar="NAME=LO:HI:COUNT",
        type=typed(_span),
        action="append",
        required=True,
        help="a parameter or h, with both ends included; a second one gives a plane",
    )
    add("--transient", metavar="N", type=count, help="steps to skip (1000, or more until settled)")
    add("--keep", metavar="N", type=count, help="steps to print (100) or to measure over")
    add("--measure", choices=MEASURES, help="print this for each value, in place of the states")
    add("--carry", choices=("up", "down"), help="start each value where the one before ended")


def _span(text: str) -> _Span:
    name, span = assignment(text)
    if span.count(":") != 2:
        raise InputError(f"'{text}' should be NAME=LO:HI:COUNT, as in h=0.1:3:500.")
    low, high, count = span.split(":")
    return _Span(name, read_number(low), read_number(high), read_count(count))


def _axes(session: Session, spans: list[_Span]) -> dict[str, Array]:
    if len(spans) > 2:
        raise InputError("Give --vary once for a line of values, or twice for a plane.")
    if len(spans) == 2:
        limit, where = MAX_PLANE_SIDE, "a side of a plane"
    else:
        limit, where = MAX_PLANE_SIDE**2, "in a sweep"
    for label, low, high, count in spans:
        if not 1 <= count <= limit:
            raise InputError(f"COUNT must be from 1 to the limit of {limit:,} values {where}.")
        if not math.isfinite(high - low):
            raise InputError(f"The range of {label} is wider than about 1e308. Narrow it.")
    varied = ((span.label, np.linspace(span.low, span.high, span.points)) for span in spans)
    return checked_axes(session.model, varied)


def _usual_steps(measure: str | None, session: Session) -> tuple[int, int]:
    """The steps to skip and to keep, where the user gives none."""
    if measure == "deviation":
        return 0, session.steps
    return _USUAL_TRANSIENT, _USUAL_PRINTED if measure is None else _USUAL_MEASURED


def _plan(args: argparse.Namespace, session: Session) -> Sweep:
    axes = _axes(session, args.vary)
    if args.carry:
        if len(axes) > 1:
            raise InputError("--carry follows a line of values. Give --vary once.")
        direction = 1 if args.carry == "up" else -1
        axes = {name: np.sort(values)[::direction] for name, values in axes.items()}
    transient, keep = _usual_steps(args.measure, session)
    if args.transient is not None:
        transient = args.transient
    if args.keep is not None:
        keep = args.keep
    transient, keep = checked_steps("--transient", transient, 0), checked_steps("--keep", keep, 1)
    if args.steps is not None and args.measure != "deviation":
        text = "A sweep's steps are set by --transient and --keep, not by --steps."
        tell(Note(NoteKind.POSSIBLE_SLIP, text))
    return Sweep(session, session.scheme, grid(axes), transient, keep)


def _sweep(args: argparse.Namespace) -> None:
    session = read_session(args)
    sweep = _plan(args, session)
    keep_session(args, session)
    with progress() as task:
        if args.carry:
            sweep, task = warm_started(sweep, task.part(0, 2)), task.part(1, 2)
        given = Given(args.transient is not None, args.keep is not None)
        if args.measure:
            cautions = _print_measure(sweep, args.measure, given, task)
        else:
            onward, on_transient = past_transient(sweep, given, task.part(0, 2))
            cautions = _print_states(onward, task.part(1, 2)) | on_transient
    _tell_cautions(sweep, cautions)


def _tell_cautions(sweep: Sweep, cautions: Cautions) -> None:
    for caution, lanes in cautions.items():
        if caution is Caution.ESCAPES:  # An escape that overflows has been told of already.
            lanes = lanes & ~cautions[Caution.NOT_FINITE]
        if lanes.any():
            onset = find_onset(sweep, int(lanes.argmax()), caution)
            tell(caution_note(sweep, lanes, caution, onset))
    if sweep.scheme.is_flow:
        for doubt in flow_doubts(sweep.run.model):
            tell(doubt)


def _print_measure(sweep: Sweep, name: str, given: Given, task: Task) -> Cautions:
    """Print a row for each lane, and return the cautions on them."""
    measure = MEASURES[name]
    measured = measure.compute(sweep, given, task)
    columns = np.nan_to_num(measured.columns).astype(int) if name == "period" else measured.columns
    labels = map(sweep.run.model.label, sweep.varied)
    print_columns(Columns((*labels, *measure.columns), [[*sweep.varied.values(), *columns]]))
    return {Caution.NOT_FINITE: np.isnan(measured.columns[0]), **measured.cautions}


def _print_states(sweep: Sweep, task: Task) -> Cautions:
    """Print the kept states a block at a time, to bound memory, and return the cautions on them.

    Each orbit is printed for as long as it is finite.
    """
    header, negative, ended = True, [], []
    for batch, batch_task in sweep.batches(task, sweep.keep):
        floor = -_ROUNDING_DIP * np.abs(batch.start).max(axis=0) if sweep.scheme.is_flow else 0.0
        going, below = np.ones(batch.lanes, bool), np.zeros(batch.lanes, bool)
        done = sweep.transient
        for block in kept_states(batch, batch_task):
            finite = np.logical_and.accumulate(np.isfinite(block).all(axis=1) & going)
            below |= ((block < floor).any(axis=1) & finite).any(axis=0)
            print_columns(_state_columns(batch, block, finite, done), header)
            header, done, going = False, done + len(block), finite[-1]
        negative.append(below & (not sweep.run.model.signed))
        ended.append(~going)
    return {Caution.NEGATIVE: np.concatenate(negative), Caution.NOT_FINITE: np.concatenate(ended)}


def _state_columns(sweep: Sweep, block: Array, shown: Mask, done: int) -> Columns:
    """The `shown` states (steps × lanes) of a block that follows `done` steps, lane after lane."""
    model = sweep.run.model
    lanes, rows = np.nonzero(shown.T)
    varied = {name: values[lanes] for name, values in sweep.varied.items()}
    values: Values = {**sweep.run.values, **varied}
    states = block[rows, :, lanes]
    with np.errstate(over="ignore"):
        times = sweep.times[lanes] + (done + 1 + rows) * values[STEP]
    auxiliary = auxiliary_values(model, values, times, states)
    names = (*map(model.label, sweep.varied), *model.variables, *model.auxiliary)
    return Columns(names, [[*varied.values(), *states.T, *auxiliary.T]])
