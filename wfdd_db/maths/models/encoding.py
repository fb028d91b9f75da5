"""A model as bytes that hold no code.

    "wfdd" | format number | CRC-32 of the rest | length of the JSON | JSON | arrays

The JSON is the model's tree. In it, {"$tuple": items} is a tuple, and {"$array": [dtype, shape, order, offset]} points
among the arrays, which are little-endian. Decoding builds containers, numbers, strings and numeric arrays, and nothing
else. NumPy's .npz is as safe, but opening one takes longer than scoring a day.
"""

import json
import math
import struct
import zlib
from typing import Any

import numpy as np

HEADER = struct.Struct("<4sIII")
MAGIC, FORMAT = b"wfdd", 1
ALIGNMENT = 16
DTYPES = {code: np.dtype(f"<{code}") for code in ("b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")}


class NotAModel(ValueError):
    """The bytes are damaged, or of another format."""


def encode_model(model: dict[str, Any]) -> bytes:
    arrays = bytearray()
    tree = json.dumps(_flatten(model, arrays), separators=(",", ":")).encode()
    return HEADER.pack(MAGIC, FORMAT, zlib.crc32(tree + arrays), len(tree)) + tree + arrays


def decode_model(data: bytes) -> dict[str, Any]:
    if len(data) < HEADER.size or not data.startswith(MAGIC):
        raise NotAModel("it is not in wfdd's format")
    _, number, checksum, length = HEADER.unpack_from(data)
    body = memoryview(data)[HEADER.size :]
    if number != FORMAT:
        raise NotAModel(f"it is in format {number}, and this release reads format {FORMAT}")
    if zlib.crc32(body) != checksum:
        raise NotAModel("its checksum is wrong")
    arrays = bytearray(body[length:])  # a copy, which is aligned and writable
    try:
        model = json.loads(str(body[:length], "ascii"), object_hook=lambda node: _restore(node, arrays))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise NotAModel(f"it is malformed: {error!r}") from error
    if not isinstance(model, dict):
        raise NotAModel("it holds no dict")
    return model


def _flatten(node: Any, arrays: bytearray) -> Any:
    """The node as JSON can hold it. Its arrays are appended to `arrays`."""
    if isinstance(node, np.generic):
        node = node.item()
    if node is None or isinstance(node, bool | int | float | str):
        return node
    if isinstance(node, list | tuple):
        items = [_flatten(item, arrays) for item in node]
        return {"$tuple": items} if isinstance(node, tuple) else items
    if isinstance(node, dict) and all(isinstance(key, str) and not key.startswith("$") for key in node):
        return {key: _flatten(value, arrays) for key, value in node.items()}
    if isinstance(node, np.ndarray) and (code := node.dtype.str[1:]) in DTYPES:
        arrays += bytes(-len(arrays) % ALIGNMENT)
        # The order is kept, since BLAS rounds differently in each.
        offset, is_fortran = len(arrays), node.flags.f_contiguous
        arrays += node.astype(DTYPES[code]).tobytes("F" if is_fortran else "C")
        return {"$array": [code, node.shape, "F" if is_fortran else "C", offset]}
    raise TypeError(
        f"a model cannot hold {node!r:.60}: use numbers, strings, numeric arrays, lists, tuples and dicts of names"
    )


def _restore(node: dict[str, Any], arrays: bytearray) -> Any:
    if "$array" in node:
        code, shape, order, offset = node["$array"]
        if min(offset, *shape, 0) < 0:
            raise ValueError("an array has a negative size or offset")
        values = np.frombuffer(arrays, DTYPES[code], math.prod(shape), offset)  # which checks the bounds
        return values.reshape(shape, order=order)
    return tuple(node["$tuple"]) if "$tuple" in node else node
