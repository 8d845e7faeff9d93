"""A tree as PDF or PNG, by matplotlib."""

from __future__ import annotations

import io
import warnings
from typing import Any

from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from phyloea.drawing.layout import GAP, NAME_SIZE, SUPPORT_COLOUR, SUPPORT_SIZE, Layout, Page
from protocol.errors import InputError

# A name is never a formula, whatever the user's own matplotlibrc says.
LITERAL: Any = {"text.parse_math": False, "text.usetex": False}
_PIXELS_AN_INCH = 96
_LONGEST_PDF = 200  # inches; readers refuse a larger page
_LONGEST_PNG, _MOST_PIXELS = 65_000, 10**8


def draw_figure(layout: Layout, page: Page, kind: str) -> tuple[bytes, list[str]]:
    """The file's content, and warnings."""
    longest = max(page.width, page.height)
    zoom = min(1.0, _LONGEST_PDF * _PIXELS_AN_INCH / longest) if kind == "pdf" else 1.0
    sharpness = min(2.0, _LONGEST_PNG / longest, (_MOST_PIXELS / page.width / page.height) ** 0.5)
    if kind == "png" and sharpness < 0.7:
        raise InputError("the tree is too large to be read in a PNG; draw it as SVG or PDF")
    content = io.BytesIO()
    with (
        rc_context(LITERAL | {"pdf.fonttype": 42, "savefig.bbox": None}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        _figure(layout, page, zoom).savefig(
            content,
            format=kind,
            dpi=_PIXELS_AN_INCH * sharpness,
            facecolor="white",
            metadata={"CreationDate": None} if kind == "pdf" else None,
        )
    lacking = any("missing from" in str(warning.message) for warning in caught)
    return content.getvalue(), [
        "the font lacks some letters of the names; SVG shows them"
    ] * lacking


def _figure(layout: Layout, page: Page, zoom: float) -> Figure:
    inches = zoom / _PIXELS_AN_INCH
    figure = Figure(figsize=(page.width * inches, page.height * inches))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, page.width), ylim=(page.height, 0))
    axes.set_axis_off()
    points = 72 * inches

    def write(x: float, y: float, text: str, size: float, **style: Any) -> None:
        axes.text(x, y, text, fontsize=size * points, **style)

    for leaf in layout.leaves:
        x, y = page.x(layout.x[leaf]), page.y(layout.y[leaf])
        write(x + GAP, y + GAP + 0.5, layout.labels[leaf], NAME_SIZE)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0, "alpha": 0.7}
    for node in layout.supported():
        x, y = page.x(layout.x[node]) - GAP / 2, page.y(layout.y[node]) - GAP + 1
        write(x, y, layout.labels[node], SUPPORT_SIZE, ha="right", c=SUPPORT_COLOUR, bbox=backing)
    lines = [
        ((page.x(x0), page.y(y0)), (page.x(x1), page.y(y1))) for x0, y0, x1, y1 in layout.lines()
    ]
    if layout.height:
        (share, length), y = layout.scale(), page.y(len(layout.leaves))
        ends = page.x(0), page.x(share)
        lines += [((ends[0], y), (ends[1], y)), *(((x, y - 3), (x, y + 3)) for x in ends)]
        write(ends[1] + GAP, y + GAP, length, NAME_SIZE - 1)
    axes.add_collection(LineCollection(lines, colors="#222", lw=points, capstyle="projecting"))
    return figure
