"""Reading a pickled dictionary of numeric arrays without running anything that the file names.

Not even NumPy's classes are called: with an object type, they would take a file's bytes for pointers. The
file gets stand-ins, which only note their arguments.
"""

import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


class _Dtype:
    def __init__(self, code: Any, *flags: Any) -> None:
        self.code, self.byte_order = _text(code), "="

    def __setstate__(self, state: Any) -> None:
        self.byte_order = _text(state[1])


class _Array:
    def __init__(self, *placeholders: Any) -> None:
        self.parts: tuple[Any, ...] = ()

    def __setstate__(self, state: Any) -> None:
        _, shape, dtype, fortran, buffer = state
        self.parts = buffer, dtype, shape, "F" if fortran else "C"

    def build(self) -> np.ndarray:
        buffer, stated, shape, order = self.parts
        dtype = np.dtype(stated.code)
        if dtype.kind not in "iuf":
            raise ValueError(f"an array holds {dtype}, not real numbers")
        return np.frombuffer(buffer, dtype.newbyteorder(stated.byte_order)).reshape(shape, order=order)


def _from_buffer(*parts: Any) -> _Array:
    array = _Array()
    array.parts = parts
    return array


def _encode(text: str, encoding: str) -> bytes:
    return text.encode("latin-1")


def _text(value: Any) -> Any:
    return value.decode("latin-1") if isinstance(value, bytes) else value


_STAND_INS = {
    "numpy.ndarray": _Array,
    "numpy.dtype": _Dtype,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy._core.multiarray._reconstruct": _Array,
    # Python 3 uses these under protocol 5, and the last for bytes under protocols 0 to 2.
    "numpy.core.numeric._frombuffer": _from_buffer,
    "numpy._core.numeric._frombuffer": _from_buffer,
    "_codecs.encode": _encode,
}


class _Refused(pickle.UnpicklingError):
    pass


class _ArrayUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if f"{module}.{name}" not in _STAND_INS:
            raise _Refused(f"{module}.{name}")
        return _STAND_INS[f"{module}.{name}"]


def read_pickled_arrays(file: Path, names: Sequence[str]) -> list[np.ndarray]:
    with file.open("rb") as stream:
        try:
            # Python 2 stored an array's bytes as text, which decoding would copy.
            content = _ArrayUnpickler(stream, encoding="bytes").load()
            entries = content.items() if isinstance(content, dict) else ()
            arrays = {_text(key): value.build() for key, value in entries if isinstance(value, _Array)}
        except _Refused as error:
            raise ValueError(
                f"Refused {file}: it names {str(error)!r}, which arrays do not need. Nothing in it was run."
            ) from None
        except MemoryError:
            raise
        except Exception as error:  # Pickle raises a different kind for each place of damage.
            raise ValueError(f"{file} is cut short, damaged or not a pickle of arrays: {error}") from error
    if not set(names) <= arrays.keys():
        raise ValueError(f"{file} must hold a dictionary with the arrays {', '.join(names)}.")
    return [arrays[name] for name in names]
