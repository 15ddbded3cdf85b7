#!/usr/bin/env bash
# Builds what is measured, and runs the study that the first argument names. The other scripts call
# this one. MGG_EXECUTABLE and MGG_STUDIES_DLL name programs that are built already.
set -euo pipefail

root=$(dirname "$(dirname "$(realpath "${BASH_SOURCE[0]}")")")
export DOTNET_NOLOGO=1

if [[ -z ${MGG_EXECUTABLE:-} && ! " $* " =~ \ (--help|-h)\  ]]; then
  "$root/build.sh" >&2
fi
if [[ -z ${MGG_STUDIES_DLL:-} ]]; then
  dotnet msbuild "$root/src/Mgg.Studies" -restore -property:Configuration=Release -verbosity:quiet \
    -tl:off >&2
fi

exec dotnet "${MGG_STUDIES_DLL:-$root/build/dotnet/bin/Mgg.Studies/release/Mgg.Studies.dll}" \
  "$root" "${MGG_EXECUTABLE:-$root/build/bin/mgg}" "$@"
