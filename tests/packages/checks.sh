# shellcheck shell=bash disable=SC2154  # run.sh sets root, work and feed.
# Each check runs in $work, and fails with its first failing command.

newest_glibc=2.34
newest_libstdcxx=3.4.30

fails() {
  ! "$@"
}

# Reads one JSON object, which must be all of the output.
expect_json() {
  python3 -c 'import json, sys; result = json.load(sys.stdin); assert eval(sys.argv[1], result), result' "$1"
}

package() {
  local files=("$feed/$1".[0-9]*.nupkg)
  echo "${files[0]}"
}

clone_runs_the_first_command_of_the_readme() {
  git clone --quiet "file://$root" clone
  cd clone || return
  CCACHE_BASEDIR=$PWD bash -c "$(grep -m 1 -E '^\./build\.sh' README.md)" 2>&1 | tee "$work/first-command"
  grep -qi 'test accuracy' "$work/first-command"
}

clone_packs() {
  CCACHE_BASEDIR=$PWD/clone clone/build.sh pack
  cp -r clone/build/packages "$feed"
  if [[ -f clone/build/lib/libmgg_cuda.so ]]; then
    test -f "$(package Mgg.Cuda)"
  else
    test ! -f "$(package Mgg.Cuda)"
  fi
}

packages_hold_the_product_and_no_test_equipment() {
  unzip -q "$(package Mgg)" -d library
  diff <(cd library/runtimes/linux-*/native && ls) <(printf '%s\n' libmgg.so libmgg_mpi_{mpich,openmpi}.so)
  ls library/{LICENSE,THIRD-PARTY-NOTICES.md,licenses/Apache-2.0,lib/net10.0/Mgg.xml}
  fails grep -i scottplot library/Mgg.nuspec

  local file
  for file in "$feed"/*.nupkg; do
    unzip -Z1 "$file"
  done >contents
  fails grep -vE 'libmgg(_cuda|_mpi_mpich|_mpi_openmpi)?\.so$' <(grep libmgg contents)
}

native_library_needs_only_the_stated_runtimes() {
  objdump -p library/runtimes/linux-*/native/libmgg.so >headers
  grep -q 'NEEDED *libc\.so' headers
  fails grep -vE ' (libc|libm|libgcc_s|libstdc\+\+|ld-linux[a-z0-9-]*)\.so' <(grep NEEDED headers)

  objdump -p library/runtimes/linux-*/native/*.so >headers
  local prefix limit
  for limit in "GLIBC_$newest_glibc" "GLIBCXX_$newest_libstdcxx"; do
    prefix=${limit%_*}
    test "$({ grep -oE "${prefix}_[0-9.]+" headers && echo "$limit"; } | sort -V | tail -n 1)" = "$limit"
    grep -qF "${limit#*_}" "$root/docs/building.md"
  done
}

tool_trains_on_one_and_two_ranks() {
  dotnet tool install Mgg.Cli --tool-path tool --configfile nuget.config
  cd elsewhere || return
  ../tool/mgg train demo --json | expect_json 'ranks == 1 and test > 0.7'
  ../tool/mgg train demo --json --ranks 2 | expect_json 'ranks == 2 and test > 0.7'
}

console_project_trains_and_predicts_without_mpi() {
  dotnet new console --output apps/Console --no-restore
  dotnet add apps/Console package Mgg --version '*'
  cp "$root/samples/TenLines/Program.cs" apps/Console
  dotnet build apps/Console --no-restore --output console
  env PATH=/nonexistent LD_DEBUG=libs LD_DEBUG_OUTPUT="$work/loaded" "$(command -v dotnet)" console/Console.dll >output
  grep -q '^nails: tools' output
  grep -q "calling init: $work/console/runtimes/.*/libmgg.so" loaded.*
  fails grep -E 'calling init: .*(libmpi|libmgg_mpi)' loaded.*
}

cuda_package_deploys_its_back_end_if_one_was_built() {
  local expected=()
  if [[ -f $(package Mgg.Cuda) ]]; then
    dotnet remove apps/Console package Mgg
    dotnet add apps/Console package Mgg.Cuda --version '*'
    dotnet build apps/Console --no-restore --output console
    expected=(libmgg_cuda.so)
  fi
  test "$(find console -name 'libmgg_cuda*' -printf %f)" = "${expected[*]}"
  test -f console/Mgg.Worker.dll
  dotnet console/Console.dll | grep '^nails: tools'
}

missing_native_library_is_named() {
  rm console/runtimes/*/native/libmgg.so
  ulimit -c 0
  fails dotnet console/Console.dll 2>errors
  grep -q "BackendUnavailableException: libmgg.so was not found in $work/console" errors
}

published_web_app_trains_through_a_class_library() {
  dotnet publish apps/WebApp --output published
  rm -r apps/WebApp apps/Library
  cd elsewhere || return
  dotnet ../published/WebApp.dll 1 | expect_json 'test > 0.7'
  dotnet ../published/WebApp.dll 2 | expect_json 'test > 0.7'
}

code_in_the_docs_compiles() {
  python3 apps/Docs/extract.py apps/Docs/examples "$root"/README.md "$root"/docs/*.md
  dotnet build apps/Docs
}
