"""Leslie: population models in continuous and discrete time.

The names in `__all__` are the public API, which docs/api.md describes. All else is internal.
"""

from typing import TYPE_CHECKING

from leslie_gui._version import __version__

if TYPE_CHECKING:
    from leslie_gui.api import InputError, Model, Orbit, load, parse

__all__ = ["InputError", "Model", "Orbit", "__version__", "load", "parse"]


def __getattr__(name: str) -> object:
    """The API is imported on first use, so that the window and the commands do not wait for it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from leslie_gui import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
