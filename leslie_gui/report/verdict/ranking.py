"""The ranking of schemes as a Document, and as plain values for JSON."""

from collections.abc import Sequence
from typing import Any

from leslie_gui.analysis.verdict.ranking import Standing
from leslie_gui.analysis.verdict.results import Assessment, Order
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note, NoteKind, Place, explanatory, texts
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Document, Row, Section, Table
from leslie_gui.report.inline import Inline
from leslie_gui.report.numbers import number, percent, rounded, short
from leslie_gui.report.verdict.bounds import rounded_down, shown_bound
from leslie_gui.report.verdict.phrases import failure_label
from leslie_gui.report.verdict.plain_values import limits_json

REFUSED = "does not apply"

_DIGITS = 3  # of a bound

# The grade comes last in both, so that it can be left off.
_KEYS = ("scheme", "applies", "order", "positivity", "h_safe", "limit", "h_accurate", "grade")
_HEADING = ("Scheme", "Order", "Positivity", "Safe below", "What fails", "Accurate below", "Grade")


def ranking_json(standings: Sequence[Standing]) -> dict[str, Any]:
    return {"schemes": [_plain_values(standing) for standing in standings]}


def _plain_values(standing: Standing) -> dict[str, Any]:
    values = limits_json(standing.assessment) if standing.assessment else {}
    values |= {"scheme": standing.scheme.id, "applies": standing.refusal is None}
    return {key: values.get(key) for key in _KEYS}


def ranking_document(standings: Sequence[Standing], graded: bool = True) -> Document:
    """A row for each scheme. If it is not `graded`, nothing in it depends on the present step."""
    width = len(_HEADING) if graded else len(_HEADING) - 1
    keys = _KEYS if graded else _KEYS[:-1]
    notes = [
        *texts(criteria_notes(standings)),
        *_undecided_sentences(standings),
        *texts(refusal_notes(standings)),
    ]
    rows = [_row(standing)[:width] for standing in standings]
    table = Table([_HEADING[:width]], rows, _caption(standings, graded), notes)
    return Document([Section([table])], _columns(standings, keys))


def _columns(standings: Sequence[Standing], keys: tuple[str, ...]) -> Columns:
    blocks = []
    for values in map(_plain_values, standings):
        values["applies"] = "true" if values["applies"] else "false"
        blocks.append([values[key] for key in keys])
    return Columns(keys, blocks)


def _row(standing: Standing) -> Row:
    title, assessment = standing.scheme.title, standing.assessment
    if assessment is None:
        return [title, "", "", "", REFUSED, "", ""]
    doubt = " (undecided in part)" if undecided_spans(assessment) else ""
    safe, accurate, limit = assessment.h_safe, assessment.h_accurate, assessment.limit
    return [
        title,
        _order_text(assessment.order),
        assessment.positivity or "",
        (_bound(shown_bound(assessment, limit, _DIGITS) if safe and limit else safe), doubt),
        failure_label(assessment),
        _bound(rounded_down(accurate, _DIGITS) if accurate else accurate),
        assessment.grade or "",
    ]


def _order_text(order: Order) -> str:
    if order.value is not None:
        return str(order.value)
    return "exact" if order.exact else ""


def _bound(step: float | None) -> Inline:
    """The step below which a scheme is safe, or accurate."""
    if step is None:
        return "all tried"
    return number(step, _DIGITS) if step else "none"


def _any_assessment(standings: Sequence[Standing]) -> Assessment | None:
    """One of the assessments, for the model, step and criteria that they all share."""
    return next((standing.assessment for standing in standings if standing.assessment), None)


def _caption(standings: Sequence[Standing], graded: bool) -> str:
    assessment = _any_assessment(standings)
    if assessment is None:
        return "No scheme applies"
    model = assessment.model
    at = f", graded at {model.step_name} = {short(assessment.h, 6)}" if graded else ""
    return f"{model.name}, best first{at}"


def criteria_notes(standings: Sequence[Standing]) -> list[Note]:
    """What accurate means and which steps were tried; nothing if no scheme has been judged."""
    judged = _any_assessment(standings)
    if judged is None or judged.scan is None:
        return []
    scans = {s.scheme: s.assessment.scan for s in standings if s.assessment and s.assessment.scan}
    lows, highs = zip(*(scan.searched for scan in scans.values()), strict=True)
    shared = max(lows), min(highs)
    low, high = (short(step, 3) for step in shared)
    further = [scheme.title for scheme, scan in scans.items() if scan.searched != shared]
    others = f", and further ones for {in_words(further)}" if further else ""
    starts = f", from the first {len(judged.outcomes)} starts" if judged.unjudged_starts else ""
    within = f"within {percent(judged.tolerance)} of the ODE for a time of {short(judged.until)}"
    tried = f"Steps from {low} to {high} were tried{starts}{others}"
    return [explanatory(f"Accurate is {within}. {tried}.")]


def refusal_notes(standings: Sequence[Standing]) -> list[Note]:
    """For each scheme that does not apply, why not."""
    return [
        Note(NoteKind.NOT_APPLICABLE, str(standing.refusal), Place(scheme=standing.scheme.id))
        for standing in standings
        if standing.refusal
    ]


def undecided_spans(assessment: Assessment) -> list[Range]:
    """The steps at which some fate is undecided, as far as nothing else is known to fail there."""
    spans, safe = assessment.scan.undecided if assessment.scan else (), assessment.h_safe
    if safe is None:
        return list(spans)
    return [(low, min(high, safe)) for low, high in spans if low < safe]


def _undecided_sentences(standings: Sequence[Standing]) -> list[str]:
    sentences = []
    for standing in standings:
        if standing.assessment and (spans := undecided_spans(standing.assessment)):
            steps = ", ".join(_span_text(*span) for span in spans)
            sentences.append(f"{standing.scheme.title}: the fate is undecided at steps of {steps}.")
    return sentences


def _span_text(low: float, high: float) -> str:
    if rounded(low, 2) == rounded(high, 2):
        return short(low, 2)
    return f"{short(low, 2)} to {short(high, 2)}"
