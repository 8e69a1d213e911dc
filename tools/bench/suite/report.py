"""Markdown, and the way that figures are written."""

import math
from collections.abc import Iterable, Sequence

Figures = dict[str, float]  # By the title of their row.


def figure(value: float | None) -> str:
    """At least three significant digits, and no exponent. Blank for what was not measured."""
    if value is None:
        return ""
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def megabytes(size: float | None) -> str:
    return "" if size is None else f"{size / 1e6:,.{2 if size >= 1e6 else 3}f}"


def ratio(value: float | None, peer: float | None, decimals: int = 2) -> str:
    return f"{value / peer:.{decimals}f}" if value is not None and peer else ""


def print_table(title: str, note: str, header: Sequence[str],
                rows: Iterable[Sequence[str]]) -> None:
    """Leaves out the columns that are blank, and the table if it has no rows."""
    body = list(rows)
    if not body:
        return
    columns = [index for index in range(len(header)) if any(row[index] for row in body)]
    print(f"## {title}\n\n{note}\n")
    for row in (header, ["---"] + ["--:"] * (len(header) - 1), *body):
        print("|", " | ".join(row[index].replace("|", "\\|") for index in columns), "|")
    print(flush=True)
