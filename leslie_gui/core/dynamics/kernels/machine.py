"""Object code for this processor: kept in the user's cache folder, and loaded to be called."""

import contextlib
import ctypes
import hashlib
import importlib.util
import os
import tempfile
import threading
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from leslie_gui._version import __version__

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
# The loops that serve every model, by module. ctypes releases the GIL while one runs.
LOOPS = {
    "iteration": ctypes.CFUNCTYPE(None, _INTEGER, *[_POINTER] * 4, *[_INTEGER] * 8),
    "dop853": ctypes.CFUNCTYPE(None, _INTEGER, *[_POINTER] * 4, *[_INTEGER] * 6, ctypes.c_double),
    "strokes": ctypes.CFUNCTYPE(None, _INTEGER, *[_POINTER] * 5, *[_INTEGER] * 4),
}
ENTRY = "kernel"
# What the compiling process writes first, once it has imported Numba.
READY = b"ready"
LLVM_LOCK = threading.RLock()

# The kernels kept on disk, beyond which the oldest are deleted.
_MAX_FILES = 1000
_DIGEST_BYTES = 32
_NUMBA_CONFIG = Path(".numba_config.yaml")
# These leave the code as it is, and on a cluster they differ from job to job.
_IDLE_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_CUDA_", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")


class NoCompiler(Exception):
    """Numba or llvmlite is absent, or fails as it is imported."""


class ObjectCode(msgspec.Struct, frozen=True):
    code: bytes
    needs: tuple[str, ...]  # functions of the C library


class Kernel:
    """Loaded code, which stays at `address` while this object lives."""

    def __init__(self, source: str, compiled: ObjectCode) -> None:
        llvm = _llvm()
        with LLVM_LOCK:
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
            # LLVM would end the process over a missing one.
            for name in compiled.needs:
                if not llvm.address_of_symbol(name):
                    raise LookupError(f"The C library has no {name}.")
            engine.add_object_file(llvm.ObjectFileRef.from_data(compiled.code))
            engine.finalize_object()
            self.address: int = engine.get_function_address(ENTRY)
        # Not at exit, when a thread may still be inside the code.
        weakref.finalize(self, engine.close).atexit = False
        self.call: Any = LOOPS[source](self.address) if source in LOOPS else None


@cache
def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
    except Exception as error:  # A broken installation may raise anything.
        raise NoCompiler from error
    return llvm


@cache
def _processor() -> tuple[str, str, str]:
    llvm, features = _llvm(), ""
    with contextlib.suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def can_fuse() -> bool:
    """Whether the processor multiplies and adds with one rounding."""
    triple, _, features = _processor()
    return "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64"))


def target_machine() -> Any:
    triple, cpu, features = _processor()
    target = _llvm().Target.from_triple(triple)
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


def _numba_settings() -> str:
    """What Numba would read from the environment and the current folder, without importing it."""
    names = sorted(x for x in os.environ if x.startswith("NUMBA_"))
    config = b""
    with contextlib.suppress(OSError):
        config = _NUMBA_CONFIG.read_bytes() if _NUMBA_CONFIG.is_file() else b""
    return repr(([(x, os.environ[x]) for x in names if not x.startswith(_IDLE_SETTINGS)], config))


_first_settings = cache(_numba_settings)


def _release(package: str) -> str:
    from importlib import metadata

    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return package


@cache
def _toolchain() -> bytes:
    """All that object code depends on, beside its source. A bundle has only its version."""
    parts = [__version__, *_processor(), str(_llvm().llvm_version_info)]
    parts += [_release("numba"), _release("llvmlite"), _first_settings()]
    for name in ("arithmetic", "compiler", "layout", "machine", *LOOPS):
        spec: Any = importlib.util.find_spec(f"{__package__}.{name}")
        parts.append(spec.loader.get_source(spec.name) or "")
    return "\n".join(parts).encode()


def _path(source: str) -> Path:
    import platformdirs

    folder = os.environ.get("LESLIE_CACHE") or platformdirs.user_cache_dir("leslie", False)
    return Path(folder, "kernels", hashlib.sha256(_toolchain() + source.encode()).hexdigest())


def stored(source: str) -> ObjectCode | None:
    """What an earlier run compiled, unless it is missing or damaged."""
    try:
        content = _path(source).read_bytes()
    except OSError:
        return None
    digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    if hashlib.sha256(body).digest() != digest:
        return None
    return msgspec.msgpack.decode(body, type=ObjectCode)


def store(source: str, compiled: ObjectCode) -> None:
    """Keep it for later runs, if the disk allows, and drop the oldest beyond a limit."""
    path, body = _path(source), msgspec.msgpack.encode(compiled)
    if _numba_settings() != _first_settings():
        return  # Numba heeds some changes and not others, so no key describes this code.
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(body).digest() + body)
        Path(file.name).replace(path)
        for old in sorted(path.parent.iterdir(), key=lambda p: p.stat().st_mtime)[:-_MAX_FILES]:
            old.unlink()
