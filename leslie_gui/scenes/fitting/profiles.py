"""The profile likelihood of each unknown, with the level that bounds its interval."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.fitting.profile import DROP
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.observations import Profile
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.fitting.documents import interval_text
from leslie_gui.scenes.ranging import auto_range
from leslie_gui.scenes.scene import Axis, Curve, Plot, Points, Scene, no_picture
from leslie_gui.scenes.view import Option, Request, View

_FIRST = "*"
_SIDE_BY_SIDE = 2


def _profiles(session: Session) -> dict[str, Profile]:
    return next((fit.profiles for fit in standing(session)), {})


def _options(session: Session) -> list[Option]:
    names = list(_profiles(session))
    choices = (_FIRST, " and ".join(names[:_SIDE_BY_SIDE])), *((name, name) for name in names)
    tip = "Whose profile to plot"
    show = Option("show", "Show", _FIRST, tip, choices, prominent=True, resets_zoom=True)
    return [show] * (len(names) > 1)


def _build(request: Request, task: Task) -> Iterator[Scene]:
    if not (found := _profiles(request.session)):
        yield no_picture(
            "Fit with More > Profile intervals ticked in the Fit tab, or with --profile."
        )
        return
    show = str(request.options.get("show", _FIRST))
    names = list(found)[:_SIDE_BY_SIDE] if show == _FIRST else [show]
    plots = tuple(_plot(request, index, name, found[name]) for index, name in enumerate(names))
    ranges = "; ".join(f"{name} from {interval_text(found[name], 4)}" for name in names)
    blocks = [(name, own.values, own.drops) for name, own in found.items()]
    table = Columns(("unknown", "value", "drop"), blocks)
    others = [name for name in found if name not in names and show == _FIRST]
    notes: tuple[Note, ...] = (explanatory(f"95 % intervals: {ranges}."),)
    if others:
        notes += (Note(NoteKind.LEFT_OUT, f"Show also has {in_words(others)}."),)
    yield Scene(plots, notes, stacked=False, table=table)


def _plot(request: Request, index: int, name: str, profile: Profile) -> Plot:
    values, drops, zoom = np.array(profile.values), np.array(profile.drops), request.zoom(index)
    shown = values[drops < 1.8 * DROP]
    # An open end may have been sought over many decades.
    log = bool(shown.min() > 0 and shown.max() > 100 * shown.min())
    x = Axis(name, zoom.x or auto_range([], log, [shown]), log, window=True)
    ends = np.array([end for end in (profile.low, profile.high) if end is not None])
    layers = (
        Curve(np.array(x.range), np.full(2, DROP), "muted", "95 % level", "dashed", guide=True),
        Curve(*_smoothed(values, drops), "blue", "profile", width=2, endless=True),
        Points(ends, np.full(len(ends), DROP), "ink", "end of the interval", size=7),
    )
    return Plot(x, Axis("Drop in ln L", zoom.y or (-0.1, 1.8 * DROP)), layers)


def _smoothed(values: Array, drops: Array) -> tuple[Array, Array]:
    """Between the fits, the root of the drop is nearly straight."""
    between = np.linspace(values[:-1], values[1:], 8, endpoint=False).T.ravel()
    fine = np.append(between, values[-1])
    return fine, np.interp(fine, values, np.sqrt(np.maximum(drops, 0))) ** 2


PROFILES = View("profiles", "Profiles", _build, _options, pace="quick")
