"""A paragraph for a paper's methods: what was computed, with which values, after whom."""

import math
from collections.abc import Iterable, Mapping, Sequence

from leslie_gui._version import __version__
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note
from leslie_gui.core.schemes import Scheme, offered
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.observations import Estimates
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number, to_text
from leslie_gui.report.fitting.documents import interval_text
from leslie_gui.report.verdict.checklist import checklist
from leslie_gui.report.verdict.documents import plain_headline, scopes
from leslie_gui.scenes.registry import find_view

_MOST_STARTS = 10
# A number with more digits than anyone types came from a fit or a slider, and is rounded.
_TYPED_DIGITS, _DIGITS = 10, 4


def methods(session: Session, views: Sequence[str], assessments: Sequence[Assessment] = ()) -> str:
    """The methods paragraph, with the settings of these `views` and with these verdicts."""
    sentences = [
        _model(session),
        _parameters(session),
        _schemes(session),
        _orbits(session),
        *_verdicts(assessments),
        _data(session),
        *_fits(session),
        *(_settings(session, view) for view in views),
        f"All was computed with Leslie {__version__}.",
    ]
    return " ".join(filter(None, sentences))


def figure_notes(notes: Mapping[str, Sequence[Note]]) -> str:
    """The notes of the figures, which are given by name: each once, with where it applies."""
    owners: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            owners.setdefault(note.text, []).append(name)
    lines = [f"- {', '.join(names)}: {note}" for note, names in owners.items()]
    return "\n".join(["Notes on the figures and their tables:", *lines]) if lines else ""


def _number(value: float) -> str:
    typed = float(f"{value:.{_TYPED_DIGITS}g}") == value
    return format_number(value if typed else float(f"{value:.{_DIGITS}g}"))


def _estimate(value: float, error: float | None) -> str:
    """An estimate to the place of its standard error's second digit."""
    if error is None:
        return f"{_number(value)} (standard error not determined)"
    if error <= 1e-6 * abs(value) or not error:
        return f"{format_number(float(f'{value:.7g}'))} ± {error:.2g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if -5 < places < 7:
        return " ± ".join(f"{round(x, places):z.{max(places, 0)}f}" for x in (value, error))
    return " ± ".join(format_number(round(x, places)) for x in (value, error))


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
    values = [f"{name} = {_number(value)}" for name, value in session.parameters.items()]
    return f"Unless varied, the parameters were {in_words(values)}." if values else ""


def _schemes(session: Session) -> str:
    if session.model.is_map:
        return ""
    step = f"{session.model.step_name} = {_number(session.h)}"
    maps = [scheme for scheme in session.schemes if not scheme.is_flow]
    if not maps:
        return f"Its solution was sampled at intervals of {step}."
    named = in_words(_scheme(session, scheme) for scheme in maps)
    return f"It was discretised with {named} at {step}, and compared with the ODE's solution."


def _scheme(session: Session, scheme: Scheme) -> str:
    text = f"the {offered(session.model)[scheme.id].title} scheme{_cited(scheme.source)}"
    if own := session.definition.schemes.get(scheme.id):
        parts = [*own.equations, *(f"{name} = {body}" for name, body in own.where.items())]
        text += f" ({'; '.join(parts)}; a prime marks the next value)"
    step = session.model.step_name
    return text + f" with φ = {scheme.denominator} in the place of {step}" * bool(
        scheme.denominator
    )


def _orbits(session: Session) -> str:
    def point(coordinates: Iterable[str]) -> str:
        joined = ", ".join(coordinates)
        return f"({joined})" if len(session.model.variables) > 1 else joined

    starts = [point(map(_number, start)) for start in session.starts[:_MOST_STARTS]]
    if more := len(session.starts) - len(starts):
        starts.append(f"{more} more")
    return (
        f"Orbits were followed for {session.steps} steps from "
        f"{point(session.model.variables)} = {in_words(starts)} at t = {_number(session.t0)}."
    )


def _verdicts(assessments: Sequence[Assessment]) -> list[str]:
    """How the maps were judged against the ODE, and what was found."""
    maps = [own for own in assessments if own.scan and not own.scheme.is_flow]
    if not maps:
        return [plain_headline(own) for own in assessments if own.model.is_map]
    judged = dict.fromkeys(check.name.lower() for own in maps for check in checklist(own))
    stability = ["the stability of equilibria"] * ("stability" in judged)
    others = [name for name in judged if name != "stability"]
    sentences = [
        f"Dynamic consistency with the ODE was judged by {in_words([*stability, *others])}. "
        "The error is the largest difference from the ODE as a share of each variable's range, "
        f"and its tolerance was {_number(100 * maps[0].tolerance)} %.",
        *scopes(maps),
    ]
    for own in maps:
        sentences.append(plain_headline(own))
        if own.positivity == "proved":
            sentences.append("Its positivity is proved for every step.")
        elif own.positivity == "observed":
            sentences.append("Its positivity was observed, not proved.")
    return sentences


def _data(session: Session) -> str:
    if (data := session.data) is None or not data.counts:
        return ""
    return (
        f"The data, “{data.name}”, are {len(data.times)} observations of {in_words(data.counts)}."
    )


def _fits(session: Session) -> list[str]:
    """Sentences on the fits that the figures show: method, estimates and ranking."""
    if not standing(session):
        return []
    fits = session.fit.estimates
    best, names = fits[0], [_fitted(session, fit) for fit in fits]
    how = (
        f"along one orbit{' for each experiment' * bool(best.groups)} from the first observed time"
    )
    how = "each predicted from the state observed before it" if best.one_step else how
    sentences = [
        f"We fitted {in_words(names)} by {LOSSES[best.loss].method.format(f'{best.counts:,}')}, "
        f"{how}. Estimates are given ± their standard errors."
    ]
    for name, fit in zip(names, fits, strict=True):
        labels = {key: f"{key}({_number(fit.t0)})" for key in fit.initial}
        found = [
            f"{labels.get(key, key)} = {_estimate(value, fit.errors[key])}"
            + f" (95 % profile interval {interval_text(fit.profiles.get(key), 4)})"
            * (key in fit.profiles)
            for key, value in fit.values.items()
            if key in fit.errors
        ]
        scores = f"residual sum of squares {_number(fit.rss)}"
        if fit.log_likelihood is not None:
            scores = f"log-likelihood {fit.log_likelihood:.2f}"
            scores += f", dispersion k = {_number(fit.dispersion or 0)}" * bool(fit.dispersion)
        if fit.aicc is not None and best.aicc is not None:
            scores += f", AICc {fit.aicc:.1f}"
            scores += f", ΔAICc {fit.aicc - best.aicc:.1f}" * (fit is not best)
        sentences += [f"For {name}, {in_words(found)} ({scores}).", *fit.warnings]
    if held := [key for key in best.values if key not in best.errors]:
        starts = (f"the start of {key}" if key in best.initial else key for key in held)
        sentences.append(f"We held {in_words(starts)} fixed.")
    if fits[1:]:
        applied = _fitted(session, standing(session)[0])
        sentences.append(
            f"Orbits and residuals show each at its own estimates, and all else those of {applied}."
        )
    return sentences


def _fitted(session: Session, fit: Estimates) -> str:
    if session.model.is_map:
        return "the map"
    return f"the {fit.title}" + " map" * (fit.h is not None)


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
