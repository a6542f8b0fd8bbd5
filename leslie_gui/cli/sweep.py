"""`leslie sweep`: orbits, or one measure of each, across values of the step or the parameters."""

import argparse
import math

import numpy as np

from leslie_gui.analysis.attractors.measures import (
    ESCAPES,
    MEASURES,
    Given,
    past_transient,
)
from leslie_gui.analysis.sweeps.limits import checked_axes, checked_steps
from leslie_gui.analysis.sweeps.sweep import Sweep, grid, kept_states, warm_started
from leslie_gui.cli.common import (
    Commands,
    add_command,
    add_source,
    assignment,
    keep_session,
    print_table,
    progress,
    read_session,
    typed,
    warn,
)
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.running import auxiliary_values, run_orbits
from leslie_gui.core.dynamics.system import flow_doubts
from leslie_gui.core.errors import MAX_ORBIT_VALUES, MAX_PLANE_SIDE, InputError
from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.sweeps import caution_text

Span = tuple[str, float, float, int]

_NEGATIVE, _NOT_FINITE = "turns negative", "stops being finite"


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


def _span(text: str) -> Span:
    name, span = assignment(text)
    if span.count(":") != 2:
        raise InputError(f"'{text}' should be NAME=LO:HI:COUNT, as in h=0.1:3:500.")
    low, high, count = span.split(":")
    return name, read_number(low), read_number(high), read_count(count)


def _axes(session: Session, spans: list[Span]) -> dict[str, Array]:
    if len(spans) > 2:
        raise InputError("Give --vary once for a line of values, or twice for a plane.")
    limit = MAX_PLANE_SIDE ** (3 - len(spans))
    for label, low, high, count in spans:
        if not 1 <= count <= limit:
            where = "a side of a plane" if len(spans) == 2 else "in a sweep"
            raise InputError(f"COUNT must be from 1 to the limit of {limit:,} values {where}.")
        if not math.isfinite(high - low):
            raise InputError(f"The range of {label} is wider than about 1e308. Narrow it.")
    return checked_axes(session.model, ((span[0], np.linspace(*span[1:])) for span in spans))


def _plan(args: argparse.Namespace, session: Session) -> Sweep:
    axes = _axes(session, args.vary)
    if args.carry:
        if len(axes) > 1:
            raise InputError("--carry follows a line of values. Give --vary once.")
        axes = {name: np.sort(v)[:: 1 if args.carry == "up" else -1] for name, v in axes.items()}
    usual = {None: (1000, 100), "deviation": (0, session.steps)}.get(args.measure, (1000, 1000))
    transient = checked_steps(
        "--transient", usual[0] if args.transient is None else args.transient, 0
    )
    keep = checked_steps("--keep", usual[1] if args.keep is None else args.keep, 1)
    if args.steps is not None and args.measure != "deviation":
        warn("A sweep's steps are set by --transient and --keep, not by --steps.", "note")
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
            trouble = _print_measure(sweep, args.measure, given, task)
        else:
            onward, cautions = past_transient(sweep, given, task.part(0, 2))
            trouble = _print_states(onward, task.part(1, 2)) | cautions
    if ESCAPES in trouble:
        trouble[ESCAPES] = trouble[ESCAPES] & ~trouble[_NOT_FINITE]
    for what, lanes in trouble.items():
        if lanes.any():
            warn(caution_text(sweep, lanes, _with_step(sweep, int(lanes.argmax()), what)))
    for doubt in flow_doubts(session.model) if sweep.scheme.is_flow else ():
        warn(doubt)


def _print_measure(sweep: Sweep, name: str, given: Given, task: Task) -> dict[str, Mask]:
    measure = MEASURES[name]
    measured = measure.compute(sweep, given, task)
    found = measured.columns
    columns = np.nan_to_num(found).astype(int) if name == "period" else found
    labels = map(sweep.run.model.label, sweep.varied)
    print_table(Columns((*labels, *measure.columns), [[*sweep.varied.values(), *columns]]))
    return {_NOT_FINITE: np.isnan(found[0]), **measured.cautions}


def _print_states(sweep: Sweep, task: Task) -> dict[str, Mask]:
    """Print the kept states a block at a time, to bound memory; return the troubled lanes."""
    session, model = sweep.run, sweep.run.model
    names = (*map(model.label, sweep.varied), *model.variables, *model.auxiliary)
    header, negative, lost = True, [], []
    for part, part_task in sweep.batches(task, sweep.keep):
        done = sweep.transient
        # Where an ODE's right side cancels to 0, rounding can leave a population a hair below.
        hair = -1e-12 * np.abs(part.start).max(axis=0) * sweep.scheme.is_flow
        alive, below = np.ones(part.lanes, bool), np.zeros(part.lanes, bool)
        for block in kept_states(part, part_task):
            finite = np.logical_and.accumulate(np.isfinite(block).all(axis=1) & alive)
            below |= ((block < hair).any(axis=1) & finite).any(axis=0)
            lanes, rows = np.nonzero(finite.T)
            at = {name: values[lanes] for name, values in part.varied.items()}
            values: Values = {**session.values, **at}
            states = block[rows, :, lanes]
            with np.errstate(over="ignore"):
                times = part.times[lanes] + (done + 1 + rows) * values[STEP]
            auxiliary = auxiliary_values(model, values, times, states)
            print_table(Columns(names, [[*at.values(), *states.T, *auxiliary.T]]), header)
            header, done, alive = False, done + len(block), finite[-1]
        negative.append(below & (not model.signed))
        lost.append(~alive)
    return {_NEGATIVE: np.concatenate(negative), _NOT_FINITE: np.concatenate(lost)}


def _with_step(sweep: Sweep, lane: int, what: str) -> str:
    """What goes wrong in a lane, with the step at which it does if that can be found."""
    if what not in (_NEGATIVE, _NOT_FINITE):
        return what
    first, session = sweep.part(slice(lane, lane + 1)), sweep.run
    at = {name: float(values[0]) for name, values in first.varied.items()}
    steps = min(sweep.transient + sweep.keep, MAX_ORBIT_VALUES // 10 // len(first.start))
    starts = first.start.T.tolist()
    [orbit] = run_orbits(
        session.model, sweep.scheme, session.values | at, starts, steps, Task(), session.t0
    )
    step = orbit.negative_at if what == _NEGATIVE else orbit.ended_at
    if step is None:
        return f"or its measure {what}" if what == _NOT_FINITE else what
    unsolved = what == _NOT_FINITE and orbit.unsolved
    return f"{'has no solution' if unsolved else what} at step {step}"
