"""Maximising a sum of site log-likelihoods over a few parameters.

The sites' own gradients give the information matrix for nothing (Berndt, Hall, Hall and Hausman),
so the first step is already close to Newton's; BFGS then corrects it. A general optimiser needs
several times the evaluations, and BLAS would make the result depend on the processor.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slave.arrays import Floats

_DIFFERENCE = 1e-6
_DAMPING = 0.02  # bounds the step along directions that the data say nothing about
_LONGEST_STEP = 1.5
_MOST_STEPS = 100

Sites = Callable[[Floats], Floats]


def maximise(
    sites: Sites, weights: Floats, start: Floats, box: tuple[Floats, Floats], tolerance: float
) -> Floats:
    x = np.clip(start, *box)
    here, step, old_gradient, information = sites(x), None, np.zeros(0), np.zeros(0)
    for _ in range(_MOST_STEPS):
        scores = np.array(
            [(sites(x + _DIFFERENCE * e) - here) / _DIFFERENCE for e in np.eye(len(x))]
        )
        gradient = _dot(scores, weights)
        if step is None or np.abs(step).max() > 0.5:
            centred = scores - gradient[:, None] / weights.sum()
            information = np.array([_dot(centred, row * weights) for row in centred])
            information += _DAMPING * np.eye(len(x))
        else:
            information = _bfgs(information, step, old_gradient - gradient)
        direction = _direction(information, gradient, x, box)
        if _dot(gradient, direction) < 0.5 * tolerance:
            break
        moved, there = _line_search(sites, weights, x, here, direction, box)
        gain = _dot(there - here, weights)
        step, x, here, old_gradient = moved - x, moved, there, gradient
        if gain < tolerance:
            break
    return x


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=-1)


def _bfgs(matrix: Floats, step: Floats, change: Floats) -> Floats:
    pushed, curvature = _dot(matrix, step), _dot(step, change)
    if curvature <= 1e-3 * _dot(step, pushed):
        return matrix
    return (
        matrix
        + np.outer(change, change) / curvature
        - np.outer(pushed, pushed) / _dot(step, pushed)
    )


def _direction(
    information: Floats, gradient: Floats, x: Floats, box: tuple[Floats, Floats]
) -> Floats:
    """Newton's step in the parameters that it does not press against their bounds."""
    free = np.ones(len(x), bool)
    direction = gradient
    for _ in range(len(x) + 1):
        pressed = ((x <= box[0]) & (direction < 0)) | ((x >= box[1]) & (direction > 0))
        if direction is not gradient and not pressed.any():
            break
        free &= ~pressed
        direction = np.zeros(len(x))
        direction[free] = _solve(information[np.ix_(free, free)], gradient[free])
    return direction


def _solve(matrix: Floats, vector: Floats) -> Floats:
    """Gauss-Jordan elimination; a positive definite matrix needs no pivoting."""
    rows = np.column_stack([matrix, vector])
    for i in range(len(rows)):
        pivot = rows[i] / max(rows[i, i], 1e-12)
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    return rows[:, -1]


def _line_search(
    sites: Sites,
    weights: Floats,
    x: Floats,
    here: Floats,
    direction: Floats,
    box: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    size = min(1.0, _LONGEST_STEP / np.abs(direction).max())
    for _ in range(8):
        moved = np.clip(x + size * direction, *box)
        there = sites(moved)
        if _dot(there - here, weights) > 0:
            return moved, there
        size /= 3
    return x, here
