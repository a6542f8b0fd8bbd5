"""A session of each released version opens whole. The fixtures are never edited."""

import json
from pathlib import Path

import pytest

from leslie_gui.files.session_file import VERSION, encode_session
from leslie_gui.files.sources import open_file
from leslie_gui.scenes.views import VIEWS

FIXTURES = Path(__file__).parent.parent / "fixtures"
FIRST = FIXTURES / "session-v1.leslie"


def test_the_newest_version_has_a_fixture_that_loses_nothing_when_saved_again():
    path = FIXTURES / f"session-v{VERSION}.leslie"
    assert json.loads(encode_session(open_file(path).session)) == json.loads(path.read_bytes())


def test_every_stored_option_still_takes_effect():
    session = open_file(FIRST).session
    for view, state in json.loads(FIRST.read_bytes())["views"].items():
        assert state["options"].items() <= VIEWS[view].request(session).options.items()


@pytest.mark.parametrize(
    "name", ["session-v1.leslie", "figure-v1.png", "figure-v1.svg", "figure-v1.pdf"]
)
def test_it_runs_as_it_did(leslie, name):
    # One Euler step by hand: H = 8 + 0.25 (1.5 − 0.5) 8, P = 0.5 + 0.25 (0.08 − 0.1) 0.5.
    rows = leslie("run", FIXTURES / name).rows
    assert len(rows) == 41
    assert [float(x) for x in rows[1].values()] == pytest.approx([1900.25, 10, 0.4975], rel=1e-15)
    assert open_file(FIXTURES / name).session.data == open_file(FIRST).session.data
