"""The libraries that Mgg is timed against, each set up to do its best."""
import ctypes
import functools
import mmap
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any, Callable

import numpy as np
import scipy.sparse

from graph_file import GraphFile
from timing import median_ms

THREADS = len(os.sched_getaffinity(0))
HUGE_PAGE = 2 << 20

# Returns the result's rows, in one block or several.
Aggregation = Callable[[], list[np.ndarray]]


@functools.cache
def library() -> tuple[ctypes.CDLL, str]:
    """peers.cpp, and the processor for which MKL chose its kernels."""
    native = ctypes.CDLL(os.environ["MGG_PEERS_LIBRARY"], ctypes.RTLD_GLOBAL)
    native.peers_start.restype = ctypes.c_char_p
    native.peers_mkl_create.restype = native.peers_graphblas_create.restype = ctypes.c_void_p
    return native, native.peers_start(THREADS).decode()


def call(name: str, *arguments: Any) -> Any:
    words = (value.ctypes.data if isinstance(value, np.ndarray) else value for value in arguments)
    return getattr(library()[0], f"peers_{name}")(*map(ctypes.c_int64, words))


@functools.cache
def pytorch() -> ModuleType:
    """Imported after MKL, PyTorch takes it as its BLAS, and both share one pool of threads."""
    library()
    import torch
    torch.set_num_threads(THREADS)
    return torch


def huge_array(shape: tuple[int, ...], kind: type = np.float32, fill: Any = 0) -> np.ndarray:
    """Aligned, on private huge pages, and already touched."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    pages = mmap.mmap(-1, size + 2 * HUGE_PAGE, mmap.MAP_PRIVATE)
    pages.madvise(mmap.MADV_HUGEPAGE)
    raw = np.frombuffer(pages, np.uint8)
    start = -raw.ctypes.data % HUGE_PAGE
    array = raw[start:start + size].view(kind).reshape(shape)
    array[...] = fill
    return array


def random_rows(rows: int, width: int) -> np.ndarray:
    values = huge_array((rows, width))
    np.random.default_rng(width).random(dtype=np.float32, out=values)
    values -= 0.5
    return values


class SparsePeers:
    """Sum aggregations over one graph. What they set up lasts until `scope` closes."""

    def __init__(self, graph: GraphFile):
        self.nodes = graph.nodes
        self.offsets = huge_array((graph.nodes + 1,), np.int32, graph.array("offsets"))
        self.sources = huge_array((graph.edges,), np.int32, graph.array("sources"))
        self.ones = huge_array((graph.edges,), fill=1)

    def prepare(self, peer: str, scope: ExitStack, rows: np.ndarray) -> Aggregation:
        return getattr(self, peer.lower())(scope, rows)

    def mkl(self, scope: ExitStack, rows: np.ndarray) -> Aggregation:
        width, output = rows.shape[1], huge_array(rows.shape)
        matrix = call("mkl_create", self.nodes, self.offsets, self.sources, self.ones, width)
        scope.callback(call, "mkl_destroy", matrix)

        def run() -> list[np.ndarray]:
            call("mkl_multiply", matrix, rows, output, width)
            return [output]
        return run

    def graphblas(self, scope: ExitStack, rows: np.ndarray) -> Aggregation:
        output = huge_array(rows.shape)
        matrix = call("graphblas_create", self.nodes, self.offsets, self.sources)
        scope.callback(call, "graphblas_destroy", matrix)

        def run() -> list[np.ndarray]:
            call("graphblas_multiply", matrix, rows, output, *rows.shape)
            return [output]
        return run

    def scipy(self, scope: ExitStack, rows: np.ndarray) -> Aggregation:
        """SciPy has no threads, so each core gets a block of rows with an equal share of edges."""
        shares = np.linspace(0, len(self.sources), THREADS + 1)[:-1]
        cuts = [*np.searchsorted(self.offsets, shares), self.nodes]
        blocks = []
        for first, end in zip(cuts, cuts[1:]):
            offsets = self.offsets[first:end + 1]
            edges = slice(offsets[0], offsets[-1])
            blocks.append(scipy.sparse.csr_matrix(
                (self.ones[edges], self.sources[edges], offsets - offsets[0]),
                (end - first, self.nodes)))
        pool = scope.enter_context(ThreadPoolExecutor(THREADS))
        return lambda: list(pool.map(lambda block: block @ rows, blocks))

    def pytorch(self, _: ExitStack, rows: np.ndarray) -> Aggregation:
        """embedding_bag is several times faster than PyTorch's sparse matrix products."""
        torch = pytorch()
        sources, table, offsets = map(torch.from_numpy, (self.sources, rows, self.offsets))
        return lambda: [torch.nn.functional.embedding_bag(
            sources, table, offsets, mode="sum", include_last_offset=True).numpy()]


def gather_bytes_per_ms(table: np.ndarray) -> float:
    """The rate of reading uniformly random rows of this table, at the best prefetch distance."""
    count = (256 << 20) // table[0].nbytes
    indices = huge_array((count,), np.int32,
                         np.random.default_rng(0).integers(0, len(table), count, np.int32))
    fastest = min(
        median_ms(lambda: call("gather", table, table.shape[1], indices, count, ahead), 100)
        for ahead in (0, 8, 32))
    return count * table[0].nbytes / fastest


def linear_layer_ms(rows: int, inputs: int, outputs: int, input_gradient: bool) -> float:
    """MKL's time for the dense products of one linear map, forward and backward."""
    x, y = random_rows(rows, inputs), random_rows(rows, outputs)
    weight, result = random_rows(outputs, inputs), huge_array((rows, max(inputs, outputs)))
    products = [(False, True, rows, outputs, inputs, x, weight),
                (True, False, outputs, inputs, rows, y, x)]
    if input_gradient:
        products.append((False, False, rows, inputs, outputs, y, weight))
    return sum(median_ms(lambda: call("mkl_dense", *product, result)) for product in products)


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    facts = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    return (f"{THREADS} cores, {facts['model name']} (family {facts['cpu family']}, model "
            f"{facts['model']}); MKL runs its kernels for {library()[1]}")
