"""The rasteriser against geometry, and its kernel against its NumPy twin."""

import math
from importlib.util import find_spec

import numpy as np
import pytest

from leslie_gui.core.dynamics.kernels import supply
from leslie_gui.core.task import Task
from leslie_gui.gui.plots.raster import Pen, Pixmap

WIDTH, HEIGHT, RED = 120, 90, 0xFFFF0000
needs_numba = pytest.mark.skipif(not find_spec("numba"), reason="Numba is not installed")
both_ways = pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=needs_numba)])


@pytest.fixture
def blank(monkeypatch):
    def pixmap(compiled):
        monkeypatch.setattr(supply, "WORTH_WAITING", 0 if compiled else math.inf)
        monkeypatch.setattr(supply, "_background", None)
        made = Pixmap((0, WIDTH), (HEIGHT, 0), WIDTH, HEIGHT, 1)
        assert bool(made._kernel) == compiled
        return made

    return pixmap


def cover(pixmap, x, y, *sizes, joined=True):
    pixmap.draw(np.array(x, float), np.array(y, float), Pen(RED, *sizes), joined, Task())
    return (pixmap.pixels >> 24) / 255


@both_ways
@pytest.mark.parametrize("width", [1, 2, 4.5])
@pytest.mark.parametrize("degrees", [0, 17, 45, 73, 90, 160, 250])
def test_a_line_has_its_area_and_its_place(blank, compiled, width, degrees):
    reach = 35 * np.exp(1j * np.radians(degrees))
    ends = 60.3 + 44.6j + np.array([-reach, reach])
    ink = cover(blank(compiled), ends.real, ends.imag, width)
    assert ink.sum() == pytest.approx(70 * width, rel=0.05)
    rows, columns = np.nonzero(ink)
    off = np.abs(((columns + 0.5 + 1j * (rows + 0.5) - ends[0]) / reach * 35).imag)
    assert off.max() < width / 2 + 0.75


@both_ways
def test_dots_dashes_gaps_and_colours(blank, compiled):
    assert cover(blank(compiled), [30.2], [40.7], 8, joined=False).sum() == pytest.approx(
        16 * math.pi, rel=0.03
    )
    dashed = cover(blank(compiled), [0, 120], [10.5, 10.5], 1, 5, 8)
    assert dashed.sum() == pytest.approx(120 * 5 / 8, rel=0.02)
    broken = cover(pixmap := blank(compiled), [0, 40, np.nan, 80, 120], [10.5] * 5, 1)
    assert broken[10, 2:38].min() == 1
    assert not broken[:, 42:78].any()
    pixmap.draw(np.array([20.5]), np.array([10.5]), Pen(0xFF0000FF, 4), False, Task())
    assert (pixmap.pixels[10, 20], pixmap.pixels[10, 30]) == (0xFF0000FF, RED)


@needs_numba
@pytest.mark.parametrize("sizes", [(1,), (2,), (5,), (1, 5, 8)])
@pytest.mark.parametrize("joined", [False, True])
def test_the_kernel_and_numpy_draw_the_same(blank, sizes, joined):
    x, y = np.random.default_rng(3).uniform(-40, 160, (2, 60))
    x[20] = np.nan
    plain, compiled = (cover(blank(way), x, y, *sizes, joined=joined) for way in (False, True))
    assert plain.sum() > 5
    assert np.abs(plain - compiled).max() < 0.02


@needs_numba
def test_the_kernel_writes_nowhere_but_in_its_picture(blank):
    random = np.random.default_rng(4)
    awkward = [0, -0.5, 0.5, WIDTH, HEIGHT, 1e-300, 1e18, -1e18, 1e308, np.inf, -np.inf, np.nan]
    pixmap, room = blank(True), np.zeros((3, HEIGHT, WIDTH), np.uint8)
    pixmap._cover = room[1]
    for sizes in (0.5,), (1,), (2,), (30,), (2, 3, 7):
        for joined in False, True:
            x, y = np.where(
                random.random((2, 4000)) < 0.5,
                random.choice(awkward, (2, 4000)),
                random.uniform(-5, 125, (2, 4000)),
            )
            assert cover(pixmap, x, y, *sizes, joined=joined).any()
    assert not room.any()
