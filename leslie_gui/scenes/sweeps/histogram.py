"""One scheme's part of a bifurcation diagram, as counts gathered a few columns at a time."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from itertools import chain

import numpy as np

from leslie_gui.analysis.attractors.diagram import at_default_step, diagram_values
from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.settling import Settling, settle
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis, Role

# A round is the sweep's kept steps. A zoom that shows a small part of the attractor runs up to so
# many rounds to fill it.
_MAX_ROUNDS = 24
# An ODE has only a few extrema in a round, so it runs at least so many.
_FLOW_ROUNDS = 4
# Rounds end once all but this share of the columns in sight show this share of a round's values.
_SPARSE_COLUMNS = 0.25
_FULL_COLUMN = 0.5
# A cycle of up to so many steps is drawn at full strength, which leaves the tones to the bands.
_SHORT_CYCLE = 16
# The table has at most so many values of each column.
_TABLE_ROWS = 200


class Status(IntEnum):
    """How far a column can be trusted."""

    SETTLED = 0
    UNSETTLED = 1
    ROUNDED = 2


class Histogram:
    """How often one variable falls in each row of the picture, with a column for each lane.

    For each batch of columns, call `begin`, then `tally`, and then `measure` for the exponents. If
    it may `extend` the sweep's steps, each column runs until its orbit has settled.
    """

    def __init__(
        self, sweep: Sweep, extend: bool, variable: int, rows: int, label: str, colour: Role
    ) -> None:
        self.sweep, self.label, self.colour = sweep, label, colour
        self._extend, self._variable, self._is_flow = extend, variable, sweep.scheme.is_flow
        self._rounds = 1  # that the present batch needs when it is not zoomed
        self.counts = np.zeros((rows, sweep.lanes))
        self.samples = np.full((min(sweep.keep, _TABLE_ROWS), sweep.lanes), np.nan)  # for the table
        self.exponents = np.full(sweep.lanes, np.nan)
        self.still = np.zeros(sweep.lanes, bool)  # at an equilibrium, as far as the picture shows
        self.lost = np.zeros(sweep.lanes, bool)  # the orbit has stopped being finite
        self.status = np.full(sweep.lanes, Status.SETTLED, int)

    def begin(self, columns: Indices, zoomed: bool, task: Task) -> tuple[Array, Iterator[Array]]:
        """The first round of values in these columns, and all the rounds for `tally`."""
        self._settling = settling = self._settle(columns, task)
        fates, onward = settling.fates, settling.onward
        if self._is_flow and self._extend:
            # Extrema need finer samples than a fate does.
            onward = replace(onward, varied={**onward.varied, STEP: fates.step / 2})
        self._rounds = self._rounds_needed(onward)
        most = _MAX_ROUNDS if zoomed else self._rounds
        rounds = diagram_values(onward, self._variable, most, Task(whole=task))
        first = next(rounds)
        gaps = np.isnan(first)
        # An ODE's values are NaN between its extrema as well.
        self.lost[columns] = lost = gaps.all(axis=0) if self._is_flow else gaps[-1]
        # A lost column is blank, so there is nothing in it to doubt.
        self.status[columns] = np.select(
            [fates.rounded, settling.unsettled & ~lost],
            [Status.ROUNDED, Status.UNSETTLED],
            default=Status.SETTLED,
        )
        self.samples[:, columns] = _gaps_last(first, gaps)[: len(self.samples)]
        return first, chain([first], rounds)

    def _settle(self, columns: Indices, task: Task) -> Settling:
        sweep = self.sweep.part(columns)
        if self._is_flow and self._extend:
            return settle(replace(sweep, transient=0), FOR_PICTURES, task)
        return settle(at_default_step(sweep), FOR_PICTURES, task, self._extend)

    def _rounds_needed(self, onward: Sweep) -> int:
        """Enough rounds to show the whole of each attractor that does not repeat, however slow."""
        least, fates = _FLOW_ROUNDS if self._is_flow else 1, self._settling.fates
        if not self._extend:
            return least
        aperiodic = (fates.period == 0) & (fates.kind != Kind.ESCAPE) & fates.settled
        steps = (fates.quarter * fates.step / onward.steps)[aperiodic].max(initial=0)
        return min(max(int(np.ceil(steps / onward.keep)), least), _MAX_ROUNDS)

    def extent(self) -> Array:
        """The least and greatest value on each attractor that `begin` last found."""
        fates = self._settling.fates
        shown = ~self._settling.unsettled
        if fates.tally[self._variable, 0]:  # It has no range, only the count that it has reached.
            return np.tile(self._settling.onward.start[self._variable, shown], (2, 1))
        return np.array([fates.low[self._variable, shown], fates.high[self._variable, shown]])

    def tally(self, columns: Indices, rounds: Iterator[Array], y: Axis) -> None:
        """Count each value in the two rows nearest to it, since a line of one is too faint."""
        rows, width = len(self.counts), len(columns)
        # A bin for each edge of a row, between one for all below the axis and one for all above.
        bins = np.zeros((rows + 3, width))
        for done, values in enumerate(rounds, 1):
            with np.errstate(all="ignore"):
                places = normalised(y, values) * rows + 1.5  # Its whole part is the nearest bin.
                self.still[columns] = np.fmax.reduce(places) - np.fmin.reduce(places) < 1
                places = np.fmin(np.fmax(places, 0), rows + 2)
            cells = places.astype(np.intp) * width + np.arange(width)
            bins += np.bincount(cells.ravel(), minlength=bins.size).reshape(bins.shape)
            if self.still[columns].all() or self._is_full(bins[1:-1].sum(axis=0), done):
                break
        self.counts[:, columns] = bins[1:-2] + bins[2:-1]

    def _is_full(self, in_sight: Array, rounds: int) -> bool:
        """Whether so many rounds are enough, given each column's count of values within the axis.

        The columns that show anything should show about as much as they would unzoomed.
        """
        if not in_sight.any():
            return rounds > 1
        if rounds < self._rounds:
            return False
        sparse = np.quantile(in_sight[in_sight > 0], _SPARSE_COLUMNS)
        return bool(sparse >= _FULL_COLUMN * self.sweep.keep)

    def density(self, reach: int) -> Array:
        """The counts to draw, with equilibria thickened by `reach` rows to show under a branch."""
        ceiling = 1 if self._is_flow else max(self.sweep.keep / _SHORT_CYCLE, 1)
        cells = np.minimum(self.counts, ceiling)
        for _ in range(reach):
            cells[1:] = np.maximum(cells[1:], cells[:-1] * self.still)
            cells[:-1] = np.maximum(cells[:-1], cells[1:] * self.still)
        return cells

    def measure(self, columns: Indices, task: Task) -> None:
        """Find the Lyapunov exponents of the columns that `begin` last took."""
        sweep, fates = self.sweep.part(columns), self._settling.fates
        if self._extend:
            self.exponents[columns] = converged_exponents(sweep, fates, FOR_PICTURES, task)[0]
        else:
            self.exponents[columns] = lyapunov_exponents(sweep, task)


def _gaps_last(values: Array, gaps: Mask) -> Array:
    """Each column's values in their order, with its `gaps` moved to the end."""
    if not gaps.any():
        return values
    return np.take_along_axis(values, np.argsort(gaps, axis=0, kind="stable"), axis=0)


def unmixed(densities: list[Array], gap: int) -> list[Array]:
    """The schemes' densities, cleared where their colours would mix.

    Each cell is left to one scheme: the one that takes least of its column, or else the later. A
    band counts as solid across holes of up to `gap` rows, so that nothing speckles it.
    """
    if len(densities) < 2:
        return densities
    claims = [_rows_taken(cells, gap) for cells in densities]
    owner = len(claims) - 1 - np.argmin(claims[::-1], axis=0)
    # What lies under a later scheme at full strength cannot show through it, and so may stay.
    at_full_strength = np.array([cells == cells.max() for cells in densities])
    opaque = np.take_along_axis(at_full_strength, owner[None], axis=0)[0]
    return [
        cells * ((owner == index) | (opaque & (owner > index)))
        for index, cells in enumerate(densities)
    ]


def _rows_taken(cells: Array, gap: int) -> Array:
    """In each solid cell, how many of its column are solid. Elsewhere, more than a column has."""
    rows = np.arange(len(cells), dtype=np.int16)[:, None]
    # The nearest rows that have a count, or else one too far off to bridge a hole.
    below = np.maximum.accumulate(np.where(cells > 0, rows, -2 * gap), axis=0)
    above = np.minimum.accumulate(np.where(cells > 0, rows, len(cells) + 2 * gap)[::-1], axis=0)
    solid = above[::-1] - below <= gap + 1
    return np.where(solid, solid.sum(axis=0, dtype=np.int16), len(cells) + 1)
