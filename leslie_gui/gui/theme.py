"""Light and dark. Widgets that paint for themselves repaint on a PaletteChange event."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from leslie_gui.gui.settings import settings
from leslie_gui.scenes.palette import colour
from leslie_gui.scenes.scene import Role

THEMES = ("system", "light", "dark")
DIMMED = 0.3  # the opacity of whatever is out of date

_Role = QPalette.ColorRole
_COLOURS = {
    _Role.Window: ("#f3f4f6", "#272b31"),
    _Role.AlternateBase: ("#f6f7f9", "#23272d"),
    _Role.Button: ("#f8f9fa", "#363b43"),
    _Role.Base: ("background", "background"),
    _Role.ToolTipBase: ("background", "background"),
    _Role.WindowText: ("ink", "ink"),
    _Role.Text: ("ink", "ink"),
    _Role.ButtonText: ("ink", "ink"),
    _Role.ToolTipText: ("ink", "ink"),
    _Role.PlaceholderText: ("#666d76", "#9aa1ab"),
    _Role.Highlight: ("blue", "#2f7fb5"),
    _Role.Accent: ("blue", "#2f7fb5"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Link: ("blue", "blue"),
}


def is_dark() -> bool:
    return QGuiApplication.palette().window().color().lightness() < 128


def qcolour(role: Role) -> QColor:
    """A role of `scenes.palette`, in the current theme."""
    return QColor(colour(role, is_dark()))


def outline_base() -> QColor:
    """The colour that Fusion darkens to outline a box; a dark window's own would not show."""
    return QColor("#959ca6") if is_dark() else QGuiApplication.palette().window().color()


def chosen_theme() -> str:
    return str(settings().value("theme", THEMES[0]))


def choose_theme(theme: str) -> None:
    settings().setValue("theme", theme)
    apply_theme(theme)


def follow_theme() -> None:
    """Use the chosen theme, and keep up with the system's if that is the choice."""
    # The one style that takes its colours from the palette on every platform.
    QApplication.setStyle("Fusion")
    apply_theme(chosen_theme())
    QGuiApplication.styleHints().colorSchemeChanged.connect(lambda: apply_theme(chosen_theme()))


def apply_theme(theme: str) -> None:
    system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme != "light" and system_dark)
    palette = QPalette(QColor(_COLOURS[_Role.Button][dark]), QColor(_COLOURS[_Role.Window][dark]))
    for role, pair in _COLOURS.items():
        palette.setColor(role, QColor(colour(pair[dark], dark)))
    for role in _Role.WindowText, _Role.Text, _Role.ButtonText:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(colour("muted", dark)))
    QApplication.setPalette(palette)
    outlined = QPalette(palette)
    outlined.setColor(_Role.Window, outline_base())
    for kind in "QCheckBox", "QLineEdit", "QListWidget":
        _set_class_palette(outlined, kind)
    # A model that is not in the picker's list is named by the placeholder.
    palette.setColor(_Role.PlaceholderText, palette.text().color())
    _set_class_palette(palette, "QComboBox")


def _set_class_palette(palette: QPalette, kind: str) -> None:
    # The stubs ask for bytes, which PySide refuses.
    QApplication.setPalette(palette, kind)  # type: ignore[arg-type]
