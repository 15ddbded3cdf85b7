#!/usr/bin/env bash
# GCN and GIN against unified memory (Figure 8). Needs GPUs. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" uvm "$@"
