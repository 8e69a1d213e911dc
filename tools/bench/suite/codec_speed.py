"""Each codec on the class that it is for, beside its peers, on one thread."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from .bench import Bench
from .compressors import (BSC, BSC_FAST, BZIP2, XZ, ZSTD, Compressor, Trip, make_tar,
                          pleat_compress, round_trip, typical)
from .report import figure, megabytes, print_table, ratio

# The class for each codec, and its peers. Ratios are to the first.
CONTESTS = {
    "bwt": ("text", (BZIP2, BSC_FAST, BSC)),
    "delta": ("numeric", (XZ,)),
    "table": ("tables", (BZIP2,)),
    "bilevel": ("bilevel", (BZIP2,)),
    "lz": ("binary", (ZSTD,)),
}
WORKLOADS = (*CONTESTS, "random")
RANDOM_BYTES = 128 << 20


def packing_once(bench: Bench, tool: Compressor, file: Path, archive: Path) -> Callable[[], Trip]:
    """A slow peer still unpacks in every run."""
    packing = tool.pack(file, archive)

    def trial() -> Trip:
        with bench.scratch() as scratch:
            unpacking = tool.unpack(archive, scratch / "restored")
            tool.check(file, scratch / "restored")
        return Trip(archive.stat().st_size, packing, unpacking)
    return trial


def contest(bench: Bench, title: str, file: Path, tools: Sequence[Compressor]) -> dict[str, Trip]:
    with bench.scratch() as scratch:
        def trial(tool: Compressor) -> Callable[[], Trip]:
            if tool.slow:
                return packing_once(bench, tool, file, scratch / tool.name)
            return partial(round_trip, bench, tool, file)

        trials = {tool.name: trial(tool) for tool in tools if bench.has(tool.program)}
        return {name: typical(trips) for name, trips in bench.interleave(title, trials).items()}


def speeds(size: int, trip: Trip) -> list[str]:
    return [figure(size / 1e6 / usage.cpu_seconds) if usage.cpu_seconds else ""
            for usage in (trip.packing, trip.unpacking)]


def codec_rows(bench: Bench, codec: str) -> Iterator[list[str]]:
    name, peers = CONTESTS[codec]
    tree = bench.corpus.part(name)
    if tree is None:
        return
    with bench.scratch() as scratch:
        tar = scratch / "files.tar"
        make_tar(tree.path, tar)
        trips = contest(bench, codec, tar, (*peers, pleat_compress(bench, codec)))
        first = next(iter(trips.values()))
        for tool, trip in trips.items():
            ratios = [ratio(trip.size, first.size, 3),
                      ratio(first.packing.cpu_seconds, trip.packing.cpu_seconds),
                      ratio(first.unpacking.cpu_seconds, trip.unpacking.cpu_seconds)]
            yield [tree.path.name if trip is first else "", tool, megabytes(trip.size),
                   *speeds(tar.stat().st_size, trip), *(["", "", ""] if trip is first else ratios)]


def random_data(bench: Bench) -> None:
    with bench.scratch() as scratch:
        file = scratch / "random"
        file.write_bytes(random.Random(1).randbytes(RANDOM_BYTES))
        trips = contest(bench, "random data", file, (ZSTD, pleat_compress(bench, "auto")))
    print_table("Random data", f"{RANDOM_BYTES >> 20} MiB, on one thread.",
                ["tool", "growth", "in, MB/s", "out, MB/s"],
                ([tool, f"{trip.size / RANDOM_BYTES - 1:.4%}", *speeds(RANDOM_BYTES, trip)]
                 for tool, trip in trips.items()))


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    print_table(
        "Codec speed, one thread",
        "Each class is one tar. Speeds are by CPU time, and ratios are to the class's first tool.",
        ["class", "tool", "MB", "in, MB/s", "out, MB/s", "size ratio", "speed in, ratio",
         "speed out, ratio"],
        (row for codec in CONTESTS if codec in chosen for row in codec_rows(bench, codec)))
    if "random" in chosen:
        random_data(bench)
