"""Sizes by class and for the whole corpus, and the time that an archive takes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import chart, filesystems
from .bench import Bench
from .compressors import (BSC, BZIP2, BZIP3, DWARFS, FLAC, JBIG, PPMD, SQUASHFS, XZ, ZSTD,
                          Compressor, pleat_pack, round_trip, typical, with_tar)
from .corpus import CLASSES, copy_files
from .probing import verify
from .process import Usage, in_parallel
from .report import figure, megabytes, print_table, ratio

SPECIALISTS = {"audio": (FLAC, (".wav", ".aif", ".aiff")), "pbm": (JBIG, (".pbm",))}
WORKLOADS = (*CLASSES, *SPECIALISTS, "ppm", "archive", "store")


def sizes_of(bench: Bench, jobs: Sequence[tuple[Compressor, Path]]) -> list[int]:
    return [trip.size for trip in in_parallel(partial(round_trip, bench, *job) for job in jobs)]


def by_class(bench: Bench, chosen: Sequence[str]) -> None:
    classes = {name: tree for name, tree in bench.corpus.classes.items() if name in chosen}
    if not classes:
        return
    bench.say("size by class")
    pack = pleat_pack(bench)
    known = (*map(with_tar, (ZSTD, BZIP2, BZIP3, BSC, XZ)), SQUASHFS, DWARFS, pack)
    tools = [tool for tool in known if bench.has(tool.program)]
    jobs = [(tool, tree.path) for tree in classes.values() for tool in tools]
    found = iter(sizes_of(bench, jobs))
    sizes = {name: {"raw": tree.size} | {tool.name: next(found) for tool in tools}
             for name, tree in classes.items()}
    columns = ["raw", *(tool.name for tool in tools)]
    if len(sizes) > 1:
        sizes["sum"] = {column: sum(row[column] for row in sizes.values()) for column in columns}
    print_table(
        "Size by class", "In MB. Each class is one tar, or one directory where the tool takes one.",
        ["class", *columns, "pleat / xz"],
        ([name, *map(megabytes, row.values()), ratio(row[pack.name], row.get(XZ.name), 3)]
         for name, row in sizes.items()))


def beside_specialists(bench: Bench, chosen: Sequence[str]) -> None:
    rows = []

    def add(files: str, raw: int, peer: Compressor, theirs: int, ours: int) -> None:
        rows.append([files, megabytes(raw), peer.name, megabytes(theirs), megabytes(ours),
                     ratio(ours, theirs, 3)])

    for name, (peer, suffixes) in SPECIALISTS.items():
        files = [file for file in bench.corpus.files if file.suffix.lower() in suffixes]
        if name in chosen and files and bench.has(peer.program):
            bench.say(f"size beside {peer.name}")
            with bench.scratch() as scratch:
                tree = copy_files(bench.corpus, files, scratch)
                ours, *theirs = sizes_of(bench, [(pleat_pack(bench), scratch),
                                                 *((peer, scratch / file) for file in files)])
                kinds = sorted({file.suffix[1:].upper() for file in files})
                add(" and ".join(kinds), tree.size, peer, sum(theirs), ours)
    for name, tree in bench.corpus.classes.items():
        if "ppm" in chosen and name in ("text", "source") and bench.has(PPMD.program):
            bench.say(f"size of {name} beside PPMd")
            ppmd, ppm = sizes_of(bench, [(with_tar(PPMD), tree.path),
                                         (pleat_pack(bench, "--codec", "ppm"), tree.path)])
            add(f"{name}, with `--codec ppm`", tree.size, PPMD, ppmd, ppm)
    print_table("Size beside the specialists", "In MB. flac and jbigkit take a file at a time.",
                ["files", "raw", "peer", "its size", "pleat pack", "pleat / peer"], rows)


def overhead(bench: Bench, volume: Path) -> int:
    stats = filesystems.pleat_stats(bench, volume)
    data_bytes = sum(codec["stored_bytes"] for codec in stats["codecs"].values())
    return int(stats["stored_bytes"] - data_bytes)


def for_each_entry(bench: Bench, size: int | None) -> str:
    entries = sum(1 for _ in bench.corpus.path.rglob("*"))
    return ratio(size, entries, 0)


def archives(bench: Bench) -> int | None:
    """Returns the size that xz reaches."""
    metadata: dict[str, int] = {}

    def noting_metadata(tool: Compressor) -> Compressor:
        def pack(source: Path, archive: Path) -> Usage:
            usage = tool.pack(source, archive)
            metadata[tool.name] = overhead(bench, archive)
            return usage
        return replace(tool, pack=pack)

    levels = (("--level", "fast"), (), ("--level", "max"))
    known = (*map(with_tar, (ZSTD, BSC, XZ)), SQUASHFS, DWARFS,
             *(noting_metadata(pleat_pack(bench, *level)) for level in levels))
    tools = [tool for tool in known if bench.has(tool.program)]
    trials = {tool.name: partial(round_trip, bench, tool, bench.corpus.path) for tool in tools}
    results = bench.interleave("archives", trials, once=(tool.name for tool in tools if tool.slow))
    trips = {name: typical(each) for name, each in results.items()}
    xz, squashfs = trips.get(XZ.name), trips.get(SQUASHFS.name)
    print_table(
        "An archive of everything",
        "zstd, bsc and xz compress a tar on one thread; the others use every core. Run only once: "
        + ", ".join(f"`{tool.name}`" for tool in tools if tool.slow) + ".",
        ["tool", "MB", "size / xz", "pack, s", "CPU, s", "time / mksquashfs", "time / xz",
         "unpack, s", "CPU, s", "time / `tar -xJf`", "metadata, bytes a name"],
        ([name, megabytes(trip.size), ratio(trip.size, xz.size if xz else None, 3),
          figure(trip.packing.seconds), figure(trip.packing.cpu_seconds),
          ratio(trip.packing.seconds, squashfs.packing.seconds if squashfs else None),
          ratio(trip.packing.seconds, xz.packing.seconds if xz else None),
          figure(trip.unpacking.seconds), figure(trip.unpacking.cpu_seconds),
          ratio(trip.unpacking.seconds, xz.unpacking.seconds if xz else None),
          for_each_entry(bench, metadata.get(name))] for name, trip in trips.items()))
    if bench.chart:
        bench.chart.write_text(chart.size_against_speed(bench.corpus.size, trips))
    return xz.size if xz else None


def store(bench: Bench, xz_size: int | None) -> None:
    pleat = filesystems.pleat(bench)
    medium = filesystems.holding_corpus(bench, pleat)
    with filesystems.mounted(bench, pleat, medium) as mount:
        verify(bench.corpus.path, mount.point)
    size = filesystems.disk_usage(medium)
    print_table("A settled store", "After `cp -a` and `pleat compact`: by `du`, index included.",
                ["raw, MB", "store, MB", "raw / store", "store / xz", "metadata, bytes a name"],
                [[megabytes(bench.corpus.size), megabytes(size), ratio(bench.corpus.size, size),
                  ratio(size, xz_size, 3), for_each_entry(bench, overhead(bench, medium))]])


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    by_class(bench, chosen)
    beside_specialists(bench, chosen)
    xz_size = archives(bench) if "archive" in chosen else None
    if "store" in chosen:
        store(bench, xz_size)
