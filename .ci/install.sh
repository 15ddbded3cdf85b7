# shellcheck shell=bash disable=SC2154  # The lists are in eng/system-packages.sh.

step_install() {
  ensure_packages "${build_packages[@]}" "${test_build_packages[@]}" \
    ccache clang-format clang-tidy shellcheck flake8 mypy git curl unzip
}

# nvcc is in Debian's non-free component, which is taken from the mirrors that serve main.
enable_non_free() {
  local sources=/etc/apt/sources.list.d
  if [[ -f $sources/debian.sources ]] && ! grep -qE '^Components:.* non-free( |$)' $sources/*.sources; then
    sed 's/^Components:.*/Components: contrib non-free/' $sources/debian.sources \
      >$sources/mgg-non-free.sources
  fi
}

install_large_packages() {
  enable_non_free
  ensure_packages "${test_run_packages[@]}" g++-11 nvidia-cuda-toolkit:nvcc
}

# Some gigabytes, which arrive while the first steps compile.
start_large_installs() {
  install_large_packages </dev/null >"$logs/download.log" 2>&1 &
  large_installs=$!
}

await_large_installs() {
  [[ -n $large_installs ]] || return 0
  local started=$SECONDS status=0
  wait "$large_installs" || status=$?
  large_installs=
  cat "$logs/download.log"
  record download "$status" $((SECONDS - started))
}
