# shellcheck shell=bash

# Runs a command on the files of the project that match the patterns after "--".
on_files() {
  local command=()
  while [[ $1 != -- ]]; do
    command+=("$1")
    shift
  done
  git ls-files -z --cached --others --exclude-standard "$@" | xargs -0 --no-run-if-empty "${command[@]}"
}

# Runs the tests of a CMake build folder, and ends with their count.
run_ctest() {
  local folder=$1 reports status=0
  shift
  reports=$(mktemp -d)
  ctest --test-dir "$folder" --output-on-failure --no-tests=error --timeout 600 \
    --output-junit "$reports/native.xml" "$@" || status=1
  eng/count-tests.sh "$reports"
  rm -r "$reports"
  return $status
}

step_build() {
  ./build.sh build-tests
}

step_bindings() {
  ./build.sh bindings verify
}

# The C# analysers run in every build, with warnings as errors.
step_lint() {
  local status=0
  dotnet format Mgg.sln --verify-no-changes --no-restore || status=1
  on_files clang-format --dry-run --Werror -- '*.h' '*.c' '*.cpp' '*.cu' '*.cuh' || status=1
  on_files shellcheck --external-sources -- '*.sh' .ci/run || status=1
  on_files flake8 -- '*.py' || status=1
  on_files mypy --cache-dir build/mypy -- '*.py' || status=1
  return $status
}

step_tidy() {
  python3 .ci/tidy.py build/native
}

step_sanitize() {
  cmake -S . -B build/sanitize -G Ninja -DMGG_TESTS=ON -DMGG_SANITIZE=ON -DMGG_CUDA=OFF >/dev/null
  cmake --build build/sanitize --parallel "$(nproc)"
  run_ctest build/sanitize
}

step_test() {
  if [[ ! -d $MGG_TEST_DATA ]]; then
    echo "The data sets are not in $MGG_TEST_DATA: set MGG_TEST_DATA."
    return 1
  fi
  ./build.sh test
}

step_cuda() {
  MGG_CUDA=ON ./build.sh build-tests
  test -f build/lib/libmgg_cuda.so
  run_ctest build/native --label-regex nvcc
}

step_packages() {
  MGG_CUDA=ON tests/packages/run.sh
}
