"""Standard errors and AICc, for counts whose errors are independent."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from leslie_gui.analysis.fitting.findings import WeakEstimates, Weakness
from leslie_gui.analysis.fitting.least_squares import Minimum
from leslie_gui.analysis.fitting.losses import LEAST_VARIANCE, Loss

# An unknown has no effect if its column of J is at most this share of the longest in length.
_NO_EFFECT = 1e-9
# A singular value below this share of the largest is 0. Finite differences are good to about 1e-9.
_SINGULAR = 1e-7
# An unknown is unidentifiable if its unit vector has more than this length in the null space of J.
_IN_NULL_SPACE = 1e-3
# Two estimates can hardly be told apart if the size of their correlation is above this.
HIGH_CORRELATION = 0.999


def counts_for_aicc(loss: Loss, unknowns: int) -> int:
    """The fewest counts for which AICc is defined: K + 2."""
    return unknowns + loss.further_unknowns + 2


def aicc(loss: Loss, rss: float, log_likelihood: float, counts: int, unknowns: int) -> float | None:
    """−2 ln L + 2Kn/(n − K − 1), where K also counts a variance or dispersion. None if n ≤ K + 1.

    For least squares, n ln(rss/n) stands for −2 ln L, as is the custom.
    """
    if counts < counts_for_aicc(loss, unknowns):
        return None
    if loss.is_discrete:
        misfit = -2 * log_likelihood
    else:
        misfit = counts * math.log(max(rss / counts, LEAST_VARIANCE))
    k = unknowns + loss.further_unknowns
    return misfit + 2 * k * counts / (counts - k - 1)


def standard_errors(
    minimum: Minimum, names: Sequence[str], variance: float | None = None
) -> tuple[dict[str, float | None], list[WeakEstimates]]:
    """The roots of the diagonal of s² (JᵀJ)⁻¹, and the unknowns that the data determine poorly.

    s² is the `variance` if that is known, and else rss/(n − rank J). The inverse comes from the
    singular values of J with its columns scaled to length 1, leaving out those that are 0. An
    unknown that has no effect, or is unidentifiable, gets None.
    """
    lengths = np.linalg.norm(minimum.jacobian, axis=0)
    no_effect = lengths <= _NO_EFFECT * lengths.max()
    lengths[no_effect] = np.inf
    _, singular, directions = np.linalg.svd(minimum.jacobian / lengths, full_matrices=False)
    nonzero = singular > _SINGULAR * singular[0]
    unidentifiable = (np.linalg.norm(directions[~nonzero], axis=0) > _IN_NULL_SPACE) & ~no_effect
    determined = ~(no_effect | unidentifiable)

    root = directions[nonzero] / singular[nonzero, None]  # rootᵀ root is the scaled inverse
    deviations = np.linalg.norm(root, axis=0)
    variance = variance or minimum.rss / (len(minimum.jacobian) - nonzero.sum())
    errors = math.sqrt(variance) * deviations / lengths * minimum.scale

    normalised = root / np.where(determined, deviations, np.inf)
    cross_correlations = normalised.T @ normalised - np.diag(determined)
    correlated = (np.abs(cross_correlations) > HIGH_CORRELATION).any(axis=0)
    suspects = {
        Weakness.NO_EFFECT: no_effect,
        Weakness.UNIDENTIFIABLE: unidentifiable,
        Weakness.CORRELATED: correlated,
        Weakness.IMPRECISE: determined & ~correlated & (errors > np.abs(minimum.estimate)),
    }
    weak = [
        WeakEstimates(weakness, tuple(itertools.compress(names, mask)))
        for weakness, mask in suspects.items()
        if mask.any()
    ]
    by_name = {name: float(errors[i]) if determined[i] else None for i, name in enumerate(names)}
    return by_name, weak
