"""The bytes in which a model is stored."""

import json
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfdd_db.maths.models.encoding import FORMAT, HEADER, MAGIC, NotAModel, decode_model, encode_model

MODEL = {
    "names": ("t2", "é"),
    "nested": [{"none": None, "flag": True, "limit": 0.1 + 0.2, "far": np.inf}, (), np.float64(2), np.int32(3)],
    "flags": np.array([True, False, True]),
    "columns": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
    "strided": np.arange(10)[::3],
    "big_endian": np.array([1.5, np.nan], ">f4"),
    "one": np.array(7.0),
    "empty": np.zeros((0, 4)),
}


def forged(tree, arrays=b"", number=FORMAT):
    text = tree if isinstance(tree, bytes) else json.dumps(tree).encode()
    return HEADER.pack(MAGIC, number, zlib.crc32(text + arrays), len(text)) + text + arrays


def test_a_model_comes_back_as_it_was():
    found = decode_model(encode_model(MODEL))
    np.testing.assert_equal(found, MODEL)
    assert (type(found["names"]), type(found["nested"]), found["one"].shape) == (tuple, list, ())
    assert all(found["columns"].flags[flag] for flag in ("F_CONTIGUOUS", "ALIGNED", "WRITEABLE"))


@pytest.mark.parametrize("value", [object(), len, np.array([None]), np.array(["a"]), {1: 2}, {"$array": 1}, {1}])
def test_anything_else_is_refused_when_it_is_stored(value):
    with pytest.raises(TypeError, match="a model cannot hold"):
        encode_model({"value": value})


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(b"", id="empty"),
        pytest.param(pickle.dumps({"mean": 1.0}), id="pickle"),
        pytest.param(forged({}, number=FORMAT + 1), id="later format"),
        pytest.param(forged([]), id="no dict"),
        pytest.param(forged(b"[" * 100_000), id="deep"),
        pytest.param(forged({"a": {"$tuple": 1}}), id="tuple"),
        pytest.param(forged({"a": {"$array": ["O", [1], "C", 0]}}, bytes(8)), id="pointers"),
        pytest.param(forged({"a": {"$array": ["f8", [2], "C", 0]}}, bytes(8)), id="too long"),
        pytest.param(forged({"a": {"$array": ["f8", [2**70], "C", 0]}}, bytes(8)), id="far too long"),
        pytest.param(forged({"a": {"$array": ["f8", [-1], "C", 0]}}, bytes(8)), id="negative size"),
        pytest.param(forged({"a": {"$array": ["f8", [1], "C", -8]}}, bytes(8)), id="negative offset"),
    ],
)
def test_other_bytes_are_refused_when_they_are_loaded(data):
    with pytest.raises(NotAModel):
        decode_model(data)


@given(st.integers(0, len(encode_model(MODEL)) - 1), st.integers(1, 255))
def test_any_damaged_or_missing_byte_is_noticed(position, change):
    data = encode_model(MODEL)
    for damaged in (data[:position], data[:position] + bytes([data[position] ^ change]) + data[position + 1 :]):
        with pytest.raises(NotAModel):
            decode_model(damaged)
