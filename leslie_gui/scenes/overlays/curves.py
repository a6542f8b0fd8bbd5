"""Curves of bifurcations over a plane of two values: the ODE's, and each scheme's beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.bifurcations.findings import BifurcationType, Locus, Point
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.names import curve_name, point_name
from leslie_gui.scenes.overlays.studies import (
    held_still,
    mark_colour,
    notes_of,
    period_option,
    studies_of,
    unseen_option,
)
from leslie_gui.scenes.palette import pale
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Role, Text
from leslie_gui.scenes.view import Option, Overlay, Request

# The colours are for a model that is a map. Under a scheme, its colour takes their place.
_STYLES: dict[BifurcationType, tuple[Role, Dash]] = {
    "fold": ("brown", "solid"),
    "branch": ("olive", "dotted"),
    "flip": ("vermilion", "dashed"),
    "neimark-sacker": ("blue", "solid"),
    "hopf": ("ode", "solid"),
}
# What is written beside each special point.
_TAGS: dict[BifurcationType, str] = {
    "cusp": "CP",
    "generalised-flip": "GF",
    "chenciner": "CH",
    "fold-flip": "FF",
    "bogdanov-takens": "BT",
    "bautin": "GH",
}
_RESONANCE_TAGS: dict[BifurcationType, str] = {
    "resonance-1:1": "1:1",
    "resonance-1:2": "1:2",
    "resonance-1:3": "1:3",
    "resonance-1:4": "1:4",
}
_TAG_OFFSET = 0.4 + 0.3j  # from its point, in font sizes: rightwards + i upwards
_MARKER_SIZE = 7
_LINE_WIDTH = 2.4
_SUBCRITICAL_WIDTH = 1
# A Hopf curve is so many times wider, so that it shows from under a scheme's that agrees with it.
_HOPF_WIDENING = 1.8
# Over a picture each line lies on a strip of background this wide, to show against any colour.
_STRIP_WIDTH = 4.5
# A special point is on a curve if it is within this share of the ranges from one of its points.
_ON_CURVE = 1e-6


def curve_studies(request: Request, axes: ParameterAxes, x: Axis, y: Axis) -> list[Study]:
    """The studies over the plane in view, which have yet to do their work."""
    spans = dict(zip(axes.names(request), (x.range, y.range), strict=True))
    return studies_of(held_still(request.session, spans), spans, lambda _: request.count("period"))


def curve_layers(studies: Sequence[Study], with_unseen: bool) -> list[Layer]:
    """The curves, and over them the special points. What the ODE has too is drawn only for it.

    A curve that changes what is seen anywhere is drawn whole, with all its points.
    """
    lines: list[Layer] = []
    marks: list[Layer] = []
    for study in studies:
        curves = [curve for curve in study.findings.curves if with_unseen or curve.seen_arcs.any()]
        for curve in curves:
            if not curve.shared:
                lines += _lines(study, curve)
        has_odes_cusps = study.family.is_derived and study.family.scheme.keeps_fixed_points
        for point in study.findings.points:
            is_wanted = with_unseen or point.seen or any(_is_on(point, c, study) for c in curves)
            if is_wanted and not (has_odes_cusps and point.type == "cusp"):
                marks += _mark(point, mark_colour(study))
    return lines + marks


def _is_on(point: Point, curve: Locus, study: Study) -> bool:
    return bool((np.abs(curve.at - point.at) < _ON_CURVE * study.family.widths).all(axis=1).any())


def _mark(point: Point, colour: Role) -> tuple[Points, Text]:
    """A special point's marker, and its tag."""
    x, y = point.at
    marker: Marker
    if point.type in _RESONANCE_TAGS:
        tag, label, marker = _RESONANCE_TAGS[point.type], "strong resonance", "circle"
    else:
        tag = _TAGS[point.type]
        label, marker = f"{tag}: {point_name(point.type)}", "square"
    away = -_TAG_OFFSET if point.type == "cusp" else _TAG_OFFSET
    return (
        Points(np.array([x]), np.array([y]), colour, label, marker, _MARKER_SIZE),
        Text(x, y, tag, colour, away=away),
    )


def _lines(study: Study, curve: Locus) -> Iterator[Curve]:
    """A curve in stretches, of which the subcritical ones are thin and the unseen ones pale."""
    family, (colour, dash) = study.family, _STYLES[curve.type]
    label = curve_name(curve.type)
    if curve.period and curve.period > 1:
        label += " of cycles"
    if family.is_derived:
        colour, label = family.scheme, f"{family.scheme.title} {label}"
        dash = "dotted" if curve.type == "fold" else dash
    elif curve.type == "hopf":
        label = f"ODE {label}"
    is_subcritical = curve.signs[:-1] + curve.signs[1:] < 0  # for each arc
    is_seen = curve.seen_arcs
    changes = np.flatnonzero(np.diff(is_seen & is_subcritical) | np.diff(is_seen)) + 1
    for first, last in pairwise([0, *changes, len(is_subcritical)]):
        name, tone, width = label, colour, _LINE_WIDTH
        if not is_seen[first]:
            name, tone = f"{label}, unseen", pale(colour)
        elif is_subcritical[first]:
            name, width = f"{label}, subcritical", _SUBCRITICAL_WIDTH
        if curve.type == "hopf":
            width *= _HOPF_WIDENING
        x, y = curve.at[first : last + 1].T
        yield Curve(x, y, tone, name, dash, width, endless=True)


def _in_ink(layer: Layer) -> Layer:
    """A mark that shows on any colour. A label beside its point has a background of its own."""
    if isinstance(layer, Text):
        return replace(layer, colour="ink", away=0)
    return replace(layer, colour="ink") if isinstance(layer, Points) else layer


def _strip_under(line: Curve) -> Curve:
    return replace(
        line, colour="background", label="", dash="solid", width=_STRIP_WIDTH, guide=True
    )


def curves_over(axes: ParameterAxes) -> Overlay:
    """The overlay for a view with these axes."""

    def options(session: Session) -> list[Option]:
        if not EQUILIBRIA_DOMAIN.accepts(session.model):
            return []
        tip = "Where equilibria fold, flip or begin to oscillate"
        return [
            Option("curves", "Bifurcation curves", False, tip),
            period_option(1),
            unseen_option(),
        ]

    def decoration(studies: Sequence[Study], with_unseen: bool) -> Decoration:
        layers = [_in_ink(layer) for layer in curve_layers(studies, with_unseen)]
        strips = (_strip_under(layer) for layer in layers if isinstance(layer, Curve))
        return Decoration((*strips, *layers), notes_of(studies))

    def build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
        studies = curve_studies(request, axes, x, y)
        work = (step for study in studies for step in study.work(task))
        yield from throttled(work, lambda: decoration(studies, request.flag("unseen")))

    return Overlay(build, options, "slow", axes.ignores, lambda request: request.flag("curves"))
