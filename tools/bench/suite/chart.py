"""Draws size against speed as SVG, in colours that show on light and dark pages alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from .compressors import Trip

PLOT_WIDTH, PLOT_HEIGHT = 360, 300
LEFT, TOP, GAP, BOTTOM = 52, 34, 36, 48
FONT_SIZE = 13
LETTER_WIDTH = 0.58 * FONT_SIZE
RADIUS = 5
INK, ACCENT = "#767f8a", "#d2601a"


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    def overlap(self, other: "Box") -> float:
        across = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        down = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        return max(across, 0) * max(down, 0)


def text(x: float, y: float, words: str, attributes: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'


def grid_line(x: float, y: float, move: str) -> str:
    return f'<path d="M{x:.1f} {y:.1f}{move}" stroke="{INK}" stroke-opacity="0.25"/>'


def size_ticks(sizes: Sequence[float]) -> list[float]:
    least, most = min(sizes) * 0.97, max(sizes) * 1.03
    decade = 10.0 ** math.floor(math.log10((most - least) / 8))
    step = next(decade * each for each in (1, 2, 5, 10) if (most - least) / (decade * each) <= 8)
    return [step * index for index in range(math.floor(least / step), math.ceil(most / step) + 1)]


def speed_ticks(speeds: Sequence[float]) -> list[float]:
    series = [each * 10.0 ** power for power in range(-6, 7) for each in (1, 3)]
    first = max(tick for tick in series if tick < min(speeds) / 1.1)
    last = min(tick for tick in series if tick > max(speeds) * 1.1)
    return [tick for tick in series if first <= tick <= last]


def place_label(x: float, y: float, name: str, taken: Sequence[Box]) -> Box:
    """The side of its point where a label covers the least, and stays in the plot."""
    width, height, away = len(name) * LETTER_WIDTH, FONT_SIZE, RADIUS + 4
    corners = ((x + away, y - height / 2), (x - away - width, y - height / 2),
               (x - width / 2, y - away - height), (x - width / 2, y + away))
    plot = Box(0, 0, PLOT_WIDTH, PLOT_HEIGHT)
    return min((Box(*corner, width, height) for corner in corners),
               key=lambda box: round(sum(map(box.overlap, taken)) - 2 * box.overlap(plot)))


def panel(title: str, points: Mapping[str, tuple[float, float]], first: bool) -> Iterator[str]:
    across = speed_ticks([speed for speed, _ in points.values()])
    up = size_ticks([size for _, size in points.values()])

    def position(speed: float, size: float) -> tuple[float, float]:
        return (PLOT_WIDTH * math.log(speed / across[0]) / math.log(across[-1] / across[0]),
                PLOT_HEIGHT * (up[-1] - size) / (up[-1] - up[0]))

    yield text(0, -14, title, 'font-weight="bold"')
    yield text(PLOT_WIDTH / 2, PLOT_HEIGHT + 40, "MB a second of CPU: right is faster")
    for tick in across:
        x, _ = position(tick, 0)
        yield grid_line(x, 0, f"v{PLOT_HEIGHT}") + text(x, PLOT_HEIGHT + 18, f"{tick:g}")
    for tick in up:
        _, y = position(1, tick)
        yield grid_line(0, y, f"h{PLOT_WIDTH}")
        if first:
            yield text(-8, y + 4, f"{tick:g}", 'text-anchor="end"')
    places = {name: position(*point) for name, point in points.items()}
    taken = [Box(x - RADIUS, y - RADIUS, 2 * RADIUS, 2 * RADIUS) for x, y in places.values()]
    for name, (x, y) in places.items():
        label = place_label(x, y, name, taken)
        taken.append(label)
        anchor, share = ("start", 0.0) if label.x > x else ("middle", 0.5)
        if label.x + label.width < x:
            anchor, share = "end", 1.0
        style = f' fill="{ACCENT}" font-weight="bold"' if name.startswith("pleat") else ""
        yield (f'<g{style}><circle cx="{x:.1f}" cy="{y:.1f}" r="{RADIUS}"/>'
               + text(label.x + share * label.width, label.y + FONT_SIZE - 2, name,
                      f'text-anchor="{anchor}"') + "</g>")


def size_against_speed(raw_size: int, trips: Mapping[str, Trip]) -> str:
    width, height = LEFT + 2 * PLOT_WIDTH + GAP + GAP // 2, TOP + PLOT_HEIGHT + BOTTOM
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="{FONT_SIZE}" '
        f'fill="{INK}" role="img">',
        "<title>The size of an archive against the speed of packing and unpacking it</title>",
        text(-TOP - PLOT_HEIGHT / 2, 14, f"MB left of {raw_size / 1e6:.0f}: lower is smaller",
             'text-anchor="middle" transform="rotate(-90)"')]
    for index, title in enumerate(("Packing", "Unpacking")):
        points = {}
        for name, trip in trips.items():
            usage = (trip.packing, trip.unpacking)[index]
            label = name.split(",")[0].replace(" pack", "").replace(" --level", "")
            points[label] = (raw_size / 1e6 / max(usage.cpu_seconds, 1e-3), trip.size / 1e6)
        lines += [f'<g transform="translate({LEFT + index * (PLOT_WIDTH + GAP)} {TOP})">',
                  *panel(title, points, first=index == 0), "</g>"]
    return "\n".join([*lines, "</svg>\n"])
