"""The largest Lyapunov exponent of the current orbit, as a note under the phase plane."""

import math
from collections.abc import Iterator

from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, Kind, find_fates
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.scene import Axis, Decoration
from leslie_gui.scenes.view import Option, Overlay, Request


def _options(session: Session) -> list[Option]:
    tip = "The largest exponent of the orbit from the first start: positive for chaos"
    return [Option("lyapunov", "Lyapunov exponent", False, tip)]


def _exponent_text(sweep: Sweep, task: Task) -> str:
    fates = find_fates(sweep, FOR_NUMBERS, task)
    if fates.rounded[0]:
        return "unknown, as rounding ends the orbit"
    if fates.kind[0] == Kind.ESCAPE:
        return "none, as the orbit " + ("ends" if sweep.scheme.is_implicit else "escapes")
    [exponent], [error] = converged_exponents(sweep, fates, FOR_NUMBERS, task)
    if not math.isfinite(exponent):
        return "undefined"
    closed = fates.kind[0] == Kind.CYCLE and not fates.period[0] and abs(exponent) < 3 * error
    digits = (
        3 if abs(exponent) >= 0.01 or not exponent else 1 - math.floor(math.log10(abs(exponent)))
    )
    text = "0" if closed else f"{exponent:z.{digits}f}".replace("-", "−")
    return text + " (not settled)" * (not fates.settled[0])


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, parts = request.session, []
    for scheme in session.schemes if request.flag("lyapunov") else ():
        try:
            value = _exponent_text(Sweep(session, scheme), task)
        except SchemeError:
            continue
        parts.append(value if session.model.is_map else f"{scheme.title} {value}")
    yield Decoration(
        notes=(explanatory(f"Lyapunov exponent per step: {', '.join(parts)}."),) if parts else ()
    )


LYAPUNOV_NOTE = Overlay(_build, _options, "slow")
