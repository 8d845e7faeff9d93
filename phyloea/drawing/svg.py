"""A tree as SVG, with its names as real text."""

from __future__ import annotations

from html import escape

from phyloea.drawing.layout import GAP, NAME_SIZE, SUPPORT_COLOUR, SUPPORT_SIZE, Layout, Page

_OPENING = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1:.0f}" '
    'viewBox="0 0 {0:.0f} {1:.0f}" font-family="Helvetica, Arial, sans-serif" '
    'xml:space="preserve">\n<rect width="100%" height="100%" fill="#fff"/>\n'
)


def draw_svg(layout: Layout, page: Page, scale: bool = True) -> str:
    def texts(nodes: list[int], right: float, down: float) -> str:
        return "".join(
            f'<text x="{page.x(layout.x[node]) + right:.1f}" '
            f'y="{page.y(layout.y[node]) + down:.1f}">{escape(layout.labels[node])}</text>\n'
            for node in nodes
        )

    path = "".join(
        f"M{page.x(x0):.2f} {page.y(y0):.1f}L{page.x(x1):.2f} {page.y(y1):.1f}"
        for x0, y0, x1, y1 in layout.lines()
    )
    supports = texts(layout.supported(), -GAP / 2, -GAP + 1)
    parts = [
        _OPENING.format(page.width, page.height),
        f'<path id="branches" d="{path}" fill="none" stroke="#222" stroke-linecap="square" '
        'vector-effect="non-scaling-stroke"/>\n',
        f'<g id="supports" font-size="{SUPPORT_SIZE}" text-anchor="end" fill="{SUPPORT_COLOUR}" '
        f'stroke="#fff" stroke-width="2" paint-order="stroke">\n{supports}</g>\n',
        f'<g id="names" font-size="{NAME_SIZE}">\n{texts(layout.leaves, GAP, GAP + 0.5)}</g>\n',
        _scale_bar(layout, page, page.y(len(layout.leaves))) if scale and layout.height else "",
    ]
    return "".join(parts) + "</svg>\n"


def draw_scale(layout: Layout, page: Page, unit: str) -> str:
    """The scale bar alone, for a page that keeps it in view while the tree scrolls."""
    return _OPENING.format(page.width, 24) + _scale_bar(layout, page, 12, f" {unit}") + "</svg>"


def _scale_bar(layout: Layout, page: Page, y: float, unit: str = "") -> str:
    share, length = layout.scale()
    return (
        f'<g id="scale"><path d="M{page.left:.2f} {y - 3}v6m0 -3H{page.x(share):.2f}m0 -3v6" '
        f'fill="none" stroke="#222"/><text x="{page.x(share) + GAP:.1f}" y="{y + GAP}" '
        f'font-size="{NAME_SIZE - 1}">{length}{unit}</text></g>\n'
    )
