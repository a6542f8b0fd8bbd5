import math
import tomllib
from dataclasses import replace
from pathlib import Path

import msgspec
import pytest

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import (
    Defaults,
    Definition,
    OwnScheme,
    Parameter,
    definition_from_toml,
    definition_to_toml,
)
from leslie_gui.files.sources import open_file

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "model-v1.toml"
WITH_SCHEME = VERSION_1.with_name("model-v1-scheme.toml")
DECAY = '[equations]\nN = "-r*N"\n[parameters]\nr = 1\n'


@pytest.fixture
def run_text(leslie, tmp_path):
    def run(text):
        (tmp_path / "m.toml").write_text(text, encoding="utf-8")
        return leslie("run --steps 1", tmp_path / "m.toml")

    return run


def test_version_1_means_what_it_always_has(leslie):
    session = open_file(VERSION_1).session
    model, defaults = session.model, session.definition.defaults
    assert (model.name, model.signed, model.is_map) == ("Two stocks, version 1", True, False)
    assert session.parameters == {"r": 0.5, "K": 4, "δ": 0.25}
    assert model.parameters["K"] == Parameter(4, 1, 10, "carrying capacity")
    assert session.starts == ((1, -2), (6, -2), (2, 3))
    assert (defaults.vary, defaults.plane, defaults.ranges["h"]) == ("K", ("M", "N"), (0.1, 5))
    n, m = 4 / (1 + 3 * math.exp(-3)), -2 * math.exp(-1.5)
    for scheme in "", "--scheme exact":
        last = {key: float(x) for key, x in leslie(f"run {scheme}", VERSION_1).rows[-1].items()}
        assert last == pytest.approx({"t": 1996, "N": n, "M": m, "both stocks": n + m}, rel=1e-13)


def test_every_key_is_in_a_frozen_fixture():
    first, own = (tomllib.loads(path.read_text("utf-8")) for path in (VERSION_1, WITH_SCHEME))
    used = {
        Definition: first | own,
        Defaults: first["defaults"] | own["defaults"],
        Parameter: first["parameters"]["K"],
        OwnScheme: own["schemes"]["mine"],
    }
    for structure, keys in used.items():
        assert {field.encode_name for field in msgspec.structs.fields(structure)} <= keys.keys()


@pytest.mark.parametrize("name", ["model-v1-scheme.toml", "session-v2-scheme.leslie"])
def test_a_stored_scheme_and_its_denominator_mean_what_they_always_have(leslie, name):
    # N′ = N/(1 + 2φ), with φ = 1 − e^(−h) taken at h/(1 + h) = 1/2.
    second = leslie("run", VERSION_1.with_name(name)).rows[1]
    assert (second["t"], float(second["N"])) == ("1.0", pytest.approx(1 / (3 - 2 * math.exp(-0.5))))


def test_a_written_model_reads_back_the_same():
    stored = (open_file(path).session.definition for path in (VERSION_1, WITH_SCHEME))
    for definition in (*catalogue().values(), *stored):
        again = definition_from_toml(definition_to_toml(definition), "another name")
        assert again == definition
        assert list(again.equations) == list(definition.equations)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_from_notepad_opens_the_same(encoding, tmp_path):
    text = VERSION_1.read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "m.toml.txt").write_bytes(text.encode(encoding))
    assert replace(open_file(tmp_path / "m.toml.txt"), fingerprint=None) == replace(
        open_file(VERSION_1), fingerprint=None
    )


def test_equations_alone_make_a_model(run_text):
    assert run_text("[equations]\nx = 2").out == "t,x\n0.0,0.1\n0.1,0.30000000000000004\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (DECAY.replace("equations", "equation"), "'equation'. Did you mean 'equations'?"),
        (DECAY + "[inital]\nN = 1", "'inital'. Did you mean 'initial'?"),
        (DECAY + "[Initial]\nN = 1", "'Initial'. Did you mean 'initial'?"),
        (DECAY + "K = { value = 1, mx = 2 }", "'mx' under 'parameters.K'. Did you mean 'max'?"),
        (DECAY + "K = { min = 2 }", "'value' is missing under 'parameters.K'"),
        (DECAY + "[defaults]\nstep = 1", "'step' under 'defaults'. Did you mean 'steps'?"),
        (DECAY + "[defaults]\nscheme = 'eular'", "Did you mean 'euler'?"),
        (DECAY + "[defaults]\nvary = 'R'", "no parameter 'R'. Did you mean 'r'?"),
        (DECAY + "[initial]\nn = 1", "no variable 'n'. Did you mean 'N'?"),
        (DECAY + "[rates]\nN = 'N'", "no variable."),
        (DECAY + "K = '5'", "under 'parameters.K'"),
        (DECAY + "K = nan", "'K' must be a finite number"),
        (DECAY + "N = 1", "'N' is defined twice"),
        (DECAY + "t = 1", "'t' is reserved"),
        (DECAY + "'a b' = 1", "'a b' cannot be a name"),
        (DECAY.replace("r = 1", "R = 1"), "'r', in the equation of N, has no value"),
        (DECAY.replace('"-r*N"', "-r*N"), "Equations go in quotes"),
        (DECAY.replace("r*N", "2N"), "In the equation of N, at character 2: A * is missing"),
        (DECAY + "[functions]\n'f(x)' = 'g(x)'\n'g(x)' = 'f(x)'", "defined by itself"),
        ("kind = 'flow'\n" + DECAY, "'flow' is not a choice under 'kind'. Choose from: map, ode"),
        (DECAY + "δ = 1", 'goes in quotes, as in "δ"'),
        (DECAY + "[functions]\nf(x) = 'x'", '"f(x)" ='),
        (DECAY + "K =\u00a01", "no-break"),
        (DECAY + "K = −1", "in place of −"),
        (DECAY + "K = 0,5", "decimal point"),
        ("version = 2\n" + DECAY, "Update Leslie"),
        ("", "'equations' is missing"),
    ],
)
def test_a_mistake_is_named(run_text, text, said):
    outcome = run_text(text)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def equation(text):
    return f"kind = 'map'\n[equations]\nx = '{text}'"


@pytest.mark.parametrize(
    ("limit", "text_of"),
    [
        (64, lambda n: "[equations]\n" + "".join(f"x{i} = '-x{i}'\n" for i in range(n))),
        (500, lambda n: DECAY + "".join(f"p{i} = 1\n" for i in range(n - 1))),
        (10_000, lambda n: equation(("x" + "+x" * 4999).ljust(n))),
        (100, lambda n: equation("(" * n + "x" + ")" * n)),
        (100, lambda n: equation("sin(" * n + "x" + ")" * n)),
        (100, lambda n: equation("-" * n + "x")),
        (100, lambda n: equation("x^" * n + "x")),
    ],
)
def test_a_limit_can_be_reached_but_not_passed(run_text, limit, text_of):
    assert len(run_text(text_of(limit)).rows) == 2
    outcome = run_text(text_of(limit + 1))
    assert outcome.status == 2
    assert f"limit is {limit:,}" in outcome.err or f"limit of {limit:,}" in outcome.err


@pytest.mark.parametrize(
    ("command", "name", "size", "said"),
    [
        ("run", "m.toml", 10_000_001, "limit of 10 MB"),
        ("run", "m.ode", 10_000_001, "limit of 10 MB"),
        ("run", "s.leslie", 10_000_001, "limit of 10 MB"),
        ("data", "d.csv", 100_000_001, "limit of 100 MB"),
    ],
)
def test_too_large_a_file_is_refused(leslie, tmp_path, command, name, size, said):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size)
    assert said in leslie(command, tmp_path / name).err


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("run logistic --steps 10000001", "limit of 10,000,000"),
        ("sweep logistic --vary r=1:2:4097 --vary h=1:2:2", "limit of 4,096"),
        ("figure logistic --width 20in --height 20in --dpi 600 --out f.png", "100 megapixels"),
    ],
)
def test_too_much_work_is_refused(leslie, monkeypatch, tmp_path, command, said):
    monkeypatch.chdir(tmp_path)
    outcome = leslie(command)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert said in outcome.err


def test_functions_that_double_at_each_level_are_refused(run_text):
    levels = "".join(f"'f{i + 1}(u)' = 'f{i}(f{i}(u))'\n" for i in range(60))
    outcome = run_text(equation("f60(x)") + "\n[functions]\n'f0(u)' = 'u*u'\n" + levels)
    assert "limit of 20,000 operations" in outcome.err
