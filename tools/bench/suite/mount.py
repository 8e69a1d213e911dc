"""The workloads in a mount, beside other filesystems."""

from collections.abc import Sequence
from functools import partial
from statistics import median

from . import filesystems, workloads
from .bench import Bench
from .filesystems import Filesystem, drop_caches, holding_corpus, mounted
from .probing import verify
from .process import run
from .report import figure, print_table, ratio
from .workloads import Workload

WORKLOADS = workloads.NAMES


def trial(bench: Bench, workload: Workload, filesystem: Filesystem) -> float:
    if not workload.writes:
        medium = holding_corpus(bench, filesystem)
        with mounted(bench, filesystem, medium) as mount:
            drop_caches(bench)
            return workload.perform(mount)
    with bench.scratch() as scratch:
        medium = scratch / "medium"
        filesystem.make_empty(medium)
        with mounted(bench, filesystem, medium) as mount:
            run("sync")
            seconds = workload.perform(mount)
        if workload.copied:
            with mounted(bench, filesystem, medium) as mount:
                verify(workload.copied, mount.point / "copy")
        return seconds


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    contestants = [*filesystems.peers(bench), filesystems.pleat(bench)]
    selected = workloads.select(bench, chosen)
    if not all(workload.writes for workload in selected):
        for filesystem in contestants:
            with mounted(bench, filesystem, holding_corpus(bench, filesystem)) as mount:
                verify(bench.corpus.path, mount.point)
    rows = []
    for workload in selected:
        trials = {each.name: partial(trial, bench, workload, each) for each in contestants
                  if not (workload.writes and each.packer)}
        seconds = {name: median(results)
                   for name, results in bench.interleave(workload.title, trials).items()}
        relative = ratio(seconds["pleat"], seconds.get(workload.peer or ""))
        rows.append([workload.title, *(figure(seconds.get(each.name)) for each in contestants),
                     ratio(seconds["pleat"], seconds.get("btrfs")),
                     relative and f"{relative} x {workload.peer}"])
    print_table(
        "The mount",
        "In seconds. btrfs is `compress-force=zstd:3` on a loop device, and bindfs is FUSE with\n"
        "no compression. Cold means after remounting and dropping the page cache. Reads are "
        "of\na settled store.",
        ["work", *(each.name for each in contestants), "pleat / btrfs", "pleat's time"], rows)
