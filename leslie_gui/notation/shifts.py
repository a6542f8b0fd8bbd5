"""A map's values at other steps: N(n-1) is a further variable, and N(n+1) a named expression."""

from collections.abc import Collection

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.notation.delays import refusal_of_delay
from leslie_gui.notation.statements import Span


class Shifts:
    """Gives names to a map's shifted values as they are met, avoiding those that are `taken`."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken
        self._depths: dict[str, int] = {}  # how many steps back each variable is needed
        self.ahead: dict[str, str] = {}  # the variable whose next value each name is

    def name(self, variable: str, steps: int | None, place: Span) -> str:
        """The name for x(n + steps), such as x_next or x_lag2. `steps` is None for x(n - a)."""
        if steps is None or steps > 1:
            raise refusal_of_delay(place, is_map=True)
        if steps == 1:
            name = self._free(f"{variable}_next")
            self.ahead[name] = variable
            return name
        if sum((self._depths | {variable: -steps}).values()) >= MAX_VARIABLES:
            raise place.error(f"Each step of lag is a variable, and the limit is {MAX_VARIABLES}.")
        self._depths[variable] = max(self._depths.get(variable, 0), -steps)
        return self._lag(variable, -steps)

    def lags(self, variable: str) -> dict[str, str]:
        """The next value of each lag of a variable, as in {"x_lag1": "x", "x_lag2": "x_lag1"}."""
        depths = range(self._depths.get(variable, 0))
        return {self._lag(variable, k + 1): self._lag(variable, k) for k in depths}

    def _lag(self, variable: str, depth: int) -> str:
        return self._free(f"{variable}_lag{depth}") if depth else variable

    def _free(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name
