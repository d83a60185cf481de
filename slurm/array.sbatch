#!/bin/bash
# A job array over job files. Each NAME.yaml gives NAME.h5 in the current folder. With more files
# than array tasks, each task takes several in turn. Submit the same line again to resume.
#
#     sbatch [--array=0-9] slurm/array.sbatch jobs/*.yaml
#
# ---- Site settings, for each task of the array. ----
#SBATCH --array=0-3
# Give the ranks and the memory to sbatch, or set them here if you always use the same options:
# an --ntasks here would beat sbatch's --ntasks-per-node, and --mem-per-cpu would forbid --mem.
#SBATCH --mincpus=2
##SBATCH --ntasks=4
##SBATCH --mem-per-cpu=1G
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

refuse() { echo "array.sbatch: $1" >&2; exit 2; }
files=("$@")
[ $# -gt 0 ] || refuse "name the job files after the script"
[ $((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1)) -eq "$SLURM_ARRAY_TASK_COUNT" ] ||
    refuse "--array must be one range without gaps, or some files would be left out"
names=("${files[@]##*/}")
twice=$(printf '%s\n' "${names[@]%.*}" | sort | uniq -d | head -n 1)
[ -z "$twice" ] || refuse "two job files would both write $twice.h5"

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

worst=0
for ((i = SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN; i < $#; i += SLURM_ARRAY_TASK_COUNT)); do
    run -- "${files[i]}"
    status=$?
    worst=$((status > worst ? status : worst))
    # Without --batch, scancel signals only the ranks. That is meant for the other files too.
    [ "$status" -ne 75 ] || break
done
exit "$worst"
