#!/usr/bin/env bash
# Uses Mgg as people outside the checkout do. The packages come from a clone of the last commit,
# which is deleted before they are used. To check packages that exist, name their folder.
set -uo pipefail

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
root=$(realpath "$here/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MGG_LIBRARY_PATH LD_LIBRARY_PATH
export MGG_CACHE=$work/cache
feed=$work/feed
# shellcheck source=tests/packages/checks.sh
source "$here/checks.sh"

passed=0 failed=0
check() {
  local started=$SECONDS result=ok
  (
    set -ex
    cd "$work"
    "$1"
  ) >"$work/log" 2>&1
  # shellcheck disable=SC2181  # As a condition, the subshell would ignore errexit.
  if (($? == 0)); then
    ((++passed))
  else
    ((++failed))
    result=FAILED
    tail -n 40 "$work/log"
  fi
  printf '%-6s %3d s  %s\n' $result $((SECONDS - started)) "${1//_/ }"
}

# An empty package cache, since the usual one may hold an older Mgg of the same version. The usual
# one serves all other packages.
isolate_nuget() {
  local usual
  usual=$(dotnet nuget locals global-packages --list)
  cat >"$work/nuget.config" <<XML
<configuration>
  <packageSources><clear /><add key="feed" value="$feed" /><add key="usual" value="${usual#*: }" /></packageSources>
  <packageSourceMapping>
    <clear />
    <packageSource key="feed"><package pattern="Mgg*" /></packageSource>
    <packageSource key="usual"><package pattern="*" /></packageSource>
  </packageSourceMapping>
</configuration>
XML
  export NUGET_PACKAGES=$work/nuget
}

if (($# > 0)); then
  cp -r "$1" "$feed"
else
  check clone_runs_the_first_command_of_the_readme
  check clone_packs
  rm -rf "$work/clone"
fi
isolate_nuget
mkdir "$work/apps" "$work/elsewhere"
cp -r "$here"/{Directory.Build.props,Docs,Library,WebApp} "$work/apps"

check packages_hold_the_product_and_no_test_equipment
check native_library_needs_only_the_stated_runtimes
check tool_trains_on_one_and_two_ranks
check console_project_trains_and_predicts_without_mpi
check cuda_package_deploys_its_back_end_if_one_was_built
check missing_native_library_is_named
check published_web_app_trains_through_a_class_library
check code_in_the_docs_compiles

echo "$passed passed, $failed failed, 0 skipped"
((failed == 0))
