"""The manual, read offline from the pages that ship with the program."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QHBoxLayout, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from leslie_gui.core.resources import DOCS
from leslie_gui.gui.widgets.dialogs import open_at
from leslie_gui.gui.widgets.labels import describe

_PICTURE_WIDTH = 780


class Manual(QDialog):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Leslie manual")
        self.browser = QTextBrowser(openLinks=False)
        describe(self.browser, "Manual")
        self.browser.setToolTip("")
        self.browser.anchorClicked.connect(self._follow)
        self.browser.sourceChanged.connect(self._lay_out)
        back = QPushButton("Back", autoDefault=False)
        back.setEnabled(False)
        contents = QPushButton("Contents", autoDefault=False)
        back.clicked.connect(self.browser.backward)
        contents.clicked.connect(self.browser.home)
        self.browser.backwardAvailable.connect(back.setEnabled)
        row = QHBoxLayout()
        row.addWidget(back)
        row.addWidget(contents)
        row.addStretch()
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.browser)
        open_at(self, 880, 640)
        self.browser.setSource(QUrl.fromLocalFile(DOCS / "README.md"))

    def _follow(self, link: QUrl) -> None:
        target = self.browser.source().resolved(link)
        if target.isLocalFile():
            self.browser.setSource(target)
        else:
            QDesktopServices.openUrl(target)

    def _lay_out(self) -> None:
        """Restyle the page: Qt's Markdown has no margins, cramped tables and full-size pictures."""
        document = self.browser.document()
        document.setDocumentMargin(18)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                self._style_table(frame)
        self._style_code(document)
        self._fit_pictures(document)

    def _style_table(self, table: QTextTable) -> None:
        style = table.format()
        style.setCellPadding(4)
        style.setBorderCollapse(True)
        style.setBorderBrush(self.palette().mid())
        style.setTopMargin(8)
        style.setBottomMargin(8)
        table.setFormat(style)

    def _style_code(self, document: QTextDocument) -> None:
        block = document.begin()
        while block.isValid():
            style = block.blockFormat()
            if style.hasProperty(QTextFormat.Property.BlockCodeFence):
                style.setBackground(self.palette().window())
                style.setNonBreakableLines(False)
                QTextCursor(block).setBlockFormat(style)
            block = block.next()

    def _fit_pictures(self, document: QTextDocument) -> None:
        """Scale the pictures smoothly, since the browser would drop pixels, and so minus signs."""
        cursor, ratio = QTextCursor(document), self.devicePixelRatioF()
        while not (cursor := document.find("\ufffc", cursor)).isNull():
            picture = cursor.charFormat().toImageFormat()
            image = QImage(DOCS / picture.name())
            width = min(image.width(), _PICTURE_WIDTH)
            image = image.scaledToWidth(
                round(width * ratio), Qt.TransformationMode.SmoothTransformation
            )
            picture.setName(f"scaled:{cursor.position()}")
            document.addResource(
                QTextDocument.ResourceType.ImageResource, QUrl(picture.name()), image
            )
            picture.setWidth(width)
            cursor.setCharFormat(picture)
