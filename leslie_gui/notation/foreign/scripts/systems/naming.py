"""What the customary names in a script mean. They are the only guide where no solver is called.

For example:

    variable_of_rate("dN_dt")   →  "N"
    is_next_value("x_new")      →  True
"""

import re

from leslie_gui.notation.foreign.scripts.evaluation.values import Function

# What a vector of parameters is usually called, and a vector of starts.
PARAMETER_VECTORS = ("p", "par", "pars", "parms", "params", "parameters", "theta")
START_VECTORS = ("init", "inits", "initial", "yini", "y0", "u0", "x0", "state")

_TIMES = ("t", "time", "times", "tt", "_", "_t")
_RATE = re.compile(r"d[_.]?(.+?)[_.]?dt|(.+?)[_.]?(?:dot|prime)|[dD][_.]?(.+)")
_NEXT_VALUE = re.compile(r"(.+?)[_.]?(?:next|new)|(?:next|new)[_.]?(.+)", re.IGNORECASE)


def variable_of_rate(name: str) -> str:
    """The N of dN, dN_dt, Ndot or Nprime; "" if `name` is like none of these.

    Almost any name that begins with d passes: delta gives "elta". So callers seek more evidence.
    """
    match = _RATE.fullmatch(name)
    return match[match.lastindex or 0] if match and name != "dt" else ""


def is_next_value(name: str) -> bool:
    """Whether it is like x_next or newX."""
    return _NEXT_VALUE.fullmatch(name) is not None


def time_argument(function: Function) -> str:
    """The name of the function's argument that is the time; "" if it has none.

    An only argument is the state, whatever its name, and T is more often a variable than the time.
    """
    names = [argument.text for argument in function.arguments]
    if len(names) < 2:
        return ""
    return next((name for name in names if name.lower() in _TIMES and name != "T"), "")
