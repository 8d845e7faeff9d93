"""Runs of the programs that the presets are compared with: GARLI and PHYLIP's dnapars."""

from __future__ import annotations

import re
from pathlib import Path

from Bio import AlignIO

from benchmarks.measure import measure
from benchmarks.papers.store import Run, Store

# GARLI's shipped settings, but for one search, the published stopping rule, and GTR+F+G4.
_GARLI_SETTINGS = {
    "general": """datafname=in.phy constraintfile=none streefname=stepwise attachmentspertaxon=50
        ofprefix=run randseed={seed} availablememory=512 logevery=100 saveevery=5000 refinestart=1
        outputeachbettertopology=0 enforcetermconditions=1 genthreshfortopoterm=10000
        scorethreshforterm=0.05 significanttopochange=0.01 outputphyliptree=1
        outputmostlyuselessfiles=0 collapsebranches=0 searchreps=1 bootstrapreps=0""",
    "model1": """datatype=nucleotide ratematrix=6rate statefrequencies=empirical ratehetmodel=gamma
        numratecats=4 invariantsites=none""",
    "master": """nindivs=4 holdover=1 selectionintensity=0.5 holdoverpenalty=0 stopgen=5000000
        stoptime=5000000 startoptprec=0.5 minoptprec=0.01 numberofprecreductions=10
        treerejectionthreshold=50.0 topoweight=1.0 modweight=0.05 brlenweight=0.2 randnniweight=0.1
        randsprweight=0.3 limsprweight=0.6 intervallength=100 intervalstostore=5 limsprrange=6
        meanbrlenmuts=5 gammashapebrlen=1000 gammashapemodel=1000 uniqueswapbias=0.1
        distanceswapbias=1.0""",
}


def garli(store: Store, alignment: Path, seed: int) -> Run | None:
    def make(folder: Path) -> Run:
        (folder / "in.phy").write_bytes(alignment.read_bytes())
        lines = [
            f"[{section}]\n" + "\n".join(text.format(seed=seed).split()).replace("=", " = ")
            for section, text in _GARLI_SETTINGS.items()
        ]
        (folder / "garli.conf").write_text("\n".join(lines) + "\n")
        usage = measure(["garli", "-b", "garli.conf"], folder, {"OMP_NUM_THREADS": "1"})
        log = (folder / "run.log00.log").read_text()
        return {
            "cpu_seconds": usage.cpu_seconds,
            "generations": int(re.findall(r"^(\d+)\t", log, re.MULTILINE)[-1]),
            "newick": (folder / "run.best.phy").read_text().strip(),
        }

    return store.run(f"GARLI {alignment.name} seed {seed}", make)


def dnapars(store: Store, alignment: Path) -> Run | None:
    """One jumble, with PHYLIP's other settings as they come."""

    def make(folder: Path) -> Run:
        rows = [str(record.seq) for record in AlignIO.read(alignment, "phylip-relaxed")]
        lines = [f"{len(rows)} {len(rows[0])}", *(f"t{i:<9}{row}" for i, row in enumerate(rows))]
        (folder / "infile").write_text("\n".join(lines) + "\n")
        (folder / "answers").write_text("J\n1\n1\nY\n")
        usage = measure(["sh", "-c", "phylip dnapars < answers"], folder)
        found = re.findall(r"requires a total of\s+([\d.]+)", (folder / "outfile").read_text())
        return {"cpu_seconds": usage.cpu_seconds, "length": float(found[0]), "trees": len(found)}

    return store.run(f"dnapars {alignment.name}", make)
