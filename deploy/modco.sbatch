#!/usr/bin/env bash
# Runs one job on a Ray cluster that lives as long as the allocation:
#
#     sbatch --nodes=4 deploy/modco.sbatch RUN JOB [OPTION...]
#
# RUN is an id of your choice. If time runs out, submit the same line again and the run is resumed; so the
# options are those that `modco resume` takes too. `modco`, `ray` and the simulator must be on PATH.
#
#SBATCH --job-name=modco
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

run=${1:?give an id for the run, then the job file}
job=${2:?give the job file}
shift 2

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
export RAY_TMPDIR=/tmp/ray-$SLURM_JOB_ID
port=$((20000 + SLURM_JOB_ID % 10000))
address=$(hostname):$port

# Not `ray stop`, which would also end your other jobs' clusters on these nodes.
trap 'jobs -p | xargs -r kill 2>/dev/null; wait' EXIT

ray start --block --head --port="$port" --include-dashboard=false --num-cpus="$SLURM_CPUS_ON_NODE" &
head=$!
until ray health-check --address="$address" >/dev/null 2>&1; do
    kill -0 "$head" || exit 1
    sleep 2
done

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
    # shellcheck disable=SC2016 # Each node fills in its own number of cores.
    srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --whole --kill-on-bad-exit=0 --wait=0 \
        bash -c 'exec ray start --block --address="$0" --num-cpus="$SLURM_CPUS_ON_NODE"' "$address" &
fi

if modco status "$run" >/dev/null 2>&1; then
    modco resume "$run" --ray "$address" "$@" &
else
    modco run "$job" --id "$run" --ray "$address" "$@" &
fi
modco=$!
trap 'kill "$modco"; wait "$modco"; exit' TERM
wait "$modco"
