"""What the search for fates is given and what it finds: an effort, and a record of each orbit."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.attractors.dying_out import GONE
from leslie_gui.analysis.attractors.period import MAX_PERIOD
from leslie_gui.analysis.attractors.sampling import first_interval
from leslie_gui.analysis.attractors.troughs import TRACE
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.models.totals import tallies
from leslie_gui.core.symbolic.expression import STEP

# The steps in a quarter of the first window: enough for one turn of the longest k-cycle.
FIRST_QUARTER = MAX_PERIOD
# An effort at this precision or finer is for numbers that will be quoted, and not for a picture.
_FINE_PRECISION = 1e-5


class Kind(IntEnum):
    """The kinds of fate. A cycle is a map's k-cycle, or any regular oscillation."""

    UNDECIDED = 0
    EQUILIBRIUM = 1
    CYCLE = 2
    CHAOS = 3
    ESCAPE = 4


@dataclass(frozen=True)
class Effort:
    """How closely orbits must settle, and for how long they are followed."""

    precision: float  # a cycle's quarters agree to this share of its standard deviation
    map_steps: int  # in the longest quarter of a map's window
    flow_samples: int  # in the longest quarter of an ODE's window

    @property
    def is_fine(self) -> bool:
        return self.precision <= _FINE_PRECISION

    def longest_quarter(self, sweep: Sweep) -> int:
        return self.flow_samples if sweep.scheme.is_flow else self.map_steps


FOR_NUMBERS = Effort(precision=1e-6, map_steps=2**16, flow_samples=2**13)
FOR_PICTURES = Effort(precision=1e-3, map_steps=2**15, flow_samples=2**11)
# For a picture of a plane of values, which has an orbit for each pixel.
FOR_PLANES = Effort(precision=1e-2, map_steps=2**10, flow_samples=2**9)


@dataclass(frozen=True)
class Fates:
    """The fates of many orbits. Each array has an entry for each lane, or is variables × lanes.

    A tally has no part in a fate. It has a `state`, but its `low`, `high` and `peak` are 0.
    """

    kind: NDArray[np.int_]  # values of Kind
    period: NDArray[np.int_]  # 1 at an equilibrium, k on a map's k-cycle, and otherwise 0
    state: Array  # at the end of the last window; for an escape, of the first beyond ESCAPE
    time: Array  # of that state
    low: Array  # each variable's least value on the attractor
    high: Array  # its greatest value there
    peak: Array  # its largest |x| on the way, or since it was found to be `not_yet_gone`
    least: Array  # its least value on the way
    negative_at: Array  # the time at which it first was negative; else infinite
    step: Array  # the map's h, or the ODE's last sampling interval
    quarter: NDArray[np.int_]  # the steps in the last quarter: enough to show the whole attractor
    exponent: Array  # the largest Lyapunov exponent per unit of time, if chaos was found; else NaN
    # The orbit ends on a cycle that repels, or without a species that could invade. Only rounding,
    # or a start of measure zero, leads there.
    rounded: Mask
    tally: Mask  # the variables that only count, such as cumulative cases
    counting: Mask  # the tallies that were still changing in the last quarter
    fell_back: Mask  # the orbit has passed ESCAPE, and come down again
    followed_deep: Mask  # the fate was found `through_troughs`
    turn: Array  # a relaxation cycle's period in units of time; else NaN
    loops: NDArray[np.int_]  # in that period

    @property
    def settled(self) -> Mask:
        """Whether each orbit has a fate. An escape is one."""
        return np.asarray(self.kind != Kind.UNDECIDED)

    @property
    def size(self) -> Array:
        """Each variable's largest |x| on the attractor."""
        return np.asarray(np.maximum(self.high, -self.low))

    @property
    def survivors(self) -> Mask:
        """For each variable and lane: size > GONE·peak. A tally never dies out."""
        return np.asarray((self.size > GONE * self.peak) | self.tally)

    @property
    def stays_deep(self) -> Mask:
        """Whether each attractor has troughs that only `through_troughs` is sure to pass."""
        dips = self.survivors & ~self.tally & (self.low < TRACE)
        return np.asarray(self.followed_deep & dips.any(axis=0))

    @property
    def on_closed_curve(self) -> Mask:
        """Whether each orbit is on a cycle that is no k-cycle: an ODE's, or an invariant curve."""
        return np.asarray((self.kind == Kind.CYCLE) & (self.period == 0))

    def part(self, lanes: Any) -> "Fates":
        """The fates of some lanes, chosen by any NumPy index."""
        return Fates(*(getattr(self, field.name)[..., lanes] for field in fields(self)))

    def put(self, lanes: Indices, others: "Fates") -> None:
        """Overwrite these lanes with `others`, which has one for each."""
        for field in fields(self):
            getattr(self, field.name)[..., lanes] = getattr(others, field.name)

    def withdraw(self, lanes: Indices, kind: Kind = Kind.UNDECIDED) -> None:
        """Give these lanes a `kind` that is no attractor, and so has no period or exponent."""
        self.kind[lanes], self.period[lanes], self.loops[lanes] = kind, 0, 1
        self.exponent[lanes] = self.turn[lanes] = np.nan

    def onward(self, sweep: Sweep) -> Sweep:
        """The sweep from where its orbits have ended, with an ODE sampled on its own time scale."""
        resumed = sweep.resumed(self.state, self.time)
        return replace(resumed, varied={**sweep.varied, STEP: self.step})


def undecided_fates(sweep: Sweep, origin: Array) -> Fates:
    """The record of orbits that are still at their starts."""
    start, lanes, model = sweep.start, sweep.lanes, sweep.run.model
    tally = np.repeat(np.isin(model.variables, tallies(model))[:, None], lanes, axis=1)
    return Fates(
        kind=np.full(lanes, Kind.UNDECIDED, int),
        period=np.zeros(lanes, int),
        state=start.copy(),
        time=sweep.times.copy(),
        low=start.copy(),
        high=start.copy(),
        peak=np.where(tally, 0.0, np.fmax(np.abs(origin), np.abs(start))),
        least=start.copy(),
        negative_at=np.full(start.shape, np.inf),
        step=first_interval(sweep),
        quarter=np.full(lanes, FIRST_QUARTER),
        exponent=np.full(lanes, np.nan),
        rounded=np.zeros(lanes, bool),
        tally=tally,
        counting=tally.copy(),
        fell_back=np.zeros(lanes, bool),
        followed_deep=np.zeros(lanes, bool),
        turn=np.full(lanes, np.nan),
        loops=np.ones(lanes, int),
    )


def concatenated(batches: list[Fates]) -> Fates:
    arrays = ([getattr(batch, field.name) for batch in batches] for field in fields(Fates))
    return Fates(*(np.concatenate(parts, axis=-1) for parts in arrays))
