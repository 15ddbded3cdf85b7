#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat <<'TEXT'
usage: scripts/check-gpus.sh [OPTIONS] [STEP…]

Checks the CUDA back end on this host's GPUs, and writes report.md and a log of each check.

steps (all by default):
  doctor       mgg doctor: devices, versions, and a short training with each way to fetch
  suite        the operation tests: on threads, and on 2 and on all GPUs as processes
  sanitizer    the same under compute-sanitizer's memcheck, racecheck and synccheck
  cusparse     aggregation times beside cuSPARSE's, with the results compared
  occupancy    the pipeline kernel's occupancy and SM utilisation against UVM (Nsight Compute)

options:
  --gpus N     how many GPUs to use (all)
  --out DIR    where the report goes (build/gpu-check)
  --scale F    the size of the synthetic graphs, as a share of Reddit and ogbn-products (1)
  --rehearse   try the script without a GPU, on the emulator; its report is no GPU's

The exit status is 1 if a check failed or could not be made.
TEXT
}

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
all_steps=(doctor suite sanitizer cusparse occupancy)
steps=() gpus="" out=$root/build/gpu-check scale=1 backend=cuda
# A check that hangs is a failure too.
time_limit=3600

refuse() {
  echo "check-gpus.sh: $*" >&2
  exit 2
}

while (($# > 0)); do
  case $1 in
    --gpus | --out | --scale)
      (($# > 1)) || refuse "$1 needs a value."
      printf -v "${1#--}" %s "$2"
      shift
      ;;
    --rehearse) backend=cuda-emulator ;;
    --help | -h) usage && exit ;;
    *)
      [[ " ${all_steps[*]} " == *" $1 "* ]] || refuse "unknown step or option '$1'; see --help."
      steps+=("$1")
      ;;
  esac
  shift
done
[[ $gpus =~ ^([1-9][0-9]*)?$ ]] || refuse "--gpus takes a whole number from 1, not '$gpus'."
((${#steps[@]} > 0)) || steps=("${all_steps[@]}")

if [[ -z $gpus && $backend == cuda-emulator ]]; then
  gpus=2
elif [[ -z $gpus && -n ${CUDA_VISIBLE_DEVICES:-} ]]; then
  gpus=$(awk -F, '{ print NF }' <<<"$CUDA_VISIBLE_DEVICES")
elif [[ -z $gpus ]]; then
  gpus=$(nvidia-smi --list-gpus 2>/dev/null | grep -c '^GPU') ||
    refuse "nvidia-smi lists no GPU. --rehearse tries the script without one."
fi

# With both of these set, nothing is built.
if [[ -z ${MGG_EXECUTABLE:-} || -z ${MGG_NATIVE_TESTS:-} ]]; then
  "$root/build.sh" build-tests
  MGG_EXECUTABLE=$root/build/bin/mgg MGG_NATIVE_TESTS=$root/build/native/mgg_native_tests
fi
export MGG_EXECUTABLE
PATH=$PATH:${CUDA_HOME:-/usr/local/cuda}/bin
# Open MPI's settings for containers and small hosts; other launchers ignore them.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none

mkdir -p "$out"
verdicts=() details="" failures=0

record() {
  verdicts+=("| $1 | $2 |")
  echo "$1: $2"
  [[ $2 == passed* ]] || failures=$((failures + 1))
}

# check NAME COMMAND…: runs it into NAME.log, and succeeds if it does.
check() {
  local name=$1 status=0
  shift
  timeout "$time_limit" "$@" </dev/null >"$out/$name.log" 2>&1 || status=$?
  if ((status == 0)); then
    record "$name" passed
  else
    record "$name" "FAILED with status $status: see $name.log"
  fi
  return $status
}

# needs STEP TOOL
needs() {
  command -v "$2" >/dev/null && return
  record "$1" "NOT RUN: $2 was not found"
  return 1
}

add_details() {
  details+=$'\n'"## $1"$'\n\n'"$2"$'\n'
}

graph_file() {
  echo "$out/synthetic-$1-$scale.mgg"
}

generate() {
  [[ -f $(graph_file "$1") ]] ||
    check "generate-$1" "$MGG_EXECUTABLE" generate --like "$1" --scale "$scale" "$(graph_file "$1")"
}

step_doctor() {
  check doctor "$MGG_EXECUTABLE" doctor --backend "$backend" --ranks "$gpus" || true
  add_details "mgg doctor" "$(sed 's/^/    /' "$out/doctor.log")"
}

step_suite() {
  local suite=("$MGG_NATIVE_TESTS" "--backend=$backend") ranks
  check suite-threads "${suite[@]}" || true
  for ranks in $(printf '%s\n' 2 "$gpus" | sort -nu); do
    if ((ranks > 1 && ranks <= gpus)); then
      check "suite-$ranks-processes" mpirun -np "$ranks" "${suite[@]}" || true
    fi
  done
}

step_sanitizer() {
  needs sanitizer compute-sanitizer || return 0
  local suite=("$MGG_NATIVE_TESTS" "--backend=$backend" --cases=2 '--gtest_filter=-*Large*') tool
  for tool in memcheck racecheck synccheck; do
    # Calls that are meant to fail, in the tests and in NVSHMEM's probing, are no findings.
    local sanitizer=(compute-sanitizer --tool "$tool" --error-exitcode 1 --report-api-errors no)
    check "$tool-threads" "${sanitizer[@]}" "${suite[@]}" || true
    if ((gpus > 1)); then
      check "$tool-2-processes" mpirun -np 2 "${sanitizer[@]}" "${suite[@]}" || true
    fi
  done
}

step_cusparse() {
  local here=$root/tests/benchmarks library=$out/libcusparse_peer.so host=()
  # shellcheck source=eng/system-packages.sh
  source "$root/eng/system-packages.sh"
  ensure_packages python3-scipy || true
  if [[ -f $root/build/native/CMakeCache.txt ]]; then
    mapfile -t host < <(sed -n 's/^CMAKE_CUDA_HOST_COMPILER:[A-Z]*=\(..*\)/-ccbin=\1/p' \
      "$root/build/native/CMakeCache.txt")
  fi
  needs cusparse nvcc && generate reddit && generate ogbn-products || return 0
  local toolkit
  toolkit=$(dirname "$(realpath "$(command -v nvcc)")")/..
  check build-cusparse nvcc "${host[@]}" -std=c++17 -O2 -shared -Xcompiler=-fPIC \
    "$here/cusparse.cu" -lcusparse "-Xlinker=-rpath=$toolkit/lib64" -o "$library" || return 0
  check cusparse /usr/bin/python3 -B "$here/cusparse.py" --library "$library" --gpus "$gpus" \
    --backend "$backend" "$(graph_file reddit)" "$(graph_file ogbn-products)" || return 0
  add_details "Sum aggregation beside cuSPARSE, in fp32" "$(<"$out/cusparse.log")"
}

# mean_metric CSV METRIC: its mean over the launches in Nsight Compute's output. Fails if none has it.
mean_metric() {
  awk -F'","' -v metric="$2" '
    { for (i = 1; i + 2 <= NF; i++) if ($i == metric && $(i + 2) ~ /^[0-9]/) { sum += $(i + 2); n++ } }
    END { if (!n) exit 1; printf "%.1f%%", sum / n }' "$1"
}

step_occupancy() {
  local occupancy=sm__warps_active.avg.pct_of_peak_sustained_active
  local utilisation=smsp__cycles_active.avg.pct_of_peak_sustained_elapsed
  local table=$'| Fetch | Achieved occupancy | SM utilisation |\n|---|---|---|' fetch csv warps cycles
  needs occupancy ncu && generate reddit || return 0
  for fetch in auto uvm; do
    csv=$out/occupancy-$fetch.csv
    # Two counters, so that one pass will do: a replay would find UVM's pages already moved.
    check "profile-$fetch" env LC_ALL=C ncu --target-processes all --devices 0 \
      --kernel-name regex:pipeline_kernel --metrics "$occupancy,$utilisation" \
      --cache-control none --clock-control none --csv --log-file "$csv" \
      "$MGG_EXECUTABLE" bench aggregate "$(graph_file reddit)" --dim 16 --backend "$backend" \
      --ranks "$gpus" --fetch "$fetch" --no-tune --reorder none || continue
    if warps=$(mean_metric "$csv" "$occupancy") && cycles=$(mean_metric "$csv" "$utilisation"); then
      table+=$'\n'"| $fetch | $warps | $cycles |"
    else
      record "occupancy-$fetch" "FAILED: ${csv##*/} has no measurements"
    fi
  done
  add_details "The pipeline kernel on GPU 0 (synthetic Reddit, width 16)" "$table"
}

for step in "${steps[@]}"; do
  "step_$step"
done

{
  if [[ $backend == cuda ]]; then
    echo "# Mgg on $gpus GPU(s) of $(uname -n)"
  else
    echo "# A rehearsal on the emulator: nothing here was measured on a GPU"
  fi
  printf '\n%s, commit %s.\n\n' "$(date -u '+%F %R UTC')" \
    "$(git -C "$root" describe --always --dirty 2>/dev/null || echo unknown)"
  printf '%s\n' "| Check | Result |" "|---|---|" "${verdicts[@]}"
  printf %s "$details"
} >"$out/report.md"
echo "Wrote $out/report.md"
((failures == 0))
