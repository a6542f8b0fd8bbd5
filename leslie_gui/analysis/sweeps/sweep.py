"""Many orbits side by side, each at its own values of the step and the parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.dynamics.ode.flow import TOLERANCE
from leslie_gui.core.dynamics.system import System, build_system
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# Enough for a picture or an exponent, and several times faster than TOLERANCE.
ROUGH_TOLERANCE = 1e-7

# To bound memory, a block of states has at most so many numbers, and a batch so many lanes.
_VALUES_AT_ONCE = 2_000_000
_LANES_AT_ONCE = 16_384
# Progress is reported after each stretch of so many steps.
_STEPS_AT_ONCE = 10_000
# The share of the first start that is added to a state that is carried to the next lane.
_NUDGE = 1e-6


@dataclass(frozen=True)
class Sweep:
    """Orbits in lanes, each of which discards `transient` steps and then keeps `keep` more.

    `varied` has a value for each lane, by the name of a parameter or STEP.
    """

    run: Run
    scheme: Scheme
    varied: Mapping[str, Array] = field(default_factory=dict)
    transient: int = 0
    keep: int = 1
    starts: Array | None = None  # variables × lanes; otherwise the run's first start
    tolerance: float = TOLERANCE  # of the ODE's solver
    repeats: float = 1  # how many sweeps of this size make up the job, so whether compiling pays
    t0: Array | None = None  # the time at each start; otherwise the run's

    @property
    def lanes(self) -> int:
        if self.starts is not None:
            return int(self.starts.shape[1])
        return max(map(len, self.varied.values()), default=1)

    @property
    def values(self) -> dict[str, Lanes]:
        """Each parameter and STEP, as one number or as one for each lane."""
        return {**self.run.values, **self.varied}

    @property
    def start(self) -> Array:
        """Variables × lanes. A start that has a formula follows each lane's values."""
        if self.starts is not None:
            return self.starts
        run, first = self.run, self.run.starts[0]
        sizes = dict(zip(run.model.variables, first, strict=True))
        by_name = run.model.by_formulas(self.values, sizes, run.following(first))
        return np.array([np.broadcast_to(size, self.lanes) for size in by_name.values()])

    @property
    def times(self) -> Array:
        """The time at each lane's start."""
        return np.full(self.lanes, self.run.t0) if self.t0 is None else self.t0

    @property
    def steps(self) -> Array:
        """Each lane's h."""
        return np.broadcast_to(self.values[STEP], self.lanes)

    def resumed(self, state: Array, times: Array) -> "Sweep":
        """The same lanes from these states and times, with no transient."""
        return replace(self, starts=state, t0=times, transient=0)

    @property
    def stretches(self) -> float:
        """How many times the whole job advances a system like this sweep's."""
        return self.repeats * max((self.transient + self.keep) / _STEPS_AT_ONCE, 1)

    def system(self) -> System:
        run = self.run
        return build_system(
            run.model,
            self.scheme,
            self.values,
            run.t0 if self.t0 is None else self.t0,
            self.tolerance,
            self.stretches,
        )

    def part(self, lanes: slice | NDArray[Any]) -> "Sweep":
        """The sweep of some lanes. Its `repeats` grows, so that the whole job keeps its size."""
        varied = {name: values[lanes] for name, values in self.varied.items()}
        starts = None if self.starts is None else self.starts[:, lanes]
        t0 = None if self.t0 is None else self.t0[lanes]
        part = replace(self, varied=varied, starts=starts, t0=t0)
        return replace(part, repeats=self.repeats * self.lanes / max(part.lanes, 1))

    def batches(self, task: Task, rows: int = 1) -> Iterator[tuple["Sweep", Task]]:
        """The sweep in parts, each with its task, small enough to hold `rows` states a lane."""
        size = _VALUES_AT_ONCE // (rows * len(self.run.model.variables))
        size = min(max(size, 1), _LANES_AT_ONCE)
        firsts = range(0, self.lanes, size)
        for index, first in enumerate(firsts):
            yield self.part(slice(first, first + size)), task.part(index, len(firsts))

    def advance(self, system: System, state: Array, first: int, steps: int, task: Task) -> Array:
        """`system.advance`, reporting its progress through this sweep's steps."""
        for done in range(first, first + steps, _STEPS_AT_ONCE):
            task.report(min(done / (self.transient + self.keep), 1))
            state = system.advance(state, min(_STEPS_AT_ONCE, first + steps - done), task, done)
        return state


def kept_states(
    sweep: Sweep, task: Task, rounds: int = 1, system: System | None = None
) -> Iterator[Array]:
    """The states after the transient, in blocks of steps × variables × lanes.

    No block spans two of the `rounds`, each of which is `keep` steps long.
    """
    system = system or sweep.system()
    state = sweep.advance(system, sweep.start, 0, sweep.transient, task)
    size = max(1, _VALUES_AT_ONCE // state.size)
    for first in range(sweep.transient, sweep.transient + rounds * sweep.keep, sweep.keep):
        for done in range(0, sweep.keep, size):
            task.report(min((first + done) / (sweep.transient + sweep.keep), 1))
            block = np.empty((min(size, sweep.keep - done), *state.shape))
            state = system.advance(state, len(block), task, first + done, block)
            yield block


def warm_started(sweep: Sweep, task: Task) -> Sweep:
    """The sweep with each lane starting where the one before it ended.

    A little of the first start is added each time. Otherwise a species that had died out could
    never return, nor an orbit leave an equilibrium that has lost its stability. After an orbit that
    does not stay finite, the next lane keeps its own start.
    """
    starts, signed = sweep.start.copy(), sweep.run.model.signed
    if sweep.lanes <= 1:
        return replace(sweep, starts=starts)
    first = starts[:, 0]
    nudge = _NUDGE * (np.where(first == 0, 1.0, first) if signed else first)
    steps, done = sweep.transient + sweep.keep, 0
    for batch, batch_task in sweep.part(slice(-1)).batches(task):
        # Deriving a map can take longer than running it, so it is done once for many lanes.
        system = batch.system()
        for lane in range(batch.lanes):
            alone, lane_task = system.lane(lane, batch.lanes), batch_task.part(lane, batch.lanes)
            end = batch.advance(alone, starts[:, [done]], 0, steps, lane_task)[:, 0]
            done += 1
            if np.isfinite(end).all():
                starts[:, done] = (end if signed else np.abs(end)) + nudge
    return replace(sweep, starts=starts)


def grid(axes: Mapping[str, Array]) -> dict[str, Array]:
    """Every combination as a lane, the last name changing fastest."""
    meshes = np.meshgrid(*axes.values(), indexing="ij")
    return {name: mesh.ravel() for name, mesh in zip(axes, meshes, strict=True)}
