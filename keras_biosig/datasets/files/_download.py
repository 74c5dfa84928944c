"""Downloads that are kept only once they are whole."""

import hashlib
import itertools
import time
import zipfile
from pathlib import Path

from tqdm import tqdm

from keras_biosig._base.files import atomic_path
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import _retry
from keras_biosig.datasets.files.search import ZIP_ERRORS
from keras_biosig.io.formats.edf import read_raw
from keras_biosig.io.formats.mat import open_mat

_TIMEOUT_SECONDS = 30


def download(url: str, target: Path, sha256: str | None = None) -> None:
    """Saves `url` as `target`, or raises FileNotFoundError that says how to do so by hand."""
    try:
        with (
            atomic_path(target) as temporary,
            progress(None, f"Downloading {target.name}", unit="B", unit_scale=True) as bar,
        ):
            _fetch(url, temporary, bar)
            _verify(temporary, sha256)
    except OSError as error:  # The errors of requests are among these.
        raise FileNotFoundError(
            f"Could not download {url} ({_retry.first_cause(error)}). "
            f"Fetch it another way and save it as {target}, or pass its location as `path`."
        ) from error


def _fetch(url: str, path: Path, bar: tqdm) -> None:
    import pooch  # Slow to import, and most loads need no download.

    for attempt in itertools.count(1):
        # pooch.retrieve would log, and would keep a file before it can be checked.
        fetch = pooch.HTTPDownloader(progressbar=_Meter(bar), chunk_size=2**16, timeout=_TIMEOUT_SECONDS)
        try:
            fetch(url, str(path), None)
            return
        except OSError as error:
            seconds, cause = _retry.seconds_to_wait(error, attempt), _retry.first_cause(error)
            if seconds is None:
                raise
            if seconds > _retry.LONGEST_WAIT_SECONDS:
                raise OSError(f"{cause}; the server asks to try again in {seconds:.0f} s") from error
            if attempt == _retry.ATTEMPTS:
                raise OSError(f"{cause}; gave up after {attempt} attempts") from error
        bar.set_postfix_str(f"trying again in {seconds:.0f} s")
        time.sleep(seconds)
        bar.set_postfix_str("", refresh=False)
        bar.reset()


class _Meter:
    """Our bar as pooch drives one. Given a tqdm, pooch shows nothing unless the server states a size."""

    def __init__(self, bar: tqdm) -> None:
        self._bar = bar
        self._finished = False
        self.total = 0

    def update(self, n_bytes: int) -> None:
        if not self._finished:
            self._bar.total = self.total or None
            self._bar.update(min(n_bytes, self.total - self._bar.n) if self.total > self._bar.n else n_bytes)

    def reset(self) -> None:
        self._finished = True

    close = reset


def _verify(path: Path, sha256: str | None) -> None:
    if sha256 is not None:
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
                raise OSError("its checksum is not the published one")
    elif path.suffix == ".zip":
        try:
            with zipfile.ZipFile(path) as archive:
                intact = archive.testzip() is None
        except ZIP_ERRORS:
            intact = False
        if not intact:
            raise OSError("the server did not send a whole zip file")
    elif path.suffix == ".mat":
        try:
            with open_mat(path) as file:
                intact = bool([file.read(name).shape for name in file.names])
        except ValueError:
            intact = False
        if not intact:
            raise OSError("the server did not send a whole MAT file")
    elif path.suffix == ".edf":
        try:
            read_raw(path)
        except ValueError:
            raise OSError("the server did not send a whole EDF file") from None
