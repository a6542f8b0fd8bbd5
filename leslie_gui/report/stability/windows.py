"""A window of steps in words, as in "for 1 < h < 2", with as many digits as its ends need."""

import math

from leslie_gui.analysis.stability.departures import Window
from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.report.inline import Inline, Math, Styled, plain
from leslie_gui.report.numbers import numeral, rounded, short

STEP_LINK = "#"  # on screen each end is a link: this, and then the step at full precision

_USUAL_DIGITS = 3
_NARROW_DIGITS = 5  # for a window that ends before twice its start
_MOST_DIGITS = 12
_AT_THE_END = 1e-11  # an h within this share of an end lies on neither side of it
_PARTS_OF_WIDTH = 20  # rounding may move an end by one part in so many of the window's width


def step_text(step: float, window: Window, h: float) -> str:
    """One end of a window, with enough digits to show the window's width and on which side h is."""
    width = window.end - window.start
    fewest = _NARROW_DIGITS if window.start and width < window.start else _USUAL_DIGITS
    for digits in range(fewest, _MOST_DIGITS + 1):
        shown = rounded(step, digits)
        on_its_side = (h - shown) * (h - step) > 0 or math.isclose(h, step, rel_tol=_AT_THE_END)
        if on_its_side and abs(shown - step) < width / _PARTS_OF_WIDTH:
            break
    return short(step, digits)


def window_phrase(verdict: LocalVerdict, window: Window, space: str = " ") -> Inline:
    """The steps of a window, with this `space` on both sides of each sign.

    The step is called h, or by a word if the model has taken that name.
    """

    def end(step: float) -> Inline:
        return Styled(numeral(step_text(step, window, verdict.h)), link=f"{STEP_LINK}{step!r}")

    name = verdict.model.step_name
    is_letter = len(name) == 1
    symbol = Math(name, name if is_letter else rf"\mbox{{{name}}}")
    below, equals = Math(f"{space}<{space}", " < "), Math(f"{space}={space}", " = ")
    if window.end < math.inf:
        lower = (end(window.start), below) if window.start else ()
        return "for ", lower, symbol, below, end(window.end)
    if window.start:
        return "from ", (symbol, equals) if is_letter else name + equals.text, end(window.start)
    return "at every ", symbol if is_letter else name


def window_text(verdict: LocalVerdict, window: Window) -> str:
    return plain(window_phrase(verdict, window))
