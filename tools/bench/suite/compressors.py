"""pleat and its peers as commands that pack something and unpack it again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .bench import Bench
from .probing import verify
from .process import Usage, run

Step = Callable[[Path, Path], Usage]
INPUT, OUTPUT = "<input>", "<output>"


def step(*template: str | Path) -> Step:
    """A command that is not given INPUT or OUTPUT by name gets it as a standard stream."""
    def start(source: Path, result: Path) -> Usage:
        names: dict[str | Path, Path] = {INPUT: source, OUTPUT: result}
        streams = {stream: names[name] for stream, name in (("stdin", INPUT), ("stdout", OUTPUT))
                   if name not in template}
        return run(*(names.get(word, word) for word in template), **streams)
    return start


@dataclass(frozen=True)
class Compressor:
    name: str
    program: str
    pack: Step
    unpack: Step
    slow: bool = False  # One run of it is all that there is time for.
    check: Callable[[Path, Path], None] = verify


@dataclass(frozen=True)
class Trip:
    size: int
    packing: Usage
    unpacking: Usage


def round_trip(bench: Bench, tool: Compressor, source: Path) -> Trip:
    with bench.scratch() as scratch:
        # 7-Zip would add a suffix to a name with none.
        packed, restored = scratch / "packed.bin", scratch / "restored"
        packing = tool.pack(source, packed)
        unpacking = tool.unpack(packed, restored)
        tool.check(source, restored)
        return Trip(packed.stat().st_size, packing, unpacking)


def typical(trips: Sequence[Trip]) -> Trip:
    def middle(usages: Sequence[Usage]) -> Usage:
        return Usage(median(each.seconds for each in usages),
                     median(each.cpu_seconds for each in usages))
    return Trip(trips[0].size, middle([trip.packing for trip in trips]),
                middle([trip.unpacking for trip in trips]))


def unix_filter(program: str, level: str, *options: str, slow: bool = False) -> Compressor:
    return Compressor(f"{program} {level}", program, step(program, "-c", level, *options),
                      step(program, "-dc", *options), slow)


def bsc(*options: str, slow: bool = False) -> Compressor:
    one_thread = ("env", "OMP_NUM_THREADS=1", "bsc")
    return Compressor(" ".join(("bsc", *options)), "bsc",
                      step(*one_thread, "e", INPUT, OUTPUT, *options),
                      step(*one_thread, "d", INPUT, OUTPUT), slow)


def same_raster(original: Path, restored: Path) -> None:
    """jbgtopbm spaces the header of a PBM in its own way."""
    _, width, height = restored.read_bytes().split(maxsplit=3)[:3]
    raster_bytes = (int(width) + 7) // 8 * int(height)
    skipped = ":".join(str(file.stat().st_size - raster_bytes) for file in (original, restored))
    run("cmp", "--ignore-initial", skipped, original, restored)


# These take one file.
ZSTD = unix_filter("zstd", "-3")
XZ = unix_filter("xz", "-9", "-T1", slow=True)
BZIP2 = unix_filter("bzip2", "-9")
BZIP3 = unix_filter("bzip3", "-b16")
BSC = bsc("-b16", slow=True)
BSC_FAST = bsc("-b1", "-e0")
PPMD = Compressor("7-Zip PPMd, order 8", "7z",
                  step("7z", "a", "-t7z", "-m0=PPMd:o=8:mem=256m", "-si", OUTPUT),
                  step("7z", "e", "-so", INPUT), slow=True)
JBIG = Compressor("pbmtojbg -q", "pbmtojbg", step("pbmtojbg", "-q", INPUT, OUTPUT),
                  step("jbgtopbm", INPUT, OUTPUT), check=same_raster)
# flac keeps the samples but not the header, and checks them itself against their stored MD5.
FLAC = Compressor("flac -8", "flac",
                  step("flac", "-8", "--no-padding", "--verify", INPUT, "-o", OUTPUT),
                  step("flac", "--test", INPUT), check=lambda original, restored: None)


def pleat_compress(bench: Bench, codec: str) -> Compressor:
    return Compressor(f"pleat --codec {codec}", str(bench.pleat),
                      step(bench.pleat, "compress", "-T1", "--codec", codec),
                      step(bench.pleat, "decompress", "-T1"))


def into_directory(unpack: Step) -> Step:
    def start(archive: Path, directory: Path) -> Usage:
        directory.mkdir()
        return unpack(archive, directory)
    return start


# These take a directory.
make_tar = step("tar", "--sort=name", "-C", INPUT, "-cf", OUTPUT, ".")
SQUASHFS = Compressor(
    "mksquashfs, zstd, 1 MiB", "mksquashfs",
    step("mksquashfs", INPUT, OUTPUT, "-comp", "zstd", "-b", "1M", "-quiet", "-no-progress"),
    step("unsquashfs", "-quiet", "-no-progress", "-dest", OUTPUT, INPUT))
DWARFS = Compressor("mkdwarfs", "mkdwarfs", step("mkdwarfs", "-i", INPUT, "-o", OUTPUT),
                    into_directory(step("dwarfsextract", "-i", INPUT, "-o", OUTPUT)), slow=True)


def pleat_pack(bench: Bench, *options: str) -> Compressor:
    return Compressor(" ".join(("pleat pack", *options)), str(bench.pleat),
                      step(bench.pleat, "pack", INPUT, OUTPUT, *options),
                      step(bench.pleat, "unpack", INPUT, OUTPUT), slow="max" in options)


def with_tar(tool: Compressor) -> Compressor:
    def extract(*options: str) -> Step:
        return into_directory(step("tar", *options, "-xf", INPUT, "-C", OUTPUT))

    def pack(directory: Path, archive: Path) -> Usage:
        tar = archive.with_suffix(".tar")
        return make_tar(directory, tar) + tool.pack(tar, archive)

    def unpack(archive: Path, directory: Path) -> Usage:
        if tool in (ZSTD, XZ, BZIP2, BZIP3):  # As `tar -xJf` does: both at once, through a pipe.
            return extract("-I", tool.program)(archive, directory)
        tar = directory.with_suffix(".tar")
        return tool.unpack(archive, tar) + extract()(tar, directory)

    return Compressor(tool.name, tool.program, pack, unpack, tool.slow)
