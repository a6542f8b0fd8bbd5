"""Compare Leslie's import of `.ode` files with XPPAUT's own run of them, and print the tally.

    python tests/tools/compare_xppaut.py [FOLDER]

Both take 200 steps from the file's start by the same fixed-step method: the file's own, with its
step, if it is Euler, Runge–Kutta or discrete, else Runge–Kutta at a step of at most 0.001. Every
variable and auxiliary quantity must agree at every step, as closely as XPPAUT's single-precision
output allows.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from leslie_gui.core.dynamics.running import auxiliary_values, run_orbits
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_file

DEBIAN_EXAMPLES = "/usr/share/doc/xppaut/examples/ode"
STEPS = 200


def xppaut_rows(path, scheme, h):
    """None if XPPAUT cannot run the file."""
    text = re.split(r"(?im)^\s*d(?:one)?\s*$", path.read_text(encoding="latin-1"))[0]
    # These two would change which columns are written, and to which file.
    text = re.sub(r"(?im)^(only|set) .*", "", text.replace("\\\n", ""))
    method = {"map": "discrete", "euler": "euler"}.get(scheme, "rungekutta")
    options = f"@ meth={method},dt={h!r},total={STEPS * h!r},njmp=1,trans=-1e9,bound=1e30"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(f"{text}\n{options}\ndone\n", encoding="latin-1")
        command = ["xppaut", "model.ode", "-silent"]
        silent = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        try:
            subprocess.run(command, cwd=folder, timeout=5, **silent)
        except subprocess.TimeoutExpired:  # it asks for ever about a line that it cannot read
            return None
        output = Path(folder, "output.dat")
        return np.loadtxt(output, ndmin=2) if output.exists() else None


def outcome(path):
    try:
        s = open_file(path).session
    except InputError as error:
        feature = re.search(r"does not import ([\w ]+) \(", str(error))
        return f"refused: {feature[1]}" if feature else "refused: other"
    scheme, h = (RK4, min(s.h, 0.001)) if s.scheme.is_flow else (s.scheme, s.h)
    theirs = xppaut_rows(path, scheme.id, h)
    if theirs is None:
        return "XPPAUT cannot run it"
    s = s.replace(h=h)
    [orbit] = run_orbits(s.model, scheme, s.values, s.starts, STEPS, Task(), s.t0)
    extra = auxiliary_values(s.model, s.values, orbit.times, orbit.states)
    ours = np.column_stack([orbit.times, orbit.states, extra])
    same = ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-6, atol=1e-12)
    return "agree" if same else "differ"


def main(folder=DEBIAN_EXAMPLES):
    outcomes = {path.name: outcome(path) for path in sorted(Path(folder).glob("*.ode"))}
    for kind, count in Counter(outcomes.values()).most_common():
        names = " ".join(name for name, found in outcomes.items() if found == kind)
        print(f"{count:3} {kind}: {names}")
    print(f"{len(outcomes):3} in all")


if __name__ == "__main__":
    main(*sys.argv[1:])
