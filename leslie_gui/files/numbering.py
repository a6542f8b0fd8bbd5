"""Names to try in turn for a file that must not replace another."""

import itertools
from collections.abc import Iterator


def numbered(stem: str) -> Iterator[str]:
    """The stem itself, then stem-2, stem-3 and so on without end."""
    yield stem
    for number in itertools.count(2):
        yield f"{stem}-{number}"
