import io

import numpy as np
import pytest
from PIL import Image

from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.task import Task
from leslie_gui.files.figures.export import render
from leslie_gui.files.sources import open_source


@pytest.fixture
def session():
    return open_source("lotka-volterra").session


@pytest.fixture
def drawn(session):
    """Scenes in a style, as a file."""

    def draw(*scenes, ending=".png", dpi=150, **style):
        figure = FigureStyle(views=("phase",) * len(scenes), dpi=dpi, **style)
        return render(scenes, session.replace(figure=figure), ending, Task())

    return draw


@pytest.fixture
def painted(drawn):
    """Scenes in a style, as rows × columns × RGB."""

    def paint(*scenes, **style):
        image = Image.open(io.BytesIO(drawn(*scenes, **style).content))
        return np.asarray(image.convert("RGB")).astype(int)

    return paint
