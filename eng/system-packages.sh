# shellcheck shell=bash disable=SC2034  # The lists are for the scripts that source this file.
#
# Debian's and Ubuntu's packages. NAME:COMMAND is not needed where COMMAND is on the PATH, so that
# a cluster's own compiler or MPI is used.

build_packages=(
  g++:c++ cmake:cmake ninja-build:ninja pkg-config:pkg-config
  libhwy-dev libmetis5 libopenmpi-dev:mpicc openmpi-bin:mpirun fonts-dejavu-core
)
# The packages carry a bridge to each MPI family, and the tests try both.
both_mpi_packages=(libopenmpi-dev openmpi-bin libmpich-dev mpich)
test_build_packages=("${both_mpi_packages[@]}" libgtest-dev)
test_run_packages=(iproute2:ip python3-numpy python3-scipy python3-torch)

missing_packages() {
  local entry
  for entry in "$@"; do
    if [[ $entry == *:* ]] && command -v "${entry#*:}" >/dev/null; then
      continue
    fi
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "${entry%:*}" 2>/dev/null) != installed ]]; then
      echo "${entry%:*}"
    fi
  done | sort -u
}

# Installs those of the given packages that are missing, or prints the command that does and fails.
ensure_packages() {
  [[ -z ${MGG_SKIP_INSTALL:-} ]] || return 0
  local missing as_root=()
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0

  if ! command -v apt-get >/dev/null; then
    echo "Without apt-get, make sure that you have the equivalents of: ${missing[*]}" >&2
    return 0
  fi
  if ((EUID != 0)); then
    as_root=(sudo)
    if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }; then
      echo "Some system packages are missing. This installs them:" >&2
      echo "  sudo apt-get update && sudo apt-get install --no-install-recommends ${missing[*]}" >&2
      return 1
    fi
  fi

  echo "Installing ${missing[*]}" >&2
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
  # An unrelated source that is out of reach fails the update, but need not fail the install.
  "${apt[@]}" update >&2 || true
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}
