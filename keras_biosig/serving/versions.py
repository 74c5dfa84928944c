"""Numbered version folders that appear whole or not at all."""

import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from keras_biosig._base.files import PathLike


@contextmanager
def staging_folder(path: PathLike) -> Iterator[Path]:
    """Yields a new folder under `path`. Unless it gets published, it goes, with any parents made for it."""
    path = Path(path).expanduser()
    for folder in (path, *path.parents):
        if folder.is_file():
            raise ValueError(f"`path` must be a folder, but {folder} is a file.")
    if any((path / name).exists() for name in ("saved_model.pb", "model.tflite")):
        raise ValueError(f"`path` must be the folder that holds the versions, but {path} is itself a model.")
    missing = [folder for folder in (path, *path.parents) if not folder.exists()]
    # Inside `path` it is sure to be on the same file system, and TF Serving skips names that are not numbers.
    staging = path / f".partial-{uuid.uuid4().hex}"
    try:
        staging.mkdir(parents=True)
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            for folder in missing:
                folder.rmdir()


@contextmanager
def under_plain_name(folder: Path) -> Iterator[Path]:
    """Yields a folder whose contents end up in this one. TensorFlow takes a name such as `run [1]` for a pattern."""
    if not re.search(r"[][*?]", str(folder)):
        yield folder
        return
    with tempfile.TemporaryDirectory() as plain:
        yield Path(plain)
        for entry in Path(plain).iterdir():
            shutil.move(entry, folder)


def publish(staging: Path) -> Path:
    """Renames a staging folder to the number after the highest one beside it."""
    for entry in staging.rglob("*"):
        if entry.is_file():
            with entry.open("rb+") as file:
                os.fsync(file.fileno())
    while True:
        version = staging.with_name(str(_highest_version(staging.parent) + 1))
        try:
            return staging.rename(version)
        except OSError:
            # A rename never replaces a folder with contents, so the loser of a race takes the next number.
            if not version.exists():
                raise


def _highest_version(path: Path) -> int:
    return max((int(name) for name in os.listdir(path) if name.isascii() and name.isdigit()), default=0)
