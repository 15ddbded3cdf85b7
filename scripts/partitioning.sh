#!/usr/bin/env bash
# With and without neighbour partitioning (Figure 10a). See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" partitioning "$@"
