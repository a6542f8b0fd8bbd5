import math
import re

from tests.scenes.pictures import plane
from tests.sessions import built_in


def test_the_exponent_of_the_current_orbit():
    notes = " ".join(plane(built_in("logistic-map", mu=4), lyapunov=True).notes)
    assert re.search(r"exponent per step: ([\d.]+)\.", notes)[1] == f"{math.log(2):.3f}"
