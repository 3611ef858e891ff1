#!/usr/bin/env bash
# Runs one job on a Ray cluster that lives as long as the allocation:
#
#     sbatch --nodes=4 deploy/modco.sbatch RUN JOB [OPTION...]
#
# RUN is an id of your choice. If time runs out, submit the same line again and the run is resumed; so the
# options are those that `modco resume` takes too. `modco`, `ray` and the simulator must be on PATH.
#
#SBATCH --job-name=modco
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

run=${1:?give an id for the run, then the job file}
job=${2:?give the job file}
shift 2

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
# Short of memory, Ray would kill the newest simulations. The kernel picks the largest.
export RAY_memory_monitor_refresh_ms=${RAY_memory_monitor_refresh_ms:-0}
port=$((20000 + SLURM_JOB_ID % 10000))
address=$(hostname):$port

# Runs Ray on this node until the input ends. Not `ray stop`, which would also end your other clusters.
node() {
    local cpus=$SLURM_CPUS_ON_NODE name
    # With these, mpirun would spread a simulation over the allocation, or find one slot on each node.
    for name in "${!SLURM_@}"; do
        [[ $name == SLURM_CONF || $name == SLURM_TMPDIR ]] || unset "$name"
    done
    folder=$(mktemp -d "${RAY_TMPDIR:-/tmp}/ray-XXXXXX") || exit
    RAY_TMPDIR=$folder ray start --block --temp-dir="$folder" --num-cpus="$cpus" "$@" &
    ray=$!
    trap clear_up EXIT
    trap exit TERM
    { do_without_agents; exec sleep infinity; } &
    cat <&0 >/dev/null &
    wait -n
}

clear_up() {
    set +e
    trap '' TERM
    jobs -p | xargs -r kill 2>/dev/null
    # Ray is deaf to SIGTERM while it waits for a head that has gone.
    timeout 10 tail --pid="$ray" --sleep-interval=0.1 -f /dev/null || kill -KILL "$ray"
    wait
    rm -rf "$folder"
}

# The raylet aborts unless two Python agents, which modco never uses, have written down their ports in 15 s.
# Fixed ports do not help, as Ray passes only three of the four on. So say first that there are none.
do_without_agents() {
    until [[ $(pgrep -a -P "$ray") =~ --node_id=([0-9a-f]+) ]]; do sleep 0.5; done
    for name in metrics_agent metrics_export dashboard_agent_listen runtime_env_agent; do
        printf %s -1 >"$folder/port"
        mv "$folder/port" "$folder/session_latest/${name}_port_${BASH_REMATCH[1]}"
    done
}

# With --no-kill, Slurm may keep a job that has lost its first node, and this script, until time runs out.
watch_first_node() {
    while sleep 20; do
        nodes=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%N) || continue
        [[ $nodes ]] || continue
        names=$(scontrol show hostnames "$nodes") || continue
        grep -qxF "$1" <<<"$names" || scontrol requeue "$SLURM_JOB_ID" || scancel "$SLURM_JOB_ID"
    done
}

# This ends each `sleep`, and so each node's input. A signal to srun would leave a node no time to clear up.
trap 'set +e; trap "" TERM; jobs -p | xargs -r kill 2>/dev/null; wait' EXIT
trap 'exit 130' TERM

sleep infinity | node --head --port="$port" --include-dashboard=false &
head=$!
until ray health-check --address="$address" >/dev/null 2>&1; do
    kill -0 "$head" 2>/dev/null || exit 1
    sleep 1
done

# A step for each node, so that a lost node takes no other with it.
last=
for name in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
    [[ $name == "$SLURMD_NODENAME" ]] && continue
    sleep infinity | srun --nodelist="$name" --nodes=1 --ntasks=1 --whole --mpi=none --export=ALL \
        bash -c "$(declare -f node clear_up do_without_agents)"'; node "$@"' node --address="$address" &
    last=$name
done
if [[ $last ]]; then
    # shellcheck disable=SC2016 # The inner shell fills it in.
    srun --nodelist="$last" --nodes=1 --ntasks=1 --overlap --mpi=none --export=ALL --output=/dev/null \
        bash -c "$(declare -f watch_first_node)"'; watch_first_node "$0"' "$SLURMD_NODENAME" 2>/dev/null &
fi

if modco status "$run" >/dev/null 2>&1; then
    modco resume "$run" --ray "$address" "$@" &
else
    modco run "$job" --id "$run" --ray "$address" "$@" &
fi
modco=$!
trap 'kill "$modco" 2>/dev/null || true; wait "$modco"; exit' TERM
wait "$modco"
