"""What a file's name and first bytes say about its format, and errors that name a damaged file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: Where markers are the values of a column, and no annotations.
COLUMN_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".npy", ".npz", ".mat", ".dat", ".bin", ".raw")
#: The suffixes of the common formats' main files, in lower case. `recording.py` has a reader for each.
SUFFIXES = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz", ".xdf", *COLUMN_SUFFIXES)
#: The other formats, by the suffix of their main file. Those of `FOLDER_SUFFIXES` are folders.
RARE_KINDS = {
    ".ahdr": "BrainVision",
    ".arff": "ARFF",
    ".cnt": "Neuroscan",
    ".mff": "EGI",
    ".cdt": "Curry",
    ".dap": "Curry",
    ".lay": "Persyst",
    ".data": "Nicolet",
    ".nedf": "Neuroelectrics",
    ".nxe": "Nexstim eXimia",
    ".ns3": "Blackrock",
    ".mefd": "MEF",
    ".sqd": "KIT",
    ".con": "KIT",
    ".ds": "CTF",
    ".snirf": "SNIRF",
    ".hdr": "NIRx",
    ".asc": "EyeLink",
}
FOLDER_SUFFIXES = (".mff", ".mefd", ".ds")
#: Where several formats share a suffix: how each one starts.
_RARE_SIGNATURES = {
    ".cnt": ("ANT Neuro", rb"RIFF|RF64"),
    ".eeg": ("Nihon Kohden", rb"(EEG-\d{4}|QI-403|DAE-2100)"),
    ".raw": ("EGI", rb"\0\0\0[\x02-\x07][\x07\x08].\0[\x01-\x0c]\0[\x01-\x1f]"),
    ".dat": ("BCI2000", rb"BCI2000V=|HeaderLen="),
}
UNCLOSED = " If the recorder was not stopped properly, allow_gaps=True reads what is there."
_BRAINVISION = rb"(\xef\xbb\xbf)?Brain ?Vision.{0,30} Header File"
#: How each format starts, and the suffixes under which it is read.
_SIGNATURES = {
    "EDF": (rb"0 {7}.{160}\d\d\D\d\d\D\d\d\d\d\D\d\d\D\d\d", (".edf",)),
    "BDF": (rb"\xffBIOSEMI", (".bdf",)),
    "GDF": (rb"GDF \d\.\d", (".gdf",)),
    "XDF": (rb"XDF:[\x01\x04\x08]", (".xdf",)),
    "FIF": (rb"\0\0\0d\0\0\0\x1f", (".fif",)),
    "MATLAB": (rb"MATLAB \d\.\d MAT-file|.{512}\x89HDF", (".mat", ".set")),
    "NumPy": (rb"\x93NUMPY", (".npy",)),
    "BrainVision V-Amp": (
        _BRAINVISION + rb".*MarkerFile=[^\n]*\.amrk",
        (".ahdr", ".vhdr"),
    ),
    "BrainVision header": (_BRAINVISION, (".vhdr", ".ahdr")),
    "ARFF": (rb"(?i)(\xef\xbb\xbf)?(\s|%[^\n]*\n)*@relation\s", (".arff", ".csv", ".tsv", ".txt")),
    "Excel": (rb"PK\x03\x04.{26}(\[Content_Types|_rels|docProps|xl/)", (".xlsx",)),
    "NumPy archive": (rb"PK\x03\x04.{26}[^/]{1,80}?\.npy", (".npz",)),
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".vhdr", ".ahdr", ".arff", ".lay", ".dap", ".cdt", ".hdr", ".asc")


def suffix_of(path: Path) -> str:
    """In lower case."""
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def rare_kind(path: Path) -> str | None:
    """The name of a format beyond those of `SUFFIXES`, if this is the main file of a recording in it."""
    suffix = suffix_of(path)
    if suffix in _RARE_SIGNATURES and path.is_file():
        kind, signature = _RARE_SIGNATURES[suffix]
        with path.open("rb") as stream:
            if re.match(signature, stream.read(16), re.DOTALL):
                return kind
    return RARE_KINDS.get(suffix)


def is_folder(path: Path) -> bool:
    """False for a folder that is one recording."""
    return path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES


def misnaming(path: Path) -> str:
    """What the file seems to be and what to do, if its first bytes do not fit its suffix."""
    with path.open("rb") as stream:
        start = stream.read(1024)
    suffix = suffix_of(path)
    for kind, (signature, suffixes) in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            also = " or .set" if kind == "MATLAB" else ""
            advice = f"seems to be in {kind} format. Rename it to end in {suffixes[0]}{also}."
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
