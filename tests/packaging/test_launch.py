import io
import sys

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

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


def applying(lines, platform, machine, python):
    """The requirements whose markers hold on such a machine, by name. No name may come twice."""
    machine = {
        "sys_platform": platform,
        "platform_machine": machine,
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    every = [Requirement(line) for line in lines if not line.startswith("#")]
    held = [r for r in every if r.marker is None or r.marker.evaluate(machine)]
    by_name = {canonicalize_name(r.name): r.specifier for r in held}
    assert len(by_name) == len(held)
    return by_name


@pytest.mark.parametrize(
    ("platform", "machine", "with_numba"),
    [
        ("linux", "x86_64", range(11, 16)),
        ("linux", "aarch64", range(11, 16)),
        ("darwin", "arm64", range(11, 16)),
        ("darwin", "x86_64", range(11, 14)),
        ("win32", "AMD64", range(11, 16)),
        ("win32", "ARM64", range(12, 15)),
    ],
)
def test_every_dependency_is_pinned_to_a_version_that_it_allows(
    script, platform, machine, with_numba
):
    launch = script("launch")
    lines = {*launch.requirements("dev"), *launch.requirements("bundle")}
    for minor in range(11, 17):
        target = platform, machine, f"3.{minor}"
        wanted = applying(lines, *target)
        pins = applying(launch.PINS.read_text().splitlines(), *target)
        assert ("numba" in wanted) == ("llvmlite" in wanted) == (minor in with_numba)
        for name, allowed in wanted.items():
            pinned = [pin.version for pin in pins.get(name, [])]
            assert pinned and pinned[0] in allowed, f"{name}: run packaging/launch.py pin"


def test_the_environment_is_installed_once_and_again_when_the_pins_change(
    script, monkeypatch, tmp_path
):
    launch = script("launch")
    installs = []
    monkeypatch.setattr(launch, "VENV", tmp_path)
    monkeypatch.setattr(launch, "PINS", tmp_path / "pins.txt")
    monkeypatch.setattr(launch, "create_environment", lambda: None)
    monkeypatch.setattr(launch, "install", lambda wanted: installs.append("pytest" in wanted))
    monkeypatch.setattr(launch, "pip_install", lambda *arguments: None)
    launch.PINS.write_text("numpy==2.0")
    for extra in ("", "", "dev", "dev"):
        launch.prepare(extra)
    launch.PINS.write_text("numpy==2.1")
    launch.prepare()
    assert installs == [False, True, False]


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
