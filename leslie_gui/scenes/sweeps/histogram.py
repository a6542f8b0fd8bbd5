"""One scheme's part of a bifurcation diagram, as counts gathered a few columns at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from leslie_gui.analysis.attractors.diagram import at_default_step, diagram_values
from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.settling import Settling, settle
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis, Role

# A zoom that shows a small part of the attractor runs up to so many times the steps to fill it.
_MAX_ROUNDS = 24
# An ODE has only a few extrema in a round.
_FLOW_ROUNDS = 4
# How far a column can be trusted.
SETTLED, UNSETTLED, ROUNDED = range(3)
_TABLE_ROWS = 200


class Histogram:
    """If it may `extend` the sweep's steps, each column runs until its orbit has settled."""

    def __init__(
        self, sweep: Sweep, extend: bool, variable: int, rows: int, label: str, colour: Role
    ) -> None:
        self._extend, self._rounds = extend, 1
        self.sweep, self.label, self.colour = sweep, label, colour
        self._variable, self._flow = variable, sweep.scheme.is_flow
        self.counts = np.zeros((rows, sweep.lanes))
        self.samples = np.full((min(sweep.keep, _TABLE_ROWS), sweep.lanes), np.nan)
        self.exponents = np.full(sweep.lanes, np.nan)
        self.still = np.zeros(sweep.lanes, bool)  # at an equilibrium, as far as the picture shows
        self.lost = np.zeros(sweep.lanes, bool)
        self.status = np.full(sweep.lanes, SETTLED)

    def begin(self, columns: Indices, zoomed: bool, task: Task) -> tuple[Array, Iterator[Array]]:
        """The first values in these columns, and all the rounds of them for `tally`."""
        self._settling = settling = self._settle(columns, task)
        fates, onward = settling.fates, settling.onward
        self.status[columns] = np.where(fates.rounded, ROUNDED, UNSETTLED * settling.unsettled)
        if self._flow and self._extend:
            onward = replace(onward, varied={**onward.varied, STEP: fates.step / 2})
        # A slow cycle takes more steps to go round than one round has.
        slow = (fates.period == 0) & (fates.kind != Kind.ESCAPE) & fates.settled & self._extend
        needed = (fates.quarter * fates.step / onward.steps)[slow].max(initial=0) / onward.keep
        self._rounds = min(
            max(int(np.ceil(needed)), _FLOW_ROUNDS if self._flow else 1), _MAX_ROUNDS
        )
        rounds = _MAX_ROUNDS if zoomed else self._rounds
        values = diagram_values(onward, self._variable, rounds, Task(whole=task))
        first = next(values)
        gaps = np.isnan(first)
        self.lost[columns] = gaps.all(axis=0) if self._flow else gaps[-1]
        self.status[columns[self.lost[columns] & ~fates.rounded]] = SETTLED  # and blank
        order = np.argsort(gaps, axis=0, kind="stable") if gaps.any() else None
        packed = first if order is None else np.take_along_axis(first, order, axis=0)
        self.samples[:, columns] = packed[: len(self.samples)]
        return first, chain([first], values)

    def _settle(self, columns: Indices, task: Task) -> Settling:
        sweep = self.sweep.part(columns)
        if self._flow and self._extend:
            return settle(replace(sweep, transient=0), FOR_PICTURES, task)
        return settle(at_default_step(sweep), FOR_PICTURES, task, self._extend)

    def extent(self) -> Array:
        """The least and greatest value on each attractor that `begin` last found."""
        fates = self._settling.fates
        shown = ~self._settling.unsettled
        return np.array([fates.low[self._variable, shown], fates.high[self._variable, shown]])

    def tally(self, columns: Indices, rounds: Iterator[Array], y: Axis) -> None:
        """Count each value in the two rows nearest to it, since a line of one is too faint."""
        rows, width = len(self.counts), len(columns)
        edges = np.zeros((rows + 3, width))
        for count, values in enumerate(rounds, 1):
            with np.errstate(all="ignore"):
                places = normalised(y, values) * rows + 1.5
                self.still[columns] = np.fmax.reduce(places) - np.fmin.reduce(places) < 1
                places = np.fmin(np.fmax(places, 0), rows + 2)
            cells = places.astype(np.intp) * width + np.arange(width)
            edges += np.bincount(cells.ravel(), minlength=edges.size).reshape(edges.shape)
            seen = edges[1:-1].sum(axis=0)
            # The columns that show anything should show about as much as they would unzoomed.
            if self.still[columns].all() or (count > 1 and not seen.any()):
                break
            if (
                count >= self._rounds
                and seen.any()
                and np.quantile(seen[seen > 0], 0.25) >= self.sweep.keep / 2
            ):
                break
        self.counts[:, columns] = edges[1:-2] + edges[2:-1]

    def density(self, reach: int) -> Array:
        """The counts to draw, with equilibria thickened by `reach` rows to show under a branch."""
        # Every short cycle is drawn at full strength, and leaves the tones to the bands.
        ceiling = 1 if self._flow else max(self.sweep.keep / 16, 1)
        cells = np.minimum(self.counts, ceiling)
        for _ in range(reach):
            cells[1:] = np.maximum(cells[1:], cells[:-1] * self.still)
            cells[:-1] = np.maximum(cells[:-1], cells[1:] * self.still)
        return cells

    def measure(self, columns: Indices, task: Task) -> None:
        """The exponents of the columns that `begin` last took."""
        sweep, fates = self.sweep.part(columns), self._settling.fates
        if self._extend:
            self.exponents[columns] = converged_exponents(sweep, fates, FOR_PICTURES, task)[0]
        else:
            self.exponents[columns] = lyapunov_exponents(sweep, task)


def unmixed(densities: list[Array], gap: int) -> list[Array]:
    """Each cell is left to one scheme: the one that takes least of its column, or else the later.

    A band counts as solid across holes of up to `gap` rows, so that nothing speckles it.
    """
    if len(densities) < 2:
        return densities
    claims = []
    for cells in densities:
        rows = np.arange(len(cells), dtype=np.int16)[:, None]
        below = np.maximum.accumulate(np.where(cells > 0, rows, -2 * gap), axis=0)
        above = np.minimum.accumulate(np.where(cells > 0, rows, len(cells) + 2 * gap)[::-1], axis=0)
        solid = above[::-1] - below <= gap + 1
        claims.append(np.where(solid, solid.sum(axis=0, dtype=np.int16), len(cells) + 1))
    owner = len(claims) - 1 - np.argmin(claims[::-1], axis=0)
    # What lies under a later scheme at full strength cannot show through it.
    opaque = np.take_along_axis(np.array([d == d.max() for d in densities]), owner[None], 0)[0]
    return [d * ((owner == i) | (opaque & (owner > i))) for i, d in enumerate(densities)]
