#!/usr/bin/env bash
# GCN and GIN against DGL, or else PyTorch (Figure 7). See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" dgl "$@"
