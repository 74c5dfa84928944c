"""What a file's name and first bytes say about its format, and errors that name a damaged file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: The suffixes of a recording's main file, in lower case. `recording.py` has a reader for each.
SUFFIXES: tuple[str, ...] = (
    ".edf",
    ".bdf",
    ".gdf",
    ".vhdr",
    ".set",
    ".fif",
    ".fif.gz",
    ".xdf",
    ".csv",
    ".tsv",
)
SUFFIXES += (".txt", ".xlsx", ".npy", ".npz", ".mat", ".dat", ".bin", ".raw")
#: How each format starts, and the suffixes under which it is read.
_SIGNATURES = {
    "EDF": (rb"0 {7}.{160}\d\d\D\d\d\D\d\d\d\d\D\d\d\D\d\d", (".edf",)),
    "BDF": (rb"\xffBIOSEMI", (".bdf",)),
    "GDF": (rb"GDF \d\.\d", (".gdf",)),
    "XDF": (rb"XDF:[\x01\x04\x08]", (".xdf",)),
    "FIF": (rb"\0\0\0d\0\0\0\x1f", (".fif",)),
    "MATLAB": (rb"MATLAB \d\.\d MAT-file|.{512}\x89HDF", (".mat", ".set")),
    "NumPy": (rb"\x93NUMPY", (".npy",)),
    "BrainVision header": (rb"(\xef\xbb\xbf)?Brain ?Vision.{0,30} Header File", (".vhdr",)),
    "Excel": (rb"PK\x03\x04.{26}(\[Content_Types|_rels|docProps|xl/)", (".xlsx",)),
    "NumPy archive": (rb"PK\x03\x04.{26}[^/]{1,80}?\.npy", (".npz",)),
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".vhdr")


def suffix_of(path: Path) -> str:
    """In lower case."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def misnaming(path: Path) -> str:
    """What the file seems to be and what to do, if its first bytes do not fit its suffix."""
    with path.open("rb") as stream:
        start = stream.read(1024)
    suffix = suffix_of(path)
    for kind, (signature, suffixes) in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            advice = f"seems to be in {kind} format. Rename it to end in {' or '.join(suffixes)}."
            return "" if suffix in suffixes else advice
    if start.startswith(b"\x1f\x8b\x08") and suffix != ".fif.gz":
        return "seems to be compressed with gzip. Unpack it or, if it is a FIF file, let it end in .fif.gz."
    is_table = len(re.findall(rb"\d[ ,;\t\"]*\r?\n", start)) > 1 or start.count(b",") > 10
    if is_table and suffix not in _TEXT_SUFFIXES and not re.search(rb"[\0-\x08\x0e-\x1f]", start):
        return "seems to be a table in text. Rename it to end in .csv or .txt."
    return ""


@contextmanager
def naming_damage(path: Path, kind: str, fault: str = "") -> Iterator[None]:
    """Gives other libraries' parsing errors the file's name."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path} needs a file that is missing: {error}") from error
    except RecursionError:
        raise ValueError(
            f"{path} is nested too deeply. Save the signals and their labels on their own."
        ) from None
    except NotImplementedError as error:
        raise ValueError(f"{path} is a kind of {kind} file that cannot be read: {error}") from error
    except Exception as error:  # The parsers raise a different kind for each place of damage.
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        fault = fault or f"is cut short, damaged or not in {kind} format"
        raise ValueError(f"{path} {fault}: {error}") from error
