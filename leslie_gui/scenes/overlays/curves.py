"""Curves of bifurcations over a plane of two values: the ODE's, and each scheme's beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.bifurcations.findings import Locus, Type
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.documents import name_of
from leslie_gui.scenes.overlays.studies import notes_of, period_option, studies_of
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Role, Text
from leslie_gui.scenes.view import Option, Overlay, Request

# The colours are for a model that is a map. Under a scheme, its colour takes their place.
_STYLES: dict[Type, tuple[Role, Dash]] = {
    "fold": ("brown", "solid"),
    "branch": ("olive", "dotted"),
    "flip": ("vermilion", "dashed"),
    "neimark-sacker": ("blue", "solid"),
    "hopf": ("ode", "solid"),
}
_TAGS: dict[Type, str] = {
    "cusp": "CP",
    "generalised-flip": "GF",
    "chenciner": "CH",
    "fold-flip": "FF",
    "bogdanov-takens": "BT",
    "bautin": "GH",
}


def curve_studies(request: Request, axes: ParameterAxes, x: Axis, y: Axis) -> list[Study]:
    spans = dict(zip(axes.names(request), (x.range, y.range), strict=True))
    centred = request.session.with_values(axes.middles(request))
    return studies_of(centred, spans, lambda _: request.count("period"))


def curve_layers(studies: Sequence[Study]) -> list[Layer]:
    """A subcritical stretch is thin. What a scheme shares with the ODE is drawn once."""
    lines: list[Layer] = []
    marks: list[Layer] = []
    for study in studies:
        family = study.family
        for curve in study.findings.curves:
            lines += () if curve.shared else _lines(study, curve)
        colour: Role = family.scheme if family.is_derived else "ink"
        for point in study.findings.points:
            if family.is_derived and point.type == "cusp" and family.scheme.keeps_fixed_points:
                continue
            (x, y), tag = point.at, _TAGS.get(point.type)
            label = f"{tag}: {name_of(point.type)}" if tag else "strong resonance"
            marker: Marker = "square" if tag else "circle"
            marks.append(Points(np.array([x]), np.array([y]), colour, label, marker, 7))
            marks.append(
                Text(
                    x,
                    y,
                    tag or point.type[-3:],
                    colour,
                    away=(0.4 + 0.3j) * (-1 if tag == "CP" else 1),
                )
            )
    return lines + marks


def _lines(study: Study, curve: Locus) -> Iterator[Curve]:
    family, (colour, dash) = study.family, _STYLES[curve.type]
    label = name_of(curve.type).removesuffix(" point")
    label += " of cycles" * ((curve.period or 1) > 1)
    if family.is_derived:
        colour, label = family.scheme, f"{family.scheme.title} {label}"
        dash = "dotted" if curve.type == "fold" else dash
    elif curve.type == "hopf":
        label = f"ODE {label}"
    thin = curve.signs[:-1] + curve.signs[1:] < 0
    edges = np.flatnonzero(np.diff(np.r_[2, thin, 2]))
    for first, last in pairwise(edges):
        name, width = (f"{label}, subcritical", 1) if thin[first] else (label, 2.4)
        # The ODE's shows from under a scheme's that agrees with it.
        width *= 1.8 if curve.type == "hopf" else 1
        x, y = curve.at[first : last + 1].T
        yield Curve(x, y, colour, name, dash, width, endless=True)


def _in_ink(layer: Layer) -> Layer:
    """A mark that shows on any colour. A label beside its point has a background of its own."""
    if isinstance(layer, Text):
        return replace(layer, colour="ink", away=0)
    return replace(layer, colour="ink") if isinstance(layer, Points) else layer


def curves_over(axes: ParameterAxes) -> Overlay:
    """The overlay for a view with these axes."""

    def options(session: Session) -> list[Option]:
        tip = "Where equilibria fold, flip or begin to oscillate"
        return [Option("curves", "Bifurcation curves", False, tip), period_option(1)] * (
            EQUILIBRIA_DOMAIN.accepts(session.model)
        )

    def decoration(studies: Sequence[Study]) -> Decoration:
        layers = [_in_ink(layer) for layer in curve_layers(studies)]
        # On a strip of its own, a line shows against any colour.
        strips = (
            replace(line, colour="background", label="", dash="solid", width=4.5, guide=True)
            for line in layers
            if isinstance(line, Curve)
        )
        return Decoration((*strips, *layers), notes_of(studies))

    def build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
        studies = curve_studies(request, axes, x, y)
        work = (step for study in studies for step in study.work(task))
        yield from throttled(work, lambda: decoration(studies))

    return Overlay(build, options, "slow", axes.ignores, lambda request: request.flag("curves"))
