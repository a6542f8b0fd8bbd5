"""Choosing an axis range that shows the interesting part, though some values have run away."""

from collections.abc import Iterable

import numpy as np

from leslie_gui.core.arrays import Array, Range
from leslie_gui.scenes.scene import Axis

_MARGIN = 0.05
# Plotting libraries break down near the ends of floating point.
LARGEST, SMALLEST = 1e290, 1e-290
# Peaks recur if this share of those off the axis, and at least two, are within this factor.
_RECURRING, _ALIKE = 0.25, 4
_DWARFED = 100  # by a peak so much higher, a level is no more than a stage of running away
_MOST_WIDENING = 1e6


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


def bulk(values: Array) -> Array:
    """The usable values, without outliers that dwarf the rest."""
    values = _usable([values], False)
    low, high = _bulk(values) if values.size else (0.0, 0.0)
    return values[(values >= low) & (values <= high)]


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


def widened(span: Range, kept: Iterable[Array], log: bool = False) -> Range:
    """The range, with each end moved out as far as it takes to show all of `kept`."""
    values = _usable(kept, log)
    low, high = np.log10(span) if log else span
    least, most = float(values.min(initial=low)), float(values.max(initial=high))
    margin = _MARGIN * (most - least)
    ends = least - margin, most + margin
    if log:
        ends = 10.0 ** max(ends[0], -300), 10.0 ** min(ends[1], 300)
    return ends[0] if least < low else span[0], ends[1] if most > high else span[1]


def recurring_peaks(runs: Iterable[Array], span: Range, log: bool = False) -> Array:
    """The furthest levels beyond `span` to which a run of values keeps coming back."""
    levels = []
    ends = np.log10(span) if log else np.array(span)
    middle, half = ends.mean(), np.ptp(ends) / 2
    for run in runs:
        if not ((run < span[0]) | (run > span[1])).any():
            continue
        values = _usable([run], log) - middle
        for sign in 1, -1:
            before, now, after = (sign * values[part] for part in np.s_[:-2, 1:-1, 2:])
            peaks = np.sort(now[(now > half) & (now > before) & (now >= after)])
            alike = np.arange(1, len(peaks) + 1) - np.searchsorted(peaks, peaks / _ALIKE)
            steady = peaks[alike >= max(2, _RECURRING * len(peaks))]
            if steady.size and peaks[-1] / _DWARFED <= steady[-1] < _MOST_WIDENING * half:
                levels.append(middle + sign * steady[-1])
    return 10 ** np.array(levels) if log else np.array(levels)


def ranged_axis(
    label: str,
    chosen: Range | None,
    values: Iterable[Array],
    log: bool = False,
    trusted: Iterable[Array] = (),
) -> Axis:
    """An axis on the range that the user chose, or else on the interesting part."""
    return Axis(label, usable_zoom(chosen, log) or auto_range(values, log, trusted), log)


def usable_zoom(chosen: Range | None, log: bool) -> Range | None:
    """The range that the user chose, unless a logarithmic axis cannot show it."""
    return None if chosen is None or (log and chosen[0] <= 0) else chosen


def spaced(axis: Axis, count: int, centres: bool = False) -> Array:
    """Values evenly spaced as the axis shows them: from end to end, or at the cells' centres."""
    places = (np.arange(count) + 0.5) / count if centres else np.linspace(0, 1, count)
    return true_values(axis, places)


def true_values(axis: Axis, places: Array) -> Array:
    """The inverse of `normalised`."""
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
