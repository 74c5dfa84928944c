"""One reader for each file format, for users' recordings and for the public data sets."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def naming_damage(path: Path, kind: str, fault: str = "") -> Iterator[None]:
    """Gives other libraries' parsing errors the file's name."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path} needs a file that is missing: {error}") from error
    except Exception as error:  # The parsers raise a different kind for each place of damage.
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        fault = fault or f"is cut short, damaged or not in {kind} format"
        raise ValueError(f"{path} {fault}: {error}") from error
