"""Bounds on the step as they are shown. Rounding never carries one past a step that fails."""

import math
from decimal import ROUND_FLOOR, Context, Decimal

from leslie_gui.analysis.verdict.results import Assessment, Property
from leslie_gui.report.numbers import rounded, short

_USUAL_DIGITS = 3  # of a step at which something fails
_MOST_DIGITS = 11
_EXACT = 1e-7  # a bound within this share of the step of stability is that step


def rounded_down(step: float, digits: int) -> float:
    """The greatest number of so many significant digits that is no more than the step."""
    return float(Context(digits, ROUND_FLOOR).plus(Decimal(repr(float(step)))))


def shown_bound(assessment: Assessment, failing: Property, digits: int) -> float:
    """The bound of a property, to so many digits.

    A scan's bound is rounded down. The step of stability is exact, and reads as in the table of
    equilibria unless that is above a step at which an orbit was seen to fail.
    """
    step = assessment.steps[failing]
    nearest = rounded(step, digits)
    is_exact = math.isclose(step, assessment.h_stability or 0.0, rel_tol=_EXACT)
    if is_exact and nearest <= assessment.next_failure(step):
        return nearest
    return rounded_down(step, digits)


def bound_digits(assessment: Assessment, failing: Property) -> int:
    """The fewest digits of a property's bound that show on which side of it h lies."""
    step, h = assessment.steps[failing], assessment.h
    for digits in range(_USUAL_DIGITS, _MOST_DIGITS + 1):
        if (h - shown_bound(assessment, failing, digits)) * (h - step) > 0:
            return digits
    return _USUAL_DIGITS


def bound_text(assessment: Assessment, failing: Property) -> str:
    """The step below which a property holds."""
    digits = bound_digits(assessment, failing)
    return short(shown_bound(assessment, failing, digits), digits)
