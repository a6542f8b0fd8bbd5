"""A drop-down list of values."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from PySide6.QtWidgets import QComboBox

from leslie_gui.gui.widgets.labels import describe

T = TypeVar("T")


class Choice(QComboBox, Generic[T]):
    """A combo box of typed values. Listen to `activated`, which only the user sets off."""

    def __init__(self, name: str, tip: str, characters: int = 12) -> None:
        super().__init__()
        self._values: list[T] = []
        describe(self, name, tip)
        # A long name from a file must not widen the window.
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)

    @property
    def value(self) -> T:
        return self._values[self.currentIndex()]

    def offer(self, labels: Mapping[T, str], chosen: T) -> None:
        """Show `chosen`, or the first value if it is not among them."""
        self._values = list(labels)
        self.clear()
        self.addItems(list(labels.values()))
        self.setCurrentIndex(self._values.index(chosen) if chosen in labels else 0)
