"""Short ways to a session, and to what a view shows of it."""

from pathlib import Path

import numpy as np

from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.session.session import Zoom, new_session
from leslie_gui.core.task import Task
from leslie_gui.scenes.registry import VIEWS

# Small models and counts on which a plausible method gives a wrong answer.
HARD_CASES = Path(__file__).parent / "hard_cases"


def _session(definition, schemes, values):
    session = new_session(definition)
    session = session.with_values({session.model.resolve(n): v for n, v in values.items()})
    return session.replace(scheme_ids=tuple(schemes.split()) or session.scheme_ids).checked()


def built_in(model, schemes="", /, **values):
    return _session(catalogue()[model], schemes, values)


def typed(equations, schemes="", /, h=None, parameters=None, **keys):
    """`keys` are those of a model file."""
    definition = Definition(equations=equations, parameters=parameters or {}, **keys)
    return _session(definition, schemes, {"h": h} if h else {})


def scene_of(view, session, zoom=(), size=(300, 200), **options):
    """The finished scene. `zoom` is the first plot's ranges, across and up."""
    for name, value in options.items():
        session = VIEWS[view].with_option(session, name.replace("_", "-"), value)
    if zoom:
        session = session.with_zooms(view, (Zoom(*zoom),))
    return VIEWS[view].finished(VIEWS[view].request(session, *size), Task())


def labelled(scene, label, plot=0):
    return [layer for layer in scene.plots[plot].layers if getattr(layer, "label", None) == label]


def sweep_of(session, transient=1000, keep=1000, starts=None, **varied):
    varied = {session.model.resolve(name): np.array(v, float) for name, v in varied.items()}
    return Sweep(session, session.scheme, varied, transient, keep, starts)


def exponents(session, **how):
    return lyapunov_exponents(sweep_of(session, **how), Task())
