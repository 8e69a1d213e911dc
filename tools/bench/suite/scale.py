"""What grows with the size of a store: a large one beside one of a tenth its size."""

import random
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from . import filesystems, probes
from .bench import Bench
from .corpus import Tree, copy_files
from .filesystems import drop_caches, mounted
from .probing import probe_files, verify
from .process import peak_resident_bytes
from .report import Figures, figure, print_table, ratio

PARTS = 10
FILES = 1_000_000
FILES_IN_A_DIRECTORY = 500
SAMPLE_FILES = 500
SETTLE_WAIT_SECONDS = 40  # A new mount looks once for work that the last one left.
IDLE_SECONDS = 12


def small_files(bench: Bench, directory: Path, part: int) -> None:
    chance = random.Random(part)
    for number in range(max(round(FILES * bench.scale / PARTS), 1)):
        file = directory / f"{number // FILES_IN_A_DIRECTORY:04}" / f"{number:06}.json"
        if number % FILES_IN_A_DIRECTORY == 0:
            file.parent.mkdir(parents=True)
        readings = [chance.randrange(1000) for _ in range(chance.randrange(5, 50))]
        file.write_text(f'{{"part": {part}, "id": {number}, "readings": {readings}}}\n')


def corpus_variant(bench: Bench, directory: Path, part: int) -> None:
    files = list(bench.corpus.files)
    count = min(max(round(len(files) * bench.scale), 1), len(files))
    copy_files(bench.corpus, random.Random(1).sample(files, count), directory, variant=part)


SHAPES: dict[str, tuple[str, Callable[[Bench, Path, int], None]]] = {
    "files": ("Many files", small_files),
    "bytes": ("Many bytes", corpus_variant),
}
WORKLOADS = tuple(SHAPES)


def build(bench: Bench, tree: Tree, volumes: Path) -> Figures:
    """Makes a store and an archive in `volumes`, and reads both back."""
    bench.say(f"storing {len(tree.files):,} files")
    pleat = filesystems.pleat(bench)
    volumes.mkdir()
    pleat.make_empty(volumes / "store")
    started = time.perf_counter()
    with mounted(bench, pleat, volumes / "store") as mount:
        filesystems.fill(mount, tree.path)
        writing_bytes = mount.daemon_peak_bytes()
    filled = time.perf_counter()
    packing_bytes = peak_resident_bytes(bench.pleat, "pack", tree.path, volumes / "archive")
    packed = time.perf_counter()
    with mounted(bench, pleat, volumes / "archive") as mount:
        verify(tree.path, mount.point)
        archive_bytes = mount.daemon_peak_bytes()
    with mounted(bench, pleat, volumes / "store") as mount:
        verify(tree.path, mount.point)
        reading_bytes = mount.daemon_peak_bytes()
        time.sleep(SETTLE_WAIT_SECONDS)
        cpu_seconds, disk_bytes = mount.daemon_cpu_seconds(), mount.daemon_disk_bytes()
        time.sleep(IDLE_SECONDS)
        cpu_seconds = mount.daemon_cpu_seconds() - cpu_seconds
        disk_bytes = mount.daemon_disk_bytes() - disk_bytes
    return {
        "files": len(tree.files),
        "data, MB": tree.size / 1e6,
        "store, MB": filesystems.disk_usage(volumes / "store") / 1e6,
        "archive, MB": (volumes / "archive").stat().st_size / 1e6,
        "`cp -a` and `compact`, s": filled - started,
        "`pack`, s": packed - filled,
        "peak resident size of the daemon in writing, MiB": writing_bytes / 2**20,
        "the same in reading everything, MiB": reading_bytes / 2**20,
        "the same from the archive, MiB": archive_bytes / 2**20,
        "peak resident size of `pack`, MiB": packing_bytes / 2**20,
        f"CPU in {IDLE_SECONDS} idle seconds, ms": cpu_seconds * 1e3,
        f"disk I/O in {IDLE_SECONDS} idle seconds, bytes": disk_bytes,
    }


def operate(bench: Bench, volumes: Path, sample: Sequence[Path]) -> Figures:
    pleat = filesystems.pleat(bench)
    drop_caches(bench)
    with mounted(bench, pleat, volumes / "archive") as mount:
        archive_seconds = mount.seconds_to_answer
    with bench.scratch() as store:
        filesystems.copy_into(volumes / "store", store)
        drop_caches(bench)
        with mounted(bench, pleat, store) as mount:
            new_files = [file.parent / f"new-{number}" for number, file in enumerate(sample)]
            return {
                "mounting the store, cold, s": mount.seconds_to_answer,
                "mounting the archive, cold, s": archive_seconds,
                "a cold lookup, µs": probe_files(probes.look_up, mount.point, sample) * 1e6,
                "a cold read, µs": probe_files(probes.read_pages, mount.point, sample) * 1e6,
                "a create, µs": probe_files(probes.create, mount.point, new_files) * 1e6,
            }


def measure_shape(bench: Bench, shape: str) -> None:
    title, make_part = SHAPES[shape]
    with bench.scratch() as scratch:
        source = scratch / "source"
        make_part(bench, source / "0", 0)
        tenth = Tree(source)
        sample = random.Random(1).sample(list(tenth.files), min(SAMPLE_FILES, len(tenth.files)))
        figures = {"tenth": build(bench, tenth, scratch / "tenth")}
        for part in range(1, PARTS):
            make_part(bench, source / str(part), part)
        figures["whole"] = build(bench, Tree(source), scratch / "whole")
        samples = {"tenth": sample, "whole": [Path(str(part), *file.parts[1:])
                                              for part in range(PARTS) for file in sample]}
        trials = {size: partial(operate, bench, scratch / size, samples[size]) for size in figures}
        for size, runs in bench.interleave(title.lower(), trials).items():
            figures[size] |= {row: median(each[row] for each in runs) for row in runs[0]}
    small, large = figures.values()
    print_table(
        title, f"Lookups, reads and creates are of {len(sample):,} random files in each tenth, a "
        "tenth at a time. The cache\nhas its default limit.", ["", "a tenth", "the whole", "ratio"],
        ([row, figure(small[row]), figure(large[row]), ratio(large[row], small[row])]
         for row in small))


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    for shape in chosen:
        measure_shape(bench, shape)
