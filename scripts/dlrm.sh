#!/usr/bin/env bash
# The DLRM lookup against the collective baseline. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" dlrm "$@"
