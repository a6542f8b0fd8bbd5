import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pypdf
import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.files.figures import drawing
from leslie_gui.scenes.scene import (
    Arrows,
    Axis,
    Category,
    Curve,
    Density,
    Image,
    Plot,
    Points,
    Scene,
    Shading,
    Text,
)
from tests.notes import sentences

RED, BLUE = "#ff0000", "#0000ff"
UNIT = Axis("H", (0, 1))
LINE = np.array([0.0, 1.0])


def scene(*layers, x=UNIT, y=UNIT, **more):
    return Scene((Plot(x, y, layers, **more),))


def backdrop(x=UNIT, y=UNIT):
    """Fills the frame with blue, so that places can be measured against it."""
    return Image(np.ones((1, 1)), x.range, y.range, Shading("", (Category(1, BLUE, ""),)))


def where(pixels, rgb):
    """The x and the y, upwards, of the pixels of one colour."""
    return np.array(np.nonzero((np.abs(pixels[::-1] - rgb) < 60).all(axis=2))[::-1])


def red_shares(pixels):
    frame = where(pixels, (0, 0, 255))
    low, high = frame.min(axis=1, keepdims=True), frame.max(axis=1, keepdims=True)
    return (where(pixels, (255, 0, 0)) - low) / (high - low)


@pytest.mark.parametrize(
    ("axis", "value", "share"),
    [
        (Axis("H", (-2, 8)), 0.5, 0.25),
        (Axis("H", (1e-6, 1e2), log=True), 1.0, 0.75),
        (Axis("H", (3.56994, 3.56995)), 3.569943, 0.3),
        (Axis("H", (0, 1e-280)), 4e-281, 0.4),
        (Axis("H", (0, 1e280)), 4e279, 0.4),
    ],
)
def test_a_point_lands_at_its_value(painted, axis, value, share):
    point = Points(np.array([value]), np.array([value]), RED, size=9)
    pixels = painted(scene(backdrop(axis, axis), point, x=axis, y=axis))
    assert red_shares(pixels).mean(axis=1) == pytest.approx([share, share], abs=0.01)


def test_a_curve_that_runs_away_keeps_its_slope_and_breaks_at_a_gap(painted):
    curve = Curve(
        np.array([0, 2e200, np.nan, 0.1]), np.array([0, 1e200, np.nan, 0.9]), RED, width=3
    )
    x, y = red_shares(painted(scene(backdrop(), curve)))
    assert x.max() > 0.95
    assert np.abs(y - x / 2).max() < 0.02


def test_row_0_of_an_image_is_at_the_bottom(painted):
    shading = Shading("", (Category(0, RED, ""), Category(1, BLUE, "")))
    image = Image(np.array([[1.0, 0.0], [1.0, 1.0]]), (0, 1), (0, 1), shading)
    assert red_shares(painted(scene(image))).mean(axis=1) == pytest.approx([0.75, 0.25], abs=0.01)


def test_an_arrow_points_along_the_flow_as_a_log_axis_shows_it(painted):
    # At y = 10 on this axis, dy = 10 ln 100 crosses it as fast as dx = 1 crosses the other.
    arrow = Arrows(np.array([0.5]), np.array([10.0]), np.ones(1), np.array([-10 * np.log(100)]))
    y = Axis("P", (1, 100), log=True)
    with_arrow, without = (painted(scene(*a, y=y), dpi=600) for a in ([arrow], []))
    rows, columns = np.nonzero((with_arrow != without).any(axis=2))
    direction = np.linalg.eigh(np.cov(columns, rows))[1][:, -1]
    assert direction[1] / direction[0] == pytest.approx(0.75, abs=0.05)


def test_a_square_plot_keeps_a_circle_round(painted):
    turn, axis = np.linspace(0, 2 * np.pi, 200), Axis("H", (-1.2, 1.2))
    circle = Curve(np.cos(turn), np.sin(turn), RED, width=3)
    pixels = painted(scene(circle, x=axis, y=axis, square=True), height_mm=45)
    width, height = np.ptp(where(pixels, (255, 0, 0)), axis=1)
    assert width == pytest.approx(height, abs=2)


def test_lines_and_markers_keep_their_proportions_at_any_dpi(painted):
    picture = scene(Curve(LINE, LINE, RED), Points(np.array([0.2]), np.array([0.7]), RED, size=12))
    coarse, fine = (painted(picture, dpi=dpi) for dpi in (150, 600))
    assert (coarse.shape[1], fine.shape[1]) == (502, 2008)
    redness = [(pixels[..., 0] - pixels[..., 1]).mean() for pixels in (coarse, fine)]
    assert redness[0] == pytest.approx(redness[1], rel=0.03)


def busy_scenes():
    kinds = tuple(Category(i, "blue" if i % 2 else "pink", f"Kind number {i}") for i in range(7))
    cells = np.arange(64.0).reshape(8, 8) % 9
    plane = Image(cells, (0, 1), (0, 1), Shading("Exponent", kinds, (-3, 9)))
    wide = Axis("A long label on an axis with long numbers", (-1.00001e9, -1e9))
    stacked = Plot(wide, wide, (Curve(LINE, LINE, SENO, "Seno"),))
    square = Plot(UNIT, UNIT, (Points(LINE, LINE, EULER, "Euler"),), square=True)
    labelled = scene(plane, Text(1, 1, "In the corner", "green"))
    return labelled, Scene((stacked,) * 3), Scene((square,) * 2, stacked=False)


@pytest.mark.parametrize("style", [{}, {"font": "sans", "width_mm": 85}, {"height_mm": 90}])
def test_nothing_is_cut_off_and_the_paper_is_white(painted, style):
    pixels = painted(*busy_scenes(), **{"columns": 1 if "font" in style else 2, **style})
    for edge in pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]:
        assert (edge == 255).all()


def test_greyscale_has_no_colour_and_still_tells_schemes_apart(painted):
    assert not np.ptp(painted(*busy_scenes(), greyscale=True, columns=2), axis=2).any()

    def shape(layer, *others):
        pixels = painted(scene(*others, layer), greyscale=True, legend=False)
        return pixels[..., 0] < 200

    at, nowhere = np.array([0.5]), Curve(LINE + 5, LINE, "ode", "ODE", width=2)
    seno, euler = (Points(at, at, s, s.title, size=20, is_orbit=True) for s in (SENO, EULER))
    assert (shape(seno) != shape(euler)).sum() > 100
    ode, scheme = (Curve(LINE, LINE, role, str(role), width=2) for role in ("ode", SENO))
    assert (shape(ode) & ~shape(scheme, nowhere)).sum() > 100


def test_greyscale_gives_two_dashed_lines_different_dashes(painted):
    def inked(role, other):
        lines = {role: Curve(LINE, LINE, role, role, "dashed", 2)}
        lines[other] = Curve(LINE + 5, LINE, other, other, "dashed", 2)
        picture = scene(lines["olive"], lines["brown"])
        return painted(picture, greyscale=True, legend=False)[..., 0] < 200

    assert (inked("olive", "brown") != inked("brown", "olive")).sum() > 100


def test_a_label_stays_in_the_frame_or_keeps_clear_of_its_point(painted):
    labels = Text(0.9, 0.9, "A long row's label", RED), Text(0.5, 0.5, "0.25", "#00ff00", -1 - 1j)
    pixels = painted(scene(backdrop(), *labels), dpi=300)
    frame, red, green = (where(pixels, rgb) for rgb in ((0, 0, 255), (255, 0, 0), (0, 255, 0)))
    assert (red.max(axis=1) < frame.max(axis=1)).all()
    middle = (frame.max(axis=1) + frame.min(axis=1)) / 2
    assert (green.max(axis=1) < middle).all()


@pytest.mark.parametrize("ending", [".svg", ".pdf"])
def test_a_dense_cloud_is_rasterised_and_a_sparse_one_is_not(drawn, ending):
    def pictures(count):
        cloud = Points(*np.random.default_rng(1).random((2, count)), SENO, size=2)
        content = drawn(scene(cloud), ending=ending, dpi=600).content
        assert len(content) < 5e6
        return content.count(b"<image") + content.count(b"/Subtype /Image")

    assert pictures(2000) == 0
    assert pictures(150_000) > 0


@pytest.mark.parametrize("ending", [".svg", ".pdf"])
def test_diagrams_are_coarsened_to_keep_a_drawing_small(drawn, monkeypatch, ending):
    noise = np.random.default_rng(1).poisson(4, (2, 500, 700)).astype(float)
    picture = scene(*(Image(cells, (0, 1), (0, 1), Density(SENO)) for cells in noise))
    whole = drawn(picture, ending=ending)
    monkeypatch.setattr(drawing, "MAX_VECTOR_BYTES", len(whole.content) / 2)
    small = drawn(picture, ending=ending)
    assert len(small.content) < len(whole.content) / 2
    assert not sentences(whole.notes)
    assert "dpi to keep the file small" in sentences(small.notes)[0]


def test_a_pdf_has_the_size_asked_for_and_embedded_truetype_text(drawn):
    content = drawn(scene(y=Axis("Hares", (0, 1))), ending=".pdf", height_mm=50.8).content
    [page] = pypdf.PdfReader(io.BytesIO(content)).pages
    assert (page.mediabox.width, page.mediabox.height) == pytest.approx((85 / 25.4 * 72, 144))
    assert "Hares" in page.extract_text()
    fonts = [font["/DescendantFonts"][0] for font in page["/Resources"]["/Font"].values()]
    assert fonts
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)


@pytest.mark.parametrize("label", [r"$\frac{$", "<b>&amp; --> x", "_hidden", "50% {H}^_#", "a\0b"])
def test_any_text_is_drawn_and_leaves_the_svg_well_formed(drawn, label):
    picture = scene(Curve(LINE, LINE, SENO, label), Text(0, 0, label), x=Axis(label, (0, 1)))
    assert ElementTree.fromstring(drawn(picture, ending=".svg").content).tag.endswith("svg")


def test_the_legend_names_only_what_is_in_sight(drawn):
    across = Curve(np.array([-5.0, 5.0]), np.full(2, 0.5), RED, "Across")
    away = Points(LINE + 3, LINE, RED, "Away")
    content = drawn(scene(across, away), ending=".pdf").content
    text = pypdf.PdfReader(io.BytesIO(content)).pages[0].extract_text()
    assert "Across" in text
    assert "Away" not in text


def test_panels_share_a_legend_unless_a_look_would_have_two_meanings(drawn):
    def words(*colours_and_labels):
        scenes = [scene(Curve(LINE, LINE, *pair)) for pair in colours_and_labels]
        content = drawn(*scenes, ending=".pdf").content
        return pypdf.PdfReader(io.BytesIO(content)).pages[0].extract_text()

    assert words((RED, "Seno"), (RED, "Seno"), (BLUE, "Euler")).count("Seno") == 1
    assert words((RED, "Seno"), (BLUE, "Seno")).count("Seno") == 2
    # A panel that disagrees keeps its legend, which is drawn after the shared one.
    text = words((RED, "Seno"), (RED, "Euler"), (BLUE, "Kahan"))
    assert text.index("Seno") < text.index("Kahan") < text.index("Euler")


def test_a_character_that_no_font_has_is_told_of(drawn):
    assert "\U00018b00" in sentences(drawn(scene(x=Axis("H \U00018b00", (0, 1)))).notes)[0]


def test_a_users_matplotlib_settings_neither_change_a_figure_nor_are_changed(drawn):
    plain = drawn(scene()).content
    with matplotlib.rc_context({"figure.facecolor": "black", "font.size": 30}):
        assert drawn(scene()).content == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_a_figure_too_small_for_its_labels_is_refused(drawn):
    with pytest.raises(InputError, match="font smaller"):
        drawn(scene(), width_mm=20, font_size=30)
