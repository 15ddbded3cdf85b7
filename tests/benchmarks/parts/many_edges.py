import time

import numpy as np

from bench import Bench, require_equal
from graph_file import GraphFile
from results import PartResult

SCALE = 55  # of ogbn-proteins, whose rows are narrow: 2.18 billion edges

METHOD = """
    One sum of all-ones features over a synthetic graph, which must give exactly the in-degrees that
    the file's row pointers hold. The time is that of the whole command. It needs 11 GB of disk."""


def measure(bench: Bench, result: PartResult) -> None:
    path, ones, sums = (bench.scratch / name for name in ("edges.mgg", "ones.npy", "sums.npy"))
    bench.mgg("generate", "--like", "ogbn-proteins", "--scale", 0.01 if bench.quick else SCALE,
              path)
    graph = GraphFile("many edges", path)
    np.save(ones, np.ones((graph.nodes, 1), np.float32))
    start = time.monotonic()
    bench.mgg("aggregate", path, "--features", ones, "--backend", "cpu", "--out", sums)
    seconds = time.monotonic() - start
    require_equal("the in-degrees", np.load(sums), np.diff(graph.array("offsets"))[:, None], 0)
    path.unlink()
    result.table("many-edges", "More than 2^31 edges", METHOD).add(
        {"Nodes": graph.nodes, "Edges": graph.edges, "Seconds": seconds})
    result.at_least(1, graph.edges / 2**31, "Edges aggregated exactly, as a multiple of 2^31")
