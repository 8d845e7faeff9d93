"""The settings of the memetic search."""

from typing import Annotated, NamedTuple

from master.common.option import Option


class MemeticSettings(NamedTuple):
    """The defaults are those of `--preset default`."""

    start: str = "parsimony"  # or random, nj or file; --start is declared with the run's options
    population: Annotated[
        int, Option("trees kept: the best one and its closest rivals", 1, 10**6)
    ] = 6
    width: Annotated[int, Option("jobs in a generation; on a cluster, twice the slaves")] = 6
    # With 2, searches of rugged data miss the best tree half as often again, and end no sooner
    # on most other data.
    effort: Annotated[int, Option("how hard a climb looks: each step tries more regrafts")] = 3
    patience: Annotated[
        float,
        Option("multiplies the trials that each split must withstand; 0 stops after one climb"),
    ] = 1.0
    evolve_up_to: Annotated[
        int, Option("a tree of more taxa than this gets only one climb", 0, 10**9)
    ] = 10**9
    kicks: Annotated[int, Option("mutations in each job; 0 leaves only fresh starts")] = 2
    immigrants: Annotated[float, Option("share of the jobs that build a sector afresh")] = 0.33
    fusing: Annotated[bool, Option("cross the best tree with every offspring that gains")] = True
    dispute: Annotated[bool, Option("mutate only the sectors in which offspring disagree")] = True
