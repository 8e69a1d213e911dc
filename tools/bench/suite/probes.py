"""Work that no standard tool does or times finely enough. A probe runs as a process of its own, so
that a hung mount cannot hang the suite, and prints the seconds that it took."""

import filecmp
import mmap
import os
import random
import sqlite3
import stat
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

PAGE_BYTES = 4096


def timed(action: Callable[[str], object], items: Iterable[str]) -> float:
    started = time.perf_counter()
    for item in items:
        action(item)
    return time.perf_counter() - started


def listed(listing: str) -> list[str]:
    return os.fsdecode(Path(listing).read_bytes()).split("\0")


def compare(original: str, copy: str) -> float:
    """Fails at the first name, type, link or byte that differs."""
    kind = stat.S_IFMT(os.lstat(original).st_mode)
    same = kind == stat.S_IFMT(os.lstat(copy).st_mode)
    if same and kind == stat.S_IFDIR:
        names = sorted(os.listdir(original))
        same = names == sorted(os.listdir(copy))
        for name in names if same else ():
            compare(os.path.join(original, name), os.path.join(copy, name))
    elif same and kind == stat.S_IFLNK:
        same = os.readlink(original) == os.readlink(copy)
    elif same and kind == stat.S_IFREG:
        same = filecmp.cmp(original, copy, shallow=False)
    if not same:
        sys.exit(f"{copy!r} differs from {original!r}")
    return 0


def look_up(listing: str) -> float:
    return timed(os.lstat, listed(listing))


def read_pages(listing: str) -> float:
    """One page at a random place in each file. The names are looked up beforehand."""
    chance = random.Random(1)
    offsets = {file: chance.randrange(os.stat(file).st_size // PAGE_BYTES or 1) * PAGE_BYTES
               for file in listed(listing)}

    def read_page(file: str) -> None:
        descriptor = os.open(file, os.O_RDONLY)
        os.pread(descriptor, PAGE_BYTES, offsets[file])
        os.close(descriptor)

    return timed(read_page, offsets)


def create(listing: str) -> float:
    return timed(lambda file: Path(file).write_bytes(os.fsencode(file)), listed(listing))


def create_many(count: str) -> float:
    return timed(lambda name: open(name, "xb").close(), map("file-{}".format, range(int(count))))


def remove(listing: str) -> float:
    return timed(os.unlink, listed(listing))


def blank_a_third(listing: str) -> float:
    run_bytes = 16 << 10
    chance = random.Random(1)

    def blank(name: str) -> None:
        size = os.path.getsize(name)
        with open(name, "r+b") as file:
            for offset in range(0, size, run_bytes):
                if chance.randrange(3) == 0:
                    file.seek(offset)
                    file.write(bytes(min(run_bytes, size - offset)))
    return timed(blank, listed(listing))


def append(count: str) -> float:
    with open("appended.log", "ab", buffering=0) as log:
        def append_line(line: str) -> None:
            log.write(line.encode())
            os.fsync(log.fileno())

        lines = [f"{number:06} GET /index.html 200 {number * 7919 % 10007} bytes\n"
                 for number in range(int(count))]
        return timed(append_line, lines)


def read_at_random(file: str, count: str, how: str) -> float:
    descriptor = os.open(file, os.O_RDONLY | (os.O_DIRECT if how == "direct" else 0))
    pages = os.fstat(descriptor).st_size // PAGE_BYTES
    chance = random.Random(1)
    aligned = mmap.mmap(-1, PAGE_BYTES)
    started = time.perf_counter()
    for _ in range(int(count)):
        os.preadv(descriptor, [aligned], chance.randrange(pages) * PAGE_BYTES)
    return time.perf_counter() - started


def query_at_random(file: str, seconds: str) -> float:
    """The mean seconds for a query."""
    database = sqlite3.connect(file)
    (rows,) = database.execute("SELECT max(id) FROM t").fetchone()
    count, started = 0, time.perf_counter()
    while (spent := time.perf_counter() - started) < float(seconds):
        database.execute("SELECT note FROM t WHERE id = ?", [random.randint(1, rows)]).fetchall()
        count += 1
    return spent / count


def clone(source: str, copy: str) -> float:
    started = time.perf_counter()
    reader, writer = os.open(source, os.O_RDONLY), os.open(copy, os.O_WRONLY | os.O_CREAT)
    while os.copy_file_range(reader, writer, 1 << 30):
        pass
    return time.perf_counter() - started


def longest_waits(stop_file: str) -> str:
    """Of a lookup, a change and a read, until that file appears."""
    Path("read").write_bytes(bytes(range(256)) * 16)
    descriptor = os.open("read", os.O_RDONLY | os.O_DIRECT)
    aligned = mmap.mmap(-1, PAGE_BYTES)

    def change(name: str) -> None:
        Path(name).write_text(name)
        os.unlink(name)

    requests = (os.path.exists, change, lambda _: os.preadv(descriptor, [aligned], 0))
    longest = [0.0] * len(requests)
    while not os.path.exists(stop_file):
        for kind, request in enumerate(requests):
            longest[kind] = max(longest[kind], timed(request, [f"{kind}-{time.time_ns()}"]))
            time.sleep(0.05 / len(requests))
    return " ".join(map(str, longest))


def work_on_files(work: str, client: str, count: str) -> float:
    actions: dict[str, Callable[[str], object]] = {
        "create": lambda name: Path(name).write_text(name), "lookup": os.lstat,
        "read": lambda name: Path(name).read_bytes()}
    return timed(actions[work], (f"{client}-{number}" for number in range(int(count))))


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
