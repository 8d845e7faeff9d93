"""Files that are whole or absent, and the lock that gives a prefix to one run."""

from __future__ import annotations

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from protocol.errors import InputError

# Long enough for a run that has just been killed to let go.
_LOCK_PATIENCE = 2.0


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """A crash or a full disk leaves the old file as it was."""
    path = os.fspath(path)
    draft = f"{path}.part"
    try:
        with open(draft, "w", encoding="utf-8", errors="surrogateescape", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        with suppress(OSError):
            os.unlink(draft)
        raise OSError(error.errno, error.strerror, path) from None


@contextmanager
def locked(prefix: str) -> Iterator[bool]:
    """Hold `prefix` against other runs. Yields False on a file system that has no locks.

    The kernel frees the lock when its holder dies, so a file that is left behind blocks nobody.
    """
    path = f"{prefix}.lock"
    descriptor, exclusive = _acquire(prefix, path)
    try:
        yield exclusive
    finally:
        with suppress(OSError):
            os.unlink(path)
        os.close(descriptor)


def _acquire(prefix: str, path: str) -> tuple[int, bool]:
    give_up = time.monotonic() + _LOCK_PATIENCE
    while time.monotonic() < give_up:
        descriptor = _create(prefix, path)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the file between our opening and our locking it.
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor, True
        except (BlockingIOError, PermissionError, FileNotFoundError):
            time.sleep(0.05)
        except OSError:
            return descriptor, False
        os.close(descriptor)
    raise InputError(
        f"another run is using the prefix {prefix} (it holds {path}); "
        "wait for it to end, or choose another --prefix"
    )


def _create(prefix: str, path: str) -> int:
    try:
        os.makedirs(os.path.dirname(path) or os.curdir, exist_ok=True)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(
            f"cannot write files that start with {prefix}: {error.strerror}; "
            "give a --prefix in a folder that you may write to"
        ) from None
