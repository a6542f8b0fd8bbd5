"""Counts matched to a model's variables, and how to fit them, as a session stores both."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import msgspec

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Stored
from leslie_gui.core.models.model import Model

# So that a session with its data stays under the limit on a session file's size.
MAX_OBSERVED_VALUES = 200_000
# So that sums of squares stay finite.
MAX_OBSERVED_SIZE = 1e100
# Experiments in one data set. Each adds a start to the session, and its unknowns to a fit.
MAX_GROUPS = 50

LossId: TypeAlias = Literal["squares", "log", "poisson", "negative-binomial"]
# The least and the greatest value that a fit may give an unknown. None leaves that end as it is.
Bound: TypeAlias = tuple[float | None, float | None]


def check_bound(name: str, bound: Bound) -> None:
    """Refuse a bound whose ends are not finite, or leave no room between them."""
    low, high = bound
    if not all(end is None or math.isfinite(end) for end in bound):
        raise InputError(f"The bounds of {name} must be finite numbers.")
    if low is not None and high is not None and low >= high:
        remedy = " To keep it at one value, hold it fixed." if low == high else ""
        raise InputError(
            f"The lower bound of {name}, {low:g}, must be below the upper one, {high:g}.{remedy}"
        )


def increasing(quantity: str) -> str | None:
    """The C of change(C), the increase of C since the time before; None for other quantities."""
    match = re.fullmatch(r"change\((.+)\)", quantity)
    return match[1] if match else None


def start_name(variable: str, label: str) -> str:
    """The name of the unknown that is a variable's start in the experiment with this label."""
    return f"{variable} in {label}" if label else variable


def check_quantity(model: Model, name: str) -> None:
    """Refuse to count anything but a variable, an auxiliary quantity, or the increase of one."""
    counted = name if name in model.auxiliary else increasing(name) or name
    if counted not in model.auxiliary:
        model.index(counted)


@dataclass(frozen=True)
class RowPlace:
    """Where a row of counts is. In a message it reads "t = 3 in jar 1 (row 12)"."""

    time: float | None  # None for a pair
    group: str  # "" if the data are not grouped
    line: int | None  # in its file, if that is known

    def __str__(self) -> str:
        if self.time is None:
            return "a pair" if self.line is None else f"row {self.line}"
        group = f" in {self.group}" if self.group else ""
        line = "" if self.line is None else f" (row {self.line})"
        return f"t = {self.time:g}{group}{line}"


class Observations(Stored, frozen=True):
    """Counts by quantity, in rows sorted by time. Replicates repeat a time; a gap is None.

    If `paired`, the rows come in twos, a state and the state one step later, and every time is 0.
    """

    name: str
    times: tuple[float, ...]
    counts: dict[str, tuple[float | None, ...]]
    time_unit: str = ""
    groups: tuple[str, ...] = ()  # each row's experiment, if there are several
    lines: tuple[int, ...] = ()  # each row's place in its file, where that is known
    paired: bool = False

    def __post_init__(self) -> None:
        columns = self.counts.values()
        if any(len(column) != len(self.times) for column in columns):
            raise InputError("Each column of counts needs one entry for each time.")
        if {len(self.groups), len(self.lines)} - {0, len(self.times)} or "" in self.groups:
            raise InputError("The groups and the lines need one entry for each time, or none.")
        if len(self.labels) > MAX_GROUPS:
            raise InputError(
                f"There are {len(self.labels):,} experiments; the limit is {MAX_GROUPS}."
            )
        if not columns or any(column.count(None) == len(column) for column in columns):
            raise InputError("The data need at least one count in each column.")
        if not all(abs(x or 0) <= MAX_OBSERVED_SIZE for c in (self.times, *columns) for x in c):
            raise InputError(f"Times and counts must be within ±{MAX_OBSERVED_SIZE:g}.")
        if any(later < earlier for earlier, later in pairwise(self.times)):
            raise InputError("The times of the data must be in increasing order.")
        if self.paired and (len(self.times) % 2 or any(self.times) or self.groups):
            raise InputError("Pairs need two rows each, with times of 0 and no groups.")

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of each experiment, in the order of the file."""
        rows = list(range(len(self.groups)))
        if self.lines:
            rows.sort(key=self.lines.__getitem__)
        return tuple(dict.fromkeys(self.groups[row] for row in rows))

    def place(self, row: int) -> RowPlace:
        time = None if self.paired else self.times[row]
        group = self.groups[row] if self.groups else ""
        return RowPlace(time, group, self.lines[row] if self.lines else None)

    def between(self, first: float, last: float) -> "Observations":
        """The rows in this closed range of times, less any quantity that has no count there."""
        if self.paired:
            raise InputError("The counts are pairs, which have no times to choose from.")
        rows = [row for row, time in enumerate(self.times) if first <= time <= last]
        counts = {name: tuple(column[row] for row in rows) for name, column in self.counts.items()}
        counts = {name: column for name, column in counts.items() if column.count(None) < len(rows)}
        if not counts:
            raise InputError(f"No count is in that range of times. {self.summary}")
        times = tuple(self.times[row] for row in rows)
        groups = tuple(self.groups[row] for row in rows) if self.groups else ()
        lines = tuple(self.lines[row] for row in rows) if self.lines else ()
        return Observations(self.name, times, counts, self.time_unit, groups, lines)

    @property
    def summary(self) -> str:
        """One sentence on how many counts there are, of what, and when."""
        if self.paired:
            pairs = len(self.times) // 2
            noun = "pairs" if pairs > 1 else "pair"
            return f"{pairs:,} {noun} of {', '.join(self.counts)}, before and after one step."
        number = sum(len(column) - column.count(None) for column in self.counts.values())
        noun = "counts" if number > 1 else "count"
        span = f"t = {self.times[0]:.6g} to {self.times[-1]:.6g} {self.time_unit}".rstrip()
        if len(self.labels) > 1:
            span += f", in {len(self.labels)} experiments"
        return f"{number:,} {noun} of {', '.join(self.counts)}, from {span}."


class Profile(Stored, frozen=True):
    """The profile likelihood of one unknown, and its 95 % interval from `low` to `high`.

    With the unknown held at each of the `values`, the best log-likelihood is that value's drop
    below the maximum. An end that was not found is None, and is called open.
    """

    values: tuple[float, ...]
    drops: tuple[float, ...]
    low: float | None
    high: float | None

    def __post_init__(self) -> None:
        if not 0 < len(self.values) == len(self.drops):
            raise InputError("A profile needs a drop for each of its values.")


class Estimates(Stored, frozen=True):
    """What one fit found. `errors` has the standard error, if any, of each unknown."""

    scheme: str
    title: str
    h: float | None  # None for the ODE, unless it was fitted to pairs
    loss: LossId
    t0: float
    parameters: dict[str, float]
    initial: dict[str, float]
    errors: dict[str, float | None]
    rss: float
    aicc: float | None
    counts: int
    warnings: tuple[str, ...] = ()  # as sentences, to be quoted and never read back
    log_likelihood: float | None = None  # None for least squares
    dispersion: float | None = None
    one_step: bool = False
    groups: dict[str, dict[str, float]] = {}  # each experiment's start
    profiles: dict[str, Profile] = {}
    bounds: dict[str, Bound] = {}  # those of the settings that applied
    following: tuple[str, ...] = ()  # the variables whose start follows its formula
    chaotic: bool = False

    @property
    def values(self) -> dict[str, float]:
        """The parameters, and each start under the name of its unknown."""
        starts = {} if self.one_step else self.groups or {"": self.initial}
        return self.parameters | {
            start_name(variable, label): size
            for label, start in starts.items()
            for variable, size in start.items()
        }


class FitSettings(Stored, frozen=True):
    """What the user chose to fit. Names that the model lacks are ignored."""

    free: tuple[str, ...] | None = None  # None frees every parameter
    held: tuple[str, ...] = ()  # the variables whose start is not fitted
    loss: LossId = "squares"
    h: float | None = None  # None takes the sampling interval
    estimates: tuple[Estimates, ...] = ()  # the last fits, the best first
    subject: str = ""  # a digest of the equations and counts that they were fitted to
    one_step: bool = False  # each count is predicted from the one before
    profile: bool = False  # the best fit gets profile-likelihood intervals
    bounds: dict[str, Bound] = {}  # by parameter, or by variable for its starts

    @property
    def choices(self) -> "FitSettings":
        """The settings without what the last fits found."""
        return msgspec.structs.replace(self, estimates=(), subject="")

    def __post_init__(self) -> None:
        if self.h is not None and not 0 < self.h < math.inf:
            raise InputError(f"The step must be a positive finite number, not {self.h:g}.")
        for name, bound in self.bounds.items():
            check_bound(name, bound)
