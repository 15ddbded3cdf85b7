#!/usr/bin/env bash
# Accuracy and time with and without sampling. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" sampling "$@"
