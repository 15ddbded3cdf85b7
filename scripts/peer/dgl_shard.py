"""A shard whose sparse steps are DGL's fused kernels."""
import dgl
import dgl.ops
import torch
from torch import Tensor

from graph_file import GraphFile
from neighbours import Edges
from shards import Shard


class DglShard(Shard):
    def __init__(self, graph: GraphFile, rank: int, ranks: int, device: torch.device):
        super().__init__(graph, rank, ranks, device)
        self.block, self.looped_block = self.block_of(self.edges), self.block_of(self.looped)

    def block_of(self, edges: Edges) -> "dgl.DGLGraph":
        # DGL is faster with 32-bit ids.
        kind = torch.int32 if len(edges.sources) < 2**31 else torch.int64
        return dgl.create_block((edges.sources.to(kind), edges.targets.to(kind)),
                                num_src_nodes=self.ranks * self.capacity, num_dst_nodes=edges.nodes,
                                device=edges.sources.device)

    def add_up(self, edges: Edges, rows: Tensor) -> Tensor:
        block = self.looped_block if edges is self.looped else self.block
        return dgl.ops.copy_u_sum(block, self.gather(rows))

    def edge_dots(self, rows: Tensor) -> Tensor:
        return dgl.ops.u_dot_v(self.looped_block, self.gather(rows), rows).squeeze(-1)

    def softmax(self, scores: Tensor) -> Tensor:
        return dgl.ops.edge_softmax(self.looped_block, scores)

    def attend(self, shares: Tensor, rows: Tensor) -> Tensor:
        sums = dgl.ops.u_mul_e_sum(self.looped_block, self.gather(rows), shares[:, :, None])
        return sums.flatten(1)
