"""Hierarchical likelihood-ratio tests, in the order of Posada and Crandall's Modeltest (1998)."""

from __future__ import annotations

import math
from collections.abc import Generator

from master.selection.candidates import GAMMA, Candidate, Strategy, Table, Trial

LEVEL = 0.01

# For each DNA matrix: what to test it against, in turn, until a test rejects it.
_RICHER = {
    "JC": ("F81+F", "K80"),
    "K80": ("TNe", "K81"),
    "TNe": ("TIMe",),
    "TIMe": ("SYM",),
    "K81": ("TVMe",),
    "F81+F": ("HKY+F",),
    "HKY+F": ("TN93+F", "K81u+F"),
    "TN93+F": ("TIM+F",),
    "TIM+F": ("GTR+F",),
    "K81u+F": ("TVM+F",),
}
_RICHER_RATES = {"": (GAMMA, "+I"), GAMMA: ("+I" + GAMMA,)}


def by_tests(table: Table) -> Strategy:
    """Frequencies first, then the exchangeabilities, then +G and +I."""
    simplest = {"dna": "JC", "discrete": "MK"}.get(table.kind)
    if simplest is None:
        # Empirical matrices are not nested, but have equally many parameters: the likeliest wins.
        plain = [Candidate(matrix, GAMMA) for matrix in table.matrices if "+" not in matrix]
        yield [table.trial(each, thorough=False) for each in plain]
        simplest = max(plain, key=lambda each: table.fits[each].log_likelihood).matrix
    richer = (
        _RICHER | {"MK": ("GTR2",)} if table.kind != "protein" else {simplest: (f"{simplest}+F",)}
    )
    null = Candidate(simplest, "")
    yield [table.trial(null)]
    while True:
        matrices = [each for each in richer.get(null.matrix, ()) if each in table.matrices]
        if not (winner := (yield from _test(table, null, [Candidate(m, "") for m in matrices]))):
            break
        null = winner
    while True:
        rates = [each for each in _RICHER_RATES.get(null.rates, ()) if each in table.simple_rates]
        if not (winner := (yield from _test(table, null, [null._replace(rates=r) for r in rates]))):
            return null
        null = winner


def _test(
    table: Table, null: Candidate, alternatives: list[Candidate]
) -> Generator[list[Trial], None, Candidate | None]:
    """The first alternative in whose favour the null model is rejected."""
    yield [table.trial(each) for each in alternatives]
    for each in alternatives:
        statistic = 2 * (table.fits[each].log_likelihood - table.fits[null].log_likelihood)
        p = chi_square_tail(statistic, table.parameters(each) - table.parameters(null))
        # No +G and no +I lie on their parameter's boundary, where half of the mass is at zero.
        if (p if each.rates == null.rates else p / 2) < LEVEL:
            return each
    return None


def chi_square_tail(x: float, freedom: int) -> float:
    """By Q(a + 1, y) = Q(a, y) + y^a e^-y / Gamma(a + 1), which spares the master SciPy."""
    if x <= 0:
        return 1.0
    half, odd = x / 2, freedom % 2
    orders = (k / 2 for k in range(odd, freedom, 2))
    terms = (math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in orders)
    return odd * math.erfc(math.sqrt(half)) + math.fsum(terms)
