from dataclasses import replace
from functools import partial

import numpy as np
import torch

from bench import Bench, losses_of, require_equal, steady_ms
from graph_file import TRAIN, GraphFile
from models import DEFAULTS, Model, Training, random_weights, save_safetensors
from results import PartResult
from timing import TURNS, Run, best_of_turns, median_ms, race
from torch_peer import BaggedAttention, FastNeighbours, quick_dropout

EPOCHS = 48
CHECKED_EPOCHS = 2

METHOD = f"""
    Milliseconds of forward pass, backward pass and step, with each model's defaults: each side's
    best median of {TURNS} turns.
    PyTorch has MKL as its BLAS, takes dropout masks from NumPy's faster generator, maps rows first
    where that narrows them, and aggregates with embedding_bag over a graph and a transpose made in
    advance. For attention it gets the faster of that and of gather and scatter. From the same
    weights and without dropout, both sides give the same first losses. 'No shortcuts' keeps
    features dense and skips no rows, as PyTorch does."""


def mgg_ms(bench: Bench, graph: GraphFile, kind: str, *options: str) -> float:
    return steady_ms(bench.train(graph, kind, EPOCHS, "--eval-every", 0, *options))


def pytorch_step(bench: Bench, graph: GraphFile, model: Model) -> Run:
    """In its fastest form, checked against Mgg."""
    weights = random_weights(model, graph.feature_count, graph.classes)
    data = (torch.from_numpy(graph.features()), torch.tensor(graph.array("classes")).long(),
            torch.from_numpy(np.array(graph.array("split")) & TRAIN))
    forms = [BaggedAttention, FastNeighbours] if model.attends else [FastNeighbours]
    trainings = {form.__name__: Training(model, weights, form(graph), *data) for form in forms}
    times = race({name: training.step for name, training in trainings.items()})
    fastest = min(times, key=times.__getitem__)

    checked = Training(replace(model, dropout=0), weights, trainings[fastest].graph, *data)
    file = bench.scratch / "weights.safetensors"
    save_safetensors(weights, file)
    ours = bench.train(graph, model.kind, CHECKED_EPOCHS, "--init", file, "--dropout", 0,
                       "--eval-every", 0, "--no-tune")
    require_equal(f"{model.kind}'s losses on {graph.name}",
                  np.array([checked.step() for _ in range(CHECKED_EPOCHS)]),
                  losses_of(ours), 1e-3)
    return trainings[fastest].step


def measure(bench: Bench, result: PartResult) -> None:
    torch.manual_seed(1)
    table = result.table("small-epochs", "Epochs against PyTorch", METHOD)
    speedups = {}
    for name in ["Cora"] if bench.quick else ["Cora", "Pubmed", "tolokers"]:
        graph = bench.graph(name)
        for kind, model in DEFAULTS.items():
            step = pytorch_step(bench, graph, replace(model, dropout_function=quick_dropout))
            ours, plain, theirs = best_of_turns({
                "Mgg": partial(mgg_ms, bench, graph, kind),
                "plain": partial(mgg_ms, bench, graph, kind, "--no-shortcuts"),
                "PyTorch": partial(median_ms, step)}).values()
            speedups[f"{kind} on {name}"] = theirs / ours
            table.add({"Graph": name, "Model": kind, "Mgg": ours, "Mgg, no shortcuts": plain,
                       "PyTorch": theirs, "Speedup": theirs / ours,
                       "Speedup, no shortcuts": theirs / plain})
    worst = min(speedups, key=speedups.__getitem__)
    result.at_least(5, speedups[worst], f"Epoch, times faster than PyTorch: the worst, {worst}")
