"""The whole verdict as Documents: in words for reading, and in tables for a paper."""

import math
from collections.abc import Sequence
from typing import Any

from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.analysis.verdict.results import Assessment, Property
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import (
    Cell,
    Checklist,
    Document,
    Paragraph,
    Row,
    Section,
    Table,
    prose,
)
from leslie_gui.report.inline import THIN_SPACE, Inline, Math, unbroken
from leslie_gui.report.numbers import number, short
from leslie_gui.report.stability.documents import (
    column_names,
    entries,
    entry_values,
    equilibria_table,
    scheme_values,
)
from leslie_gui.report.stability.sentences import caveats
from leslie_gui.report.verdict.bounds import rounded_down, shown_bound
from leslie_gui.report.verdict.checklist import checklist, remedy_text, scope, scopes
from leslie_gui.report.verdict.headline import headline, plain_headline

_KEYS = ("grade", "h_safe", "limit", "h_positive", "h_fate", "h_accurate", "error", "summary")
_NOT_JUDGED = "–"
_HOLDS = {True: "holds", False: "fails", None: "not known"}


def verdict_in_words(local: LocalVerdict, assessments: Sequence[Assessment]) -> Document:
    """Each scheme's headline, checklist, equilibria and notes; then why any does not apply."""
    sections = [section for assessment in assessments for section in _sections(assessment)]
    sections += [Section([Paragraph(str(error), wrap=False)]) for error in local.refusals.values()]
    return Document(sections)


def _sections(assessment: Assessment) -> list[Section]:
    return [
        prose(unbroken(headline(assessment))),
        Section([Checklist(checklist(assessment))]),
        Section([equilibria_table(assessment.local)]),
        prose(*map(unbroken, _notes(assessment))),
    ]


def _notes(assessment: Assessment) -> list[str]:
    return [remedy_text(assessment), *caveats(assessment.local), scope(assessment)]


def _findings(assessment: Assessment) -> list[str]:
    """The headline, and each line of the checklist as a sentence with no sign to carry it."""
    at = f"at {assessment.model.step_name} = {short(assessment.h, 6)}"
    lines = (f"{c.name} ({_HOLDS[c.holds]} {at}): {c.text}." for c in checklist(assessment))
    return [headline(assessment), *lines]


def annotated_equilibria(assessment: Assessment) -> Document:
    """The table of equilibria for a paper, and after it all else that the verdict says in words."""
    words = prose(*_findings(assessment), *_notes(assessment))
    return Document([Section([equilibria_table(assessment.local)]), words])


def verdict_in_tables(local: LocalVerdict, assessments: Sequence[Assessment]) -> Document:
    """The words, a table of the steps at which each property fails, and that of the equilibria.

    If no scheme has been scanned, as for a model that is a map, there is only the second table.
    """
    findings = (line for each in assessments for line in (*_findings(each), remedy_text(each)))
    words = prose(*findings, *caveats(local), *scopes(assessments)).blocks
    if scanned := [assessment for assessment in assessments if assessment.scan]:
        sections = [Section([*words, _steps_table(local.h, scanned)])]
        if local.equilibria:
            sections.append(Section([equilibria_table(local)]))
    else:
        sections = [Section([*words, equilibria_table(local)])]
    return Document(sections, _columns(local, assessments))


def _steps_table(h: float, scanned: Sequence[Assessment]) -> Table:
    groups: Row = [
        "",
        Cell("First step at which it fails", span=4),
        Cell(("At ", Math("h =", "h ="), " ", number(h, 6)), span=2),
    ]
    accuracy = "Accuracy (", _percentage(scanned[0].tolerance, 4), ")"
    error = "Error, ", Math("T =", "T ="), " ", number(scanned[0].until)
    names: Row = ["Scheme", "Stability", "Positivity", "Fate", accuracy, error, "Grade"]
    return Table([groups, names], [_steps_row(assessment) for assessment in scanned])


def _steps_row(assessment: Assessment) -> Row:
    steps, error, accurate = assessment.steps, assessment.error, assessment.h_accurate
    is_undecided = "fate" not in steps and assessment.scan and assessment.scan.undecided
    return [
        assessment.scheme.title,
        _bound(assessment, "stability", 3) if assessment.local.equilibria else _NOT_JUDGED,
        _positivity(assessment),
        "undecided" if is_undecided else _bound(assessment, "fate", 2),
        _first_step(accurate and rounded_down(accurate, 2), 2),
        _percentage(error, 2) if math.isfinite(error) else "not finite",
        assessment.grade or "",
    ]


def _positivity(assessment: Assessment) -> Inline:
    if assessment.positivity is None:
        return _NOT_JUDGED
    if assessment.positivity == "proved":
        return "never (proved)"
    return _bound(assessment, "positivity", 2)


def _bound(assessment: Assessment, failing: Property, digits: int) -> Inline:
    step = shown_bound(assessment, failing, digits) if failing in assessment.steps else None
    return _first_step(step, digits)


def _first_step(step: float | None, digits: int) -> Inline:
    if step is None:
        return "none found"
    return number(step, digits) if step else "the smallest"


def _percentage(fraction: float, digits: int) -> Inline:
    return number(100 * fraction, digits), f"{THIN_SPACE}%"


def _columns(local: LocalVerdict, assessments: Sequence[Assessment]) -> Columns:
    """The table of equilibria, with each scheme's whole verdict added to its rows.

    Where there is no equilibrium, a scheme has one row.
    """
    verdicts = {assessment.scheme: _values(assessment) for assessment in assessments}
    blank = [None] * len(_KEYS)
    blocks, listed = [], set()
    for entry in entries(local):
        if entry.scheme in verdicts and not entry.is_spurious:
            blocks.append(entry_values(entry) + verdicts[entry.scheme])
            listed.add(entry.scheme)
        else:
            blocks.append(entry_values(entry) + blank)
    for scheme, values in verdicts.items():
        if scheme not in listed:
            blocks.append(scheme_values(local.model, scheme) + values)
    return Columns((*column_names(local.model), *_KEYS), blocks)


def _values(assessment: Assessment) -> list[Any]:
    """A value for each of the keys. A model that is a map has only its summary."""
    values: dict[str, Any] = {"summary": plain_headline(assessment)}
    if not assessment.model.is_map:
        values |= {
            "grade": assessment.grade,
            "h_safe": assessment.h_safe,
            "limit": assessment.limit,
            "h_positive": assessment.steps.get("positivity"),
            "h_fate": assessment.steps.get("fate"),
            "h_accurate": assessment.h_accurate,
            "error": assessment.error,
        }
    return [values.get(key) for key in _KEYS]
