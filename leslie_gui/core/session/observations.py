"""Counts matched to a model's variables, and how to fit them, as a session stores both."""

import math
from itertools import pairwise
from typing import Literal, TypeAlias

import msgspec

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Stored

# So that a session with its data stays under the limit on a session file's size.
MAX_OBSERVED_VALUES = 200_000
# So that sums of squares stay finite.
MAX_OBSERVED_SIZE = 1e100

LossId: TypeAlias = Literal["squares", "log"]


class Observations(Stored, frozen=True):
    """Counts by variable, in rows sorted by time. Replicates repeat a time; a gap is None."""

    name: str
    times: tuple[float, ...]
    counts: dict[str, tuple[float | None, ...]]
    time_unit: str = ""

    def __post_init__(self) -> None:
        columns = self.counts.values()
        if any(len(column) != len(self.times) for column in columns):
            raise InputError("Each column of counts needs one entry for each time.")
        if not columns or any(column.count(None) == len(column) for column in columns):
            raise InputError("The data need at least one count in each column.")
        if not all(abs(x or 0) <= MAX_OBSERVED_SIZE for c in (self.times, *columns) for x in c):
            raise InputError(f"Times and counts must be within ±{MAX_OBSERVED_SIZE:g}.")
        if any(later < earlier for earlier, later in pairwise(self.times)):
            raise InputError("The times of the data must be in increasing order.")

    @property
    def summary(self) -> str:
        counts = sum(len(column) - column.count(None) for column in self.counts.values())
        span = f"t = {self.times[0]:.6g} to {self.times[-1]:.6g} {self.time_unit}".rstrip()
        return f"{counts:,} count{'s' * (counts > 1)} of {', '.join(self.counts)}, from {span}."


class Estimates(Stored, frozen=True):
    """What one fit found. `errors` has the standard error, if any, of each unknown."""

    scheme: str
    title: str
    h: float | None  # None for the ODE
    loss: LossId
    t0: float
    parameters: dict[str, float]
    initial: dict[str, float]
    errors: dict[str, float | None]
    rss: float
    aicc: float | None
    counts: int
    warnings: tuple[str, ...] = ()


class FitSettings(Stored, frozen=True):
    """What the user chose to fit. Names that the model lacks are ignored."""

    free: tuple[str, ...] | None = None  # None frees every parameter
    held: tuple[str, ...] = ()  # the variables whose start is not fitted
    loss: LossId = "squares"
    h: float | None = None  # None takes the sampling interval
    estimates: tuple[Estimates, ...] = ()  # the last fits, the best first
    subject: str = ""  # a digest of the equations and counts that they were fitted to

    @property
    def choices(self) -> "FitSettings":
        """The settings without what the last fits found."""
        return msgspec.structs.replace(self, estimates=(), subject="")

    def __post_init__(self) -> None:
        if self.h is not None and not 0 < self.h < math.inf:
            raise InputError(f"The step must be a positive finite number, not {self.h:g}.")
