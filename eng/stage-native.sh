#!/usr/bin/env bash
# usage: stage-native.sh LIBRARIES STAGED
#
# Gathers the native files of the packages. They are chosen by name, because the test equipment is
# built into the same folder.
set -euo pipefail
libraries=$1 staged=$2
notices=$staged/THIRD-PARTY-NOTICES.txt
system_runtimes='^(libc|libm|libdl|librt|libpthread|libgcc_s|libstdc\+\+)\.so'

add_notice() {
  local package copyright
  if ! package=$(dpkg-query --search "$(realpath "$1")" 2>/dev/null); then
    echo "stage-native.sh: $1 is from no system package, so its licence is unknown." >&2
    exit 1
  fi
  copyright=/usr/share/doc/${package%%:*}/copyright
  printf '\n==== %s ====\n\n' "$(basename "$1")"
  cat "$copyright"
  # Debian's files only point to the text of the common licences.
  { grep -oE '/usr/share/common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]' "$copyright" || true; } | sort -u | xargs -r cat
}

rm -rf "$staged"
mkdir -p "$staged/cpu" "$staged/cuda"
cp "$libraries"/libmgg.so "$libraries"/libmgg_mpi*.so "$staged/cpu"
if [[ -f $libraries/libmgg_cuda.so ]]; then
  cp "$libraries/libmgg_cuda.so" "$staged/cuda"
fi

echo "Mgg's native folder holds these libraries of others, unchanged." >"$notices"
while read -r name _ path _; do
  if [[ ! $name =~ $system_runtimes ]]; then
    cp --dereference "$path" "$staged/cpu/$name"
    add_notice "$path" >>"$notices"
  fi
done < <(ldd "$libraries/libmgg.so" | grep ' => ')
