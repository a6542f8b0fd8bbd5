import configparser
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

ROOT = Path(__file__).parents[2]


def test_notices_cover_what_is_bundled_and_nothing_else(script):
    text = script("notices").notices([numpy.__file__, "-"])
    assert f"\nnumpy {numpy.__version__}\n" in text
    assert "NumPy Developers" in text
    assert "Python Software Foundation" in text
    assert "\npytest " not in text


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
def test_a_bundle_registers_itself_from_any_folder_and_can_be_removed(tmp_path):
    bundle, data = tmp_path / "my apps & tools", tmp_path / "share"
    shutil.copytree(ROOT / "packaging/desktop", bundle)
    shutil.copytree(ROOT / "resources/icons", bundle / "_internal/leslie_gui/resources/icons")

    def register(*arguments):
        environment = {"XDG_DATA_HOME": str(data), "PATH": "/usr/bin:/bin"}
        subprocess.run([bundle / "register.sh", *arguments], env=environment, check=True)

    register()
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(data / "applications/leslie.desktop")
    entry = parser["Desktop Entry"]
    assert shlex.split(entry["Exec"]) == [str(bundle / "leslie-gui"), "%f"]
    assert entry["MimeType"].rstrip(";") in (data / "mime/packages/leslie.xml").read_text()
    assert list((data / "icons").rglob(f"{entry['Icon']}.svg"))
    register("--remove")
    assert not list(data.rglob("leslie.*"))
