"""A paragraph for a paper's methods: what was computed, with which values, after whom."""

from collections.abc import Iterable, Sequence

from leslie_gui._version import __version__
from leslie_gui.core.errors import in_words
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number, to_text
from leslie_gui.scenes.views import find_view

_MOST_STARTS = 10


def methods(session: Session, views: Sequence[str]) -> str:
    """The methods paragraph, which also states the settings of these `views`."""
    sentences = [
        _model(session),
        _parameters(session),
        _schemes(session),
        _orbits(session),
        _data(session),
        *(_settings(session, view) for view in views),
        f"All was computed with Leslie {__version__}.",
    ]
    return " ".join(filter(None, sentences))


def _cited(source: str) -> str:
    return f" [{source}]" if source else ""


def _model(session: Session) -> str:
    model = session.model
    left = "{} → " if model.is_map else "d{}/dt = "
    equations = [
        left.format(name) + to_text(right)
        for name, right in zip(model.variables, model.written, strict=True)
    ]
    helpers = [f"{name} = {body}" for name, body in session.definition.functions.items()]
    where = f", where {in_words(helpers)}" if helpers else ""
    named = f"“{model.name}”{_cited(session.definition.source)}"
    return f"We studied the model {named}: {in_words(equations)}{where}."


def _parameters(session: Session) -> str:
    values = [f"{name} = {format_number(value)}" for name, value in session.parameters.items()]
    return f"Unless varied, the parameters were {in_words(values)}." if values else ""


def _schemes(session: Session) -> str:
    if session.model.is_map:
        return ""
    step = f"{session.model.step_name} = {format_number(session.h)}"
    maps = [scheme for scheme in session.schemes if not scheme.is_flow]
    if not maps:
        return f"Its solution was sampled at intervals of {step}."
    named = in_words(f"the {scheme.title} scheme{_cited(scheme.source)}" for scheme in maps)
    return f"It was discretised with {named} at {step}, and compared with the ODE's solution."


def _orbits(session: Session) -> str:
    def point(coordinates: Iterable[str]) -> str:
        joined = ", ".join(coordinates)
        return f"({joined})" if len(session.model.variables) > 1 else joined

    starts = [point(map(format_number, start)) for start in session.starts[:_MOST_STARTS]]
    if more := len(session.starts) - len(starts):
        starts.append(f"{more} more")
    return (
        f"Orbits were followed for {session.steps} steps from "
        f"{point(session.model.variables)} = {in_words(starts)} at t = {format_number(session.t0)}."
    )


def _data(session: Session) -> str:
    if (data := session.data) is None or not data.counts:
        return ""
    return (
        f"The data, “{data.name}”, are {len(data.times)} observations of {in_words(data.counts)}."
    )


def _settings(session: Session, view_id: str) -> str:
    """A sentence on a view's numbers that the figure cannot show, such as a transient's length."""
    view = find_view(view_id)
    chosen = view.request(session).options
    groups = [view.options(session), *(overlay.options(session) for overlay in view.overlays)]
    # A sweep's numbers shape its picture. Others are stated only where the user changed something.
    stated = [
        option
        for group in groups
        if (group is groups[0] and view.pace == "slow")
        or any(chosen[option.name] != option.default for option in group)
        for option in group
    ]
    numbers = [
        f"{option.label.lower()} = {format_number(float(chosen[option.name]))}"
        for option in stated
        if not isinstance(option.default, bool | str)
    ]
    return f"The {view.title.lower()} view used {in_words(numbers)}." if numbers else ""
