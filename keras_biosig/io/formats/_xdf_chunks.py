"""Loading an XDF file with pyxdf, after a check of its chunks."""

import io
import logging
import logging.handlers
import re
from pathlib import Path
from typing import IO, Any

from keras_biosig.io import limits
from keras_biosig.io._file_kinds import UNCLOSED

Stream = dict[str, Any]

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _FOOTER = 1, 2, 3, 6


def loaded_streams(path: Path, may_be_cut: bool) -> list[Stream]:
    """pyxdf logs the damage that it meets, and skips it."""
    import pyxdf

    whole, size = _whole_chunks(path), path.stat().st_size
    if whole < size and not may_be_cut:
        raise ValueError(
            f"{path} is cut short: its last whole chunk ends at byte {whole:,} of {size:,}.{UNCLOSED}"
        )
    log, heard = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(2**62)
    propagate, log.propagate = log.propagate, False
    log.addHandler(heard)
    try:
        with path.open("rb") as stream:
            source = stream if whole == size else io.BytesIO(stream.read(whole))
            streams, _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
    finally:
        log.removeHandler(heard)
        log.propagate = propagate
    for record in heard.buffer:
        if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
            raise ValueError(record.getMessage())
    return streams


def _whole_chunks(path: Path) -> int:
    """The bytes that they fill. pyxdf allocates whatever a chunk asks for, and pads one that is cut short."""
    size, widths, unpacked = path.stat().st_size, {}, 0
    with path.open("rb") as stream:
        if stream.read(4) != b"XDF:":
            raise ValueError("it does not start with XDF:")
        while (start := stream.tell()) < size:
            # A crash may leave the rest of a file filled with zeros.
            if not stream.peek(1)[0] and not any(
                block.strip(b"\0") for block in iter(lambda: stream.read(2**20), b"")
            ):
                return start
            stream.seek(start)
            end = _length(stream)
            end += stream.tell()
            if end > size or end < stream.tell() + 2:
                return start
            tag = int.from_bytes(stream.read(2), "little")
            number = stream.read(4 * (tag != _FILE_HEADER))
            if tag in (_FILE_HEADER, _STREAM_HEADER, _FOOTER):
                text = stream.read(max(end - stream.tell(), 0))
                if b"<!ENTITY" in text.replace(b"\0", b""):
                    raise ValueError(f"{path} defines XML entities, which no recorder does. It was not read.")
                if tag == _STREAM_HEADER:
                    widths[number] = int(re.findall(rb"<channel_count>([^<]*)", text)[0])
                    limits.check_channels(path, widths[number])
            elif tag == _SAMPLES:
                unpacked += 8 * _length(stream) * (widths[number] + 1)
                limits.check_unpacked(path, unpacked)
            stream.seek(end)
    return size


def _length(stream: IO[bytes]) -> int:
    (width,) = stream.read(1)
    if width not in (1, 4, 8):
        raise ValueError(f"byte {stream.tell():,} starts no chunk.")
    return int.from_bytes(stream.read(width), "little")
