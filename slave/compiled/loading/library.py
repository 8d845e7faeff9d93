"""Find compiled code in the cache, or have it compiled once, and load it.

Importing numba takes longer than a small search, so a warm start never does. The cache holds
each library twice: as a bare object (`.o`), which LLVM can load, and, where there was a linker,
as a shared library (`.so`), which loads at once.
"""

from __future__ import annotations

import ctypes
import functools
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from protocol.errors import PhyloeaError
from slave.compiled.loading import cache
from slave.compiled.loading.sources import BUILD, ROOT


class Library:
    """`library.name(*arguments)` calls an entry point with records, arrays and numbers."""

    def __init__(self, find: Callable[[str], int], owner: Any) -> None:
        self.address, self._owner = find, owner

    def bare(self, name: str) -> Callable[..., float]:
        """An entry point that takes only what ctypes does, and so is quicker to call."""
        return ctypes.CFUNCTYPE(ctypes.c_double)(self.address(name))

    def __getattr__(self, name: str) -> Callable[..., float]:
        function = self.bare(name)
        self.__dict__[name] = wrapper = lambda *args: function(*map(_argument, args))
        return wrapper


def _argument(value: Any) -> Any:
    if isinstance(value, ctypes.Structure):
        return ctypes.byref(value)
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, int):
        return ctypes.c_int64(value)
    try:
        return ctypes.byref(ctypes.c_char.from_buffer(value))  # a third of the time of what follows
    except (TypeError, ValueError):  # read-only or empty
        return ctypes.c_void_p(value.ctypes.data)


@functools.cache
def load(name: str) -> Library:
    """Load a library, compiling it first if the cache has no sound copy.

    Args:
        name: `climb`, or `kernel` and a suffix that the kernels' source reads, such as `kernel4`.

    Raises:
        PhyloeaError: The compiler failed.
    """
    if library := _from_cache(name):
        return library
    with cache.turn_to_compile(name, cache.folders()):
        if library := _from_cache(name):
            return library
        code = _compile(name)
        _store(name, code)
    return _from_cache(name) or _open_object(code)


def _from_cache(name: str) -> Library | None:
    for folder in cache.folders():
        bare, shared = f"{folder}/{name}.o", f"{folder}/{name}.so"
        sound = bool(cache.read(shared))
        if not sound and os.path.exists(shared) and cache.read(bare):
            _say(f"{shared} is damaged or open to others; linking it again")
            sound = _link(bare) and bool(cache.read(shared))
        if sound:
            with suppress(OSError):  # as on a file system that is mounted `noexec`
                return _open_shared(shared)
        if code := cache.read(bare):
            return _open_object(code)
    return None


def _compile(name: str) -> bytes:
    """In a process of its own, which takes numba's half a gigabyte with it when it ends."""
    import subprocess

    _say(f"compiling {name} for this processor, once")
    start = f"import sys; sys.path.insert(0, {ROOT!a}); from {BUILD} import main"
    command = [sys.executable, "-P", "-c", f"{start}; main(*sys.argv[1:])", name, cache.key()]
    done = subprocess.run(command, input="", capture_output=True, text=True, errors="replace")
    if done.returncode:
        target = os.environ.get("PHYLOEA_CPU")
        raise PhyloeaError(
            f"compiling {name}{f' for PHYLOEA_CPU={target}' if target else ''} failed with "
            f"status {done.returncode}: {done.stderr[-3000:].strip()}"
        )
    return bytes.fromhex(done.stdout.splitlines()[-1])


def _store(name: str, code: bytes) -> None:
    """Keep an object in the first folder that takes it, and say why any other did not."""
    for folder in cache.folders():
        try:
            cache.write(f"{folder}/{name}.o", code)
        except OSError as error:
            _say(f"cannot keep {name} in {os.path.dirname(folder)}: {error.strerror or error}")
        else:
            _link(f"{folder}/{name}.o")
            _say(f"{name} is kept in {folder}")
            return
    _say("every run will compile anew; set PHYLOEA_CACHE to a folder of your own that has room")


def _link(bare: str) -> bool:
    """Make the shared library beside an object. False if there is no linker, or no room."""
    import subprocess

    shared = bare.removesuffix(".o") + ".so"
    try:
        with suppress(FileNotFoundError):
            os.unlink(shared)
        if sys.platform == "darwin":  # whose `cc`, without the tools, opens a window to get them
            subprocess.run(["xcode-select", "-p"], capture_output=True, check=True)
        with cache.draft_of(shared) as draft:
            command = ["cc", "-shared", "-o", draft, bare, "-lm"]
            subprocess.run(command, input=b"", capture_output=True, check=True, umask=0o077)
            with open(draft, "rb") as linked:
                cache.write(shared, linked.read())
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def _open_shared(path: str) -> Library:
    shared = ctypes.CDLL(path)
    return Library(lambda name: ctypes.cast(shared[name], ctypes.c_void_p).value or 0, shared)


def _open_object(code: bytes) -> Library:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Library(engine.get_function_address, engine)


def _say(text: str) -> None:
    print(f"phyloea: {text}", file=sys.stderr)
