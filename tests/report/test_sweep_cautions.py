import numpy as np
import pytest

from leslie_gui.analysis.sweeps.cautions import Caution, find_onset
from leslie_gui.core.notes import NoteKind, Severity
from leslie_gui.report.sweeps import caution_note
from tests.sessions import sweep_of, typed


def falling(*steps):
    """Euler's orbit is x = 1 − nh."""
    return sweep_of(typed({"x": "-1"}, "euler", initial={"x": 1}), h=steps)


@pytest.mark.parametrize("caution", Caution)
def test_every_caution_is_a_warning_that_names_its_first_value(caution):
    note = caution_note(falling(0.1, 0.2, 0.3), np.array([False, True, True]), caution)
    assert note.severity is Severity.WARNING
    assert note.text.startswith("at h = 0.2 the orbit ")
    assert note.text.endswith("; so too at 1 more of the 3 values")


def test_a_note_points_to_the_step_at_which_the_orbit_turns_negative():
    sweep = falling(0.3)
    onset = find_onset(sweep, 0, Caution.NEGATIVE)
    note = caution_note(sweep, np.array([True]), Caution.NEGATIVE, onset)
    assert note.text == "at h = 0.3 the orbit turns negative at step 4"
    assert (note.kind, note.place.scheme, note.place.step) == (NoteKind.NEGATIVE, "euler", 4)
    assert find_onset(sweep, 0, Caution.NOT_FINITE) is None
