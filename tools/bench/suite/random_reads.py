"""Random reads of settled data, beside btrfs: in one large file, and by two databases."""

import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

from . import filesystems, probes
from .bench import Bench
from .filesystems import Filesystem, Mount, drop_caches, mounted
from .probing import probe, verify
from .process import output_of, run
from .report import Figures, figure, print_table, ratio

READS = 20_000
TARS = 4
CACHE_MIB = 256
WARMING_SECONDS = 120
MEASURED_SECONDS = 10
PGBENCH_MIB_IN_A_SCALE = 15
SQLITE_ROWS_IN_A_MIB = 7_500
# Installing the server would also start one, so that is left to the user.
POSTGRES_DIRECTORIES = sorted(each.parent
                              for each in Path("/usr/lib/postgresql").glob("*/bin/initdb"))


def contestants(bench: Bench, *options: str) -> list[Filesystem]:
    return [*(each for each in filesystems.peers(bench) if each.name == "btrfs"),
            filesystems.pleat(bench, *options)]


def make_large_file(bench: Bench, directory: Path) -> None:
    """Each tar starts at another place in a window, so that none is a duplicate."""
    directory.mkdir()
    tar = directory / "tar"
    run("tar", "-C", bench.corpus.path, "-cf", tar, ".")
    with (directory / "file").open("wb") as file:
        for _ in range(TARS):
            with tar.open("rb") as source:
                shutil.copyfileobj(source, file)
            file.write(bytes(1237))
    tar.unlink()


def used_bytes(mount: Mount) -> int:
    if mount.filesystem.compact:
        return filesystems.disk_usage(mount.medium)
    run("sync", "--file-system", mount.point)
    return int(output_of("df", "-B1", "--output=used", mount.point).split()[-1])


def holding_file(bench: Bench, filesystem: Filesystem, is_marked: bool) -> Path:
    source = bench.kept("large", partial(make_large_file, bench))

    def make(medium: Path) -> None:
        filesystem.make_empty(medium)
        with mounted(bench, filesystem, medium) as mount:
            if is_marked:
                os.setxattr(mount.point, "user.pleat.access", b"random")
            filesystems.fill(mount, source)
            verify(source, mount.point)
    return bench.kept(f"large.{filesystem.name}.{is_marked}", make)


def read_cold(bench: Bench, filesystem: Filesystem, medium: Path,
              read: Callable[[Path], float]) -> float:
    with mounted(bench, filesystem, medium) as mount:
        drop_caches(bench)
        return read(mount.point)


def use_file(bench: Bench) -> dict[str, Figures]:
    def at_random(how: str, directory: Path) -> float:
        return probe(probes.read_at_random, directory, "file", str(READS), how)

    def through(directory: Path) -> float:
        return run("dd", f"if={directory}/file", "of=/dev/null", "bs=1M").seconds

    works: dict[str, tuple[bool, Callable[[Path], float]]] = {
        f"{READS:,} random 4 KiB reads, s": (False, partial(at_random, "buffered")),
        "the same with O_DIRECT, in a marked file, s": (True, partial(at_random, "direct")),
        "reading the marked file through, s": (True, through)}
    figures: dict[str, Figures] = {each.name: {} for each in contestants(bench)}
    for title, (is_marked, read) in works.items():
        trials = {each.name: partial(read_cold, bench, each, holding_file(
            bench, each, is_marked and bool(each.compact)), read) for each in contestants(bench)}
        for name, seconds in bench.interleave(title, trials).items():
            figures[name][title] = median(seconds)
    for each in contestants(bench):
        for title, is_marked in (("the marked file, MB", True), ("the same unmarked, MB", False)):
            medium = holding_file(bench, each, is_marked and bool(each.compact))
            with mounted(bench, each, medium) as mount:
                figures[each.name][title] = used_bytes(mount) / 1e6
    return figures


class Sqlite:
    name = "SQLite"

    @staticmethod
    def fill(directory: Path, mebibytes: int) -> None:
        run("sqlite3", directory / "db", f"""
            CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, note TEXT);
            WITH RECURSIVE n (i) AS
              (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT {mebibytes * SQLITE_ROWS_IN_A_MIB})
            INSERT INTO t SELECT i, 'customer ' || (i * 7919 % 1000003),
              printf('order %d of %d items, shipped on day %d to district %d, with reference %x; '
                     || 'nothing further to report', i * 31, i % 17, i % 365, i % 1009,
                     i * 2654435761 % 4294967296) FROM n;""")

    @staticmethod
    def query(directory: Path, seconds: int) -> float:
        return probe(probes.query_at_random, directory, "db", str(seconds))


class Postgres:
    """The server has no TCP socket, and starts each spell with an empty cache."""

    name = "`pgbench -S`"

    @staticmethod
    def command(program: str, *arguments: str | Path) -> list[str | Path]:
        return ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups",
                "env", "-C", "/", POSTGRES_DIRECTORIES[-1] / program, *arguments]

    @classmethod
    @contextmanager
    def serving(cls, directory: Path) -> Iterator[Callable[..., str]]:
        socket = f"@pleat-bench-{os.getpid()}"
        control = partial(cls.command, "pg_ctl", "-D", directory / "db")
        run(*control("-o", f"-h '' -k {socket} -c autovacuum=off", "-l", "/dev/null", "start"))
        try:
            yield lambda *words: output_of(*cls.command("pgbench", "-h", socket, *words))
        finally:
            run(*control("stop"))

    @classmethod
    def fill(cls, directory: Path, mebibytes: int) -> None:
        run("install", "-d", "-o", "postgres", directory / "db")
        run(*cls.command("initdb", "--locale=C", directory / "db"))
        with cls.serving(directory) as pgbench:
            pgbench("-i", "-s", str(max(mebibytes // PGBENCH_MIB_IN_A_SCALE, 1)))

    @classmethod
    def query(cls, directory: Path, seconds: int) -> float:
        with cls.serving(directory) as pgbench:
            said = pgbench("-S", "-n", "-c2", "-T", str(seconds))
        return 1 / float(re.findall(r"^tps = ([\d.]+)", said, re.M)[-1])


def use_database(bench: Bench, database: type[Sqlite] | type[Postgres]) -> dict[str, Figures]:
    cache_mib = max(round(CACHE_MIB * bench.scale), 1)
    figures = {}
    for filesystem in contestants(bench, f"cache={cache_mib}M", "allow_other"):
        bench.say(f"{database.name}, in {filesystem.name}")
        with bench.scratch() as scratch:
            filesystem.make_empty(scratch / "medium")
            with mounted(bench, filesystem, scratch / "medium") as mount:
                bench.work.chmod(0o711)
                database.fill(mount.point, 4 * cache_mib)
                if filesystem.compact:
                    run(*filesystem.compact, mount.point)
            with mounted(bench, filesystem, scratch / "medium") as mount:
                query = partial(database.query, mount.point)
                drop_caches(bench)
                first = query(MEASURED_SECONDS)
                query(WARMING_SECONDS - MEASURED_SECONDS)
                warm = query(MEASURED_SECONDS)
                drop_caches(bench)
                figures[filesystem.name] = {
                    f"{database.name}: a query in the first {MEASURED_SECONDS} s, µs": first * 1e6,
                    f"{database.name}: after two minutes, µs": warm * 1e6,
                    f"{database.name}: then with the page cache dropped again, µs":
                        query(MEASURED_SECONDS) * 1e6}
    return figures


USES: dict[str, Callable[[Bench], dict[str, Figures]]] = {
    "file": use_file, "sqlite": partial(use_database, database=Sqlite),
    "pgbench": partial(use_database, database=Postgres)}
WORKLOADS = tuple(USES)


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    rows = []
    for name in chosen:
        if name == "pgbench" and not POSTGRES_DIRECTORIES:
            bench.say("pgbench is left out, since PostgreSQL is not installed")
            continue
        figures = USES[name](bench)
        peer = figures.get("btrfs", {})
        rows += [[title, figure(peer.get(title)), figure(value), ratio(value, peer.get(title))]
                 for title, value in figures["pleat"].items()]
    print_table(
        "Random reads",
        f"From cold, on settled data. The file is {TARS} shifted tars of the corpus. Each database "
        "is unmarked, four\ntimes as large as `cache=`, and run once.",
        ["work", "btrfs", "pleat", "ratio"], rows)
