"""The `logio` command: run a program and copy its standard streams to files."""

import argparse
import contextlib
import gzip
import os
import signal
import subprocess
import threading
from typing import IO

from simdist.children import PIPE_BYTES, spawn
from simdist.companion import make_parser
from simdist.guard import Guard
from simdist.messages import BAD_INPUT, RunError, exit_status, say

STREAMS = ("stdin", "stdout", "stderr")


class Copy:
    """A log file that several threads may write to."""

    def __init__(self, path: str, compress: bool) -> None:
        try:
            self._file = gzip.open(path, "wb") if compress else open(path, "wb")  # noqa: SIM115
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}", BAD_INPUT) from None
        self._path = path
        self._lock = threading.Lock()
        self._writable = True

    def write(self, data: bytes) -> None:
        """Flush every time: the log matters most when the program is about to be killed."""
        with self._lock:
            try:
                if self._writable:
                    self._file.write(data)
                    self._file.flush()
            except OSError as error:
                self._writable = False
                say(f"{self._path} is incomplete: {error.strerror}", "logio")

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._writable = False
            self._file.close()


def release_stdout() -> None:
    """Whoever reads our stdout must see it end when the program's does."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def relay(source: int, copy: Copy, target: int, pipe: IO[bytes]) -> None:
    """Copy until either end closes, then close the program's `pipe` to pass that on."""
    with contextlib.suppress(BrokenPipeError), pipe:
        while data := os.read(source, PIPE_BYTES):
            copy.write(data)
            while data:
                data = data[os.write(target, data) :]
    if target == 1:
        release_stdout()


def run_logged(command: list[str], copies: dict[str, Copy], guard: Guard) -> int:
    process = spawn(command, "program", **dict.fromkeys(copies, subprocess.PIPE))
    guard.watch([process.pid])
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: process.send_signal(number))
    writers = []
    for stream, copy in copies.items():
        pipe, ours = getattr(process, stream), STREAMS.index(stream)
        source, target = (ours, pipe.fileno()) if stream == "stdin" else (pipe.fileno(), ours)
        thread = threading.Thread(target=relay, args=(source, copy, target, pipe), daemon=True)
        thread.start()
        if stream != "stdin":  # which may never end
            writers.append(thread)
    if "stdout" not in copies:
        release_stdout()
    process.wait()
    guard.watch([])
    for thread in writers:
        thread.join()
    return exit_status(process.returncode)


def main(argv: list[str] | None = None) -> int:
    parser = make_parser(
        "logio",
        "Run a program and copy its stdin, stdout or stderr to files.",
        "simdist_mpi.py --master ./evolve --slave 'logio -i SLAVEID.in -o SLAVEID.out ./fitness'",
    )
    for flag, stream in zip("ioe", STREAMS, strict=True):
        parser.add_argument(f"-{flag}", dest=stream, metavar="FILE", help=f"copy {stream} to FILE")
    parser.add_argument("-z", dest="compress", action="store_true", help="gzip the files")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the program and its arguments")
    args = parser.parse_args(argv)
    command = args.command[1:] if args.command[:1] == ["--"] else args.command
    if not command:
        parser.error("no program given")
    paths = {s: os.path.abspath(getattr(args, s)) for s in STREAMS if getattr(args, s)}
    files: dict[str, Copy] = {}
    try:
        for path in set(paths.values()):
            files[path] = Copy(path, args.compress)
        copies = {stream: files[path] for stream, path in paths.items()}
        with contextlib.closing(Guard()) as guard:
            return run_logged(command, copies, guard)
    except RunError as error:
        return error.report("logio")
    finally:
        for copy in files.values():
            copy.close()
