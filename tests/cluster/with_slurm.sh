#!/usr/bin/env bash
# Run a command beside a one-node SLURM. It needs root on Debian or Ubuntu.
# The scheduler has its own network and mounts, so nothing outside can reach it, and the system's
# own SLURM and munge settings stay as they are.
set -euo pipefail

if [ -z "${PVSUPPLY_SLURM_STATE:-}" ]; then
    [ "$(id -u)" = 0 ] || { echo "This needs root: sudo make test-cluster" >&2; exit 1; }
    if ! command -v slurmctld >/dev/null || ! command -v ip >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq -y slurmctld slurmd slurm-client munge iproute2
    fi
    PVSUPPLY_SLURM_STATE=$(mktemp -d)
    export PVSUPPLY_SLURM_STATE
    trap 'rm -rf "$PVSUPPLY_SLURM_STATE"' EXIT
    unshare --net --mount "$0" "$@"
    exit
fi

state=$PVSUPPLY_SLURM_STATE
mkdir -p "$state"/{etc,controller,node} /run/munge
ip link set lo up
ip link add slurm0 type veth peer name slurm1  # with only loopback, SLURM resolves no address
ip address add 192.0.2.1/30 dev slurm0
ip link set slurm0 up
ip link set slurm1 up

# The node claims more than it has, so that it takes every job.
cat >"$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
MinJobAge=86400
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=16 RealMemory=256000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
mount --bind "$state/etc" /etc/slurm  # jobs lose SLURM_CONF
mount -t tmpfs -o mode=755 tmpfs /run/munge
code=$(cd "$(dirname "$0")/../../workflow" && pwd)
mount --bind -o ro "$code" "$code"  # as a shared installation is

trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
mungekey --create --keyfile "$state/munge.key"
munged --foreground --force --key-file "$state/munge.key" --seed-file "$state/seed" 2>"$state/munge.log" &
sleep 1
slurmctld -D 2>"$state/controller.log" &
slurmd -D 2>"$state/node.log" &
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && { "$@"; exit; }
    sleep 1
done
tail "$state"/*.log >&2
exit 1
