"""Reads the command line and runs the sections."""

import argparse
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import (choice, codec_speed, machine, mount, random_reads, scale, settling, size, space,
               stalls, uses)
from .bench import Bench, remove
from .corpus import Tree
from .process import Failure, Process

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(frozen=True)
class Section:
    workloads: Sequence[str]
    measure: Callable[[Bench, Sequence[str]], None]
    needs_root: bool = False  # To drop the page cache, and for btrfs.


SECTIONS = {
    "size": Section(size.WORKLOADS, size.measure),
    "codecs": Section(codec_speed.WORKLOADS, codec_speed.measure),
    "choice": Section(choice.WORKLOADS, choice.measure),
    "mount": Section(mount.WORKLOADS, mount.measure, needs_root=True),
    "random": Section(random_reads.WORKLOADS, random_reads.measure, needs_root=True),
    "stalls": Section(stalls.WORKLOADS, stalls.measure, needs_root=True),
    "settling": Section(settling.WORKLOADS, settling.measure, needs_root=True),
    "scale": Section(scale.WORKLOADS, scale.measure, needs_root=True),
    "space": Section(space.WORKLOADS, space.measure),
    "uses": Section(uses.WORKLOADS, uses.measure, needs_root=True),
}
DEFAULT_SECTIONS = ("size", "codecs", "mount")


def selection(argument: str) -> tuple[str, Sequence[str]]:
    name, _, listed = argument.partition(":")
    if name not in SECTIONS:
        raise argparse.ArgumentTypeError(f"no section '{name}'; there are {', '.join(SECTIONS)}")
    known = SECTIONS[name].workloads
    chosen = listed.split(",") if listed else known
    if not set(chosen) <= set(known):
        raise argparse.ArgumentTypeError(f"the workloads of {name} are {', '.join(known)}")
    return name, chosen


def parse_arguments() -> argparse.Namespace:
    listing = "".join(f"  {name:9}{'*' if each.needs_root else ' '} {' '.join(each.workloads)}\n"
                      for name, each in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="tools/bench/run", allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measures pleat beside its peers, and prints Markdown tables.",
        epilog=f"sections and their workloads (* needs root):\n{listing}\n"
        "bsc and DwarFS take part where they are on PATH, and PostgreSQL if it is installed.")
    add = parser.add_argument
    add("sections", nargs="*", type=selection, metavar="SECTION[:WORKLOAD,...]",
        default=list(map(selection, DEFAULT_SECTIONS)),
        help=f"default: {' '.join(DEFAULT_SECTIONS)}")
    add("--corpus", type=Path, metavar="DIR", help="a corpus already built, or any directory")
    add("--pleat", type=Path, metavar="PATH", help="a pleat already built")
    add("--runs", type=int, default=3, metavar="N", help="take the median of so many (default: 3)")
    add("--without", default="", metavar="PROGRAM,...", help="leave out peers, such as xz,btrfs")
    add("--scale", type=float, default=1.0, metavar="FACTOR",
        help="shrink the sections random, stalls, scale and uses, such as by 0.05")
    add("--chart", type=Path, metavar="SVG", help="draw the results of size:archive")
    add("--work", type=Path, default=Path("/var/tmp"), metavar="DIR",
        help="the disk to measure on (default: /var/tmp)")
    add("--timeout", type=float, default=Process.timeout_seconds, metavar="SECONDS",
        help="for any one command (default: %(default)g)")
    options = parser.parse_intermixed_args()
    if min(options.runs, options.scale, options.timeout) <= 0:
        parser.error("--runs, --scale and --timeout must be above 0")
    if not options.pleat or not os.access(options.pleat, os.X_OK) or options.pleat.is_dir():
        parser.error(f"--pleat {options.pleat}: not a program")
    if not options.corpus or not options.corpus.is_dir():
        parser.error(f"--corpus {options.corpus}: not a directory")
    if options.work.resolve().is_relative_to(options.corpus.resolve()):
        parser.error("--work must be outside the corpus")
    if options.chart and not options.chart.parent.is_dir():
        parser.error(f"--chart {options.chart}: no such directory")
    return options


def stop(*_: object) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)  # A second Ctrl-C must not cut the clean-up short.
    raise KeyboardInterrupt


def run_sections(bench: Bench, selections: Sequence[tuple[str, Sequence[str]]]) -> bool:
    """Goes on after a section fails, since the others may have taken long."""
    if not bench.corpus.size:
        raise Failure(f"{bench.corpus.path}: there is no data in it")
    print(machine.describe(bench), flush=True)
    passed = True
    for name, chosen in selections:
        try:
            if SECTIONS[name].needs_root and os.geteuid() != 0:
                raise Failure("it drops the page cache, so run it as root")
            SECTIONS[name].measure(bench, chosen)
        except (Failure, OSError) as failure:
            bench.say(f"the section {name} failed: {failure}")
            passed = False
    return passed


def main() -> int:
    options = parse_arguments()
    Process.timeout_seconds = options.timeout
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[attr-defined]
    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    work = Path(tempfile.mkdtemp(prefix="pleat-bench.", dir=options.work)).resolve()
    try:
        bench = Bench(options.pleat.resolve(), Tree(options.corpus.resolve()), work, options.runs,
                      options.scale, frozenset(options.without.split(",")), options.chart)
        return 0 if run_sections(bench, options.sections) else 1
    finally:
        for process in list(Process.running):
            process.close()
        remove(work)


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(128 + signal.SIGINT)
except (Failure, OSError) as error:
    sys.exit(f"tools/bench/run: {error}")
