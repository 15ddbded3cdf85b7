from bench import REDDIT, Bench, losses_of, pinned, require_equal, steady_ms
from results import PartResult

WIDTH = 16  # that of a GCN's aggregations
ONE_RANK = ("--threads", 2)
TWO_RANKS = ("--ranks", 2, "--threads", 1)
PAGES: dict[str, dict[str, str]] = {
    "4 KiB on both": {"MGG_HUGE_PAGES": "0"},
    "each at its best": {},
}

METHOD = """
    Median milliseconds of a GCN epoch, on knobs that were tuned for each arrangement, with equal
    losses. At their best, both ask for huge pages, which Linux often withholds from the memory
    that ranks share. The graph is synthetic."""


def measure(bench: Bench, result: PartResult) -> None:
    graph = bench.graph(REDDIT)
    table = result.table("ranks", f"Ranks against threads at {REDDIT}", METHOD)
    for pages, settings in PAGES.items():
        threads, ranks = (
            bench.train(graph, "gcn", 5, "--eval-every", 0, *options, settings=settings,
                        *pinned(bench.tuned_knobs(graph, WIDTH, *options)))
            for options in (ONE_RANK, TWO_RANKS))
        require_equal("the losses on 2 ranks", losses_of(ranks), losses_of(threads), 1e-4)
        ratio = steady_ms(ranks) / steady_ms(threads)
        table.add({"Pages": pages, "1 rank of 2 threads": steady_ms(threads),
                   "2 ranks of 1 thread": steady_ms(ranks), "Ratio": ratio})
        if settings:
            result.at_most(1.15, ratio, "2 ranks of 1 thread against 1 rank of 2, same page size")
