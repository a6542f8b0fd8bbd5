"""A command cannot ask, so it keeps a copy of other work that it is told to write over."""

import shutil
from pathlib import Path

import pytest

from leslie_gui.files.sources import open_file

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_other_model_is_kept_but_not_an_earlier_state_of_the_same(leslie):
    Path("w.leslie").touch()
    for options in "logistic", "logistic --h 2":
        assert leslie(f"derive {options} --save-session w.leslie").err == ""
    assert "kept as w-old.leslie" in leslie("derive sir --save-session w.leslie").err
    leslie("derive watt --save-session w.leslie")
    kept = {path.name: open_file(path).session for path in Path().iterdir()}
    assert {name: session.model.variables for name, session in kept.items()} == {
        "w-old.leslie": ("N",),
        "w-old-2.leslie": ("S", "I"),
        "w.leslie": ("H", "P"),
    }
    assert kept["w-old.leslie"].h == 2


def test_a_model_file_is_kept(leslie):
    Path("m.toml").write_text(text := '[equations]\nx = "-x"\n')
    leslie("derive m.toml --save-session m.toml")
    assert Path("m-old.toml").read_text() == text


@pytest.mark.parametrize(
    ("fixture", "name", "options"),
    [
        ("figure-v1.png", "f.png", "--out f.png"),
        ("session-v1.leslie", "session.leslie", "--all --out ."),
    ],
)
def test_an_export_keeps_another_models_figure_or_session(leslie, fixture, name, options):
    path = Path(shutil.copy(FIXTURES / fixture, name))
    for _ in range(2):
        assert leslie(f"figure logistic --view series --dpi 50 --steps 5 {options}").status == 0
    [copy] = Path().glob("*-old*")
    assert copy.read_bytes() == (FIXTURES / fixture).read_bytes()
    assert open_file(path).session.model.name == "Logistic growth"
