"""The named substitution matrices, as one table."""

from __future__ import annotations

import re
from typing import NamedTuple


class Family(NamedTuple):
    """`classes` says which exchangeabilities are equal, in the order AC, AG, AT, CG, CT, GT.

    The last pair's class is held at 1 and each other class is one parameter. An empirical matrix
    has no classes. `states` is 0 where the alignment decides.
    """

    name: str
    kind: str
    states: int
    classes: tuple[int, ...]
    frequencies: str

    @property
    def parameters(self) -> int:
        return max(self.classes, default=0)


# Classes, then the names with equal frequencies, then those with counted ones.
_DNA = (
    ("000000", "JC JC69", "F81"),
    ("010010", "K80 K2P", "HKY HKY85"),
    ("010010", "", "F84"),
    ("010020", "TNe TNef TN93ef TrNef", "TN93 TN TrN"),
    ("012210", "K81 K3P TPM1", "K81u K81uf K3Pu TPM1u TPM1uf"),
    ("010212", "TPM2", "TPM2u TPM2uf"),
    ("012012", "TPM3", "TPM3u TPM3uf"),
    ("012230", "TIMe TIMef TIM1e TIM1ef", "TIM TIM1 TIM1uf"),
    ("010232", "TIM2e TIM2ef", "TIM2 TIM2uf"),
    ("012032", "TIM3e TIM3ef", "TIM3 TIM3uf"),
    ("012314", "TVMe TVMef", "TVM"),
    ("012345", "SYM", "GTR REV"),
)

PROTEIN_MATRICES = (
    *("LG", "WAG", "JTT", "Dayhoff", "DCMut", "JTTDCMut", "Blosum62", "VT", "PMB"),
    *("Q.pfam", "Q.LG", "Q.bird", "Q.insect", "Q.mammal", "Q.plant", "Q.yeast"),
    *("cpREV", "mtREV", "mtMAM", "mtART", "mtZOA", "mtMet", "mtVer", "mtInv"),
    *("rtREV", "HIVb", "HIVw", "FLU", "FLAVI"),
)


def _table() -> dict[str, Family]:
    table = {name.upper(): Family(name, "protein", 20, (), "matrix") for name in PROTEIN_MATRICES}
    for digits, *groups in _DNA:
        for frequencies, group in zip(("equal", "counted"), groups, strict=True):
            names = group.split()
            for name in names:
                classes = tuple(map(int, digits))
                table[name.upper()] = Family(names[0], "dna", 4, classes, frequencies)
    table["POISSON"] = Family("Poisson", "protein", 20, (0,) * 190, "equal")
    table["PROTGTR"] = table["GTR20"] = Family("GTR20", "protein", 20, (*range(190),), "counted")
    table["MK"] = Family("MK", "discrete", 0, (), "equal")
    table["JC2"] = Family("JC2", "discrete", 2, (), "equal")
    table["GTR2"] = table["BIN"] = Family("GTR2", "discrete", 2, (), "estimated")
    table["JTT-DCMUT"] = table["JTTDCMUT"]
    return table


FAMILIES = _table()


def find_family(name: str) -> Family | None:
    """Look a name up in any letter case. `MULTI5_MK` is Mk with the number of states given."""
    counted = re.fullmatch(r"MULTI([0-9]{1,2})_MK", name.upper())
    if counted and 2 <= int(counted[1]) <= 32:
        return Family(name.upper(), "discrete", int(counted[1]), (), "equal")
    return FAMILIES.get(name.upper())
