"""How close `auto` comes to the best codec for each file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .bench import Bench
from .codec_speed import CONTESTS
from .compressors import ZSTD, pleat_compress, round_trip
from .corpus import CLASSES
from .process import in_parallel
from .report import print_table, ratio

WORKLOADS = CLASSES
LEAST_BYTES = 64 << 10
ROWS_FOR_EACH_RATIO = 5


@dataclass(frozen=True)
class Outcome:
    file: Path
    auto: int
    best_codec: str
    best: int
    zstd: int


def judge(bench: Bench, file: Path) -> Outcome:
    path = bench.corpus.path / file
    sizes = {codec: round_trip(bench, pleat_compress(bench, codec), path).size
             for codec in ("auto", *CONTESTS)}
    best = min(CONTESTS, key=sizes.__getitem__)
    return Outcome(file, sizes["auto"], best, sizes[best], round_trip(bench, ZSTD, path).size)


def measure(bench: Bench, chosen: Sequence[str]) -> None:
    files = [file for file in bench.corpus.larger_than(LEAST_BYTES)
             if not bench.corpus.classes or file.parts[0] in chosen]
    bench.say(f"every codec on {len(files)} files")
    outcomes = in_parallel(partial(judge, bench, file) for file in files)
    by_best = sorted(outcomes, key=lambda each: each.best / each.auto)
    by_zstd = sorted(outcomes, key=lambda each: each.zstd / each.auto)
    worst = dict.fromkeys(by_best[:ROWS_FOR_EACH_RATIO] + by_zstd[:ROWS_FOR_EACH_RATIO])
    total = ratio(sum(each.auto for each in outcomes), sum(each.best for each in outcomes), 4)
    print_table(
        "The choice of codec",
        f"Over the {len(files)} files above {LEAST_BYTES >> 10} KiB, `auto` takes {total} times "
        f"what the best forced codec for each\ndoes. These are its {ROWS_FOR_EACH_RATIO} worst "
        "files by each ratio.",
        ["file", "`auto`, bytes", "best forced", "auto / best", "auto / zstd -3"],
        ([str(each.file), f"{each.auto:,}", f"`{each.best_codec}`", ratio(each.auto, each.best, 4),
          ratio(each.auto, each.zstd, 4)] for each in worst))
