"""Stands in for DGL in tests: the few calls that we make, with the shapes that its manual gives."""
from typing import NamedTuple

import torch
from torch import Tensor

__version__ = "(stand-in)"


class DGLGraph(NamedTuple):
    sources: Tensor
    targets: Tensor
    source_count: int
    target_count: int


def create_block(edges: tuple[Tensor, Tensor], num_src_nodes: int, num_dst_nodes: int,
                 device: torch.device) -> DGLGraph:
    sources, targets = (ends.long().to(device) for ends in edges)
    return DGLGraph(sources, targets, num_src_nodes, num_dst_nodes)
