"""Counts matched to a model's variables, as a session stores them."""

from msgspec import Struct

from leslie_gui.core.errors import InputError


class Observations(Struct, frozen=True, forbid_unknown_fields=True):
    """Rows sorted by time. Replicates repeat a time; a gap is None."""

    name: str
    times: tuple[float, ...]
    counts: dict[str, tuple[float | None, ...]]

    def __post_init__(self) -> None:
        if any(len(column) != len(self.times) for column in self.counts.values()):
            raise InputError("Each column of counts needs one entry for each time.")
