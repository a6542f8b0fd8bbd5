"""The manual, read offline from the pages that ship with the program."""

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QImageReader, QTextCursor, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from leslie_gui.core.resources import DOCS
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
        self.resize(880, 640)
        self.browser.setSource(QUrl.fromLocalFile(DOCS / "README.md"))

    def _follow(self, link: QUrl) -> None:
        target = self.browser.source().resolved(link)
        if target.isLocalFile():
            self.browser.setSource(target)
        else:
            QDesktopServices.openUrl(target)

    def _lay_out(self) -> None:
        """Qt's Markdown has no margins, cramped tables and pictures at full size."""
        document = self.browser.document()
        document.setDocumentMargin(18)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorderCollapse(True)
                style.setBorderBrush(self.palette().mid())
                frame.setFormat(style)
        cursor = QTextCursor(document)
        while not (cursor := document.find("\ufffc", cursor)).isNull():
            picture = cursor.charFormat().toImageFormat()
            width = QImageReader(str(DOCS / picture.name())).size().width()
            picture.setWidth(min(width, _PICTURE_WIDTH))
            cursor.setCharFormat(picture)
