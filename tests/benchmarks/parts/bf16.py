import statistics
from functools import partial

from bench import CITATIONS, PRODUCTS, Bench
from results import PartResult
from timing import TURNS, best_of_turns

WIDTH = 128
PRECISIONS = ("fp32", "bf16")


def measure(bench: Bench, result: PartResult) -> None:
    graph = bench.graph(PRODUCTS)

    def time(precision: str) -> float:
        return bench.aggregate(graph, "--dim", WIDTH, "--precision", precision)["ms"]

    fp32, bf16 = best_of_turns({name: partial(time, name) for name in PRECISIONS}).values()
    result.table("bf16-speed", "bf16: speed", f"""
        Milliseconds of one tuned aggregation, which includes rounding its rows to bf16: the best
        median of {TURNS} turns. The graph is synthetic.""").add(
        {"Graph": PRODUCTS, "Width": WIDTH, "fp32": fp32, "bf16": bf16, "Speedup": fp32 / bf16})
    result.at_least(1.5, fp32 / bf16, f"bf16, times faster than fp32: width {WIDTH}, {PRODUCTS}")

    table = result.table("bf16-accuracy", "bf16: accuracy",
                         f"A GCN's test accuracy, as the mean of {len(bench.seeds())} seeds.")
    for name in CITATIONS:
        fp32, bf16 = (
            statistics.fmean(bench.test_scores(bench.graph(name), "gcn", "--precision", precision))
            for precision in PRECISIONS)
        table.add({"Graph": name, "fp32": fp32, "bf16": bf16})
        result.at_most(0.005, abs(fp32 - bf16), f"bf16's change of accuracy on {name}")
