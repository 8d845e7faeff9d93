"""The entry points of the library `mutations`. They take records, pointers and numbers."""

from slave.compiled.mutations.fitch import annotate
from slave.compiled.mutations.links import clear, contract
from slave.compiled.mutations.placement import add_leaves, regraft
from slave.compiled.mutations.pruning import prune_stretches

ENTRIES = (annotate, clear, contract, add_leaves, regraft, prune_stretches)
