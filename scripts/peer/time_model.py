"""Times a model in DGL or PyTorch as `mgg bench model` does, and prints a JSON report."""
import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Callable

import torch
import torch.distributed as dist

# The models are those that Mgg's results are tested against.
TESTS = Path(__file__).resolve().parents[2] / "tests"
sys.path += [str(TESTS / "reference"), str(TESTS / "benchmarks")]

from graph_file import GraphFile  # noqa: E402
from models import DEFAULTS, logits_of, random_weights  # noqa: E402
from neighbours import Neighbours  # noqa: E402
from shards import Shard, SharedTraining  # noqa: E402
from torch_peer import BaggedAttention, FastNeighbours, quick_dropout  # noqa: E402

WARM_UP_RUNS = 2


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="an .mgg file")
    parser.add_argument("--library", choices=["dgl", "pytorch"], required=True)
    parser.add_argument("--model", choices=DEFAULTS, required=True)
    parser.add_argument("--dim", type=int, required=True, help="the width of the random features")
    parser.add_argument("--classes", type=int, required=True)
    parser.add_argument("--repeat", type=int, default=10)
    parser.add_argument("--threads", type=int, default=1, help="CPU threads of each process")
    parser.add_argument("--no-dropout", action="store_true",
                        help="then logit_norm depends on neither library nor device count")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--gpus", type=int, default=0, help="run a process on each of so many GPUs")
    where.add_argument("--processes", type=int, default=1, help="run so many processes on the CPU")
    return parser.parse_args()


def choose_graph(options: argparse.Namespace, file: GraphFile, rank: int, ranks: int,
                 device: torch.device) -> tuple[Neighbours, str]:
    """The graph in the library's fastest form, and what that is."""
    if options.library == "dgl":
        from dgl_shard import DglShard, dgl
        return DglShard(file, rank, ranks, device), f"DGL {dgl.__version__} with its fused kernels"
    name = f"PyTorch {torch.__version__}"
    if options.gpus or ranks > 1:
        return Shard(file, rank, ranks, device), f"{name} with gather and scatter"
    form = BaggedAttention if DEFAULTS[options.model].attends else FastNeighbours
    return form(file), f"{name} with embedding_bag"


def median_ms(run: Callable[[], object], repeat: int, device: torch.device) -> float:
    """Of the slowest process."""
    def wait() -> None:
        if device.type == "cuda":
            torch.cuda.synchronize()
        if dist.is_initialized():
            dist.barrier()

    times = []
    for _ in range(WARM_UP_RUNS + repeat):
        wait()
        start = time.perf_counter()
        run()
        wait()
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times[WARM_UP_RUNS:])


def measure(rank: int, ranks: int, options: argparse.Namespace, meeting_place: str) -> None:
    torch.set_num_threads(options.threads)
    device = torch.device("cuda", rank) if options.gpus else torch.device("cpu")
    if options.gpus:
        torch.cuda.set_device(device)
    if ranks > 1:
        dist.init_process_group("nccl" if options.gpus else "gloo", f"file://{meeting_place}",
                                rank=rank, world_size=ranks)

    file = GraphFile(options.graph.stem, options.graph)
    graph, method = choose_graph(options, file, rank, ranks, device)
    first, end = (graph.first, graph.end) if isinstance(graph, Shard) else (0, file.nodes)
    nodes = torch.arange(first, end, device=device)
    # Rows that depend on the node alone, whichever process has it.
    features = torch.outer(nodes.float() + 1, torch.linspace(1, 2, options.dim).to(device)).sin_()
    torch.manual_seed(0)
    model = DEFAULTS[options.model]
    if not options.gpus:
        model = replace(model, dropout_function=quick_dropout)
    without_dropout = replace(model, dropout=0)
    weights = {name: tensor.to(device)
               for name, tensor in random_weights(model, options.dim, options.classes).items()}
    training = SharedTraining(without_dropout if options.no_dropout else model, weights, graph,
                              features, nodes % options.classes, file.nodes)

    @torch.no_grad()
    def forward() -> torch.Tensor:
        return logits_of(without_dropout, training.weights, graph, features)

    step_ms = median_ms(training.step, options.repeat, device)
    forward_ms = median_ms(forward, options.repeat, device)
    squares = forward().double().square().sum()
    if ranks > 1:
        dist.all_reduce(squares)
    layout = (f"one process of {options.threads} threads" if ranks == 1 and not options.gpus
              else "a process per device, with an all-gather of rows in each layer")
    if rank == 0:
        print(json.dumps({"ms": step_ms, "forward_ms": forward_ms,
                          "logit_norm": squares.sqrt().item(),
                          "method": f"{method} ran as {layout}."}))


def main() -> None:
    options = parse_arguments()
    if options.gpus > torch.cuda.device_count():
        sys.exit(f"This PyTorch sees {torch.cuda.device_count()} GPUs, not {options.gpus}.")
    ranks = options.gpus or options.processes
    # Otherwise DGL's first import prints a notice into the report, and writes to the home folder.
    os.environ["DGLBACKEND"] = "pytorch"
    os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    with tempfile.TemporaryDirectory() as folder:
        if ranks == 1:
            measure(0, 1, options, folder)
        else:
            torch.multiprocessing.spawn(measure, (ranks, options, f"{folder}/group"), ranks)


if __name__ == "__main__":
    main()
