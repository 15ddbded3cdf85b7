"""The reference models, with their sparse steps in the forms that PyTorch runs fastest."""
import functools
from typing import Any, Callable

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from graph_file import GraphFile
from neighbours import Edges, Neighbours

Map = Callable[[Tensor], Tensor]

RANDOM_BITS = np.random.SFC64(1)


def quick_dropout(values: Tensor, probability: float) -> Tensor:
    """Debian's PyTorch lacks the vectorised generator of other builds, so NumPy draws the mask."""
    count = values.numel()
    draws = RANDOM_BITS.random_raw(count // 4 + 1).view(np.uint16)[:count]
    keep = torch.from_numpy((draws >= np.uint16(probability * 65536)).view(np.uint8))
    return values * keep.view(values.shape).float().mul_(1 / (1 - probability))


class Bags:
    """A sparse matrix as embedding_bag takes it."""

    def __init__(self, nodes: int, rows: Tensor, columns: Tensor, weights: Tensor | None):
        self.order = rows.argsort(stable=True)
        self.columns = columns[self.order].int()
        self.offsets = torch.searchsorted(rows[self.order], torch.arange(nodes)).int()
        self.weights = None if weights is None else weights[self.order].float()

    def times(self, table: Tensor, weights: Tensor | None = None) -> Tensor:
        weights = self.weights if weights is None else weights.index_select(0, self.order)
        # Without detach, embedding_bag prepares for a backward pass of its own.
        return F.embedding_bag(self.columns, table.detach().contiguous(), self.offsets, mode="sum",
                               per_sample_weights=weights)


def both_ways(edges: Edges, weights: Tensor | None) -> tuple[Bags, Bags]:
    return (Bags(edges.nodes, edges.targets, edges.sources, weights),
            Bags(edges.nodes, edges.sources, edges.targets, weights))


class LinearMap(torch.autograd.Function):
    """A constant linear map, whose transpose was made in advance."""

    @staticmethod
    def forward(context: Any, rows: Tensor, apply: Map, transpose: Map) -> Tensor:
        context.transpose = transpose
        return apply(rows)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return context.transpose(gradient), None, None


class FastNeighbours(Neighbours):
    def __init__(self, graph: GraphFile):
        targets = np.repeat(np.arange(graph.nodes), np.diff(graph.array("offsets")))
        super().__init__(Edges(graph.nodes, torch.tensor(graph.array("sources")).long(),
                               torch.from_numpy(targets)))

    @functools.cache
    def matrices(self, reduction: str) -> tuple[Bags, Bags]:
        edges, weights = self.weighted_edges(reduction)
        return both_ways(edges, None if reduction == "sum" else weights)

    def reduce(self, reduction: str, rows: Tensor) -> Tensor:
        matrix, transpose = self.matrices(reduction)
        return LinearMap.apply(rows, matrix.times, transpose.times)

    def reduce_and_map(self, reduction: str, rows: Tensor, weight: Tensor,
                       own_share: Tensor | None = None) -> Tensor:
        if weight.shape[0] < weight.shape[1]:
            return self.reduce_with_own(reduction, rows @ weight.T, own_share)
        return super().reduce_and_map(reduction, rows, weight, own_share)


class Attend(torch.autograd.Function):
    """A weighted sum per head that stores no edges x width array in the forward pass."""

    @staticmethod
    def forward(context: Any, shares: Tensor, rows: Tensor, graph: "BaggedAttention") -> Tensor:
        context.save_for_backward(shares, rows)
        context.graph = graph
        return graph.by_head(0, shares, rows).flatten(1)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        shares, rows = context.saved_tensors
        graph, gradient = context.graph, gradient.reshape(rows.shape)
        return graph.dots(rows, gradient), graph.by_head(1, shares, gradient), None


class Dots(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, rows: Tensor, graph: "BaggedAttention") -> Tensor:
        context.save_for_backward(rows)
        context.graph = graph
        return graph.dots(rows, rows)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        (rows,), graph = context.saved_tensors, context.graph
        return graph.by_head(0, gradient, rows) + graph.by_head(1, gradient, rows), None


class BaggedAttention(FastNeighbours):
    """Attention through embedding_bag, in place of PyTorch Geometric's gather and scatter."""

    CHUNK = 8192  # edges whose rows fit in the cache together

    def __init__(self, graph: GraphFile):
        super().__init__(graph)
        self.bags = both_ways(self.looped, None)
        numbers = torch.arange(len(self.looped.sources))
        self.by_source = Bags(graph.nodes, self.looped.sources, numbers, None)
        self.by_target = Bags(graph.nodes, self.looped.targets, numbers, None)

    def at_sources(self, rows: Tensor) -> Tensor:
        return LinearMap.apply(rows, super().at_sources, self.by_source.times)

    def at_targets(self, rows: Tensor) -> Tensor:
        return LinearMap.apply(rows, super().at_targets, self.by_target.times)

    def sum_by_target(self, values: Tensor) -> Tensor:
        return LinearMap.apply(values, self.by_target.times, super().at_targets)

    def by_head(self, transposed: int, shares: Tensor, rows: Tensor) -> Tensor:
        return torch.stack([self.bags[transposed].times(rows[:, head], weights)
                            for head, weights in enumerate(shares.detach().T.contiguous())], 1)

    def dots(self, at_source: Tensor, at_target: Tensor) -> Tensor:
        chunks = zip(self.looped.sources.split(self.CHUNK), self.looped.targets.split(self.CHUNK))
        ones = torch.ones(at_source.shape[-1])
        return torch.cat([
            at_source.index_select(0, sources).mul_(at_target.index_select(0, targets)) @ ones
            for sources, targets in chunks])

    def edge_dots(self, rows: Tensor) -> Tensor:
        return Dots.apply(rows, self)

    def attend(self, shares: Tensor, rows: Tensor) -> Tensor:
        return Attend.apply(shares, rows, self)
