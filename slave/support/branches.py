"""Each inner branch against its two interchanges: the SH-like test of Guindon et al. (2010)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from protocol.errors import InputError
from slave.arrays import Floats
from slave.support.sites import MOST_RIVALS, SiteReader, shifts
from slave.task import Task

_TOLERANCE = 1e-3
_MARGIN = 0.05  # as in IQ-TREE; without it rounding would decide for a branch of no length


def compare_neighbours(task: Task, reader: SiteReader) -> Iterator[float]:
    """For each branch in focus, its two neighbours' leads and the replicates that it passes."""
    request, climber, edges = task.request, task.data.climber, _inner_edges(task)
    climber.tree.tolerance = _TOLERANCE
    for first in range(0, len(edges), MOST_RIVALS // 2):
        leads, site_leads = [], []
        for h in edges[first : first + MOST_RIVALS // 2]:
            for swap in (0, 1):
                leads.append(climber.code.fit_neighbour(climber.tree, h, swap) - reader.fitness)
                site_leads.append(reader.leads())
        moved = shifts(task.data.patterns, site_leads, request.seed, request.replicates)
        for k in range(0, len(leads), 2):
            yield from leads[k : k + 2]
            yield _passes(-max(leads[k : k + 2]), moved[k : k + 2])


def _passes(lead: float, rivals: Floats) -> int:
    """The shifts are three equally good trees: how often is the winner's lead below ours?"""
    _, second, first = np.sort(np.vstack([np.zeros(rivals.shape[1]), rivals]), axis=0)
    return int((lead > first - second + _MARGIN).sum())


def _inner_edges(task: Task) -> list[int]:
    tree, edges = task.data.climber.tree, task.focus(task.genome())
    for position, h in zip(task.request.focus, edges, strict=True):
        if not position or min(h, tree.arrays["back"][h]) >> 2 < tree.taxa:
            raise InputError(f"field focus: there is no inner branch above node {position}")
    return edges
