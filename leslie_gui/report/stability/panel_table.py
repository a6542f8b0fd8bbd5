"""The verdict's table as HTML: at each equilibrium, the ODE's class and each scheme's."""

import re
from html import escape

from leslie_gui.analysis.equilibria.linearisation import Linearisation
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.departures import Window
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.models.model import Model
from leslie_gui.gui.verdict.assessor import MAX_EQUILIBRIA
from leslie_gui.gui.verdict.markup import table, tinted, unbroken
from leslie_gui.report.numbers import eigenvalues_text, short
from leslie_gui.report.stability.sentences import (
    changes,
    class_text,
    lack_text,
    modulus_text,
    window_text,
)
from leslie_gui.scenes.scene import Role

_MAX_EIGENVALUES = 3  # the least stable; the tooltip and the copies have them all
_COLUMNS = ("System", "Class", "Eigenvalues", "Modulus")
_GAP = "padding-left: 8px"


def equilibria_table(verdict: LocalVerdict, band: str) -> str:
    """`band` is the colour behind each equilibrium's name."""
    model, rows = verdict.model, []
    for index, point in enumerate(verdict.equilibria):
        rows.append(_heading(model, point, band))
        if not model.is_map:
            rows.append(_row("ODE", "ode", point.linearisation))
        for scheme, judgements in verdict.judgements.items():
            judgement = judgements[index]
            steps = _steps(verdict, judgement)
            rows.append(_row(scheme.title, scheme, judgement.map, judgement.consistent, steps))
    for scheme, points in verdict.spurious.items():
        for point in points[:MAX_EQUILIBRIA]:
            rows.append(_heading(model, point, band, ": the ODE lacks this one"))
            rows.append(_row(scheme.title, scheme, point.linearisation, False))
    columns = _cells(*(tinted(name, "grey") for name in _COLUMNS))
    return table(rows and [columns, *rows], 8)


def _cells(system: str, kind: str, eigenvalues: str, modulus: str) -> str:
    return (
        f'<tr><td width="15%" style="{_GAP}; white-space: nowrap">{system}</td>'
        f'<td width="31%" style="{_GAP}">{kind}</td><td style="{_GAP}">{eigenvalues}</td>'
        f'<td width="16%" style="{_GAP}; white-space: nowrap">{modulus}</td></tr>'
    )


def _heading(model: Model, point: Equilibrium, band: str, remark: str = "") -> str:
    sizes = [
        f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{short(size)}"
        for name, size in zip(model.variables, point.state, strict=True)
        if size or len(point.state) <= 3
    ]
    text = ", ".join(sizes) or "All 0"
    text += ", the others 0" * (0 < len(sizes) < len(point.state))
    text += ", on a line of equilibria" * (not point.isolated)
    return f'<tr><td colspan="4" bgcolor="{band}">{escape(text + remark)}</td></tr>'


def _row(
    title: str, role: Role, local: Linearisation, consistent: bool = True, steps: str = ""
) -> str:
    name = class_text(local)
    shown = escape(name) if consistent else f"<b>{tinted(name, 'warning')}</b>"
    upper = [z for z in local.eigenvalues if z.imag >= -1e-7 * abs(z.real)]
    leading = sorted(upper, key=lambda z: z.real if role == "ode" else abs(z))[-_MAX_EIGENVALUES:]
    # Rounding must not hide on which side of the unit circle a multiplier lies.
    close = role != "ode" and any(1e-10 < abs(abs(z) - 1) < 0.006 for z in leading)
    numbers = eigenvalues_text(sorted(leading, key=upper.index), 3 + 2 * close).replace(" ± ", "±")
    numbers = escape(numbers + ", …" * (len(leading) < len(upper)) or lack_text(local.lack))
    tip = escape(eigenvalues_text(local.eigenvalues, 6))
    modulus = "" if role == "ode" else escape(modulus_text(local))
    row = _cells(tinted(title, role), shown, f'<span title="{tip}">{numbers}</span>', modulus)
    return row + f'<tr><td></td><td colspan="3" style="{_GAP}">{steps}</td></tr>' * bool(steps)


def _steps(verdict: LocalVerdict, judgement: Judgement) -> str:
    """The critical steps, each a link that sets h."""

    def linked(window: Window) -> str:
        text = unbroken(window_text(verdict, window, lambda step, shown: f"[{step!r}|{shown}]"))
        return re.sub(r"\[(.*?)\|(.*?)\]", r'<a href="#\1">\2</a>', text)

    return "; ".join(f"{escape(what)} {linked(window)}" for window, what in changes(judgement))
