"""Every view, by id. The ids are stored in sessions and typed on the command line."""

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.scenes.fitting.profiles import PROFILES
from leslie_gui.scenes.fitting.residuals import RESIDUALS
from leslie_gui.scenes.orbits.cobweb import COBWEB
from leslie_gui.scenes.orbits.phase import PHASE
from leslie_gui.scenes.orbits.series import SERIES
from leslie_gui.scenes.orbits.space import SPACE
from leslie_gui.scenes.sweeps.bifurcation import BIFURCATION
from leslie_gui.scenes.sweeps.chaos import CHAOS
from leslie_gui.scenes.sweeps.curves import CURVES
from leslie_gui.scenes.verdict.convergence import CONVERGENCE
from leslie_gui.scenes.verdict.deviation import DEVIATION
from leslie_gui.scenes.verdict.eigenvalues import EIGENVALUES
from leslie_gui.scenes.verdict.regime import REGIME
from leslie_gui.scenes.verdict.scoreboard import SCOREBOARD
from leslie_gui.scenes.view import View

VIEWS = {
    view.id: view
    for view in (
        PHASE,
        SPACE,
        SERIES,
        COBWEB,
        BIFURCATION,
        CURVES,
        CHAOS,
        EIGENVALUES,
        REGIME,
        DEVIATION,
        SCOREBOARD,
        CONVERGENCE,
        RESIDUALS,
        PROFILES,
    )
}


def find_view(view_id: str) -> View:
    if view_id not in VIEWS:
        raise InputError(f"There is no view '{view_id}'. {suggestion(view_id, VIEWS)}")
    return VIEWS[view_id]
