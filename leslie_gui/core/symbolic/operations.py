"""What each operation of an expression computes, on NumPy scalars and arrays alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

Operation = Callable[..., Any]

# The functions that a model may call, with the number of arguments of each.
FUNCTIONS: dict[str, int] = {
    **dict.fromkeys(["exp", "expm1", "log", "log1p", "log10", "sqrt", "abs", "sign", "heav"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"], 1),
    **dict.fromkeys(["floor", "ceil", "erf", "erfc", "lgamma", "not"], 1),
    **dict.fromkeys(["min", "max", "mod", "atan2", "besselj", "bessely", "besseli"], 2),
    "if": 3,
}

# Operations that Python writes with a sign. Comparisons give 1 or 0.
INFIX: dict[str, str] = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "div": "{} / {}",
    "pow": "{} ** {}",
    "neg": "-{}",
}


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition, then, otherwise)
    # A single orbit runs on scalars, for which np.where would cost more than the whole step.
    chosen = then if condition else otherwise
    return np.float64(chosen) if type(chosen) is float else chosen


def _truth(test: Operation) -> Operation:
    """The test as an operation that gives 1.0 or 0.0."""
    return lambda *args: _where(test(*args), 1.0, 0.0)


def _special(name: str) -> Operation:
    """A function of scipy.special, which is slow to import and so waits for the first call."""

    def function(*args: Any) -> Any:
        from scipy import special

        return getattr(special, name)(*args)

    return function


OPERATIONS: dict[str, Operation] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    # A product and a quotient that are 0 when their first argument is, whatever the second.
    "times": lambda a, b: _where(a == 0, 0.0, a * b),
    "ratio": lambda a, b: _where(a == 0, 0.0, a / b),
    # The whole part of log2 x, and 2 to a whole power, for rescaling with no rounding.
    "exponent": lambda x: np.frexp(x)[1] - 1.0,
    "exp2": np.exp2,
    "lt": _truth(lambda a, b: a < b),
    "le": _truth(lambda a, b: a <= b),
    "gt": _truth(lambda a, b: a > b),
    "ge": _truth(lambda a, b: a >= b),
    "eq": _truth(lambda a, b: a == b),
    "ne": _truth(lambda a, b: a != b),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "heav": _truth(lambda a: a >= 0),
    "if": _where,
    "part": lambda values, index: values[int(index)],
    "min": np.minimum,
    "max": np.maximum,
    **{
        name: getattr(np, name)
        for name in FUNCTIONS
        if name not in ("min", "max") and hasattr(np, name)
    },
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "lgamma": _special("gammaln"),
    "polygamma": _special("polygamma"),
    "besselj": _special("jv"),
    "bessely": _special("yv"),
    "besseli": _special("iv"),
}
