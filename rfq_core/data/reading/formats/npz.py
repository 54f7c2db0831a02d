"""NumPy's .npz and .npy files to arrays, with no pickles."""

import io
import math
import tokenize
from collections.abc import Mapping

import numpy as np
from numpy.lib import format as npy

from rfq_core.data.reading.formats.archives import damaged
from rfq_core.data.reading.formats.bundle import Block, Bundle, Vector, column_of
from rfq_core.data.reading.limits import MAX_SUBJECTS, check_bytes
from rfq_core.errors import InputError


def read_npy(name: str, label: str, content: bytes) -> Bundle:
    return read_npz(name, label, {"arr_0.npy": content})


def read_npz(name: str, label: str, members: Mapping[str, bytes]) -> Bundle:
    bundle = Bundle(name)
    for member, content in members.items():
        key = member.removesuffix(".npy")
        values = _load(name, key, content)
        key = label if key == "arr_0" and len(members) == 1 else key
        if values.ndim == 1 and len(values) <= MAX_SUBJECTS and values.dtype.kind in "biufUSMm":
            bundle.vectors.append(Vector(column_of(key, values)))
        elif values.ndim in (2, 3) and values.dtype.kind in "biuf":
            bundle.blocks.append(Block(key, values, (None,) * values.ndim))
    return bundle


def _load(name: str, key: str, content: bytes) -> np.ndarray:
    stream = io.BytesIO(content)
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise InputError(
                f"{name}: {key} is a pickle of Python objects, which could run code and is never "
                "read. Save names with dtype=str, and numbers with dtype=float."
            )
        check_bytes(name, math.prod(shape) * max(dtype.itemsize, 1), unpacked=True)
        return np.load(io.BytesIO(content), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise damaged(name, "a NumPy file") from error
