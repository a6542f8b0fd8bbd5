import math
import re

import pytest

from leslie_gui.core.notes import NoteKind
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


@pytest.mark.parametrize(("slope", "kind"), [(1.9, NoteKind.EXPLANATION), (2, NoteKind.ROUNDING)])
def test_an_exponent_that_rounding_hides_is_a_doubt(slope, kind):
    """With a slope of 2, each step shifts out one bit, until none is left."""
    tent = typed({"x": f"{slope}*min(x, 1 - x)"}, kind="map", initial={"x": 0.123})
    [note] = (note for note in plane(tent, lyapunov=True).notes if "Lyapunov" in note.text)
    assert note.kind is kind
