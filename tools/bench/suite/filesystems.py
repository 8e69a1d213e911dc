"""Makes and mounts pleat and its peers, and takes them down again whatever happens."""

import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .bench import Bench
from .compressors import DWARFS, SQUASHFS, Compressor
from .process import Command, Failure, Process, output_of, run

BTRFS_SPARE_BYTES = 4 << 30
POLL_SECONDS = 0.001


@dataclass(frozen=True)
class Filesystem:
    """Its medium is what holds its data: a store, an image or a plain directory."""

    name: str
    program: str
    mount: Command  # Takes the medium and the mount point. A FUSE daemon stays in the foreground.
    unmount: Command = ("fusermount3", "-u")
    is_fuse: bool = True
    make_empty: Callable[[Path], object] = Path.mkdir
    packer: Compressor | None = None  # What makes the medium, if it is read-only.
    compact: Command = ()


def pleat(bench: Bench, *options: str) -> Filesystem:
    mount: Command = [bench.pleat, "mount", "-f", *(f"-o{option}" for option in options)]
    return Filesystem("pleat", str(bench.pleat), mount, (bench.pleat, "unmount"),
                      compact=(bench.pleat, "compact"))


def peers(bench: Bench) -> list[Filesystem]:
    def make_btrfs(image: Path) -> None:
        run("truncate", "-s", str(2 * bench.corpus.size + BTRFS_SPARE_BYTES), image)
        run("mkfs.btrfs", "-q", image)

    known = (
        # A loop device that mount(8) sets up is detached when it is unmounted.
        Filesystem("btrfs", "btrfs", ("mount", "-t", "btrfs", "-o", "loop,compress-force=zstd:3"),
                   ("umount",), is_fuse=False, make_empty=make_btrfs),
        Filesystem("bindfs", "bindfs", ("bindfs", "-f")),
        Filesystem("squashfuse", "squashfuse", ("squashfuse", "-f"), packer=SQUASHFS),
        Filesystem("DwarFS", "dwarfs", ("dwarfs", "-f"), packer=DWARFS))
    return [each for each in known if bench.has(each.program)]


def is_mounted(point: Path) -> bool:
    """Asks the kernel's table: a `stat` would wait for the daemon."""
    escaped = re.sub(rb"[ \t\n\\]", lambda found: rb"\%03o" % found[0][0], os.fsencode(point))
    return b" %s " % escaped in Path("/proc/self/mounts").read_bytes()


class Mount:
    def __init__(self, filesystem: Filesystem, medium: Path, point: Path) -> None:
        self.filesystem = filesystem
        self.medium = medium
        self.point = point
        self.daemon: Process | None = None
        self.seconds_to_answer = 0.0

    def attach(self) -> None:
        command: Command = [*self.filesystem.mount, self.medium, self.point]
        started = time.perf_counter()
        if self.filesystem.is_fuse:
            self.daemon = Process(command)
            while not is_mounted(self.point):
                if self.daemon.ends_within(POLL_SECONDS):
                    self.daemon.wait()
                    raise Failure(f"{self.daemon.text}: ended without mounting")
                if time.perf_counter() - started > Process.timeout_seconds:
                    raise Failure(f"{self.daemon.text}: did not mount in time")
        else:
            run(*command)
        run("stat", self.point)
        self.seconds_to_answer = time.perf_counter() - started

    def detach(self) -> None:
        """Returns when the daemon is gone and the medium is durable."""
        if is_mounted(self.point):
            run(*self.filesystem.unmount, self.point)
            if self.daemon:
                self.daemon.wait()
            run("sync", "--file-system", self.medium)
        elif self.daemon and self.daemon.child.returncode is None:
            raise Failure(f"{self.daemon.text}: the mount has gone")

    def abandon(self) -> None:
        if self.daemon:
            self.daemon.close()
        if is_mounted(self.point):
            lazily = ["fusermount3", "-uz"] if self.daemon else ["umount", "--lazy"]
            run(*lazily, self.point)

    @property
    def proc(self) -> Path:
        assert self.daemon
        return Path(f"/proc/{self.daemon.child.pid}")

    def daemon_cpu_seconds(self) -> float:
        threads = self.proc.glob("task/*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def daemon_disk_bytes(self) -> int:
        return self.counter("io", "read_bytes") + self.counter("io", "write_bytes")

    def daemon_peak_bytes(self) -> int:
        return self.counter("status", "VmHWM") * 1024

    def counter(self, file: str, name: str) -> int:
        return int(re.findall(rf"^{name}:\s*(\d+)", (self.proc / file).read_text(), re.M)[0])


@contextmanager
def mounted(bench: Bench, filesystem: Filesystem, medium: Path) -> Iterator[Mount]:
    with bench.scratch() as point:
        mount = Mount(filesystem, medium, point)
        try:
            mount.attach()
            yield mount
            mount.detach()
        finally:
            mount.abandon()


def drop_caches(bench: Bench) -> None:
    run("sync")
    Path("/proc/sys/vm/drop_caches").write_text("3")
    for program in (str(bench.pleat), "env", "find", "stat", "tar"):  # Only data is to be cold.
        run(program, "--version")


def copy_into(source: Path, directory: Path) -> None:
    run("cp", "-a", "-T", source, directory)


def fill(mount: Mount, source: Path) -> None:
    copy_into(source, mount.point)
    if mount.filesystem.compact:
        run(*mount.filesystem.compact, mount.point)


def holding_corpus(bench: Bench, filesystem: Filesystem) -> Path:
    """A settled medium, which its users leave as it is."""
    def make(medium: Path) -> None:
        if filesystem.packer:
            filesystem.packer.pack(bench.corpus.path, medium)
            return
        filesystem.make_empty(medium)
        with mounted(bench, filesystem, medium) as mount:
            fill(mount, bench.corpus.path)
    return bench.kept(f"corpus.{filesystem.name}", make)


def disk_usage(path: Path) -> int:
    return int(output_of("du", "-sB1", path).split()[0])


def pleat_stats(bench: Bench, path: Path) -> Any:
    return json.loads(output_of(bench.pleat, "stats", "--json", path))
