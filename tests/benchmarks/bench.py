"""Mgg's side of the benchmark: the executable, and the graphs that it is given."""
import json
import os
import statistics
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from graph_file import GraphFile

REDDIT = "Reddit's size"
PRODUCTS = "ogbn-products' size"
SYNTHETIC = {REDDIT: "reddit", PRODUCTS: "ogbn-products"}
REAL = {
    "cnr-2000": "cnr-2000/cnr-2000.txt.gz",
    "ogbl-ddi": "ogbl-ddi",
    "socfb-berkeley13": "socfb-berkeley13/socfb-Berkeley13.mtx",
    "tolokers": "tolokers/tolokers.npz",
    "blogcatalog": "blogcatalog",
    "soc-slashdot0902": "soc-slashdot0902/soc-Slashdot0902.txt.gz",
}
CITATIONS = {"Cora": "cora", "Pubmed": "pubmed"}

Report = dict[str, Any]
Knobs = dict[str, int]


def pinned(knobs: Knobs) -> list[str]:
    return [word for name, value in knobs.items() for word in ("--knob", f"{name}={value}")]


def steady_ms(training: Report) -> float:
    """The median of the last quarter of the epochs, and of three at least."""
    times = [epoch["ms"] for epoch in training["epochs"]]
    return statistics.median(times[-max(3, len(times) // 4):])


def losses_of(training: Report) -> np.ndarray:
    return np.array([epoch["loss"] for epoch in training["epochs"]])


def require_equal(what: str, actual: np.ndarray, expected: np.ndarray, tolerance: float) -> None:
    """Each row may differ by `tolerance` times its largest value, or times 1 if that is more."""
    if actual.shape != expected.shape:
        raise RuntimeError(f"{what}: shape {actual.shape}, expected {expected.shape}")
    step = 4096
    for first in range(0, len(expected), step):
        block = expected[first:first + step]
        allowed = tolerance * np.abs(block).max(axis=-1, keepdims=True, initial=1)
        if not np.all(np.abs(actual[first:first + step] - block) <= allowed):
            raise RuntimeError(f"{what}: the results differ, from row {first} on")


class Bench:
    def __init__(self, data: Path, graphs: Path, scratch: Path, quick: bool):
        self.data, self.graphs, self.scratch, self.quick = data, graphs, scratch, quick
        self.knobs: dict[tuple[object, ...], Knobs] = {}

    def mgg(self, *arguments: object, settings: dict[str, str] | None = None) -> Report:
        """Every run of the benchmark starts with an empty tuning cache."""
        environment = {**os.environ, "MGG_CACHE": str(self.scratch / "cache"), **(settings or {})}
        environment.pop("GLIBC_TUNABLES", None)
        command = [os.environ["MGG_EXECUTABLE"], *map(str, arguments), "--json"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)}: {done.stderr.strip()}")
        return json.loads(done.stdout)

    def graph(self, name: str) -> GraphFile:
        source: list[object]
        if name in SYNTHETIC:
            scale = 0.02 if self.quick else 1
            path = self.graphs / f"{SYNTHETIC[name]}-{scale}.mgg"
            source = ["generate", "--like", SYNTHETIC[name], "--scale", scale]
        elif name in CITATIONS:
            path = self.graphs / f"{CITATIONS[name]}.mgg"
            source = ["convert", self.data / CITATIONS[name], "--normalize-features"]
        else:
            path = self.graphs / f"{name}.mgg"
            source = ["convert", self.data / REAL[name]]
        if not path.exists():
            self.graphs.mkdir(exist_ok=True)
            self.mgg(*source, path)
        return GraphFile(name, path)

    def aggregate(self, graph: GraphFile, *options: object, repeat: int | None = None,
                  settings: dict[str, str] | None = None) -> Report:
        repeat = repeat or (3 if self.quick or graph.name in SYNTHETIC else 31)
        return self.mgg("bench", "aggregate", graph.path, "--backend", "cpu", "--repeat", repeat,
                        *options, settings=settings)

    def tuned_knobs(self, graph: GraphFile, width: int, *options: object) -> Knobs:
        key = (graph.name, width, *options)
        if key not in self.knobs:
            self.knobs[key] = self.aggregate(graph, "--dim", width, *options)["knobs"]
        return self.knobs[key]

    def train(self, graph: GraphFile, model: str, epochs: int, *options: object,
              settings: dict[str, str] | None = None) -> Report:
        return self.mgg("train", graph.path, "--backend", "cpu", "--model", model,
                        "--epochs", epochs, *options, settings=settings)

    def test_scores(self, graph: GraphFile, model: str, *options: object,
                    seeds: range | None = None) -> list[float]:
        return [self.train(graph, model, 5 if self.quick else 200, "--seed", seed, *options)["test"]
                for seed in seeds or self.seeds()]

    def seeds(self) -> range:
        return range(2 if self.quick else 5)
