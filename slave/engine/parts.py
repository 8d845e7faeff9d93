"""A partition's buffers for the climber, and which of its categories are worth computing.

On a tree of any size most sites plainly belong to one or two of the rate categories. Sorting the
sites by rate, and leaving out the categories that add nothing to a whole block, halves the work.
We call that *trimming*. It touches only the search: every reply is scored with all categories.
Of a profile mixture's hundreds of categories a site needs ten or twenty, but a block of sites
needs several times as many. So there each category is given just its own sites, in *packed* rows.
"""

from __future__ import annotations

import numpy as np

from protocol.memory import MANY_CATEGORIES, most_partials
from slave.compiled.layout import (
    LANES,
    SCRATCH,
    WIDE_LANES,
    Part,
    always_double,
    site_spectrum_size,
)
from slave.data.arrays import Flags, Floats, Indices, round_up
from slave.data.patterns import Patterns
from slave.engine.spectra import (
    Eigensystems,
    invariant_likelihoods,
    kernel,
    set_alphabet,
    set_site_spectra,
    site_spectra,
    tip_table_sizes,
)
from slave.models.mixture import Mixture

# A longer partition is dealt out among parts of about this many patterns. The few partials of a
# round then fit a core's own cache, and threads have parts to share.
_SLICE = 2048
_SITEWISE_SLICE = 192  # the same where each pattern brings 1.8 kB of eigenvectors
# A pattern's rounding error, about 4e-7 in single precision, is multiplied by its weight. From
# here on, as for the constant sites of a genome, it would hide gains that a climb should see.
_HEAVY = 2**14
# Under a site's own profile, the chance of a change between two states as rare as this is lost
# to rounding. Profiles that were estimated from the site hardly ever do that to a state it has.
_RARE = 1e-5


class ClimberPart:
    """Some patterns of one partition, with a partial likelihood for each node of the climber.

    Args:
        partition: The partition's number.
        patterns: Those of its patterns that this part computes.
        categories: The number of categories in its model.
        room: The memory for partials, as a number of them with every category.
        members: Where those are among all the partition's patterns; None if they are all.
        double: Whether to compute in double precision.
        correction: If not 0, the patterns are the constant ones, and the part adds this correction
            for ascertainment, as `correction_count` gives it.
    """

    def __init__(
        self,
        partition: int,
        patterns: Patterns,
        categories: int,
        room: float,
        members: Indices | None = None,
        double: bool = False,
        correction: float = 0.0,
    ) -> None:
        self.partition, self.members = partition, slice(None) if members is None else members
        double = double or always_double(patterns.states)
        self.patterns, self.double, self.is_correction = patterns, double, bool(correction)
        self._categories, self._lanes = categories, WIDE_LANES if double else LANES
        self._packed = categories > MANY_CATEGORIES and not (double or patterns.profiles)
        self._eigensystems = Eigensystems(patterns.states, categories, double)
        self.record = self._new_record(room)
        self.record.refer("model", self._eigensystems.record)
        self.record.correction = correction
        self._order: Indices = np.arange(len(patterns))
        self._untrimmed: Mixture | None = None

    @property
    def weights(self) -> np.ndarray:
        """The weights that the kernel reads, in its own order. A kick may change them a while."""
        return self.record.arrays["weights"]

    @property
    def buffers(self) -> int:
        """How many partials there is room for, as the categories are trimmed now."""
        room = len(self.record.arrays["partials"]) // (self.record.vectors * self._lanes)
        return min(room, most_partials(self.patterns.taxa))

    def set_mixture(
        self, mixture: Mixture, posteriors: Floats | None = None, negligible: float = 0.0
    ) -> None:
        """Set the model, and lay the patterns out for it.

        Args:
            mixture: The model.
            posteriors: [category, pattern] for the whole partition; None keeps every category.
            negligible: Trimming a category may cost a pattern, with all its columns, this much
                log-likelihood.
        """
        if posteriors is None and mixture is self._untrimmed:
            return
        self._untrimmed = mixture if posteriors is None else None
        count, arrays = len(self.patterns), self.record.arrays
        order, needed = np.arange(count), np.ones((self._categories, count), bool)
        own: np.ndarray = needed
        if posteriors is not None:
            own = posteriors[:, self.members]
            needed = own >= np.minimum(negligible / self.patterns.weights, own.max(axis=0))
        if self._packed:
            self._pack_rows(mixture, own, needed)
        else:
            order = order if posteriors is None else _like_with_like(mixture, own, needed)
            self._lay_rows(mixture, order, needed)
        self._order = order
        arrays["weights"][:count] = self.patterns.weights[order]
        arrays["invariant"][:count] = invariant_likelihoods(self.patterns, mixture)[order]

    def recorded(self) -> Floats:
        """The patterns' log-likelihoods that the part last recorded, in their own order."""
        sites = np.empty(len(self._order))
        sites[self._order] = self.record.arrays["sites"][: len(sites)]
        return sites

    def _lay_rows(self, mixture: Mixture, order: Indices, needed: Flags) -> None:
        """Give a row to each block in each category that it needs, and list the rows both ways."""
        patterns, arrays = self.patterns, self.record.arrays
        self._eigensystems.set(mixture)
        if profiles := patterns.profiles:
            spectra = site_spectra(profiles, mixture)
            set_site_spectra(self.record, spectra, profiles.of_pattern[order])
        tips = arrays["tips"].reshape(patterns.taxa + 1, -1)
        tips[:-1, : len(order)] = patterns.codes.take(order, axis=1)
        needed = np.logical_or.reduceat(needed[:, order], np.arange(0, len(order), self._lanes), 1)
        categories, blocks = needed.nonzero()
        rows, by_block = len(blocks), blocks.argsort(kind="stable")
        arrays["first_row"][1:] = needed.sum(axis=1).cumsum()
        arrays["first_entry"][1:] = needed.sum(axis=0).cumsum()
        arrays["row_block"][:rows], arrays["entry_row"][:rows] = blocks, by_block
        arrays["entry_category"][:rows] = categories[by_block]
        self.record.vectors = rows * (self.patterns.states + 1)

    def _pack_rows(self, mixture: Mixture, posteriors: Floats, needed: Flags) -> None:
        """Give each category rows of the sites that need it; the next neediest fill its last."""
        record, arrays, lanes = self.record, self.record.arrays, self._lanes
        used, count = np.flatnonzero(needed.any(axis=1)), len(self.patterns)
        rows = -(-needed[used].sum(axis=1) // lanes)
        need = np.zeros((len(used), record.blocks * lanes))
        need[:, :count] = np.where(needed[used], np.inf, posteriors[used] * self.patterns.weights)
        by_need = (-need).argsort(axis=1, kind="stable")
        sites = by_need[np.arange(need.shape[1]) < lanes * rows[:, None]]
        record.tip_blocks = total = int(rows.sum())
        record.vectors = total * (self.patterns.states + 1)
        arrays["first_row"][1 : len(used) + 1] = rows.cumsum()
        arrays["row_block"][:total], arrays["row_sites"][: len(sites)] = np.arange(total), sites
        codes = np.full((record.taxa + 1, need.shape[1]), self.patterns.alphabet.anything, np.uint8)
        codes[:-1, :count] = self.patterns.codes
        arrays["tips"][: len(codes) * len(sites)] = codes.take(sites, axis=1).ravel()
        self._eigensystems.set(mixture, used)

    def _new_record(self, room: float) -> Part:
        patterns, categories = self.patterns, self._categories
        taxa, states, alphabet = patterns.taxa, patterns.states, patterns.alphabet
        layout = "sitewise" if patterns.profiles else "packed" * self._packed
        width, library = round_up(len(patterns), self._lanes), kernel(states, self.double, layout)
        record = Part(taxa=taxa, blocks=width // self._lanes, tip_blocks=width // self._lanes)
        record.combine = library.address("combine_buffers")
        record.tabulate = library.address("tabulate")
        record.differentiate = library.address("differentiate")
        rows = categories * record.blocks
        record.vectors = rows * (states + 1)
        sizes = {
            **dict.fromkeys(("row_block", "entry_row", "entry_category"), rows),
            "first_row": categories + 1,
            "first_entry": record.blocks + 1,
            **dict.fromkeys(("source", "pending"), 2 * taxa + SCRATCH + 1),
            "tips": (taxa + 1) * width * (categories if self._packed else 1),
            "row_sites": categories * width * self._packed,
            "sums": 3 * width * self._packed,
            "spectra": width * site_spectrum_size(states) * bool(patterns.profiles),
            "partials": int(room * record.vectors) * self._lanes,
            "matrices": 2 * states * states,
            "products": categories * states * width,
            "terms": 3 * categories * states,
        }
        record.allocate(sizes | tip_table_sizes(alphabet), width, self.double)
        set_alphabet(record, alphabet)
        record.arrays["tips"][: (taxa + 1) * width] = alphabet.anything
        absent = (patterns.codes == alphabet.anything).all(axis=1)
        record.arrays["source"][:taxa] = np.where(absent, taxa, np.arange(taxa))
        return record


def _like_with_like(mixture: Mixture, posteriors: Floats, needed: Flags) -> Indices:
    """An order of the patterns in which neighbours need much the same categories."""
    if len(mixture.matrices) == 1:
        first, from_last = needed.argmax(axis=0), needed[::-1].argmax(axis=0)
        return np.lexsort((first, first - from_last))
    mean_rates = (posteriors * mixture.rates[:, None]).sum(axis=0)
    return np.lexsort((mean_rates, mixture.processes[posteriors.argmax(axis=0)]))


def parts_of(
    partition: int, patterns: Patterns, categories: int, room: float, correction: float
) -> list[ClimberPart]:
    """Divide one partition among the climber's parts.

    Heavy patterns, and those with a very rare state, are computed apart, in double precision. So is
    a correction for ascertainment, since on a short tree 1 - P(constant) would be lost to rounding.

    Args:
        partition: Its number.
        patterns: Its data.
        categories: The number of categories in its model.
        room: The memory for partials, as a number of them with every category.
        correction: As `correction_count` gives it.
    """
    delicate = patterns.weights >= _HEAVY
    if profiles := patterns.profiles:
        rare = profiles.table[profiles.of_pattern] < _RARE
        for state in np.flatnonzero(rare.any(axis=0)):
            delicate |= rare[:, state] & (patterns.codes == state).any(axis=0)
    light, heavy = np.flatnonzero(~delicate), np.flatnonzero(delicate)
    size = _SITEWISE_SLICE if patterns.profiles else _SLICE
    count = 2 * round(len(light) / (2 * size)) or 1  # an even number divides between two threads
    shares = [*((light[k::count], False) for k in range(count)), (heavy, True)]
    parts = [
        ClimberPart(partition, patterns.subset(members), categories, room, members, double)
        for members, double in shares
        if len(members)
    ]
    if correction:
        constant, plenty = patterns.all_constant(), patterns.taxa + SCRATCH
        parts.append(ClimberPart(partition, constant, categories, plenty, None, True, correction))
    return parts
