"""Schemes, which turn an ODE into a map. Each family has a module, and is listed here.

No id is known outside this folder: other code takes a `Scheme` and asks for its properties.
"""

from functools import lru_cache

from leslie_gui.core.errors import InputError, suggestion
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.denominator import WithDenominator, read_denominator
from leslie_gui.core.schemes.exact import EXACT, MAP, ODE
from leslie_gui.core.schemes.kahan import KAHAN
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.mickens import MICKENS
from leslie_gui.core.schemes.patankar import PATANKAR, PATANKAR2
from leslie_gui.core.schemes.posed import BACKWARD_EULER, MIDPOINT, Own
from leslie_gui.core.schemes.ricker import RICKER
from leslie_gui.core.schemes.runge_kutta import EULER, HEUN, RK4
from leslie_gui.core.schemes.scheme import Scheme

__all__ = [
    "COMMON",
    "EXACT",
    "MAP",
    "ODE",
    "SCHEMES",
    "Scheme",
    "default_scheme",
    "find_scheme",
    "offered",
    "own_dynamics",
]

# The schemes that users can choose for any ODE, in the order in which they are offered.
COMMON = SENO, LESLIE, EULER, MICKENS, RICKER, KAHAN, RK4, EXACT
SCHEMES = {s.id: s for s in (*COMMON, HEUN, BACKWARD_EULER, MIDPOINT, PATANKAR, PATANKAR2)}


@lru_cache(maxsize=64)
def offered(model: Model) -> dict[str, Scheme]:
    """The built-in schemes, and then the model's own, which replace any of the same name."""
    titles = {scheme.title for scheme in SCHEMES.values()}
    return SCHEMES | {
        name: Own(name, name in titles, recurrence, model.equations, place)
        for place, (name, recurrence) in enumerate(model.schemes.items())
    }


@lru_cache(maxsize=256)
def find_scheme(scheme_id: str, model: Model | None = None, denominator: str = "") -> Scheme:
    """The scheme of this id, among the built-in ones and those of the `model`, if one is given.

    With a model, a `denominator` is the text of a φ(h) that takes the place of the step.
    """
    known = offered(model) if model else SCHEMES
    if scheme_id not in known:
        raise InputError(f"There is no scheme '{scheme_id}'. {suggestion(scheme_id, known)}")
    scheme = known[scheme_id]
    if not (denominator and model):
        return scheme
    if scheme.is_flow:
        raise InputError("The exact flow has no formula, so it takes no denominator.")
    return WithDenominator(scheme, denominator, read_denominator(model, denominator))


def default_scheme(model: Model) -> Scheme:
    """The scheme where none is chosen: the model's first own one, or else one that suits it."""
    if model.schemes:
        return offered(model)[next(iter(model.schemes))]
    if model.is_map:
        return MAP
    return RK4 if model.signed else SENO


def own_dynamics(model: Model) -> Scheme:
    """The scheme that runs the model as it stands: EXACT for an ODE, MAP for a map."""
    return MAP if model.is_map else EXACT
