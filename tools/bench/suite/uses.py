"""Real programs and extreme shapes in a mount, beside FUSE that compresses nothing."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from . import filesystems, probes
from .bench import Bench
from .filesystems import Filesystem, Mount, copy_into, drop_caches, mounted
from .probing import probe
from .process import run
from .report import Figures, figure, print_table, ratio
from .workloads import fio

PROJECT = Path(__file__).resolve().parents[3]
ENTRIES = 500_000
HUGE_FILE_BYTES = 20 * 10**9
CHURN_SECONDS = 600
CHURN_SPELLS = 5
SQL = """PRAGMA journal_mode = WAL; CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT);
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000000)
    INSERT INTO t SELECT i, 'name ' || (i * 7919 % 1000003) FROM n; CREATE INDEX i ON t (name);"""


def within(mount: Mount, *command: str | Path) -> float:
    return run("env", "-C", mount.point, *command).seconds


def fio_speed(mount: Mount, direction: str, *options: str) -> float:
    """In MB/s."""
    return fio(mount, direction, "--buffer_compress_percentage=75", *options)["bw_bytes"] / 1e6


def sources(bench: Bench) -> Path:
    return (bench.corpus.part("source") or bench.corpus).path


def use_git(bench: Bench, mount: Mount) -> Figures:
    def make(repository: Path) -> None:
        copy_into(sources(bench), repository)
        for words in (("init",), ("add", "-Af"), ("commit", "-m", "all"), ("gc",)):
            run("git", "-C", repository, "-c", "user.name=bench", "-c", "user.email=", *words)
    origin = bench.kept("repository", make)
    return {"`git clone` of `source`, s": within(mount, "git", "clone", "--no-local", origin, "."),
            "`git status`, s": within(mount, "git", "status"),
            "`git gc`, s": within(mount, "git", "gc")}


def use_compiler(_: Bench, mount: Mount) -> Figures:
    within(mount, "rsync", "-a", "--exclude=/.*", "--exclude=/build", "--exclude=/data*",
           f"{PROJECT}/", ".")
    configure = ("cmake", "-B", "build", "-G", "Ninja", "-DBUILD_TESTING=OFF",
                 "-DCMAKE_BUILD_TYPE=Debug")
    make = ("ninja", "-C", "build", f"-j{len(os.sched_getaffinity(0))}")
    return {"building pleat, with debugging information, s":
            within(mount, *configure) + within(mount, *make),
            "the same with nothing to do, s": within(mount, *make)}


def use_sqlite(_: Bench, mount: Mount) -> Figures:
    updates = [f"UPDATE t SET name = name || 'x' WHERE id = {row * 997};" for row in range(1000)]
    return {"SQLite: loading and indexing a million rows, s": within(mount, "sqlite3", "db", SQL),
            "SQLite: 1,000 synced updates, s": within(mount, "sqlite3", "db", *updates)}


def use_rsync(bench: Bench, mount: Mount) -> Figures:
    rsync = ("rsync", "-a", f"{sources(bench)}/", ".")
    figures = {"`rsync` of `source`, s": within(mount, *rsync)}
    if mount.filesystem.compact:
        run(*mount.filesystem.compact, mount.point)
    drop_caches(bench)
    figures["the same again, cold, s"] = within(mount, *rsync)
    drop_caches(bench)
    return figures | {"`grep -r`, cold, s": within(mount, "grep", "-rc", "e", ".")}


def use_directory(bench: Bench, mount: Mount) -> Figures:
    count = max(round(ENTRIES * bench.scale), 1)
    figures = {f"making {count:,} files in one directory, s":
               probe(probes.create_many, mount.point, str(count))}
    drop_caches(bench)
    return figures | {"`ls -l` of it, cold, s": within(mount, "ls", "-lU"),
                      "deleting them, s": within(mount, "find", "-mindepth", "1", "-delete")}


def use_large_file(bench: Bench, mount: Mount) -> Figures:
    megabytes = max(round(HUGE_FILE_BYTES * bench.scale / 2**20), 1)
    options = (f"--size={megabytes}M", "--bs=1M")
    figures = {f"writing a file of {megabytes * 2**20 / 1e9:.3g} GB, MB/s":
               fio_speed(mount, "write", "--rw=write", *options)}
    drop_caches(bench)
    figures["reading it, cold, MB/s"] = fio_speed(mount, "read", "--rw=read", *options)
    figures["deleting it, s"] = within(mount, "find", "-mindepth", "1", "-delete")
    return figures | {"the daemon's peak resident size, MiB": mount.daemon_peak_bytes() / 2**20}


def churn(bench: Bench, mount: Mount) -> Figures:
    """Figures that must level off, after the first fifth of the time and at its end."""
    seconds = max(round(CHURN_SECONDS * bench.scale / CHURN_SPELLS), 1)
    fio_speed(mount, "write", "--size=256M", "--rw=write", "--bs=1M")
    figures = {}
    for spell in range(1, CHURN_SPELLS + 1):
        fio_speed(mount, "write", "--size=256M", "--rw=randwrite", "--bs=4k", "--fsync=64",
                  "--rate_iops=1000", "--norandommap", f"--randseed={spell}", "--time_based",
                  f"--runtime={seconds}")
        if spell not in (1, CHURN_SPELLS):
            continue
        when = f"after {spell * seconds} s of overwriting 256 MiB"
        figures[f"{when}: a cold read, MB/s"] = fio_speed(
            mount, "read", "--size=256M", "--rw=read", "--bs=1M")
        if mount.filesystem.compact:
            figures |= {
                f"{when}: store, MB": filesystems.disk_usage(mount.medium) / 1e6,
                f"{when}: index, MB": (mount.medium / "index.db").stat().st_size / 1e6,
                f"{when}: peak resident size, MiB": mount.daemon_peak_bytes() / 2**20,
                f"{when}: the daemon's CPU, s": mount.daemon_cpu_seconds()}
    return figures


USES: dict[str, Callable[[Bench, Mount], Figures]] = {
    "git": use_git, "build": use_compiler, "sqlite": use_sqlite, "rsync": use_rsync,
    "directory": use_directory, "large": use_large_file, "churn": churn}
WORKLOADS = tuple(USES)


def trial(bench: Bench, name: str, filesystem: Filesystem) -> Figures:
    bench.say(f"{name}, in {filesystem.name}")
    with bench.scratch() as medium, mounted(bench, filesystem, medium) as mount:
        return USES[name](bench, mount)


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    rows = []
    for name in chosen:
        peer: Figures = {}
        for each in filesystems.peers(bench):
            if each.name == "bindfs":
                peer = trial(bench, name, each)
        rows += [[title, figure(peer.get(title)), figure(value), ratio(value, peer.get(title))]
                 for title, value in trial(bench, name, filesystems.pleat(bench)).items()]
    print_table("In use", "One run of each.", ["work", "bindfs", "pleat", "ratio"], rows)
