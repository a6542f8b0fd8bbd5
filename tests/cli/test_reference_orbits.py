"""The reference values were computed apart from Leslie: maps at 40 digits, flows by DOP853."""

import json
from pathlib import Path

import pytest

ORBITS = json.loads((Path(__file__).parents[1] / "reference.json").read_text())["orbits"]


@pytest.mark.parametrize("case", ORBITS, ids=lambda case: case["command"])
def test_last_row(leslie, case):
    outcome = leslie(case["command"])
    assert outcome.status == 0
    assert len(outcome.rows) == int(case["command"].split("--steps ")[1].split()[0]) + 1
    for name, expected in case["last_row"].items():
        assert float(outcome.rows[-1][name]) == pytest.approx(expected, rel=case["rtol"], abs=0)
