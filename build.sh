#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat <<'TEXT'
usage: ./build.sh [COMMAND]

  build                  Build build/bin/mgg and the libraries in build/lib (the default).
  run [DATA] [OPTIONS]   Build, then train on DATA, or on the built-in demo.
  test                   Build, then run every test.
  build-tests            Build the tests too, and run nothing.
  pack                   Build, then write the NuGet packages to build/packages.
  bindings [verify]      Write the P/Invoke code from mgg.h, or check that it is current.

docs/building.md lists the environment variables that change a build.
TEXT
}

root=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
out=$root/build
# shellcheck source=eng/system-packages.sh
source "$root/eng/system-packages.sh"
export DOTNET_NOLOGO=1
dotnet_options=(--configuration Release --verbosity quiet --tl:off)

fail() {
  echo "build.sh: $*" >&2
  exit 1
}

prepare() {
  [[ $(uname -s) == Linux ]] || fail "Mgg builds on Linux only (on Windows, in WSL 2)."
  [[ $(dotnet --list-sdks 2>/dev/null) =~ (^|$'\n')[1-9][0-9]\. ]] ||
    fail "the .NET 10 SDK is not on the PATH: see https://dotnet.microsoft.com/download"
  ensure_packages "${build_packages[@]}" "$@"
}

# The argument, ON or OFF, says whether the tests and the emulator are built too.
build_native() {
  local extra log=$out/configure.log
  read -ra extra <<<"${MGG_CMAKE_ARGS:-}"
  mkdir -p "$out"
  if ! cmake -S "$root" -B "$out/native" -G Ninja -DMGG_OUTPUT_DIR="$out/lib" \
    -DMGG_TESTS="$1" -DMGG_CUDA="${MGG_CUDA:-ON}" "${extra[@]}" >"$log"; then
    fail "CMake could not configure the build; its output is in $log."
  fi
  grep -E '^-- Mgg' "$log" || true
  cmake --build "$out/native" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}

build_executable() {
  dotnet publish "$root/src/Mgg.Cli" "${dotnet_options[@]}" --output "$out/bin"
  echo "Built $out/bin/mgg"
}

build() {
  prepare "$@"
  build_native OFF
  build_executable
}

build_tests() {
  prepare "${test_build_packages[@]}"
  build_native ON
  dotnet build "$root/Mgg.sln" "${dotnet_options[@]}"
  build_executable
}

run_tests() {
  local reports=$out/test-results status=0
  if [[ -n ${MGG_TEST_DATA:-} ]]; then
    MGG_TEST_DATA=$(realpath -e "$MGG_TEST_DATA") || fail "MGG_TEST_DATA names no folder."
  fi
  rm -rf "$reports"
  prepare "${test_build_packages[@]}" "${test_run_packages[@]}"
  build_tests
  mkdir -p "$reports"
  ctest --test-dir "$out/native" --output-on-failure --no-tests=error --timeout 600 \
    --output-junit "$reports/native.xml" || status=1
  dotnet test "$root/Mgg.sln" --configuration Release --no-build --tl:off \
    --logger trx --results-directory "$reports" || status=1
  "$root/eng/count-tests.sh" "$reports"
  return $status
}

pack() {
  build "${both_mpi_packages[@]}"
  rm -rf "$out/packages"
  local project projects=(Mgg Mgg.Cli)
  if [[ -f $out/lib/libmgg_cuda.so ]]; then
    projects+=(Mgg.Cuda)
  fi
  for project in "${projects[@]}"; do
    dotnet pack "$root/src/$project" "${dotnet_options[@]}" --output "$out/packages"
  done
  ls "$out"/packages/*.nupkg
}

bindings() {
  dotnet run --project "$root/bindings/Generator" --configuration Release -- \
    "$1" "$root/native/include/mgg.h" "$root/bindings/NativeMethods.g.cs"
}

if [[ ${1:-} == run ]]; then
  shift
  build >&2
  if [[ $# == 0 || $1 == -* ]]; then
    set -- demo "$@"
  fi
  exec "$out/bin/mgg" train "$@"
fi

case "$*" in
  "" | build) build ;;
  test) run_tests ;;
  build-tests) build_tests ;;
  pack) pack ;;
  bindings) bindings generate ;;
  "bindings verify") bindings verify ;;
  help | --help | -h) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
