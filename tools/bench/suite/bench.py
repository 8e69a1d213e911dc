"""What the sections share: the options, a scratch directory, and the way to take turns."""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from .corpus import Tree
from .process import Result, run

Key = TypeVar("Key")


def remove(path: Path) -> None:
    run("find", path, "-xdev", "-type", "d", "!", "-perm", "-u=rwx",
        "-exec", "chmod", "u+rwx", "{}", ";")
    run("rm", "-rf", "--one-file-system", path)


@dataclass
class Bench:
    pleat: Path
    corpus: Tree
    work: Path
    runs: int
    scale: float
    without: frozenset[str]
    chart: Path | None
    started: float = field(default_factory=time.monotonic)

    def has(self, program: str) -> bool:
        return program not in self.without and shutil.which(program) is not None

    def say(self, what: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self.started), 60)
        print(f"[{minutes}:{seconds:02}] {what}", file=sys.stderr, flush=True)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        directory = Path(tempfile.mkdtemp(dir=self.work))
        try:
            yield directory
        finally:
            remove(directory)

    def kept(self, name: str, make: Callable[[Path], object]) -> Path:
        """Something slow to make that several measurements read."""
        path = self.work / name
        if not path.exists():
            self.say(f"making {name}")
            with self.scratch() as scratch:
                make(scratch / name)
                (scratch / name).rename(path)
        return path

    def interleave(self, title: str, trials: Mapping[Key, Callable[[], Result]],
                   once: Iterable[Key] = ()) -> dict[Key, list[Result]]:
        """The trials take turns, so that a slow spell of the machine falls on all alike."""
        results: dict[Key, list[Result]] = {key: [] for key in trials}
        order, slow = list(trials), set(once)
        for turn in range(self.runs):
            self.say(f"{title}, run {turn + 1} of {self.runs}")
            for key in order:
                if turn == 0 or key not in slow:
                    results[key].append(trials[key]())
            order = order[1:] + order[:1]
        return results
