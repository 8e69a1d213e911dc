"""Runs commands, never through a shell, and measures what they use."""

import os
import select
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Command = Sequence[str | Path]
Result = TypeVar("Result")

NOTHING = Path(os.devnull)
# A process that waits for a hung mount outlives SIGKILL, until that mount's daemon is killed too.
KILL_GRACE_SECONDS = 2


class Failure(Exception):
    """A command failed, or its result was wrong."""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float

    def __add__(self, later: "Usage") -> "Usage":
        return Usage(self.seconds + later.seconds, self.cpu_seconds + later.cpu_seconds)


class Process:
    """A running command. It has a session of its own, so Ctrl-C reaches only the suite, which then
    takes things down in order."""

    timeout_seconds = 900.0
    running: set["Process"] = set()

    def __init__(self, command: Command, stdin: Path = NOTHING, stdout: Path = NOTHING) -> None:
        self.text = shlex.join(map(str, command))
        self.errors = tempfile.TemporaryFile()
        with stdin.open("rb") as source, stdout.open("wb") as sink:
            self.started = time.perf_counter()
            self.child = subprocess.Popen(command, stdin=source, stdout=sink, stderr=self.errors,
                                          start_new_session=True)
        self.running.add(self)

    def ends_within(self, seconds: float) -> bool:
        descriptor = os.pidfd_open(self.child.pid)
        try:
            return bool(select.select([descriptor], [], [], seconds)[0])
        finally:
            os.close(descriptor)

    def wait(self) -> Usage:
        try:
            if not self.ends_within(self.timeout_seconds):
                raise Failure(f"{self.text}: not done after {self.timeout_seconds:g} s (--timeout)")
            seconds = time.perf_counter() - self.started
            _, status, used = os.wait4(self.child.pid, 0)
            self.child.returncode = os.waitstatus_to_exitcode(status)
            if self.child.returncode != 0:
                self.errors.seek(0)
                said = self.errors.read()[-2000:].decode(errors="replace").strip()
                raise Failure(f"{self.text}: exit status {self.child.returncode}: {said}")
            return Usage(seconds, used.ru_utime + used.ru_stime)
        finally:
            self.close()

    def kill(self) -> None:
        if self.child.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.child.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        with suppress(subprocess.TimeoutExpired):
            self.child.wait(KILL_GRACE_SECONDS)
        self.errors.close()
        self.running.discard(self)


def run(*command: str | Path, stdin: Path = NOTHING, stdout: Path = NOTHING) -> Usage:
    return Process(command, stdin, stdout).wait()


def output_of(*command: str | Path) -> str:
    with tempfile.NamedTemporaryFile("r", errors="replace") as output:
        run(*command, stdout=Path(output.name))
        return output.read()


def peak_resident_bytes(*command: str | Path) -> int:
    # Through time(1), since the figure for a child of the suite would start at the suite's own.
    return int(output_of("time", "-f", "%M", "-o", "/dev/stdout", *command).split()[-1]) * 1024


def in_parallel(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """A job on each core: for work whose time is not reported."""
    others = set(Process.running)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        futures = [pool.submit(job) for job in jobs]
        try:
            return [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while any(future.running() for future in futures):
                for process in Process.running - others:
                    process.kill()
                time.sleep(0.05)
