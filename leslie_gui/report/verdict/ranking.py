"""The ranking of schemes as text, CSV, LaTeX and JSON."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from leslie_gui.analysis.verdict.ranking import Standing
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.arrays import Range
from leslie_gui.report.columns import Columns, aligned
from leslie_gui.report.numbers import percent, short
from leslie_gui.report.tabular import latex_number, latex_text, tabular
from leslie_gui.report.verdict.phrases import failure_label
from leslie_gui.report.verdict.plain_values import limits_json

KEYS = ("scheme", "applies", "order", "positivity", "h_safe", "limit", "h_accurate", "grade")
REFUSED = "does not apply"
_WIDTH = 100


def ranking_json(standings: Sequence[Standing]) -> dict[str, Any]:
    def row(standing: Standing) -> dict[str, Any]:
        found = limits_json(standing.assessment) if standing.assessment else {}
        found |= {"scheme": standing.scheme.id, "applies": not standing.refusal}
        return {key: found.get(key) for key in KEYS}

    return {"schemes": list(map(row, standings))}


def ranking_table(standings: Sequence[Standing], keys: Sequence[str] = KEYS) -> Columns:
    rows = [
        row | {"applies": str(row["applies"]).lower()} for row in ranking_json(standings)["schemes"]
    ]
    return Columns(tuple(keys), [[row[key] for key in keys] for row in rows])


def undecided_spans(found: Assessment) -> list[Range]:
    """The steps at which some fate is undecided, as far as nothing else is known to fail there."""
    spans, safe = found.scan.undecided if found.scan else (), found.h_safe
    if safe is None:
        return list(spans)
    return [(low, min(high, safe)) for low, high in spans if low < safe]


def criteria_text(standings: Sequence[Standing]) -> list[str]:
    """What accurate means and which steps were tried; nothing if no scheme has been judged."""
    found = next((s.assessment for s in standings if s.assessment), None)
    if found is None or found.scan is None:
        return []
    low, high = (short(step, 3) for step in found.scan.searched)
    starts = f", from the first {len(found.outcomes)} starts" * bool(found.unjudged_starts)
    within = f"within {percent(found.tolerance)} of the ODE for a time of {short(found.until)}"
    return [f"Accurate is {within}. Steps from {low} to {high} were tried{starts}."]


def _notes(standings: Sequence[Standing]) -> list[str]:
    notes = criteria_text(standings)
    for standing in standings:
        if standing.assessment and (spans := undecided_spans(standing.assessment)):
            ends = (dict.fromkeys(short(step, 2) for step in span) for span in spans)
            steps = ", ".join(map(" to ".join, ends))
            notes.append(f"{standing.scheme.title}: the fate is undecided at steps of {steps}.")
    return notes + [standing.refusal for standing in standings if standing.refusal]


def _cells(
    standings: Sequence[Standing],
    graded: bool,
    text: Callable[[str], str] = str,
    number: Callable[[str], str] = str,
) -> list[list[str]]:
    """The table for reading, with its heading."""

    def step(h: float | None) -> str:
        return "all tried" if h is None else number(short(h, 3)) if h else "none"

    rows = [
        ["Scheme", "Order", "Positivity", "Safe below", "What fails", "Accurate below", "Grade"]
    ]
    for standing in standings:
        cells = ["", "", "", REFUSED, "", ""]
        if found := standing.assessment:
            order = (
                "exact" * found.order.exact if found.order.value is None else str(found.order.value)
            )
            safe = step(found.h_safe) + " (undecided in part)" * bool(undecided_spans(found))
            cells = [order, found.positivity or "", safe, text(failure_label(found))]
            cells += [step(found.h_accurate), found.grade or ""]
        rows.append([text(standing.scheme.title), *cells])
    return rows if graded else [row[:-1] for row in rows]


def _caption(standings: Sequence[Standing], graded: bool) -> str:
    found = next((s.assessment for s in standings if s.assessment), None)
    if found is None:
        return "No scheme applies"
    at = f", graded at {found.model.step_name} = {short(found.h, 6)}" * graded
    return f"{found.model.name}, best first{at}"


def ranking_text(standings: Sequence[Standing]) -> str:
    table = _cells(standings, graded=True)
    lines = aligned(table)
    notes = [line for note in _notes(standings) for line in textwrap.wrap(note, _WIDTH)]
    text = "\n".join([f"{_caption(standings, True)}:", *lines, "", *notes, ""])
    return text.replace("\N{NO-BREAK SPACE}", " ")


def ranking_latex(standings: Sequence[Standing], graded: bool = True) -> str:
    heading, *body = _cells(standings, graded, latex_text, latex_number)
    comments = [_caption(standings, graded), *_notes(standings)]
    return tabular(comments, "l" * len(heading), [heading], body)
