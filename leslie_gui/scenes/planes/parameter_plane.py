"""What the views over one or two of the step and the parameters share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from leslie_gui.core.arrays import Range
from leslie_gui.core.models.model import Model
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session, Zoom, new_session
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.scenes.ranging import LARGEST
from leslie_gui.scenes.scene import Axis
from leslie_gui.scenes.view import Handle, Ignored, Option, Request, choice

_SMALLEST_STEP = 1e-12


@dataclass(frozen=True)
class ParameterAxes:
    """A view's parameter axes, by the names of the options that choose them: across, then up.

    `options`, `ignores`, `handles` and `move` fit the fields of `View` that have those names.
    """

    view_id: str
    option_names: tuple[str, ...]

    def options(self, session: Session) -> list[Option]:
        """A choice for each axis, or none if the model has too little to vary."""
        model = session.model
        labels = [model.label(name) for name in model.adjustable]
        if len(labels) < len(self.option_names):
            return []
        first = model.definition.defaults.vary
        preferred = [model.label(model.resolve(first))] if first else []
        defaults = dict.fromkeys([*preferred, *labels])
        return [
            choice(name, name, labels, default, tip)
            for name, default, tip in zip(
                self.option_names, defaults, ("What varies across", "What varies up"), strict=False
            )
        ]

    def names(self, request: Request) -> tuple[str, ...]:
        """The parameters, or STEP, along the axes: never one twice. Empty if there are too few."""
        model = request.session.model
        if len(model.adjustable) < len(self.option_names):
            return ()
        by_label = {model.label(name): name for name in model.adjustable}
        chosen = [by_label[request.text(option)] for option in self.option_names]
        return tuple(dict.fromkeys([*chosen, *model.adjustable]))[: len(chosen)]

    def shortage(self, session: Session) -> str:
        """What to say in place of the picture when `names` is empty."""
        needed = ("a parameter", "two parameters")[len(self.option_names) - 1]
        step = "" if session.model.is_map else ", counting the step,"
        return f"This view needs {needed}{step} to vary. Add one to the model."

    def axes(self, request: Request) -> tuple[Axis, ...]:
        """The axes, on the user's ranges or else on ones that hold the present values."""
        session, zoom = request.session, request.zoom()
        return tuple(
            Axis(session.model.label(name), _usable(name, chosen) or _holding(session, name))
            for name, chosen in zip(self.names(request), (zoom.x, zoom.y), strict=False)
        )

    def ignores(self, request: Request) -> Ignored:
        """The varied values, so that dragging the handle restarts nothing, and the orbits' own."""
        return Ignored(Part.LATER_STARTS | Part.LENGTH | Part.COUNTS, self.middles(request))

    def middles(self, request: Request) -> dict[str, float]:
        """The value in the middle of each axis."""
        ranges = (axis.range for axis in self.axes(request))
        middles = (low / 2 + high / 2 for low, high in ranges)
        return dict(zip(self.names(request), middles, strict=True))

    def handles(self, request: Request) -> Sequence[Handle]:
        values = [request.session.values[name] for name in self.names(request)]
        return [Handle(*values)] if values else []

    def move(self, request: Request, index: int, x: float, y: float) -> Session:
        """The session at that point, rounded to the digits that the axes can tell apart."""
        moved, axes = {}, self.axes(request)
        for name, axis, value in zip(self.names(request), axes, (x, y), strict=False):
            low, high = axis.range
            grain = (high - low) / 2000
            value = round(value, -math.floor(math.log10(max(grain, 1e-300))))
            moved[name] = min(max(value, low, grain if name == STEP else low), high)
        session = request.session.with_values(moved)
        if self.axes(replace(request, session=session)) == axes:
            return session
        # An axis that was widened for the old value must not shrink under the hand.
        across, up = (*(axis.range for axis in axes), request.zoom().y)[:2]
        return session.with_zooms(self.view_id, (Zoom(across, up), *request.zooms[1:]))


def settle_option(session: Session, view_id: str) -> Option:
    """On, unless the user has chosen how many steps to skip."""
    default = "transient" not in session.view(view_id).options
    tip = "Skip more steps wherever the orbit needs them. Off: exactly the steps below"
    return Option("settle", "Run until settled", default, tip)


# The bifurcation diagram and its overlay share this axis.
DIAGRAM_AXES = ParameterAxes("bifurcation", ("vary",))


def _usable(name: str, chosen: Range | None) -> Range | None:
    """The chosen range, cut at 0 for the step; None if no positive step is left in it."""
    if chosen is None or name != STEP:
        return chosen
    return (max(chosen[0], 0.0), chosen[1]) if chosen[1] > _SMALLEST_STEP else None


def _holding(session: Session, name: str) -> Range:
    """The default range, doubled towards the present value until that is well inside."""
    (low, high), value = default_range(session.model, name), session.values[name]
    if low <= value <= high or abs(value) > LARGEST:
        return low, high
    needed = 1.1 * max(value - low, high - value)
    span = (high - low) * 2.0 ** min(math.ceil(math.log2(needed) - math.log2(high - low)), 1000)
    if value > high:
        return low, low + span
    return max(high - span, 0.0) if value >= 0 else high - span, high


@lru_cache(maxsize=256)
def default_range(model: Model, name: str) -> Range:
    """The range of a parameter or STEP, from the model alone, so that sliders do not move it."""
    declared = model.definition.defaults.ranges.get(model.label(name))
    if name != STEP:
        return declared or model.slider_range(name)
    return _usable(name, declared) or _step_range(model)


def _step_range(model: Model) -> Range:
    """A range of h up to a few times the fastest time scale; explicit schemes fail near twice."""
    session = new_session(model.definition)
    size = len(model.variables)
    states = np.array([model.start, np.zeros(size)]).T
    at = {**session.values, TIME: session.t0, **dict(zip(model.variables, states, strict=True))}
    matrices = evaluate(jacobian(model.rhs, model.variables), at).T.reshape(2, size, size)
    rates = np.abs(np.linalg.eigvals(matrices[np.isfinite(matrices).all(axis=(1, 2))]))
    rate = float(rates.max(initial=0.0))
    top = min(max(4 / rate if 1e-12 < rate < 1e12 else 0.0, 4 * session.h), 1e300)
    top = float(f"{top:.1g}")
    return top / 100, top
