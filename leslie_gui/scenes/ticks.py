"""Round numbers along an axis, labelled with as many digits as tell them apart."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis

_MOST = 8
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_POWER = re.compile(r"\$(?:(.+)\{\\times\})?10\^\{(.+)\}\$")


@dataclass(frozen=True)
class Ticks:
    """An axis's ticks, in normalised coordinates. A label with a power of ten is mathtext."""

    places: list[float]
    labels: list[str]
    minor: list[float]

    @property
    def plain(self) -> list[str]:
        """The labels as plain text, such as 2×10⁻⁵."""

        def power(match: re.Match[str]) -> str:
            return f"{match[1]}×" * bool(match[1]) + "10" + match[2].translate(_RAISED)

        return [_POWER.sub(power, label).replace("-", "−") for label in self.labels]


def ticks(axis: Axis, length: float, upright: bool) -> Ticks:
    """The densest ticks that stay clear of each other on an axis `length` font sizes long."""
    if axis.names:
        rows = [row for row in range(len(axis.names)) if axis.range[0] <= row <= axis.range[1]]
        return Ticks(_places(axis, list(map(Decimal, rows))), [axis.names[row] for row in rows], [])
    chosen = None
    for values, labels, minor in _candidates(axis):
        found = Ticks(_places(axis, values), labels, _places(axis, minor))
        if len(values) < 2 and chosen is not None:
            break
        chosen = found
        room = 1.9 if upright else 1.3 + 0.5 * max(map(_width, labels), default=0)
        if len(values) <= _MOST and all((b - a) * length > room for a, b in pairwise(found.places)):
            break
    assert chosen is not None
    return chosen


def _places(axis: Axis, values: list[Decimal]) -> list[float]:
    return [float(place) for place in normalised(axis, np.array(values, dtype=float))]


def _width(label: str) -> int:
    return sum(c.isdigit() or c in "−-" for c in label) + 2 * ("times" in label)


_Candidate = tuple[list[Decimal], list[str], list[Decimal]]


def _candidates(axis: Axis) -> Iterator[_Candidate]:
    """Possible ticks (values, labels and minor values), from dense to sparse."""
    low, high = (Decimal(repr(float(end))) for end in axis.range)
    if axis.log and high > 5 * low:
        yield from _logarithmic(low, high)
        return
    first = (high - low).adjusted() - 1
    for step in (Decimal(m).scaleb(e) for e in range(first, first + 3) for m in (1, 2, 5)):
        values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        yield values, _labels(values, step.adjusted()), []


def _logarithmic(low: Decimal, high: Decimal) -> Iterator[_Candidate]:
    def multiples(factors: range | tuple[int, ...], stride: int) -> list[Decimal]:
        powers = [e for e in range(low.adjusted(), high.adjusted() + 1) if e % stride == 0]
        every = (Decimal(factor).scaleb(power) for power in powers for factor in factors)
        return [value for value in every if low <= value <= high]

    decades = (high / low).adjusted()
    minor = multiples(range(1, 10 if decades < 8 else 2), 1) if decades < 40 else []
    strides = [((1,), stride) for stride in (1, 2, 5, 10, 20, 50, 100, 200)]
    for factors, stride in [((1, 2, 5), 1)] * (decades < 2) + strides:
        values = multiples(factors, stride)
        if all(-3 < value.adjusted() < 4 for value in values):
            yield values, [f"{value:f}" for value in values], minor
        else:
            yield values, [_power(value, value.adjusted()) for value in values], minor


def _labels(values: list[Decimal], last_digit: int) -> list[str]:
    """A label for each value, down to the digit worth 10 ** `last_digit`."""
    size = max((value.adjusted() for value in values if value), default=0)
    if -4 <= size < 5 or 0 <= last_digit < 4 or last_digit < 0 < size:
        return [f"{value:.{max(0, -last_digit)}f}".replace("-", "−") for value in values]
    return [_power(value, size, size - last_digit) if value else "0" for value in values]


def _power(value: Decimal, exponent: int, decimals: int | None = None) -> str:
    mantissa = f"{value.scaleb(-exponent):.{decimals or 0}f}"
    factor = "" if mantissa == "1" and decimals is None else rf"{mantissa}{{\times}}"
    return rf"${factor}10^{{{exponent}}}$"
