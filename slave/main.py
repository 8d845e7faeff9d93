"""Score trees for a master: a job a line on standard input, a reply a line on standard output."""

from __future__ import annotations

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from functools import partial
from types import ModuleType

from protocol import VERSION
from protocol.abbreviations import spelled_out
from protocol.alignments.alignment import Alignment
from protocol.errors import InputError
from protocol.memory import check_readable, other_genes_bytes, read_size
from protocol.models.model import PLAIN_MODEL
from slave.serve import Fitness, serve

_EXAMPLES = """examples:
  printf 'h\\t0.1\\t0\\t0.2\\th\\t0.3\\t1\\t0.4\\t2\\n' | phyloea-slave three.fasta
  mpirun -np 4 simdist_mpi.py --slave 'phyloea-slave a.fasta' \\
      --master 'phyloea-master --alignment a.fasta'
"""
_NUMPY_HELP = ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars")


def main(argv: Sequence[str] | None = None, alignment: Alignment | None = None) -> int:
    """Run `phyloea-slave`, and return its exit status.

    Args:
        argv: The arguments, by default this process's.
        alignment: The data that they name, if the caller has read them.
    """
    parser = argparse.ArgumentParser(
        "phyloea-slave",
        description=__doc__,
        epilog=_EXAMPLES,
        # Left to find the width itself, argparse imports shutil and three compressors each run.
        formatter_class=partial(argparse.RawDescriptionHelpFormatter, width=96),
    )
    data = parser.add_mutually_exclusive_group(required=True)
    data.add_argument("alignment", nargs="?", metavar="ALN", help="the aligned sequences")
    data.add_argument("--no-alignment", action="store_true", help="serve only the verb `species`")
    data.add_argument("--genes", nargs="+", metavar="PATH", help="as given to the master")
    parser.add_argument("--partitions", metavar="FILE", help="cuts the --genes from one alignment")
    parser.add_argument("--code", metavar="N", type=int, help="the master's, with --partitions")
    parser.add_argument("--reference", metavar="FILE", help="the genome that a VCF refers to")
    parser.add_argument("--model", default="", help=f"for plain lines (default {PLAIN_MODEL})")
    parser.add_argument("--site-frequencies", metavar="FILE", help="as given to the master")
    parser.add_argument(
        "--type",
        choices=("dna", "protein", "codon", "translated", "discrete", "mixed"),
        default="mixed",
        help="the kind of data (default: whatever each job's model reads)",
    )
    parser.add_argument(
        "--threads", metavar="N", type=int, default=1, help="cores for each likelihood (default 1)"
    )
    parser.add_argument(
        "--memory", metavar="SIZE", help="the most for this slave, as in 2G (default: all there is)"
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    args = parser.parse_args(spelled_out(parser.prog, argv))
    if args.partitions and not args.genes:
        parser.error("--partitions is for --genes; one alignment's partitions come with each job")
    if args.threads < 1:
        parser.error(f"--threads takes a whole number from 1 up, not {args.threads}")
    try:
        args.memory = read_size(args.memory) if args.memory else 0
    except InputError as error:
        parser.error(f"--memory: {error}")
    if args.site_frequencies and not args.alignment:
        parser.error("--site-frequencies belong to one alignment; give that, or drop them")
    return serve(parser.prog, lambda: _fitness(args, alignment))


def use_one_thread() -> None:
    """Keep numpy from starting threads, which would only spin. Call before it loads."""
    for library in ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):  # the last is Apple's
        os.environ[f"{library}_THREADS"] = "1"


def load_engine() -> None:
    """Import numpy and all that a slave computes with. It starts no thread, so a fork is safe."""
    # A slave's only threads are its own. numpy reads these as it loads, so it is imported only now.
    use_one_thread()
    # A tenth of numpy's import goes on the texts for `help`, which no slave shows.
    for name in _NUMPY_HELP:
        sys.modules.setdefault(name, ModuleType(name))
    gc.disable()  # Modules are no garbage, now or later.
    import slave.verbs.fitness  # noqa: F401

    gc.freeze()
    gc.enable()


def _fitness(args: argparse.Namespace, alignment: Alignment | None) -> Fitness:
    load_engine()
    if args.no_alignment:
        from slave.verbs.species import WithoutAlignment

        return WithoutAlignment()
    from protocol.formats.readers import read_alignment
    from protocol.messages import Request
    from protocol.models.files import inlined
    from slave.engine.crew import Crew
    from slave.orders import EitherOrder
    from slave.verbs.fitness import KernelFitness

    crew = Crew(_usable(args.threads), args.memory)
    if args.memory and not alignment and (args.alignment or args.partitions):
        check_readable(args.alignment or args.genes[0], args.memory)
    if args.genes:
        from protocol.genes import open_genes
        from slave.verbs.genes import GeneFitness

        genes = open_genes(args.genes, args.partitions, args.type, args.code)
        if args.memory:
            held = sum(gene.size for gene in genes.genes) if args.partitions else 0
            crew.memory = max(args.memory - other_genes_bytes(held), 1)
        return GeneFitness(genes, lambda gene: KernelFitness(gene, "", crew))
    model = args.model and inlined(args.model)
    alignment = alignment or read_alignment(
        args.alignment, args.type, reference=args.reference, sparse=True
    )
    frequencies = None
    if args.site_frequencies:
        from protocol.alignments.columns import file_length
        from protocol.formats.site_frequencies import read_site_frequencies

        frequencies = read_site_frequencies(args.site_frequencies, file_length(alignment))
    usual = partial(KernelFitness, model=model, crew=crew, frequencies=frequencies)
    if alignment.is_sparse:
        from slave.verbs.sparse import SparseFitness

        return EitherOrder(alignment, lambda rows: SparseFitness(rows, usual))
    either = EitherOrder(alignment, usual)
    if model:
        either.fitness.task(Request("hello"))
    return either


def _usable(threads: int) -> int:
    """Threads wait for each other by spinning, so two on one core are far slower than one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    cores = cores or os.cpu_count() or threads
    if cores < threads and os.environ.get("SIMDIST_SLAVE_ID", "0") == "0":
        print(
            f"phyloea-slave: warning: --threads is lowered to {cores}, the cores that this process "
            "may use; bind each rank to more, or to none",
            file=sys.stderr,
        )
    return min(threads, cores)
