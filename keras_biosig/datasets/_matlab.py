"""Reading MAT files, with errors that name the file."""

from collections.abc import Sequence

import numpy as np

from keras_biosig.datasets._search import DataFile


def read_variables(file: DataFile, names: Sequence[str]) -> dict[str, np.ndarray]:
    from scipy.io import loadmat  # Slow to import, and the simulators do without it.

    with file.on_disk() as path, path.open("rb") as stream:
        try:
            variables = loadmat(stream, variable_names=names)
        except NotImplementedError:
            raise ValueError(f"{file} is a MATLAB v7.3 file. Save it again with `save -v7`.") from None
        except MemoryError:
            raise
        except Exception as error:  # SciPy's parser raises a different kind for each place of damage.
            raise ValueError(f"{file} is damaged or is not a MAT file: {error}") from error
    missing = [name for name in names if name not in variables]
    if missing:
        raise ValueError(f"{file} lacks the variable(s) {', '.join(missing)}.")
    return {name: variables[name] for name in names}


def holds_variable(file: DataFile, name: str) -> bool:
    """False also for a damaged file, which is reported only if it comes to be read."""
    from scipy.io import whosmat

    try:
        with file.on_disk() as path, path.open("rb") as stream:
            return any(variable == name for variable, _, _ in whosmat(stream))
    except Exception:
        return False
