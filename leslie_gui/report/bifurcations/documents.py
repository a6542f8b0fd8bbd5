"""Bifurcations as JSON, a table, text and LaTeX."""

import textwrap
from typing import Any

import numpy as np

from leslie_gui.analysis.bifurcations.findings import Branch, Locus, Point, Type
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.report.columns import Columns, aligned
from leslie_gui.report.numbers import eigenvalues_text, short
from leslie_gui.report.tabular import latex_number, latex_text, tabular

_NAMES: dict[Type, str] = {
    "branch": "branch point",
    "neimark-sacker": "Neimark–Sacker",
    "hopf": "Hopf",
    "cycle-fold": "fold of cycles",
    "chenciner": "Chenciner",
    "fold-flip": "fold–flip",
    "bogdanov-takens": "Bogdanov–Takens",
    "bautin": "Bautin",
}
_SIDES = {-1: "stable", 0: "neutral", 1: "unstable"}
_SIGNS = {1: "supercritical", -1: "subcritical", 0: None}


def name_of(kind: Type) -> str:
    return _NAMES.get(kind, kind.replace("-", " "))


def _labels(study: Study) -> list[str]:
    return [study.family.model.label(name) for name in study.family.names]


def _points(study: Study) -> list[Point]:
    return sorted(study.findings.points, key=lambda point: (point.at, point.state))


def study_json(study: Study) -> dict[str, Any]:
    labels, variables, found = _labels(study), study.family.model.variables, study.findings

    def named(names: Any, values: Any) -> dict[str, Any]:
        return dict(zip(names, np.asarray(values).T.tolist(), strict=True))

    def branch(own: Branch) -> dict[str, Any]:
        states = {"state": named(variables, own.states[:, 0])}
        if isinstance(own.period, np.ndarray):
            states = {"min": states["state"], "max": named(variables, own.states[:, 1])}
        return {
            "period": np.asarray(own.period).tolist(),
            "at": {labels[0]: own.at.tolist()},
            **states,
            "stability": [_SIDES[int(side)] for side in own.sides],
            "eigenvalues": [
                [[z.real, z.imag] for z in row] if np.isfinite(row).all() else []
                for row in own.spectra.tolist()
            ],
        }

    return {
        "points": [
            {
                "type": point.type,
                "at": named(labels, point.at),
                "state": named(variables, point.state),
                "period": point.period,
                "coefficient": point.direction.coefficient,
                "criticality": point.direction.criticality,
            }
            for point in _points(study)
        ],
        "curves": [
            {
                "type": curve.type,
                "period": curve.period,
                "at": named(labels, curve.at),
                "state": named(variables, curve.states),
                "criticality": [_SIGNS[int(sign)] for sign in curve.signs],
            }
            for curve in found.curves
        ],
        "branches": list(map(branch, found.branches)),
        "partial": found.partial,
        "notes": found.notes,
    }


def study_table(study: Study) -> Columns:
    """A row for each special point, and then for each point of each numbered curve."""
    names = "type", *_labels(study), *study.family.model.variables
    blocks: list[list[Any]] = [
        [p.type, *p.at, *p.state, p.period, p.direction.coefficient, p.direction.criticality, None]
        for p in _points(study)
    ]
    for number, c in enumerate(study.findings.curves, 1):
        signs = [_SIGNS[int(sign)] for sign in c.signs]
        blocks.append([c.type, *c.at.T, *c.states.T, c.period, None, signs, number])
    return Columns((*names, "period", "coefficient", "criticality", "curve"), blocks)


def _cells(study: Study) -> list[list[str]]:
    """A heading and the special points. All but the first and last columns are numbers."""
    rows = [["Type", *_labels(study), *study.family.model.variables]]
    rows[0] += ["Period", "Coefficient", "Direction"]
    for point in _points(study):
        numbers = [*(short(x, 8) for x in point.at), *(short(x, 6) for x in point.state)]
        numbers += [
            "" if x is None else short(x, 7) for x in (point.period, point.direction.coefficient)
        ]
        rows.append([name_of(point.type), *numbers, point.direction.criticality or ""])
    return rows


def _caption(study: Study) -> str:
    family = study.family
    spans = zip(_labels(study), family.spans.tolist(), strict=True)
    ranges = " and ".join(
        f"{name} from {short(low)} to {short(high)}" for name, (low, high) in spans
    )
    system = (
        f" under {family.scheme.title}" if family.is_derived else ", the ODE" * (not family.is_map)
    )
    return f"{family.model.name}{system}, for {ranges}"


def _curve_text(study: Study, curve: Locus) -> str:
    subject = name_of(curve.type).removesuffix(" point")
    subject += f" of {curve.period}-cycles" * ((curve.period or 1) > 1)
    ends = [study.family.place_text(curve.at[end]) for end in (0, -1)]
    course = f"from {ends[0]} to {ends[1]}" if ends[0] != ends[1] else f"closed, through {ends[0]}"
    ways = " and ".join(filter(None, (_SIGNS[s] for s in (1, -1) if s in curve.signs)))
    return f"{subject[0].upper()}{subject[1:]} curve {course}" + f": {ways}" * bool(ways) + "."


def _cycle_text(study: Study, branch: Branch) -> str:
    label, parts = _labels(study)[0], []
    for side in -1, 0:
        edges = branch.stretches(side)
        # A closed branch may begin in the middle of a stretch.
        if (
            len(edges) > 1
            and (edges[0, 0], edges[-1, 1]) == (0, len(branch.at) - 1)
            and branch.is_closed
        ):
            edges[0, 0], edges = edges[-1, 0], edges[:-1]
        spans = sorted(sorted(branch.at[ends].tolist()) for ends in edges)
        texts = [
            f"from {a} to {b}"
            for low, high in spans
            if (a := short(low, 6)) != (b := short(high, 6))
        ]
        parts += [f"{_SIDES[side]} {' and '.join(texts)}"] * bool(texts)
    extent = f"{label} from {short(branch.at.min(), 6)} to {short(branch.at.max(), 6)}"
    text = f"for {extent}, {'; '.join(parts) or 'nowhere stable'}."
    if not isinstance(branch.period, np.ndarray):
        return f"{branch.period}-cycles {text}"
    multipliers = eigenvalues_text(branch.spectra[-1].tolist(), 6)
    last = f"At {label} = {short(branch.at[-1], 6)} the period is {short(branch.period[-1], 7)}"
    return f"Limit cycles {text} {last}, with Floquet multipliers 1, {multipliers}."


def _sentences(study: Study) -> list[str]:
    found = study.findings
    cycles = sorted((b for b in found.branches if b.is_cycle), key=lambda b: b.states.shape[1])
    return [
        *(_curve_text(study, curve) for curve in found.curves),
        *(_cycle_text(study, branch) for branch in cycles),
        *found.notes,
        *["The result is partial."] * found.partial,
    ]


def study_text(study: Study) -> str:
    rows = _cells(study)
    table = aligned(rows)
    if len(rows) == 1:
        table = [f"No {'special point' if study.findings.curves else 'bifurcation'} was found."]
    notes = [line for text in _sentences(study) for line in textwrap.wrap(text, 100)]
    return "\n".join([f"{_caption(study)}:", *table, *[""] * bool(notes), *notes, ""])


def study_latex(study: Study) -> str:
    heading, *rows = _cells(study)
    heading[1:-3] = (f"${latex_name(name)}$" for name in heading[1:-3])
    body = [
        [latex_text(name), *(cell and latex_number(cell) for cell in numbers), direction]
        for name, *numbers, direction in rows
    ]
    return tabular([_caption(study), *_sentences(study)], "l" * len(heading), [heading], body)
