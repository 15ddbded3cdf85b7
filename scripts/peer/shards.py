"""One process's rows of a graph. The others' rows arrive by an all-gather in every layer."""
import numpy as np
import torch
import torch.distributed as dist
import torch.distributed.nn.functional as collective
import torch.nn.functional as F
from torch import Tensor

from graph_file import GraphFile
from models import Model, Training, Weights
from neighbours import Edges, Neighbours


class Shard(Neighbours):
    """Targets are numbered within the shard, and sources by their place among the gathered rows."""

    def __init__(self, graph: GraphFile, rank: int, ranks: int, device: torch.device):
        offsets = graph.array("offsets")
        bounds = np.searchsorted(offsets, np.arange(ranks + 1) * graph.edges // ranks)
        bounds[-1] = graph.nodes
        self.first, self.end = int(bounds[rank]), int(bounds[rank + 1])
        self.ranks, self.capacity = ranks, int(np.diff(bounds).max())
        self.last_gather: tuple[Tensor, Tensor] | None = None

        def placed(sources: np.ndarray, targets: np.ndarray) -> Edges:
            owners = np.searchsorted(bounds, sources, side="right") - 1
            places = owners * self.capacity + sources - bounds[owners]
            return Edges(self.end - self.first, torch.from_numpy(places).to(device),
                         torch.from_numpy(targets - self.first).to(device))

        own = np.arange(self.first, self.end)
        sources = graph.array("sources")[offsets[self.first]:offsets[self.end]]
        targets = np.repeat(own, np.diff(offsets[self.first:self.end + 1]))
        keep = sources != targets
        self.edges = placed(sources, targets)
        self.looped = placed(np.append(sources[keep], own), np.append(targets[keep], own))
        self.mean_scale = 1 / degrees(self.edges).clamp(min=1)
        self.gcn_scale = degrees(self.looped).rsqrt()

    def gather(self, rows: Tensor) -> Tensor:
        if self.ranks == 1:
            return rows
        # Attention asks for the same rows twice.
        if self.last_gather is None or self.last_gather[0] is not rows:
            padded = F.pad(rows.flatten(1), (0, 0, 0, self.capacity - len(rows)))
            everyone = torch.cat(collective.all_gather(padded))
            self.last_gather = rows, everyone.view(-1, *rows.shape[1:])
        return self.last_gather[1]

    def add_up(self, edges: Edges, rows: Tensor) -> Tensor:
        return edges.scatter(self.gather(rows).index_select(0, edges.sources))

    def reduce(self, reduction: str, rows: Tensor) -> Tensor:
        if reduction == "gcn":
            return self.gcn_scale * self.add_up(self.looped, self.gcn_scale * rows)
        total = self.add_up(self.edges, rows)
        return self.mean_scale * total if reduction == "mean" else total

    def reduce_and_map(self, reduction: str, rows: Tensor, weight: Tensor,
                       own_share: Tensor | None = None) -> Tensor:
        # A view is a new tensor, so features that never change are still gathered in every pass.
        if weight.shape[0] >= weight.shape[1]:
            return super().reduce_and_map(reduction, rows.view_as(rows), weight, own_share)
        return self.reduce_with_own(reduction, rows @ weight.T, own_share)

    def at_sources(self, rows: Tensor) -> Tensor:
        return super().at_sources(self.gather(rows))


def degrees(edges: Edges) -> Tensor:
    return torch.bincount(edges.targets, minlength=edges.nodes).float()[:, None]


def summed(gradient: Tensor) -> Tensor:
    total = gradient.clone(memory_format=torch.contiguous_format)
    dist.all_reduce(total)
    return total


class SharedTraining(Training):
    """Trains on every node of a shard, and takes the steps of one process that had all nodes."""

    def __init__(self, model: Model, weights: Weights, graph: Neighbours, features: Tensor,
                 labels: Tensor, all_nodes: int):
        super().__init__(model, weights, graph, features, labels, torch.ones_like(labels).bool())
        self.share = len(labels) / all_nodes
        if dist.is_initialized():
            for weight in self.weights.values():
                weight.register_hook(summed)

    def logits(self) -> Tensor:
        logits = super().logits()
        if logits.requires_grad and dist.is_initialized():
            logits.register_hook(lambda gradient: gradient * self.share)
        return logits
