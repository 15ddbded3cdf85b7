import functools
from contextlib import ExitStack

import peers
from bench import REDDIT, Bench, Report, pinned, steady_ms
from graph_file import GraphFile
from results import PartResult
from timing import median_ms

GCN_HIDDEN = 16
GIN_HIDDEN = 64
GIN_LAYERS = 5
WHOLE_RUN = 200
MEASURED_RUN = 48
MEGABYTE = 1e6

EPOCH_METHOD = """
    Median milliseconds of a whole training epoch in Mgg, against MKL's time for that epoch's
    products alone, forward and backward, each linear map on the side of its aggregation that makes
    it narrower. 'No shortcuts' keeps features dense and skips no rows. The graph is synthetic."""
COST_METHOD = f"""
    One GCN run of {MEASURED_RUN} epochs that starts with an empty tuning cache. Tuning is what
    those epochs took beyond the tuned time, or Mgg's own account if that is more. The run of
    {WHOLE_RUN} epochs is these plus further tuned ones, without evaluation. The data are the CSR,
    the features, and each layer's output and its gradient."""


def mkl_ms(graph: GraphFile, width: int, aggregations: int,
           linear_maps: list[tuple[int, int]]) -> tuple[float, float]:
    with ExitStack() as scope:
        rows = peers.random_rows(graph.nodes, width)
        sparse = median_ms(peers.SparsePeers(graph).prepare("MKL", scope, rows))
    linear_ms = functools.cache(peers.linear_layer_ms)
    dense = sum(linear_ms(graph.nodes, *shape, number > 0)
                for number, shape in enumerate(linear_maps))
    return aggregations * sparse, dense


def report_costs(graph: GraphFile, run: Report, result: PartResult) -> None:
    tuned = steady_ms(run)
    excess = sum(epoch["ms"] - tuned for epoch in run["epochs"])
    overhead = run["setup_ms"] + max(excess, run["tuning_ms"])
    share = overhead / (overhead + WHOLE_RUN * tuned)
    activations = 2 * (GCN_HIDDEN + graph.classes)
    data = 8 * (graph.nodes + 1) + 4 * graph.edges
    data += 4 * graph.nodes * (graph.feature_count + activations)
    (peak,) = run["peak_rss_bytes"]
    result.table("costs", f"Planning, tuning and memory at {REDDIT}", COST_METHOD).add({
        "Planning (ms)": float(run["setup_ms"]), "Tuning (ms)": overhead - run["setup_ms"],
        "Trials": len(run["tuning"]), "Tuned epoch (ms)": tuned, "Share of the run": share,
        "Data (MB)": data / MEGABYTE, "Peak memory (MB)": peak / MEGABYTE})
    result.at_most(0.1, share, f"Planning and tuning, as a share of {WHOLE_RUN} epochs")
    result.at_most(1.5, (peak - 150 * MEGABYTE) / data,
                   "Peak memory of a GCN run, less 150 MB, as a multiple of its data")


def measure(bench: Bench, result: PartResult) -> None:
    graph = bench.graph(REDDIT)
    table = result.table("large-epochs", f"Epochs at {REDDIT}", EPOCH_METHOD)

    def compare(model: str, run: Report, without_shortcuts: Report,
                mkl: tuple[float, float]) -> None:
        ours, plain = steady_ms(run), steady_ms(without_shortcuts)
        table.add({"Model": model, "Mgg": ours, "Mgg, no shortcuts": plain, "MKL sparse": mkl[0],
                   "MKL dense": mkl[1], "Share": ours / sum(mkl),
                   "Share, no shortcuts": plain / sum(mkl), "Reordering": run["reordering"]})
        result.at_most(0.6, ours / sum(mkl), f"{model} epoch, as a share of MKL's products")

    def short_run(model: str, width: int, *options: str) -> Report:
        return bench.train(graph, model, 3, "--eval-every", 0, *options,
                           *pinned(bench.tuned_knobs(graph, width)))

    cold = bench.train(graph, "gcn", MEASURED_RUN, "--eval-every", 0,
                       settings={"MGG_CACHE": str(bench.scratch / "empty-cache")})
    compare("gcn", cold, short_run("gcn", GCN_HIDDEN, "--no-shortcuts"), mkl_ms(
        graph, GCN_HIDDEN, 4, [(graph.feature_count, GCN_HIDDEN), (GCN_HIDDEN, graph.classes)]))

    inner = [(GIN_HIDDEN, GIN_HIDDEN)] * (2 * GIN_LAYERS - 2)
    maps = [(graph.feature_count, GIN_HIDDEN), *inner, (GIN_HIDDEN, graph.classes)]
    compare("gin", short_run("gin", GIN_HIDDEN), short_run("gin", GIN_HIDDEN, "--no-shortcuts"),
            mkl_ms(graph, GIN_HIDDEN, 2 * GIN_LAYERS, maps))
    report_costs(graph, cold, result)
