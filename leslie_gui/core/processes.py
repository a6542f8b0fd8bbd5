"""Child processes, for work that holds the interpreter or cannot be stopped from within."""

import os
import subprocess
import sys


def start_module(module: str, **environment: str) -> "subprocess.Popen[bytes]":
    """Run one of Leslie's own modules, with pipes to and from it and these further variables."""
    search_path = os.pathsep.join(filter(None, sys.path))
    # -P keeps the current folder, which may hold anything, off the path. A bundle's executable
    # knows these arguments too.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": search_path, **environment},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
