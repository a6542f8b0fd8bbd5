"""PyInstaller's hook for QtGui, less the plugins that would bring in GTK, QML and networking."""

from pathlib import Path

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

UNUSED = ("eglfs", "evdev", "gtk3", "linuxfb", "qpdf", "tuio", "virtualkeyboard", "vnc")

hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [pair for pair in binaries if not any(word in Path(pair[0]).name for word in UNUSED)]
