#!/usr/bin/env bash
# Every study of the paper. See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" all "$@"
