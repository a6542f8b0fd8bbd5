"""A model as a script states it, whichever part of the script that was."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from leslie_gui.core.notes import Note
from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.notation.foreign.scripts.evaluation.values import Quantity


class Dynamics(Enum):
    """What a right side gives."""

    ODE = auto()  # the variable's rate of change
    MAP = auto()  # its next value


class Lag(NamedTuple):
    """The value that a variable of a map had some steps ago."""

    variable: Quantity
    steps: int


@dataclass
class System:
    dynamics: Dynamics | None  # None if the script does not say
    variables: list[Quantity]  # the `value` of each is its start
    right_sides: list[Expr]  # one for each variable
    lags: dict[Quantity, Lag] = field(default_factory=dict)  # what these quantities stand for
    first_time: float | None = 0.0  # the script's time at the start; None if it is not known
    notes: list[Note] = field(default_factory=list)  # which count only if this is the model
