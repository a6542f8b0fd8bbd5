import msgspec
import pytest

from leslie_gui.core.session.observations import FitSettings, Observations
from leslie_gui.core.session.run import Criteria, Part, Run
from leslie_gui.core.session.session import Session, Zoom
from tests.sessions import built_in

SESSION = built_in("lotka-volterra").replace(starts=((12.0, 1.0), (14.0, 1.0)))
# Another value for each field of a run, with the part that it belongs to.
EDITS = [
    ("definition", built_in("lotka-volterra-logistic").definition, None),
    ("parameters", SESSION.parameters | {"r": 0.37}, None),
    ("t0", 3.0, None),
    ("h", 0.37, Part.STEP),
    ("steps", 37, Part.LENGTH),
    ("scheme_ids", ("euler",), Part.CHOSEN_SCHEMES),
    ("denominators", {"euler": "1 - exp(-h)"}, Part.DENOMINATORS),
    ("starts", ((13.0, 1.0), (14.0, 1.0)), Part.FIRST_START),
    ("starts", ((12.0, 1.0),), Part.LATER_STARTS),
    ("data", Observations(name="pond", times=(0.0,), counts={"H": (1.0,)}), Part.COUNTS),
    ("fit", FitSettings(one_step=True), Part.COUNTS),
    ("criteria", Criteria(tolerance=0.01), Part.CRITERIA),
]


def test_every_field_of_a_run_is_tried_here():
    assert {field for field, _, _ in EDITS} == set(Run.__struct_fields__)


@pytest.mark.parametrize(("field", "value", "part"), EDITS)
def test_an_edit_makes_a_result_stale_unless_its_own_part_is_ignored(field, value, part):
    edited = SESSION.replace(**{field: value})
    for ignored in Part.NOTHING, *Part:
        is_current = edited.ignoring(ignored).key() == SESSION.ignoring(ignored).key()
        assert is_current == (ignored == part)


def test_how_a_run_is_shown_makes_nothing_stale():
    shown = SESSION.replace(title="A pond", showing=("cobweb",)).with_zooms(
        "phase", (Zoom((0, 1)),)
    )
    assert shown.key() == SESSION.key() and shown.whole_key() != SESSION.whole_key()


def test_the_order_of_the_equations_counts_since_senos_scheme_depends_on_it():
    equations = dict(reversed(SESSION.definition.equations.items()))
    swapped = msgspec.structs.replace(SESSION.definition, equations=equations)
    assert SESSION.replace(definition=swapped).key() != SESSION.key()


def test_a_session_stays_a_session_without_some_parts():
    narrowed = SESSION.replace(title="A pond").ignoring(Part.ORBITS)
    assert isinstance(narrowed, Session) and narrowed.title == "A pond"
