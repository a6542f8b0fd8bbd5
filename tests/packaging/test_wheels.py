"""The launcher's choice of versions, made by the real pip from a folder of empty packages."""

import os
import sys
import zipfile
from functools import partial

import pytest

pytest.importorskip("pip")

WANTED = ["numba", "NumPy", "scipy"]
PINS = ["# a comment", "numba==2", "llvmlite==2", "numpy==2", "scipy==2 ; python_version > '3'"]


@pytest.fixture
def choose(script, tmp_path, monkeypatch):
    """Choose among wheels named as `numpy-2`. Each pin also has a source, which cannot be built."""
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    wheels = script("wheels")
    pip = [sys.executable, *script("launch").PIP_INSTALL[1:], "--no-index"]

    def among(names):
        for name in "numba", "llvmlite", "numpy", "scipy":
            (tmp_path / f"{name}-2.tar.gz").touch()
        for stem in names.split():
            name, version = stem.split("-")
            metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
            if name == "numba":
                metadata += f"Requires-Dist: llvmlite=={version}\n"
            with zipfile.ZipFile(tmp_path / f"{stem}-py3-none-any.whl", "w") as wheel:
                wheel.writestr(f"{stem}.dist-info/METADATA", metadata)
                wheel.writestr(f"{stem}.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        versions = wheels.choose(WANTED, PINS, partial(wheels.dry_run, pip))
        return versions, wheels.unpinned(versions, PINS)

    return among


def test_the_pins_win_over_newer_versions(choose):
    versions, unpinned = choose("numba-2 llvmlite-2 numpy-2 numpy-3 scipy-2 scipy-3")
    assert versions == {"numba": "2", "llvmlite": "2", "numpy": "2", "scipy": "2"}
    assert unpinned == []


def test_only_the_pins_without_a_wheel_give_way(choose):
    versions, unpinned = choose("numba-1 numba-2 llvmlite-1 numpy-2 numpy-3 scipy-3")
    assert versions == {"numba": "1", "llvmlite": "1", "numpy": "2", "scipy": "3"}
    assert unpinned == ["llvmlite 1", "numba 1", "scipy 3"]


def test_numba_is_left_out_if_it_cannot_be_had_and_the_other_pins_hold(choose):
    versions, unpinned = choose("numba-2 numpy-2 numpy-3 scipy-2")
    assert versions == {"numpy": "2", "scipy": "2"}
    assert unpinned == []


def test_a_needed_package_without_a_wheel_is_named(choose, script):
    with pytest.raises(script("wheels").Unresolved, match="scipy"):
        choose("numba-2 llvmlite-2 numpy-2")


def test_the_launcher_installs_the_choice_and_says_what_differs(script, monkeypatch, capsys):
    launch, commands = script("launch"), []
    # The pins fail, the choice installs, and Numba is not found.
    statuses = iter([1, 0, 1])
    monkeypatch.setattr(
        launch.subprocess, "call", lambda line, **_: commands.append(line) or next(statuses)
    )
    monkeypatch.setattr(launch.wheels, "choose", lambda *_: {"scipy": "99"})
    launch.install(WANTED)
    assert all("--only-binary=:all:" in line for line in commands[:2])
    assert commands[1][-1] == "scipy==99"
    out, err = capsys.readouterr()
    assert "scipy 99" in err and "runs on NumPy" in err
    assert not out
