"""A study of bifurcations as a Document, and as JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leslie_gui.analysis.bifurcations.findings import Branch, Locus, Point
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.models.totals import Plane
from leslie_gui.core.notes import texts
from leslie_gui.report.bifurcations.names import (
    STABILITY_NAMES,
    curve_name,
    place_text,
    point_name,
    totals_text,
)
from leslie_gui.report.bifurcations.notes import study_notes
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Document, Row, Section, Table
from leslie_gui.report.numbers import eigenvalues_text, number, short, symbol

# The criticality of each of a curve's `signs`.
_CRITICALITIES = {1: "supercritical", -1: "subcritical", 0: None}

_UNSEEN = "Where Seen is no, the state is unstable on both sides, so nothing that is seen changes."

# Significant digits.
_VALUE_DIGITS = 8  # of the varied values at a special point
_PERIOD_DIGITS = 7  # of a period or a coefficient
_USUAL_DIGITS = 6  # of a state, a multiplier or the end of a stretch


def study_document(study: Study) -> Document:
    return Document([study_section(study)], _columns(study))


def study_section(study: Study) -> Section:
    """A table of the special points, with sentences on the curves, the cycles and the caveats."""
    plane, points = study.family.plane, _points(study)
    variables = [name for name in plane.variables if name not in plane.tallies]
    symbols = map(symbol, (*_labels(study), *variables))
    heading: list[Any] = ["Type", *symbols, "Period", "Coefficient", "Direction"]
    rows = [_row(point, plane.indices(variables)) for point in points]
    if not all(point.seen for point in points):
        heading.append("Seen")
        rows = [[*row, "yes" if p.seen else "no"] for row, p in zip(rows, points, strict=True)]
    table = Table(
        heading=[heading],
        rows=rows,
        caption=_caption(study),
        notes=_sentences(study),
        if_empty=_nothing_found(study),
    )
    return Section([table])


def _nothing_found(study: Study) -> str:
    if study.family.loses_totals:
        return "No search was made."
    return f"No {'special point' if study.findings.curves else 'bifurcation'} was found."


def study_json(study: Study) -> dict[str, Any]:
    labels, plane, findings = _labels(study), study.family.plane, study.findings
    return {
        "points": [_point_json(point, labels, plane) for point in _points(study)],
        "curves": [_curve_json(curve, labels, plane) for curve in findings.curves],
        "branches": [_branch_json(branch, labels[0], plane) for branch in findings.branches],
        "partial": findings.partial,
        "notes": texts(study_notes(study)),
    }


def _labels(study: Study) -> list[str]:
    """The varied values, by the names that the user knows."""
    return [study.family.model.label(name) for name in study.family.names]


def _points(study: Study) -> list[Point]:
    return sorted(study.findings.points, key=lambda point: (point.at, point.state))


def _criticalities(curve: Locus) -> list[str | None]:
    return [_CRITICALITIES[int(sign)] for sign in curve.signs]


def _by_name(names: Sequence[str], values: ArrayLike) -> dict[str, Any]:
    """Each name with its entry along the last axis: a number, or a list of them."""
    return dict(zip(names, np.asarray(values).T.tolist(), strict=True))


def _state(plane: Plane, states: ArrayLike) -> dict[str, Any]:
    """Each variable with its entry along the last axis. A tally never rests, and has None."""
    return _by_name(plane.variables, states) | dict.fromkeys(plane.tallies)


def _point_json(point: Point, labels: Sequence[str], plane: Plane) -> dict[str, Any]:
    return {
        "type": point.type,
        "at": _by_name(labels, point.at),
        "state": _state(plane, point.state),
        "period": point.period,
        "coefficient": point.direction.coefficient,
        "criticality": point.direction.criticality,
        "seen": point.seen,
    }


def _curve_json(curve: Locus, labels: Sequence[str], plane: Plane) -> dict[str, Any]:
    return {
        "type": curve.type,
        "period": curve.period,
        "at": _by_name(labels, curve.at),
        "state": _state(plane, curve.states),
        "criticality": _criticalities(curve),
        "seen": curve.seen.tolist(),
    }


def _branch_json(branch: Branch, label: str, plane: Plane) -> dict[str, Any]:
    # Limit cycles have their extremes, and a map's cycles only their first state.
    keys = ("min", "max") if isinstance(branch.period, np.ndarray) else ("state",)
    return {
        "period": np.asarray(branch.period).tolist(),
        "at": {label: branch.at.tolist()},
        **{key: _state(plane, branch.states[:, i]) for i, key in enumerate(keys)},
        "stability": [STABILITY_NAMES[int(side)] for side in branch.sides],
        "eigenvalues": [
            [[z.real, z.imag] for z in spectrum] if np.isfinite(spectrum).all() else []
            for spectrum in branch.spectra.tolist()
        ],
    }


def _columns(study: Study) -> Columns:
    """A row for each special point, and then for each point of each numbered curve."""
    names = "type", *_labels(study), *study.family.model.variables
    plane, blocks = study.family.plane, list[list[Any]]()
    for p in _points(study):
        place = p.type, *p.at, *_state(plane, p.state).values(), p.period
        blocks.append([*place, p.direction.coefficient, p.direction.criticality, None, int(p.seen)])
    for index, c in enumerate(study.findings.curves, 1):
        place = c.type, *c.at.T, *_state(plane, c.states).values(), c.period
        blocks.append([*place, None, _criticalities(c), index, list(map(int, c.seen))])
    return Columns((*names, "period", "coefficient", "criticality", "curve", "seen"), blocks)


def _row(point: Point, variables: Sequence[int]) -> Row:
    period, coefficient = point.period, point.direction.coefficient
    return [
        point_name(point.type),
        *(number(value, _VALUE_DIGITS) for value in point.at),
        *(number(point.state[index], _USUAL_DIGITS) for index in variables),
        "" if period is None else number(period, _PERIOD_DIGITS),
        "" if coefficient is None else number(coefficient, _PERIOD_DIGITS),
        point.direction.criticality or "",
    ]


def _caption(study: Study) -> str:
    family = study.family
    system = family.model.name
    if family.is_derived:
        system += f" under {family.scheme.title}"
    elif not family.is_map:
        system += ", the ODE"
    spans = zip(_labels(study), family.spans.tolist(), strict=True)
    ranges = (f"{label} from {short(low)} to {short(high)}" for label, (low, high) in spans)
    if family.plane.dependent:
        system += f", with {totals_text(family.plane)}"
    return f"{system}, for {' and '.join(ranges)}"


def _sentences(study: Study) -> list[str]:
    findings = study.findings
    cycles = [branch for branch in findings.branches if branch.is_cycle]
    cycles.sort(key=lambda branch: branch.states.shape[1])
    sentences = [
        *([] if all(point.seen for point in findings.points) else [_UNSEEN]),
        *(_curve_sentence(study, curve) for curve in findings.curves),
        *(_cycles_sentence(_labels(study)[0], branch) for branch in cycles),
        *texts(study_notes(study)),
    ]
    if findings.partial:
        sentences.append("The result is partial.")
    return sentences


def _rounded(values: ArrayLike, digits: int = 4) -> list[float]:
    """The values to so many significant digits, to tell whether they would be printed alike."""
    return [float(f"{value:.{digits}g}") for value in np.asarray(values)]


def _curve_sentence(study: Study, curve: Locus) -> str:
    """A curve's kind, its two ends, and whether it is supercritical, subcritical or both."""
    subject = curve_name(curve.type)
    if curve.period and curve.period > 1:
        subject += f" of {curve.period}-cycles"
    family, first, last = study.family, curve.at[0], curve.at[-1]
    start, end = (place_text(family.model, family.named(at)) for at in (first, last))
    is_closed = _rounded(first) == _rounded(last)
    course = f"closed, through {start}" if is_closed else f"from {start} to {end}"
    directions = [name for sign, name in _CRITICALITIES.items() if name and sign in curve.signs]
    if directions:
        course += f": {' and '.join(directions)}"
    if not curve.seen_arcs.any():
        course += ". It changes nothing that is seen"
    return f"{subject[0].upper()}{subject[1:]} curve {course}."


def _cycles_sentence(label: str, branch: Branch) -> str:
    """Where a branch of cycles exists and is stable. For limit cycles, also the last one."""

    def from_to(low: float, high: float) -> str:
        return f"from {short(low, _USUAL_DIGITS)} to {short(high, _USUAL_DIGITS)}"

    stabilities = [
        f"{STABILITY_NAMES[side]} {' and '.join(from_to(*span) for span in spans)}"
        for side in (-1, 0)
        if (spans := _spans_on_side(branch, side))
    ]
    extent = f"{label} {from_to(branch.at.min(), branch.at.max())}"
    where = f"for {extent}, {'; '.join(stabilities) or 'nowhere stable'}"
    if not isinstance(branch.period, np.ndarray):
        return f"{branch.period}-cycles {where}."
    value, period = short(branch.at[-1], _USUAL_DIGITS), short(branch.period[-1], _PERIOD_DIGITS)
    multipliers = eigenvalues_text(branch.spectra[-1].tolist(), _USUAL_DIGITS)
    return (
        f"Limit cycles {where}. At {label} = {value} the period is {period}, with Floquet "
        f"multipliers 1, {multipliers}."
    )


def _spans_on_side(branch: Branch, side: int) -> list[list[float]]:
    """The ranges of the value with this stability, in order, less any too short to be printed."""
    stretches = branch.stretches(side).tolist()
    # A closed branch may begin in the middle of a stretch.
    reaches_both_ends = len(stretches) > 1 and (
        stretches[0][0] == 0 and stretches[-1][1] == len(branch.at) - 1
    )
    if reaches_both_ends and branch.is_closed:
        stretches[0][0] = stretches.pop()[0]
    spans = sorted(sorted(branch.at[ends].tolist()) for ends in stretches)
    return [span for span in spans if len(set(_rounded(span, _USUAL_DIGITS))) > 1]
