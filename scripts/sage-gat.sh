#!/usr/bin/env bash
# GraphSAGE and attention against DGL, or else PyTorch. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" sage-gat "$@"
