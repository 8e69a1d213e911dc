"""Checks that the source tree keeps to the layout in docs/internals/architecture.md."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOST_UNITS_IN_FOLDER = 20

# Besides the helpers in fs/base/, the command may include only these headers of fs/ and index/.
COMMAND_HEADERS = {
    "fs/archive/open_archive.hpp",
    "fs/check/check.hpp",
    "fs/fuse/session.hpp",
    "fs/store/packing.hpp",
    "fs/store/store_directory.hpp",
    "fs/transfer/real_files.hpp",
    "fs/transfer/transfer.hpp",
    "fs/volume/volume.hpp",
}


def sources_in(folder: str) -> list[Path]:
    return sorted(path.relative_to(ROOT) for path in (ROOT / folder).rglob("*.[ch]pp"))


def includes_of(source: Path) -> Iterator[Path]:
    """The project's headers that a file includes, found as the compiler would find them."""
    folders = [str(source.parent), "tools/cli", "fs", "index", "codecs", "fs/library/include"]
    for name in re.findall(r'^#\s*include\s*["<](.+)[">]', (ROOT / source).read_text(), re.M):
        for folder in folders:
            if (header := ROOT / folder / name).is_file():
                yield header.resolve().relative_to(ROOT)
                break


def layers_below(layer: str) -> set[str]:
    """The layers that this one links to, directly or not."""
    build_rules = (ROOT / "fs" / layer / "CMakeLists.txt").read_text()
    uses = build_rules.partition(" USES ")[2].partition("SOURCES")[0]
    direct: set[str] = set(re.findall(r"pleat_fs_(\w+)", uses))
    return direct.union(*map(layers_below, direct))


def may_include(source: Path, header: Path) -> bool:
    top = source.parts[0]
    if header.parts[0] == "codecs" and top != "codecs":
        return top != "tools" and header.name == "integer_coding.hpp"
    if top == "tools":
        is_free = header.is_relative_to("tools") or header.is_relative_to("fs/base")
        return is_free or str(header) in COMMAND_HEADERS
    if top == "fs" and header.parts[0] == "fs":
        return header.parts[1] in layers_below(source.parts[1]) | {source.parts[1]}
    if top == "codecs" and "format" in source.parts and "search" in header.parts:
        return False
    return header.parts[0] == top or (top == "fs" and header.parts[0] == "index")


def faults() -> Iterator[str]:
    units: dict[Path, set[str]] = defaultdict(set)
    for folder in ("codecs", "index", "fs", "tools/cli"):
        for source in sources_in(folder):
            for header in includes_of(source):
                if not may_include(source, header):
                    yield f"{source} may not include {header}"
    for folder in ("streams", "index", "fs", "tools", "tests"):
        for source in sources_in(folder):
            units[source.parent].add(source.stem)
    for parent, names in units.items():
        if len(names) > MOST_UNITS_IN_FOLDER:
            yield f"{parent} has {len(names)} units; divide it"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
