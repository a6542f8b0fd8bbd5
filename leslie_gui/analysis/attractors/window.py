"""What an orbit does over a window of steps, in four quarters, without keeping the steps.

Means and standard deviations are weighted Birkhoff averages over a quarter. On a cycle or an
invariant curve the quarters therefore agree to many digits. On a transient they drift, and in chaos
they scatter.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.analysis.attractors.birkhoff import birkhoff_weights
from leslie_gui.analysis.attractors.escape import falls_back, is_huge
from leslie_gui.analysis.attractors.period import tail_length
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask, over_rows
from leslie_gui.core.dynamics.extinction import spread_steps
from leslie_gui.core.dynamics.ode.flow import Flow
from leslie_gui.core.dynamics.ode.solver import Ending
from leslie_gui.core.dynamics.system import System
from leslie_gui.core.task import Task

QUARTERS = 4
# A value below this is negative. Nearer to 0, rounding alone can change the sign.
NEGATIVE = -1e-300
# So many states of a quarter are kept, for averaging an invasion rate along the orbit.
_SAMPLES = 48


@dataclass(frozen=True, kw_only=True)
class Window:
    """The summary of four quarters of equal length. Every array has the lanes on its last axis."""

    quarter: int  # the steps in each
    # Quarters × variables × lanes.
    low: Array
    high: Array
    mean: Array
    deviation: Array  # the standard deviation

    tail: Array  # the last states, as many as `tail_length` says
    samples: Array  # states spread over the last quarter in which the lane stayed finite
    sample_steps: Array  # samples × lanes: the steps from the window's start to each
    negative_at: Array  # variables × lanes: the steps to the first negative value, or infinity
    bend: Array  # variables × lanes: an ODE's largest second difference in the last quarter
    abandoned: Mask  # the ODE's solver gave up, though the solution goes on
    fell_back: Mask  # the orbit was beyond ESCAPE, and came down again

    @cached_property
    def sizes(self) -> Array:
        """The largest |x| of each variable in each quarter."""
        return np.asarray(np.maximum(self.high, -self.low))

    @property
    def size(self) -> Array:
        """The largest |x| of each variable in the last quarter."""
        return np.asarray(self.sizes[-1])

    def without(self, variables: Mask) -> "Window":
        """The window as if these variables were 0 throughout."""
        if not variables.any():
            return self
        hidden = variables[:, None]
        return replace(
            self,
            low=np.where(hidden, 0.0, self.low),
            high=np.where(hidden, 0.0, self.high),
            mean=np.where(hidden, 0.0, self.mean),
            deviation=np.where(hidden, 0.0, self.deviation),
            tail=np.where(hidden, 0.0, self.tail),
            samples=np.where(hidden, 0.0, self.samples),
            bend=np.where(hidden, 0.0, self.bend),
        )


@np.errstate(all="ignore")
def observe(sweep: Sweep, task: Task) -> Window:
    """Run the sweep for four quarters of `sweep.keep` steps each, and summarise them."""
    system, summary = sweep.system(), _Summary(sweep)
    for block in kept_states(sweep, task, QUARTERS, system):
        summary.add(block)
    return summary.window(_abandoned(system, sweep.lanes))


def _abandoned(system: System, lanes: int) -> Mask:
    """The lanes on which an ODE's solver stopped for any reason but a singularity."""
    abandoned = np.zeros(lanes, bool)
    if isinstance(system, Flow):
        for lane, ending in system.endings.items():
            abandoned[lane] = ending is not Ending.SINGULAR
    return abandoned


class _Summary:
    """A Window in the making. It takes the states in blocks, none of which spans two quarters."""

    def __init__(self, sweep: Sweep) -> None:
        self._start, self._length = sweep.start, sweep.keep
        self._is_flow, self._tail_length = sweep.scheme.is_flow, tail_length(sweep)
        self._done = 0  # steps
        shape = self._start.shape
        self._low = np.full((QUARTERS, *shape), np.inf)
        self._high = np.full((QUARTERS, *shape), -np.inf)
        self._weights = birkhoff_weights(self._length)
        self._weights /= self._weights.sum()
        self._first_moment, self._second_moment = np.zeros((2, QUARTERS, *shape))
        self._sampled_steps = spread_steps(self._length, _SAMPLES)  # within any quarter
        count = len(self._sampled_steps)
        self._pending_samples, self._samples = np.full((2, count, *shape), np.nan)
        self._sample_steps = np.zeros((count, sweep.lanes))
        self._tail = self._start[None]
        self._bend = np.zeros(shape)
        self._negative_at = np.full(shape, np.inf)
        self._highest_norm = np.abs(self._start).max(axis=0)  # kept up only beyond ESCAPE
        self._fell_back = np.zeros(sweep.lanes, bool)

    def add(self, block: Array) -> None:
        """Take in the next states (steps × variables × lanes), which are overwritten."""
        quarter, offset = divmod(self._done, self._length)
        self._low[quarter] = np.minimum(self._low[quarter], over_rows(np.minimum, block))
        self._high[quarter] = np.maximum(self._high[quarter], over_rows(np.maximum, block))
        self._note_first_negatives(block, quarter)
        self._note_falls(block, quarter)
        self._take_samples(block, quarter, offset)
        if self._is_flow and quarter == QUARTERS - 1:
            bend = np.abs(np.diff(block, 2, axis=0)).max(axis=0, initial=0.0)
            self._bend = np.maximum(self._bend, bend)
        self._done += len(block)
        steps_to_come = QUARTERS * self._length - self._done
        wanted = max(self._tail_length - steps_to_come, 1)
        self._tail = np.concatenate([self._tail, block[-wanted:]])[-wanted:]
        # Moments are about the start, so that a small swing round a large value keeps its digits.
        block -= self._start
        weights = self._weights[offset : offset + len(block)]
        self._first_moment[quarter] += np.einsum("s,svl->vl", weights, block)
        self._second_moment[quarter] += np.einsum("s,svl,svl->vl", weights, block, block)

    def _note_first_negatives(self, block: Array, quarter: int) -> None:
        # A lowest value of NaN may hide a negative one before it.
        suspect = ~(self._low[quarter] >= 0) & (self._negative_at == np.inf)
        if suspect.any():
            below = block[:, suspect] < NEGATIVE
            first_below = self._done + 1.0 + below.argmax(axis=0)
            self._negative_at[suspect] = np.where(below.any(axis=0), first_below, np.inf)

    def _note_falls(self, block: Array, quarter: int) -> None:
        reach = np.vstack([self._low[quarter], self._high[quarter], self._highest_norm])
        suspect = is_huge(reach) & np.isfinite(self._highest_norm) & ~self._fell_back
        if suspect.any():
            norms = np.vstack(
                [self._highest_norm[suspect], np.abs(block[:, :, suspect]).max(axis=1)]
            )
            self._fell_back[suspect] = falls_back(norms)
            self._highest_norm[suspect] = norms.max(axis=0)

    def _take_samples(self, block: Array, quarter: int, offset: int) -> None:
        """Gather this quarter's samples. They replace the last ones if a lane ends it finite."""
        steps, end = self._sampled_steps, offset + len(block)
        inside = (steps >= offset) & (steps < end)
        self._pending_samples[inside] = block[steps[inside] - offset]
        if end == self._length:
            finite = np.isfinite(block[-1]).all(axis=0)
            from_window_start = quarter * self._length + 1 + steps
            np.copyto(self._samples, self._pending_samples, where=finite)
            np.copyto(self._sample_steps, from_window_start[:, None], where=finite)

    def window(self, abandoned: Mask) -> Window:
        return Window(
            quarter=self._length,
            low=self._low,
            high=self._high,
            mean=self._start + self._first_moment,
            deviation=np.sqrt(np.maximum(self._second_moment - self._first_moment**2, 0.0)),
            tail=self._tail,
            samples=self._samples,
            sample_steps=self._sample_steps,
            negative_at=self._negative_at,
            bend=self._bend,
            abandoned=abandoned,
            fell_back=self._fell_back,
        )
