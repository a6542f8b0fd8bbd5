"""Find what Qt and venv need from a Linux system, and install it where apt is at hand."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

# What Qt's wheels link against and do not carry, each with its Debian package.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_font() -> bool:
    if shutil.which("fc-list"):
        return bool(subprocess.run(["fc-list"], capture_output=True, check=False).stdout)
    return any(Path("/usr/share/fonts").rglob("*.[ot]tf"))


def missing_for_qt(on_screen: bool) -> dict[str, str]:
    """What Qt lacks, with its packages. Qt itself blames libxcb-cursor0 for any of them."""
    if sys.platform != "linux":
        return {}
    needed = {**QT_LIBRARIES, **(X11_LIBRARIES if on_screen else {})}
    missing = {library: package for library, package in needed.items() if not loads(library)}
    if not has_font():
        missing["a font"] = "fonts-dejavu-core"
    return missing


def missing_for_venv() -> dict[str, str]:
    if importlib.util.find_spec("ensurepip"):
        return {}
    return {"Python's ensurepip": "python{}.{}-venv".format(*sys.version_info)}


def agreed(question: str) -> bool:
    if not sys.stdin.isatty():
        return False
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def require(missing: dict[str, str]) -> None:
    """Install the packages of `missing`, asking first unless root; else exit naming them."""
    if not missing:
        return
    lack = f"Leslie needs {', '.join(missing)}."
    if not shutil.which("apt-get"):
        sys.exit(f"{lack} Install them with your system's package manager, and try again.")
    packages = list(missing.values())
    by_hand = f"sudo apt-get install {' '.join(packages)}"
    root = os.geteuid() == 0
    if not root and not (shutil.which("sudo") and agreed(f"{lack} Run `{by_hand}`?")):
        sys.exit(f"{lack} Install them with\n    {by_hand}")
    apt = [*([] if root else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q"]
    # One dead source fails the update, yet the others may still serve the packages.
    subprocess.call([*apt, "update"], stdout=sys.stderr)
    install = [*apt, "install", "--yes", "--no-install-recommends", *packages]
    if subprocess.call(install, stdout=sys.stderr):
        sys.exit(f"{lack} apt could not install them; its reason is above. Try\n    {by_hand}")
