from torch import Tensor

from dgl import DGLGraph


def at_sources(graph: DGLGraph, rows: Tensor) -> Tensor:
    assert len(rows) == graph.source_count
    return rows[graph.sources]


def sum_at_targets(graph: DGLGraph, messages: Tensor) -> Tensor:
    total = messages.new_zeros((graph.target_count, *messages.shape[1:]))
    return total.index_add(0, graph.targets, messages)


def copy_u_sum(graph: DGLGraph, rows: Tensor) -> Tensor:
    return sum_at_targets(graph, at_sources(graph, rows))


def u_mul_e_sum(graph: DGLGraph, rows: Tensor, weights: Tensor) -> Tensor:
    return sum_at_targets(graph, at_sources(graph, rows) * weights)


def u_dot_v(graph: DGLGraph, source_rows: Tensor, target_rows: Tensor) -> Tensor:
    assert len(target_rows) == graph.target_count
    return (at_sources(graph, source_rows) * target_rows[graph.targets]).sum(-1, keepdim=True)


def edge_softmax(graph: DGLGraph, scores: Tensor) -> Tensor:
    powers = scores.exp()
    return powers / sum_at_targets(graph, powers)[graph.targets]
