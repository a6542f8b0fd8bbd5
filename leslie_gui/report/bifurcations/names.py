"""What bifurcations and their places are called, in sentences, tables and legends."""

import math
from collections.abc import Sequence

from leslie_gui.analysis.bifurcations.family import NamedValues
from leslie_gui.analysis.bifurcations.findings import BifurcationType
from leslie_gui.analysis.bifurcations.planes import moves
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import Plane
from leslie_gui.report.numbers import short

# The stability of each of a branch's `sides`.
STABILITY_NAMES = {-1: "stable", 0: "neutral", 1: "unstable"}

_TOTAL_DIGITS = 6  # of a conserved total and its weights

_POINT_NAMES: dict[BifurcationType, str] = {
    "fold": "fold",
    "branch": "branch point",
    "flip": "flip",
    "neimark-sacker": "Neimark–Sacker",
    "hopf": "Hopf",
    "cycle-fold": "fold of cycles",
    "period-doubling": "period doubling",
    "torus": "torus",
    "cusp": "cusp",
    "generalised-flip": "generalised flip",
    "chenciner": "Chenciner",
    "resonance-1:1": "resonance 1:1",
    "resonance-1:2": "resonance 1:2",
    "resonance-1:3": "resonance 1:3",
    "resonance-1:4": "resonance 1:4",
    "fold-flip": "fold–flip",
    "bogdanov-takens": "Bogdanov–Takens",
    "bautin": "Bautin",
}


def point_name(kind: BifurcationType) -> str:
    return _POINT_NAMES[kind]


def curve_name(kind: BifurcationType) -> str:
    """The name that goes before the word "curve"."""
    return "branch" if kind == "branch" else point_name(kind)


def totals_text(plane: Plane) -> str:
    """The conserved totals, as in "S + I + R = 500"; in words if they move with what is varied."""
    if moves(plane):
        return "the conserved totals of its start"
    return " and ".join(
        f"{_sum_text(plane.variables, weights)} = {short(level, _TOTAL_DIGITS)}"
        for weights, level in zip(plane.weights, plane.levels, strict=True)
    )


def _sum_text(names: Sequence[str], weights: Sequence[float]) -> str:
    text = ""
    for name, weight in zip(names, weights, strict=True):
        if weight:
            factor = "" if math.isclose(abs(weight), 1) else f"{short(abs(weight), _TOTAL_DIGITS)} "
            text += f" {'+' if weight > 0 else '−'} {factor}{name}"
    return text.removeprefix(" +").strip()


def place_text(model: Model, at: NamedValues) -> str:
    """The varied values, as in "K = 4.667, h = 0.5"."""
    return ", ".join(f"{model.label(name)} = {short(value)}" for name, value in at)
