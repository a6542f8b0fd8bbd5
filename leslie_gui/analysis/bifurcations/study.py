"""A run's bifurcations under one scheme, along one value or over two."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from leslie_gui.analysis.bifurcations.branches import BranchSearch
from leslie_gui.analysis.bifurcations.caveats import Circumstance, Refused
from leslie_gui.analysis.bifurcations.curves import CurveSearch
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.limit_cycles import add_limit_cycles
from leslie_gui.analysis.bifurcations.map_cycles import MAX_SOLVED_PERIOD, USUAL_PERIOD
from leslie_gui.analysis.bifurcations.planes import plane_of
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task


class Study:
    """The search for branches along one span, or for curves over two.

    A map's cycles of up to `period` steps are followed. If it is more than 1, so are an ODE's limit
    cycles along one span.

    Raises SchemeError if the scheme does not apply.
    """

    def __init__(self, run: Run, scheme: Scheme, spans: Mapping[str, Range], period: int) -> None:
        self.family = Family(
            run.model, scheme, run.values, spans, plane_of(run, spans), run.starts[0]
        )
        self._period = period
        search = BranchSearch if len(spans) == 1 else CurveSearch
        self._search = search(self.family, period)
        self.findings = self._search.findings

    def work(self, task: Task) -> Iterator[None]:
        """Add to `findings`, and yield after each branch or curve, so that it can be shown."""
        if refusal := EQUILIBRIA_DOMAIN.refusal(self.family.model):
            self.findings.add_caveat(Refused(refusal))
            return
        if self.family.loses_totals:
            self.findings.add_caveat(Circumstance.TOTAL_LOST)
            return
        try:
            yield from self._search.work(task)
            if isinstance(self._search, BranchSearch) and self._period > 1:
                yield from add_limit_cycles(self._search.located, self.findings, task)
        except np.linalg.LinAlgError:
            self.findings.add_caveat(Circumstance.BROKE_OFF)


def finished_study(
    run: Run, vary: Iterable[tuple[str, Range]], period: int | None, task: Task
) -> Study:
    """The whole study under the run's first scheme. `vary` has the names as the user gives them."""
    spans = _checked_spans(run.model, list(vary))
    if period is None:
        period = USUAL_PERIOD if len(spans) == 1 else 1
    if (
        isinstance(period, bool)
        or not isinstance(period, int)
        or not 1 <= period <= MAX_SOLVED_PERIOD
    ):
        raise InputError(f"The period must be a whole number from 1 to {MAX_SOLVED_PERIOD}.")
    study = Study(run, run.scheme, spans, period)
    for _ in study.work(task):
        pass
    return study


def _checked_spans(model: Model, vary: list[tuple[str, Range]]) -> dict[str, Range]:
    """Each range with its low end first, under the model's own name for the value."""
    if not 1 <= len(vary) <= 2:
        raise InputError("Vary one value for branches, or two for curves.")
    spans = {}
    for label, ends in vary:
        name = model.resolve(label)
        if name not in model.adjustable or name in spans:
            raise InputError(f"'{label}' is no value that can be varied here, or is given twice.")
        try:
            low, high = sorted(map(float, ends))
        except (TypeError, ValueError):
            raise InputError(f"Give the range of {label} as two numbers.") from None
        if not (low < high and math.isfinite(high - low)):
            raise InputError(f"The range of {label} needs two different, finite ends.")
        if name == STEP and low < 0:
            raise InputError(
                f"The step cannot be negative. Start the range of {label} at 0 or above."
            )
        spans[name] = low, high
    return spans
