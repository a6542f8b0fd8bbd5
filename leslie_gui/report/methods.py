"""A paragraph for a paper's methods: what was computed, with which values, after whom."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from leslie_gui._version import __version__
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note
from leslie_gui.core.schemes import Scheme, offered
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number, to_text
from leslie_gui.report.document import Document, Paragraph, Section
from leslie_gui.report.fitting.methods import fitting_sentences, stated_number
from leslie_gui.report.verdict.checklist import Topic, checklist, scopes
from leslie_gui.report.verdict.headline import plain_headline

_MOST_STARTS = 10  # that are listed


@dataclass(frozen=True)
class ViewSettings:
    """The numbers that shaped a view's figure, each with its label."""

    title: str
    numbers: Sequence[tuple[str, float]]


def methods_document(
    session: Session,
    settings: Sequence[ViewSettings],
    assessments: Sequence[Assessment],
    notes: Mapping[str, Sequence[Note]],
) -> Document:
    """The methods paragraph, and then the `notes` of the figures, which are given by name."""
    sentences = [
        _model(session),
        _parameters(session),
        _schemes(session),
        _orbits(session),
        *_verdicts(assessments),
        *fitting_sentences(session),
        *map(_settings, settings),
        f"All was computed with Leslie {__version__}.",
    ]
    paragraph = Paragraph(" ".join(filter(None, sentences)), wrap=False)
    return Document([Section([paragraph]), _figure_notes(notes)])


def _figure_notes(notes: Mapping[str, Sequence[Note]]) -> Section:
    """A list with each note once, after the names of the figures to which it applies."""
    figures: dict[Note, list[str]] = {}
    for name, of_figure in notes.items():
        for note in of_figure:
            figures.setdefault(note, []).append(name)
    items = [
        Paragraph(f"- {', '.join(names)}: {note.text}", wrap=False)
        for note, names in figures.items()
    ]
    return Section(items, "Notes on the figures and their tables:" if items else "")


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
    values = [f"{name} = {stated_number(value)}" for name, value in session.parameters.items()]
    return f"Unless varied, the parameters were {in_words(values)}." if values else ""


def _schemes(session: Session) -> str:
    if session.model.is_map:
        return ""
    step = f"{session.model.step_name} = {stated_number(session.h)}"
    maps = [scheme for scheme in session.schemes if not scheme.is_flow]
    if not maps:
        return f"Its solution was sampled at intervals of {step}."
    named = in_words(_scheme(session, scheme) for scheme in maps)
    return f"It was discretised with {named} at {step}, and compared with the ODE's solution."


def _scheme(session: Session, scheme: Scheme) -> str:
    """A scheme's name and source, with its equations if it was typed, and any denominator."""
    text = f"the {offered(session.model)[scheme.id].title} scheme{_cited(scheme.source)}"
    if typed := session.definition.schemes.get(scheme.id):
        parts = [*typed.equations, *(f"{name} = {body}" for name, body in typed.where.items())]
        text += f" ({'; '.join(parts)}; a prime marks the next value)"
    if scheme.denominator:
        text += f" with φ = {scheme.denominator} in the place of {session.model.step_name}"
    return text


def _orbits(session: Session) -> str:
    def point(coordinates: Iterable[str]) -> str:
        joined = ", ".join(coordinates)
        return f"({joined})" if len(session.model.variables) > 1 else joined

    starts = [point(map(stated_number, start)) for start in session.starts[:_MOST_STARTS]]
    if more := len(session.starts) - len(starts):
        starts.append(f"{more} more")
    return (
        f"Orbits were followed for {session.steps} steps from "
        f"{point(session.model.variables)} = {in_words(starts)} at t = {stated_number(session.t0)}."
    )


def _verdicts(assessments: Sequence[Assessment]) -> list[str]:
    """How the maps were judged against the ODE, and what was found."""
    maps = [each for each in assessments if each.scan and not each.scheme.is_flow]
    if not maps:
        return [plain_headline(each) for each in assessments if each.model.is_map]
    sentences = [
        f"Dynamic consistency with the ODE was judged by {_criteria(maps)}. "
        "The error is the largest difference from the ODE as a share of each variable's range, "
        f"and its tolerance was {stated_number(100 * maps[0].tolerance)} %.",
        *scopes(maps),
    ]
    for assessment in maps:
        sentences.append(plain_headline(assessment))
        if assessment.positivity == "proved":
            sentences.append("Its positivity is proved for every step.")
        elif assessment.positivity == "observed":
            sentences.append("Its positivity was observed, not proved.")
    return sentences


def _criteria(assessments: Sequence[Assessment]) -> str:
    """The topics of these checklists in words, with stability first."""
    topics = dict.fromkeys(check.name for each in assessments for check in checklist(each))
    names = [topic.lower() for topic in topics if topic is not Topic.STABILITY]
    if Topic.STABILITY in topics:
        names.insert(0, "the stability of equilibria")
    return in_words(names)


def _settings(view: ViewSettings) -> str:
    numbers = [f"{label.lower()} = {format_number(value)}" for label, value in view.numbers]
    return f"The {view.title.lower()} view used {in_words(numbers)}." if numbers else ""
