"""Choosing versions that have wheels for this machine, as near to the pins as they can be."""

from __future__ import annotations

import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

# Leslie runs without these.
OPTIONAL = {"numba", "llvmlite"}

if TYPE_CHECKING:  # An old Python must get past this, to be told that it is too old.
    Resolve = Callable[[list[str], list[str]], dict[str, str]]


class Unresolved(Exception):
    """pip found no set of wheels. The message is pip's."""


def name_of(requirement: str) -> str:
    return re.sub(r"[_.]", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def dry_run(pip_install: Sequence[str], wanted: list[str], pins: list[str]) -> dict[str, str]:
    """The version of each package that pip would put in an empty environment."""
    with tempfile.TemporaryDirectory() as folder:
        constraints, report = Path(folder, "pins.txt"), Path(folder, "report.json")
        constraints.write_text("\n".join(pins), "utf-8")
        options = ["--dry-run", "--ignore-installed", f"--report={report}", "-c", str(constraints)]
        done = subprocess.run(
            [*pip_install, *options, *wanted], capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            # pip explains a conflict on standard output, after its progress.
            raise Unresolved(done.stderr + "".join(done.stdout.partition("The conflict is")[1:]))
        found = [item["metadata"] for item in json.loads(report.read_text("utf-8"))["install"]]
    return {name_of(package["name"]): package["version"] for package in found}


def choose(wanted: list[str], pins: list[str], resolve: Resolve) -> dict[str, str]:
    """The pins; else other versions for those with no wheel; else the same without Numba."""
    try:
        return _loosening(wanted, pins, resolve)
    except Unresolved:
        return _loosening([r for r in wanted if name_of(r) not in OPTIONAL], pins, resolve)


def unpinned(versions: dict[str, str], pins: list[str]) -> list[str]:
    pinned = {(name_of(pin), pin.partition("==")[2].partition(" ")[0]) for pin in pins}
    return [f"{name} {version}" for name, version in sorted(versions.items() - pinned)]


def _loosening(wanted: list[str], pins: list[str], resolve: Resolve) -> dict[str, str]:
    """Give up the pins that pip blames until it succeeds, and all of them if it blames none."""
    while True:
        try:
            return resolve(wanted, pins)
        except Unresolved as error:
            if not pins:
                raise
            blamed = set(map(name_of, re.findall(r"([\w.-]+)==", str(error))))
            kept = [pin for pin in pins if name_of(pin) not in blamed]
            pins = kept if kept != pins else []
