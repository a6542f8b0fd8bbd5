"""What the window remembers between launches, apart from sessions."""

import platformdirs
from PySide6.QtCore import QSettings


def settings() -> QSettings:
    folder = platformdirs.user_config_path("leslie", appauthor=False)
    return QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)
