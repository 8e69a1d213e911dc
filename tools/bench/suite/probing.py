"""Starts the probes."""

import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from . import probes
from .process import Command, output_of


def probe_command(what: Callable[..., object], directory: Path, *arguments: str | Path) -> Command:
    # env(1) enters the directory, so that the suite itself never waits for a mount.
    return ["env", "-C", directory, sys.executable, "-I", probes.__file__, what.__name__,
            *arguments]


def probe(what: Callable[..., float], directory: Path, *arguments: str | Path) -> float:
    return float(output_of(*probe_command(what, directory, *arguments)))


def probe_files(what: Callable[[str], float], directory: Path, files: Sequence[Path]) -> float:
    """The mean seconds for a file."""
    with tempfile.NamedTemporaryFile() as listing:
        listing.write(b"\0".join(map(os.fsencode, files)))
        listing.flush()
        return probe(what, directory, listing.name) / len(files)


def verify(original: Path, copy: Path) -> None:
    probe(probes.compare, Path("/"), original, copy)
