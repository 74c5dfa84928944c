"""Giving other libraries' parsing errors the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def naming_damage(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path} needs a file that is missing: {error}") from error
    except Exception as error:  # The parsers raise a different kind for each place of damage.
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is cut short, damaged or not in {kind} format: {error}") from error
