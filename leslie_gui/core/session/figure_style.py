"""How a figure is set on paper."""

import math
from typing import Any, Literal

import msgspec

from leslie_gui.core.errors import MAX_FIGURE_PIXELS, InputError
from leslie_gui.core.models.definition import Stored

MM_PER = {"mm": 1.0, "cm": 10.0, "in": 25.4, "pt": 25.4 / 72}
# The usual widths of a figure in a journal.
ONE_COLUMN_MM = 85.0
TWO_COLUMNS_MM = 175.0
LOWEST_DPI = 30
MAX_PANELS = 26
_MAX_LABEL_LENGTH = 200


class FigureStyle(Stored, frozen=True):
    """A figure's panels, size and lettering. A field that is None is chosen to suit the views."""

    views: tuple[str, ...] = ()
    width_mm: float | None = None
    height_mm: float | None = None
    unit: Literal["mm", "in"] = "mm"  # in which the dialog shows lengths
    columns: int | None = None
    dpi: float = 600.0
    font: Literal["serif", "sans"] = "serif"
    font_size: float = 9.0
    greyscale: bool = False
    legend: bool = True
    labels: dict[str, str] = {}  # what to write in place of a view's own words
    embed: bool = True  # the file carries its session

    def __post_init__(self) -> None:
        _check("The resolution", self.dpi, LOWEST_DPI, math.inf, "dpi")
        # No figure comes out flatter than this, so what is hopeless is refused at once.
        self.check_pixels(self.height_mm or self.width / 6)
        _check("The width", self.width_mm, 20, 2000, "mm")
        _check("The height", self.height_mm, 20, 2000, "mm")
        _check("The font size", self.font_size, 4, 72, "pt")
        _check("A row", self.columns, 1, MAX_PANELS, "panels")
        _check("A figure", len(self.views) or None, 1, MAX_PANELS, "panels")
        for label in filter(None, self.labels.values()):
            _check("A label", len(label), 1, _MAX_LABEL_LENGTH, "characters")

    @property
    def width(self) -> float:
        """The width in millimetres: as chosen, or else one column for one view and two for more."""
        return self.width_mm or (TWO_COLUMNS_MM if len(self.views) > 1 else ONE_COLUMN_MM)

    def replace(self, **changes: Any) -> "FigureStyle":
        return FigureStyle(**(msgspec.structs.asdict(self) | changes))

    def pixels(self, millimetres: float) -> float:
        return millimetres / MM_PER["in"] * self.dpi

    def check_pixels(self, height_mm: float) -> None:
        if self.pixels(self.width) * self.pixels(height_mm) > MAX_FIGURE_PIXELS:
            raise InputError(
                f"At {self.width:g} mm and {self.dpi:g} dpi the figure passes the limit of "
                f"{MAX_FIGURE_PIXELS / 1e6:g} megapixels. Lower the size or the resolution."
            )


def _check(what: str, value: float | None, low: float, high: float, unit: str) -> None:
    if value is not None and not low <= value <= high:
        allowed = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        raise InputError(f"{what} must be {allowed} {unit}, not {value:g}.")
