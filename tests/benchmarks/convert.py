"""The benchmark of convert.sh. Exits with 1 if a target is missed."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

EDGES_PER_NODE = 25
LEAST_EDGES_PER_SECOND = 20e6
MOST_MEMORY_PER_CSR = 3
MOST_GROWTH = 13

READ_CSV = """
import sys, time, pandas
start = time.perf_counter()
table = pandas.read_csv(sys.argv[1], sep="\\t", header=None, dtype="int32", na_filter=False)
print(len(table), time.perf_counter() - start)
"""


@dataclass
class Conversion:
    seconds: float
    parse_seconds: float
    peak_bytes: int
    csr_bytes: int


def write_edges(path: Path, count: int) -> None:
    """Random edges in random order, the worst case for the cache."""
    # Imported here, in a process of its own: a child's peak memory starts at its parent's.
    import numpy as np

    nodes = count // EDGES_PER_NODE
    width = len(str(nodes))
    names = np.arange(nodes).astype(f"S{width}").view(np.uint8).reshape(nodes, width)
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for first in range(0, count, 1 << 20):
            lines = min(1 << 20, count - first)
            text = np.empty((lines, 2, width + 1), np.uint8)
            text[:, :, :width] = names.take(random.integers(nodes, size=(lines, 2)), axis=0)
            text[:, :, width] = [ord("\t"), ord("\n")]
            file.write(text[text != 0].tobytes())
        os.fsync(file.fileno())


def convert(mgg: str, source: Path, mode: str) -> Conversion:
    """The whole command: start-up, parsing, sorting, checksums, writing and fsync."""
    target = source.with_suffix(".mgg")
    command = [mgg, "convert", str(source), str(target), "--edges", mode, "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - start
        graph = json.loads(process.communicate()[0])
    target.unlink()
    parse_seconds = graph["stages"][0]["ms"] / 1000
    csr_bytes = 8 * graph["nodes"] + 4 * graph["edges"]
    return Conversion(seconds, parse_seconds, usage.ru_maxrss * 1024, csr_bytes)


def read_csv_seconds(source: Path, count: int) -> float:
    """Parsing alone, without pandas's start-up."""
    rows, seconds = subprocess.check_output([sys.executable, "-c", READ_CSV, source]).split()
    assert int(rows) == count
    return float(seconds)


def main(mgg: str, count: int) -> int:
    results: dict[tuple[int, str], Conversion] = {}
    print("                        parsing              the whole command")
    print("    lines  edges        M lines/s  x pandas  M lines/s  x pandas  peak MB  x CSR")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "edges.txt"
        for lines in (count // 10, count):
            writer = multiprocessing.Process(target=write_edges, args=(source, lines))
            writer.start()
            writer.join()
            pandas = read_csv_seconds(source, lines)
            for mode in ("undirected", "as-stored"):
                run = results[lines, mode] = convert(mgg, source, mode)
                print(
                    f"{lines:9}  {mode:11}",
                    *(
                        f"{lines / seconds / 1e6:9.1f}  {pandas / seconds:8.2f}"
                        for seconds in (run.parse_seconds, run.seconds)
                    ),
                    f"{run.peak_bytes / 1e6:7.0f}  {run.peak_bytes / run.csr_bytes:5.2f}",
                    sep="  ",
                )

    met = True
    for mode in ("undirected", "as-stored"):
        small, large = results[count // 10, mode], results[count, mode]
        growth = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
        print(f"{mode}: 10x the lines take {growth[0]:.1f}x the time, {growth[1]:.1f}x the memory")
        met &= large.parse_seconds <= min(pandas, count / LEAST_EDGES_PER_SECOND)
        met &= large.peak_bytes <= MOST_MEMORY_PER_CSR * large.csr_bytes
        met &= max(growth) <= MOST_GROWTH
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2])))
