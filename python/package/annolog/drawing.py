"""Pictures: bounds over time, and proofs."""

import html
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from .errors import require
from .table import shown
from .terms import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, PALE, GREY = "#1f5fa8", "#c9dcf2", "#777777"
LANE = 0.8
ENCODED = re.compile(f"<{NAMES}([^<>]*)>")
BOXES_SHOWN, LETTERS, LINES = 200, 44, 8
# In pixels, for a monospace font of 12.
LETTER_WIDTH, LINE_HEIGHT, PADDING, GAP = 7.3, 15, 6, 28


def timeline(
    lanes: Mapping[str, Sequence[tuple[Any, Any, float, float]]], is_dated: bool, axes: "Axes | None"
) -> "Axes":
    """Each lane has spans with a start, an end and a bound. It is solid up to the lower end, and pale to the upper."""
    if axes is None:
        axes = require("matplotlib.pyplot").subplots(figsize=(8, 1.2 + 0.55 * len(lanes)), layout="constrained")[1]
    floors = range(len(lanes) - 1, -1, -1)
    for floor, spans in zip(floors, lanes.values(), strict=True):
        axes.axhspan(floor, floor + LANE, color="#f4f4f4", linewidth=0, zorder=0)
        for start, end, lower, upper in spans:
            middle = floor + lower * LANE
            axes.fill_between([start, end], floor, middle, color=INK, linewidth=0)
            axes.fill_between([start, end], middle, floor + upper * LANE, color=PALE, linewidth=0)
            axes.plot([start, end], [middle, middle], color=INK, linewidth=1, solid_capstyle="butt")
    labels = [textwrap.shorten(shown(own), 2 * LETTERS) for own in lanes]
    axes.set_yticks([floor + LANE / 2 for floor in floors], labels, parse_math=False, usetex=False)
    axes.tick_params(axis="y", length=0)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.set_title("Each lane runs from 0 to 1: dark to the lower bound, pale to the upper", fontsize=8, color=GREY)
    if is_dated:
        axes.xaxis.set_major_formatter(require("matplotlib.dates").ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.xaxis.set_major_locator(require("matplotlib.ticker").MaxNLocator(integer=True))
        axes.set_xlabel("step")
    return axes


class Drawing(str):
    """SVG, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


def proof(nodes: Sequence[Mapping[str, Any]]) -> Drawing:
    """The conclusion is on the left, with its reasons to its right. One that serves twice is drawn once."""
    order, depths, first_parents = [0], {0: 0}, {}
    for index in order:
        for child in nodes[index]["children"]:
            if child not in depths and len(order) < BOXES_SHOWN:
                order.append(child)
                depths[child], first_parents[child] = depths[index] + 1, index
    width = LETTERS * LETTER_WIDTH + 2 * PADDING
    boxes: dict[int, tuple[float, float, list[str]]] = {}

    def place(index: int, top: float) -> float:
        """Gives the top of what follows it and its reasons."""
        children, below = list(dict.fromkeys(nodes[index]["children"])), top
        lines = textwrap.wrap(
            shown(ENCODED.sub(lambda own: f"'{unquote(own[1])}'", nodes[index]["text"])), LETTERS, max_lines=LINES
        )
        left_out = sum(child not in depths for child in children)
        lines += [f"... and {left_out:,} more reasons"] if left_out else []
        boxes[index] = depths[index] * (width + GAP) + 1, top, lines
        for child in children:
            below = place(child, below) if first_parents.get(child) == index else below
        return max(below, top + len(lines) * LINE_HEIGHT + 4 * PADDING)

    height, links, shapes = place(0, 1), [], []
    for index, (x, y, lines) in boxes.items():
        for end_x, end_y, _ in (boxes[child] for child in nodes[index]["children"] if child in boxes):
            start, end, bend = y + LINE_HEIGHT, end_y + LINE_HEIGHT, x + width + GAP / 2
            links.append(f'<path d="M{x + width:.0f} {start}H{bend:.0f}V{end}H{end_x:.0f}"/>')
        shapes.append(
            f'<rect x="{x:.0f}" y="{y}" width="{width:.0f}" height="{len(lines) * LINE_HEIGHT + 2 * PADDING}" rx="5" '
            f'fill="{PALE if nodes[index]["children"] else "white"}" stroke="{INK}"/>'
        )
        shapes += (
            f'<text x="{x + PADDING:.0f}" y="{y + 2 + number * LINE_HEIGHT}">{html.escape(line)}</text>'
            for number, line in enumerate(lines, 1)
        )
    across = round(max(box[0] for box in boxes.values()) + width + 2)
    return Drawing(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{across}" height="{height}" viewBox="0 0 {across} {height}" '
        f'font-family="monospace" font-size="12"><g fill="none" stroke="{GREY}">{"".join(links)}</g>'
        f"{''.join(shapes)}</svg>"
    )
