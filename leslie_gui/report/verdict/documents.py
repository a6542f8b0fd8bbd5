"""The whole verdict on several schemes, to copy or export: text, CSV and LaTeX."""

import math
from collections.abc import Sequence
from typing import Any

from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.report.columns import Columns
from leslie_gui.report.numbers import short
from leslie_gui.report.stability.documents import verdict_latex, verdict_table
from leslie_gui.report.tabular import latex_number, latex_text, tabular
from leslie_gui.report.verdict.checklist import scope
from leslie_gui.report.verdict.headline import headline
from leslie_gui.report.verdict.plain_values import assessment_text

_COLUMNS = ("grade", "h_safe", "limit", "h_positive", "h_fate", "h_accurate", "error", "summary")


def plain_headline(assessment: Assessment) -> str:
    return headline(assessment).replace("\N{NO-BREAK SPACE}", " ")


def scopes(assessments: Sequence[Assessment]) -> list[str]:
    """What was searched: once if it is the same for all the schemes, otherwise for each."""
    owners: dict[str, list[str]] = {}
    for own in assessments:
        if text := scope(own):
            owners.setdefault(text, []).append(own.scheme.title)
    return [f"{', '.join(names)}: " * (len(owners) > 1) + text for text, names in owners.items()]


def whole_text(local: LocalVerdict, assessments: Sequence[Assessment]) -> str:
    """What `leslie analyze` prints for each scheme, and why any does not apply."""
    refusals = [f"{refusal}\n" for refusal in local.refusals.values()]
    return "\n".join([*map(assessment_text, assessments), *refusals])


def whole_table(local: LocalVerdict, assessments: Sequence[Assessment]) -> Columns:
    """The table of equilibria, each scheme's rows with its whole verdict.

    Where there is no equilibrium, a scheme has one row.
    """
    table, cells = verdict_table(local), {own.scheme.title: _cells(own) for own in assessments}
    system = len(local.model.variables) + 1
    rows = [list(row) for row in table.blocks]
    for title in cells:
        if not any(row[system] == title for row in rows):
            rows.append([title if index == system else None for index in range(len(table.names))])
    blank = [None] * len(_COLUMNS)
    blocks = [row + cells.get(str(row[system]), blank) for row in rows]
    return Columns((*table.names, *_COLUMNS), blocks)


def _cells(own: Assessment) -> list[Any]:
    if own.model.is_map:
        return [*[None] * (len(_COLUMNS) - 1), plain_headline(own)]
    steps = own.steps.get("positivity"), own.steps.get("fate"), own.h_accurate
    return [own.grade, own.h_safe, own.limit, *steps, own.error, plain_headline(own)]


def whole_latex(local: LocalVerdict, assessments: Sequence[Assessment]) -> str:
    """A `tabular` of the steps at which each property fails, and that of the equilibria.

    They need no package. The headlines and notes are comments, since they hold users' names.
    """
    comments = [*map(plain_headline, assessments), *scopes(assessments)]
    rows = [_latex_row(own) for own in assessments if own.scan]
    if not rows:
        return "".join(f"% {' '.join(text.split())}\n" for text in comments) + verdict_latex(local)
    groups = [
        "",
        r"\multicolumn{4}{l}{First step at which it fails}",
        rf"\multicolumn{{2}}{{l}}{{At $h =$ {latex_number(short(local.h, 6))}}}",
    ]
    accuracy = f"Accuracy ({_latex_percent(assessments[0].tolerance, 4)})"
    error = f"Error, $T =$ {latex_number(short(assessments[0].until))}"
    names = ["Scheme", "Stability", "Positivity", "Fate", accuracy, error, "Grade"]
    steps = tabular(comments, "l" * len(names), [groups, names], rows)
    return f"{steps}\n{verdict_latex(local)}" if local.equilibria else steps


def _latex_percent(fraction: float, digits: int) -> str:
    return rf"{latex_number(short(100 * fraction, digits))}\,\%"


def _latex_step(step: float | None, digits: int) -> str:
    if step is None:
        return "none found"
    return latex_number(short(step, digits)) if step else "the smallest"


def _latex_row(own: Assessment) -> list[str]:
    steps = own.steps
    undecided = "fate" not in steps and own.scan is not None and own.scan.undecided
    positivity = _latex_step(steps.get("positivity"), 2)
    return [
        latex_text(own.scheme.title),
        _latex_step(steps.get("stability"), 3) if own.local.equilibria else "--",
        {None: "--", "proved": "never (proved)"}.get(own.positivity, positivity),
        "undecided" if undecided else _latex_step(steps.get("fate"), 2),
        _latex_step(own.h_accurate, 2),
        _latex_percent(own.error, 2) if math.isfinite(own.error) else "not finite",
        own.grade or "",
    ]
