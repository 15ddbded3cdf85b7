from contextlib import ExitStack
from functools import partial

import numpy as np

import peers
from bench import PRODUCTS, REAL, REDDIT, Bench, Report, pinned, require_equal
from graph_file import GraphFile
from results import PartResult, Table
from timing import TURNS, best_of_turns, geometric_mean, median_ms, race

# The first width finds the peers that are too slow to be worth timing again.
WIDTHS = (64, 16, 128)
PEERS = ("MKL", "GraphBLAS", "SciPy", "PyTorch")
CLOSE = 1.5

METHOD = f"""
    Milliseconds of one sum over all rows, without set-up on any side. Mgg and the peers within
    {CLOSE} times the fastest take {TURNS} turns, and each one's best median counts. A peer that
    needs over a second and clearly loses is timed once. One that needs over a second and twice
    the best peer's time at width 64 is left out at that graph's other widths. Every peer's
    result is checked against Mgg's. MKL runs after mkl_sparse_optimize, GraphBLAS adds into a
    full matrix, SciPy gets a block of rows per core, and PyTorch uses embedding_bag; their rows
    are aligned on huge pages. GB/s counts one row per edge. Gather is the measured rate of
    reading uniformly random rows of a table of the same size, so that a share above 1 comes from
    reuse in the caches. The first two graphs are synthetic, and their ids are shuffled. Where
    Mgg chooses a reordering, that is part of its set-up; the peers get the graph as it is."""


def time_mgg(bench: Bench, graph: GraphFile, rows: np.ndarray) -> tuple[Report, np.ndarray]:
    features, output = bench.scratch / "rows.npy", bench.scratch / "sums.npy"
    np.save(features, rows)
    report = bench.aggregate(graph, "--features", features, "--out", output)
    bench.knobs[graph.name, rows.shape[1]] = report["knobs"]
    sums = np.load(output, mmap_mode="r")
    features.unlink()
    output.unlink()
    return report, sums


def time_all(bench: Bench, graph: GraphFile, sparse: peers.SparsePeers, names: list[str],
             rows: np.ndarray) -> tuple[Report, dict[str, float]]:
    report, expected = time_mgg(bench, graph, rows)

    def mgg_again() -> float:
        return bench.aggregate(graph, "--dim", rows.shape[1], "--reorder", report["reordering"],
                               *pinned(report["knobs"]))["ms"]

    def check(name: str, blocks: list[np.ndarray]) -> None:
        first = 0
        for block in blocks:
            require_equal(name, block, expected[first:first + len(block)], 1e-4)
            first += len(block)
        if first != len(expected):
            raise RuntimeError(f"{name} gave {first} rows of {len(expected)}")

    with ExitStack() as scope:
        runs = {name: sparse.prepare(name, scope, rows) for name in names}
        times = race(runs, check)
        close = {name: partial(median_ms, runs[name], ms) for name, ms in times.items()
                 if ms <= CLOSE * min(times.values())}
        times["Mgg"] = report["ms"]
        for name, ms in best_of_turns({"Mgg": mgg_again, **close}, TURNS - 1).items():
            times[name] = min(times[name], ms)
    return report, times


def measure_graph(bench: Bench, graph: GraphFile, table: Table) -> dict[int, float]:
    sparse = peers.SparsePeers(graph)
    contenders, speedups = list(PEERS), {}
    for width in WIDTHS:
        rows = peers.random_rows(graph.nodes, width)
        report, theirs = time_all(bench, graph, sparse, contenders, rows)
        ours = theirs.pop("Mgg")
        best = min(theirs.values())
        if width == WIDTHS[0]:
            contenders = [name for name in PEERS if theirs[name] <= max(1000, 2 * best)]
        speedups[width] = best / ours
        rate = graph.edges * rows[0].nbytes / ours
        gather = peers.gather_bytes_per_ms(rows)
        table.add({"Graph": graph.name, "Width": width, "Mgg": ours,
                   "Reordering": report["reordering"],
                   **{name: theirs.get(name) for name in PEERS}, "Speedup": speedups[width],
                   "Mgg GB/s": rate / 1e6, "Gather GB/s": gather / 1e6, "Share": rate / gather})
    table.rows[-len(WIDTHS):] = sorted(table.rows[-len(WIDTHS):],
                                       key=lambda row: int(row["Width"] or 0))
    return speedups


def measure(bench: Bench, result: PartResult) -> None:
    table = result.table("aggregation", "Aggregation", METHOD)
    speedups = {name: measure_graph(bench, bench.graph(name), table)
                for name in (REDDIT, PRODUCTS, *REAL)}
    means = {name: geometric_mean(by_width.values()) for name, by_width in speedups.items()}
    real = [means[name] for name in REAL]
    prefix = "Aggregation, times faster than the fastest peer"
    result.at_least(4, means[REDDIT], f"{prefix}: {REDDIT}, widths 16, 64 and 128")
    result.at_least(2, speedups[REDDIT][64], f"{prefix}: {REDDIT}, width 64")
    result.at_least(1.8, means[PRODUCTS], f"{prefix}: {PRODUCTS}")
    result.at_least(1.7, geometric_mean(real), f"{prefix}: six real graphs")
    result.at_least(1, min(real), f"{prefix}: the worst real graph")
