"""Scenes drawn by matplotlib into the bytes of a file. The caller holds MATPLOTLIB_LOCK."""

import io
import logging
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from leslie_gui._version import __version__
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.session.figure_style import MM_PER, FigureStyle
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.figures.contents import Drawn, letters, wording
from leslie_gui.files.figures.embedded import embedding
from leslie_gui.files.figures.layers import rasterise_dense
from leslie_gui.files.figures.layout import arrange
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.files.figures.panel import Panel
from leslie_gui.files.session_file import encode_session
from leslie_gui.scenes.scene import Scene

MAX_VECTOR_BYTES = 5_000_000
# A drawing above that size is saved again, with its pictures at a lower resolution.
_FINEST_LOWERED_DPI = 400  # the lowering starts from no more than this
_COARSEST_DPI = 50  # and stops here, whatever the size
_DPI_UNDERSHOOT = 0.85  # of the resolution that should just fit, so that few tries are needed


def _settings(em: float) -> dict[str, Any]:
    rule = em / 18
    ticks = {
        "major.size": 0.3 * em,
        "minor.size": 0.17 * em,
        "major.width": rule,
        "minor.width": 0.8 * rule,
        "major.pad": 0.25 * em,
        "labelsize": 0.9 * em,
    }
    return {
        **{f"{axis}tick.{name}": value for axis in "xy" for name, value in ticks.items()},
        "axes.linewidth": rule,
        "axes.labelpad": 0.3 * em,
        "hatch.linewidth": 0.6 * rule,
        "legend.fontsize": 0.9 * em,
        "legend.frameon": False,
        "legend.borderpad": 0,
        "legend.borderaxespad": 0,
        "legend.columnspacing": 1.1,
        "legend.handlelength": 1.7,
        "legend.handletextpad": 0.4,
        "legend.labelspacing": 0.25,
        "lines.solid_capstyle": "round",
        "agg.path.chunksize": 5000,
        "image.composite_image": False,
        "text.hinting": "no_hinting",  # so that text is as wide at every DPI
        "pdf.fonttype": 42,  # publishers refuse Type 3
        "svg.hashsalt": "leslie",  # else ids are random
    }


def draw(scenes: Sequence[Scene], session: Session, ending: str, task: Task) -> Drawn:
    style = session.figure
    # Missing characters are told of in the notes. catch_warnings is not safe on threads.
    warnings.filterwarnings("ignore", "Glyph .* missing|Unknown infodict keyword: 'Leslie")
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # A user's own matplotlibrc must not change the figure.
    with matplotlib.style.context("default"):
        lettering = Lettering(session, wording(scenes))
        matplotlib.rcParams.update(_settings(style.font_size) | lettering.settings)  # type: ignore[arg-type]
        figure, grains = _compose(scenes, style, lettering, task)
        height_mm = figure.get_figheight() * MM_PER["in"]
        style.check_pixels(height_mm)
        notes = [note for scene in scenes for note in scene.notes]
        if lettering.missing:
            text = f"No font here has {lettering.missing}. Install one, or edit the label."
            notes.append(Note(NoteKind.LEFT_OUT, text))
        content, dpi = _save(figure, style, ending, _metadata(session, ending), task)
        if dpi < style.dpi:
            text = f"Dense parts are at {dpi:.0f} dpi to keep the file small. A PNG has all."
            notes.append(explanatory(text))
    return Drawn(content, height_mm, tuple(dict.fromkeys(notes)), grains)


def _compose(
    scenes: Sequence[Scene], style: FigureStyle, lettering: Lettering, task: Task
) -> tuple[Figure, dict[str, float]]:
    """The figure, and the coarsest grain of each kind of image in it."""
    figure = Figure(dpi=72)
    FigureCanvasAgg(figure)
    panels = [
        Panel(figure, scene, letter, style, lettering)
        for scene, letter in zip(scenes, letters(len(scenes)), strict=True)
    ]
    arrange(figure, panels, style, lettering, task)
    for panel in panels:
        task.check()
        panel.paint()
    rasterise_dense([line for axes in figure.axes for line in axes.lines])
    grains = (pair for panel in panels for pair in panel.grains())
    return figure, dict(sorted(grains, key=lambda pair: -pair[1]))


def _metadata(session: Session, ending: str) -> dict[str, Any]:
    """The file's metadata, with no date, so that the same figure has the same bytes."""
    maker = f"Leslie {__version__}"
    fixed: dict[str, dict[str, Any]] = {
        ".png": {"Software": maker},
        ".svg": {"Creator": maker, "Date": None},
        ".pdf": {"Creator": maker, "CreationDate": None},
    }
    if not session.figure.embed:
        return fixed[ending]
    key = "Source" if ending == ".svg" else "LeslieSession"
    return {**fixed[ending], key: embedding(encode_session(session))}


def _save(
    figure: Figure, style: FigureStyle, ending: str, metadata: dict[str, Any], task: Task
) -> tuple[bytes, float]:
    """The file, and its DPI: lowered for the pictures in a drawing that would be too large."""
    dpi = style.dpi
    if ending == ".png":
        # matplotlib would round the pixels down.
        figure.set_size_inches(*((figure.get_size_inches() * dpi).round() + 0.01) / dpi)
    images = [image for axes in figure.axes for image in axes.images]
    pictures = images or figure.findobj(lambda artist: artist.get_rasterized())
    while True:
        task.check()
        stream = io.BytesIO()
        figure.savefig(stream, format=ending[1:], dpi=dpi, metadata=metadata)
        excess = stream.tell() / MAX_VECTOR_BYTES
        if ending == ".png" or excess < 1 or not pictures or dpi <= _COARSEST_DPI:
            return stream.getvalue(), dpi
        # Images were written cell for cell. From now on they follow the DPI, flattened into one.
        figure.suppressComposite = False
        for image in images:
            image.set_interpolation("antialiased")
        lowered = _DPI_UNDERSHOOT * min(dpi, _FINEST_LOWERED_DPI) / math.sqrt(excess)
        dpi = max(lowered, _COARSEST_DPI)
