#!/usr/bin/env bash
# Times Mgg beside its peers on the cores that this process may use. See --help.
set -euo pipefail

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
root=$here/../..
if [[ $# == 0 || " $* " == *" --help "* ]]; then
  exec /usr/bin/python3 -B "$here/options.py" --help
fi
/usr/bin/python3 -B "$here/options.py" "$@"

# shellcheck source=eng/system-packages.sh
source "$root/eng/system-packages.sh"
ensure_packages python3-matplotlib python3-scipy python3-torch libgraphblas-dev libmkl-dev || {
  echo "On Debian, libmkl-dev is in the non-free component." >&2
  exit 1
}

if [[ -z ${MGG_EXECUTABLE:-} ]]; then
  "$root/build.sh"
  export MGG_EXECUTABLE=$root/build/bin/mgg
fi

export MGG_PEERS_LIBRARY=$root/build/benchmarks/libpeers.so
if [[ $here/peers.cpp -nt $MGG_PEERS_LIBRARY ]]; then
  mkdir -p "$(dirname "$MGG_PEERS_LIBRARY")"
  c++ -std=c++17 -O3 -march=native -Wall -Wextra -fopenmp -fPIC -shared -I/usr/include/mkl \
    "$here/peers.cpp" -o "$MGG_PEERS_LIBRARY" \
    -Wl,--no-as-needed -lmkl_intel_lp64 -lmkl_gnu_thread -lmkl_core -lgraphblas
fi

# What the peers allocate for themselves goes on huge pages, and stays mapped for their next call.
# Mgg does not inherit this.
export GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=4294967296
export PYTHONPATH=$here/../reference
exec /usr/bin/python3 -B "$here/run.py" "$@"
