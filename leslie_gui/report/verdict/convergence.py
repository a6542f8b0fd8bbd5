"""Studies of convergence in words and as a table."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.verdict.accuracy import MAX_ERROR_STEPS
from leslie_gui.analysis.verdict.convergence import Convergence
from leslie_gui.core.notes import Note, NoteKind, explanatory, texts
from leslie_gui.report.columns import Columns
from leslie_gui.report.document import Cell, Column, Document, Row, Section, Table
from leslie_gui.report.inline import Inline
from leslie_gui.report.numbers import numeral, short, symbol

TOO_FINE = Note(
    NoteKind.LEFT_OUT, f"Steps that would take over {MAX_ERROR_STEPS:,} iterations are left out."
)
_KEYS = ("scheme", "h", "error", "observed_order", "measured_order")


def finding_text(study: Convergence) -> str:
    """A few words on the measured order, as for a legend."""
    if study.order is not None:
        return f"order {study.order:.2f}"
    return "exact" if study.exact else "no order measured"


def convergence_notes(studies: Sequence[Convergence], until: float) -> Iterator[Note]:
    """What the error means, and each reason why some schemes have no order or lack some points."""
    span = short(until)
    yield explanatory(f"The largest error over a time of {span}, as a share of the ODE's range.")
    if exact := [study for study in studies if study.exact]:
        yield explanatory(
            f"{_titles(exact)}: exact from these starts, to within the solver's noise."
        )
    if unsteady := [study for study in studies if study.order is None and not study.exact]:
        yield explanatory(
            f"{_titles(unsteady)}: the error does not fall at a steady rate above the solver's "
            "noise; try other steps or a shorter time."
        )
    if infinite := [study for study in studies if np.isinf(study.errors).any()]:
        text = f"{_titles(infinite)}: no point where the map does not stay finite."
        yield Note(NoteKind.ORBIT_ENDS, text)


def _titles(studies: Sequence[Convergence]) -> str:
    return ", ".join(study.scheme.title for study in studies)


def convergence_document(
    model_name: str, studies: Sequence[Convergence], notes: Sequence[Note]
) -> Document:
    """A row for each step, with each scheme's error and observed order. All share their steps."""
    titles: Row = ["", *(Cell(study.scheme.title, span=2, centred=True) for study in studies)]
    names: Row = [symbol("h"), *["Error", "Order"] * len(studies)]
    rows = [[_number(step, ".6g")] for step in studies[0].steps]
    for study in studies:
        for row, error, order in zip(rows, study.errors, study.observed, strict=True):
            row += [_number(error, ".2e"), _number(order, ".2f")]
    columns = [Column(), *(Column("right") for _ in names[1:])]
    table = Table([titles, names], rows, model_name, texts(notes), columns)
    numbers = Columns(
        _KEYS, [[s.scheme.id, s.steps, s.errors, s.observed, s.order] for s in studies]
    )
    return Document([Section([table])], numbers)


def _number(value: float, form: str) -> Inline:
    return numeral(format(value, form)) if math.isfinite(value) else "–"
