"""Leslie: population models in continuous and discrete time."""

from leslie_gui._version import __version__

__all__ = ["__version__"]
