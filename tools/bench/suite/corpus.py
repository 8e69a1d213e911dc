"""The files under test, and trees made from them."""

import os
import stat
import string
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

CLASSES = ("text", "source", "binary", "numeric", "tables", "bilevel", "packed")
SNIFF_BYTES = 4096
CHUNK_BYTES = 1 << 24


@dataclass(frozen=True)
class Tree:
    path: Path

    @cached_property
    def files(self) -> dict[Path, int]:
        """The size of each regular file, by its path within the tree, in sorted order."""
        found = {}
        for directory, _, names in os.walk(self.path):
            for file in (Path(directory, name) for name in names):
                status = file.lstat()
                if stat.S_ISREG(status.st_mode):
                    found[file.relative_to(self.path)] = status.st_size
        return dict(sorted(found.items()))

    @property
    def size(self) -> int:
        return sum(self.files.values())

    def larger_than(self, size: int) -> list[Path]:
        return [file for file in self.files if self.files[file] > size]

    @cached_property
    def classes(self) -> dict[str, "Tree"]:
        """Empty unless the tree is laid out as `make-corpus` lays it out."""
        names = set(os.listdir(self.path))
        if not names <= set(CLASSES):
            return {}
        return {name: Tree(self.path / name) for name in CLASSES if name in names}

    def part(self, name: str) -> "Tree | None":
        """A class of the corpus. A user's own directory stands for every class."""
        return self.classes.get(name) if self.classes else self


def copy_files(tree: Tree, files: Iterable[Path], destination: Path, variant: int = 0) -> Tree:
    """Variant 0 is the files as they are. Those up to 9 are data of the same kinds, yet share no
    bytes: text has its letters and digits rotated, and other data has low bits flipped."""
    alphabets = (string.ascii_lowercase, string.ascii_uppercase, string.digits)
    rotation = bytes.maketrans(
        "".join(alphabets).encode(),
        "".join(each[variant:] + each[:variant] for each in alphabets).encode())
    flip = bytes(byte ^ variant for byte in range(256))
    for file in files:
        (destination / file).parent.mkdir(parents=True, exist_ok=True)
        with (tree.path / file).open("rb") as source, (destination / file).open("wb") as copy:
            while chunk := source.read(CHUNK_BYTES):
                copy.write(chunk.translate(flip if 0 in chunk[:SNIFF_BYTES] else rotation))
    return Tree(destination)
