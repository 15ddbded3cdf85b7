import os
import subprocess
import time
from pathlib import Path

from bench import REDDIT, Bench, steady_ms
from results import PartResult

GRAPHS = ("reddit", "ogbn-proteins", "ogbn-products", "com-orkut", "enwiki-2013")
EPOCHS = 12
RANKS = 4
MEGABYTE = 1e6

TRAINING_METHOD = f"""
    A GCN trained for {EPOCHS} epochs on a synthetic graph of each data set's full size, on one
    rank, with the suggested knobs. The score shows only that it learns."""
MEMORY_METHOD = """
    The peak of the proportional set sizes, which count a shared page once, added up over every
    process of the job, its launcher and mpirun included. They are sampled 20 times a second during
    3 epochs of a GCN."""


def proportional_bytes(process: int) -> int:
    """Of a process and all below it. One that has just ended counts nothing."""
    try:
        lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
        children = [int(child) for file in Path(f"/proc/{process}/task").glob("*/children")
                    for child in file.read_text().split()]
    except OSError:
        return 0
    own = sum(1024 * int(line.split()[1]) for line in lines if line.startswith("Pss:"))
    return own + sum(map(proportional_bytes, children))


def peak_bytes(graph: Path, ranks: int) -> int:
    environment = {name: value for name, value in os.environ.items() if name != "GLIBC_TUNABLES"}
    command = [os.environ["MGG_EXECUTABLE"], "train", str(graph), "--backend", "cpu", "--no-tune",
               "--epochs", "3", "--ranks", str(ranks)]
    peak = 0
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as job:
        while job.poll() is None:
            peak = max(peak, proportional_bytes(job.pid))
            time.sleep(0.05)
    if job.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return peak


def train_each(bench: Bench, result: PartResult) -> None:
    table = result.table("sizes", "Training at the paper's sizes", TRAINING_METHOD)
    path = bench.scratch / "graph.mgg"
    for name in GRAPHS:
        bench.mgg("generate", "--like", name, "--scale", 0.005 if bench.quick else 1, path)
        info = bench.mgg("info", path)
        run = bench.mgg("train", path, "--backend", "cpu", "--epochs", EPOCHS, "--eval-every", 0,
                        "--no-tune")
        path.unlink()
        table.add({"Size of": name, "Nodes": info["nodes"], "Edges": info["edges"],
                   "Set-up (s)": run["setup_ms"] / 1000, "Epoch (ms)": steady_ms(run),
                   "Test score": run["test"],
                   "Estimate (MB)": info["rank_memory_bytes"][0] / MEGABYTE,
                   "Peak (MB)": run["peak_rss_bytes"][0] / MEGABYTE})


def measure(bench: Bench, result: PartResult) -> None:
    train_each(bench, result)
    one, several = (peak_bytes(bench.graph(REDDIT).path, ranks) for ranks in (1, RANKS))
    result.table("rank-memory", f"Memory of 1 and {RANKS} ranks at {REDDIT}", MEMORY_METHOD).add(
        {"1 rank (MB)": one / MEGABYTE, f"{RANKS} ranks (MB)": several / MEGABYTE})
    result.at_most(1.3, (several - RANKS * 100 * MEGABYTE) / one,
                   f"Memory of {RANKS} ranks, less 100 MB each, against 1 rank")
