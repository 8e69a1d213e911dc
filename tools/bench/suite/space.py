"""Whether a store comes to its best size by itself, and gives space back."""

import random
import time
from collections.abc import Callable, Sequence

from . import filesystems, probes
from .bench import Bench
from .filesystems import Mount, copy_into, disk_usage, mounted
from .probing import probe, probe_files, verify
from .process import run
from .report import megabytes, print_table, ratio

SETTLE_SECONDS = 1
QUIET_SECONDS = 4
TRICKLED_FILES = 3000
LOG_LINES = 20_000


def await_quiet(mount: Mount) -> None:
    before = -1.0
    while (used := mount.daemon_cpu_seconds()) > before + 0.001:
        before = used
        time.sleep(QUIET_SECONDS)


def copy_in(bench: Bench, mount: Mount) -> None:
    copy_into(bench.corpus.path, mount.point)


def trickle(bench: Bench, mount: Mount) -> None:
    files = [file for file, size in bench.corpus.files.items() if size < 100_000]
    for number, file in enumerate(files[:TRICKLED_FILES]):
        run("env", "-C", bench.corpus.path, "cp", "-a", "--parents", "--", file, mount.point)
        time.sleep(0.005 if number % 100 else 0.5)


def write_log(_: Bench, mount: Mount) -> None:
    probe(probes.append, mount.point, str(LOG_LINES))


def copy_again(bench: Bench, mount: Mount) -> None:
    copy_into(bench.corpus.path, mount.point / "again")
    verify(bench.corpus.path, mount.point / "again")


def delete_half(bench: Bench, mount: Mount) -> None:
    files = list(bench.corpus.files)
    probe_files(probes.remove, mount.point, random.Random(1).sample(files, (len(files) + 1) // 2))


def overwrite(bench: Bench, mount: Mount) -> None:
    probe_files(probes.blank_a_third, mount.point, list(bench.corpus.files))


def delete_all(_: Bench, mount: Mount) -> None:
    run("find", mount.point, "-mindepth", "1", "-delete")


# The title, whether it starts with the corpus settled in the store, and what is done.
CASES: dict[str, tuple[str, bool, Callable[[Bench, Mount], None]]] = {
    "idle": ("the corpus, copied in", False, copy_in),
    "trickle": (f"{TRICKLED_FILES:,} small files, one by one", False, trickle),
    "log": (f"a log of {LOG_LINES:,} lines, each with `fsync`", False, write_log),
    "twice": ("a second copy of the corpus", True, copy_again),
    "delete": ("half of the files deleted, at random", True, delete_half),
    "overwrite": ("a third of each file zeroed, in random runs of 16 KiB", True, overwrite),
    "empty": ("everything deleted", True, delete_all),
}
WORKLOADS = tuple(CASES)


def measure_case(bench: Bench, name: str) -> list[str]:
    title, starts_full, act = CASES[name]
    bench.say(title)
    pleat = filesystems.pleat(bench, f"settle={SETTLE_SECONDS}")
    with bench.scratch() as store, bench.scratch() as new_store:
        if starts_full:
            copy_into(filesystems.holding_corpus(bench, pleat), store)
        with mounted(bench, pleat, store) as mount:
            act(bench, mount)
            await_quiet(mount)
            alone = disk_usage(store)
            run(*pleat.compact, mount.point)
            compacted = disk_usage(store)
            with mounted(bench, filesystems.pleat(bench), new_store) as new:
                filesystems.fill(new, mount.point)
                best = disk_usage(new_store)
    return [title, megabytes(alone), megabytes(compacted), megabytes(best),
            ratio(alone, compacted, 3), ratio(compacted, best, 3)]


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    print_table(
        "Space",
        f"In MB, by `du`. The mount has `settle={SETTLE_SECONDS}`, and is left until it is quiet. "
        "The new store is a\n`cp -a` of it, compacted.",
        ["", "left alone", "after `compact`", "a new store", "alone / compacted",
         "compacted / new"],
        [measure_case(bench, name) for name in chosen])
