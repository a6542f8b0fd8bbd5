"""The largest Lyapunov exponent of the current orbit, as a note under the phase plane."""

import math
from collections.abc import Iterator

from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, Kind, find_fates
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.scene import Axis, Decoration
from leslie_gui.scenes.view import Option, Overlay, Request

# On a closed curve, an exponent within so many standard errors of 0 is shown as 0.
_STANDARD_ERRORS = 3
# An exponent is shown to so many decimals, or if it is smaller than this, to 2 significant digits.
_DECIMALS = 3
_SMALL = 0.01


def _options(session: Session) -> list[Option]:
    tip = "The largest exponent of the orbit from the first start: positive for chaos"
    return [Option("lyapunov", "Lyapunov exponent", False, tip)]


def _exponent_text(exponent: float) -> str:
    is_small = 0 < abs(exponent) < _SMALL
    decimals = 1 - math.floor(math.log10(abs(exponent))) if is_small else _DECIMALS
    return f"{exponent:z.{decimals}f}".replace("-", "−")


def _reading(sweep: Sweep, task: Task) -> Note:
    """One orbit's exponent, or why there is none, with the kind of any doubt on it."""
    fates = find_fates(sweep, FOR_NUMBERS, task)
    if fates.rounded[0]:
        return Note(NoteKind.ROUNDING, "unknown, as rounding ends the orbit")
    if fates.kind[0] == Kind.ESCAPE:
        verb = "ends" if sweep.scheme.is_implicit else "escapes"
        return explanatory(f"none, as the orbit {verb}")
    [exponent], [error] = converged_exponents(sweep, fates, FOR_NUMBERS, task)
    if not math.isfinite(exponent):
        return explanatory("undefined")
    if fates.on_closed_curve[0] and abs(exponent) < _STANDARD_ERRORS * error:
        return explanatory("0")
    if not fates.settled[0]:
        return Note(NoteKind.UNSETTLED, f"{_exponent_text(exponent)} (not settled)")
    return explanatory(_exponent_text(exponent))


def _notes(session: Session, task: Task) -> tuple[Note, ...]:
    """One note for all the schemes that apply, which has the kind of the first doubt among them."""
    kind, parts = NoteKind.EXPLANATION, []
    for scheme in session.schemes:
        try:
            reading = _reading(Sweep(session, scheme), task)
        except SchemeError:
            continue
        parts.append(reading.text if session.model.is_map else f"{scheme.title} {reading.text}")
        if kind is NoteKind.EXPLANATION:
            kind = reading.kind
    return (Note(kind, f"Lyapunov exponent per step: {', '.join(parts)}."),) if parts else ()


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    yield Decoration(notes=_notes(request.session, task) if request.flag("lyapunov") else ())


LYAPUNOV_NOTE = Overlay(_build, _options, "slow")
