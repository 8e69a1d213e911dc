"""What people do in a mount. Each workload returns the seconds that it took."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import probes
from .bench import Bench
from .corpus import Tree
from .filesystems import Mount, copy_into
from .probing import probe, probe_files
from .process import output_of, run

LARGE_FILE_BYTES = 2_000_000
BACKLOG = ".backlog"  # A directory of work for the settler, which the workloads pass over.


@dataclass(frozen=True)
class Workload:
    title: str
    perform: Callable[[Mount], float]
    peer: str | None  # The one to give a ratio to, besides btrfs.
    writes: bool = False  # If not, it starts cold on a medium that holds the corpus.
    copied: Path | None = None  # What it leaves in the directory `copy`, to be verified.


def read_all(directory: Path, *options: str) -> float:
    # tar reads no file if it finds that it writes to /dev/null.
    return run("tar", *options, "-C", directory, "-cf", "/dev/zero", ".").seconds


def read_corpus(mount: Mount) -> float:
    return read_all(mount.point, "--anchored", f"--exclude=./{BACKLOG}")


def read_corpus_again(mount: Mount) -> float:
    read_corpus(mount)
    return read_corpus(mount)


def list_corpus(mount: Mount) -> float:
    return run("env", "-C", mount.point, "find", "-path", f"./{BACKLOG}", "-prune", "-o",
               "-ls").seconds


def copying(title: str, tree: Tree) -> Workload:
    def perform(mount: Mount) -> float:
        read_all(tree.path)  # Into the page cache.
        started = time.perf_counter()
        copy_into(tree.path, mount.point / "copy")
        mount.detach()
        return time.perf_counter() - started
    return Workload(title, perform, "bindfs", writes=True, copied=tree.path)


def fio(mount: Mount, direction: str, *options: str) -> dict[str, float]:
    """Runs one job, and gives its figures for `direction`, which is read or write."""
    result = output_of("env", "-C", mount.point, "fio", "--name=file", "--ioengine=psync",
                       "--fallocate=none", "--end_fsync=1", "--refill_buffers",
                       "--output-format=json", *options)
    return dict(json.loads(result)["jobs"][0][direction])


def overwrite(mount: Mount) -> float:
    job = partial(fio, mount, "write", "--size=128M", "--buffer_compress_percentage=50")
    job("--rw=write", "--bs=1M")
    return job("--rw=randwrite", "--bs=4k", "--io_size=64M")["runtime"] / 1000


NAMES = ("copy", "copy-source", "tar-cold", "tar-warm", "read-4k", "find", "append", "fio")


def select(bench: Bench, chosen: Sequence[str]) -> list[Workload]:
    """Leaves out those for which the corpus has no files."""
    source = bench.corpus.classes.get("source")
    large = bench.corpus.larger_than(LARGE_FILE_BYTES)
    known = {
        "copy": copying("`cp -a` everything in, until unmounted and durable", bench.corpus),
        "copy-source": copying("`cp -a` of `source` alone, likewise", source) if source else None,
        "tar-cold": Workload("`tar` everything out, cold", read_corpus, "squashfuse"),
        "tar-warm": Workload("`tar` everything out, warm", read_corpus_again, "bindfs"),
        "read-4k": Workload("one cold 4 KiB read in each file over 2 MB, mean",
                            lambda mount: probe_files(probes.read_pages, mount.point, large),
                            "squashfuse") if large else None,
        "find": Workload("`find -ls`, cold", list_corpus, "bindfs"),
        "append": Workload("1,000 short appends, each with `fsync`",
                           lambda mount: probe(probes.append, mount.point, "1000"),
                           None, writes=True),
        "fio": Workload("`fio`: 64 MiB of random 4 KiB writes in a 128 MiB file, then `fsync`",
                        overwrite, "bindfs", writes=True),
    }
    return [workload for name in chosen if (workload := known[name])]
