"""Counts matched to a model's variables, as a session stores them."""

from msgspec import Struct

from leslie_gui.core.errors import InputError

# So that a session with its data stays under the limit on a session file's size.
MAX_OBSERVED_VALUES = 200_000


class Observations(Struct, frozen=True, forbid_unknown_fields=True):
    """Rows sorted by time. Replicates repeat a time; a gap is None."""

    name: str
    times: tuple[float, ...]
    counts: dict[str, tuple[float | None, ...]]
    time_unit: str = ""

    def __post_init__(self) -> None:
        if any(len(column) != len(self.times) for column in self.counts.values()):
            raise InputError("Each column of counts needs one entry for each time.")


class FitSettings(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """What the user chose to fit."""

    free: tuple[str, ...] | None = None
