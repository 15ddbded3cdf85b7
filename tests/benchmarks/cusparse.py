"""Times Mgg's aggregation beside cuSPARSE's best, checks that they agree, and prints a table."""
import argparse
import ctypes
import sys
import tempfile
from pathlib import Path
from typing import Callable

import numpy as np

from bench import Bench, require_equal
from graph_file import GraphFile
from timing import median_ms

WIDTHS = (16, 64, 128)
ALGORITHMS = (1, 2, 3)
REPEATS = 31
TOLERANCE = 1e-4
RUN = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
MEASURE = ctypes.CFUNCTYPE(None, RUN, ctypes.c_void_p)


def time_cusparse(library: ctypes.CDLL, graph: GraphFile, rows: np.ndarray,
                  algorithm: int) -> tuple[float, np.ndarray] | None:
    """Milliseconds and sums, or None where this cuSPARSE lacks the algorithm."""
    times = []

    def measure(run: Callable[[int], None], product: int) -> None:
        run(product)  # The first call loads the kernels.
        times.append(median_ms(lambda: run(product)))

    sums = np.zeros_like(rows)
    arrays = (graph.array("offsets").astype(np.int32), graph.array("sources"), rows, sums)
    is_supported = library.with_cusparse_product(
        algorithm, *map(ctypes.c_int64, rows.shape),
        *(ctypes.c_void_p(array.ctypes.data) for array in arrays), MEASURE(measure))
    return (times[0], sums) if is_supported else None


def compare(options: argparse.Namespace, bench: Bench, graph: GraphFile, width: int) -> list[str]:
    if graph.edges >= 2**31:
        raise RuntimeError(f"{graph.path}: cuSPARSE is timed with 32-bit offsets")
    rows = np.random.default_rng(width).standard_normal((graph.nodes, width), np.float32)
    rows_file, sums_file = bench.scratch / "rows.npy", bench.scratch / "sums.npy"
    np.save(rows_file, rows)

    library = ctypes.CDLL(str(options.library.resolve()))
    runs = {number: run for number in ALGORITHMS
            if (run := time_cusparse(library, graph, rows, number))}
    best = min(runs, key=lambda number: runs[number][0])
    peer_ms, expected = runs[best]

    cells = [graph.name, str(width), f"{peer_ms:.3f} (ALG{best})"]
    for ranks in sorted({1, options.gpus}):
        sums_file.unlink(missing_ok=True)
        report = bench.mgg("bench", "aggregate", graph.path, "--features", rows_file,
                           "--backend", options.backend, "--ranks", ranks, "--reorder", "none",
                           "--repeat", REPEATS, "--out", sums_file)
        require_equal(f"{graph.name}, width {width}, {ranks} GPUs", np.load(sums_file), expected,
                      TOLERANCE)
        cells.append(f"{report['ms']:.3f} ({peer_ms / report['ms']:.2f}×)")
    return cells


def print_row(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="MGG_EXECUTABLE names mgg.")
    parser.add_argument("graphs", type=Path, nargs="+", help=".mgg files")
    parser.add_argument("--library", type=Path, required=True, help="built from cusparse.cu")
    parser.add_argument("--gpus", type=int, default=1)
    parser.add_argument("--backend", default="cuda")
    options = parser.parse_args()

    header = ["Graph", "Width", "cuSPARSE on 1 GPU, ms",
              *(f"Mgg on {ranks}, ms (speed-up)" for ranks in sorted({1, options.gpus}))]
    print_row(header)
    print_row(["---"] * len(header))
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(), Path(), Path(scratch), quick=False)
        for path in options.graphs:
            for width in WIDTHS:
                print_row(compare(options, bench, GraphFile(path.stem, path), width))


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as error:
        sys.exit(str(error))
