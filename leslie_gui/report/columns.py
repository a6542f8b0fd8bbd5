"""Named columns: what every CSV is written from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

Column: TypeAlias = NDArray[Any] | Sequence[str | float | int | None]


@dataclass(frozen=True)
class Columns:
    """Rows come in blocks, so that a long table is never copied into one piece.

    A block has an entry for each name: a column, or one text or number for all its rows.
    None, NaN and infinity are written as empty cells.
    """

    names: tuple[str, ...]
    blocks: Sequence[Sequence[Column | str | float | None]]
