"""Maps the arrays of an .mgg file, so that the peers get exactly the graph that Mgg gets."""
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse

VERSION = 1
TRAIN = 1
SECTIONS = {
    "offsets": (1, np.int64), "sources": (2, np.int32), "dense features": (5, np.float32),
    "feature offsets": (6, np.int64), "feature indices": (7, np.int32),
    "feature values": (8, np.float32), "classes": (9, np.int32), "split": (11, np.uint8),
}


def read(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack("<" + layout, file.read(struct.calcsize("<" + layout)))


def skip_string(file: BinaryIO) -> None:
    length, shift, more = 0, 0, True
    while more:
        (byte,) = read(file, "B")
        length, shift, more = length | (byte & 127) << shift, shift + 7, byte >= 128
    file.seek(length, 1)


class GraphFile:
    def __init__(self, name: str, path: Path):
        self.name, self.path = name, path
        with path.open("rb") as file:
            if read(file, "8si")[1] != VERSION:
                raise SystemExit(f"{path}: not an .mgg file of version {VERSION}")
            file.seek(-16, 2)
            file.seek(read(file, "q")[0])
            self.nodes, *_, self.feature_count, _, self.classes = read(file, "iqQ??iqi")
            for _ in range(self.classes):
                skip_string(file)
            entries = [read(file, "iqq") for _ in range(read(file, "i")[0])]
        self.sections = {number: (offset, size) for number, offset, size in entries}
        self.edges = int(self.array("offsets")[-1])

    def array(self, name: str) -> np.ndarray:
        number, kind = SECTIONS[name]
        offset, size = self.sections[number]
        return np.memmap(self.path, kind, "r", offset, size // np.dtype(kind).itemsize)

    def features(self) -> np.ndarray:
        shape = (self.nodes, self.feature_count)
        if SECTIONS["dense features"][0] in self.sections:
            return np.array(self.array("dense features")).reshape(shape)
        parts = tuple(self.array(f"feature {part}") for part in ("values", "indices", "offsets"))
        return scipy.sparse.csr_matrix(parts, shape).toarray()
