"""The entry points of a library `kernelN`. They take records, pointers and numbers."""

from slave.compiled.kernel.branch import differentiate, tabulate
from slave.compiled.kernel.exact import prepare_tree, score_tiles
from slave.compiled.kernel.lines import score_line
from slave.compiled.kernel.pruning import combine_buffers
from slave.compiled.kernel.spectrum import diagonalise

CLIMBING = (diagonalise, combine_buffers, tabulate, differentiate)
ENTRIES = (*CLIMBING, prepare_tree, score_tiles, score_line)
