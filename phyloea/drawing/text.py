"""A tree in box-drawing characters."""

from __future__ import annotations

from phyloea.drawing.layout import Layout

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_BOXES = " │││─┘┐┤─└┌├─┴┬┼"


def draw_text(layout: Layout, width: int) -> str:
    """A leaf on every other line. An inner node's label stands to its right, where no line runs."""
    room = width - max(len(layout.labels[leaf]) for leaf in layout.leaves) - 3
    span = max(room, 20)
    columns = [round(x * span) for x in layout.x]
    rows = _rows(layout)
    cells = [bytearray(span + 2) for _ in range(2 * len(layout.leaves) - 1)]
    for node, below in enumerate(layout.children):
        # Within reason a branch takes at least one column, so that the order of forks shows.
        if node:
            start = columns[layout.parents[node]]
            columns[node] = min(max(columns[node], start + 1), 4 * span)
            _across(cells[rows[node]], start, columns[node])
        for row in range(rows[below[0]], rows[below[-1]]) if below else ():
            _mark(cells[row], columns[node], _DOWN)
            _mark(cells[row + 1], columns[node], _UP)
    table = dict(enumerate(_BOXES))
    lines = [row.decode().translate(table).rstrip() for row in cells]
    for node in (*layout.leaves, *layout.supported()):
        lines[rows[node]] += " " + layout.labels[node]
    if layout.height:
        share, length = layout.scale()
        lines += ["", f"├{'─' * (round(share * span) - 1)}┤ {length}"]
    return "\n".join(lines) + "\n"


def _rows(layout: Layout) -> list[int]:
    """An inner node takes the free line between two of its clades, so no two nodes share a line."""
    rows, last = [0] * len(layout.x), [0] * len(layout.x)
    for node in reversed(range(len(rows))):
        if below := layout.children[node]:
            last[node] = last[below[-1]]
            rows[node] = last[below[len(below) // 2 - 1]] + 1 if below[1:] else rows[below[0]]
        else:
            rows[node] = last[node] = 2 * round(layout.y[node])
    return rows


def _across(cells: bytearray, start: int, end: int) -> None:
    for column in range(start, end):
        _mark(cells, column, _RIGHT)
        _mark(cells, column + 1, _LEFT)


def _mark(cells: bytearray, column: int, direction: int) -> None:
    cells.extend(bytes(max(0, column + 1 - len(cells))))
    cells[column] |= direction
