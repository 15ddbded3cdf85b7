"""Mgg's five models in PyTorch, with PyTorch Geometric's formulas and weight names."""
import json
import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import torch
import torch.nn.functional as F
from torch import Tensor

from neighbours import Neighbours

Weights = dict[str, Tensor]


@dataclass(frozen=True)
class Model:
    kind: str
    layers: int
    hidden: int
    learning_rate: float
    dropout: float
    heads: int = 1
    layer_norm: bool = False
    dropout_function: Callable[[Tensor, float], Tensor] = F.dropout

    def drop(self, values: Tensor) -> Tensor:
        return self.dropout_function(values, self.dropout) if self.dropout > 0 else values

    @property
    def attends(self) -> bool:
        return self.kind in ("gat", "dotgat")


DEFAULTS = {
    "gcn": Model("gcn", 2, 16, 0.01, 0.5),
    "sage": Model("sage", 2, 16, 0.01, 0.5),
    "gin": Model("gin", 5, 64, 0.001, 0, layer_norm=True),
    "gat": Model("gat", 2, 8, 0.005, 0.6, heads=8),
    "dotgat": Model("dotgat", 2, 8, 0.005, 0.6, heads=8),
}


def layer_shapes(model: Model, inputs: int, heads: int, width: int) -> dict[str, tuple[int, ...]]:
    out = heads * width
    shapes: dict[str, dict[str, tuple[int, ...]]] = {
        "gcn": {"lin.weight": (out, inputs), "bias": (out,)},
        "sage": {"lin_l.weight": (out, inputs), "lin_l.bias": (out,),
                 "lin_r.weight": (out, inputs)},
        "gin": {"eps": (1,), "nn.0.weight": (model.hidden, inputs), "nn.0.bias": (model.hidden,),
                "nn.2.weight": (out, model.hidden), "nn.2.bias": (out,)},
        "gat": {"lin.weight": (out, inputs), "att_src": (1, heads, width),
                "att_dst": (1, heads, width), "bias": (out,)},
        "dotgat": {"fc.weight": (out, inputs)},
    }
    return shapes[model.kind]


def random_weights(model: Model, features: int, classes: int) -> Weights:
    """None is 0 or 1, so that a term that goes missing changes the result."""
    weights = {}
    inputs = features
    for layer in range(model.layers):
        last = layer == model.layers - 1
        heads, width = (1, classes) if last else (model.heads, model.hidden)
        for name, shape in layer_shapes(model, inputs, heads, width).items():
            limit = 0.2 if len(shape) == 1 else math.sqrt(3 / shape[-1])
            weights[f"convs.{layer}.{name}"] = torch.empty(shape).uniform_(-limit, limit)
        inputs = heads * width
        if model.layer_norm and not last:
            weights[f"norms.{layer}.weight"] = torch.empty(inputs).uniform_(0.7, 1.3)
            weights[f"norms.{layer}.bias"] = torch.empty(inputs).uniform_(-0.2, 0.2)
    return weights


def save_safetensors(weights: Weights, path: Path) -> None:
    header, data = {}, b""
    for name, tensor in weights.items():
        values = tensor.detach().float().numpy().tobytes()
        header[name] = {"dtype": "F32", "shape": list(tensor.shape),
                        "data_offsets": [len(data), len(data) + len(values)]}
        data += values
    text = json.dumps(header).encode()
    path.write_bytes(struct.pack("<Q", len(text)) + text + data)


def convolve(model: Model, w: Weights, graph: Neighbours, x: Tensor, heads: int) -> Tensor:
    if model.kind == "gcn":
        return graph.reduce_and_map("gcn", x, w["lin.weight"]) + w["bias"]
    if model.kind == "sage":
        own = F.linear(x, w["lin_r.weight"], w["lin_l.bias"])
        return graph.reduce_and_map("mean", x, w["lin_l.weight"]) + own
    if model.kind == "gin":
        inner = graph.reduce_and_map("sum", x, w["nn.0.weight"], 1 + w["eps"]) + w["nn.0.bias"]
        return F.linear(F.relu(inner), w["nn.2.weight"], w["nn.2.bias"])
    if model.kind == "gat":
        z = F.linear(x, w["lin.weight"]).view(len(x), heads, -1)
        scores = (graph.at_sources((z * w["att_src"]).sum(-1))
                  + graph.at_targets((z * w["att_dst"]).sum(-1)))
        shares = model.drop(graph.softmax(F.leaky_relu(scores, 0.2)))
        return graph.attend(shares, z) + w["bias"]
    z = F.linear(x, w["fc.weight"]).view(len(x), heads, -1)
    return graph.attend(graph.softmax(graph.edge_dots(z) / math.sqrt(z.shape[-1])), z)


def logits_of(model: Model, weights: Weights, graph: Neighbours, x: Tensor) -> Tensor:
    for layer in range(model.layers):
        last = layer == model.layers - 1
        prefix = f"convs.{layer}."
        own = {name.removeprefix(prefix): tensor for name, tensor in weights.items()}
        x = convolve(model, own, graph, model.drop(x), 1 if last else model.heads)
        if not last:
            if model.layer_norm:
                x = F.layer_norm(x, x.shape[1:], weights[f"norms.{layer}.weight"],
                                 weights[f"norms.{layer}.bias"], 1e-5)
            x = F.elu(x) if model.attends else F.relu(x)
    return x


class Training:
    """Trains a copy of the weights, in the precision of the features."""

    def __init__(self, model: Model, weights: Weights, graph: Neighbours, features: Tensor,
                 labels: Tensor, train_mask: Tensor):
        self.model, self.graph, self.features = model, graph, features
        self.weights = {name: tensor.to(features.dtype, copy=True).requires_grad_()
                        for name, tensor in weights.items()}
        self.rows = train_mask.nonzero().flatten()
        self.labels = labels[self.rows]
        self.adam = torch.optim.Adam(self.weights.values(), model.learning_rate, weight_decay=5e-4)

    def logits(self) -> Tensor:
        return logits_of(self.model, self.weights, self.graph, self.features)

    def step(self) -> float:
        """Returns the loss before the step."""
        self.adam.zero_grad(set_to_none=True)
        logits = self.logits()[self.rows]
        if self.labels.dim() == 1:
            loss = F.cross_entropy(logits, self.labels)
        else:
            loss = F.binary_cross_entropy_with_logits(logits, self.labels.to(logits.dtype))
        loss.backward()
        self.adam.step()
        return loss.item()
