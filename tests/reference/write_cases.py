"""Writes the inputs of tests/Mgg.Tests/Reference, and what SciPy and PyTorch make of them.

usage: write_cases.py FOLDER

Each case is a folder with `expected.json`, whose "arguments" name the data and model for `mgg`.
"""
import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.sparse
import torch

from models import DEFAULTS, Model, Training, random_weights, save_safetensors
from neighbours import Edges, Neighbours

EPOCHS = 10
WIDTHS = (1, 7, 16, 41, 64, 143, 602)
DIRECTIONS = ("as-stored", "undirected")

random = np.random.default_rng(1)


@dataclass
class Dataset:
    path: Path
    pairs: np.ndarray
    features: np.ndarray
    labels: np.ndarray
    masks: np.ndarray  # train, valid, test

    def __post_init__(self) -> None:
        np.savez(self.path, edges=self.pairs, node_features=self.features, node_labels=self.labels,
                 train_masks=self.masks[0:1], val_masks=self.masks[1:2], test_masks=self.masks[2:3])

    def edges(self, direction: str) -> Edges:
        stored = Edges(len(self.features), *torch.from_numpy(self.pairs).T)
        return stored if direction == "as-stored" else stored.undirected()


def skewed_pairs(nodes: int, count: int) -> np.ndarray:
    """With hubs, repeats and loops. The last node is isolated."""
    pairs = ((nodes - 1) * random.random((count, 2)) ** [1, 3]).astype(np.int64)
    return np.concatenate([pairs, pairs[:4], [[2, 2], [2, 2], [5, 5]]])


def dataset(path: Path, nodes: int, pairs: object, width: int = 5, density: float = 1,
            multi_label: bool = False, features: np.ndarray | None = None) -> Dataset:
    """The training nodes come first, so that later ranks have none."""
    if features is None:
        features = random.normal(size=(nodes, width)) * (random.random((nodes, width)) < density)
    labels = (random.integers(0, 2, (nodes, 6)) if multi_label
              else random.permutation(nodes) % (3 if nodes < 100 else 7))
    split = np.arange(nodes) * 3 // nodes
    masks = np.stack([split == part for part in range(3)])
    if nodes == 3:
        masks[0, 1] = True  # node 0 alone would often have nothing to aggregate
    return Dataset(path, np.array(pairs, dtype=np.int64).reshape(-1, 2),
                   features.astype(np.float32), labels, masks)


def write_expected(folder: Path, **expected: object) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "expected.json").write_text(json.dumps(expected))


def adjacency(data: Dataset, direction: str, reduction: str) -> scipy.sparse.csr_matrix:
    nodes = len(data.features)
    sources, targets = data.pairs.T
    matrix = scipy.sparse.csr_matrix((np.ones(len(sources)), (targets, sources)), (nodes, nodes))
    if direction == "undirected":
        matrix = (matrix + matrix.T).sign()
    if direction == "undirected" or reduction == "gcn":
        matrix = matrix - scipy.sparse.diags(matrix.diagonal() - (reduction == "gcn"))
    degrees = np.maximum(matrix @ np.ones(nodes), 1)
    if reduction == "gcn":
        scale = scipy.sparse.diags(degrees ** -0.5)
        return scale @ matrix @ scale
    return scipy.sparse.diags(1 / degrees) @ matrix if reduction == "mean" else matrix


def write_aggregations(root: Path) -> None:
    for width in WIDTHS:
        data = dataset(root / f"width-{width}.npz", 150, skewed_pairs(150, 1500), width)
        for direction in DIRECTIONS:
            for reduction in ("sum", "mean", "gcn"):
                result = adjacency(data, direction, reduction) @ data.features.astype(np.float64)
                write_expected(root / f"{reduction}-{width}-{direction}",
                               arguments=[str(data.path), "--edges", direction],
                               rows=result.tolist())


def write_stars(root: Path) -> None:
    """Node 0 aggregates from all the others."""
    sizes = 10 ** random.uniform(-6, 3, (10_001, 8))
    for name, features in (("ones", np.ones((5_001, 1))), ("mixed-sizes", sizes)):
        features = features.astype(np.float32)
        data = dataset(root / f"star-of-{name}.npz", len(features),
                       [[leaf, 0] for leaf in range(1, len(features))], features=features)
        write_expected(root / data.path.stem, arguments=[str(data.path), "--edges", "as-stored"],
                       rows=(adjacency(data, "as-stored", "sum") @ features).tolist())


def metric(logits: np.ndarray, labels: np.ndarray) -> float:
    if labels.ndim == 1:
        return float(np.mean(logits.argmax(1) == labels))
    areas = []
    for scores, truth in zip(logits.T, labels.T):
        margins = scores[truth == 1, None] - scores[None, truth == 0]
        if margins.size > 0:
            areas.append(np.mean((np.sign(margins) + 1) / 2))
    return float(np.mean(areas))


def write_training(folder: Path, data: Dataset, direction: str, model: Model) -> None:
    model = replace(model, dropout=0)
    classes = data.labels.shape[1] if data.labels.ndim == 2 else data.labels.max() + 1
    weights = random_weights(model, data.features.shape[1], classes)
    training = Training(model, weights, Neighbours(data.edges(direction)),
                        torch.from_numpy(data.features).double(), torch.from_numpy(data.labels),
                        torch.from_numpy(data.masks[0]))
    first_logits = training.logits().tolist()
    losses, valid, test = [], [], []
    for _ in range(EPOCHS):
        losses.append(training.step())
        logits = training.logits().detach().numpy()
        valid.append(metric(logits[data.masks[1]], data.labels[data.masks[1]]))
        test.append(metric(logits[data.masks[2]], data.labels[data.masks[2]]))

    # Only what differs from the defaults is passed on, so that they are tested too.
    arguments = [str(data.path), "--edges", direction, "--model", model.kind]
    default = DEFAULTS[model.kind]
    for option in ("layers", "hidden", "heads"):
        if getattr(model, option) != getattr(default, option):
            arguments += [f"--{option}", str(getattr(model, option))]
    if model.layer_norm != default.layer_norm:
        arguments += ["--norm", "layer" if model.layer_norm else "none"]
    write_expected(folder, arguments=arguments, rows=first_logits, losses=losses, valid=valid,
                   test=test)
    save_safetensors(weights, folder / "weights.safetensors")


def write_trainings(root: Path) -> None:
    small = dataset(root / "small.npz", 15, skewed_pairs(15, 30))
    sparse = dataset(root / "sparse.npz", 300, skewed_pairs(300, 2000), width=90, density=0.04)
    faults = {
        "no-edges": (4, []),
        "no-incoming-edge": (3, [[0, 1]]),
        "doubled-loops": (3, [[0, 0], [0, 0], [0, 1]]),
        "chain": (3, [[0, 1], [1, 2]]),
        "tripled-ring": (12, [[node, (node + 1) % 12] for node in range(12)] * 3),
    }
    awkward = [dataset(root / f"{name}.npz", *graph) for name, graph in faults.items()]
    for kind, default in DEFAULTS.items():
        narrow = replace(default, hidden=4 if default.attends else 8, heads=min(default.heads, 2))
        for direction in DIRECTIONS:
            write_training(root / f"{kind}-small-{direction}", small, direction, narrow)
        write_training(root / f"{kind}-sparse", sparse, "undirected", default)
        write_training(root / f"{kind}-other-depth-and-norm", sparse, "as-stored",
                       replace(narrow, layers=3, layer_norm=not default.layer_norm))
        for data in awkward:
            write_training(root / f"{kind}-{data.path.stem}", data, "as-stored", narrow)

    tagged = dataset(root / "multi-label.npz", 60, skewed_pairs(60, 150), multi_label=True)
    write_training(root / "sage-multi-label", tagged, "undirected", DEFAULTS["sage"])


def main() -> None:
    torch.manual_seed(1)
    torch.set_num_threads(1)
    root = Path(sys.argv[1]).resolve()
    write_aggregations(root)
    write_stars(root)
    write_trainings(root)


if __name__ == "__main__":
    main()
