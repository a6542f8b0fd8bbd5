"""The part of a model from which its signs, terms and transfers are read.

`Model` offers those, so the modules that compute them take this protocol and do not import it.
"""

from typing import Protocol

from leslie_gui.core.symbolic.expression import Expr


class Equations(Protocol):
    @property
    def variables(self) -> tuple[str, ...]: ...

    @property
    def equations(self) -> tuple[Expr, ...]:
        """Each variable's right side as it was typed, with helper functions written out."""

    def index(self, variable: str) -> int:
        """The place of a variable. Raises InputError if there is none of that name."""
