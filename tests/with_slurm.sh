#!/usr/bin/env bash
# Runs a command beside a single-node Slurm of its own: with_slurm.sh FOLDER COMMAND [ARGUMENT ...]
# It needs root. The daemons live in new namespaces with only loopback, and end with the command.
set -euo pipefail
if [ $$ -ne 1 ]; then
    exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
folder=$1
shift
ip link set lo up
# glibc resolves no name while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mount -t tmpfs tmpfs /run
# Sockets go under /run, as their paths must be short.
mkdir -p /run/{munge,spool} "$folder/state"

(umask 077 && head -c 1024 /dev/urandom >/run/munge/key)
munged --force --key-file /run/munge/key --log-file "$folder/munged.log" \
    --seed-file /run/munge/seed --pid-file /run/munge/pid

# Snakemake's plugin drops SLURM_CONF, so the file has to lie in its usual place.
mount -t tmpfs tmpfs /etc/slurm
cat >/etc/slurm/slurm.conf <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=/run/spool
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
JobRequeue=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
EOF
slurmctld
slurmd
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    sleep 0.5
done
status=0
"$@" || status=$?
scontrol shutdown
exit $status
