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
from leslie_gui.scenes.sweeps.histogram import Histogram, Status, unmixed
from leslie_gui.scenes.view import Option, Request, View, choice

_CARRY = (("no", "No"), ("up", "Upwards"), ("down", "Downwards"), ("both", "Both ways"))
# For the way back, when both are shown. No scheme has these.
_RETURN_COLOURS = ("brown", "olive")
# What follows a scheme's label, for the columns of each status.
_REMARKS = {
    Status.SETTLED: "",
    Status.UNSETTLED: ", not settled",
    Status.ROUNDED: ", from rounding",
}

# The fewest columns and rows of the picture.
_LEAST_SIDE = 16
# The first picture has every so many columns, and a batch has at most so many.
_COARSEST = 8
_BATCH = 512
# An equilibrium's line is thickened by a row on each side for so many pixels of height.
_PIXELS_PER_REACH = 280
# A hole in a band is bridged if it is at most so many times that thickening.
_BRIDGED_REACHES = 3

# A scheme has a say in the variable's range if it is bounded in more than this share of the columns
# in which the best scheme is.
_LEAST_SAY = 1 / 8
# A line that varies by less than this share of its size is shown as flat, not as the last of its
# transient, and its axis then runs between these multiples of it.
_FLAT = 0.01
_ROUND_FLAT = (0.9, 1.1)
# As shares of the start: values have died out if an axis for them would end below the first, or if
# their median is below the second and all are below the third.
_VANISHED_RANGE = 1e-6
_VANISHED_MEDIAN = 1e-9
_VANISHED_LARGEST = 0.01

# The height of the exponents' plot, as a share of the diagram's.
_EXPONENT_WEIGHT = 0.45
# Its axis reaches at least this far each side of 0, so that an exponent near 0 looks it.
_LEAST_EXPONENT = 0.02
# A superstable cycle dips without limit. So the axis reaches down to this quantile of the
# exponents, and beyond that only to so many times their usual size.
_USUAL_LOW = 0.03
_DEEPEST = 8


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
    """The diagram of one request, with a histogram for each scheme and way, filled in by `work`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        [self._name], [self._x] = DIAGRAM_AXES.names(request), DIAGRAM_AXES.axes(request)
        width = min(max(request.width, _LEAST_SIDE), MAX_PLANE_SIDE)
        self._values = spaced(self._x, width, centres=True)
        self._columns = Refinement((width,), _COARSEST, _BATCH)
        self._y: Axis | None = None
        self._histograms: list[Histogram] = []
        self._refusals: list[Note] = []

    def work(self, task: Task) -> Iterator[None]:
        """Fill in the columns, yielding after each batch. The first batch sets the axis."""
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
        """Make an empty histogram for each scheme that applies, and each way to carry the state."""
        request, session = self._request, self._request.session
        variable = session.model.index(request.text("variable"))
        rows = min(max(request.height, _LEAST_SIDE), MAX_PLANE_SIDE)
        if request.flag("lyapunov"):
            rows = round(rows / (1 + _EXPONENT_WEIGHT))
        ways = ("up", "down") if request.text("carry") == "both" else (request.text("carry"),)
        plan = [(scheme, way) for scheme in session.schemes for way in ways]
        for index, (scheme, way) in enumerate(plan):
            sweep = Sweep(
                session,
                scheme,
                {self._name: self._values},
                transient=request.count("transient"),
                keep=request.count("keep"),
                tolerance=ROUGH_TOLERANCE,
            )
            try:
                sweep.system()
            except SchemeError as error:
                self._refusals.append(error.as_note())
                continue
            label = "ODE extrema" if scheme.is_flow else scheme.title
            if way != "no":
                sweep = _warm_started(sweep, way, task.part(index, len(plan)))
                label = f"{label}, {way}"
            colour: Role = scheme
            if way != ways[0]:
                colour = _RETURN_COLOURS[index // len(ways) % len(_RETURN_COLOURS)]
            self._histograms.append(
                Histogram(sweep, request.flag("settle"), variable, rows, label, colour)
            )

    def _variable_axis(self, first_rounds: list[Array]) -> Axis:
        """The upright axis, from each histogram's first round of values and its attractors.

        The scheme that stays bounded most often sets the scale, and the others may widen it.
        """
        request, session = self._request, self._request.session
        name, log, zoom = request.text("variable"), request.flag("log"), request.zoom().y
        extremes = []
        for first, histogram in zip(first_rounds, self._histograms, strict=True):
            values = np.append(bounds(first), histogram.extent())
            extremes.append(values[np.isfinite(values)])
        best = max(extremes, key=len, default=np.empty(0))
        extremes = [values for values in extremes if len(values) > _LEAST_SAY * len(best)]
        best = _worth_a_range(best, session.starts[0][session.model.index(name)], log)
        if len(extremes) < 2:
            return ranged_axis(name, zoom, [best], log)
        low, high = auto_range([best], log)
        return ranged_axis(name, zoom, extremes, log, [best[(low < best) & (best < high)]])

    def scene(self) -> Scene:
        refusals = dict.fromkeys(self._refusals)
        if self._y is None or not self._histograms:
            return no_picture(*refusals)
        plots = [Plot(self._x, self._y, tuple(self._images(self._y)))]
        if self._request.flag("lyapunov"):
            plots.append(self._exponent_plot())
        table = self._table() if self._columns.done.all() else None
        return Scene(tuple(plots), (*refusals, *self._warnings()), table=table)

    def _images(self, y: Axis) -> Iterator[Layer]:
        """An image for each histogram and each status that its columns have."""
        reach = max(1, round(self._request.height / _PIXELS_PER_REACH))
        # Earlier schemes are thicker, to show from under the last one where they agree.
        *earlier, last = self._histograms
        densities = [*(histogram.density(reach + 1) for histogram in earlier), last.density(reach)]
        densities = unmixed(densities, _BRIDGED_REACHES * reach)
        for histogram, cells in zip(self._histograms, densities, strict=True):
            for status, remark in _REMARKS.items():
                shown = histogram.status == status
                if shown.any():
                    density = Density(_colour(histogram, status), histogram.label + remark)
                    yield Image(
                        self._columns.filled(cells * shown), self._x.range, y.range, density
                    )

    def _exponent_plot(self) -> Plot:
        done = self._columns.done
        curves = [
            Curve(self._values[done], histogram.exponents[done], histogram.colour, histogram.label)
            for histogram in self._histograms
        ]
        shown = np.concatenate([*(curve.y[np.isfinite(curve.y)] for curve in curves), [0.0]])
        # Exponents are per step, so they shrink with a small h.
        least = _LEAST_EXPONENT * (1 if self._name == STEP else min(self._request.session.h, 1))
        usual_low = min(float(np.quantile(shown, _USUAL_LOW)), -least)
        high = max(float(shown.max()), least)
        low = shown[shown > -_DEEPEST * max(-usual_low, high)].min(initial=usual_low)
        y = Axis("Lyapunov", self._request.zoom(1).y or auto_range([np.array([low, high])]))
        zero = Curve(np.array(self._x.range), np.zeros(2), "muted", guide=True)
        return Plot(self._x, y, (zero, *curves), _EXPONENT_WEIGHT)

    def _warnings(self) -> Iterator[Note]:
        """A note for each way in which some columns do not show an attractor."""
        done = self._columns.done
        remedy = "" if self._request.flag("settle") else " (Options has Run until settled)"
        implicit = any(histogram.sweep.scheme.is_implicit for histogram in self._histograms)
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
        """The plotted values, in a block for each histogram and status."""
        with_exponents = self._request.flag("lyapunov")
        names = ["layer", self._x.label, self._request.text("variable")]
        if with_exponents:
            names.append("lyapunov")
        blocks: list[list[Array | str]] = []
        for histogram in self._histograms:
            # A cycle's values appear once each.
            samples = np.sort(histogram.samples, axis=0)
            distinct = np.insert(samples[1:] != samples[:-1], 0, True, axis=0)
            lanes, rows = np.nonzero((distinct & np.isfinite(samples)).T)
            columns = [self._values[lanes], samples[rows, lanes]]
            if with_exponents:
                columns.append(histogram.exponents[lanes])
            for status, remark in _REMARKS.items():
                chosen = histogram.status[lanes] == status
                if chosen.any() or status is Status.SETTLED:
                    blocks.append(
                        [histogram.label + remark, *(column[chosen] for column in columns)]
                    )
        return Columns(tuple(names), blocks)


def _colour(histogram: Histogram, status: Status) -> Role:
    if status is Status.ROUNDED:
        return "ink"
    return pale(histogram.colour) if status is Status.UNSETTLED else histogram.colour


def _columns_with(histogram: Histogram, trouble: NoteKind) -> Mask:
    """The columns whose orbits end, have not settled, or are ended by rounding."""
    if trouble is NoteKind.ORBIT_ENDS:
        return histogram.lost
    status = Status.UNSETTLED if trouble is NoteKind.UNSETTLED else Status.ROUNDED
    return np.asarray(histogram.status == status)


def _worth_a_range(values: Array, start: float, log: bool) -> Array:
    """The values, or stand-ins if an axis fitted to them would magnify a dying transient."""
    if _vanished(values, abs(start)) and not log:
        # All has run away or died out, so the start is the only size there is.
        return np.array([0.0, start])
    size = float(np.abs(values).max(initial=0.0))
    if size and np.ptp(values) < _FLAT * size:
        return np.asarray(values[0] * np.array(_ROUND_FLAT))
    return values


def _vanished(values: Array, start: float) -> bool:
    """Whether the values have died out: nearly all are 0, on the scale of the start."""
    sizes = np.abs(values)
    if not sizes.any() or auto_range([sizes])[1] <= _VANISHED_RANGE * start:
        return True
    mostly_zero = np.median(sizes) <= _VANISHED_MEDIAN * start
    return bool(mostly_zero and sizes.max() < _VANISHED_LARGEST * start)


def _where(name: str, values: Array, marked: Mask) -> str:
    """Which of the values are marked, as in "h from 2 to 3"."""
    first, last = np.flatnonzero(marked)[[0, -1]]
    low, high = f"{values[first]:.3g}", f"{values[last]:.3g}"
    if marked.all():
        return f"every {name}"
    if low == high:
        return f"{name} = {low}"
    if marked[first:last].all():
        return f"{name} from {low} to {high}"
    return f"some values of {name} between {low} and {high}"


def _warm_started(sweep: Sweep, way: str, task: Task) -> Sweep:
    """The sweep with each column starting where its neighbour ended, going "up" or "down"."""
    if sweep.scheme.is_flow and STEP in sweep.varied:
        return sweep  # The ODE is the same in every column.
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
