#!/bin/sh
#SBATCH --job-name=phyloea
#SBATCH --ntasks=84
#SBATCH --time=12:00:00
#
# A search on 84 ranks (SLAVE=phyloea-slave-phyml swaps in PhyML):
#   sbatch --export=ALL,ALIGNMENT=genes.fasta phyloea.slurm
#
# Variables: ALIGNMENT, and optionally MODEL, PRESET, WIDTH, SEED, PREFIX, MAX_TIME, OPTIONS (more
# options for the master) and MPIRUN. See docs/cluster.md. Submit it again to resume.

# Load MPI and the Python environment here, for example:
#   module load openmpi && . "$HOME/phyloea-env/bin/activate"

set -e
: "${ALIGNMENT:?is not set; submit with sbatch --export=ALL,ALIGNMENT=genes.fasta phyloea.slurm}"

# The width is part of what decides the tree, so it does not follow the number of ranks.
case ${PRESET:=default} in default | thorough) : "${WIDTH:=166}" ;; esac

# simdist-mpi splits each command into words, as a shell would.
quote() { printf "'%s'" "$(printf %s "$1" | sed "s/'/'\\\\''/g")"; }
data="$(quote "$ALIGNMENT") ${MODEL:+--model $(quote "$MODEL")}"
search="--preset $PRESET --seed ${SEED:-1} --max-time ${MAX_TIME:-11.5h} ${WIDTH:+--width $WIDTH}"

exec ${MPIRUN:-mpirun} -np "$SLURM_NTASKS" simdist-mpi \
    --master "phyloea-master --alignment $data $search ${PREFIX:+--prefix $(quote "$PREFIX")} $OPTIONS" \
    --slave "${SLAVE:-phyloea-slave} $data" \
    --report-total-simulation-time
