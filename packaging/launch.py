"""Run Leslie from a checkout. Needs Python 3.11 or later and nothing else.

    python3 packaging/launch.py [SOURCE]       open the window
    python3 packaging/launch.py leslie ARGS    the command line
    python3 packaging/launch.py test [ARGS]    the tests; ARGS go to pytest
    python3 packaging/launch.py lint           ruff, mypy and import-linter
    python3 packaging/launch.py bench [ARGS]   the benchmarks
    python3 packaging/launch.py bundle         a self-contained app, in dist/
    python3 packaging/launch.py pin [ARGS]     rewrite packaging/pins.txt; ARGS go to uv

Each first brings .venv up to date with pyproject.toml and packaging/pins.txt.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import system_packages
import wheels

ROOT = Path(__file__).resolve().parent.parent
PINS = ROOT / "packaging" / "pins.txt"
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
OLDEST_PYTHON = (3, 11)
# Wheels only: building LLVM's or Qt's bindings takes long, and fails on most machines.
PIP_INSTALL = (str(SCRIPTS / "python"), "-m", "pip", "install", "--only-binary=:all:")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def run(program: str, *arguments: str | Path, cwd: Path | None = ROOT) -> int:
    """Run one of the environment's programs and return its exit status."""
    return subprocess.call([SCRIPTS / program, *arguments], cwd=cwd)


def fingerprint() -> str:
    """Changes when the environment needs installing again, as after moving the checkout."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + os.fsencode(ROOT)
    return hashlib.sha256(wanted).hexdigest()


def create_environment() -> None:
    created = VENV / "created"
    origin = f"{sys.version} {ROOT}"
    if created.exists() and created.read_text("utf-8") == origin:
        return
    if Path(sys.prefix).resolve() == VENV:  # A running interpreter must not delete itself.
        return
    system_packages.require(system_packages.missing_for_venv())
    say(f"Creating {VENV}. This takes a minute or two, once.")
    if subprocess.call([sys.executable, "-m", "venv", "--clear", VENV], stdout=sys.stderr):
        sys.exit(f"Could not create {VENV}. Check that its folder can be written to.")
    created.write_text(origin, "utf-8")


def pip_install(*arguments: str | Path) -> None:
    # Standard output is kept for results, which users redirect to files.
    if subprocess.call([*PIP_INSTALL, *arguments], cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip could not install the packages; its reason is above. Mend it and try again.")


def requirements(extra: str) -> list[str]:
    import tomllib  # Here, so that an older Python gets as far as being told so.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [*project["dependencies"], *project["optional-dependencies"].get(extra, [])]


def install(wanted: list[str]) -> None:
    """At the pinned versions where they have wheels. It says where they had none."""
    if subprocess.call([*PIP_INSTALL, "-c", PINS, *wanted], stdout=sys.stderr):
        say("The pinned versions did not install. Looking for the nearest that have wheels here.")
        pins = PINS.read_text("utf-8").splitlines()
        try:
            versions = wheels.choose(wanted, pins, partial(wheels.dry_run, PIP_INSTALL))
        except wheels.Unresolved as error:
            sys.exit(f"{error}\npip found none. Check the network, or try another Python version.")
        pip_install(*(f"{name}=={version}" for name, version in versions.items()))
        if others := wheels.unpinned(versions, pins):
            say(f"Installed in place of the pinned versions: {', '.join(others)}.")
    if run("python", "-c", "import importlib.util as u, sys; sys.exit(not u.find_spec('numba'))"):
        say("Numba has no wheel here, so Leslie runs on NumPy, which is slower.")


def prepare(extra: str = "") -> None:
    """Install Leslie and one of its extras, unless that is done."""
    create_environment()
    stamp = VENV / f"installed-{extra or 'leslie'}"
    if not stamp.exists() or stamp.read_text("utf-8") != fingerprint():
        install(requirements(extra))
        pip_install("--no-deps", "--editable", ".")
        stamp.write_text(fingerprint(), "utf-8")


def window(arguments: list[str]) -> int:
    system_packages.require(system_packages.missing_for_qt(on_screen=True))
    prepare()
    return run("leslie-gui", *arguments, cwd=None)


def leslie(arguments: list[str]) -> int:
    prepare()
    return run("leslie", *arguments, cwd=None)


def test(arguments: list[str]) -> int:
    system_packages.require(system_packages.missing_for_qt(on_screen=False))
    prepare("dev")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # Each core has a process already.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spread = ("--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal")
    return run("python", "-m", "pytest", *spread, *arguments)


def lint(arguments: list[str]) -> int:
    prepare("dev")
    checks = [("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)]
    return max(abs(run(*check)) for check in checks)


def bench(arguments: list[str]) -> int:
    system_packages.require(system_packages.missing_for_qt(on_screen=False))
    prepare("dev")
    return run("python", "-m", "tests.benchmarks", *arguments)


def bundle(arguments: list[str]) -> int:
    # The bundle copies Qt's X11 libraries from this machine, so they must be here.
    system_packages.require(system_packages.missing_for_qt(on_screen=True))
    prepare("bundle")
    return run("pyinstaller", "--noconfirm", *arguments, "packaging/leslie.spec")


def pin(arguments: list[str]) -> int:
    """Pin what is new and keep the rest, for every platform; `--upgrade` moves them all."""
    create_environment()
    pip_install("uv")
    oldest = ".".join(map(str, OLDEST_PYTHON))
    return run(
        "uv",
        *("pip", "compile", "pyproject.toml", "--extra=dev", "--extra=bundle", "--universal"),
        *(f"--python-version={oldest}", f"--output-file={PINS}", "--no-annotate", "--quiet"),
        "--custom-compile-command=python3 packaging/launch.py pin",
        *arguments,
    )


COMMANDS = {command.__name__: command for command in (leslie, test, lint, bench, bundle, pin)}


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Leslie needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    first = arguments[0] if arguments else ""
    if first in ("-h", "--help"):
        print(__doc__)
        return 0
    return COMMANDS[first](arguments[1:]) if first in COMMANDS else window(arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
