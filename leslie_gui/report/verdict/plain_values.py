"""The whole verdict as text and as JSON."""

import math
import re
import textwrap
from typing import Any

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.models.model import Model
from leslie_gui.report.stability.documents import table_lines, verdict_json
from leslie_gui.report.stability.sentences import caveats
from leslie_gui.report.verdict.checklist import checklist, remedy_text, scope
from leslie_gui.report.verdict.headline import headline

_WIDTH = 100
_MARKS = {True: "yes", False: "NO", None: "?"}


def assessment_text(assessment: Assessment) -> str:
    """The headline, the checklist, the table of equilibria and the notes."""

    def paragraph(sentences: list[str]) -> list[str]:
        whole = (
            re.sub(" ([=<]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", s) for s in sentences
        )
        return [line for sentence in whole for line in textwrap.wrap(sentence, _WIDTH)]

    checks = [
        textwrap.fill(
            f"{c.name:<13}{_MARKS[c.holds]:<5}{c.text}", _WIDTH, subsequent_indent=18 * " "
        )
        for c in checklist(assessment)
    ]
    notes = paragraph([remedy_text(assessment), *caveats(assessment.local), scope(assessment)])
    parts = paragraph([headline(assessment)]), checks, table_lines(assessment.local), notes
    text = "\n\n".join("\n".join(part) for part in parts if part) + "\n"
    return text.replace("\N{NO-BREAK SPACE}", " ")


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _fate(model: Model, fate: Fate) -> dict[str, Any]:
    def named(values: tuple[float, ...] | None) -> dict[str, float] | None:
        return dict(zip(model.variables, values, strict=True)) if values else None

    return {
        "fate": fate.kind,
        "state": named(fate.state),
        "period": fate.period,
        "lyapunov": fate.exponent,
        "min": named(fate.low),
        "max": named(fate.high),
    }


def limits_json(assessment: Assessment) -> dict[str, Any]:
    """The keys that `leslie analyze` and `leslie compare` share."""
    return {
        "grade": assessment.grade,
        "h_safe": assessment.h_safe,
        "limit": assessment.limit,
        "h_accurate": assessment.h_accurate,
        "order": assessment.order.value,
        "positivity": assessment.positivity,
    }


def assessment_json(assessment: Assessment) -> dict[str, Any]:
    """The local verdict's keys, with the whole one's. docs/verdict.md describes them."""
    model, scan = assessment.model, assessment.scan
    local = verdict_json(assessment.local, assessment.scheme)
    return local | {
        "summary": headline(assessment).replace("\N{NO-BREAK SPACE}", " "),
        **limits_json(assessment),
        "slip": assessment.order.slip or None,
        "denominator": assessment.scheme.denominator or None,
        "safe_denominator": assessment.remedy or None,
        "h_positive": assessment.steps.get("positivity"),
        "h_fate": assessment.steps.get("fate"),
        "h_scanned": list(scan.searched) if scan else None,
        "h_undecided": [list(span) for span in scan.undecided] if scan else [],
        "until": None if model.is_map else assessment.until,
        "tolerance": None if model.is_map else assessment.tolerance,
        "conserved": [
            {
                "quantity": own.quantity,
                "kept": own.kept,
                "drift": _finite(own.drift),
                "kept_by": own.keeper and own.keeper.id,
            }
            for own in assessment.conserved
        ],
        "orbits": [
            {
                "start": dict(zip(model.variables, outcome.start, strict=True)),
                "negative": outcome.negative is not None,
                "same_fate": outcome.same_fate,
                "error": None
                if model.is_map
                else _finite(outcome.excursion.error if outcome.excursion else 0.0),
                "ode": outcome.ode and _fate(model, outcome.ode),
                "map": _fate(model, outcome.map),
            }
            for outcome in assessment.outcomes
        ],
    }
