"""Find compiled code in the cache, or have it compiled once, and load it.

Importing numba takes longer than a small search, so a warm start never does.
"""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from protocol.errors import PhyloeaError

_PACKAGE = Path(__file__).resolve().parent.parent
_PROCESSOR_FIELDS = ("model name", "flags", "Features", "CPU part")


class Library:
    """`library.name(*arguments)` calls an entry point with records, arrays and numbers."""

    def __init__(self, find: Callable[[str], int], owner: Any) -> None:
        self.address, self._owner = find, owner

    def __getattr__(self, name: str) -> Callable[..., float]:
        function = ctypes.CFUNCTYPE(ctypes.c_double)(self.address(name))
        self.__dict__[name] = wrapper = lambda *args: function(*map(_argument, args))
        return wrapper


def _argument(value: Any) -> Any:
    if isinstance(value, ctypes.Structure):
        return ctypes.byref(value)
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, int):
        return ctypes.c_int64(value)
    return ctypes.c_void_p(value.ctypes.data)


def processor() -> tuple[str, str]:
    """LLVM's name and features for the target. PHYLOEA_CPU names another, such as `haswell`."""
    from llvmlite import binding

    if named := os.environ.get("PHYLOEA_CPU"):
        return named, ""
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def _processor_key() -> str:
    """Tells the processor types that share a cache apart, without loading LLVM if it can."""
    try:
        with open("/proc/cpuinfo") as info:
            first = info.read(8192).split("\n\n")[0].splitlines()
    except OSError:
        return str(processor())
    return "".join(line for line in first if line.startswith(_PROCESSOR_FIELDS))


@cache
def _key() -> str:
    digest = hashlib.sha256((_processor_key() + os.environ.get("PHYLOEA_CPU", "")).encode())
    digest.update((_PACKAGE / "layout.py").read_bytes())
    for folder in ("jit", "kernel", "climb"):
        for source in sorted((_PACKAGE / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


def _folders() -> Iterator[Path]:
    """Where the cache may be, in order of preference."""
    if chosen := os.environ.get("PHYLOEA_CACHE"):
        yield Path(chosen, _key())
    elif os.path.isabs(home := os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        yield Path(home, "phyloea", _key())
    import tempfile

    # Code is loaded from here, so it must be a folder that no other user could have prepared.
    private = Path(tempfile.gettempdir(), f"phyloea-{os.getuid()}")
    with contextlib.suppress(OSError):
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
            yield private / _key()


@cache
def load(name: str) -> Library:
    """The library `climb`, or `kernelN` for N states."""
    for folder in _folders():
        path = folder / f"{name}.o"
        if path.exists() or _compile_once(name, path):
            return _open(path)
    raise PhyloeaError(
        "no folder can hold the compiled kernel; set PHYLOEA_CACHE to a writable one"
    )


def _compile_once(name: str, path: Path) -> bool:
    """One process compiles while the others sleep on the lock. False if the folder is read-only."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o666)
    except OSError:
        return False
    try:
        with contextlib.suppress(OSError):  # without locks the work is repeated, and no worse
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            _compile(name, path)
    finally:
        os.close(lock)
    return True


def _compile(name: str, path: Path) -> None:
    """In a process of its own, which takes numba's half a gigabyte with it when it ends."""
    import subprocess

    print(
        f"phyloea: compiling {name} for this processor, once, into {path.parent}", file=sys.stderr
    )
    start = f"import sys; sys.path.insert(0, {str(_PACKAGE.parent)!r}); import slave.jit.build as b"
    command = [sys.executable, "-P", "-c", f"{start}; b.main(*sys.argv[1:])", name, str(path)]
    done = subprocess.run(command, input="", capture_output=True, text=True, check=False)
    if done.returncode:
        raise PhyloeaError(f"compiling {name} into {path.parent} failed: {done.stderr[-3000:]}")


def _open(path: Path) -> Library:
    """A linked library loads at once. Where there was no linker, LLVM loads the bare object."""
    with contextlib.suppress(OSError):
        shared = ctypes.CDLL(str(path.with_suffix(".so").absolute()))
        return Library(lambda name: ctypes.cast(shared[name], ctypes.c_void_p).value or 0, shared)
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(str(path))
    engine.finalize_object()
    return Library(engine.get_function_address, engine)
