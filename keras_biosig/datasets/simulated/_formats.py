"""Writing arrays as MAT files and pickles that are marked as simulated."""

import pickle
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig.datasets.simulated.marking import MARK, simulated_path

# A MAT file starts with free text of this length.
_TEXT_BYTES = 116


def write_mat_v5(path: Path, variables: Mapping[str, Any]) -> None:
    from scipy.io import savemat  # Slow to import.

    with simulated_path(path) as temporary, temporary.open("wb") as file:
        savemat(file, variables)
        file.seek(0)
        file.write((b"MATLAB 5.0 MAT-file, " + MARK).ljust(_TEXT_BYTES))


def write_mat_v73(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """HDF5 behind a MAT header, with the axes reversed as MATLAB stores them."""
    import h5py

    with simulated_path(path) as temporary:
        with h5py.File(temporary, "w", userblock_size=512) as store:
            for name, array in arrays.items():
                store.create_dataset(name, data=array.T, dtype="<f8").attrs["MATLAB_class"] = np.bytes_(
                    "double"
                )
        with temporary.open("rb+") as file:
            file.write((b"MATLAB 7.3 MAT-file, " + MARK).ljust(_TEXT_BYTES) + bytes(8) + b"\x00\x02IM")


def write_python3_pickle(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    with simulated_path(path) as temporary, temporary.open("wb") as file:
        pickle.dump({MARK.decode(): True, **arrays}, file, protocol=4)


def write_python2_pickle(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Protocol 2 with Python 2's byte strings, which Python 3 has no way to write."""
    with simulated_path(path) as temporary, temporary.open("wb") as file:
        file.write(pickle.PROTO + b"\x02" + pickle.EMPTY_DICT + pickle.MARK + _string(MARK) + pickle.NEWTRUE)
        for name, array in arrays.items():
            file.write(_string(name.encode()) + _array(array))
        file.write(pickle.SETITEMS + pickle.STOP)


def _array(array: np.ndarray) -> bytes:
    dtype = _instance(
        b"numpy\ndtype\n",
        _tuple(_string(b"f8"), _int(0), _int(1)),
        _tuple(_int(3), _string(b"<"), pickle.NONE * 3, _int(-1), _int(-1), _int(0)),
    )
    shape, content = _tuple(*map(_int, array.shape)), _string(array.astype("<f8", copy=False).tobytes())
    return _instance(
        b"numpy.core.multiarray\n_reconstruct\n",
        _tuple(pickle.GLOBAL + b"numpy\nndarray\n", _tuple(_int(0)), _string(b"b")),
        _tuple(_int(1), shape, dtype, pickle.NEWFALSE, content),
    )


def _instance(maker: bytes, arguments: bytes, state: bytes) -> bytes:
    return b"".join([pickle.GLOBAL, maker, arguments, pickle.REDUCE, state, pickle.BUILD])


def _tuple(*items: bytes) -> bytes:
    return b"".join([pickle.MARK, *items, pickle.TUPLE])


def _string(content: bytes) -> bytes:
    return pickle.BINSTRING + struct.pack("<i", len(content)) + content


def _int(value: int) -> bytes:
    return pickle.BININT + struct.pack("<i", value)
