"""What bifurcations and their places are called, in sentences, tables and legends."""

from leslie_gui.analysis.bifurcations.family import NamedValues
from leslie_gui.analysis.bifurcations.findings import BifurcationType
from leslie_gui.core.models.model import Model
from leslie_gui.report.numbers import short

# The stability of each of a branch's `sides`.
STABILITY_NAMES = {-1: "stable", 0: "neutral", 1: "unstable"}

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


def place_text(model: Model, at: NamedValues) -> str:
    """The varied values, as in "K = 4.667, h = 0.5"."""
    return ", ".join(f"{model.label(name)} = {short(value)}" for name, value in at)
