"""The table of equilibria for the window's narrow panel.

Each point is a shaded heading. Under it each system has a row, with its critical steps in another.
"""

from collections.abc import Iterator

from leslie_gui.analysis.equilibria.linearisation import ON_BOUNDARY, Linearisation
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.report.document import Cell, Column, Row, Table
from leslie_gui.report.inline import NO_BREAK, Inline, Styled, joined
from leslie_gui.report.numbers import IMAGINARY_NOISE, eigenvalues, eigenvalues_text, short
from leslie_gui.report.stability.documents import modulus
from leslie_gui.report.stability.planes import sizes_of
from leslie_gui.report.stability.sentences import MOST_COORDINATES, changes, class_text, lack_text
from leslie_gui.report.stability.windows import window_phrase

_MOST_EIGENVALUES = 3  # the least stable, a pair counting once; the tooltip has them all
_NEAR_CIRCLE = 0.006  # a modulus this close to 1 gets more digits, to show on which side it lies

_HEADING = ("System", "Class", "Eigenvalues", "Modulus")
_COLUMNS = (
    Column(share=15, unbroken=True, indented=True),
    Column(share=31),
    Column(),
    Column(share=16, unbroken=True),
)


def panel_table(verdict: LocalVerdict, most_spurious: int) -> Table:
    """The judged equilibria, and then the first `most_spurious` fixed points of each scheme."""
    model = verdict.model
    rows: list[Row] = []
    for index, point in enumerate(verdict.equilibria):
        rows.append(_point_heading(model, point))
        if not model.is_map:
            rows.append(_ode_row(point.linearisation))
        for scheme, judgements in verdict.judgements.items():
            rows += _judgement_rows(verdict, scheme, judgements[index])
    for scheme, points in verdict.spurious.items():
        for point in points[:most_spurious]:
            rows.append(_point_heading(model, point, ": the ODE lacks this one"))
            rows.append(_map_row(scheme, point.linearisation, consistent=False))
    return Table([_HEADING], rows, columns=_COLUMNS)


def _point_heading(model: Model, point: Equilibrium, remark: str = "") -> Row:
    """The point's coordinates; if it has many, only those that are not 0."""
    state = sizes_of(model, point)
    sizes = [
        f"{name}{NO_BREAK}={NO_BREAK}{short(size)}"
        for name, size in state.items()
        if size or len(state) <= MOST_COORDINATES
    ]
    text = ", ".join(sizes) or "All 0"
    if 0 < len(sizes) < len(state):
        text += ", the others 0"
    if not point.isolated:
        text += ", on a line of equilibria"
    return [Cell(text + remark, span=len(_COLUMNS), shaded=True)]


def _judgement_rows(verdict: LocalVerdict, scheme: Scheme, judgement: Judgement) -> Iterator[Row]:
    yield _map_row(scheme, judgement.map, judgement.consistent)
    steps = [
        (what, " ", window_phrase(verdict, window, NO_BREAK)) for window, what in changes(judgement)
    ]
    if steps:
        yield ["", Cell(joined("; ", steps), span=len(_COLUMNS) - 1)]


def _ode_row(local: Linearisation) -> Row:
    return [Styled("ODE", colour="ode"), class_text(local), _leading(local, is_map=False), ""]


def _map_row(scheme: Scheme, local: Linearisation, consistent: bool) -> Row:
    """A class that is not the ODE's stands out."""
    name = class_text(local)
    return [
        Styled(scheme.title, colour=scheme),
        name if consistent else Styled(name, bold=True, colour="warning"),
        _leading(local, is_map=True),
        modulus(local),
    ]


def _leading(local: Linearisation, is_map: bool) -> Inline:
    """The few least stable eigenvalues, with all of them in a tooltip."""
    if not local.eigenvalues:
        return lack_text(local.lack)
    one_of_each_pair = [z for z in local.eigenvalues if z.imag >= -IMAGINARY_NOISE * abs(z.real)]
    by_instability = sorted(one_of_each_pair, key=lambda z: abs(z) if is_map else z.real)
    leading = sorted(by_instability[-_MOST_EIGENVALUES:], key=one_of_each_pair.index)
    is_close = is_map and any(ON_BOUNDARY < abs(abs(z) - 1) < _NEAR_CIRCLE for z in leading)
    shown = eigenvalues(leading, 5 if is_close else 3, compact=True)
    more = ", …" if len(leading) < len(one_of_each_pair) else ""
    return Styled((shown, more), tip=eigenvalues_text(local.eigenvalues, 6))
