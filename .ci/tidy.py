"""Runs clang-tidy on every source of a CMake build folder.

Nearly all of its time goes to the system headers, so sources with the same flags are read as one
translation unit. A batch whose private names collide is halved until it compiles.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Flags = tuple[str, ...]


def language_flags(command: str) -> Flags:
    words = shlex.split(command)
    return tuple(
        word for previous, word in zip(words, words[1:])
        if word.startswith(("-D", "-I", "-isystem", "-std=", "-m")) or previous == "-isystem")


def batches(build: Path) -> dict[Flags, list[str]]:
    """A source that is built several times is checked with its first flags."""
    commands: dict[str, str] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if "nvcc" not in entry["command"].split()[0]:
            commands.setdefault(entry["file"], entry["command"])
    result: dict[Flags, list[str]] = {}
    for source, command in commands.items():
        result.setdefault(language_flags(command), []).append(source)
    return result


def findings(flags: Flags, sources: list[str]) -> str:
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as unit:
        unit.writelines(f'#include "{source}"\n' for source in sources)
        unit.flush()
        tidy = subprocess.run(
            ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}",
             "--checks=-bugprone-suspicious-include", unit.name, "--", "-w", *flags],
            capture_output=True, text=True)
    if "[clang-diagnostic-error]" in tidy.stdout and len(sources) > 1:
        half = len(sources) // 2
        return findings(flags, sources[:half]) + findings(flags, sources[half:])
    return (tidy.stdout or tidy.stderr or "clang-tidy failed\n") if tidy.returncode else ""


def main(build: Path, wanted: str = "") -> int:
    work = {flags: [source for source in sources if wanted in source]
            for flags, sources in batches(build).items()}
    work = {flags: sources for flags, sources in work.items() if sources}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        report = "".join(pool.map(findings, work.keys(), work.values()))
    print(report, end="")
    print(f"clang-tidy read {sum(map(len, work.values()))} sources.")
    return 1 if report or not work else 0


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit("usage: tidy.py BUILD_FOLDER [PART_OF_A_PATH]")
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))
