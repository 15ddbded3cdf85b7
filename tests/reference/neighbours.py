"""What the models ask of a graph, in the plainest PyTorch: one gather and one scatter."""
import warnings
from typing import NamedTuple

import torch
from torch import Tensor

warnings.filterwarnings("ignore", "scatter_reduce.. is in beta")


class Edges(NamedTuple):
    """Edge e sends row sources[e] to row targets[e]."""

    nodes: int
    sources: Tensor
    targets: Tensor

    def with_one_loop(self) -> "Edges":
        keep = self.sources != self.targets
        loops = torch.arange(self.nodes)
        return Edges(self.nodes, torch.cat([self.sources[keep], loops]),
                     torch.cat([self.targets[keep], loops]))

    def undirected(self) -> "Edges":
        both = torch.cat([self.targets * self.nodes + self.sources,
                          self.sources * self.nodes + self.targets]).unique()
        sources, targets = both % self.nodes, both.div(self.nodes, rounding_mode="floor")
        keep = sources != targets
        return Edges(self.nodes, sources[keep], targets[keep])

    def scatter(self, messages: Tensor) -> Tensor:
        total = messages.new_zeros((self.nodes, *messages.shape[1:]))
        return total.index_add_(0, self.targets, messages)


class Neighbours:
    def __init__(self, edges: Edges):
        self.edges = edges
        self.looped = edges.with_one_loop()

    def weighted_edges(self, reduction: str) -> tuple[Edges, Tensor]:
        edges = self.looped if reduction == "gcn" else self.edges
        ones = torch.ones(len(edges.sources), dtype=torch.float64)
        degrees = edges.scatter(ones)
        if reduction == "gcn":
            return edges, (degrees[edges.sources] * degrees[edges.targets]).rsqrt()
        return edges, 1 / degrees[edges.targets] if reduction == "mean" else ones

    def reduce(self, reduction: str, rows: Tensor) -> Tensor:
        edges, weights = self.weighted_edges(reduction)
        return edges.scatter(weights[:, None] * rows[edges.sources])

    def reduce_and_map(self, reduction: str, rows: Tensor, weight: Tensor,
                       own_share: Tensor | None = None) -> Tensor:
        """(The reduced rows + own_share * rows) * weight^T."""
        return self.reduce_with_own(reduction, rows, own_share) @ weight.T

    def reduce_with_own(self, reduction: str, rows: Tensor, own_share: Tensor | None) -> Tensor:
        reduced = self.reduce(reduction, rows)
        return reduced if own_share is None else reduced + own_share * rows

    def at_sources(self, rows: Tensor) -> Tensor:
        return rows.index_select(0, self.looped.sources)

    def at_targets(self, rows: Tensor) -> Tensor:
        return rows.index_select(0, self.looped.targets)

    def sum_by_target(self, values: Tensor) -> Tensor:
        return self.looped.scatter(values)

    def edge_dots(self, rows: Tensor) -> Tensor:
        """From nodes x heads x width to edges x heads."""
        return (self.at_sources(rows) * self.at_targets(rows)).sum(-1)

    def softmax(self, scores: Tensor) -> Tensor:
        index = self.looped.targets[:, None].expand_as(scores)
        largest = scores.new_full((self.looped.nodes, scores.shape[1]), -torch.inf)
        largest.scatter_reduce_(0, index, scores.detach(), "amax")
        powers = (scores - self.at_targets(largest)).exp()
        return powers / self.at_targets(self.sum_by_target(powers))

    def attend(self, shares: Tensor, rows: Tensor) -> Tensor:
        """Sums nodes x heads x width by shares of edges x heads, and joins the heads."""
        return self.looped.scatter(shares[:, :, None] * self.at_sources(rows)).flatten(1)
