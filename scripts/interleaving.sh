#!/usr/bin/env bash
# With and without interleaving (Figure 10b). See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" interleaving "$@"
