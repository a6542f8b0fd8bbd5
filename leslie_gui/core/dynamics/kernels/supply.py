"""When a kernel is used, and who waits for it.

By default, work that NumPy would take long over waits for its kernel, and other work never gets
one. The path thus follows from the work alone, and a command prints the same bytes each time.
After `compile_in_background`, which only the window calls, all work takes a kernel that is ready,
and none waits for one. There the last bits of a result can depend on which kernels were ready.
Once Numba or llvmlite has failed to import, that is logged, and no work asks for a kernel again.
"""

import contextlib
import importlib.util
import logging
import pickle
import subprocess
import threading
from collections import deque
from collections.abc import Callable

from leslie_gui.core.dynamics.kernels.machine import (
    READY,
    Kernel,
    NoCompiler,
    ObjectCode,
    store,
    stored,
)
from leslie_gui.core.memo import Memo
from leslie_gui.core.processes import start_module

COMPILER_MODULE = f"{__package__}.compiler"

# Estimates of NumPy's time, in seconds, from which a kernel is worth having.
# They are worked out from the amount of work, and never measured.
WORTH_WAITING = 0.5  # for work that has to wait while it is compiled
_WORTH_ASKING = 3e-4  # for work that goes on while it is compiled in the background
# Typing a model asks for a kernel at each key, and only the last few still matter.
_MAX_WAITING = 12

_log = logging.getLogger(__name__)
# None stands for a kernel that failed, which is not tried again.
_kernels: Memo[Kernel | None] = Memo(256)
_compiling = threading.Lock()
_unavailable = ""  # why there is no compiler, once that is known
_giving_up = threading.Lock()


class _NotReady(Exception):
    """The kernel is not compiled yet. Unlike a failure, this is not remembered."""


class _Background:
    """Compiles in another process: Numba would hold the GIL here, and could not be stopped."""

    def __init__(self) -> None:
        self._waiting: deque[str] = deque(maxlen=_MAX_WAITING)
        self._current: str | None = None
        self._changed = threading.Condition()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="kernels", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        with self._changed:
            return bool(self._waiting) or self._current is not None

    def fetch(self, source: str) -> Kernel | None:
        """The kernel if it is on disk. Otherwise queue it first, and raise _NotReady."""
        with self._changed:
            asked = source == self._current or source in self._waiting
        if not asked and (compiled := stored(source)):
            return _loaded(source, lambda: compiled)
        with self._changed:
            if source in self._waiting:
                self._waiting.remove(source)
            if source != self._current:
                self._waiting.append(source)
                self._changed.notify()
        raise _NotReady

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
            if self._process is not None:
                self._process.kill()
        self._thread.join()

    def _work(self) -> None:
        with contextlib.suppress(_NotReady):
            while source := self._next():
                _kernels.get(source, lambda: _obtained(source, self._compile))
        self._end_process()

    def _next(self) -> str | None:
        """Wait for a source to compile, and take the newest; None once this is closed."""
        with self._changed:
            self._current = None
            self._changed.wait_for(lambda: self._waiting or self._closed)
            self._current = None if self._closed else self._waiting.pop()
            return self._current

    def _compile(self, source: str) -> ObjectCode:
        """Have the compiler's process compile the source, and start one if none is running."""
        with self._changed:
            if self._closed:
                raise _NotReady
            if _unavailable:
                raise NoCompiler
            is_new = self._process is None
            process = self._process = self._process or _start_compiler()
        assert process.stdin is not None and process.stdout is not None
        try:
            if is_new and process.stdout.read(len(READY)) != READY:
                raise NoCompiler
            pickle.dump(source, process.stdin)
            process.stdin.flush()
            answer: ObjectCode | str = pickle.load(process.stdout)
        except (NoCompiler, OSError, EOFError, pickle.UnpicklingError):
            self._end_process()
            if self._closed:
                raise _NotReady from None
            raise
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer

    def _end_process(self) -> None:
        with self._changed:
            process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()


def _start_compiler() -> "subprocess.Popen[bytes]":
    return start_module(COMPILER_MODULE)


def _compile_here(source: str) -> ObjectCode:
    try:
        from leslie_gui.core.dynamics.kernels.compiler import compile_kernel
    except Exception as error:  # A broken installation may raise anything.
        raise NoCompiler from error
    with _compiling:
        return compile_kernel(source)


def _obtained(source: str, compile_source: Callable[[str], ObjectCode]) -> Kernel | None:
    """The kernel from the disk, or else compiled and stored; None if that fails."""

    def object_code() -> ObjectCode:
        if (compiled := stored(source)) is None:
            store(source, compiled := compile_source(source))
        return compiled

    return _loaded(source, object_code)


def _loaded(source: str, object_code: Callable[[], ObjectCode]) -> Kernel | None:
    """The kernel with this object code; None, and a line in the log, if it cannot be had."""
    try:
        return Kernel(source, object_code())
    except _NotReady:
        raise
    except NoCompiler:
        _give_up()
    except Exception as error:
        _log.warning("A kernel could not be compiled, so NumPy does its work: %r", error)
    return None


def _give_up() -> None:
    """Record that there is no compiler, and log it once."""
    global _unavailable
    with _giving_up:
        if not _unavailable:
            fault = (
                "could not be loaded" if importlib.util.find_spec("numba") else "is not installed"
            )
            _unavailable = f"Numba {fault}, so Leslie runs on NumPy, which is slower."
            _log.warning(_unavailable)


def why_unavailable() -> str:
    """A sentence for the user, once some work has found that there is no compiler; else empty."""
    return _unavailable


_background: _Background | None = None


def worthwhile(seconds: float) -> bool:
    """Whether to ask for kernels, for work that would take so long without."""
    return not _unavailable and seconds >= (_WORTH_ASKING if _background else WORTH_WAITING)


def kernels(loop: str, model: str) -> tuple[Kernel, Kernel] | None:
    """One of the loops and a model's kernel for it to run; None while NumPy must do the work."""
    outer, inner = _kernel(loop), _kernel(model)
    return (outer, inner) if outer and inner else None


def loop_kernel(loop: str, seconds: float) -> Kernel | None:
    """A loop that needs no model, for work that would take so long without it."""
    return _kernel(loop) if worthwhile(seconds) else None


def _kernel(source: str) -> Kernel | None:
    """The kernel for a source; None if it failed, or is still to come from the background."""
    if (background := _background) is None:
        return _kernels.get(source, lambda: _obtained(source, _compile_here))
    try:
        return _kernels.get(source, lambda: background.fetch(source))
    except NoCompiler:
        _give_up()
        return None
    except _NotReady:
        return None


def compile_in_background() -> None:
    """From now on nothing waits for a compiler. None is started until a kernel is missing."""
    global _background
    _background = _background or _Background()


def is_compiling() -> bool:
    return _background is not None and _background.busy


def shut_down() -> None:
    """End the compiler at once, whatever it is doing. Stop the work that uses kernels first."""
    global _background
    if _background is not None:
        _background.close()
        _background = None
