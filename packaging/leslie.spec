# The PyInstaller recipe: `python3 packaging/launch.py bundle` writes dist/Leslie.
# The Windows and macOS branches are untested.
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

HERE = Path(SPECPATH)
ROOT = HERE.parent
sys.path[:0] = [str(HERE), str(ROOT)]

from notices import notices

from leslie_gui._version import __version__

ICON = None if sys.platform == "linux" else str(ROOT / "resources/icons/leslie.png")
# What the libraries would import if it were installed, and Leslie never asks them for.
UNUSED_MODULES = [
    *("IPython", "mypy", "pytest", "readline", "rich", "setuptools", "tkinter"),
    "PySide6.QtNetwork",
]
DESKTOP_FILES = {
    "linux": ["register.sh", "leslie.desktop", "leslie.xml"],
    "win32": ["register.cmd"],
}

analysis = Analysis(
    [str(HERE / "frozen_main.py")],
    pathex=[str(ROOT)],
    datas=[(str(ROOT / name), f"leslie_gui/{name}") for name in ("resources", "docs")],
    hiddenimports=collect_submodules("leslie_gui"),
    excludes=UNUSED_MODULES,
    hookspath=[str(HERE / "hooks")],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
)
modules = PYZ(analysis.pure)
executables = [
    EXE(
        modules,
        analysis.scripts,
        # A bundle ignores PYTHONHASHSEED, and the count of SymPy's work depends on it.
        [("hash_seed=0", None, "OPTION")],
        exclude_binaries=True,
        name=name,
        console=console,
        icon=ICON,
        # The window handles macOS's file-open events itself; emulation would consume the first.
        argv_emulation=False,
    )
    for name, console in (("leslie-gui", False), ("leslie", True))
]
folder = COLLECT(*executables, analysis.binaries, analysis.datas, name="Leslie")

bundle = Path(DISTPATH) / "Leslie"
shutil.copy(HERE / "LICENSE", bundle)
contents = analysis.pure + analysis.binaries + analysis.datas
(bundle / "NOTICES.txt").write_text(notices(source for _, source, _ in contents), "utf-8")
for name in DESKTOP_FILES.get(sys.platform, []):
    shutil.copy(HERE / "desktop" / name, bundle)

if sys.platform == "darwin":
    session_type = {
        "CFBundleTypeName": "Leslie session",
        "CFBundleTypeExtensions": ["leslie"],
        "CFBundleTypeRole": "Editor",
    }
    BUNDLE(
        folder,
        name="Leslie.app",
        icon=ICON,
        version=__version__,
        info_plist={"CFBundleDocumentTypes": [session_type], "LSBackgroundOnly": False},
    )
