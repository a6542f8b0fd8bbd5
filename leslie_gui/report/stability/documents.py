"""The local verdict as Documents, and as plain values for JSON."""

import math
import re
from dataclasses import dataclass
from typing import Any

from leslie_gui.analysis.equilibria.linearisation import Linearisation
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.departures import Departure
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import MAP, Scheme
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Column, Document, Row, Section, Table, prose
from leslie_gui.report.inline import Inline, Math, joined
from leslie_gui.report.numbers import eigenvalues, number, short, state
from leslie_gui.report.stability.planes import plane_json, sizes_of
from leslie_gui.report.stability.sentences import (
    caveats,
    changes,
    class_text,
    headline,
    headlines,
    lack_text,
    scope,
)
from leslie_gui.report.stability.windows import window_phrase, window_text

_DIGITS = 5  # of an eigenvalue or its modulus
_CLASS_KEYS = ("stability", "kind", "eigenvalue_real", "eigenvalue_imaginary")
_COMPARISON_KEYS = ("consistent", "h_stability", "bifurcation", "h_alternation", "h_rotation")
# A number in a scheme's name, unless it goes on from a letter as in RK4.
_NUMBER_IN_NAME = re.compile(r"(?<![A-Za-z])(\d[\d.]*)")


@dataclass(frozen=True)
class Entry:
    """One row of the table of equilibria: a point under the ODE or under one map."""

    point: Equilibrium
    scheme: Scheme | None  # None for the ODE
    linearisation: Linearisation
    judgement: Judgement | None = None  # if it is a scheme at an equilibrium of the ODE
    is_spurious: bool = False  # the ODE lacks this point

    @property
    def system(self) -> str:
        if self.scheme is None:
            return "ODE"
        return f"{self.scheme.title} only" if self.is_spurious else self.scheme.title


def entries(verdict: LocalVerdict) -> list[Entry]:
    """Each equilibrium under the ODE and under each scheme, then the spurious fixed points."""
    if verdict.model.is_map:
        return [Entry(point, MAP, point.linearisation) for point in verdict.equilibria]
    rows = []
    for index, point in enumerate(verdict.equilibria):
        rows.append(Entry(point, None, point.linearisation))
        for scheme, judgements in verdict.judgements.items():
            rows.append(Entry(point, scheme, judgements[index].map, judgements[index]))
    for scheme, points in verdict.spurious.items():
        rows += [Entry(point, scheme, point.linearisation, is_spurious=True) for point in points]
    return rows


def local_document(verdict: LocalVerdict) -> Document:
    """The headlines, the table of equilibria, and what the verdict does not cover."""
    table = Section([equilibria_table(verdict)])
    return Document([prose(*headlines(verdict)), table, prose(*caveats(verdict), scope(verdict))])


def equilibria_document(verdict: LocalVerdict) -> Document:
    """The table of equilibria alone, with the numbers behind it."""
    blocks = [entry_values(entry) for entry in entries(verdict)]
    columns = Columns(column_names(verdict.model), blocks)
    return Document([Section([equilibria_table(verdict)])], columns)


def equilibria_table(verdict: LocalVerdict) -> Table:
    """A row for each entry. A point is named only in the first of its rows."""
    model = verdict.model
    rows: list[Row] = []
    previous = None
    for entry in entries(verdict):
        place = "" if entry.point is previous else _place(model, entry.point)
        rows.append([place, *_cells(verdict, entry)])
        previous = entry.point
    steps = "" if model.is_map else "Critical steps"
    heading: Row = [_variables(verdict), "System", "Class", "Eigenvalues", "Modulus", steps]
    at = "" if model.is_map else f", at {model.step_name} = {short(verdict.h, 6)}"
    columns = [*(Column() for _ in heading[:-1]), Column(long=True)]
    return Table([heading], rows, model.name + at, columns=columns)


def modulus(local: Linearisation) -> Inline:
    """The largest modulus of a map's multipliers, which decides its stability."""
    return number(max(map(abs, local.eigenvalues)), _DIGITS) if local.eigenvalues else ""


def _variables(verdict: LocalVerdict) -> Math:
    shown = [name for name in verdict.model.variables if name not in verdict.plane.tallies]
    names, latex = ", ".join(shown), ", ".join(map(latex_name, shown))
    return Math(f"({names})" if len(shown) > 1 else names, latex)


def _place(model: Model, point: Equilibrium) -> Inline:
    return state(list(sizes_of(model, point).values())), "" if point.isolated else " on a line"


def _cells(verdict: LocalVerdict, entry: Entry) -> list[Inline]:
    """An entry's system, class, eigenvalues, modulus and critical steps."""
    local = entry.linearisation
    return [
        _name(entry.system),
        class_text(local),
        eigenvalues(local.eigenvalues, _DIGITS) or lack_text(local.lack),
        modulus(local) if entry.scheme else "",
        _critical_steps(verdict, entry.judgement) if entry.judgement else "",
    ]


def _name(name: str) -> Inline:
    """A system's name with any number in it as mathematics, like the table's other numbers."""
    parts = _NUMBER_IN_NAME.split(name)  # words and numbers by turns
    return tuple(Math(part, part) if index % 2 else part for index, part in enumerate(parts))


def _critical_steps(verdict: LocalVerdict, judgement: Judgement) -> Inline:
    """Each change with its window. The lone h of "at every h" is mathematics only at the end."""
    phrases: list[Inline] = []
    told = changes(judgement)
    for position, (window, what) in enumerate(told, start=1):
        has_an_end = window.start > 0 or window.end < math.inf
        phrase = window_phrase if has_an_end or position == len(told) else window_text
        phrases.append((what, " ", phrase(verdict, window)))
    return joined("; ", phrases)


def column_names(model: Model) -> tuple[str, ...]:
    """The header of the CSV, whose rows come from `entry_values`."""
    return *model.variables, "isolated", "system", *_CLASS_KEYS, *_COMPARISON_KEYS


def entry_values(entry: Entry) -> list[Any]:
    """An entry at full precision, as a block of Columns with a row for each eigenvalue."""
    local = entry.linearisation
    real: list[float | None] = [z.real for z in local.eigenvalues] or [None]
    imaginary: list[float | None] = [z.imag for z in local.eigenvalues] or [None]
    is_kept = entry.judgement is None or entry.judgement.kept
    values = [
        *_state_values(entry.point),
        entry.point.isolated,
        entry.system,
        *((local.stability, local.kind) if is_kept else (None, None)),
        real,
        imaginary,
        *_comparison(entry.judgement).values(),
    ]
    return [str(value).lower() if isinstance(value, bool) else value for value in values]


def _state_values(point: Equilibrium) -> list[float | None]:
    """The size of every variable, with None for a tally."""
    tallies = point.plane.indices(point.plane.tallies) if point.plane else []
    return [None if index in tallies else size for index, size in enumerate(point.state)]


def scheme_values(model: Model, scheme: Scheme) -> list[Any]:
    """Likewise for a scheme that has no entry: its name, and empty cells."""
    before = len(model.variables) + 1
    after = len(_CLASS_KEYS) + len(_COMPARISON_KEYS)
    return [*[None] * before, scheme.title, *[None] * after]


def _comparison(judgement: Judgement | None) -> dict[str, Any]:
    """How a scheme compares with the ODE at one equilibrium, under the keys of CSV and JSON."""
    if judgement is None:
        return dict.fromkeys(_COMPARISON_KEYS)
    steps = judgement.steps
    values = steps.stability, steps.bifurcation or None, steps.alternation, steps.rotation
    return dict(zip(_COMPARISON_KEYS, (judgement.consistent, *values), strict=True))


def verdict_json(verdict: LocalVerdict, scheme: Scheme) -> dict[str, Any]:
    """One scheme's verdict as plain values. docs/mathematics.md describes the keys."""
    model = verdict.model
    return {
        "summary": headline(verdict, scheme),
        "equilibria": [_judgement_json(model, each) for each in verdict.judgements[scheme]],
        "spurious": [
            {**_point_json(model, point), "map": _linearisation_json(point.linearisation)}
            for point in verdict.spurious[scheme]
        ],
        "h_searched": list(verdict.searched) if verdict.searched else None,
        "partial": verdict.search.partial is not None,
        "plane": plane_json(verdict.plane),
        "notes": caveats(verdict),
    }


def _judgement_json(model: Model, judgement: Judgement) -> dict[str, Any]:
    point, steps = judgement.equilibrium, judgement.steps
    return {
        **_point_json(model, point),
        "ode": None if model.is_map else _linearisation_json(point.linearisation),
        "map": _linearisation_json(judgement.map, judgement.kept),
        "kept": judgement.kept,
        "leaves_plane": judgement.leaves_plane,
        **_comparison(None if model.is_map else judgement),
        "coefficient": steps.direction.coefficient,
        "criticality": steps.direction.criticality,
        "windows": None if model.is_map else list(map(_departure_json, steps.departures)),
    }


def _point_json(model: Model, point: Equilibrium) -> dict[str, Any]:
    sizes = dict(zip(model.variables, _state_values(point), strict=True))
    return {"state": sizes, "isolated": point.isolated}


def _linearisation_json(local: Linearisation, kept: bool = True) -> dict[str, Any]:
    return {
        "eigenvalues": [[z.real, z.imag] for z in local.eigenvalues],
        "stability": local.stability if kept else None,
        "kind": local.kind if kept else None,
    }


def _departure_json(departure: Departure) -> dict[str, Any]:
    return {
        "from": departure.start,
        "to": departure.end if departure.end < math.inf else None,
        "stability": departure.map.stability,
        "bifurcation": departure.bifurcation or None,
    }
