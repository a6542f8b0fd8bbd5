"""How a figure is set on paper."""

from leslie_gui.core.definition import Stored


class FigureStyle(Stored, frozen=True):
    views: tuple[str, ...] = ()
    width_mm: float = 85.0
    dpi: float = 600.0
