"""Other programs move a JSON file's keys. Nothing that Leslie reads may depend on them."""

import json
import random

import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.session.observations import Observations
from leslie_gui.files.examples import example_paths
from leslie_gui.files.session_file import decode_session, encode_session
from tests.notes import sentences
from tests.sessions import built_in, typed

CHAIN = {"z": "z*(1 - y)", "y": "y*(z - x)", "x": "x*(y - 1)"}


def shuffled(value, chance):
    if isinstance(value, dict):
        return {key: shuffled(value[key], chance) for key in chance.sample(list(value), len(value))}
    return [shuffled(item, chance) for item in value] if isinstance(value, list) else value


def version_1(session):
    table = json.loads(encode_session(session)) | {"version": 1, "starts": session.starts}
    del table["order"]
    return table


def opened_sorted(session):
    return decode_session(json.dumps(version_1(session), sort_keys=True))


@pytest.mark.parametrize("seed", range(20))
def test_every_order_survives_shuffled_keys(seed):
    chance = random.Random(seed)
    names = chance.sample("abcdfgjkmpqsuvwxyz", 15)
    variables, parameters, helpers, extras = names[:4], names[4:9], names[9:12], names[12:]
    session = typed(
        {name: f"{chance.choice(parameters)}*{chance.choice(variables)}" for name in variables},
        parameters={name: chance.random() for name in parameters},
        initial={name: chance.random() for name in variables},
        functions={f"{name}(o)": "2*o" for name in helpers},
        auxiliary={name: chance.choice(variables) for name in extras},
    ).replace(
        starts=tuple(tuple(chance.random() for _ in variables) for _ in range(3)),
        data=Observations("", (0.0,), {x: (chance.random(),) for x in chance.sample(variables, 3)}),
    )
    opened = decode_session(json.dumps(shuffled(json.loads(encode_session(session)), chance)))
    assert (opened.session.whole_key(), sentences(opened.notes)) == (session.whole_key(), ())


def test_sir_runs_the_same_with_its_keys_sorted(leslie, tmp_path):
    path = tmp_path / "sir.leslie"
    before = leslie("run sir --scheme seno --steps 5 --init S=0.7 --save-session", path)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert leslie("run", path) == before
    assert before.out.startswith("t,S,I") and before.rows[0]["S"] == "0.7"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"order": {}}, "list all of"),
        ({"order": {"variables": ["z", "y", "y"]}}, "twice"),
        ({"order": {"variables": ["z", "y", "X"]}}, "Did you mean 'x'"),
        ({"starts": [{"z": 1, "y": 1}]}, "each of z, y, x"),
        ({"starts": [{"z": 1, "y": 1, "x": 1, "w": 1}]}, "each of z, y, x"),
        ({"starts": [[1, 1, 1]]}, "a table.*'starts'"),
    ],
)
def test_an_order_or_start_that_does_not_fit_is_refused(change, said):
    with pytest.raises(InputError, match=said):
        decode_session(json.dumps(json.loads(encode_session(typed(CHAIN))) | change))


@pytest.mark.parametrize("model", catalogue())
def test_a_sorted_version_1_file_of_a_built_in_model_is_restored(model):
    session = built_in(model)
    variables = session.model.variables
    session = session.replace(starts=(tuple(map(float, range(1, len(variables) + 1))),))
    opened = opened_sorted(session)
    assert (opened.session, opened.session.model.variables) == (session, variables)
    assert list(opened.session.parameters) == list(session.parameters)
    assert bool(sentences(opened.notes)) == (list(variables) != sorted(variables))


def test_a_sorted_version_1_file_is_restored_from_its_own_start():
    session = typed(CHAIN, initial={"z": 3.0, "y": 2.0, "x": 1.0}).with_start(1, {"x": 9})
    opened = opened_sorted(session)
    assert opened.session.model.variables == ("z", "y", "x")
    assert opened.session.starts == ((3, 2, 1), (3, 2, 9))
    assert "read as z, y, x" in sentences(opened.notes)[0]


def test_equal_starts_leave_their_order_in_doubt():
    opened = opened_sorted(typed(CHAIN, initial={"z": 3.0, "y": 0.0, "x": 0.0}))
    assert opened.session.starts[0][opened.session.model.index("z")] == 3
    assert "does not show the order of x and y" in sentences(opened.notes)[0]


def test_an_order_that_nothing_shows_is_said_to_be_in_doubt():
    [note] = sentences(opened_sorted(typed(CHAIN).replace(starts=((3.0, 2.0, 1.0),))).notes)
    assert "may be swapped" in note and "x = 3, y = 2, z = 1" in note


def test_moved_equations_alone_are_noticed():
    table = version_1(typed(CHAIN, initial={"z": 3.0, "y": 2.0, "x": 1.0}))
    table["model"]["equations"] = dict(sorted(CHAIN.items()))
    assert "may be swapped" in sentences(decode_session(json.dumps(table)).notes)[0]


def test_an_untouched_version_1_file_is_never_rearranged():
    session = typed(CHAIN, initial={"z": 3.0, "y": 2.0, "x": 1.0}).replace(starts=((1, 2, 3),))
    opened = decode_session(json.dumps(version_1(session)))
    assert (opened.session.model.variables, opened.session.starts) == (tuple("zyx"), ((1, 2, 3),))
    assert not sentences(opened.notes)
    assert not any(
        sentences(decode_session(path.read_bytes()).notes) for path in example_paths().values()
    )
