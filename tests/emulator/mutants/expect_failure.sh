#!/usr/bin/env bash
# Usage: expect_failure.sh DIAGNOSIS COMMAND…
# Passes if the command fails, and its output has the diagnosis in it.
diagnosis=$1
shift
if output=$("$@" 2>&1); then
  echo "The tests passed without the statement, or it is no longer in the sources."
  exit 1
fi
if ! grep -E -m 1 "$diagnosis" <<<"$output"; then
  echo "$output"
  echo "The tests failed, but not with: $diagnosis"
  exit 1
fi
