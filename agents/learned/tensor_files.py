"""Named arrays in a safetensors file, with a checksum in its header."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import safetensors.numpy

from autostore_env import limits
from autostore_env.errors import InputError
from autostore_env.io.files import read_bytes
from autostore_env.kernels.arrays import Array

HEADER_START = 8
"""The bytes before it give the header's length."""


def tensor_bytes(tensors: Mapping[str, Array]) -> bytes:
    """The checksum is in the same file, so that a kill can't part the two."""
    packed = {name: np.require(tensor, requirements="C") for name, tensor in tensors.items()}
    return safetensors.numpy.save(packed, {"sha256": _checksum(packed)})


def read_tensors(path: Path, *, needs_checksum: bool = False) -> dict[str, Array]:
    """Files of version 1 have no checksum."""
    content = read_bytes(path, limits.WEIGHT_BYTES)
    try:
        tensors = safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError, ValueError) as error:
        raise InputError(f"{path}: damaged, or not a safetensors file: {error}") from None
    # The library gives the metadata only from a second reading of the path, which a run may have replaced by then.
    header = json.loads(content[HEADER_START : HEADER_START + int.from_bytes(content[:HEADER_START], "little")])
    stored = (header.get("__metadata__") or {}).get("sha256")
    if (stored is not None or needs_checksum) and stored != _checksum(tensors):
        raise InputError(f"{path}: damaged or changed: its tensors don't have the checksum that was stored with them")
    return tensors


def _checksum(tensors: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name, tensor in sorted(tensors.items()):
        digest.update(f"{name} {tensor.dtype} {tensor.shape}".encode())
        digest.update(tensor.tobytes())
    return digest.hexdigest()
