"""The largest Lyapunov exponent of the current orbit, as a note under the phase plane."""

import math
from collections.abc import Iterator

from leslie_gui.analysis.attractors.lyapunov import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.scene import Axis, Decoration
from leslie_gui.scenes.view import Option, Overlay, Request

# Over fewer steps, a closed orbit's exponent is visibly above 0.
_TRANSIENT, _LEAST_STEPS = 1000, 20_000


def _options(session: Session) -> list[Option]:
    tip = "The largest exponent of the orbit from the first start: positive for chaos"
    return [Option("lyapunov", "Lyapunov exponent", False, tip)]


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, parts = request.session, []
    steps = max(session.steps, _LEAST_STEPS)
    for scheme in session.schemes if request.flag("lyapunov") else ():
        try:
            [exponent] = lyapunov_exponents(Sweep(session, scheme, {}, _TRANSIENT, steps), task)
        except SchemeError:
            continue
        value = f"{exponent:z.3f}".replace("-", "−") if math.isfinite(exponent) else "undefined"
        parts.append(value if session.model.is_map else f"{scheme.title} {value}")
    yield Decoration(notes=(f"Lyapunov exponent per step: {', '.join(parts)}.",) if parts else ())


LYAPUNOV_NOTE = Overlay(_build, _options, "slow")
