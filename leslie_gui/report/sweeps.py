"""Warnings on the values of a sweep whose orbits are in doubt."""

from leslie_gui.analysis.attractors.measures import (
    CHECKED_LANES,
    ESCAPES,
    ROUNDED,
    TOO_SHORT,
    UNSETTLED,
)
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Mask


def caution_text(sweep: Sweep, lanes: Mask, what: str) -> str:
    """As in "at r = 3 the orbit has not settled; so too at 4 more of the 50 values"."""
    first, others = int(lanes.argmax()), int(lanes.sum()) - 1
    label = sweep.run.model.label
    where = ", ".join(f"{label(name)} = {values[first]:g}" for name, values in sweep.varied.items())
    some = "no fewer than " * (
        what in (UNSETTLED, TOO_SHORT, ROUNDED, ESCAPES) and sweep.lanes > CHECKED_LANES
    )
    more = f"; so too at {some}{others:,} more of the {sweep.lanes:,} values" * bool(others)
    if what == ESCAPES and sweep.scheme.is_implicit:
        what = "meets a step that has no solution, or grows without bound"
    return f"at {where} " * bool(where) + f"the orbit {what}{more}"
