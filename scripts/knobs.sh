#!/usr/bin/env bash
# Heat maps of dist, ps and wpb on Reddit, with the tuner's path (Figure 11). See --help.
exec "$(dirname "$(realpath "$0")")/run-study.sh" knobs "$@"
