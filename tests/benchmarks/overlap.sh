#!/bin/bash
# Shows how much of the transfer between two hosts the CPU pipeline hides behind local work, on a
# link slowed to each of the given rates in Mbit/s. Needs root, NumPy and a built mgg.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
hosts=$here/../hosts/hosts.sh
mgg=${MGG_EXECUTABLE:-$here/../../build/bin/mgg}
python=${PYTHON:-/usr/bin/python3}
rates=("$@")
[[ $# -gt 0 ]] || rates=(1000 2000 4000)
nodes=80000
degree=400
width=64

name=mgg-overlap-$$
work=$(mktemp -d)
trap '"$hosts" down "$name"; rm -rf "$work"' EXIT
"$hosts" up "$name"

# Each node has half of its neighbours on each host. The second graph has only the local half.
"$python" - "$work" $nodes $degree <<'PYTHON'
import sys
import numpy as np

work, nodes, degree = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
half = nodes // 2
random = np.random.default_rng(0)
own_half = np.repeat([0, half], half)[:, None]
local = own_half + random.integers(half, size=(nodes, degree // 2))
far = half - own_half + random.integers(half, size=(nodes, degree // 2))
for name, lists in (("whole", np.hstack([local, far])), ("local", local)):
    np.sort(lists).tofile(f"{work}/{name}_csr.bin")
    (np.arange(nodes + 1) * lists.shape[1]).tofile(f"{work}/{name}_beg_pos.bin")
PYTHON
for graph in whole local; do
  "$mgg" convert "$work/${graph}_beg_pos.bin" "$work/$graph.mgg" --edges as-stored >/dev/null 2>&1
done

milliseconds() {
  "$hosts" mpirun "$name" 1 "$mgg" bench aggregate "$work/$1.mgg" --dim $width --backend cpu \
    --threads 1 --reorder none --no-tune --repeat 5 --json "${@:2}" 2> >(grep -v "^Back end" >&2) |
    "$python" -c 'import json, sys; print(json.load(sys.stdin)["ms"])'
}

# Other work on the machine only adds time, so the best of three alternating runs counts.
least() {
  printf '%s\n' "$@" | sort -g | head -n 1
}

alone=()
for _ in 1 2 3; do
  alone+=("$(milliseconds local)")
done
local_work=$(least "${alone[@]}")
status=0
echo "Mbit/s  transfer ms  local work ms  no overlap ms  pipeline ms  hidden"
for rate in "${rates[@]}"; do
  "$hosts" slow "$name" "${rate}mbit"
  without=() with=()
  for _ in 1 2 3; do
    without+=("$(milliseconds whole --no-interleaving)")
    with+=("$(milliseconds whole)")
  done
  serial=$(least "${without[@]}")
  pipelined=$(least "${with[@]}")
  # At this degree, a host needs every row of the other.
  awk -v rate="$rate" -v bytes=$((nodes * width * 4 / 2)) -v work="$local_work" \
    -v serial="$serial" -v pipelined="$pipelined" 'BEGIN {
      transfer = bytes * 8 / (rate * 1000)
      hidden = (serial - pipelined) / (transfer < work ? transfer : work)
      printf "%6d  %11.1f  %13.1f  %13.1f  %11.1f  %5.0f%%\n",
        rate, transfer, work, serial, pipelined, 100 * hidden
      exit hidden < 0.5
    }' || status=1
done
[[ $status == 0 ]] || echo "The pipeline hid less than half of the shorter of the two." >&2
exit $status
