"""Opening BrainVision's three files with MNE, also if they were renamed together."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import mne


@contextmanager
def opened(path: Path) -> Iterator[mne.io.BaseRaw]:
    """The signals must be loaded within the block."""
    import mne

    header = path.read_text("latin1")
    named = {key: name for key in ("DataFile", "MarkerFile") if (name := _setting(header, key))}
    files = {key: _part(path, name) for key, name in named.items()}
    if (
        (data := files.get("DataFile"))
        and (own := path.with_suffix(data.suffix)).is_file()
        and not own.samefile(data)
    ):
        warnings.warn(
            f"{path.name} names {data.name} as its data, which was read, although {own.name} lies beside it. If the "
            "files were renamed, move them to a folder of their own.",
            stacklevel=2,
        )
    # A V-Amp's data holds one more channel than its header lists, which MNE knows only by the header's suffix.
    is_v_amp = path.suffix.lower() == ".ahdr" or named.get("MarkerFile", "").lower().endswith(".amrk")
    suffix = ".ahdr" if is_v_amp else ".vhdr"
    with tempfile.TemporaryDirectory(prefix="keras-biosig-") as folder:
        if path.suffix == suffix and all(files[key] == path.parent / name for key, name in named.items()):
            raw = mne.io.read_raw(path)
        else:
            raw = mne.io.read_raw(_relinked(header, files, Path(folder, f"copy{suffix}")))
        _check_length(path, header, files, raw.n_times, is_v_amp)
        yield raw


def _setting(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}\s*=(.*)$", header)
    return found[1].strip() if found else ""


def _part(path: Path, name: str) -> Path:
    """The file that the header names, or else the one that is named like the header."""
    for spelling in (name, name.encode("latin1").decode(errors="replace"), path.stem + Path(name).suffix):
        if (path.parent / spelling).is_file():
            return path.parent / spelling
    raise FileNotFoundError(path.parent / name)


def _relinked(header: str, files: dict[str, Path], copy: Path) -> Path:
    for key, file in files.items():
        link = copy.with_suffix(".eeg" if key == "DataFile" else f"{copy.suffix[:2]}mrk")
        try:
            link.symlink_to(file.absolute())
        except OSError:  # Windows allows links only to some users.
            shutil.copyfile(file, link)
        header = re.sub(rf"(?im)^{key}\s*=.*$", f"{key}={link.name}", header)
    copy.write_text(header, "latin1")
    return copy


def _check_length(path: Path, header: str, files: dict[str, Path], held: int, is_v_amp: bool) -> None:
    """MNE takes the length from the data file's size, and drops the markers beyond it."""
    data, needed = files["DataFile"], int(_setting(header, "DataPoints") or 0)
    if _setting(header, "DataFormat").upper() == "BINARY":
        count = int(_setting(header, "NumberOfChannels")) + is_v_amp
        if data.stat().st_size % (count * (2 if "16" in _setting(header, "BinaryFormat") else 4)):
            raise ValueError(f"{path} is cut short: {data.name} ends in the middle of a sample.")
    if "MarkerFile" in files:
        positions = re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", files["MarkerFile"].read_text("latin1"))
        needed = max([needed, *(int(position) - 1 for position in positions)])
    if held < needed:
        raise ValueError(
            f"{path} is cut short: {data.name} holds {held} samples, but the header or the markers need {needed}."
        )
