"""Nearest-neighbour interchanges, with all five branches of the quartet fitted."""

from __future__ import annotations

from slave.climb.fitch import changes, insertion_cost, merge
from slave.climb.lengths import fit_between, fit_if_hopeful
from slave.climb.partials import combine, focus, measure
from slave.climb.spr import allowance
from slave.climb.topology import children, link, mark_around, turn
from slave.jit.language import compiled, inlined
from slave.jit.records import F64
from slave.layout import Climber


@inlined
def _quartet(tree: Climber, h: int, swap: int) -> tuple[int, int, int, int]:
    """The four subtrees around h, paired as they are after interchange 0 or 1."""
    (a, b), (c, d) = children(tree, h), children(tree, tree.back[h])
    return (a, d, b, c) if swap else (a, c, b, d)


@compiled
def _fit_pair(tree: Climber, a: int, b: int, lengths: F64, across: int, middle: float) -> None:
    junction = tree.scratch + 2
    combine(tree, junction, across, middle, b >> 2, lengths[1])
    lengths[0] = fit_between(tree, junction, a >> 2, lengths[0])
    combine(tree, junction, across, middle, a >> 2, lengths[0])
    lengths[1] = fit_between(tree, junction, b >> 2, lengths[1])


@compiled
def _try_quartet(tree: Climber, h: int, swap: int, goal: float) -> float:
    """Leaves the four outer lengths and the middle one in `trial`, and the middle branch open."""
    (a, b, c, d), trial = _quartet(tree, h, swap), tree.trial
    near, far = tree.scratch, tree.scratch + 1
    trial[0], trial[1], trial[2], trial[3] = (
        tree.length[a],
        tree.length[b],
        tree.length[c],
        tree.length[d],
    )
    combine(tree, near, a >> 2, trial[0], b >> 2, trial[1])
    combine(tree, far, c >> 2, trial[2], d >> 2, trial[3])
    margin = tree.margin
    trial[4] = fit_if_hopeful(tree, near, far, tree.length[h], goal - margin)
    for _ in range(4):
        before = tree.value
        if before < goal - margin or margin < tree.tolerance:
            break
        _fit_pair(tree, a, b, trial, far, trial[4])
        combine(tree, near, a >> 2, trial[0], b >> 2, trial[1])
        _fit_pair(tree, c, d, trial + 2, near, trial[4])
        combine(tree, far, c >> 2, trial[2], d >> 2, trial[3])
        trial[4] = fit_between(tree, near, far, trial[4])
        margin = 0.5 * (tree.value - before)
    return tree.value


@compiled
def _interchange(tree: Climber, h: int, swap: int) -> None:
    (a, b, c, d), g, trial = _quartet(tree, h, swap), tree.back[h], tree.trial
    link(tree, turn(h), a, trial[0])
    link(tree, turn(turn(h)), b, trial[1])
    link(tree, turn(g), c, trial[2])
    link(tree, turn(turn(g)), d, trial[3])
    link(tree, h, g, trial[4])
    mark_around(tree, h, tree.wake + 1)
    tree.moves += 1


@compiled
def try_interchanges(tree: Climber, h: int, value: float) -> bool:
    """Make an interchange at the inner branch h if one beats `value`. The slots must face h."""
    (a, b), (c, d) = children(tree, h), children(tree, tree.back[h])
    far = tree.back[h] >> 2
    cost = insertion_cost(tree, b >> 2, far, a >> 2)
    local = (
        changes(tree, a >> 2, b >> 2) + changes(tree, c >> 2, d >> 2) + changes(tree, h >> 2, far)
    )
    for swap in range(2):
        _, partner, _, other = _quartet(tree, h, swap)
        merge(tree, tree.scratch, b >> 2, other >> 2)
        excess = insertion_cost(tree, tree.scratch, partner >> 2, a >> 2) - cost
        goal = value + tree.epsilon
        if excess <= allowance(tree, local) and _try_quartet(tree, h, swap, goal) > goal:
            _interchange(tree, h, swap)
            return True
    return False


@compiled
def fit_neighbour(tree: Climber, h: int, swap: int) -> float:
    """The likelihood of an interchange at h, without making it. Recording parts get its sites."""
    focus(tree, h)
    _try_quartet(tree, h, swap, -1e300)
    return measure(tree, tree.trial[4])
