import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("folder", ["resources", "docs"])
def test_the_wheel_holds_every_file_of(unpacked, folder):
    files = [path.relative_to(ROOT) for path in (ROOT / folder).rglob("*") if path.is_file()]
    assert files
    assert [path for path in files if not (unpacked / "leslie_gui" / path).exists()] == []


def test_the_wheel_holds_the_licence_and_both_commands(unpacked):
    (info,) = unpacked.glob("*.dist-info")
    assert "MIT" in (info / "licenses/packaging/LICENSE").read_text()
    commands = (info / "entry_points.txt").read_text()
    assert "leslie = " in commands
    assert "leslie-gui = " in commands
