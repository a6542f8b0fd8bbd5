import re

import numpy as np
import pytest

from leslie_gui.scenes.scene import Axis
from leslie_gui.scenes.ticks import ticks


def read(label):
    """The number that a reader would take from a label."""
    power = re.fullmatch(r"\$(?:(.*)\{\\times\})?10\^\{(.*)\}\$", label)
    return float(f"{power[1] or 1}e{power[2]}" if power else label.replace("−", "-"))


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (Axis("", (-0.05, 1.05)), ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
        (Axis("", (3.56994, 3.56995)), ["3.569940", "3.569945", "3.569950"]),
        (Axis("", (-2100, 2100)), ["−2000", "−1000", "0", "1000", "2000"]),
        (Axis("", (0.08, 150), log=True), ["0.1", "1", "10", "100"]),
    ],
)
def test_labels_are_round_and_written_in_full(axis, labels):
    assert ticks(axis, 22, upright=False).labels == labels


def test_at_any_scale_and_zoom_each_label_is_the_value_at_its_place():
    random = np.random.default_rng(7)
    for _ in range(1500):
        log = random.random() < 0.4
        low = 10 ** random.uniform(-100, 100) if random.random() < 0.5 else random.uniform(0, 50)
        high = low * (1 + 10 ** random.uniform(-11, 60 if log and random.random() < 0.5 else 3))
        if not log and random.random() < 0.3:
            low = -low
        found = ticks(Axis("", (low, high), log), random.uniform(4, 50), random.random() < 0.5)
        values = np.array([read(label) for label in found.labels])
        scale = np.log if log else np.asarray
        places = (scale(values) - scale(low)) / (scale(high) - scale(low))
        assert 2 <= len(set(found.labels)) == len(values) <= 8, (low, high)
        assert found.places == pytest.approx(places, abs=0.02), (low, high)
        assert -0.01 < places.min() < places.max() < 1.01


def test_plain_labels_have_raised_exponents():
    assert ticks(Axis("", (9e-6, 6e-5), True), 30, True).plain == ["10⁻⁵", "2×10⁻⁵", "5×10⁻⁵"]
    assert ticks(Axis("", (-1.1e9, 1.1e9)), 6, True).plain == ["−1×10⁹", "0", "1×10⁹"]
