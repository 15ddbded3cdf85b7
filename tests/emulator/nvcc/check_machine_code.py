"""Checks the sm_80 code of each pipeline kernel in a library.

No kernel may use local memory, which is where registers spill. One that fetches with cp.async
must issue its copies, then load the local rows, and only then wait for the copies.
"""

import argparse
import itertools
import re
import subprocess
import sys

STEPS = {
    "copy": re.compile(r"\bLDGSTS\b"),
    # Only rows are read through the read-only cache 16 bytes at a time.
    "local loads": re.compile(r"\bLDG\.E\.128\.CONSTANT\b"),
    "wait": re.compile(r"\bDEPBAR\.LE SB0\b"),
}
LOCAL_MEMORY = re.compile(r"\b(?:STL|LDL)\b")
RESOURCES = re.compile(r"Function (\w*pipeline_kernel\w*):\s+REG:(\d+)")


def run(*command: str) -> str:
    # cuobjdump warns about each kernel for each part of the library that lacks it.
    result = subprocess.run(command, check=False, capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(result.stderr)
    return result.stdout


def order_of_steps(code: str) -> list[str]:
    found = (step for line in code.splitlines() for step in STEPS if STEPS[step].search(line))
    return [step for step, _ in itertools.groupby(found)]


def find_faults(kernel: str, code: str) -> list[str]:
    faults = []
    spills = len(LOCAL_MEMORY.findall(code))
    if spills:
        faults.append(f"{spills} instructions use local memory")
    order = order_of_steps(code)
    if "RegisterFetcher" not in kernel and order != list(STEPS):
        faults.append(f"the order is {order}, not {list(STEPS)}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library")
    parser.add_argument("--cuobjdump", default="cuobjdump")
    arguments = parser.parse_args()
    dump = (arguments.cuobjdump, "-arch", "sm_80")

    registers = dict(RESOURCES.findall(run(*dump, "-res-usage", arguments.library)))
    if not any("AsyncCopyFetcher" in kernel for kernel in registers):
        sys.exit(f"{arguments.library} has no sm_80 pipeline kernel that uses cp.async")
    listing = run(*dump, "-sass", "-fun", ",".join(registers), arguments.library)
    parts = re.split(r"Function : (\S+)", listing)
    code = dict(zip(parts[1::2], parts[2::2]))

    failed = False
    for kernel, count in registers.items():
        faults = find_faults(kernel, code[kernel])
        failed = failed or bool(faults)
        name = run("c++filt", "--no-params", kernel).strip().replace("mgg::cuda::", "")
        print(f"{name}: {count} registers; {'; '.join(faults) or 'ok'}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
