"""The period or the largest Lyapunov exponent over two of the step and the parameters."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_MAPS, Kind, find_fates
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.period import (
    MAX_PERIOD,
    last_states,
    period_of,
)
from leslie_gui.analysis.attractors.settling import settle, settled_periods, skip_transient
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep, grid
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import MAX_PLANE_SIDE, MAX_STEPS, SchemeError
from leslie_gui.core.notes import Note, explanatory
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
_ESCAPE, _EXTINCTION, _LONGER, _UNSETTLED, _ROUNDING = 1e4, 2e4, 3e4, 4e4, 5e4
_FATES = (
    Category(_ESCAPE, "grey", "Escape"),
    Category(_EXTINCTION, pale("brown"), "Extinction"),
    Category(_ROUNDING, "brown", "Rounding"),
    Category(_UNSETTLED, "faint", "Not settled"),
)
_PERIODS = (
    Category(1, "sky", "Period 1"),
    Category(2, "green", "2"),
    Category(3, "pink", "3"),
    Category(4, "orange", "4"),
    Category(8, "olive", "8"),
    Category(_LONGER, "violet", "Other periods"),
    Category(0, "vermilion", "No period"),
)
_STROKES = 36  # of hatching, across the map
# An ODE costs some tens of times a map, so its cells are this many pixels wide.
_FLOW_CELL = 4
_FLOW_TOLERANCE = 1e-9  # well under what counts as a return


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
    """Each lane's period, exponent or code of its fate; and whether some species outlive others."""
    if extend:
        after = sweep if sweep.scheme.is_flow else skip_transient(sweep, Task(whole=task))
        fates = find_fates(after, FOR_MAPS, task.part(0, 2), sweep.start)
        unsettled = ~fates.settled
    else:
        settling = settle(sweep, FOR_MAPS, task.part(0, 2), extend)
        fates, unsettled = settling.fates, settling.unsettled
    rest = task.part(1, 2)
    if not extend:
        cells = (
            lyapunov_exponents(sweep, rest)
            if lyapunov
            else period_of(last_states(sweep, rest), sweep.start)
        )
    elif lyapunov:
        cells = fates.exponent * sweep.steps
        if (left := np.isin(fates.kind, [Kind.EQUILIBRIUM, Kind.CYCLE])).any():
            cells[left], _ = converged_exponents(sweep.part(left), fates.part(left), FOR_MAPS, rest)
    else:
        cells = settled_periods(sweep, fates, rest)
    cells[unsettled] = _UNSETTLED
    lost = (~fates.survivors & (fates.peak > 0)).any(axis=0) & fates.settled
    lost &= not sweep.run.model.signed
    cells[lost & ~fates.survivors.any(axis=0)] = _EXTINCTION
    cells[(fates.kind == Kind.ESCAPE) | np.isnan(cells)] = _ESCAPE
    cells[fates.rounded] = _ROUNDING
    return cells, lost & (cells < _ESCAPE)


def _hatching(marked: Mask, x: Axis, y: Axis) -> Curve:
    """Diagonal strokes over the marked cells."""
    height, width = marked.shape
    spacing = max(width // _STROKES, 2)
    rows = np.arange(height + 1)  # one too many, which ends each stroke
    columns = np.arange(-height, width, spacing)[:, None] + rows
    inside = np.pad(marked, ((0, 1), (0, 1)))[rows, np.clip(columns, -1, width)].ravel()
    changes = np.flatnonzero(np.diff(inside, prepend=False)).reshape(-1, 2)
    changes[:, 1] -= 1
    xs = spaced(x, width, True)[columns.ravel()[changes]]
    ys = spaced(y, height, True)[changes % (height + 1)]
    return Curve(joined(xs), joined(ys), "grey", "Hatched: a species dies out", guide=True)


def _coloured(cells: Array, lyapunov: bool) -> tuple[Array, Shading]:
    measured = cells < _ESCAPE
    if not lyapunov:
        named = np.isin(cells, [category.value for category in _PERIODS])
        cells = np.where(measured & ~named, _LONGER, cells)
    categories = _FATES if lyapunov else _PERIODS + _FATES
    present = tuple(category for category in categories if (cells == category.value).any())
    if not lyapunov:
        return cells, Shading("period", present)
    ends = np.quantile(np.append(cells[measured][::7], 0.0), [0.05, 0.995])
    low, high = (float(f"{end:.2g}") for end in ends)
    return cells, Shading("Lyapunov", present, (min(low, -0.05), max(high, 0.05)))


def _table(sweep: Sweep, cells: Array, lost: Mask, measure: str) -> Columns:
    fates = np.full(cells.size, None, dtype=object)
    fates[lost] = "extinction"
    for fate in _FATES:
        fates[cells == fate.value] = fate.label.lower()
    values = np.where(cells < _ESCAPE, cells, np.nan)
    up, across = sweep.varied
    names = (*map(sweep.run.model.label, (across, up)), measure, "fate")
    return Columns(names, [[sweep.varied[across], sweep.varied[up], values, fates]])


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, names = request.session, AXES.names(request)
    if not names:
        yield no_picture(AXES.shortage(session))
        return
    [scheme] = [scheme for scheme in session.schemes if scheme.id == request.text("scheme")]
    measure, (x, y) = request.text("measure"), AXES.axes(request)
    cell = _FLOW_CELL if scheme.is_flow else 1
    shape = tuple(min(max(n // cell, 16), MAX_PLANE_SIDE) for n in (request.height, request.width))
    varied = grid({names[1]: spaced(y, shape[0], True), names[0]: spaced(x, shape[1], True)})
    steps = request.count("transient"), request.count("keep")
    sweep = Sweep(session, scheme, varied, *steps, tolerance=_FLOW_TOLERANCE)
    batch = 2_000_000 // (MAX_PERIOD * len(session.model.variables) * cell**2)
    refinement, cells = Refinement(shape, 16, max(batch, 256)), np.full(shape, np.nan)
    lost = np.zeros(shape, bool)
    notes: tuple[Note, ...] = ()
    if len(session.schemes) > 1:
        notes += (explanatory(f"Under {scheme.title}."),)
    if scheme.is_implicit:
        notes += (explanatory("Escape includes steps that have no solution."),)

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
        yield no_picture(str(error))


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
