"""Choosing an axis range that shows the interesting part, though some values have run away."""

from collections.abc import Iterable

import numpy as np

from leslie_gui.core.arrays import Array, Range
from leslie_gui.scenes.scene import Axis

_MARGIN = 0.05
# Plotting libraries break down near the ends of floating point.
LARGEST, SMALLEST = 1e290, 1e-290


def _usable(arrays: Iterable[Array], log: bool) -> Array:
    parts = [np.ravel(array) for array in arrays]
    values = np.concatenate(parts) if parts else np.empty(0)
    values = values[np.abs(values) < LARGEST]
    return np.log10(values[values > SMALLEST]) if log else values


def _bulk(values: Array) -> Range:
    """The range of `values`, without outliers that dwarf the rest."""
    low, high = float(values.min()), float(values.max())
    sample = values[:: 1 + len(values) // 20_000]
    inner_low, inner_high = np.quantile(sample, [0.1, 0.9])
    reach = max(inner_high - inner_low, abs(inner_low), abs(inner_high))
    if reach == 0 or high - low < 100 * reach:
        return low, high
    kept = values[(values >= inner_low - 5 * reach) & (values <= inner_high + 5 * reach)]
    return float(kept.min()), float(kept.max())


def auto_range(values: Iterable[Array], log: bool = False, trusted: Iterable[Array] = ()) -> Range:
    """A range for `values`. All of `trusted` is shown, and the others as far as they stay near."""
    others, anchor = _usable(values, log), _usable(trusted, log)
    if anchor.size:
        low, high = float(anchor.min()), float(anchor.max())
        reach = max(high - low, 1.0 if log else max(abs(low), abs(high)) / 2)
        if others.size and reach:
            # What overshoots a little is shown whole. What runs away gets no room of its own.
            below, above = low - others.min(), others.max() - high
            near = others[(others >= low - reach / 2) & (others <= high + reach)]
            low = others.min() if 0 < below < 4 * reach else near.min(initial=low)
            high = others.max() if 0 < above < 4 * reach else near.max(initial=high)
        elif others.size:
            low, high = _bulk(np.append(others, low))
    else:
        low, high = _bulk(others) if others.size else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), SMALLEST):
        half = 0.5 if log or abs(high) < 1e-280 else 0.1 * abs(high)
        low, high = low - half, high + half
    margin = _MARGIN * (high - low)
    low, high = float(low - margin), float(high + margin)
    return (10.0 ** max(low, -300), 10.0 ** min(high, 300)) if log else (low, high)


def ranged_axis(
    label: str,
    chosen: Range | None,
    values: Iterable[Array],
    log: bool = False,
    trusted: Iterable[Array] = (),
) -> Axis:
    """An axis on the range that the user chose, or else on the interesting part."""
    if chosen is None or (log and chosen[0] <= 0):
        chosen = auto_range(values, log, trusted)
    return Axis(label, chosen, log)


def spaced(axis: Axis, count: int, centres: bool = False) -> Array:
    """Values evenly spaced as the axis shows them: from end to end, or at the cells' centres."""
    places = (np.arange(count) + 0.5) / count if centres else np.linspace(0, 1, count)
    low, high = np.log10(axis.range) if axis.log else axis.range
    values: Array = low + (high - low) * places
    return 10**values if axis.log else values


def normalised(axis: Axis, values: Array) -> Array:
    """Normalised coordinates: 0 and 1 at the axis's ends; NaN for a value ≤ 0 on a log axis."""
    low, high = np.log10(axis.range) if axis.log else axis.range
    with np.errstate(all="ignore"):
        shown = np.log10(np.where(values > 0, values, np.nan)) if axis.log else values
        result: Array = (shown - low) / (high - low)
    return result


def normalised_rates(axis: Axis, at: Array, change: Array) -> Array:
    """The rate of change of the normalised coordinate, for values `at` with rates `change`."""
    low, high = np.log(axis.range) if axis.log else axis.range
    rate: Array = (change / at if axis.log else change) / (high - low)
    return rate
