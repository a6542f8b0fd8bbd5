"""A session of each released version opens whole. The fixtures are never edited."""

import json
from pathlib import Path

import pytest

from leslie_gui.files.session_file import VERSION, Draft, encode_session
from leslie_gui.files.sources import open_file
from leslie_gui.scenes.registry import VIEWS

FIXTURES = Path(__file__).parent.parent / "fixtures"
FIRST = FIXTURES / "session-v1.leslie"


def test_the_newest_version_has_a_fixture_that_loses_nothing_when_saved_again():
    path = FIXTURES / f"session-v{VERSION}.leslie"
    assert json.loads(encode_session(open_file(path).session)) == json.loads(path.read_bytes())


def test_version_1_migrates_to_named_starts_and_loses_nothing():
    opened = open_file(FIRST)
    assert opened.notes == ()
    assert json.loads(encode_session(opened.session)) == json.loads(FIRST.read_bytes()) | {
        "version": 2,
        "starts": [{"H": 8, "P": 0.5}, {"H": 12, "P": 2}],
        "order": {"variables": ["H", "P"], "parameters": list("rbcδ"), "counts": ["H", "P"]},
    }


def test_unfinished_text_opens_and_a_command_says_that_it_is_left_out(leslie):
    path = FIXTURES / "draft-v2.leslie"
    assert open_file(path).draft == Draft("dx/dt = r*x*(1 -", "Fish", new_model=True)
    outcome = leslie("run", path)
    assert [row["N"] for row in outcome.rows] == ["1.0", "0.5", "0.25"]
    assert "unfinished text" in outcome.err


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_stored_option_still_takes_effect(version):
    path = FIXTURES / f"session-v{version}.leslie"
    session = open_file(path).session
    for view, state in json.loads(path.read_bytes())["views"].items():
        assert state["options"].items() <= VIEWS[view].request(session).options.items()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
@pytest.mark.parametrize(
    "name", ["session-v{}.leslie", "figure-v{}.png", "figure-v{}.svg", "figure-v{}.pdf"]
)
def test_it_runs_as_it_did(leslie, name, version):
    name = name.format(version)
    # One Euler step by hand: H = 8 + 0.25 (1.5 − 0.5) 8, P = 0.5 + 0.25 (0.08 − 0.1) 0.5.
    rows = leslie("run", FIXTURES / name).rows
    assert len(rows) == 41
    assert [float(rows[1][x]) for x in "tHP"] == pytest.approx([1900.25, 10, 0.4975], rel=1e-15)
    assert open_file(FIXTURES / name).session.data == open_file(FIRST).session.data
