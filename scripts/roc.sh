#!/usr/bin/env bash
# GCN and GIN against your own timings of ROC (Figure 9). See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" roc "$@"
