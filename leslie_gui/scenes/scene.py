"""A plot as plain data. pyqtgraph paints it on screen, matplotlib on paper, and it is the CSV.

Coordinates are true values, also on a logarithmic axis. All text is plain text. Colours are
roles from `palette`. Sizes are in pixels of the screen, which paper scales to its font.
"""

from dataclasses import dataclass
from enum import Enum
from typing import Literal, TypeAlias

from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.schemes.scheme import Marker, Scheme
from leslie_gui.report.columns import Columns

Dash: TypeAlias = Literal["solid", "dashed", "dotted"]
# A colour by what it stands for: a scheme, or a name that `palette` knows.
Role: TypeAlias = Scheme | str


@dataclass(frozen=True)
class Axis:
    label: str
    range: Range
    log: bool = False
    window: bool = False  # a stretch of time, so what lies past its ends is not marked
    names: tuple[str, ...] = ()  # of the rows at 0, 1, 2… of an upright axis, in place of numbers

    def name_at(self, value: float) -> str | None:
        row = round(value)
        return self.names[row] if 0 <= row < len(self.names) else None


@dataclass(frozen=True)
class Curve:
    """A line through the points, broken at each NaN. Widths above 1 are slow on long lines."""

    x: Array
    y: Array
    colour: Role
    label: str = ""  # layers that share a label share one entry in the legend
    dash: Dash = "solid"
    width: float = 1.0
    guide: bool = False  # only an aid to the eye, so not in the CSV
    endless: bool = False  # such as a graph, which leaves any frame and is not marked for it


@dataclass(frozen=True)
class Points:
    x: Array
    y: Array
    colour: Role
    label: str = ""
    marker: Marker = "circle"
    size: float = 4.0
    filled: bool = True
    guide: bool = False
    pinned: bool = False  # a warning, which moves to the edge sooner than go out of sight
    is_orbit: bool = False  # a scheme's own dots, which take its marker where there is no colour


class Cutoff(Enum):
    """Why a point is out of sight. The values are the legend's labels."""

    BEYOND_RANGE = "off scale"
    NOT_POSITIVE = "0 or less"  # on a logarithmic axis


@dataclass(frozen=True)
class OffScale:
    """Points that the axes cut off, each shown by an arrow at the edge. `edges` makes these."""

    x: Array
    y: Array
    colour: Role
    cutoff: Cutoff

    @property
    def label(self) -> str:
        return self.cutoff.value


@dataclass(frozen=True)
class Arrows:
    """A direction field. Each arrow is drawn at one length, along (dx, dy) in true values."""

    x: Array
    y: Array
    dx: Array
    dy: Array


@dataclass(frozen=True)
class Text:
    """A label right of a point, or as far right as there is room.

    With `away`, it is instead so many font sizes clear of the point: rightwards + i upwards.
    """

    x: float
    y: float
    text: str
    colour: Role = "ink"
    away: complex = 0

    def centre(self, width: float, height: float, em: float) -> complex:
        """Where the middle of a label of this size goes, from the point, if it has `away`."""
        way = 1.4 * self.away / abs(self.away)
        across, up = (min(max(part, -1), 1) for part in (way.real, way.imag))
        return em * self.away + complex(across * width, up * height) / 2


@dataclass(frozen=True)
class Density:
    """The colouring of an image whose cells are counts, shown as the strength of one colour."""

    colour: Role
    label: str = ""


@dataclass(frozen=True)
class Category:
    value: float
    colour: Role
    label: str
    grey: float | None = None  # its lightness in greyscale, where that has a meaning


@dataclass(frozen=True)
class Shading:
    """The colouring of an image by value: cells equal to a category's value take its colour.

    Each category has an entry in the legend. With a `range`, the other cells go on a colour bar,
    which diverges from 0 if the range spans it.
    """

    label: str
    categories: tuple[Category, ...] = ()
    range: Range | None = None
    opacity: float = 1.0
    subject: str = ""  # what a note calls the image, if not "the <label> map"


@dataclass(frozen=True)
class Image:
    """Rows × columns of cells, row 0 at the bottom, evenly spaced as the axes show them.

    `x` and `y` are the outer edges. A NaN cell is left blank, and a single cell is a plain bar.
    """

    cells: Array
    x: Range
    y: Range
    colouring: Density | Shading


Layer: TypeAlias = Curve | Points | OffScale | Arrows | Text | Image


@dataclass(frozen=True)
class Plot:
    """Layers on a pair of axes. Images lie under all else; otherwise later layers are on top."""

    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    weight: float = 1.0  # its size, relative to the scene's other plots
    square: bool = False  # one unit is as long on both axes
    # The true axes of a projection, whose layers draw them. `x` and `y` are then not shown.
    # Its first zoom frames the picture, and the `x` of each further one limits one of these.
    box: tuple[Axis, ...] = ()


@dataclass(frozen=True)
class Scene:
    """What a view shows: plots and notes. With no plots, the notes say why there are none."""

    plots: tuple[Plot, ...]
    notes: tuple[Note, ...] = ()
    stacked: bool = True  # one above another on a shared x axis; otherwise side by side
    table: Columns | None = None  # the CSV, where the layers are not the natural one
    latex: str = ""  # the table as a paper prints it, if the view has one


@dataclass(frozen=True)
class Decoration:
    """What an overlay adds to a scene's first plot."""

    layers: tuple[Layer, ...] = ()
    notes: tuple[Note, ...] = ()
    under: bool = False  # beneath the view's own layers


def no_picture(*reasons: Note | str) -> Scene:
    """A scene that says why it has no plot. A bare sentence says that the view does not apply."""
    notes = (
        reason if isinstance(reason, Note) else Note(NoteKind.NOT_APPLICABLE, reason)
        for reason in reasons
    )
    return Scene((), tuple(notes))
