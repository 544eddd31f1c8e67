"""Draws series of ratios as an SVG strip chart on a logarithmic scale."""

import math
import statistics
from xml.sax.saxutils import escape

WIDTH = 860
LEFT, RIGHT, TOP, BOTTOM = 280, 70, 56, 48
ROW = 30
FASTER, SLOWER, GREY = "#1f77b4", "#d95f02", "#555"


def text(x: float, y: float, content: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {style}>{escape(content)}</text>'


def vertical(x: float, top: float, bottom: float, colour: str, width: int = 1) -> str:
    return f'<path d="M{x:.0f} {top:.0f}V{bottom:.0f}" stroke="{colour}" stroke-width="{width}"/>'


def draw(series: dict[str, dict[str, float]]) -> str:
    powers = [math.log2(ratio) for ratios in series.values() for ratio in ratios.values()]
    low, high = math.floor(min(-1, *powers)), math.ceil(max(1, *powers))
    floor = TOP + ROW * len(series)

    def x_of(ratio: float) -> float:
        return LEFT + (math.log2(ratio) - low) / (high - low) * (WIDTH - LEFT - RIGHT)

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {floor + BOTTOM}"'
             ' font-family="sans-serif" font-size="13">',
             '<rect width="100%" height="100%" fill="white"/>',
             text(12, 24, "Rabbit's time divided by plain SQL's", "start", 'font-size="16" font-weight="bold"'),
             text(12, 43, "A dot is a question, and a bar the geometric mean", "start", f'fill="{GREY}"'),
             text(WIDTH - 12, 43, "Mean", "end", f'fill="{GREY}"'),
             text(x_of(1) - 10, floor + 38, "← Rabbit is faster", "end", f'fill="{FASTER}"'),
             text(x_of(1) + 10, floor + 38, "SQL is faster →", "start", f'fill="{SLOWER}"')]
    for power in range(low, high + 1):
        x = x_of(2 ** power)
        parts += [vertical(x, TOP, floor, GREY if power == 0 else "#ddd"),
                  text(x, floor + 17, str(2 ** power) if power >= 0 else f"1/{2 ** -power}")]
    for row, (name, ratios) in enumerate(series.items()):
        y = TOP + ROW * (row + 0.5)
        mean = statistics.geometric_mean(ratios.values())
        # Dots are staggered so that equal ratios do not hide each other.
        parts += [f'<circle cx="{x_of(ratio):.0f}" cy="{y + (index % 5 - 2) * 3:.0f}" r="4" fill-opacity="0.55"'
                  f' fill="{FASTER if ratio <= 1 else SLOWER}"><title>{escape(title)}: {ratio:.2f}</title></circle>'
                  for index, (title, ratio) in enumerate(ratios.items())]
        parts += [text(12, y + 4, name, "start"), vertical(x_of(mean), y - 12, y + 12, "black", 3),
                  text(WIDTH - 12, y + 4, f"{mean:.2f}", "end")]
    return "\n".join([*parts, "</svg>\n"])
