"""Limits on what is read. They lie well above real use, and are checked before the work starts."""

import zipfile
from pathlib import Path

MAX_FILE_BYTES = 16 * 2**30
MAX_UNPACKED_BYTES = 16 * 2**30
MAX_CHANNELS = 2048
MAX_LINE_CHARACTERS = 2**20


def check_file(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if not path.is_file():
        raise ValueError(f"{path} is not a file. Name one file, or read a folder with `read_trials`.")
    size = path.stat().st_size
    if not size:
        raise ValueError(f"{path} is empty.")
    if size > MAX_FILE_BYTES:
        raise ValueError(f"{path} holds {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}. Split it.")


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise ValueError(
            f"{path} has {count:,} channels or columns, over the limit of {MAX_CHANNELS:,}. "
            "A table needs a row for each sample and a column for each channel."
        )


def check_unpacked(path: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(f"{path} unpacks to {size:,} bytes, over the limit of {MAX_UNPACKED_BYTES:,}.")


def check_zip(path: Path) -> None:
    # zipfile never yields more of a member than the directory states.
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
