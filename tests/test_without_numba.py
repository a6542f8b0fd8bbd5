"""With Numba or llvmlite absent or broken, NumPy does the work, and that is said once."""

import csv
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.patience import PATIENCE
from tests.sampling import sampled

COMMAND = "import sys; from leslie_gui.cli.main import main; sys.exit(main(sys.argv[1:]))"
# Any work is then worth a kernel.
EAGER = "from leslie_gui.core.dynamics.kernels import supply; supply.WORTH_WAITING = 0; "
WINDOW = """
import sys
from PySide6.QtCore import QTimer
from leslie_gui.gui import app, session_files

def watch(files):
    window = files.parent()
    def look():
        drawn = window.workspace.panes["phase"].scene
        if drawn and window.status.notice.isVisible():
            print(window.status.notice.text(), bool(drawn))
            timer.stop()
            window.close()
    timer = QTimer(window, interval=20)
    timer.timeout.connect(look)
    timer.start()

session_files.SessionFiles.offer_recovery = watch
sys.exit(app.main([]))
"""
FAULTS = {
    "absent": ("sitecustomize", "import sys; sys.modules.update(numba=None, llvmlite=None)"),
    "no numba": ("sitecustomize", "import sys; sys.modules.update(numba=None)"),
    "broken numba": ("numba", "raise SystemError('initialization failed')"),
    "broken llvmlite": ("llvmlite", "raise OSError('no shared library')"),
}


@pytest.fixture(params=sampled(FAULTS, 3))
def crippled(request, tmp_path):
    """A way to run Python with that fault, and the sentence that should tell of it."""
    module, text = FAULTS[request.param]
    (tmp_path / f"{module}.py").write_text(text)
    folders = ["LESLIE_CACHE", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"]
    environment = os.environ | dict.fromkeys(["PYTHONPATH", *folders], str(tmp_path))

    def run(*arguments):
        command = [sys.executable, "-c", *arguments]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, done.stderr

    present = module == "numba" or (module == "llvmlite" and find_spec("numba"))
    fault = "could not be loaded" if present else "is not installed"
    return run, f"Numba {fault}, so Leslie runs on NumPy, which is slower."


def test_a_command_says_so_once_and_gives_numpys_result(crippled, leslie):
    run, sentence = crippled
    command = "run logistic --scheme euler --scheme leslie --steps 20"
    out, err = run(EAGER + COMMAND, *command.split())
    assert err == f"leslie: warning: {sentence}\n"
    assert list(csv.DictReader(out.splitlines())) == leslie(command).rows


@pytest.mark.parametrize("crippled", ["absent"], indirect=True)
def test_short_work_has_nothing_to_say(crippled):
    out, err = crippled[0](COMMAND, "run", "logistic", "--steps", "20")
    assert out and not err


def test_the_window_draws_and_says_so(crippled):
    run, sentence = crippled
    out, err = run(WINDOW)
    assert out == f"{sentence} True\n"
    assert err.count(sentence) == 1
    assert "Traceback" not in err and "kernel" not in err
