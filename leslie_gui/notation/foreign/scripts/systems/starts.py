"""Finding the start of a function that no solver is given, where no customary name shows it.

`find_start` takes the function's System, in which some variable has no start, and looks among the
script's other vectors. For the variables V and W, each of these will do:

    stocks <- c(W = 6, V = 85)              by the names of its items
    stocks <- c(V.mass = 85, W.mass = 6)    whose items are then the variables
    start_values <- c(85, 6)                by its own name
"""

import re

from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Vector
from leslie_gui.notation.foreign.scripts.syntax.queries import names_in
from leslie_gui.notation.foreign.scripts.systems.naming import PARAMETER_VECTORS
from leslie_gui.notation.foreign.scripts.systems.system import System

_START_NAME = re.compile(r"(?:start|init|state).*|ics?|.*(?:start|init?|initial)", re.IGNORECASE)
_TIME_NAME = re.compile(r"t(?:[_.]|start|ini)|.*time", re.IGNORECASE)  # as tstart begins


def find_start(
    system: System, function: Function, top: Scope, quantities: Quantities
) -> tuple[str, Vector] | None:
    """The name and the value of the start, if one is lacking and exactly one vector will do."""
    if all(variable.value is not None for variable in system.variables):
        return None
    variables = [variable.name for variable in system.variables]
    needed = quantities.needed(system.right_sides)
    has_unused = any(variable not in needed for variable in system.variables)
    taken = {*PARAMETER_VECTORS, *names_in(function.definition)}
    found = []
    for name, vector in top.names.items():
        if name in taken or not isinstance(vector, Vector) or len(vector.items) != len(variables):
            continue
        if any(quantities.number(item) is None for item in vector.items):
            continue
        if sorted(vector.names) == sorted(variables):
            items = dict(vector.named_items())
            found.append((name, Vector.of_named([(key, items[key]) for key in variables])))
        elif _is_named_as_start(name) or (has_unused and _resemble(vector.names, variables)):
            found.append((name, vector))
    return found[0] if len(found) == 1 else None


def _is_named_as_start(name: str) -> bool:
    return bool(_START_NAME.fullmatch(name)) and not _TIME_NAME.match(name)


def _resemble(keys: tuple[str, ...], variables: list[str]) -> bool:
    """Whether some key is its variable's name, or each begins like it, as A.mass does like A."""
    pairs = list(zip(keys, variables, strict=True))
    begin_alike = all(key and (key.startswith(x) or x.startswith(key)) for key, x in pairs)
    return begin_alike or any(key == x for key, x in pairs)
