"""Finding out how this process was started, and joining the MPI world that started it."""

import contextlib
import os
from typing import Any, NamedTuple

from simdist.messages import BAD_INPUT, RunError

OPEN_MPI = "Open MPI"

# The variables in which launchers give a process its rank and the number of ranks.
LAUNCHERS = (
    (OPEN_MPI, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MVAPICH", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH, Intel MPI or srun)", "PMI_RANK", "PMI_SIZE"),
    ("a PMI launcher (MPICH or Intel MPI)", "PMI_ID", ""),
    ("Cray PALS", "PALS_RANKID", ""),
    ("Cray ALPS", "ALPS_APP_PE", ""),
    ("a PMIx launcher", "PMIX_RANK", ""),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Launch(NamedTuple):
    launcher: str
    rank: int
    size: int  # 0 if the launcher does not say


def detect_launch() -> Launch | None:
    for launcher, rank_variable, size_variable in LAUNCHERS:
        rank = os.environ.get(rank_variable, "")
        size = os.environ.get(size_variable, "") if size_variable else "0"
        if rank.isdecimal() and size.isdecimal():
            return Launch(launcher, int(rank), int(size))
    return None


def join_world(launch: Launch) -> Any:
    """Return mpi4py's MPI module, initialised, unless it cannot talk to the launcher."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=False)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(
            f"started by {launch.launcher}, but MPI cannot be loaded "
            f"({str(error).splitlines()[0]}); load the site's MPI module, or name its libmpi.so "
            "in MPI4PY_LIBMPI, or start without a launcher to use this machine's cores",
            BAD_INPUT,
        ) from None
    library = MPI.get_vendor()[0]
    # These two pairs are refused before MPI_Init, which may crash on them.
    hydra = "MPI_LOCALRANKID" in os.environ
    if (launch.launcher == OPEN_MPI) != (library == OPEN_MPI) and (
        hydra or launch.launcher == OPEN_MPI
    ):
        raise _mismatch(launch, library)
    MPI.Init()
    if MPI.COMM_WORLD.size == 1 and (launch.size > 1 or launch.rank > 0):
        MPI.Finalize()
        raise _mismatch(launch, library)
    if launch.launcher == OPEN_MPI:
        _undo_default_binding()
    return MPI


def _mismatch(launch: Launch, library: str) -> RunError:
    if launch.launcher == "srun":
        cure = "give srun --mpi=pmix or --mpi=pmi2, or use mpirun"
    else:
        soname = "libmpi.so.40" if launch.launcher == OPEN_MPI else "/path/to/libmpi.so.12"
        cure = (
            f"use the mpirun of {library}, or load the launcher's own library with "
            f"MPI4PY_LIBMPI={soname}"
        )
        if library == "MPICH":
            cure += " (if pip's mpich wheel is hiding it: pip uninstall mpich)"
    return RunError(
        f"the launcher does not match the MPI library: started by {launch.launcher}, but mpi4py "
        f"loaded {library}, so every process would run alone as rank 0 of 1; {cure}",
        BAD_INPUT,
    )


def _undo_default_binding() -> None:
    """Give children the launcher's cores, unless the user chose a binding.

    Open MPI pins ranks unasked, which suits neither a threaded slave nor two runs on one node.
    """
    chosen = ("OMPI_MCA_hwloc_base_", "PRTE_MCA_hwloc_", "OMPI_MCA_rmaps_base_mapping_policy")
    if hasattr(os, "sched_setaffinity") and not any(v.startswith(chosen) for v in os.environ):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, os.sched_getaffinity(os.getppid()))
