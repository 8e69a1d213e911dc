"""How much the workloads slow down while the settler works through a backlog."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median

from . import filesystems, workloads
from .bench import Bench
from .corpus import copy_files
from .filesystems import Mount, copy_into, drop_caches, mounted, pleat_stats
from .process import Failure
from .report import figure, print_table, ratio
from .workloads import BACKLOG, Workload

WORKLOADS = workloads.NAMES
SETTLE_SECONDS = 2
START_TIMEOUT_SECONDS = 30
WATCH_SECONDS = 0.05


def make_backlog(bench: Bench, store: Path) -> None:
    """The corpus, settled, and as much again that is fresh."""
    copy_into(filesystems.holding_corpus(bench, filesystems.pleat(bench)), store)
    with bench.scratch() as scratch:
        copy_files(bench.corpus, bench.corpus.files, scratch, variant=1)
        with mounted(bench, filesystems.pleat(bench, "settle=off"), store) as mount:
            copy_into(scratch, mount.point / BACKLOG)


def await_settler(mount: Mount) -> None:
    deadline = time.monotonic() + START_TIMEOUT_SECONDS
    before = mount.daemon_cpu_seconds()
    while mount.daemon_cpu_seconds() < before + WATCH_SECONDS:
        if time.monotonic() > deadline:
            raise Failure("the settler did not start, or had too little to do")
        time.sleep(WATCH_SECONDS)


def trial(bench: Bench, workload: Workload, settle: str) -> tuple[float, bool]:
    """The seconds, and whether the backlog outlasted the workload."""
    backlog = bench.kept("backlog.pleat", partial(make_backlog, bench))
    with bench.scratch() as store:
        copy_into(backlog, store)
        drop_caches(bench)
        with mounted(bench, filesystems.pleat(bench, f"settle={settle}"), store) as mount:
            if settle == "off":
                time.sleep(2 * SETTLE_SECONDS)  # As long as the other waits: idle machines cool.
            else:
                await_settler(mount)
            seconds = workload.perform(mount)
        with mounted(bench, filesystems.pleat(bench, "ro"), store) as mount:
            return seconds, pleat_stats(bench, mount.point / BACKLOG)["unsettled_bytes"] > 0


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    rows = []
    for workload in workloads.select(bench, chosen):
        trials = {settle: partial(trial, bench, workload, settle)
                  for settle in ("off", str(SETTLE_SECONDS))}
        idle, busy = bench.interleave(f"settling, {workload.title}", trials).values()
        alone, beside = (median(seconds for seconds, _ in results) for results in (idle, busy))
        rows.append([workload.title, figure(alone), figure(beside), ratio(beside, alone),
                     "" if all(lasted for _, lasted in busy) else "the settler finished first"])
    print_table(
        "While the settler works",
        "In seconds, in a store that holds the corpus, settled, and as much again that is fresh.",
        ["work", "`settle=off`", "settling", "ratio", "note"], rows)
