"""Unpacking a zip of recordings, within one folder and within the size limit."""

import contextlib
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from keras_biosig._base.progress import progress
from keras_biosig.io import limits

_MOST_MEMBERS = 100_000
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yields a temporary folder with the archive's files. Errors name files as `archive.zip/member`."""
    with tempfile.TemporaryDirectory(prefix="keras-biosig-") as temporary:
        folder = Path(temporary).resolve()
        try:
            _extract(path, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise ValueError(f"{path} is damaged or is not a zip archive: {error}") from None
        try:
            yield folder
        except (ValueError, FileNotFoundError) as error:
            kind = FileNotFoundError if isinstance(error, FileNotFoundError) else ValueError
            raise kind(str(error).replace(str(folder), str(path))) from error


def _extract(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > _MOST_MEMBERS:
            raise ValueError(f"{path} holds {len(members):,} files, and the limit is {_MOST_MEMBERS:,}.")
        # zipfile reads no more than a member's stated size, so a false one cannot pass the limit either.
        limits.check_unpacked(path, sum(member.file_size for member in members))
        targets = [folder.joinpath(*_checked_parts(path, member)) for member in members]
        for member, target in progress(zip(members, targets, strict=True), "Unpacking", len(members)):
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("xb") as file:
                    while chunk := source.read(2**20):
                        file.write(chunk)
            except (FileExistsError, NotADirectoryError):
                raise ValueError(f"{path} uses the name of {member.filename!r} twice.") from None


def _checked_parts(path: Path, member: zipfile.ZipInfo) -> tuple[str, ...]:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        # Some archivers write UTF-8 without saying so.
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    # Windows' rules know both slashes and drives, so they are the stricter on every system.
    inside = PureWindowsPath(name)
    if (
        inside.anchor
        or not inside.parts
        or ".." in inside.parts
        or any(PureWindowsPath(part).drive for part in inside.parts)
    ):
        raise ValueError(f"{path} holds {name!r}, which points outside the archive's folder.")
    if stat.S_ISLNK(member.external_attr >> 16):
        raise ValueError(f"{path} holds the link {name!r}. Put the file itself in the archive.")
    if member.flag_bits & _ENCRYPTED:
        raise ValueError(f"{path} is protected by a password. Unpack it yourself and give the folder.")
    return inside.parts
