"""Schemes, which turn an ODE into a map. Each family has a module, and is listed here.

No id is known outside this folder: other code takes a `Scheme` and asks for its properties.
"""

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.exact import EXACT, MAP, ODE
from leslie_gui.core.schemes.kahan import KAHAN
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.mickens import MICKENS
from leslie_gui.core.schemes.ricker import RICKER
from leslie_gui.core.schemes.runge_kutta import EULER, RK4
from leslie_gui.core.schemes.scheme import Scheme

__all__ = [
    "EXACT",
    "MAP",
    "ODE",
    "SCHEMES",
    "Scheme",
    "default_scheme",
    "find_scheme",
    "own_dynamics",
]

# The schemes that users can choose for an ODE, in the order in which they are offered.
SCHEMES = {s.id: s for s in (SENO, LESLIE, EULER, MICKENS, RICKER, KAHAN, RK4, EXACT)}


def find_scheme(scheme_id: str) -> Scheme:
    if scheme_id not in SCHEMES:
        raise InputError(f"There is no scheme '{scheme_id}'. {suggestion(scheme_id, SCHEMES)}")
    return SCHEMES[scheme_id]


def default_scheme(model: Model) -> Scheme:
    """The scheme for a model that names none: Seno's for populations, RK4 for signed variables."""
    return MAP if model.is_map else RK4 if model.signed else SENO


def own_dynamics(model: Model) -> Scheme:
    """The scheme that runs the model as it stands: EXACT for an ODE, MAP for a map."""
    return MAP if model.is_map else EXACT
