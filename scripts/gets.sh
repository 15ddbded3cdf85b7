#!/usr/bin/env bash
# Thread, warp and block gets (Figure 10c). Needs GPUs. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" gets "$@"
