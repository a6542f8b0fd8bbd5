"""Where kernels come from: the cache on disk, and the compiling process."""

import importlib
import importlib.metadata
import queue
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from leslie_gui.core.dynamics.kernels import machine, supply
from leslie_gui.core.dynamics.kernels.source import kernel_source
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import MAP
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task
from tests.patience import PATIENCE
from tests.sessions import built_in

pytest.importorskip("numba")
compiler = importlib.import_module("leslie_gui.core.dynamics.kernels.compiler")

SESSION = built_in("logistic-map", mu=2.5)
SOURCE = kernel_source(compile_program(SESSION.model.rhs, SESSION.model.variables), False)


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """An empty cache, and a way to forget what is loaded. It returns what was compiled since."""
    compiled, compile_kernel = [], compiler.compile_kernel
    monkeypatch.setenv("LESLIE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(
        compiler, "compile_kernel", lambda source: compiled.append(source) or compile_kernel(source)
    )

    def forget():
        monkeypatch.setattr(supply, "_kernels", Memo(256))
        monkeypatch.setattr(supply, "_unavailable", "")
        machine._toolchain.cache_clear()
        machine._first_settings.cache_clear()
        compiled.clear()
        return compiled

    forget()
    yield forget
    forget()
    supply.shut_down()


def settled():
    system = build_system(SESSION.model, MAP, SESSION.values)
    return system.advance(np.array([[0.2]]), 2000, Task())[0, 0]


def wait_for_compiler():
    deadline = time.monotonic() + PATIENCE
    while supply.is_compiling():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_kernel_is_compiled_once(restart):
    for expected in [SOURCE], []:
        compiled = restart()
        assert supply._kernel(SOURCE)
        assert compiled == expected


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-200] + bytes(200)]
)
def test_a_damaged_kernel_is_compiled_again(restart, tmp_path, damage):
    supply._kernel(SOURCE)
    [path] = (tmp_path / "cache" / "kernels").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    for expected in [SOURCE], []:
        compiled = restart()
        assert supply._kernel(SOURCE)
        assert compiled == expected


CODE = machine.ObjectCode(b"code", ())
CHANGES = {
    "NUMBA_OPT": lambda patch, folder: patch.setenv("NUMBA_OPT", "0"),
    "vectors": lambda patch, folder: patch.setenv("NUMBA_LOOP_VECTORIZE", "0"),
    "file": lambda patch, folder: (
        (folder / ".numba_config.yaml").write_text("opt: 0") and patch.chdir(folder)
    ),
    "version": lambda patch, folder: patch.setattr(importlib.metadata, "version", lambda _: "0.1"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_kernel_serves_only_the_numba_and_settings_that_made_it(restart, tmp_path, change):
    with pytest.MonkeyPatch.context() as patch:
        CHANGES[change](patch, tmp_path)
        machine.store(SOURCE, CODE)
        restart()
        assert machine.stored(SOURCE) == CODE
    restart()
    assert machine.stored(SOURCE) is None


def test_a_kernel_is_not_kept_if_the_settings_changed_during_the_run(restart, monkeypatch):
    assert machine.stored(SOURCE) is None
    monkeypatch.setenv("NUMBA_OPT", "0")
    machine.store(SOURCE, CODE)
    assert machine.stored(SOURCE) is None


def test_the_number_of_threads_does_not_split_the_cache(restart, monkeypatch):
    machine.store(SOURCE, CODE)
    restart()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert machine.stored(SOURCE) == CODE


def test_a_cache_that_cannot_be_written_costs_only_time(restart, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    assert supply._kernel(SOURCE)
    assert not caplog.records


def test_numpy_answers_while_another_process_compiles(restart, monkeypatch, caplog):
    compiled_here, go_on, compile_there = restart(), threading.Event(), supply._Background._compile

    def held(background, source):
        assert go_on.wait(PATIENCE), "the work waited for its kernel"
        return compile_there(background, source)

    monkeypatch.setattr(supply._Background, "_compile", held)
    supply.compile_in_background()
    try:
        assert settled() == pytest.approx(1 - 1 / 2.5)
        assert supply.is_compiling()
    finally:
        go_on.set()
    wait_for_compiler()
    assert supply.kernels("iteration", SOURCE)
    assert settled() == pytest.approx(1 - 1 / 2.5)
    assert not compiled_here
    assert not caplog.records


def test_numpy_goes_on_if_the_compiler_cannot_start(restart, monkeypatch, caplog):
    monkeypatch.setattr(supply, "COMPILER_MODULE", "leslie_gui.no_such_module")
    supply.compile_in_background()
    settled()
    wait_for_compiler()
    assert caplog.messages == [supply.why_unavailable()]
    assert settled() == pytest.approx(1 - 1 / 2.5)
    assert not supply.is_compiling()


def test_a_compiler_that_dies_later_costs_one_kernel(restart, caplog):
    supply.compile_in_background()
    supply._kernel(SOURCE)
    wait_for_compiler()
    supply._background._process.kill()
    supply._background._process.wait()
    for source, obtained in (SOURCE + "\n", False), (SOURCE + "\n\n", True):
        supply._kernel(source)
        wait_for_compiler()
        assert bool(supply._kernel(source)) == obtained
    assert "NumPy does its work" in caplog.text
    assert not supply.why_unavailable()


def test_shutting_down_ends_the_compiler(restart, monkeypatch, caplog):
    started, start = queue.SimpleQueue(), supply._start_compiler
    monkeypatch.setattr(supply, "_start_compiler", lambda: started.put(new := start()) or new)
    supply.compile_in_background()
    assert supply.kernels("dop853", SOURCE) is None
    process = started.get(timeout=PATIENCE)
    supply.shut_down()
    assert process.poll() is not None
    assert not caplog.records


def test_stored_kernels_load_in_a_process_without_numba():
    assert all(map(supply._kernel, ("iteration", "dop853")))
    script = (
        "import sys; from leslie_gui.core.dynamics.kernels.supply import kernels;"
        "sys.modules['numba'] = None; assert kernels('iteration', 'dop853')"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
