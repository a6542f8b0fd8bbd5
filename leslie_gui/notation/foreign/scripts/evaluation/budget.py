"""The limits that keep a script from holding up the editor, however it is written."""

MAX_ELEMENTS = 1000  # of a vector; also bounds an index, which can make a vector grow
_MAX_WORK = 300_000  # nodes evaluated and elements computed, in one script


class Overworked(Exception):
    """The script is too long or too deep to follow.

    This is no NotationError, so that it is never kept as a value and always ends the reading.
    """


class Budget:
    """Counts the work that has been done on one script."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, work: int) -> None:
        self._spent += work

    @property
    def is_exhausted(self) -> bool:
        return self._spent > _MAX_WORK
