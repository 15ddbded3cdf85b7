from functools import partial

from bench import REDDIT, Bench, losses_of, pinned, require_equal, steady_ms
from results import PartResult
from timing import TURNS, best_of_turns

WIDTH = 16  # that of a GCN's aggregations
ONE_RANK = ("--threads", 2)
TWO_RANKS = ("--ranks", 2, "--threads", 1)
PAGES: dict[str, dict[str, str]] = {
    "4 KiB on both": {"MGG_HUGE_PAGES": "0"},
    "each at its best": {},
}

METHOD = f"""
    Milliseconds of a GCN epoch, on knobs that were tuned for each arrangement, with equal losses:
    the best median of {TURNS} turns. At their best, both ask for huge pages, which Linux often
    withholds from the memory that ranks share. The graph is synthetic."""


def measure(bench: Bench, result: PartResult) -> None:
    graph = bench.graph(REDDIT)
    table = result.table("ranks", f"Ranks against threads at {REDDIT}", METHOD)
    losses = []

    def time(options: tuple[object, ...], settings: dict[str, str]) -> float:
        training = bench.train(graph, "gcn", 5, "--eval-every", 0, *options, settings=settings,
                               *pinned(bench.tuned_knobs(graph, WIDTH, *options)))
        losses.append(losses_of(training))
        require_equal(f"the losses with {options}", losses[-1], losses[0], 1e-4)
        return steady_ms(training)

    for pages, settings in PAGES.items():
        times = best_of_turns({"1 rank of 2 threads": partial(time, ONE_RANK, settings),
                               "2 ranks of 1 thread": partial(time, TWO_RANKS, settings)})
        threads, ranks = times.values()
        ratio = ranks / threads
        table.add({"Pages": pages, **times, "Ratio": ratio})
        if settings:
            result.at_most(1.15, ratio, "2 ranks of 1 thread against 1 rank of 2, same page size")
