import io
import re
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
MISSING = {"libxcb-icccm.so.4": "libxcb-icccm4"}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="system packages are Linux's")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def system(script, monkeypatch):
    """A Debian user with sudo, whose commands are recorded and not run."""
    module = script("system_packages")
    commands = []
    monkeypatch.setattr(module.subprocess, "call", lambda line, **_: commands.append(line) or 0)
    monkeypatch.setattr(module.shutil, "which", lambda name: f"/usr/bin/{name}")
    monkeypatch.setattr(module.os, "geteuid", lambda: 1000)
    return module, commands


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "packaging/pins.txt").read_text(), re.M))
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, project["dependencies"] + extras["dev"] + extras["bundle"]):
        pinned = pins.get(canonicalize_name(wanted.name))
        assert pinned and pinned in wanted.specifier, f"{wanted}: run packaging/launch.py pin"


def test_the_environment_is_installed_once_and_again_when_the_pins_change(
    script, monkeypatch, tmp_path
):
    launch = script("launch")
    installs = []
    monkeypatch.setattr(launch, "VENV", tmp_path)
    monkeypatch.setattr(launch, "PINS", tmp_path / "pins.txt")
    monkeypatch.setattr(launch, "create_environment", lambda: None)
    monkeypatch.setattr(launch, "pip_install", lambda *arguments: installs.append(arguments[-1]))
    launch.PINS.write_text("numpy==2.0")
    for extra in ("", "", "dev", "dev"):
        launch.prepare(extra)
    launch.PINS.write_text("numpy==2.1")
    launch.prepare()
    assert installs == [".", ".[dev]", "."]


@pytest.mark.parametrize("failing", ["ruff", "mypy", "lint-imports"])
def test_lint_fails_if_any_check_does(script, monkeypatch, failing):
    launch = script("launch")
    monkeypatch.setattr(launch, "prepare", lambda extra: None)
    monkeypatch.setattr(launch, "run", lambda program, *_: int(program == failing))
    assert launch.main(["lint"]) == 1


@linux_only
def test_the_loader_names_what_is_missing_and_x11_counts_only_on_screen(script, monkeypatch):
    module = script("system_packages")
    monkeypatch.setattr(module, "QT_LIBRARIES", {"libm.so.6": "libc6"})
    monkeypatch.setattr(module, "X11_LIBRARIES", {"libabsent.so.1": "libabsent1"})
    monkeypatch.setattr(module, "has_font", lambda: False)
    assert list(module.missing_for_qt(False).values()) == ["fonts-dejavu-core"]
    assert list(module.missing_for_qt(True).values()) == ["libabsent1", "fonts-dejavu-core"]


@linux_only
def test_root_installs_without_asking(system, monkeypatch):
    module, commands = system
    monkeypatch.setattr(module.os, "geteuid", lambda: 0)
    module.require(MISSING)
    assert [line[-1] for line in commands] == ["update", "libxcb-icccm4"]
    assert "sudo" not in commands[-1]


@linux_only
def test_a_user_who_agrees_installs_through_sudo(system, monkeypatch):
    module, commands = system
    monkeypatch.setattr(sys, "stdin", Terminal("y\n"))
    module.require(MISSING)
    assert (commands[-1][0], commands[-1][-1]) == ("sudo", "libxcb-icccm4")


@linux_only
@pytest.mark.parametrize("stdin", [Terminal("\n"), Terminal("no\n"), io.StringIO("y\n")])
def test_without_consent_the_command_is_only_named(system, monkeypatch, stdin):
    module, commands = system
    monkeypatch.setattr(sys, "stdin", stdin)
    with pytest.raises(SystemExit, match="sudo apt-get install libxcb-icccm4"):
        module.require(MISSING)
    assert not commands


@linux_only
def test_without_apt_the_libraries_are_named(system, monkeypatch):
    module, commands = system
    monkeypatch.setattr(module.shutil, "which", lambda name: None)
    with pytest.raises(SystemExit, match=r"libxcb-icccm\.so\.4"):
        module.require(MISSING)
    assert not commands
