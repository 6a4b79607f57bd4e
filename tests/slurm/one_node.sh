#!/usr/bin/env bash
# Run a command while a real one-node SLURM listens on loopback. Needs root, and Debian's
# slurmctld, slurmd, slurm-client and munge. Its one GPU can be scheduled but not computed on.
set -euo pipefail

signature="# Written by connectobench's tests/slurm/one_node.sh"
for file in /etc/slurm/slurm.conf /etc/slurm/gres.conf; do
    if [ -e "$file" ] && ! grep -qxF "$signature" "$file"; then
        echo "$file belongs to another SLURM set-up, and will not be overwritten." >&2
        exit 1
    fi
done

state=$(mktemp -d)
chmod 755 "$state"
stop() {
    scancel --me 2>/dev/null || true
    for daemon in slurmd slurmctld munged; do
        [ ! -s "$state/$daemon.pid" ] || kill "$(cat "$state/$daemon.pid")" || true
    done
    # While this points at a stopped controller, every call of Snakemake waits for it.
    rm -f /etc/slurm/slurm.conf /etc/slurm/gres.conf
}
trap stop EXIT

host=$(hostname -s)
mkdir -p /etc/slurm "$state/controller" "$state/node"
# Jobs find the config only in its default place. The node claims more than the machine has, so
# that the mostly idle jobs of a test do not queue.
cat >/etc/slurm/slurm.conf <<CONF
$signature
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MinJobAge=43200
GresTypes=gpu
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000 Gres=gpu:1
PartitionName=cpu Nodes=$host Default=YES
PartitionName=gpu Nodes=$host
CONF
printf '%s\nName=gpu File=/dev/null\n' "$signature" >/etc/slurm/gres.conf

(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munged.seed"
slurmctld
slurmd
for _ in $(seq 60); do
    if sinfo --noheader --format=%t 2>/dev/null | grep -qx idle; then
        CONNECTOBENCH_TEST_SLURM=1 "$@"
        exit
    fi
    sleep 0.5
done
echo "SLURM did not start; its logs are in $state." >&2
exit 1
