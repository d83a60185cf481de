#!/bin/bash
# One MPI job that puts itself back into the queue at the time limit, until the scan is done.
#
#     sbatch [--ntasks=16] slurm/requeue.sbatch jobs/eight-sites.yaml [-o eight-sites.h5 ...]
#
# ---- Site settings. `hpcdia run JOB.yaml --dry-run` tells the useful ranks and the memory. ----
# Give the ranks and the memory to sbatch, or set them here if you always use the same options:
# an --ntasks here would beat sbatch's --ntasks-per-node, and --mem-per-cpu would forbid --mem.
#SBATCH --mincpus=4
##SBATCH --ntasks=16
##SBATCH --mem-per-cpu=1G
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
export PATH=$PATH:$PWD/.venv/bin
export SLURM_EXPORT_ENV=ALL # or srun would hand the ranks only what sbatch's --export lists
step='' stopped=''
# The ranks save their work on USR1. srun passes that on, but would turn a TERM into a KILL.
stop() { stopped=$1; [ -z "$step" ] || kill -USR1 "$step" 2>/dev/null; }
trap 'stop "${stopped:-USR1}"' USR1
trap 'stop TERM' TERM
SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-$(hpcdia doctor --srun-mpi)} || [ -n "$stopped" ] || exit 2
ranks=$(($(tr -d '()' <<<"$SLURM_TASKS_PER_NODE" | tr 'x,' '*+'))) # such as 4(x2),3

run() {
    [ -z "$stopped" ] || return 75
    srun --mpi="$SLURM_MPI_TYPE" --ntasks="$ranks" --kill-on-bad-exit=1 \
        ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} hpcdia run "$@" &
    step=$!
    # A signal ends `wait` early, while the ranks are still saving.
    while kill -0 "$step" 2>/dev/null; do wait "$step"; done
    wait "$step"
    local status=$?
    step=''
    # Ranks that are still starting up die of the signal, and lose nothing.
    if [ -n "$stopped" ] && [ "$status" -gt 128 ]; then return 75; fi
    return "$status"
}

# Without --batch, scancel signals only the ranks, so they must tell what stopped them.
told=$PWD/.hpcdia-stop-$SLURM_JOB_ID
run --stop-reason "$told" "$@"
status=$?
reason=$(cat "$told" 2>/dev/null)
rm -f "$told"
[ "$status" -eq 75 ] || exit "$status"
# Only the lack of time brings the job back. TERM comes from scancel or from SLURM itself.
case ${stopped:-$reason} in
    USR1 | SIGUSR1 | --max-time) ;;
    *) exit 75 ;;
esac

if [ "${SLURM_RESTART_COUNT:-0}" -ge "$MAX_RESTARTS" ]; then
    echo "not done after MAX_RESTARTS=$MAX_RESTARTS restarts; submit the job again to resume" >&2
else
    scontrol requeue "$SLURM_JOB_ID"
fi
exit 75
