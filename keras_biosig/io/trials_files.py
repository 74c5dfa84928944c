"""Finds the recordings that a path stands for: a file, a manifest, a folder or a zip."""

import contextlib
import os
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from keras_biosig.io._file_kinds import RARE_KINDS, SUFFIXES, is_folder, rare_kind
from keras_biosig.io._names import listed
from keras_biosig.io._pattern import Pattern
from keras_biosig.io._pattern_guess import guess, role_of
from keras_biosig.io._pattern_search import described, matching
from keras_biosig.io.archive import unpacked
from keras_biosig.io.formats import _bids
from keras_biosig.io.formats._binary import BINARY_SUFFIXES
from keras_biosig.io.formats._mne_events import is_event_file, is_later_part, recording_of
from keras_biosig.io.formats.edf import recording_of_hypnogram
from keras_biosig.io.manifest import TABLE_SUFFIXES, Entry, read_manifest

_CLUTTER = (".", "~$", "__macosx", "readme", "license", "licence", "thumbs.db", "desktop.ini")
# Read through the main file beside them.
_COMPANIONS = (
    ".vmrk",
    ".amrk",
    ".eeg",
    ".fdt",
    ".head",
    ".dpa",
    ".dpo",
    ".cef",
    ".ceo",
    ".rs3",
    ".pnt",
    ".21e",
)


class BidsEntry(Entry):
    """A recording of a BIDS folder, whose table of events overrules the markers in the file."""


def _raw_entries(given: Any, labelled: bool, pattern: str | None) -> list[Entry] | None:
    """None unless `given` is an `mne.io.Raw`, a list of them, or a dict from names to them."""
    if isinstance(given, str | os.PathLike):
        return None
    import mne

    several = list(given.values()) if isinstance(given, Mapping) else given
    raws = list(several) if isinstance(several, list | tuple) else [several]
    if not raws or not all(isinstance(raw, mne.io.BaseRaw) for raw in raws):
        return None
    names = (
        list(map(str, given))
        if isinstance(given, Mapping)
        else [Path(raw.filenames[0] or "").name for raw in raws]
    )
    if len(set(names) - {""}) < len(raws):
        names = [f"recording {number}" for number in range(1, len(raws) + 1)]
    entries = [Entry(Path(name), name) for name in names]
    if pattern is not None:
        if unfit := [name for name in names if Pattern(pattern).fields(name.split("/")) is None]:
            raise ValueError(
                f'`pattern` "{pattern}" does not match {listed(unfit)}. To give the recordings other names, pass a '
                "dict from names to them."
            )
        entries = described(Pattern(pattern), {entry.path: entry.name for entry in entries}, (), labelled)
    return [entry._replace(raw=raw) for entry, raw in zip(entries, raws, strict=True)]


@contextlib.contextmanager
def recordings_in(
    path: Any,
    labelled: bool = True,
    *,
    pattern: str | None = None,
    binary: bool = False,
    values: Sequence[str] = (),
) -> Iterator[list[Entry]]:
    """Yields the recordings, with what a pattern, a manifest or their folders say. A zip's last for the block.

    Headerless files count as recordings if `binary` is true, or if there are no others.
    """
    if in_memory := _raw_entries(path, labelled, pattern):
        yield in_memory
        return
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"`path` must name one file or folder, or be mne.io.Raw objects. Received: {type(path).__name__}"
        )
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file or folder at {path}.")
    if is_folder(path):
        if pattern is None:
            yield _in_folder(path, labelled, binary, values)
        else:
            yield _by_pattern(pattern, path, _names(path), _parts(path), 0, labelled, binary)
    elif path.suffix.lower() == ".zip":
        with unpacked(path) as root:
            folder = root
            # Zipping a folder puts that folder at the top.
            while len(children := _children(folder)) == 1 and is_folder(children[0]):
                folder = children[0]
            if pattern is None:
                entries = _in_folder(folder, labelled, binary, values)
            else:
                top = folder.relative_to(root).parts
                entries = _by_pattern(pattern, path, _names(folder), top, len(top), labelled, binary)
            for entry in entries:
                if not entry.path.resolve().is_relative_to(root):
                    raise ValueError(f"The manifest in {path} lists {entry.name}, outside the archive.")
            yield entries
    elif manifest := read_manifest(path, labelled, values):
        if pattern is not None:
            raise ValueError(
                f"{path} is a manifest, which lists its own files, so it cannot go with `pattern`."
            )
        yield manifest
    elif pattern is None or is_event_file(path):
        yield [Entry(path, path.name)]
    else:
        above = _parts(path.parent)
        yield _by_pattern(pattern, path, {path: path.name}, above, len(above), labelled, True)


def suggested_pattern(entries: Sequence[Entry], marked: bool = False) -> str | None:
    """A guess at the pattern of a folder's recordings, if it would tell more than is known without one.

    Files that are `marked` hold their own labels, which a label from their names would overrule.
    """
    if any(e.subject or e.session or e.label not in (None, _class_folder(e.name)) for e in entries):
        return None
    pattern = guess([entry.name for entry in entries], labelled=not marked)
    news = (
        ("{subject}", "{session}")
        if pattern.startswith("{label}/")
        else ("{subject}", "{session}", "{label}")
    )
    return pattern if any(field in pattern for field in news) else None


def _in_folder(folder: Path, labelled: bool, binary: bool, values: Sequence[str]) -> list[Entry]:
    for child in _children(folder):
        if _is_manifest(child):
            if entries := read_manifest(child, labelled, values):
                return entries
            raise ValueError(f"{child} needs a header with a `file` column.")
    if _bids.root_of(folder) and (entries := _in_bids(folder, labelled)):
        return entries
    names = _names(folder)
    files = _recordings_among(names, binary, folder)

    loose = [names[file] for file in files if file.parent == folder]
    if not labelled or len(loose) == len(files):
        return [Entry(file, names[file]) for file in files]
    if loose:
        warnings.warn(
            f"Left out {len(loose)} file(s) outside the class folders: {listed(loose)}", stacklevel=2
        )
    classes = {file: names[file].split("/")[0] for file in files if file.parent != folder}
    empty = [
        child.name for child in _children(folder) if is_folder(child) and child.name not in classes.values()
    ]
    if empty:
        warnings.warn(f"Left out the folder(s) without a recording: {listed(empty)}", stacklevel=2)
    _warn_of_false_classes([names[file] for file in classes])
    return [Entry(file, names[file], _class_folder(names[file])) for file in classes]


def _in_bids(folder: Path, labelled: bool) -> list[Entry]:
    """Derivatives and source data lie outside the subjects' folders. Without events, the tasks are the labels."""
    is_top = _bids.root_of(folder) == folder.absolute()
    tops = [child for child in _children(folder) if child.name.startswith("sub-")] if is_top else [folder]
    files = [file for top in tops if top.is_dir() for file in _walk(top, ()) if _bids.is_recording(file)]
    files = [file for file in files if not _is_read_with_another(file)]
    facts = [_bids.entities(file) for file in files]
    by_task = labelled and len({own.get("task") for own in facts}) > 1
    by_task = by_task and not any(_bids.sidecar(file, "events") for file in files)
    return [
        BidsEntry(
            file,
            file.relative_to(folder).as_posix(),
            own.get("task") if by_task else None,
            own["sub"],
            own.get("ses"),
        )
        for file, own in zip(files, facts, strict=True)
    ]


def _class_folder(name: str) -> str:
    return unicodedata.normalize("NFC", name.split("/")[0].strip())


def _warn_of_false_classes(names: list[str]) -> None:
    paths = [name.split("/")[:-1] for name in names]
    for depth in range(min(map(len, paths))):
        folders = sorted({parts[depth] for parts in paths})
        if (role := role_of(folders)) in ("subject", "session"):
            fault = (
                f"The folder {paths[0][0]} is read as the only class, but it seems to hold {role}s"
                if depth
                else f"The folders that are read as classes look like {role}s"
            )
            warnings.warn(
                f'{fault}: {listed(folders, 3)}. To read them as {role}s, try `pattern`="{guess(names)}".',
                stacklevel=2,
            )
            return
        # A single folder may only wrap the real ones.
        if len(folders) > 1:
            return


def _by_pattern(
    text: str,
    path: Path,
    names: dict[Path, str],
    above: Sequence[str],
    named: int,
    labelled: bool,
    binary: bool,
) -> list[Entry]:
    names = {file: name for file, name in names.items() if not _is_manifest(file)}
    try:
        pattern = Pattern(text)
    except ValueError as error:
        raise ValueError(f"{error}{_advice(names, binary)}") from None
    chosen = {file: names[file] for file in matching(pattern, names, above, named)}
    if not chosen:
        star = " Write {} in place of *." if "*" in text else ""
        raise ValueError(f'`pattern` "{text}" matches no file in {path}.{star}{_advice(names, binary)}')
    files = _recordings_among(chosen, binary, f'What `pattern` "{text}" matches in {path}')
    return described(pattern, {file: names[file] for file in files}, above, labelled)


def _advice(names: dict[Path, str], binary: bool) -> str:
    recordings = [names[file] for file in _recordings(names, binary)]
    if not (shown := recordings or list(names.values())):
        return " There are no files."
    examples = dict.fromkeys((shown[0], shown[len(shown) // 2], shown[-1]))
    hint = f' Try "{guess(recordings)}".' if recordings else ""
    return f" The files have names such as {', '.join(examples)}.{hint}"


def _recordings(files: Iterable[Path], binary: bool) -> list[Path]:
    files = list(files)
    known = [file for file in files if file.name.lower().endswith(SUFFIXES) and not is_event_file(file)]
    copies = _second_copies(known)
    known = [file for file in known if not _is_read_with_another(file) and file not in copies]
    self_describing = [file for file in known if file.suffix.lower() not in BINARY_SUFFIXES]
    # Many programs leave .dat and .bin files beside their recordings.
    # A file in a rare format often lies beside its conversion.
    if self_describing and not binary:
        return self_describing
    headerless = [file for file in known if not _has_header(file)]
    rare = list(filter(rare_kind, files))
    return (headerless or rare) if binary else (rare or headerless)


def _second_copies(files: list[Path]) -> set[Path]:
    """OpenBCI's GUI saves each recording of a session twice."""
    first, second = (
        [f for f in files if f.name.startswith(start)] for start in ("OpenBCI-RAW", "BrainFlow-RAW")
    )
    counts, copies = Counter(file.parent for file in first), Counter(file.parent for file in second)
    return {file for file in second if counts[file.parent] >= copies[file.parent]}


def _is_read_with_another(file: Path) -> bool:
    return bool(recording_of_hypnogram(file)) or is_later_part(file)


def _has_header(file: Path) -> bool:
    """Whether this file holds only the signals of a recording that another one describes."""
    headers = (".vhdr", ".set", ".lay", ".dap")
    return file.suffix.lower() == ".dat" and any(file.with_suffix(own).is_file() for own in headers)


def _recordings_among(names: dict[Path, str], binary: bool, holder: object) -> list[Path]:
    """Warns of the files that are neither recordings nor read with one."""
    files = _recordings(names, binary)
    rest = [
        file
        for file in set(names) - set(files) - _second_copies(list(names))
        if not _is_read_with_another(file)
    ]
    rare = sorted(names[file] for file in rest if rare_kind(file))
    rest = [file for file in rest if file.suffix.lower() not in _COMPANIONS and not rare_kind(file)]
    events = sorted(filter(is_event_file, rest))
    if not files:
        if events:
            raise ValueError(
                f"{holder} holds MNE event files, such as {names[events[0]]}, but no recording. They are read "
                "with the <name>_raw.fif file beside them."
            )
        suffixes = ", ".join(sorted([*SUFFIXES, *RARE_KINDS]))
        raise ValueError(f"{holder} holds no recording. Their names end in {suffixes}.")
    if rare:
        warnings.warn(
            f"Left out {len(rare)} file(s) that may be recordings in a second format: {listed(rare)}. To read them, "
            "choose them with `pattern` or a manifest.",
            stacklevel=2,
        )
    if strays := [names[file] for file in events if recording_of(file) is None]:
        warnings.warn(
            f"Left out {len(strays)} MNE event file(s) without a recording: {listed(strays)}", stacklevel=2
        )
    if others := sorted(names[file] for file in set(rest) - set(events) if not _has_header(file)):
        headerless = any(name.lower().endswith(BINARY_SUFFIXES) for name in others)
        hint = ". To read headerless binary files, give `dtype` and `n_channels`." if headerless else ""
        warnings.warn(
            f"Left out {len(others)} file(s) of no known format: {listed(others)}{hint}", stacklevel=2
        )
    return files


def _is_manifest(file: Path) -> bool:
    return file.stem.lower() == "manifest" and file.suffix.lower() in TABLE_SUFFIXES


def _names(folder: Path) -> dict[Path, str]:
    return {file: file.relative_to(folder).as_posix() for file in _walk(folder, ())}


def _parts(folder: Path) -> tuple[str, ...]:
    """The folders down to this one, by the names that the user sees, so links are not followed."""
    return Path(os.path.abspath(folder)).parts[1:]


def _children(folder: Path) -> list[Path]:
    return sorted(child for child in folder.iterdir() if not child.name.lower().startswith(_CLUTTER))


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Follows links to folders, but not in a circle."""
    if folder.resolve() not in above:
        for child in _children(folder):
            yield from _walk(child, (*above, folder.resolve())) if is_folder(child) else [child]
