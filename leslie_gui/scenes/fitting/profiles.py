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

# The value of the option "show" for the first few unknowns, side by side.
_FIRST = "*"
_SIDE_BY_SIDE = 2
# The range of the vertical axis, in log-likelihood.
_BOTTOM = -0.1
_TOP = 1.8 * DROP
# The unknown's axis is logarithmic if the ratio of the values in sight is above this.
_LOG_RATIO = 100
# The curve has so many points for each fit along the profile.
_POINTS_PER_FIT = 8
_INTERVAL_DIGITS = 4


def _profiles(session: Session) -> dict[str, Profile]:
    """The profiles of the applied fit, if it stands."""
    fits = standing(session)
    return fits[0].profiles if fits else {}


def _options(session: Session) -> list[Option]:
    names = list(_profiles(session))
    if len(names) < 2:
        return []
    choices = (_FIRST, " and ".join(names[:_SIDE_BY_SIDE])), *((name, name) for name in names)
    tip = "Whose profile to plot"
    return [Option("show", "Show", _FIRST, tip, choices, prominent=True, resets_zoom=True)]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    if not (profiles := _profiles(request.session)):
        yield no_picture(
            "Fit with More > Profile intervals ticked in the Fit tab, or with --profile."
        )
        return
    show = str(request.options.get("show", _FIRST))
    names = list(profiles)[:_SIDE_BY_SIDE] if show == _FIRST else [show]
    plots = tuple(_plot(request, index, name, profiles[name]) for index, name in enumerate(names))
    ranges = "; ".join(
        f"{name} from {interval_text(profiles[name], _INTERVAL_DIGITS)}" for name in names
    )
    blocks = [(name, profile.values, profile.drops) for name, profile in profiles.items()]
    table = Columns(("unknown", "value", "drop"), blocks)
    others = [name for name in profiles if name not in names and show == _FIRST]
    notes: tuple[Note, ...] = (explanatory(f"95 % intervals: {ranges}."),)
    if others:
        notes += (Note(NoteKind.LEFT_OUT, f"Show also has {in_words(others)}."),)
    yield Scene(plots, notes, stacked=False, table=table)


def _plot(request: Request, index: int, name: str, profile: Profile) -> Plot:
    values, drops, zoom = np.array(profile.values), np.array(profile.drops), request.zoom(index)
    shown = values[drops < _TOP]
    # An open end may have been sought over many decades.
    log = bool(shown.min() > 0 and shown.max() > _LOG_RATIO * shown.min())
    x = Axis(name, zoom.x or auto_range([], log, [shown]), log, window=True)
    ends = np.array([end for end in (profile.low, profile.high) if end is not None])
    layers = (
        Curve(np.array(x.range), np.full(2, DROP), "muted", "95 % level", "dashed", guide=True),
        Curve(*_smoothed(values, drops), "blue", "profile", width=2, endless=True),
        Points(ends, np.full(len(ends), DROP), "ink", "end of the interval", size=7),
    )
    return Plot(x, Axis("Drop in ln L", zoom.y or (_BOTTOM, _TOP)), layers)


def _smoothed(values: Array, drops: Array) -> tuple[Array, Array]:
    """The profile at finer values. It interpolates the drop's root, which is nearly straight."""
    between = np.linspace(values[:-1], values[1:], _POINTS_PER_FIT, endpoint=False).T.ravel()
    fine = np.append(between, values[-1])
    return fine, np.interp(fine, values, np.sqrt(np.maximum(drops, 0))) ** 2


PROFILES = View("profiles", "Profiles", _build, _options, pace="quick")
