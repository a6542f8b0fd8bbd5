"""What follows when a scheme first loses an equilibrium: a small oscillation, or a jump."""

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.normal_forms import Direction, coefficients
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.departures import Departure
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.expression import STEP

_directions: Memo[Direction] = Memo(256)


def direction_of(run: Run, scheme: Scheme, point: Equilibrium, departure: Departure) -> Direction:
    """Whether the flip or Neimark–Sacker bifurcation that starts a departure is supercritical.

    Any other departure gets an empty Direction. So does an equilibrium with a zero eigenvalue, such
    as one of a line, where the normal form does not apply. The scheme must keep the point's plane.
    """
    model, is_flip = run.model, departure.bifurcation == "flip"
    if point.zeros or not (is_flip or departure.bifurcation == "Neimark–Sacker"):
        return Direction()
    run = run.ignoring(Part.ORBITS)

    def compute() -> Direction:
        values, state = {**run.values, STEP: departure.start}, np.array([point.state])
        # An absent variable has no scale of its own, so it takes that of its start, or else 1.
        start_sizes = [abs(size) or 1.0 for size in model.start]
        sizes = np.where(state[0] != 0, 0.0, start_sizes)
        if point.plane:
            state, sizes = point.plane.project(state), point.plane.project(sizes)
        field = scheme_field(model, scheme, values).on(point.plane).reduced
        return coefficients(field, values, state, sizes, is_flip).direction()

    return _directions.get((run.key(), scheme, point, departure.start), compute)
