"""One reader for every kind of recording."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_biosig._base import checks
from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import ANALOG, Contents
from keras_biosig.io._events import GAP
from keras_biosig.io._file_kinds import RARE_KINDS, SUFFIXES, is_folder, misnaming, rare_kind, suffix_of
from keras_biosig.io._request import COUNTS, Request
from keras_biosig.io.formats._arrays import read_arrays
from keras_biosig.io.formats._bids import Sidecars
from keras_biosig.io.formats._binary import BINARY_SUFFIXES, number_type, read_binary
from keras_biosig.io.formats._columns import read_arff
from keras_biosig.io.formats._gdf import read_gdf
from keras_biosig.io.formats._mne import KINDS, read_raw_object, read_with_mne
from keras_biosig.io.formats._mne_events import refuse_event_file
from keras_biosig.io.formats._mne_rare import read_rare
from keras_biosig.io.formats._xdf import read_xdf
from keras_biosig.io.formats.edf import read_edf
from keras_biosig.io.table._reader import read_table

if TYPE_CHECKING:
    import mne

_READERS: dict[str, Callable[[Request], Contents]] = {
    **dict.fromkeys((".edf", ".bdf"), read_edf),
    ".gdf": read_gdf,
    **dict.fromkeys(KINDS, read_with_mne),
    ".xdf": read_xdf,
    ".arff": read_arff,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx"), read_table),
    **dict.fromkeys((".npy", ".npz", ".mat"), read_arrays),
    **dict.fromkeys(BINARY_SUFFIXES, read_binary),
}
_ADVICE = {
    ".eeg": " For BrainVision, name the .vhdr file.",
    ".vmrk": " Name the .vhdr file.",
    ".amrk": " Name the .ahdr file.",
    ".head": " Name the .data file.",
    **dict.fromkeys(
        (".dpa", ".dpo", ".cef", ".ceo", ".rs3"), " Name the .cdt file or, for Curry 7, the .dap file."
    ),
    ".fdt": " Name the .set file.",
    ".xls": " Save it as .xlsx or .csv.",
    ".ods": " Save it as .xlsx or .csv.",
}


def read_recording(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    *,
    label_column: str | None = None,
    unit: str | None = None,
    allow_gaps: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    variable: str | int | None = None,
    dtype: Any = None,
    n_channels: int | None = None,
) -> mne.io.BaseRaw:
    """Reads the signals, rate and markers of one continuous recording.

    Tables and arrays follow these rules.

    - A table has a row for each sample. Without a header, its channels are `ch1`, `ch2` and so on. A time column
      may hold seconds, Unix time, dates or times of day. For other units, name it like `time (ms)`.
    - An array has two dimensions, of which the longer is time. In an `.npz` or `.mat` file the signal is the
      variable `data`, `X`, `eeg`, `emg` or `signal`, or the only matrix. `channels` or `ch_names` may name the
      channels. Pickled objects are never loaded.
    - A byte-order mark, UTF-16, Windows-1252, semicolons, tabs, decimal commas, any line ending, title lines,
      empty rows, comments after `#` or `%`, a trailing delimiter and padding do not change the result.
    - Each run of equal labels becomes one annotation with a duration, and blank cells get none. Each change of a
      marker column to something other than zero or blank becomes an annotation.

    A trigger code whose bits settle one sample apart counts once. Where two codes overlap, as in 1, 17, 1, only
    the rises are markers. An analog input that is merely called Trigger gives none.

    The events in MNE's `NAME-eve.fif` become markers of `NAME_raw.fif` in the same folder, named by their codes
    and counted from the start of the acquisition. The event file may also end in `-eve.fif.gz`, `-eve.lst`,
    `-eve.txt`, `-annot.fif` or `.eve`, with an underscore for the hyphen, and may keep `_raw` in its name. The
    recording may also be `NAME.fif`, or end in `_eeg.fif`, `_ieeg.fif` or `_meg.fif`. An event that repeats a
    marker counts once. One that lies outside the recording, or at a marker of another name, is left out with a
    warning.

    Equal EDF channels of one name are read once, and different ones become `NAME-0` and `NAME-1`. BioSemi's
    inputs 9 to 16 rest high if nothing is connected, which is no part of a code. The `events` of `read_trials`
    also accepts the raw codes, such as 65281 for 1.

    Args:
        path: An EDF, BDF, GDF, BrainVision (.vhdr), EEGLAB (.set), FIF or XDF file; a table (.csv, .tsv, .txt,
            .xlsx), which may be the export of an EEG headset or an EMG system; arrays (.npy, .npz, .mat), which
            may be FieldTrip's or Ninapro's; an ARFF table; binary without a header (.dat, .bin, .raw);
            or any other format that `mne.io.read_raw` knows. MNE's event file, a hypnogram or BIDS tables beside
            the recording supply markers.
        sfreq: The sampling rate in Hz. Needed if the file neither states it nor has a time column.
        channels: The channels to read, in this order and in any letter case. By default all signals.
        label_column: The column that labels each sample, if it has no usual name such as label or class.
        unit: "V", "mV", "uV" or "nV", for values whose unit the file does not state, or "counts" for a
            converter's steps. By default the device's usual unit, or else microvolts.
        allow_gaps: Whether to accept a recording that has lost samples. Pieces are joined, blank samples are
            filled in along a straight line, and each such place is marked `BAD_gap`. An EDF, BDF or XDF file that
            was not closed properly is read as far as it goes.
        encoding: The code page of text that is neither Unicode nor Western European, such as "cp1251".
        decimal: "." or ",", for text whose numbers leave it in doubt.
        sheet: The sheet to read, if a workbook has several.
        variable: The array of an .npz or .mat file, or the stream of an XDF file, that holds the signal.
        dtype: The type of the numbers in a headerless binary file, such as "int16". They are little-endian
            unless the type says otherwise, as ">i2" does. A Neuroscan file may need "int16" or "int32" too.
        n_channels: The number of channels in a headerless binary file, which holds one sample of every
            channel, then the next.

    Returns:
        The loaded signals in volts, `(channels, samples)`, starting at sample 0. Markers are annotations,
        and so is each run of equal labels, with its duration. `info["description"]` names the format and
        whatever was not read as a signal. Counts are scaled as if they were microvolts.

    Raises:
        FileNotFoundError: If the file, or one that it needs, is missing.
        ValueError: If the file is damaged, ambiguous or over a limit.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "grip.csv")
        ...     _ = path.write_text("time;c3;c4;label\\n0;1,5;2;rest\\n0,004;2,5;3;rest\\n0,008;1;4;grip\\n")
        ...     raw = read_recording(path)
        >>> raw.ch_names, raw.info["sfreq"], raw.annotations.description.tolist()
        (['C3', 'C4'], 250.0, ['rest', 'grip'])
    """
    contents = read_contents(
        path,
        sfreq,
        channels,
        label_column=label_column,
        unit=unit,
        allow_gaps=allow_gaps,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        variable=variable,
        dtype=dtype,
        n_channels=n_channels,
    )
    if contents.epochs:
        raise ValueError(
            f"{path} holds {len(contents.epochs)} ready-cut epochs, not a continuous recording. "
            "Read it with `read_trials`."
        )
    doubted = {contents.name_of(index): doubt.reason for index, doubt in contents.doubts.items()}
    contents = contents.without_doubts()
    stuck = _values.stuck(contents.channel_names, contents.data)
    for note in filter(None, [_values.doubt_note(doubted), *contents.notes, _values.stuck_note(stuck)]):
        warnings.warn(f"{Path(path).name}: {note}.", stacklevel=2)
    return contents.to_raw()


def read_contents(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    *,
    label_column: str | None = None,
    unit: str | None = None,
    allow_gaps: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    variable: str | int | None = None,
    dtype: Any = None,
    n_channels: int | None = None,
    as_bids: bool = False,
    values: Sequence[str] = (),
    raw: mne.io.BaseRaw | None = None,
) -> Contents:
    """All that is known of a file, with doubtful columns still in it. `as_bids` prefers its table of events.

    With `raw`, nothing is opened, and `path` is only its name.
    """
    import mne  # Slow to import.

    path = Path(path).expanduser()
    request = Request(
        path,
        sfreq=None if sfreq is None else checks.positive_float("sfreq", sfreq),
        channels=distinct_names("channels", channels),
        label_column=None if label_column is None else str(label_column),
        unit=None
        if unit is None
        else checks.one_of("unit", _names.volt_unit(str(unit)) or unit, (*_names.VOLTS, COUNTS)),
        allow_gaps=allow_gaps,
        encoding=encoding,
        decimal=checks.one_of("decimal", decimal, (None, ".", ",")),
        sheet=sheet,
        variable=None if variable is None else str(variable),
        dtype=None if dtype is None else number_type(dtype),
        n_channels=None if n_channels is None else checks.positive_int("n_channels", n_channels),
        values=values,
    )
    with mne.use_log_level("error"):
        contents = _from_file(request, as_bids) if raw is None else read_raw_object(request, raw)
    if lacking := [name for name in values if name not in contents.values]:
        raise ValueError(f"{path}: {lacking[0]!r} cannot be read as `values` from a file of this kind.")
    contents.mend(path, allow_gaps)
    codes = [event for doubt in contents.doubts.values() for event in doubt.events]
    has_events = any(text != GAP for _, _, text in contents.events)
    (contents.dormant if has_events else contents.events).extend(codes)
    if not contents.events and not contents.epochs:
        analog = [contents.name_of(index) for index, reason in contents.reasons.items() if reason == ANALOG]
        contents.notes += [f"Took no markers from {name}, which is {ANALOG}" for name in analog]
    contents.notes += filter(None, (contents.rate.doubt, contents.unit.doubt))
    return contents


def _from_file(request: Request, as_bids: bool) -> Contents:
    reader, sidecars = _reader(request), Sidecars.of(request)
    return sidecars.apply(reader(sidecars.request), as_bids) if sidecars else reader(request)


def _reader(request: Request) -> Callable[[Request], Contents]:
    path, suffix = request.path, suffix_of(request.path)
    if path.is_dir() and not is_folder(path):
        return read_rare
    limits.check_file(path)
    refuse_event_file(path)
    is_headerless = request.dtype is not None and suffix in BINARY_SUFFIXES
    seeming = "" if suffix in _ADVICE or is_headerless else misnaming(path)
    if rare_kind(path) and suffix not in (".ahdr", ".arff") and not (is_headerless or seeming):
        return read_rare
    if suffix not in _READERS:
        advice = _ADVICE.get(suffix, seeming and f" It {seeming}")
        if suffix not in RARE_KINDS:
            raise ValueError(f"{path} must end in one of {', '.join([*SUFFIXES, *RARE_KINDS])}.{advice}")
    if seeming:
        raise ValueError(f"{path} {seeming}")
    return _READERS[suffix]


def distinct_names(argument: str, channels: Sequence[str] | None) -> list[str] | None:
    if channels is None:
        return None
    names = [channels] if isinstance(channels, str) else [str(name) for name in channels]
    if not names or len({_names.clean(name).casefold() for name in names}) < len(names):
        raise ValueError(f"`{argument}` must be one or more distinct names. Received: {channels!r}")
    return names
