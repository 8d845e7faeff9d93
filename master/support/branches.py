"""SH-aLRT (Guindon et al. 2010) and aBayes: each inner branch against its two interchanges."""

from __future__ import annotations

import math
from typing import Any

from master.common.stage import Job
from master.support.measure import Shares, seed_for
from master.support.reference import Reference
from protocol.messages import Reply, Request
from protocol.trees.tree import Tree

_BRANCHES_A_JOB = 32  # they share the cost of loading the tree and drawing the samples
_LARGEST_EXPONENT = 700.0  # exp overflows at 710


class BranchTests:
    """A branch that the constraint demands has no rival, and so has full support.

    Args:
        base: What the `support` jobs share: the fitted tree and model, and the replicates.
        reference: That tree.
        seed: The run's.
        branches: The positions of the inner branches to test.
    """

    def __init__(self, base: Request, reference: Reference, seed: int, branches: list[int]) -> None:
        self._base = base._replace(method="branches", seed=seed_for(seed, "sh-alrt"))
        self._reference = reference
        self._branches = [node for node in branches if reference.interchanges(node)]
        self._sent = 0
        # For each branch: ln L of each interchange less the tree's, and the samples that it passes.
        self._numbers: list[float] = []

    def next_job(self) -> Job | None:
        focus = tuple(self._branches[self._sent : self._sent + _BRANCHES_A_JOB])
        self._sent += len(focus)
        return Job(self._base._replace(focus=focus)) if focus else None

    def receive(self, job: Job, reply: Reply) -> None:
        self._numbers += reply.numbers

    def state(self) -> Any:
        return [self._sent, self._numbers]

    def restore(self, state: Any) -> None:
        self._sent, self._numbers = state[0], list(state[1])

    def shares(self, kind: str) -> Shares:
        shares = dict.fromkeys(self._reference.tree.split_keys(), 1.0)
        for k, node in enumerate(self._branches):
            *differences, passes = self._numbers[3 * k : 3 * k + 3]
            test = {"abayes": _posterior, "alrt": _parametric}.get(kind)
            share = test(differences) if test else passes / self._base.replicates
            shares[self._reference.keys[node]] = share
        return shares

    def trees(self) -> dict[str, list[Tree]]:
        return {}


def _parametric(differences: list[float]) -> float:
    """1 - p of the aLRT (Anisimova and Gascuel 2006), which IQ-TREE's stand-in gives for --alrt 0.

    Twice the lead over the better interchange is taken to be 0 or chi-square with one degree of
    freedom, at even odds. The cube corrects for the choice of the best among three trees.
    """
    lead = -max(differences)
    return ((1 + math.erf(math.sqrt(lead))) / 2) ** 3 if lead > 0 else 0.0


def _posterior(differences: list[float]) -> float:
    """L0 / (L0 + L1 + L2), from ln(L1 / L0) and ln(L2 / L0): aBayes (Anisimova et al. 2011)."""
    return 1 / (1 + sum(math.exp(min(d, _LARGEST_EXPONENT)) for d in differences))
