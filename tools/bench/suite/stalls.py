"""What a large store must not do to a request: the longest wait during each long job, the cost of
very many segments, and the share of parallel work that the daemon does in turn."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from . import filesystems, probes
from .bench import Bench
from .filesystems import Mount, drop_caches, mounted
from .probing import probe, probe_command
from .process import Failure, Process, output_of, run
from .report import figure, print_table, ratio

FILES = 5_000_000
SEGMENTS = 1_600_000
FEW_SEGMENTS = 100
QUIET_SECONDS = 12
CLIENTS = 4
CLIENT_FILES = 20_000


def large_store(bench: Bench, *arguments: str | Path) -> str:
    program = bench.pleat.with_name("large_store")
    if not program.exists():
        raise Failure(f"{program}: it is missing; build the target of that name")
    # Making a million segments durable one by one would take hours.
    wrapper = ["eatmydata"] if arguments[0] == "segments" else []
    return output_of(*wrapper, program, *arguments)


def inodes_in(mount: Mount) -> int:
    return int(output_of("df", "--output=iused", mount.point).split()[-1])


def await_inodes(mount: Mount, most: int) -> None:
    deadline = time.monotonic() + Process.timeout_seconds
    while inodes_in(mount) > most:
        if time.monotonic() > deadline:
            raise Failure(f"{mount.point}: deleting does not end")
        time.sleep(0.5)


def await_new_index(mount: Mount) -> None:
    """Polishing ends by replacing the index."""
    index = mount.medium / "index.db"
    old, deadline = index.stat().st_ino, time.monotonic() + Process.timeout_seconds
    while index.stat().st_ino == old:
        if time.monotonic() > deadline:
            raise Failure(f"{mount.point}: polishing does not end")
        time.sleep(0.5)


def watched(bench: Bench, mount: Mount, title: str, job: Callable[[], object]) -> list[str]:
    bench.say(title)
    with bench.scratch() as scratch:
        (mount.proc / "clear_refs").write_text("5")  # Resets the peak.
        watcher = Process(probe_command(probes.longest_waits, mount.point / "other",
                                        scratch / "stop"), stdout=scratch / "said")
        started = time.perf_counter()
        job()
        seconds = time.perf_counter() - started
        (scratch / "stop").touch()
        watcher.wait()
        waits = [figure(float(each) * 1e3) for each in (scratch / "said").read_text().split()]
    return [title, figure(seconds), *waits, figure(mount.daemon_peak_bytes() / 2**20)]


def measure_jobs(bench: Bench) -> None:
    count = max(round(FILES * bench.scale), 100)
    rows = []
    with bench.scratch() as store:
        bench.say(f"storing {count:,} files")
        large_store(bench, "files", store, str(count))
        with mounted(bench, filesystems.pleat(bench, "settle=off"), store) as mount:
            top = mount.point
            run("mkdir", top / "other")
            inodes = inodes_in(mount)

            def delete() -> None:
                run("rm", top / "second")
                await_inodes(mount, inodes + 2)  # The first clone, and the probe's file.

            def clone(*names: str) -> None:
                for name in names:
                    probe(probes.clone, top, "fragmented", name)

            jobs: dict[str, Callable[[], object]] = {
                "nothing": partial(time.sleep, QUIET_SECONDS),
                "`compact`: settling, a checkpoint and a vacuum":
                    partial(run, bench.pleat, "compact", top),
                "`stats`": partial(run, bench.pleat, "stats", top),
                "`check`": partial(run, bench.pleat, "check", top),
                "cloning the large file twice": partial(clone, "first", "second"),
                "cloning over it": partial(clone, "first"),
                "truncating it": partial(run, "truncate", "-s0", top / "first"),
                "deleting it": delete}
            rows += [watched(bench, mount, title, job) for title, job in jobs.items()]
        with mounted(bench, filesystems.pleat(bench, "settle=1"), store) as mount:
            def polish() -> None:
                filesystems.copy_into(bench.corpus.path, mount.point / "corpus")
                await_new_index(mount)
            rows.append(watched(bench, mount, "copying the corpus in, until polished", polish))
    print_table(
        "The longest wait", f"In a store of {count:,} files, and one of {count // 5:,} extents. "
        "Another program makes each kind of\nrequest 20 times a second. One run.",
        ["during", "s", "lookup, ms", "create, write and delete, ms", "read, ms",
         "peak resident size, MiB"], rows)


def measure_segments(bench: Bench) -> None:
    def trial(store: Path) -> list[float]:
        drop_caches(bench)
        with mounted(bench, filesystems.pleat(bench, "settle=off"), store) as mount:
            seconds = mount.seconds_to_answer
        return [seconds, *map(float, large_store(bench, "rounds", store).split())]

    counts = (FEW_SEGMENTS, max(round(SEGMENTS * bench.scale), FEW_SEGMENTS + 1))
    with bench.scratch() as few, bench.scratch() as many:
        stores = dict(zip(counts, (few, many)))
        for count, store in stores.items():
            bench.say(f"making {count:,} segments")
            large_store(bench, "segments", store, str(count))
        runs = bench.interleave("segments", {n: partial(trial, stores[n]) for n in counts})
    small, large = ([median(column) * 1e3 for column in zip(*runs[n])] for n in counts)
    titles = ("mounting, cold", "a commit, with the reclaiming that follows it", "an idle round")
    print_table("Many segments", "In ms. Each segment holds one tiny block.",
                ["", *(f"{count:,}" for count in counts), "ratio"],
                ([title, figure(a), figure(b), ratio(b, a)]
                 for title, a, b in zip(titles, small, large)))


def measure_parallel(bench: Bench) -> None:
    rows = []
    with bench.scratch() as store, mounted(bench, filesystems.pleat(bench, "settle=off"),
                                           store) as mount:
        for work in ("create", "lookup", "read"):
            drop_caches(bench)
            before, started = mount.daemon_cpu_seconds(), time.perf_counter()
            clients = [Process(probe_command(probes.work_on_files, mount.point, work, str(client),
                                             str(CLIENT_FILES))) for client in range(CLIENTS)]
            theirs = sum(each.wait().cpu_seconds for each in clients)
            seconds, ours = time.perf_counter() - started, mount.daemon_cpu_seconds() - before
            count = CLIENTS * CLIENT_FILES
            rows.append([work, figure(count / seconds), figure(theirs / count * 1e6),
                         figure(ours / count * 1e6), f"{ours / (ours + theirs):.0%}"])
    print_table(
        "Parallel work", f"{CLIENTS} programs, each with {CLIENT_FILES:,} small files in one "
        "directory. One thread serves such requests, so\nthe daemon's share of the processor time "
        "is what more cores would not shorten. It includes\nthe polling between requests, so it "
        "is an upper bound. One run.",
        ["work", "files a second", "the programs, µs a file", "the daemon, µs a file", "serial"],
        rows)


MEASURES = {"jobs": measure_jobs, "segments": measure_segments, "parallel": measure_parallel}
WORKLOADS = tuple(MEASURES)


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    for name in chosen:
        MEASURES[name](bench)
