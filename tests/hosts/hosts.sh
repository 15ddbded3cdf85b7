#!/bin/bash
# Two hosts on this machine: network namespaces joined by one link, and by nothing else. Needs root.
#
#   hosts.sh up NAME                    makes them
#   hosts.sh mpirun NAME SLOTS ARGS...  runs Open MPI's mpirun with SLOTS ranks on each
#   hosts.sh slow NAME RATE             limits each direction of the link, such as to 500mbit
#   hosts.sh cut NAME                   makes the link lose everything
#   hosts.sh sent NAME                  prints the bytes that have crossed the link
#   hosts.sh pids NAME                  lists the processes on both
#   hosts.sh down NAME                  ends those and removes the hosts
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

command=$1
name=$2
shift 2
subnet=192.0.2

# Runs a command on host 1 or 2, under that host's name.
enter() {
  local host=$1
  shift
  # shellcheck disable=SC2016
  exec ip netns exec "$name-$host" unshare --uts sh -c 'hostname "$0" && exec "$@"' "host$host" "$@"
}

list_pids() {
  for host in 1 2; do
    ip netns pids "$name-$host" 2>/dev/null || true
  done
}

case $command in
  up)
    ip netns add "$name-1"
    ip netns add "$name-2"
    ip link add wire netns "$name-1" type veth peer name wire netns "$name-2"
    for host in 1 2; do
      ip -n "$name-$host" address add "$subnet.$host/24" dev wire
      ip -n "$name-$host" link set wire up
      ip -n "$name-$host" link set lo up
    done
    ;;
  mpirun)
    slots=$1
    shift
    enter 1 mpirun --allow-run-as-root --quiet --bind-to none \
      --host "$subnet.1:$slots,$subnet.2:$slots" -np $((2 * slots)) \
      --mca plm_rsh_agent "$(realpath "$0") shell $name" \
      --mca pml ob1 --mca btl self,vader,tcp \
      --mca btl_tcp_if_include wire --mca oob_tcp_if_include wire "$@"
    ;;
  shell) # what mpirun calls in place of ssh
    address=$1
    shift
    enter "${address##*.}" sh -c "$*"
    ;;
  slow)
    for host in 1 2; do
      tc -n "$name-$host" qdisc replace dev wire root tbf rate "$1" burst 256kb latency 100ms
    done
    ;;
  cut)
    # The link stays up, as when a switch further along fails.
    for host in 1 2; do
      tc -n "$name-$host" qdisc replace dev wire root pfifo limit 0
    done
    ;;
  sent)
    ip netns exec "$name-1" cat /sys/class/net/wire/statistics/{rx,tx}_bytes |
      awk '{ sum += $1 } END { printf "%.0f\n", sum }'
    ;;
  pids)
    list_pids
    ;;
  down)
    list_pids | xargs --no-run-if-empty kill -KILL 2>/dev/null || true
    for host in 1 2; do
      ip netns delete "$name-$host" 2>/dev/null || true
    done
    ;;
  *)
    echo "hosts.sh: unknown command $command" >&2
    exit 2
    ;;
esac
