#!/bin/bash
# One MPI job that puts itself back into the queue at the time limit, until the scan is done.
#
#     sbatch slurm/requeue.sbatch jobs/eight-sites.yaml [-o eight-sites.h5 ...]
#
# ---- Site settings. `hpcdia run JOB.yaml --dry-run` tells the useful ranks and the memory. ----
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
##SBATCH --partition=...
##SBATCH --account=...
#SBATCH --job-name=hpcdia
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
#SBATCH --requeue
MAX_RESTARTS=${MAX_RESTARTS:-20}
# module load openmpi
# source ~/hpcdia/.venv/bin/activate
# export SLURM_MPI_TYPE=pmix    # one of `srun --mpi=list`; by default it follows the MPI library
# ---- End of the site settings. ----

set -u
PATH=$PATH:$PWD/.venv/bin
step='' warned=''
trap 'warned=yes; [ -z "$step" ] || kill -USR1 "$step"' USR1
SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-$(hpcdia doctor --srun-mpi)} || exit

status=75
if [ -z "$warned" ]; then
    srun --mpi="$SLURM_MPI_TYPE" --kill-on-bad-exit=1 \
        ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} hpcdia run "$@" &
    step=$!
    # A signal ends `wait` early, while the ranks are still saving.
    while kill -0 "$step" 2>/dev/null; do wait "$step"; done
    wait "$step"
    status=$?
fi
# Ranks that are still starting up die of the signal, and lose nothing.
if [ -n "$warned" ] && [ "$status" -gt 128 ]; then status=75; fi
[ "$status" -eq 75 ] || exit "$status"

if [ "${SLURM_RESTART_COUNT:-0}" -ge "$MAX_RESTARTS" ]; then
    echo "not done after MAX_RESTARTS=$MAX_RESTARTS restarts; submit the job again to resume" >&2
else
    scontrol requeue "$SLURM_JOB_ID"
fi
exit 75
