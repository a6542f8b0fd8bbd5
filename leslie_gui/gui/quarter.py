"""A quarter of the window: a tab for each question, showing one of the pages that answer it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QTabBar, QTabWidget, QToolButton, QWidget

from leslie_gui.gui.widgets.labels import plain_tip, tool_button


@dataclass(frozen=True)
class Question:
    text: str
    pages: tuple[str, ...]  # a view's id, or that of a panel which the window passes in


class Quarter(QTabWidget):
    """Every page has a tab, but of a question's tabs only the one last used is in sight."""

    def __init__(
        self, questions: Sequence[Question], pages: dict[str, tuple[str, QWidget]]
    ) -> None:
        super().__init__(documentMode=True)
        self.setMinimumSize(240, 190)
        self._groups: list[list[int]] = []
        for question in questions:
            group = [self.addTab(pages[key][1], pages[key][0]) for key in question.pages]
            self._groups.append(group)
            for index in group:
                self.setTabToolTip(index, plain_tip(question.text))
                if len(group) > 1:
                    arrow = self._arrow(question, [pages[key] for key in question.pages])
                    self.tabBar().setTabButton(index, QTabBar.ButtonPosition.RightSide, arrow)
            for index in group[1:]:
                self.setTabVisible(index, False)
        self.tabBar().setAccessibleName(" ".join(question.text for question in questions))

    def show_page(self, page: QWidget) -> None:
        index = self.indexOf(page)
        if index == self.currentIndex():
            return
        self.setTabVisible(index, True)
        self.setCurrentIndex(index)
        for other in next(group for group in self._groups if index in group):
            self.setTabVisible(other, other == index)

    def _arrow(self, question: Question, pages: Sequence[tuple[str, QWidget]]) -> QToolButton:
        titles = ", ".join(title for title, _ in pages)
        button = tool_button("", question.text, f"{question.text}\n{titles}")
        button.setArrowType(Qt.ArrowType.DownArrow)
        button.setFixedSize(16, 16)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the View menu has them all
        menu = QMenu(button)
        menu.addSection(question.text)
        for title, page in pages:
            menu.addAction(title).triggered.connect(partial(self._choose, page))
        button.clicked.connect(lambda: menu.popup(button.mapToGlobal(button.rect().bottomLeft())))
        return button

    def _choose(self, page: QWidget) -> None:
        self.show_page(page)
        page.setFocus()
