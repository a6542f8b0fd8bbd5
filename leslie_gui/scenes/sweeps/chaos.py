"""The period or the largest Lyapunov exponent over two of the step and the parameters."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_PLANES, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.period import MAX_PERIOD, last_states, period_of
from leslie_gui.analysis.attractors.settling import settle, settled_periods, skip_transient
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep, grid
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import MAX_PLANE_SIDE, MAX_STEPS, SchemeError
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.overlays.curves import curves_over
from leslie_gui.scenes.palette import pale
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes, settle_option
from leslie_gui.scenes.progressive import Refinement, throttled
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import (
    Axis,
    Category,
    Curve,
    Image,
    Layer,
    Plot,
    Scene,
    Shading,
    no_picture,
)
from leslie_gui.scenes.view import Option, Request, View

AXES = ParameterAxes("chaos", ("x", "y"))

# Codes for cells, larger than any period or exponent.
_ESCAPE = 1e4  # the least, so a cell below it holds a measure
_EXTINCTION = 2e4
_OTHER_PERIOD = 3e4
_UNSETTLED = 4e4
_ROUNDING = 5e4
_FATES = (
    Category(_ESCAPE, "grey", "Escape"),
    Category(_EXTINCTION, pale("brown"), "Extinction"),
    Category(_ROUNDING, "brown", "Rounding"),
    Category(_UNSETTLED, "faint", "Not settled"),
)
# As the CSV spells them.
_FATE_IDS = {
    _ESCAPE: "escape",
    _EXTINCTION: "extinction",
    _ROUNDING: "rounding",
    _UNSETTLED: "not settled",
}
_PERIODS = (
    Category(1, "sky", "Period 1"),
    Category(2, "green", "2"),
    Category(3, "pink", "3"),
    Category(4, "orange", "4"),
    Category(8, "olive", "8"),
    Category(_OTHER_PERIOD, "violet", "Other periods"),
    Category(0, "vermilion", "No period"),
)
# So many strokes of hatching fit across the map.
_STROKES = 36
# An ODE costs some tens of times a map, so its cells are this many pixels wide.
_FLOW_CELL = 4
# Its solver's tolerance, which is well under what counts as a return.
_FLOW_TOLERANCE = 1e-9
# The fewest cells along a side.
_LEAST_SIDE = 16
# The first picture has every so many cells.
_COARSEST = 16
# A map's batch keeps about so many numbers for its periods, and has at least so many cells.
_BATCH_VALUES = 2_000_000
_LEAST_BATCH = 256
# The colours of exponents span these quantiles, of every so many cells,
_COLOURED_QUANTILES = (0.05, 0.995)
_QUANTILE_STRIDE = 7
# and reach at least this far each side of 0.
_LEAST_EXPONENT = 0.05


def _options(session: Session) -> list[Option]:
    measures = (("period", "Period"), ("lyapunov", "Lyapunov"))
    # Several species mostly circle with no period at all, whether or not in chaos.
    measure = "period" if len(session.model.variables) == 1 else "lyapunov"
    schemes = tuple((scheme.id, scheme.title) for scheme in session.schemes)
    return [
        *AXES.options(session),
        Option("measure", "show", measure, "What the colours show", measures, prominent=True),
        Option("scheme", "Scheme", session.scheme.id, "One of the chosen schemes", schemes),
        settle_option(session, "chaos"),
        Option("transient", "Steps to skip", 1000, "Before measuring", limits=(0, MAX_STEPS)),
        Option("keep", "Steps to measure", 500, "In each cell", limits=(1, MAX_STEPS)),
    ]


def _measure(sweep: Sweep, lyapunov: bool, extend: bool, task: Task) -> tuple[Array, Mask]:
    """Each lane's period, exponent or code of its fate; and whether some species outlive others.

    If it may `extend` the sweep's steps, the measure is that of the attractor. Otherwise it is
    taken over just those steps, and a lane that needs more has the code for not settled.
    """
    if extend:
        after = sweep if sweep.scheme.is_flow else skip_transient(sweep, Task(whole=task))
        fates = find_fates(after, FOR_PLANES, task.part(0, 2), sweep.start)
        cells = _on_attractors(sweep, fates, lyapunov, task.part(1, 2))
        cells[~fates.settled] = _UNSETTLED
    else:
        settling = settle(sweep, FOR_PLANES, task.part(0, 2), extend=False)
        fates, cells = settling.fates, _over_given_steps(sweep, lyapunov, task.part(1, 2))
        cells[settling.unsettled] = _UNSETTLED
    loses_species = (~fates.survivors & (fates.peak > 0)).any(axis=0) & fates.settled
    loses_species &= not sweep.run.model.signed
    cells[loses_species & ~(fates.survivors & ~fates.tally).any(axis=0)] = _EXTINCTION
    cells[(fates.kind == Kind.ESCAPE) | np.isnan(cells)] = _ESCAPE
    cells[fates.rounded] = _ROUNDING
    return cells, loses_species & (cells < _ESCAPE)


def _on_attractors(sweep: Sweep, fates: Fates, lyapunov: bool, task: Task) -> Array:
    if not lyapunov:
        return settled_periods(sweep, fates, task)
    exponents = fates.exponent * sweep.steps  # Those of chaos were found with the fates.
    regular = np.isin(fates.kind, [Kind.EQUILIBRIUM, Kind.CYCLE])
    if regular.any():
        exponents[regular], _ = converged_exponents(
            sweep.part(regular), fates.part(regular), FOR_PLANES, task
        )
    return exponents


def _over_given_steps(sweep: Sweep, lyapunov: bool, task: Task) -> Array:
    if lyapunov:
        return lyapunov_exponents(sweep, task)
    return period_of(last_states(sweep, task), sweep.start)


def _hatching(marked: Mask, x: Axis, y: Axis) -> Curve:
    """Diagonal strokes over the marked cells."""
    height, width = marked.shape
    spacing = max(width // _STROKES, 2)
    rows = np.arange(height + 1)  # one too many, which ends each stroke
    columns = np.arange(-height, width, spacing)[:, None] + rows
    # Each diagonal's cells in turn. The padding stands for those off the map, which are unmarked.
    inside = np.pad(marked, ((0, 1), (0, 1)))[rows, np.clip(columns, -1, width)].ravel()
    changes = np.flatnonzero(np.diff(inside, prepend=False)).reshape(-1, 2)
    changes[:, 1] -= 1  # Now each row has the first and last cell of a stroke.
    xs = spaced(x, width, True)[columns.ravel()[changes]]
    ys = spaced(y, height, True)[changes % (height + 1)]
    return Curve(joined(xs), joined(ys), "grey", "Hatched: a species dies out", guide=True)


def _present(categories: tuple[Category, ...], cells: Array) -> tuple[Category, ...]:
    return tuple(category for category in categories if (cells == category.value).any())


def _coloured(cells: Array, lyapunov: bool) -> tuple[Array, Shading]:
    """The cells to draw and their colours. Periods without a colour of their own share one code."""
    measured = cells < _ESCAPE
    if lyapunov:
        sample = np.append(cells[measured][::_QUANTILE_STRIDE], 0.0)
        low, high = (float(f"{end:.2g}") for end in np.quantile(sample, _COLOURED_QUANTILES))
        span = min(low, -_LEAST_EXPONENT), max(high, _LEAST_EXPONENT)
        return cells, Shading("Lyapunov", _present(_FATES, cells), span)
    named = np.isin(cells, [category.value for category in _PERIODS])
    cells = np.where(measured & ~named, _OTHER_PERIOD, cells)
    return cells, Shading("period", _present(_PERIODS + _FATES, cells))


def _table(sweep: Sweep, cells: Array, lost: Mask, measure: str) -> Columns:
    """A row for each cell, with its measure if it has one, and its fate if that is of note."""
    fates = np.full(cells.size, None, dtype=object)
    fates[lost] = _FATE_IDS[_EXTINCTION]
    for code, name in _FATE_IDS.items():
        fates[cells == code] = name
    values = np.where(cells < _ESCAPE, cells, np.nan)
    up, across = sweep.varied
    names = (*map(sweep.run.model.label, (across, up)), measure, "fate")
    return Columns(names, [[sweep.varied[across], sweep.varied[up], values, fates]])


def _notes(session: Session, scheme: Scheme) -> Iterator[Note]:
    if len(session.schemes) > 1:
        yield explanatory(f"Under {scheme.title}.")
    if scheme.is_implicit:
        yield explanatory("Escape includes steps that have no solution.")


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, names = request.session, AXES.names(request)
    if not names:
        yield no_picture(AXES.shortage(session))
        return
    [scheme] = [scheme for scheme in session.schemes if scheme.id == request.text("scheme")]
    measure, (x, y) = request.text("measure"), AXES.axes(request)
    cell = _FLOW_CELL if scheme.is_flow else 1
    sides = request.height // cell, request.width // cell
    shape = tuple(min(max(side, _LEAST_SIDE), MAX_PLANE_SIDE) for side in sides)
    varied = grid({names[1]: spaced(y, shape[0], True), names[0]: spaced(x, shape[1], True)})
    steps = request.count("transient"), request.count("keep")
    sweep = Sweep(session, scheme, varied, *steps, tolerance=_FLOW_TOLERANCE)
    batch = _BATCH_VALUES // (MAX_PERIOD * len(session.model.variables) * cell**2)
    refinement = Refinement(shape, _COARSEST, max(batch, _LEAST_BATCH))
    cells, lost = np.full(shape, np.nan), np.zeros(shape, bool)
    notes = tuple(_notes(session, scheme))

    def work() -> Iterator[None]:
        for lanes, part in refinement.batches(task):
            cells.flat[lanes], lost.flat[lanes] = _measure(
                sweep.part(lanes), measure == "lyapunov", request.flag("settle"), part
            )
            yield

    def scene() -> Scene:
        shown, shading = _coloured(refinement.filled(cells), measure == "lyapunov")
        layers: list[Layer] = [Image(shown, x.range, y.range, shading)]
        if lost.any():
            layers.append(_hatching(refinement.filled(lost.astype(float)) > 0, x, y))
        finished = refinement.done.all()
        table = _table(sweep, cells.ravel(), lost.ravel(), measure) if finished else None
        return Scene((Plot(x, y, tuple(layers)),), notes, table=table)

    try:
        yield from throttled(work(), scene)
    except SchemeError as error:
        yield no_picture(error.as_note())


CHAOS = View(
    "chaos",
    "Chaos map",
    _build,
    _options,
    pace="slow",
    ignores=AXES.ignores,
    overlays=(curves_over(AXES),),
    handles=AXES.handles,
    move=AXES.move,
    hint="Click to move the other views to that point. Zoom in to see more.",
)
