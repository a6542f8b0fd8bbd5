"""What fits and their losses are called."""

from dataclasses import dataclass

from leslie_gui.analysis.fitting.fit import Fit
from leslie_gui.core.schemes import MAP, ODE, Scheme
from leslie_gui.core.session.observations import Bound, LossId
from leslie_gui.core.symbolic.printing import format_number


@dataclass(frozen=True)
class LossNames:
    caption: str  # after "Fit" in the window
    method: str  # with {} for the number of counts
    residual_column: str  # in CSV
    residual_axis: str  # with {} for the quantity


_DEVIANCE = "deviance_residual", "deviance of {}"
LOSS_NAMES: dict[LossId, LossNames] = {
    "squares": LossNames("to counts", "least squares on {} counts", "residual", "Δ{}"),
    "log": LossNames("to logs", "least squares on {} logarithms", "log_residual", "Δ ln {}"),
    "poisson": LossNames("Poisson", "the Poisson likelihood of {} counts", *_DEVIANCE),
    "negative-binomial": LossNames(
        "Neg. bin.", "the negative binomial likelihood of {} counts", *_DEVIANCE
    ),
}


def fit_method(loss: LossId, counts: int) -> str:
    """A phrase such as "least squares on 21 counts"."""
    return LOSS_NAMES[loss].method.format(f"{counts:,}")


def bound_text(label: str, bound: Bound) -> str:
    """A phrase such as "R ≤ 2.8", "R ≥ 1" or "1 ≤ R ≤ 2.8"."""
    low, high = (None if end is None else format_number(end) for end in bound)
    if high is None:
        return label if low is None else f"{label} ≥ {low}"
    return f"{label} ≤ {high}" if low is None else f"{low} ≤ {label} ≤ {high}"


def fit_title(scheme: Scheme) -> str:
    """The scheme's title, or the ODE's for the exact solution."""
    return ODE.title if scheme.is_flow else scheme.title


def fit_label(fit: Fit) -> str:
    """The title with the step, where the fit depends on one that was chosen."""
    title = fit_title(fit.scheme)
    return title if fit.scheme == MAP or not fit.has_step else f"{title}, h = {fit.h:.4g}"
