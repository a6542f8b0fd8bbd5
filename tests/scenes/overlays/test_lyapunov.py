import math
import re

import pytest

from tests.notes import sentences
from tests.scenes.pictures import plane
from tests.sessions import built_in, typed


@pytest.mark.parametrize(
    ("session", "stretch"),
    [
        # A tent map is chaotic, yet has the same slope wherever rounding takes its orbit.
        (typed({"x": "1.9*min(x, 1 - x)"}, kind="map", initial={"x": 0.2}), 1.9),
        (built_in("logistic-map", mu=3.2), math.sqrt(4 + 2 * 3.2 - 3.2**2)),
    ],
    ids=["chaos", "two-cycle"],
)
def test_the_exponent_of_the_current_orbit(session, stretch):
    notes = " ".join(sentences(plane(session, lyapunov=True).notes))
    shown = re.search(r"exponent per step: (−?[\d.]+)\.", notes)[1]
    assert shown == f"{math.log(stretch):.3f}".replace("-", "−")
