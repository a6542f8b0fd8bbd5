"""A box of three axes, projected in parallel onto an ordinary plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis, Curve, Layer, Text
from leslie_gui.scenes.ticks import ticks

_SIDES = np.array([1.0, 1.0, 0.75])
REACH = 1.45, 1.0  # across and up from the middle, with the labels
# In font sizes: an edge seen nearly end on has no room for numbers.
_SHORTEST_RULED = 3
_LETTER = 0.6


@dataclass(frozen=True)
class Projection:
    """Seen from `azimuth` degrees round from the x axis, and `elevation` above the floor."""

    axes: tuple[Axis, Axis, Axis]
    azimuth: float
    elevation: float
    em: float  # about the font's size, on the plot

    @property
    def _basis(self) -> Array:
        """Rows: the directions rightwards, upwards and towards the eye."""
        (sa, se), (ca, ce) = (
            f(np.radians([self.azimuth, self.elevation])) for f in (np.sin, np.cos)
        )
        return np.array([[-sa, ca, 0], [-se * ca, -se * sa, ce], [ce * ca, ce * sa, se]])

    def __call__(self, values: Sequence[Array]) -> Array:
        """x and y on the plot for true values along each axis: NaN for a point outside the box."""
        places = np.array([normalised(*pair) for pair in zip(self.axes, values, strict=True)]) - 0.5
        return self._flat(np.where((np.abs(places) <= 0.5 + 1e-9).all(axis=0), places, np.nan))

    def _flat(self, places: Array) -> Array:
        """For places from −½ to ½ along each axis."""
        tilt = np.radians(abs(self.elevation))
        # The box fills the height at any elevation, and keeps its size as the azimuth changes.
        half = (_SIDES[2] * np.cos(tilt) + np.hypot(*_SIDES[:2]) * np.sin(tilt)) / 2
        scale = (REACH[1] - 1.3 * self.em) / max(half, 0.58)
        flat: Array = np.einsum("ij,j...->i...", scale * self._basis[:2] * _SIDES, places)
        return flat

    def scaffold(self) -> tuple[list[Layer], list[Layer]]:
        """The three far walls, ruled at round numbers; and the axes' labels."""
        far = np.where(self._basis[2] >= 0, -0.5, 0.5)
        rules: list[Array] = []
        edges: list[Array] = []
        labels: list[tuple[Text, bool]] = []  # each with whether it must be shown
        for index, axis in enumerate(self.axes):
            length = float(np.hypot(*self._flat(np.eye(3)[index]))) / self.em
            marks = ticks(axis, 0.8 * length, upright=index == 2)
            rules += [self._rule(index, place - 0.5, far) for place in marks.places]
            edges += [self._rule(index, end, far) for end in (-0.5, 0.5)]
            numbers = list(zip(marks.places, marks.plain, strict=True))
            *texts, name = self._labels(index, far, numbers if length > _SHORTEST_RULED else [])
            labels += [*((text, False) for text in texts), (name, True)]
        walls: list[Layer] = [
            Curve(joined(x for x, _ in lines), joined(y for _, y in lines), colour, guide=True)
            for lines, colour in ((rules, "pale muted"), (edges, "muted"))
        ]
        return walls, list(self._apart(labels))

    def _apart(self, labels: list[tuple[Text, bool]]) -> Iterator[Text]:
        """The labels that are required, and of the others those that touch no earlier one."""
        taken: list[tuple[complex, float]] = []
        for label, required in labels:
            width = _LETTER * len(label.text)
            middle = complex(label.x, label.y) / self.em + label.centre(width, 0.8, 1)
            if required or all(
                abs((middle - other).real) > (width + wide) / 2 + 0.2
                or abs((middle - other).imag) > 1
                for other, wide in taken
            ):
                taken.append((middle, width))
                yield label

    def _rule(self, index: int, place: float, far: Array) -> Array:
        """The line across two far walls on which one coordinate has this place."""
        path = np.tile(far[:, None], 3)
        path[index] = place
        path[index - 1, 0] *= -1
        path[index - 2, 2] *= -1
        return self._flat(path)

    def _labels(self, index: int, far: Array, numbers: list[tuple[float, str]]) -> Iterator[Text]:
        """An axis's numbers, and last its name.

        They stand along a near edge of the floor, or for the upright axis along the leftmost edge.
        """
        unit = np.eye(3)[index]
        if index < 2:
            middle = np.append(-far[:2], far[2]) * (1 - unit)
        else:
            sides = np.array([far[0], -far[1], 0]), np.array([-far[0], far[1], 0])
            middle = min(sides, key=lambda side: self._flat(side)[0])
        at, along = complex(*self._flat(middle)), complex(*self._flat(unit))
        away = 1j * along / abs(along) if abs(along) > 1e-6 else at / abs(at)
        away *= 1 if (away * at.conjugate()).real > 0 else -1
        for place, text in numbers:
            spot = at + (place - 0.5) * along
            yield Text(spot.real, spot.imag, text, "ode", 0.4 * away)
        if index == 2:
            top = at + along / 2
            yield Text(top.real, top.imag, self.axes[index].label, away=-0.4 + 0.7j)
            return
        widest = _LETTER * max((len(text) for _, text in numbers), default=0)
        clear = 0.8 + widest * abs(away.real) + (abs(away.imag) if numbers else 0.0)
        yield Text(at.real, at.imag, self.axes[index].label, away=clear * away)
