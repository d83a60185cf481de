#!/bin/bash
# One MPI job, on as many nodes as its ranks need. Near the time limit it stops with a checkpoint
# and status 75; submit the same line again to resume.
#
#     sbatch slurm/scan.sbatch jobs/paper.yaml [-o paper.h5 ...]
#
# ---- Site settings. `hpcdia run JOB.yaml --dry-run` tells the useful ranks and the memory. ----
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
##SBATCH --partition=...
##SBATCH --account=...
#SBATCH --job-name=hpcdia
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
# module load openmpi
# source ~/hpcdia/.venv/bin/activate
# export SLURM_MPI_TYPE=pmix    # one of `srun --mpi=list`; by default it follows the MPI library
# ---- End of the site settings. ----

set -eu
PATH=$PATH:$PWD/.venv/bin
SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-$(hpcdia doctor --srun-mpi)}

# With exec, the signal for the batch script goes to srun, which passes it on to the ranks.
exec srun --mpi="$SLURM_MPI_TYPE" --kill-on-bad-exit=1 \
    ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} hpcdia run "$@"
