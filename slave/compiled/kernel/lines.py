"""Scoring a plain genome line in one call, since Python takes longer to read a small one.

Only the usual spelling is understood here. `protocol.genome` reads the others, and names faults.
"""

from __future__ import annotations

from slave.compiled.jit.language import compiled, inlined
from slave.compiled.kernel.exact import prepare_tree, score_tiles
from slave.compiled.layout import Line, Scorer
from slave.compiled.records import U8

_TAB, _NEWLINE, _SPACE, _MINUS, _POINT, _ZERO, _E, _H = b"\t\n -.0eh"
_MOST_DIGITS = 40  # of a length, which so cannot overflow
_NOT_UNDERSTOOD = 1.0  # which is no log-likelihood


@inlined
def _digits(line: Line, text: U8, value: float) -> float:
    """Append the digits at the cursor to `value`."""
    at = line.cursor
    while _ZERO <= text[at] <= _ZERO + 9:
        value = value * 10 + (text[at] - _ZERO)
        at += 1
    line.digits, line.cursor = line.digits + at - line.cursor, at
    return value


@inlined
def _skips(line: Line, text: U8, character: int) -> bool:
    found = text[line.cursor] == character
    line.cursor += found
    return bool(found)


@inlined
def _ends_token(line: Line, text: U8) -> bool:
    return _skips(line, text, _TAB) or _skips(line, text, _SPACE)


@compiled
def _length(line: Line, text: U8) -> float:
    """The length at the cursor, to within a few roundings; or -1."""
    line.digits = 0
    value = _digits(line, text, 0.0)
    whole = line.digits
    if _skips(line, text, _POINT):
        value = _digits(line, text, value)
    digits, places = line.digits, float(line.digits - whole)
    if _skips(line, text, _E):
        if not _skips(line, text, _MINUS):
            return -1.0
        places += _digits(line, text, 0.0)
        if line.digits == digits:
            return -1.0
    if not (0 < digits <= _MOST_DIGITS and places < 300 and _ends_token(line, text)):
        return -1.0
    return value / 10.0 ** int(places)


@compiled
def _read(line: Line, text: U8, taxa: int) -> bool:
    """Whether `text` is a binary tree with lengths on all the rows. It ends with a zero byte."""
    line.cursor, line.number, wanted = 0, line.number + 1, 1
    for node in range(2 * taxa - 1):
        line.lengths[node] = _length(line, text) if node else 0.0
        if line.lengths[node] < 0 or not wanted:
            return False
        if _skips(line, text, _H):
            line.nodes[node], wanted = -1, wanted + 1
        else:
            line.digits = 0
            row = _digits(line, text, 0.0)
            if not (0 < line.digits < 10 and row < taxa) or line.seen[int(row)] == line.number:
                return False
            line.nodes[node], line.seen[int(row)], wanted = int(row), line.number, wanted - 1
        if wanted and not _ends_token(line, text):
            return False
    return not wanted and text[line.cursor] == _NEWLINE and line.cursor + 1 == line.size


@compiled
def score_line(job: Scorer, line: Line, text: U8) -> float:
    """The log-likelihood of the genome in `text`, or a positive number if it is not understood."""
    if not _read(line, text, job.taxa):
        return _NOT_UNDERSTOOD
    count, tiles, value = 2 * job.taxa - 1, (job.blocks + job.tile - 1) // job.tile, 0.0
    prepare_tree(job, line.nodes, line.lengths, count)
    score_tiles(job, line.nodes, count, 0, tiles)
    for tile in range(tiles):
        value += job.totals[tile]
    return value
