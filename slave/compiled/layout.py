"""The records that Python and the compiled code share.

A *block* is the site patterns that one vector holds. A *partial* is the conditional likelihoods
of a subtree (Felsenstein 1981): for each pattern, category and state at its top, the probability
of the tips below. A *slot* stands for one partial, and a *buffer* holds one. The slots and the
buffers of the tips are their rows; the next number stands for no data at all.
"""

from __future__ import annotations

from typing import Any

from slave.compiled.records import F64, I32, I64, REAL, U8, U64, Record, record

LANES = 16  # site patterns in a block of float32
WIDE_LANES = 8  # and of float64
WORD = 8  # 64-bit integers in a vector of parsimony bits
TILE = 32  # blocks that the exact scorer takes through the tree at a time: 10 kB a node for DNA
QUAD = 4  # categories in a vector, where the exact scorer uses site repeats
MOST_STATES_FOR_REPEATS = 20  # codons repeat too seldom
CLASS_BITS = 14  # of the number of a class of site repeats
CELL = 16  # 64-bit integers between counters that threads share, so that no cache line has two
STRIP = 63  # sites that parsimony on sparse rows takes at a time: the bits of a positive int64
MAX_RADIUS = 30  # of a regraft, in branches; parsimony ends nearly every walk well before
SPARE_SLOTS = 3  # for the trial of a move: an interchange has two sides and a junction
SCRATCH = SPARE_SLOTS + MAX_RADIUS + 1  # slots beyond the tree's own: those, and one a depth
MAX_REGRAFTS = 64  # places that one subtree tries by likelihood
EMPTY = 0.02  # substitutions on a branch of no length: twice what one on the floor carries
FORBIDDEN = 1 << 40  # the parsimony cost of breaking a constraint: more than any tree's length

Parts = Any  # a pointer to Part records


def always_double(states: int) -> bool:
    """Whether the climber needs double precision for this many states, as it does for codons.

    Codons that differ in two or three bases have probabilities of that order in a branch's length.
    Those are sums of terms of the first order, and in single precision would be rounding noise.
    """
    return states > 32


def padded(states: int) -> int:
    """The width of a row in a table of tips, which is fetched four entries at a time."""
    return -(-states // 4) * 4


def site_spectrum_size(states: int) -> int:
    """The numbers in one site's own eigensystem, which `kernel.sitewise` describes."""
    return states * states + 2 * states - 1


@record
class Spectrum(Record):
    """A mixture of reversible processes, each in its eigenbasis.

    A category is a process, a rate and a weight. Its transition probabilities are
    P(t) = I + U expm1(eigenvalues x rate x t) V. The zero eigenvalue adds nothing to that sum and
    is left out; the others are the *modes*.
    """

    processes: int  # that are to be diagonalised; the others have been
    frequencies: F64  # [process][state]
    generators: F64  # [process][state][state]: Q on the way in; diagonalising destroys it
    left: F64  # U, by process
    right: F64  # V, by process
    eigenvalues: F64  # [process][mode]
    basis: REAL  # by process: V and then the frequencies, in the climber's precision

    categories: int
    process: I64  # by category
    rates: F64
    weights: F64
    exponents: F64  # eigenvalue times rate, [category][mode]
    decay: F64  # scratch: expm1(exponents t), for each of two lengths t
    other_decay: F64

    rotation: F64  # scratch for the eigenvectors
    identity: F64


@record
class Scorer(Record):
    """One partition for the exact scorer, which keeps nothing between trees."""

    model: Spectrum
    spectra: F64  # by block, if each site has its own
    blocks: int
    tile: int  # the blocks in a tile
    taxa: int
    tips: U8  # [row][pattern]: codes
    codes: int
    tip_partials: F64  # [code][state]: 1 for each state that a code allows
    tip_tables: F64  # scratch: P times those, for each of two tips
    weights: F64
    invariant: F64  # each pattern's likelihood in the invariant class
    rescale: int  # whether partials get binary exponents, which a small tree can do without
    matrices: F64  # P, [node][category][state][state]
    steps: I32  # the two children of each inner node, in postorder; then scratch
    sides: I32  # by node: whether its depth is odd
    consecutive: I32  # 0, 1, 2, ...: the blocks
    totals: F64  # out: each tile's log-likelihood
    stack: F64
    roots: F64  # each category's likelihood and exponent, for one tile
    root_stride: int  # the categories that a block has room for there
    sites: F64  # out: each pattern's log-likelihood
    posteriors: F64  # out, if wanted: each category's share of it, [category][pattern]
    wants_posteriors: int

    sparse: int  # whether to compute only the pairs of category and pattern that are `wanted`
    wanted: U8  # [category][pattern]
    chosen: I32  # scratch: the patterns of one tile that want one category
    chosen_tips: U8  # scratch: [row][pattern] for those

    # Site repeats: see `kernel.repeats`
    repeats: int  # whether to use them
    links: I32
    link_stride: int  # from one tile's links to the next's; 0 if only the last tile's are kept
    classified: int  # whether the links are those of this topology already
    classes: I32  # scratch: a stack of subtrees, with each site's class
    cells: I32  # scratch: the hash table
    stack_size: int
    table_ends: I64  # scratch: the two tops of `stack`, and where each waiting table is


@record
class Line(Record):
    """A plain genome line while it is read."""

    size: int  # in bytes
    cursor: int
    digits: int  # read of the present number
    number: int  # of the line
    seen: I64  # by row: the number of the last line that had it
    nodes: I32
    lengths: F64


@record
class Part(Record):
    """Some patterns of one partition for the climber, with a partial in each buffer.

    A partial is a run of rows, one for each block in each category that matters for that block.
    A row is a vector for each state, and then a vector of binary exponents.

    Of a mixture's hundreds of categories each site needs a few, and no two sites the same ones. So
    there the rows are *packed*: each has sites of its own, and so its own block of `tips`.
    """

    model: Spectrum
    spectra: REAL  # by block, if each site has its own
    combine: int  # the addresses of the kernels for these states and this precision
    tabulate: int
    differentiate: int
    taxa: int
    blocks: int
    vectors: int  # in one partial
    tip_blocks: int  # in a row of `tips`
    tips: U8  # [row][pattern]: codes. One more row than there are taxa, which allows every state
    codes: int
    tip_partials: REAL  # [code][state]: 1 for each state that a code allows
    tip_tables: REAL  # scratch: P times those, for each of two tips
    weights: REAL
    invariant: REAL  # each pattern's likelihood in the invariant class
    correction: float  # if not 0, the patterns are the constant ones: see `correction_count`

    first_row: I32  # by category, and one more for the end
    row_block: I32
    first_entry: I32  # by block, and one more: the entries list the same rows block by block
    entry_row: I32
    entry_category: I32
    row_sites: I32  # if packed, in place of the entries: [row][lane], the patterns

    partials: REAL
    source: I32  # by buffer: itself; the one tip in it with data; or `taxa` if none has any
    pending: F64  # by buffer: the length of branch still to be crossed from `source`
    matrices: REAL  # scratch: P along each of two branches

    # The open branch: the one whose length Newton's method is about to vary.
    products: REAL  # [entry][mode]: (V x)(V y) of the partials x and y at its ends
    bases: REAL  # by pattern: the likelihood at length 0
    tops: REAL  # by pattern: the binary exponent of both
    sums: REAL  # scratch, if packed: [3][pattern], the likelihood and its derivatives
    terms: REAL  # by category: the exponentials at the latest length, and their two derivatives
    offset: float  # the length that it has here beyond its own
    one_sided: int  # no taxon on one side has data, so its length does not matter here
    value: float  # the log-likelihood, and its derivatives in the length
    slope: float
    curvature: float
    recording: int
    sites: F64  # out, if recording: each pattern's log-likelihood


@record
class Climber(Record):
    """An unrooted binary tree, with the partials of all its partitions.

    Nodes below `taxa` are tips. A branch is two half-edges, one at each end: node v owns the
    half-edges 4v to 4v+2, a tip only the first. Slot v holds the subtree behind the half-edge
    `toward[v]`, or nothing if that is -1.
    """

    taxa: int
    anchor: int  # the half-edge of the tip with the lowest row, or of any at a sector's border
    back: I32  # by half-edge: the other half of its branch
    length: F64  # by half-edge
    toward: I32
    forks: I32  # by node: whether it is an inner node that may be rearranged
    marked: I32  # by half-edge: worth another look
    scratch: int  # the first slot that belongs to no node

    # Likelihood
    parts: Parts
    part_total: int
    part_count: int  # the same, or 0 to climb by parsimony
    sites: float  # a branch of length 1 / sites carries one substitution
    value: float  # the sums over the parts, on the open branch
    slope: float
    curvature: float

    # Slots and their buffers: see `climb.buffers`
    inputs: I32  # [slot][2]: the two slots that it combines, the larger subtree first
    input_lengths: F64
    size: I32  # by slot: its tips
    stamp: I64
    buffer: I32  # by slot; `taxa` if it has none
    owner: I32  # by buffer: its slot
    held: I64  # by buffer: the stamp of what it holds
    worth: I64
    least_worth: int
    capacity: int  # the number of buffers for inner nodes
    used: int
    waiting: I32

    # The next round: see `climb.crew`
    plan: I32  # [step][3]: the buffers of a parent and of its children
    plan_lengths: F64
    planned: int
    open_first: int  # the buffers at the ends of the open branch
    open_second: int
    open_length: float
    newly_open: int
    threads: int
    shared: I64

    # Parsimony
    states: int
    words: int
    bits: U64  # Fitch's state sets, [slot][word][state]
    counted: U64  # the columns that count just now, [word]
    shifts: I64  # by word: each of its columns counts 2 to this power
    steps: I64  # by slot: the length of its subtree

    # How hard to look: see `Effort`
    tolerance: float
    cutoff: float
    star_cutoff: float
    near_miss: float
    parsimony_slack: float
    radius: int
    regrafts: int
    revisit: int

    shortest: float  # the bounds on a branch's length
    longest: float
    least_gain: float  # a rearrangement must gain more than this, which is rounding noise
    random: int  # the generator's state
    moves: int  # rearrangements made so far
    predicted_gain: float  # summed over Newton's first steps, and free of rounding noise

    # Scratch lists
    stack: I32
    order: I32
    near: I32
    edges: I32  # by position in the genome: that node's half-edge towards the root

    # The candidate places of a regraft, in preorder
    place: I32  # a half-edge
    place_parent: I32
    place_depth: I32
    place_cost: I64  # in parsimony steps
    place_wanted: I32
    place_point: I32  # these two are for placement: see `climb.placement.survey`
    place_foot: I64
    shortlist: I32

    # The fitted lengths of a trial
    outer_lengths: F64  # of an interchange: its four outer branches
    middle_length: float
    trial_below: float  # of a regraft: the two halves of the place, and the subtree's own branch
    trial_above: float
    trial_stem: float
    best_below: float  # the same for the best regraft so far, with its log-likelihood
    best_above: float
    best_stem: float
    best_value: float

    # Splits
    hashes: I64  # by slot: the XOR of its tips' random keys
    sides: I64  # the same by half-edge
    known: I64  # the splits of a remembered tree, as an open-addressed set
    known_edge: I32
    known_mask: int
    settled: I64  # the hashes of surroundings in which no move gained
    settled_mask: int
    skip_settled: int  # note such branches, and pass over them

    # Tree fusing, and undoing a move
    mate_back: I32
    mate_length: F64
    counterpart: I32  # by node of the mate: ours that stands in for it
    borders: I32  # by half-edge: the region that it closes
    undo_back: I32
    undo_length: F64


@record
class Forest(Record):
    """Gene trees, for counting their quartets. `slave/compiled/quartets` has the terms."""

    genes: int
    starts: I64  # by gene, and one more: where its nodes begin
    nodes: I32  # in postorder: a leaf is its taxon, an inner node minus the number of its children

    # The stack of a walk through one gene: a subtree's row, its leaves, and its inside leaves
    stacked_row: I64
    stacked_size: I64
    stacked_inside: I64

    # The reduced genes, one after another
    forks: I64  # by gene: how many it has
    outer_row: I64  # by gene: the group of the leaves above its last fork
    outer_size: F64  # and their number
    degrees: I32  # by fork: its children
    child_row: I32  # by child of a fork: its row of `counts`
    child_scale: F64  # and what to multiply that by

    counts: F64  # [row][colour][lane]: the groups' colours, and then the leaves below each fork


@record
class Strip(Record):
    """Some columns with one base in the reference, as `mutations/pruning.py` scores them."""

    model: Spectrum
    width: int  # the number of columns
    background: int  # the bases that the reference allows in them
    rank: I32  # by column of the alignment, and one more: how many of them come before it
    first_run: I64  # these four as in `MutationTree`, but by the alignment's columns
    run_start: I32
    run_end: I32
    run_mask: U8

    steps: I32  # see `plan_joins`
    sides: I32
    matrices: F64  # of one branch
    slots: I32  # the tables, in their order on the stack
    ends: I32  # by table and stretch: the column after its last
    rows: F64  # by table and stretch


@record
class MutationTree(Record):
    """A tree whose branches carry mutations. `slave/compiled/mutations` has the terms."""

    sites: int
    reference: U8  # by site, and padded to whole strips: the bases that the reference allows
    ancestral: U8  # one of those, which the root has unless it carries a mutation
    weight: I32  # by site: the cost of a mutation
    first_run: I64  # by row, and one more: where its differences from the reference begin
    run_start: I32
    run_end: I32
    run_mask: U8
    random: int  # the state of a generator, from 1 to 2^31 - 2

    # By node. The root is node 0, and -1 is none.
    nodes: int
    row: I32  # of a leaf, or -1
    parent: I32
    child: I32  # the first
    sibling: I32  # the next; unused nodes are linked by it too
    previous: I32
    mutation: I32  # the first on the branch above
    spare_node: int

    # By mutation
    mutations: int  # how many have ever been used
    node: I32  # only as `annotate` leaves it
    site: I32
    old: U8
    new: U8
    following: I32  # the next on the same branch, or the next unused one
    spare_mutation: int

    # The sequence that looks for a place: by site its mask, and the sites that may be unlike
    # the reference
    query: U8
    touched: I32
    touches: int
    seen: I64  # by site: the number of the last walk that met it
    walks: int

    # Scratch, by node
    stack: I64  # three numbers each
    sets: I64  # four each
