"""MAT files of any version, with errors that name the file."""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from keras_biosig.io import limits
from keras_biosig.io._file_kinds import naming_damage

_COMPRESSED = 15


@contextmanager
def open_mat(path: Path, fault: str = "") -> Iterator["MatFile"]:
    """`fault` replaces the usual words for a file that cannot be parsed."""
    import h5py  # Slow to import, like scipy.io, and the simulators do without it.

    with path.open("rb") as stream, ExitStack() as stack:
        with naming_damage(path, ".mat", fault):
            store = stack.enter_context(h5py.File(stream, "r")) if h5py.is_hdf5(path) else None
            file = MatFile(path, stream, store, fault)
        yield file


def read_variables(path: Path, names: Sequence[str]) -> dict[str, np.ndarray]:
    with open_mat(path, "is damaged or is not a MAT file") as file:
        if missing := [name for name in names if name not in file.names]:
            file.flattened()  # A file that is cut short lacks variables too.
            raise ValueError(f"{path} lacks the variable(s) {', '.join(missing)}.")
        return {name: file.read(name) for name in names}


class MatFile:
    """An open file, whose variables can be read one at a time. `store` is its HDF5 file in version 7.3."""

    def __init__(self, path: Path, stream: IO[bytes], store: Any, fault: str) -> None:
        from scipy.io import whosmat

        self._path, self._stream, self._store, self._fault = path, stream, store, fault
        self._items: dict[str, Any] = {}
        if store is None:
            limits.check_unpacked(path, _stated_bytes(stream))
            sizes = {name: 8 * math.prod(shape) for name, shape, _ in whosmat(stream)}
        else:
            store.visititems(
                lambda name, item: self._items.update({name: item} if hasattr(item, "dtype") else {})
            )
            if any(item.external or item.is_virtual for item in self._items.values()):
                raise ValueError("it refers to data in other files.")
            sizes = {name: item.nbytes for name, item in self._items.items()}
        limits.check_unpacked(path, sum(sizes.values()))
        self.names = list(sizes if store is None else store)

    def read(self, name: str) -> np.ndarray:
        """One variable, with MATLAB's axes."""
        from scipy.io import loadmat

        if name not in self.names:
            raise ValueError(f"{self._path} is cut short, or lacks the variable {name}.")
        with naming_damage(self._path, ".mat", self._fault):
            if self._store is None:
                return np.asarray(loadmat(self._stream, variable_names=[name])[name])
            values = self._values(self._items[name]) if name in self._items else None
        if values is None:
            raise ValueError(f"{self._path} is a MATLAB v7.3 file. Save it again with `save -v7`.")
        return values

    def numbers(self, name: str) -> np.ndarray:
        array = self.read(name)
        if array.dtype.kind not in "iuf":
            raise ValueError(f"`{name}` of {self._path} must be real numbers. Found {array.dtype}.")
        return array

    def flattened(self) -> dict[str, np.ndarray]:
        """All arrays and texts without their axes of length one. A structure's are named `structure.field`."""
        from scipy.io import loadmat

        with naming_damage(self._path, ".mat", self._fault):
            if self._store is None:
                return dict(_fields("", loadmat(self._stream, simplify_cells=True)))
            found = {name: self._values(item) for name, item in self._items.items() if name[0] != "#"}
        return {
            name.replace("/", "."): values.squeeze() for name, values in found.items() if values is not None
        }

    def _values(self, item: Any) -> np.ndarray | None:
        """Version 7.3 reverses the axes and keeps text as UTF-16 codes. None for cells that hold more than text."""
        import h5py

        values = np.asarray(item[()]).T
        if h5py.check_ref_dtype(item.dtype):
            cells = [self._store[reference] for reference in values.ravel()]
            return (
                np.array([str(self._values(cell)) for cell in cells]) if all(map(_is_text, cells)) else None
            )
        if _is_text(item):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)]).squeeze()
        return values


def _stated_bytes(stream: IO[bytes]) -> int:
    """What the variables of version 5 to 7 unpack to. Their shapes do not show what a structure holds."""
    stream.seek(126)
    order, total = {b"IM": "<", b"MI": ">"}.get(stream.read(2)), 0
    while order and len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = stream.tell() + size
        if kind == _COMPRESSED and len(tag := zlib.decompressobj().decompress(stream.read(512), 8)) == 8:
            size = struct.unpack(f"{order}II", tag)[1]
        total += size
        stream.seek(end)
    stream.seek(0)
    return total


def _is_text(item: Any) -> bool:
    return item.attrs.get("MATLAB_class") in (b"char", "char")


def _fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _fields(f"{name}.{key}".lstrip("."), inner)
    elif not isinstance(value, list) and getattr(value, "dtype", None) != np.dtype(object):
        yield name, np.asarray(value)
    elif all(isinstance(cell, str) for cell in value):
        yield name, np.array(list(value), str)
