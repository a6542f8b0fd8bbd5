import re
import zlib

import numpy as np
import pytest

from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.task import Task
from leslie_gui.files.figures.export import export, export_all
from leslie_gui.scenes.edges import marked
from leslie_gui.scenes.scene import Axis, Plot, Points, Scene
from tests.notes import sentences
from tests.sessions import built_in


@pytest.mark.parametrize("view", ["regime", "bifurcation"])
def test_the_resolution_stated_for_a_pdf_is_that_of_its_image(view, tmp_path):
    style = FigureStyle(views=(view,), width_mm=50, embed=False)
    notes = export(tmp_path / "a.pdf", built_in("logistic").replace(figure=style), Task())
    [stated] = re.findall(
        r"coarser than the 600 dpi asked for: (\d+) dpi", " ".join(sentences(notes))
    )
    pdf = (tmp_path / "a.pdf").read_bytes()
    columns, rows = (int(re.search(rb"/%b (\d+)" % k, pdf)[1]) for k in (b"Width", b"Height"))
    stream = zlib.decompressobj().decompress(pdf.partition(b"stream\n")[2])
    across, up = re.search(rb"([\d.]+) 0 0 ([\d.]+) [\d. ]+cm\s+/I1", stream).groups()
    assert int(stated) == pytest.approx(72 * min(columns / float(across), rows / float(up)), abs=2)


def test_nothing_is_said_where_the_resolution_is_met(tmp_path):
    style = FigureStyle(views=("regime",), width_mm=50, dpi=100)
    notes = export(tmp_path / "a.pdf", built_in("logistic").replace(figure=style), Task())
    assert "dpi" not in " ".join(sentences(notes))


def test_a_warning_reaches_images_tables_and_the_methods(tmp_path):
    style = FigureStyle(views=("series",), dpi=50)
    session = built_in("logistic", "euler", h=8).replace(figure=style)
    warning = "Euler: N turns negative at step 3"  # 0.1, 0.86, 4.78, −48
    for name in "a.svg", "a.csv":
        assert warning in export(tmp_path / name, session, Task())[0].text
    export_all(tmp_path / "all", session, ["series", "cobweb"], ".png", Task())
    assert f"- series, cobweb: {warning}" in (tmp_path / "all/methods.txt").read_text("utf-8")


def test_a_point_off_scale_is_an_arrow_at_the_edge_on_paper(painted):
    def red(y):
        dot = Points(np.array([0.5]), np.array([y]), "#ff0000")
        scene = marked(Scene((Plot(Axis("x", (0, 1)), Axis("y", (0, 1)), (dot,)),)), ())
        picture = painted(scene, legend=False)
        return np.nonzero(picture[..., 0] - picture[..., 1] > 200)[0].mean()

    assert red(1.0) < red(50.0) < red(0.9)
    assert red(0.1) < red(-50.0) < red(0.0)
