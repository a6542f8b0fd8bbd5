"""A verdict as text, CSV, LaTeX and JSON."""

import math
import re
import textwrap
from typing import Any

from leslie_gui.analysis.equilibria.linearisation import Linearisation
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.departures import Departure
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.report.columns import Columns, aligned
from leslie_gui.report.numbers import eigenvalues_text, short, state_text
from leslie_gui.report.stability.sentences import (
    caveats,
    changes,
    class_text,
    headline,
    headlines,
    lack_text,
    modulus_text,
    scope,
    window_text,
)

_WIDTH = 100
_CSV_COLUMNS = ("system", "stability", "kind", "eigenvalue_real", "eigenvalue_imaginary")
_CSV_STEPS = ("consistent", "h_stability", "bifurcation", "h_alternation", "h_rotation")


def _rows(verdict: LocalVerdict) -> list[tuple[Equilibrium, str, Linearisation, Judgement | None]]:
    """Each equilibrium under the ODE and under each scheme, then the spurious fixed points."""
    rows: list[tuple[Equilibrium, str, Linearisation, Judgement | None]] = []
    for index, point in enumerate(verdict.equilibria):
        if verdict.model.is_map:
            rows.append((point, "Map", point.linearisation, None))
            continue
        rows.append((point, "ODE", point.linearisation, None))
        for scheme, judgements in verdict.judgements.items():
            rows.append((point, scheme.title, judgements[index].map, judgements[index]))
    for scheme, points in verdict.spurious.items():
        rows += [(p, f"{scheme.title} only", p.linearisation, None) for p in points]
    return rows


def point_text(point: Equilibrium, digits: int = 4) -> str:
    return state_text(point.state, digits) + " on a line" * (not point.isolated)


def _cells(verdict: LocalVerdict) -> list[list[str]]:
    """The table for reading, with its heading."""
    model = verdict.model
    names = ", ".join(model.variables)
    table = [[f"({names})" if "," in names else names, "System", "Class", "Eigenvalues"]]
    table[0].append("Modulus")
    table[0].append("" if model.is_map else "Critical steps")
    last = None
    for point, system, local, judgement in _rows(verdict):
        found = changes(judgement) if judgement else []
        steps = (f"{what} {window_text(verdict, window)}" for window, what in found)
        place = point_text(point) if point is not last else ""
        modulus = "" if system == "ODE" else modulus_text(local)
        numbers = eigenvalues_text(local.eigenvalues, 5) or lack_text(local.lack), modulus
        table.append([place, system, class_text(local), *numbers, "; ".join(steps)])
        last = point
    return table


def _caption(verdict: LocalVerdict) -> str:
    model = verdict.model
    return model.name + ("" if model.is_map else f", at {model.step_name} = {short(verdict.h, 6)}")


def table_lines(verdict: LocalVerdict) -> list[str]:
    """The table in aligned columns under its caption; nothing if there is no equilibrium."""
    table = _cells(verdict)
    lines = aligned(table)
    return [f"{_caption(verdict)}:", *lines] * (len(table) > 1)


def verdict_text(verdict: LocalVerdict) -> str:
    def paragraph(sentences: list[str]) -> list[str]:
        return [line for sentence in sentences for line in textwrap.wrap(sentence, _WIDTH)]

    parts = [paragraph([sentence for _, sentence in headlines(verdict)])]
    parts.append(table_lines(verdict))
    parts.append(paragraph([*caveats(verdict), scope(verdict)]))
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def verdict_table(verdict: LocalVerdict) -> Columns:
    """The verdict as a table with a row for each eigenvalue, at full precision."""
    blocks: list[list[Any]] = []
    for point, system, local, judgement in _rows(verdict):
        real: list[float | None] = [z.real for z in local.eigenvalues] or [None]
        imaginary: list[float | None] = [z.imag for z in local.eigenvalues] or [None]
        own = _comparison(judgement)
        named = (None, None) if judgement and not judgement.kept else (local.stability, local.kind)
        row = [*point.state, point.isolated, system, *named, real, imaginary]
        row += [own[name] for name in _CSV_STEPS]
        blocks.append([str(cell).lower() if isinstance(cell, bool) else cell for cell in row])
    return Columns((*verdict.model.variables, "isolated", *_CSV_COLUMNS, *_CSV_STEPS), blocks)


def verdict_latex(verdict: LocalVerdict) -> str:
    """The verdict as a LaTeX `tabular` that needs no package."""
    heading, *body = ([_latex(cell) for cell in row] for row in _cells(verdict))
    heading[0] = f"${', '.join(map(latex_name, verdict.model.variables))}$"
    lines = [" & ".join(row) + r" \\" for row in (heading, *body)]
    caption = " ".join(_caption(verdict).split())
    table = [r"\begin{tabular}{lllllp{4cm}}", r"\hline", lines[0], r"\hline", *lines[1:], r"\hline"]
    return "\n".join([f"% {caption}", *table, r"\end{tabular}", ""])


def _latex(text: str) -> str:
    """A cell with its numbers in math mode. Nothing is escaped, so pass no text of the user's."""

    def formula(match: re.Match[str]) -> str:
        signs = match[0].replace("−", "-").replace("±", r"\pm ").replace("  ", " ")
        signs = re.sub("step(?: size)?", r"\\mbox{\g<0>}", signs)
        return "$" + re.sub(r"e(-?\d+)", r" \\times 10^{\1}", signs) + "$"

    number = r"−?\d[\d.]*(?:e−?\d+)?"
    window = rf"(?:{number} < )?\b(?:h|step(?: size)?) < {number}"
    pattern = rf"{window}|(?<![A-Za-z])(?:h = |±)?{number}(?: ± {number})?i?|\bh$"
    return re.sub(pattern, formula, text).replace("–", "--")


def _comparison(judgement: Judgement | None) -> dict[str, Any]:
    if judgement is None:
        return dict.fromkeys(_CSV_STEPS)
    steps = judgement.steps
    found = steps.stability, steps.bifurcation or None, steps.alternation, steps.rotation
    return dict(zip(_CSV_STEPS, (judgement.consistent, *found), strict=True))


def verdict_json(verdict: LocalVerdict, scheme: Scheme) -> dict[str, Any]:
    """One scheme's verdict as plain values. docs/mathematics.md describes the keys."""
    model = verdict.model

    def local(found: Linearisation, kept: bool = True) -> dict[str, Any]:
        pairs = [[z.real, z.imag] for z in found.eigenvalues]
        stability, kind = (found.stability, found.kind) if kept else (None, None)
        return {"eigenvalues": pairs, "stability": stability, "kind": kind}

    def place(point: Equilibrium) -> dict[str, Any]:
        state = dict(zip(model.variables, point.state, strict=True))
        return {"state": state, "isolated": point.isolated}

    def window(found: Departure) -> dict[str, Any]:
        return {
            "from": found.start,
            "to": found.end if found.end < math.inf else None,
            "stability": found.map.stability,
            "bifurcation": found.bifurcation or None,
        }

    return {
        "summary": headline(verdict, scheme),
        "equilibria": [
            {
                **place(judgement.equilibrium),
                "ode": None if model.is_map else local(judgement.equilibrium.linearisation),
                "map": local(judgement.map, judgement.kept),
                "kept": judgement.kept,
                **_comparison(None if model.is_map else judgement),
                "coefficient": judgement.steps.direction.coefficient,
                "criticality": judgement.steps.direction.criticality,
                "windows": None if model.is_map else list(map(window, judgement.steps.departures)),
            }
            for judgement in verdict.judgements[scheme]
        ],
        "spurious": [{**place(p), "map": local(p.linearisation)} for p in verdict.spurious[scheme]],
        "h_searched": list(verdict.searched) if verdict.searched else None,
        "partial": bool(verdict.search.partial),
        "notes": caveats(verdict),
    }
