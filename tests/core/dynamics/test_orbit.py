import numpy as np
import pytest

from leslie_gui.core.dynamics.ode.solver import Ending
from leslie_gui.core.dynamics.orbit import checked_orbit
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.model import compile_model
from leslie_gui.core.notes import NoteKind, Place
from leslie_gui.core.schemes import EXACT

SAID = {Ending.SINGULAR: "blows up", Ending.SLIDING: "on a switch", Ending.TOO_LONG: "gives up"}


@pytest.mark.parametrize("ending", Ending)
def test_each_ending_of_a_flow_is_a_warning_at_the_first_missing_step(ending):
    model, rows = compile_model(Definition(equations={"x": "x^2"})), np.array([[1], [2], [np.nan]])
    [note] = checked_orbit(model, EXACT, {}, np.arange(3) / 2, rows, ending, None).warnings
    assert (note.kind, note.place) == (NoteKind.ORBIT_ENDS, Place(scheme="exact", step=2))
    assert SAID[ending] in note.text and note.text.endswith(" before step 2")
