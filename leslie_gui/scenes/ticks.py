"""Round numbers along an axis, labelled with as many digits as tell them apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis

_MOST = 8  # labelled ticks on an axis
# The room from one tick to the next, in font sizes.
_LINE_ROOM = 1.9  # on an upright axis
_LABEL_GAP = 1.3  # on a level axis, besides the widest label
_DIGIT_WIDTH = 0.5
_TIMES_WIDTH = 2  # digits that a × is as wide as

_LEAST_LOG_RATIO = 5  # of its ends; a shorter logarithmic axis gets evenly stepped ticks
# A logarithmic axis has these ticks if it spans fewer decades than this.
_DECADES_FOR_1_2_5 = 2  # labels at 2 and 5 times each power of ten
_DECADES_FOR_MINOR_DIGITS = 8  # minor ticks at 1 to 9 times each power
_DECADES_FOR_MINOR_POWERS = 40  # minor ticks at each power

# The exponents of ten at which numbers are written out in full.
_PLAIN_ON_LOG_AXIS = range(-2, 4)  # of every tick
_PLAIN_LARGEST = range(-4, 5)  # of the largest of evenly stepped ticks
_PLAIN_STEP = range(4)  # or of their step

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Ticks:
    """An axis's ticks, in normalised coordinates."""

    places: list[float]
    labels: list[str]  # in mathtext where they have a power of ten
    plain: list[str]  # the same as plain text, such as 2×10⁻⁵
    minor: list[float]


@dataclass(frozen=True)
class _Label:
    """A number as digits, perhaps times a power of ten. A bare power has no digits."""

    digits: str
    exponent: int | None = None

    @property
    def mathtext(self) -> str:
        if self.exponent is None:
            return self.plain
        factor = rf"{self.digits}{{\times}}" if self.digits else ""
        return rf"${factor}10^{{{self.exponent}}}$"

    @property
    def plain(self) -> str:
        digits = self.digits.replace("-", "−")
        if self.exponent is None:
            return digits
        power = "10" + str(self.exponent).translate(_RAISED)
        return f"{digits}×{power}" if digits else power

    @property
    def width(self) -> int:
        """The width in digits. A minus sign counts as one, and a decimal point as none."""
        width = len(self.digits.replace(".", ""))
        if self.exponent is not None:
            width += len(f"10{self.exponent}") + (_TIMES_WIDTH if self.digits else 0)
        return width


def ticks(axis: Axis, length: float, upright: bool) -> Ticks:
    """The densest ticks that stay clear of each other on an axis `length` font sizes long."""
    if axis.names:
        rows = [row for row in range(len(axis.names)) if axis.range[0] <= row <= axis.range[1]]
        names = [axis.names[row] for row in rows]
        return Ticks(_places(axis, list(map(Decimal, rows))), names, names, [])
    chosen = None
    for values, labels, minor in _candidates(axis):
        if len(values) < 2 and chosen is not None:
            break  # Crowded ticks are better than too few to give a scale.
        places = _places(axis, values)
        mathtext, plain = [label.mathtext for label in labels], [label.plain for label in labels]
        chosen = Ticks(places, mathtext, plain, _places(axis, minor))
        widest = max((label.width for label in labels), default=0)
        room = _LINE_ROOM if upright else _LABEL_GAP + _DIGIT_WIDTH * widest
        if len(values) <= _MOST and all((b - a) * length > room for a, b in pairwise(places)):
            break
    assert chosen is not None
    return chosen


def _places(axis: Axis, values: list[Decimal]) -> list[float]:
    return [float(place) for place in normalised(axis, np.array(values, dtype=float))]


_Candidate = tuple[list[Decimal], list[_Label], list[Decimal]]


def _candidates(axis: Axis) -> Iterator[_Candidate]:
    """Possible ticks (values, labels and minor values), from dense to sparse."""
    low, high = (Decimal(repr(float(end))) for end in axis.range)
    if axis.log and high > _LEAST_LOG_RATIO * low:
        yield from _logarithmic(low, high)
        return
    first = (high - low).adjusted() - 1
    for step in (Decimal(m).scaleb(e) for e in range(first, first + 3) for m in (1, 2, 5)):
        values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        yield values, _labels(values, step.adjusted()), []


def _logarithmic(low: Decimal, high: Decimal) -> Iterator[_Candidate]:
    """Candidates at 1, 2 and 5 times the powers of ten, then at ever fewer of the powers."""

    def multiples(factors: range | tuple[int, ...], stride: int) -> list[Decimal]:
        """Those in range of each factor times every `stride`-th power of ten."""
        powers = [e for e in range(low.adjusted(), high.adjusted() + 1) if e % stride == 0]
        every = (Decimal(factor).scaleb(power) for power in powers for factor in factors)
        return [value for value in every if low <= value <= high]

    decades = (high / low).adjusted()
    minor = []
    if decades < _DECADES_FOR_MINOR_POWERS:
        minor = multiples(range(1, 10) if decades < _DECADES_FOR_MINOR_DIGITS else (1,), 1)
    patterns: list[tuple[tuple[int, ...], int]] = []
    if decades < _DECADES_FOR_1_2_5:
        patterns.append(((1, 2, 5), 1))
    patterns += [((1,), stride) for stride in (1, 2, 5, 10, 20, 50, 100, 200)]
    for factors, stride in patterns:
        values = multiples(factors, stride)
        if all(value.adjusted() in _PLAIN_ON_LOG_AXIS for value in values):
            yield values, [_Label(f"{value:f}") for value in values], minor
        else:
            yield values, [_round_power(value) for value in values], minor


def _labels(values: list[Decimal], last_digit: int) -> list[_Label]:
    """A label for each value, down to the digit worth 10 ** `last_digit`."""
    size = max((value.adjusted() for value in values if value), default=0)
    # A power of ten would not shorten a number that has digits on both sides of its point.
    if size in _PLAIN_LARGEST or last_digit in _PLAIN_STEP or last_digit < 0 < size:
        return [_Label(f"{value:.{max(0, -last_digit)}f}") for value in values]
    return [
        _Label(f"{value.scaleb(-size):.{size - last_digit}f}", size) if value else _Label("0")
        for value in values
    ]


def _round_power(value: Decimal) -> _Label:
    """The label of a value with one significant digit, such as 2×10⁵ or 10⁵."""
    exponent = value.adjusted()
    digit = int(value.scaleb(-exponent))
    return _Label("" if digit == 1 else str(digit), exponent)
