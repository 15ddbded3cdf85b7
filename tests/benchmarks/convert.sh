#!/bin/bash
# Times mgg convert on text edge lists of EDGES (50 million) and a tenth as many lines, beside
# pandas.read_csv, and compares its peak memory with the CSR. Needs pandas and a built mgg.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
exec "${PYTHON:-/usr/bin/python3}" "$here/convert.py" \
  "${MGG_EXECUTABLE:-$here/../../build/bin/mgg}" "${1:-50000000}"
