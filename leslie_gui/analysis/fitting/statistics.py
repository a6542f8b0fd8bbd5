"""Standard errors and AICc, for counts whose errors are independent."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.fitting.least_squares import Minimum
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.core.errors import in_words

# Relative to the largest singular value. Finite differences are good to about 1e-9.
_SINGULAR = 1e-7
_INSEPARABLE = 0.999


def aicc(loss: Loss, rss: float, log_likelihood: float, counts: int, unknowns: int) -> float | None:
    """−2 ln L + 2Kn/(n − K − 1), where K also counts a variance or dispersion. None if n ≤ K + 1.

    For least squares, n ln(rss/n) stands for −2 ln L, as is the custom.
    """
    k = unknowns + loss.further_unknowns
    if counts <= k + 1:
        return None
    misfit = (
        -2 * log_likelihood if loss.is_discrete else counts * math.log(max(rss / counts, 1e-300))
    )
    return misfit + 2 * k * counts / (counts - k - 1)


def standard_errors(
    minimum: Minimum, names: Sequence[str], variance: float | None = None
) -> tuple[dict[str, float | None], list[str]]:
    """Standard errors from s² (JᵀJ)⁻¹, None where the data leave one open; and any warnings."""
    lengths = np.linalg.norm(minimum.jacobian, axis=0)
    idle = lengths <= 1e-9 * lengths.max()
    lengths[idle] = np.inf
    _, singular, directions = np.linalg.svd(minimum.jacobian / lengths, full_matrices=False)
    sound = singular > _SINGULAR * singular[0]
    tangled = (np.linalg.norm(directions[~sound], axis=0) > 1e-3) & ~idle
    spread = directions[sound] / singular[sound, None]
    deviations = np.linalg.norm(spread, axis=0)
    variance = variance or minimum.rss / (len(minimum.jacobian) - sound.sum())
    errors = math.sqrt(variance) * deviations / lengths * minimum.scale
    known = ~(idle | tangled)
    unit = spread / np.where(known, deviations, np.inf)
    close = (np.abs(unit.T @ unit - np.diag(known)) > _INSEPARABLE).any(axis=0)
    vague = known & ~close & (errors > np.abs(minimum.estimate))
    findings = (
        (idle, "The fit does not depend on {}: hold that fixed."),
        (tangled, "The data cannot tell apart {}: only a combination counts. Hold one fixed."),
        (close, f"The data can hardly tell apart {{}} (correlation above {_INSEPARABLE})."),
        (vague, "The standard error is larger than the estimate for {}."),
    )
    warnings = [text.format(listed(names, rows)) for rows, text in findings if rows.any()]
    return {
        n: float(e) if k else None for n, e, k in zip(names, errors, known, strict=True)
    }, warnings


def listed(names: Sequence[str], chosen: NDArray[np.bool_]) -> str:
    return in_words(name for name, wanted in zip(names, chosen, strict=True) if wanted)
