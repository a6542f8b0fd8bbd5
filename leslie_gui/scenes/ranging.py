"""Choosing an axis range that shows the interesting part, though some values have run away."""

from collections.abc import Iterable

import numpy as np

from leslie_gui.core.arrays import Array, Range
from leslie_gui.scenes.scene import Axis

_MARGIN = 0.05  # of a range, added at each end
# Plotting libraries break down near the ends of floating point.
LARGEST = 1e290
SMALLEST = 1e-290
_MOST_DECADES = 300  # from 1 to either end of a logarithmic axis

# Outliers. The scale of values is the width of their core or its largest size, whichever is more.
_CORE = (0.1, 0.9)  # the quantiles that bound the core
_SAMPLE = 20_000  # about the most values from which the quantiles are taken
_OUTLYING = 100  # scales; values whose range is narrower have no outliers
_KEPT_AROUND_CORE = 5  # scales; what lies further from the core is then left out

_MOST_OVERSHOOT = 4  # times the trusted values' extent, by which others may widen an end

# Values that are as good as constant get a range around them.
_FLAT = 1e-9  # of their size, the widest range that counts as constant
_FLAT_HALF_WIDTH = 0.1  # of their size
_AS_ZERO = 1e-280  # a constant below this size gets ±0.5, as do logarithms

# Peaks that lie off the axis. Their heights are measured from its middle.
_ALIKE = 4  # the factor within which a lower peak counts as a repeat of a higher one
_RECURRING = 0.25  # the share of the peaks, and at least two, that must be alike
_DWARFED = 100  # a level is only a stage of running away if some peak is so many times higher
_MOST_WIDENING = 1e6  # half-widths of the axis, beyond which no level is shown


def _usable(arrays: Iterable[Array], log: bool) -> Array:
    """All the values that an axis can show, in one array; if `log`, their logarithms to base 10."""
    parts = [np.ravel(array) for array in arrays]
    values = np.concatenate(parts) if parts else np.empty(0)
    values = values[np.abs(values) < LARGEST]
    return np.log10(values[values > SMALLEST]) if log else values


def _bulk_range(values: Array) -> Range:
    """The range of `values`, without outliers that dwarf the rest."""
    low, high = float(values.min()), float(values.max())
    sample = values[:: 1 + len(values) // _SAMPLE]
    core_low, core_high = np.quantile(sample, _CORE)
    scale = max(core_high - core_low, abs(core_low), abs(core_high))
    if scale == 0 or high - low < _OUTLYING * scale:
        return low, high
    reach = _KEPT_AROUND_CORE * scale
    kept = values[(values >= core_low - reach) & (values <= core_high + reach)]
    return float(kept.min()), float(kept.max())


def bulk(values: Array) -> Array:
    """The usable values, without outliers that dwarf the rest."""
    values = _usable([values], False)
    low, high = _bulk_range(values) if values.size else (0.0, 0.0)
    return values[(values >= low) & (values <= high)]


def auto_range(values: Iterable[Array], log: bool = False, trusted: Iterable[Array] = ()) -> Range:
    """A range for `values`. All of `trusted` is shown, and the others as far as they stay near."""
    others, anchor = _usable(values, log), _usable(trusted, log)
    if anchor.size:
        low, high = _around_trusted(anchor, others, log)
    else:
        low, high = _bulk_range(others) if others.size else (0.0, 1.0)
    if high - low <= max(_FLAT * abs(high), SMALLEST):
        half = 0.5 if log or abs(high) < _AS_ZERO else _FLAT_HALF_WIDTH * abs(high)
        low, high = low - half, high + half
    margin = _MARGIN * (high - low)
    low, high = float(low - margin), float(high + margin)
    return _from_logarithms(low, high) if log else (low, high)


def _around_trusted(trusted: Array, others: Array, log: bool) -> Range:
    """The range of the trusted values, widened for the others. With `log`, all are logarithms.

    The trusted values' extent is their range, but at least half their size, or a decade. An end
    moves out to hold all the others if they overshoot it only a little. If they run away, it holds
    just those within one extent above, or half an extent below.
    """
    low, high = float(trusted.min()), float(trusted.max())
    if not others.size:
        return low, high
    extent = max(high - low, 1.0 if log else max(abs(low), abs(high)) / 2)
    if not extent:
        return _bulk_range(np.append(others, low))
    below, above = low - others.min(), others.max() - high
    near = others[(others >= low - extent / 2) & (others <= high + extent)]
    return (
        others.min() if 0 < below < _MOST_OVERSHOOT * extent else near.min(initial=low),
        others.max() if 0 < above < _MOST_OVERSHOOT * extent else near.max(initial=high),
    )


def _from_logarithms(low: float, high: float) -> Range:
    return 10.0 ** max(low, -_MOST_DECADES), 10.0 ** min(high, _MOST_DECADES)


def widened(span: Range, kept: Iterable[Array], log: bool = False) -> Range:
    """The range, with each end moved out as far as it takes to show all of `kept`."""
    values = _usable(kept, log)
    low, high = np.log10(span) if log else span
    least, most = float(values.min(initial=low)), float(values.max(initial=high))
    margin = _MARGIN * (most - least)
    ends = least - margin, most + margin
    if log:
        ends = _from_logarithms(*ends)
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
