"""Branch lengths by Newton's method."""

from __future__ import annotations

from slave.climb.fitch import changes
from slave.climb.partials import focus, measure, open_branch
from slave.climb.topology import link, list_all, list_branches, mark
from slave.jit.language import compiled, inlined
from slave.layout import FORBIDDEN, Climber

_MOST_STEPS = 25
_FINE = 0.02


@inlined
def _next_length(tree: Climber, length: float) -> float:
    """Newton's step, stretched to be exact for k ln(t + c) - n t, which a likelihood resembles.

    The plain step only doubles a length that is far too short.
    """
    if tree.curvature < 0:
        stretch = max(1 + tree.slope / (0.7 * tree.sites), 0.3)
        wanted = min(length - stretch * tree.slope / tree.curvature, 4 * length + 0.1)
    else:
        wanted = 2 * length + 1 / tree.sites if tree.slope > 0 else 0.0
    if length * tree.sites > 3:  # such a branch rarely vanishes, and a leap to 0 is dear to undo
        wanted = max(wanted, 0.15 * length)
    return min(max(wanted, tree.shortest), tree.longest)


@compiled
def fit_between(tree: Climber, a: int, b: int, length: float) -> float:
    """The best length for a branch between two slots. The log-likelihood is left in `tree`."""
    return fit_if_hopeful(tree, a, b, length, -1e300)


@compiled
def fit_if_hopeful(tree: Climber, a: int, b: int, length: float, floor: float) -> float:
    """The same, but it stops as soon as even a straight line would not rise to `floor`."""
    open_branch(tree, a, b)
    value = measure(tree, length)
    for iteration in range(_MOST_STEPS):
        wanted = _next_length(tree, length)
        step, slope = wanted - length, tree.slope
        gain = step * (slope + 0.5 * step * min(tree.curvature, 0.0))
        if not iteration:
            tree.promise += 0.5 * abs(step * slope)
        if tree.curvature < 0 and value + 1.5 * abs(step * slope) < floor:
            break
        if abs(step * slope) < 2 * tree.tolerance:
            # A gain this small is taken on trust, unless the step to it is a leap.
            if tree.curvature < 0 and abs(step) < 0.5 * length:
                tree.value = value + gain
                return wanted
            if abs(step * slope) < 0.02 * tree.tolerance:
                break
        while measure(tree, wanted) < value - tree.epsilon:
            wanted = 0.5 * (wanted + length)
            if abs((wanted - length) * slope) < tree.tolerance:
                tree.value = value
                return length
        length, value = wanted, tree.value
    tree.value = value
    return length


@compiled
def evaluate(tree: Climber, h: int) -> float:
    """The tree's fitness, read off the branch at h."""
    focus(tree, h)
    a, b = h >> 2, tree.back[h] >> 2
    if not tree.part_count:
        return -float((tree.steps[a] + tree.steps[b] + changes(tree, a, b)) % FORBIDDEN)
    open_branch(tree, a, b)
    return measure(tree, tree.length[h])


@compiled
def fit_branch(tree: Climber, h: int) -> float:
    """Fit one branch, and give the tree's fitness."""
    if not tree.part_count:
        return evaluate(tree, h)
    focus(tree, h)
    link(tree, h, tree.back[h], fit_between(tree, h >> 2, tree.back[h] >> 2, tree.length[h]))
    return tree.value


@compiled
def fit_around(tree: Climber, h: int, radius: int) -> float:
    """Fit the branches near h finely, and give the tree's fitness."""
    usual, value = tree.tolerance, 0.0
    tree.tolerance = min(usual, _FINE)
    for i in range(list_branches(tree, tree.back, h, radius, tree.near)):
        value = fit_branch(tree, tree.near[i])
    tree.tolerance = usual
    return value


@compiled
def smooth(tree: Climber, only_dirty: int) -> float:
    """One pass over the branches. Depth first, each costs little more than one new partial."""
    last = tree.anchor
    for i in range(list_all(tree)):
        if tree.dirty[tree.order[i]] or not only_dirty:
            last = tree.order[i]
            fit_branch(tree, last)
    return evaluate(tree, last)


@compiled
def smooth_outwards(tree: Climber, value: float, least_gain: float) -> float:
    """Fit the dirty branches, then the neighbours of each one that gained, until none does."""
    busy = True
    while busy:
        busy = False
        for i in range(list_all(tree)):
            h = tree.order[i]
            if tree.dirty[h]:
                before, value = value, fit_branch(tree, h)
                if value - before > max(least_gain, tree.epsilon):
                    busy = True
                    for k in range(list_branches(tree, tree.back, h, 1, tree.near)):
                        mark(tree, tree.near[k], 1)
                mark(tree, h, 0)
    return value


@compiled
def guess_lengths(tree: Climber, prior: float) -> None:
    """Each branch gets its parsimony steps, and `prior` more, over the number of sites."""
    for i in range(list_all(tree)):
        h = tree.order[i]
        focus(tree, h)
        steps = changes(tree, h >> 2, tree.back[h] >> 2) % FORBIDDEN
        link(tree, h, tree.back[h], max((steps + prior) / tree.sites, tree.shortest))
