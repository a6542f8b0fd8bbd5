import csv
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from leslie_gui.files.sources import open_source
from leslie_gui.scenes.registry import VIEWS


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("width", ["2in", "50.8mm", "5.08 cm", "50,8", "144pt"])
def test_a_png_has_the_width_and_dpi_asked_for(leslie, width):
    outcome = leslie("figure logistic --view series --out a.PNG --dpi 150 --width", width)
    assert (outcome.status, outcome.out) == (0, "")
    with Image.open("a.PNG") as image:
        assert image.width == 300
        assert image.info["dpi"] == pytest.approx((150, 150), abs=0.02)


def test_another_process_makes_the_same_bytes_from_the_figure_alone(leslie, tmp_path):
    command = "figure watt --h 0.2 --view cobweb,series --dpi 80 --greyscale --label t=Years --out"
    endings = ("png", "svg", "pdf")
    for ending in endings:
        assert leslie(command, f"a.{ending}").status == 0
    again = f"for e in {endings}: main(['figure', 'a.' + e, '--out', 'b.' + e])"
    script = f"from leslie_gui.cli.main import main\n{again}"
    subprocess.run([sys.executable, "-c", script], check=True)
    for ending in endings:
        assert (tmp_path / f"a.{ending}").read_bytes() == (tmp_path / f"b.{ending}").read_bytes()


def test_a_figure_is_a_source_for_other_commands(leslie):
    settings = "logistic --scheme euler --h 0.3 --set r=1.7 --init N=0.2 --steps 9"
    leslie(f"figure {settings} --view cobweb --out a.svg")
    assert leslie("run a.svg").rows == leslie(f"run {settings}").rows != []


def test_csv_holds_true_values_on_a_log_axis(leslie, tmp_path):
    model = "exponential --scheme exact --set r=-3 --init N=1 --h 1 --steps 10"
    assert leslie(f"figure {model} --view series --option log=true --out a.csv").status == 0
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    sizes = [float(row["N"]) for row in rows if row["layer"] == "Exact"]
    assert sizes == pytest.approx(np.exp(-3 * np.arange(11)), rel=1e-12, abs=0)


def test_an_orbit_that_goes_wrong_is_drawn_with_a_warning(leslie):
    # N = 1 + 3 (-1) = -2 after one step.
    outcome = leslie("figure exponential --scheme euler --set r=-1 --h 3 --steps 4 --out a.svg")
    assert outcome.status == 0
    assert re.search(r"warning: .* negative at step 1\b", outcome.err)


def test_options_and_ranges_go_into_the_session(leslie):
    flags = "--option series.log=on --option iterate=3 --x-range 1:2 --y-range=-1:4"
    leslie(
        f"figure logistic --view cobweb --view series {flags} --out a.svg --save-session s.leslie"
    )
    session = open_source("s.leslie").session
    assert session == open_source("a.svg").session
    assert session.view("series").options == {"log": True}
    assert session.view("cobweb").options == {"iterate": 3}
    assert [(zoom.x, zoom.y) for zoom in session.view("cobweb").zooms] == [((1, 2), (-1, 4))]


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in ("residuals", "profiles")])
def test_every_view_draws(leslie, view):
    short = "--option transient=50 --option keep=50" * (view == "chaos")
    size = "--steps 50 --width 45 --dpi 100"
    model = {"scoreboard": "logistic", "space": "food-chain"}.get(view, "watt")
    outcome = leslie(f"figure {model} --view {view} {short} {size} --out a.png")
    assert outcome.status == 0, outcome.err
    with Image.open("a.png") as image:
        inside = np.asarray(image.convert("L"))[image.height // 3 : -30, 50:-25]
    assert inside.min() < inside.max()


def test_all_writes_a_views_latex_table(leslie, tmp_path):
    assert leslie("figure logistic --view convergence --all --out paper").status == 0
    assert "tabular" in (tmp_path / "paper/convergence.tex").read_text("utf-8")


def test_all_writes_figures_tables_session_and_methods(leslie, tmp_path):
    views = "--view phase --view series"
    assert leslie(f"figure lotka-volterra --set r=1.25 {views} --all --out paper").status == 0
    assert {path.name for path in (tmp_path / "paper").iterdir()} == {
        *("phase.pdf", "phase.csv", "series.pdf", "series.csv", "panels.pdf"),
        *("session.leslie", "methods.txt", "verdict.csv", "verdict.tex"),
    }
    assert open_source("paper/series.pdf").session.figure.views == ("series",)
    methods = (tmp_path / "paper/methods.txt").read_text("utf-8")
    for fact in "Lotka–Volterra", "dH/dt = (r - b*P)*H", "r = 1.25", "Seno scheme", "Seno 2007":
        assert fact in methods


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out a.jpg", ".png, .svg, .pdf or .csv"),
        ("--view phaze", "Did you mean 'phase'"),
        ("--view phase,series --out a.csv", "one view"),
        ("--view residuals", "nothing to draw"),
        ("--dpi 1e5", "100 megapixels"),
        ("--dpi 5000", "100 megapixels"),
        ("--dpi 0", "at least 30"),
        ("--width 0", "from 20 to 2000 mm"),
        ("--width wide", "85mm or 3.5in"),
        ("--font-size 1", "from 4 to 72"),
        ("--option logs=true", "Did you mean 'log'"),
        ("--option log=maybe", "true or false"),
        ("--label Hares=x", "no label 'Hares'"),
        ("--x-range 2:1", "larger"),
        ("--out absent/a.png", "Create the folder"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(leslie, tmp_path, flags, words):
    outcome = leslie(f"figure lotka-volterra --steps 5 --dpi 50 --out a.png {flags}")
    assert outcome.status == 2
    assert words in outcome.err
    assert not list(tmp_path.iterdir())
