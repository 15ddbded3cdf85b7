#!/usr/bin/env bash
# Adds up the JUnit (.xml) and VSTest (.trx) reports in a folder.
set -euo pipefail

count() {
  { grep -rhoE --include='*.xml' --include='*.trx' \
    "<testcase [^>]*status=\"($2)\"|<UnitTestResult .* outcome=\"($3)\"" "$1" || true; } | wc -l
}

passed=$(count "$1" run Passed)
skipped=$(count "$1" 'notrun|disabled' NotExecuted)
all=$(count "$1" '[a-z]+' '[A-Za-z]+')
echo "$passed passed, $((all - passed - skipped)) failed, $skipped skipped"
