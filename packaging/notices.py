"""The licence notices of whatever a bundle holds, gathered from the files that went into it."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

LICENCE_FILE = re.compile(r"(LICEN[CS]E|COPYING|NOTICE)(?!.*\.py)", re.IGNORECASE)
PREAMBLE = """\
Leslie is under the MIT licence (see LICENSE). This bundle also holds the software below, each
under its own licence.

Qt, PySide6 and Shiboken6 are used under the GNU Lesser General Public License, version 3
(https://www.gnu.org/licenses/lgpl-3.0.html). They are unmodified shared libraries in this
bundle's folder, which you may replace. Their source is at https://code.qt.io.
"""


def _read(files: Iterable[Path]) -> str:
    return "\n".join(file.read_text("utf-8", "replace") for file in files if file.is_file())


def _python_packages(sources: set[Path]) -> Iterator[tuple[str, str]]:
    for package in sorted(metadata.distributions(), key=lambda found: found.name.lower()):
        files = [Path(file.locate()) for file in package.files or []]
        if package.name != "leslie-gui" and sources.intersection(files):
            terms = _read(file for file in files if LICENCE_FILE.match(file.name))
            declared = package.metadata.get_all("License-Expression") or []
            yield f"{package.name} {package.version}", terms or "\n".join(declared)


def _debian_packages(sources: set[Path]) -> Iterator[tuple[str, str]]:
    """The system libraries that were copied in, where dpkg can say whose they are."""
    libraries = [f"*/{path.name}" for path in sources if path.parts[1] in ("lib", "usr")]
    if not libraries or not shutil.which("dpkg-query"):
        return
    query = ["dpkg-query", "--search", *(name for name in libraries if ".so" in name)]
    owners = subprocess.run(query, capture_output=True, text=True, check=False).stdout
    for name in sorted(set(re.findall(r"^([\w.+-]+):", owners, re.MULTILINE))):
        yield name, _read([Path("/usr/share/doc", name, "copyright")])
    # Debian's notices refer to these, and Qt's wheels come without their own copy.
    for licence in ("Apache-2.0", "GPL-2", "GPL-3", "LGPL-2.1", "LGPL-3"):
        yield licence, _read([Path("/usr/share/common-licenses", licence)])


def notices(bundled: Iterable[str]) -> str:
    """The text of NOTICES.txt for a bundle made of the files at these paths."""
    sources = {path for path in map(Path, bundled) if path.is_absolute()}
    python = Path(sys.base_prefix)
    sections = [
        ("Python", _read([python / "LICENSE.txt", Path(re.__file__).parents[1] / "LICENSE.txt"])),
        *_python_packages(sources),
        *_debian_packages(sources),
    ]
    rule = "=" * 79
    return PREAMBLE + "".join(f"\n{rule}\n{name}\n{rule}\n{terms}\n" for name, terms in sections)
