"""Warnings on the values of a sweep whose orbits are in doubt."""

from leslie_gui.analysis.sweeps.cautions import CHECKED_LANES, SUPERSTABLE_EXPONENT, Caution, Onset
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Mask
from leslie_gui.core.notes import Note, NoteKind, Place

# Each caution's kind of note, and what follows "the orbit" in it.
_WORDING = {
    Caution.NEGATIVE: (NoteKind.NEGATIVE, "turns negative"),
    Caution.NOT_FINITE: (NoteKind.ORBIT_ENDS, "stops being finite"),
    Caution.UNSETTLED: (
        NoteKind.UNSETTLED,
        "has not settled within the longest run that is tried, so this may be a transient",
    ),
    Caution.TOO_SHORT: (
        NoteKind.UNSETTLED,
        "has not settled in the steps given (leave them out to run until it does)",
    ),
    Caution.ESCAPES: (NoteKind.ORBIT_ENDS, "grows without bound, so it settles on nothing"),
    Caution.ROUNDED: (
        NoteKind.ROUNDING,
        "has a population round to 0 that could grow again, or lands on a cycle that repels, so "
        "its end is an artefact of rounding",
    ),
    Caution.AT_ZERO: (
        NoteKind.ROUNDING,
        "has a population round to 0, and is measured without it from then on",
    ),
    Caution.SUPERSTABLE: (
        NoteKind.ROUNDING,
        "is superstable to within rounding, so its exponent is only known to be below "
        f"{SUPERSTABLE_EXPONENT}",
    ),
}
# In a large sweep these may have been looked for in only some lanes, so their count is a bound.
_SPOT_CHECKED = {Caution.UNSETTLED, Caution.TOO_SHORT, Caution.ROUNDED, Caution.ESCAPES}


def caution_note(sweep: Sweep, lanes: Mask, caution: Caution, onset: Onset | None = None) -> Note:
    """As in "at r = 3 the orbit has not settled; so too at 4 more of the 50 values".

    It names the first of the `lanes`, of which `onset` says where it goes wrong.
    """
    first, others = int(lanes.argmax()), int(lanes.sum()) - 1
    kind, predicate = _WORDING[caution]
    if onset is not None:
        predicate = f"{'has no solution' if onset.unsolved else predicate} at step {onset.step}"
    elif caution is Caution.NOT_FINITE:
        predicate = f"or its measure {predicate}"
    elif caution is Caution.ESCAPES and sweep.scheme.is_implicit:
        predicate = "meets a step that has no solution, or grows without bound"
    text = f"the orbit {predicate}"
    if sweep.varied:
        label = sweep.run.model.label
        where = (f"{label(name)} = {values[first]:g}" for name, values in sweep.varied.items())
        text = f"at {', '.join(where)} {text}"
    if others:
        is_bound = caution in _SPOT_CHECKED and sweep.lanes > CHECKED_LANES
        count = f"no fewer than {others:,}" if is_bound else f"{others:,}"
        text += f"; so too at {count} more of the {sweep.lanes:,} values"
    return Note(kind, text, Place(scheme=sweep.scheme.id, step=onset.step if onset else None))
