"""The bifurcation diagram: where each scheme settles, against the step or a parameter."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.diagram import at_default_step, bounds
from leslie_gui.analysis.sweeps.sweep import ROUGH_TOLERANCE, Sweep, warm_started
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import MAX_PLANE_SIDE, MAX_STEPS, SchemeError
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.scenes.overlays.branches import BRANCHES
from leslie_gui.scenes.palette import pale
from leslie_gui.scenes.planes.parameter_plane import DIAGRAM_AXES, settle_option
from leslie_gui.scenes.progressive import Refinement, throttled
from leslie_gui.scenes.ranging import auto_range, ranged_axis, spaced
from leslie_gui.scenes.scene import (
    Axis,
    Curve,
    Density,
    Image,
    Layer,
    Plot,
    Role,
    Scene,
    no_picture,
)
from leslie_gui.scenes.sweeps.histogram import ROUNDED, SETTLED, UNSETTLED, Histogram, unmixed
from leslie_gui.scenes.view import Option, Request, View, choice

_CARRY = (("no", "No"), ("up", "Upwards"), ("down", "Downwards"), ("both", "Both ways"))
# For the way back, when both are shown. No scheme has these.
_RETURN_COLOURS = ("brown", "olive")
_EXPONENT_WEIGHT = 0.45
_DEEPEST = 8  # times the usual size of the exponents
# A line that varies by less is shown as flat, not as the last of its transient.
_FLAT = 0.01
_REMARKS = {SETTLED: "", UNSETTLED: ", not settled", ROUNDED: ", from rounding"}


def _options(session: Session) -> list[Option]:
    names = session.model.variables
    variable = choice("variable", "show", names, names[0], "The variable up")
    return [
        *DIAGRAM_AXES.options(session),
        replace(variable, prominent=len(names) > 1),
        Option("lyapunov", "Lyapunov", False, "Add the largest exponent below", prominent=True),
        Option("log", "Logarithmic axis", False, "For the variable", resets_zoom=True),
        Option(
            "carry",
            "Carry the state",
            "no",
            "Start each value where the last one ended, to show hysteresis",
            _CARRY,
        ),
        settle_option(session, "bifurcation"),
        Option("transient", "Steps to skip", 2000, "Before plotting", limits=(0, MAX_STEPS)),
        Option("keep", "Steps to plot", 1000, "For each value", limits=(1, 10_000)),
    ]


class _Diagram:
    def __init__(self, request: Request) -> None:
        self._request = request
        [self._name], [self._x] = DIAGRAM_AXES.names(request), DIAGRAM_AXES.axes(request)
        width = min(max(request.width, 16), MAX_PLANE_SIDE)
        self._values = spaced(self._x, width, centres=True)
        self._columns = Refinement((width,), 8, 512)
        self._y: Axis | None = None
        self._histograms: list[Histogram] = []
        self._refusals: list[Note] = []

    def work(self, task: Task) -> Iterator[None]:
        request = self._request
        warm = request.text("carry") != "no"
        self._prepare(task.part(0, 2) if warm else task)
        zoomed = request.zoom().y is not None
        for columns, part in self._columns.batches(task.part(1, 2) if warm else task):
            begun = [
                histogram.begin(columns, zoomed, part.part(index, len(self._histograms)))
                for index, histogram in enumerate(self._histograms)
            ]
            self._y = self._y or self._variable_axis([first for first, _ in begun])
            for histogram, (_, rounds) in zip(self._histograms, begun, strict=True):
                histogram.tally(columns, rounds, self._y)
                if request.flag("lyapunov"):
                    histogram.measure(columns, Task(whole=task))
            yield

    def _prepare(self, task: Task) -> None:
        request, session = self._request, self._request.session
        steps = request.count("transient"), request.count("keep")
        variable = session.model.index(request.text("variable"))
        rows = min(max(request.height, 16), MAX_PLANE_SIDE)
        if request.flag("lyapunov"):
            rows = round(rows / (1 + _EXPONENT_WEIGHT))
        ways = ("up", "down") if request.text("carry") == "both" else (request.text("carry"),)
        plan = [(scheme, way) for scheme in session.schemes for way in ways]
        for index, (scheme, way) in enumerate(plan):
            sweep = Sweep(
                session, scheme, {self._name: self._values}, *steps, None, ROUGH_TOLERANCE
            )
            try:
                sweep.system()
            except SchemeError as error:
                self._refusals.append(error.as_note())
                continue
            label = "ODE extrema" if scheme.is_flow else scheme.title
            colour: Role = scheme
            if way != "no":
                sweep, label = (
                    _warm_started(sweep, way, task.part(index, len(plan))),
                    f"{label}, {way}",
                )
            if way != ways[0]:
                colour = _RETURN_COLOURS[index // 2 % 2]
            self._histograms.append(
                Histogram(sweep, request.flag("settle"), variable, rows, label, colour)
            )

    def _variable_axis(self, firsts: list[Array]) -> Axis:
        request, session = self._request, self._request.session
        name, log = request.text("variable"), request.flag("log")
        start = session.starts[0][session.model.index(name)]
        pairs = zip(firsts, self._histograms, strict=True)
        extremes = [np.append(bounds(first), histogram.extent()) for first, histogram in pairs]
        extremes = [found[np.isfinite(found)] for found in extremes]
        # The scheme that stays bounded most often sets the scale, and the others may widen it.
        best = max(extremes, key=len, default=np.empty(0))
        extremes = [found for found in extremes if 8 * len(found) > len(best)]
        size = float(np.abs(best).max(initial=0.0))
        if _vanished(best, abs(start)) and not log:
            # All has run away or died out, so the start is the only size there is.
            best = np.array([0.0, start])
        elif size and np.ptp(best) < _FLAT * size:
            best = best[0] * np.array([0.9, 1.1])
        if len(extremes) < 2:
            return ranged_axis(name, request.zoom().y, [best], log)
        low, high = auto_range([best], log)
        return ranged_axis(
            name, request.zoom().y, extremes, log, [best[(low < best) & (best < high)]]
        )

    def scene(self) -> Scene:
        if self._y is None or not self._histograms:
            return no_picture(*dict.fromkeys(self._refusals))
        reach = max(1, round(self._request.height / 280))
        images: list[Layer] = []
        # Earlier schemes are thicker, to show from under the last one where they agree.
        last = self._histograms[-1]
        densities = [own.density(reach + (own is not last)) for own in self._histograms]
        for histogram, cells in zip(self._histograms, unmixed(densities, 3 * reach), strict=True):
            for status, remark in _REMARKS.items():
                if (shown := histogram.status == status).any():
                    colour = {UNSETTLED: pale(histogram.colour), ROUNDED: "ink"}.get(
                        status, histogram.colour
                    )
                    density = Density(colour, histogram.label + remark)
                    images.append(
                        Image(
                            self._columns.filled(cells * shown),
                            self._x.range,
                            self._y.range,
                            density,
                        )
                    )
        plots = [Plot(self._x, self._y, tuple(images))]
        if self._request.flag("lyapunov"):
            plots.append(self._exponent_plot())
        notes = (*dict.fromkeys(self._refusals), *self._remarks())
        finished = self._columns.done.all()
        return Scene(tuple(plots), notes, table=self._table() if finished else None)

    def _exponent_plot(self) -> Plot:
        done = self._columns.done
        curves = [
            Curve(self._values[done], histogram.exponents[done], histogram.colour, histogram.label)
            for histogram in self._histograms
        ]
        shown = np.concatenate([*(curve.y[np.isfinite(curve.y)] for curve in curves), [0.0]])
        # An exponent near 0 should look it. A superstable cycle dips without limit.
        least = 0.02 * (1 if self._name == STEP else min(self._request.session.h, 1))
        usual, high = min(float(np.quantile(shown, 0.03)), -least), max(float(shown.max()), least)
        low = shown[shown > -_DEEPEST * max(-usual, high)].min(initial=usual)
        y = Axis("Lyapunov", self._request.zoom(1).y or auto_range([np.array([low, high])]))
        zero = Curve(np.array(self._x.range), np.zeros(2), "muted", guide=True)
        return Plot(self._x, y, (zero, *curves), _EXPONENT_WEIGHT)

    def _remarks(self) -> Iterator[Note]:
        """A note for each way in which some columns do not show an attractor."""
        done = self._columns.done
        remedy = "" if self._request.flag("settle") else " (Options has Run until settled)"
        implicit = any(own.sweep.scheme.is_implicit for own in self._histograms)
        ending = "a step has no solution or orbits" if implicit else "orbits overflow or"
        leads = {
            NoteKind.ORBIT_ENDS: f"Blank where {ending} blow up",
            NoteKind.UNSETTLED: f"Pale where orbits have not settled{remedy}",
            NoteKind.ROUNDING: "Rounding ends the orbit, on a repelling cycle or at 0",
        }
        for kind, lead in leads.items():
            parts = [
                f"{histogram.label} at {_where(self._x.label, self._values[done], marked)}"
                for histogram in self._histograms
                if (marked := _columns_with(histogram, kind)[done]).any()
            ]
            if parts:
                yield Note(kind, f"{lead}: {'; '.join(parts)}.")

    def _table(self) -> Columns:
        names = ("layer", self._x.label, self._request.text("variable"), "lyapunov")
        count = len(names) - (not self._request.flag("lyapunov"))
        blocks: list[list[Array | str]] = []
        for histogram in self._histograms:
            # A cycle's values appear once each.
            samples = np.sort(histogram.samples, axis=0)
            new = np.insert(samples[1:] != samples[:-1], 0, True, axis=0)
            lanes, rows = np.nonzero((new & np.isfinite(samples)).T)
            columns = [self._values[lanes], samples[rows, lanes], histogram.exponents[lanes]]
            for status, remark in _REMARKS.items():
                if (own := histogram.status[lanes] == status).any() or status == SETTLED:
                    blocks.append(
                        [histogram.label + remark, *(c[own] for c in columns[: count - 1])]
                    )
        return Columns(names[:count], blocks)


def _columns_with(histogram: Histogram, trouble: NoteKind) -> Mask:
    """The columns whose orbits end, have not settled, or are ended by rounding."""
    if trouble is NoteKind.ORBIT_ENDS:
        return histogram.lost
    return np.asarray(histogram.status == (UNSETTLED if trouble is NoteKind.UNSETTLED else ROUNDED))


def _vanished(values: Array, start: float) -> bool:
    """Whether the values have died out: nearly all are 0, on the scale of the start."""
    sizes = np.abs(values)
    if not sizes.any() or auto_range([sizes])[1] <= 1e-6 * start:
        return True
    return bool(np.median(sizes) <= 1e-9 * start and sizes.max() < _FLAT * start)


def _where(name: str, values: Array, lost: Mask) -> str:
    first, last = np.flatnonzero(lost)[[0, -1]]
    low, high = f"{values[first]:.3g}", f"{values[last]:.3g}"
    if lost.all():
        return f"every {name}"
    if low == high:
        return f"{name} = {low}"
    if lost[first:last].all():
        return f"{name} from {low} to {high}"
    return f"some values of {name} between {low} and {high}"


def _warm_started(sweep: Sweep, way: str, task: Task) -> Sweep:
    if sweep.scheme.is_flow and STEP in sweep.varied:
        return sweep
    order = slice(None, None, 1 if way == "up" else -1)
    starts = warm_started(at_default_step(sweep).part(order), task).start[:, order]
    return replace(sweep, starts=starts)


def _build(request: Request, task: Task) -> Iterator[Scene]:
    if not DIAGRAM_AXES.names(request):
        yield no_picture(DIAGRAM_AXES.shortage(request.session))
        return
    diagram = _Diagram(request)
    yield from throttled(diagram.work(task), diagram.scene)


BIFURCATION = View(
    "bifurcation",
    "Bifurcation",
    _build,
    _options,
    pace="slow",
    ignores=DIAGRAM_AXES.ignores,
    overlays=(BRANCHES,),
    handles=DIAGRAM_AXES.handles,
    move=DIAGRAM_AXES.move,
    hint="Click, or drag the line, to set the value in the other views. Zoom in to see more.",
)
