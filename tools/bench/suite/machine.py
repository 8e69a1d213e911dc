"""Describes what the figures were measured on."""

import os
import platform
import re
from pathlib import Path

from .bench import Bench
from .process import output_of
from .report import megabytes


def describe(bench: Bench) -> str:
    named = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    filesystem = output_of("findmnt", "-no", "FSTYPE", "--target", bench.work).split()[-1]
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    runs = f"the median of {bench.runs} interleaved runs" if bench.runs > 1 else "from one run"
    return (
        f"{output_of(bench.pleat, '--version').strip()} on "
        f"{len(os.sched_getaffinity(0))} cores of {named[1] if named else platform.machine()}, "
        f"{memory_bytes / 2**30:.0f} GiB, Linux {platform.release().split('-')[0]}, {filesystem},\n"
        f"{system} and its packages of the peers. "
        f"The input is {megabytes(bench.corpus.size)} MB in {len(bench.corpus.files):,} files.\n"
        f"Times are {runs}, and every round trip is verified.\n")
