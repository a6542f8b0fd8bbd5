"""The whole verdict as plain values, for JSON and the Python API."""

import math
from typing import Any

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.results import Assessment, Conserved
from leslie_gui.core.models.model import Model
from leslie_gui.report.stability.documents import verdict_json
from leslie_gui.report.verdict.headline import plain_headline
from leslie_gui.report.verdict.phrases import quantity_formula, slip_text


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
    model, scan, slip = assessment.model, assessment.scan, assessment.order.slip
    return verdict_json(assessment.local, assessment.scheme) | {
        "summary": plain_headline(assessment),
        **limits_json(assessment),
        "slip": slip_text(model, slip) if slip else None,
        "denominator": assessment.scheme.denominator or None,
        "safe_denominator": assessment.remedy or None,
        "h_positive": assessment.steps.get("positivity"),
        "h_fate": assessment.steps.get("fate"),
        "h_scanned": list(scan.searched) if scan else None,
        "h_undecided": [list(span) for span in scan.undecided] if scan else [],
        "until": None if model.is_map else assessment.until,
        "tolerance": None if model.is_map else assessment.tolerance,
        "conserved": [_conserved_json(conserved) for conserved in assessment.conserved],
        "orbits": [_outcome_json(model, outcome) for outcome in assessment.outcomes],
    }


def _conserved_json(conserved: Conserved) -> dict[str, Any]:
    return {
        "quantity": quantity_formula(conserved.quantity),
        "kept": conserved.kept,
        "drift": _finite(conserved.drift),
        "kept_by": conserved.keeper.id if conserved.keeper else None,
    }


def _outcome_json(model: Model, outcome: Outcome) -> dict[str, Any]:
    error = outcome.excursion.error if outcome.excursion else 0.0  # the exact flow has none
    return {
        "start": _named(model, outcome.start),
        "negative": outcome.negative is not None,
        "same_fate": outcome.same_fate,
        "differs_in": outcome.difference.name.lower() if outcome.difference else None,
        "error": None if model.is_map else _finite(error),
        "ode": _fate_json(model, outcome.ode, outcome.ode_periods) if outcome.ode else None,
        "map": _fate_json(model, outcome.map, outcome.map_periods),
    }


def _fate_json(model: Model, fate: Fate, periods: int | None) -> dict[str, Any]:
    return {
        "fate": fate.kind,
        "state": _named(model, fate.state, fate.counting),
        "period": fate.period,
        "forcing_periods": periods,
        "lyapunov": fate.exponent,
        "min": _named(model, fate.low, fate.counting),
        "max": _named(model, fate.high, fate.counting),
    }


def _named(
    model: Model, state: tuple[float, ...] | None, counting: tuple[int, ...] = ()
) -> dict[str, float | None] | None:
    """A state by name, with None for each tally that goes on `counting`."""
    if not state:
        return None
    pairs = enumerate(zip(model.variables, state, strict=True))
    return {name: None if index in counting else size for index, (name, size) in pairs}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
