"""Handing the other formats to MNE: Neuroscan, EGI, Curry, Persyst and the rest that it reads."""

from __future__ import annotations

import importlib.util
import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._file_kinds import naming_damage, rare_kind
from keras_biosig.io._request import COUNTS, Request, Unit, probe
from keras_biosig.io.formats._mne import contents_of, roles_of, with_doubts

if TYPE_CHECKING:
    import mne

#: What MNE needs besides, and we do not install.
_PACKAGES = {"ANT Neuro": "antio", "MEF": "pymef"}
_LENGTH_FROM_SIZE = ("Persyst", "Nicolet", "Nexstim eXimia")
#: No signal of the body changes by so many volts from one sample to the next.
_LARGEST_STEP = 0.01


def read_rare(request: Request) -> Contents:
    path, kind = request.path, rare_kind(request.path) or ""
    if (package := _PACKAGES.get(kind)) and importlib.util.find_spec(package) is None:
        raise ValueError(
            f"{path} is in {kind} format, for which MNE needs another package: pip install {package}"
        )
    limits.check_unpacked(path, sum(file.stat().st_size for file in path.rglob("*")) if path.is_dir() else 0)
    with naming_damage(path, kind):
        raw, doubts = _heard(request, kind)
        parts = [part for part in raw.filenames if part and not part.is_dir()]
        for part in parts:
            limits.check_file(part)
        if kind in _LENGTH_FROM_SIZE and parts[0].stat().st_size % (raw.n_times * len(raw.ch_names)):
            raise ValueError(f"{path} is cut short: {parts[0].name} ends in the middle of a sample.")
    if kind == "Nihon Kohden":
        # MNE takes every name with a capital Z for no electrode's, and so FZ, CZ and PZ too.
        raw.set_channel_types(
            dict.fromkeys(filter(_names.is_on_scalp, raw.ch_names), "eeg"), on_unit_change="ignore"
        )
    roles = roles_of(raw)
    if kind == "EGI":  # Each of its events is an annotation, and has a channel of its own as well.
        roles = [role.replace("marker", "other") for role in roles]
    contents = contents_of(request, raw, kind, roles)
    contents.notes += doubts
    if kind == "EGI":  # MNE repeats an event at every sample that it lasts.
        seen = {(round(onset), text) for onset, _, text in contents.events}
        contents.events = [event for event in contents.events if (round(event[0]) - 1, event[2]) not in seen]
    elif kind == "ANT Neuro":
        contents.events = [event for event in contents.events if event[2] != "impedance"]
    # For some formats MNE applies no gain, and still calls the values volts.
    if contents.data.shape[1] > 1 and np.nanmedian(np.abs(np.diff(probe(contents.data)))) > _LARGEST_STEP:
        usual = Unit(COUNTS, "the values, which MNE has left unscaled", is_guess=True)
        contents.unit = request.to_volts(contents.data, [""] * len(contents.picks), usual)
    return with_doubts(request, contents)


def _heard(request: Request, kind: str) -> tuple[mne.io.BaseRaw, list[str]]:
    """MNE reads on with a warning where a file is damaged. Its other warnings are about dates and positions."""
    import mne

    with warnings.catch_warnings(record=True) as heard, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        raw = _opened(request, kind)
    texts = [str(warning.message).rstrip(".") for warning in heard]
    if damage := [text for text in texts if re.search("(?i)corrupt|inconsistent|larger than file", text)]:
        raise ValueError(damage[0])
    return raw, [text for text in texts if text.startswith("Omitted")]


def _opened(request: Request, kind: str) -> mne.io.BaseRaw:
    import mne

    path = request.path
    if kind == "Neuroscan":
        try:
            return mne.io.read_raw_cnt(path, data_format=request.dtype.name if request.dtype else "auto")
        except RuntimeError as error:
            if "data_format" not in str(error):
                raise
            raise ValueError(
                f"{path} is cut short, or does not say how large its numbers are. If it is whole, give `dtype` as "
                "'int16' or 'int32', and look at the signals."
            ) from error
    if kind == "EGI":
        return mne.io.read_raw_egi(path)
    if kind == "ANT Neuro":
        return mne.io.read_raw_ant(path)
    if kind == "Nicolet":
        return mne.io.read_raw_nicolet(path, ch_type="eeg")
    raw = mne.io.read_raw(path, preload=kind == "BCI2000")
    if not isinstance(raw, mne.io.BaseRaw):
        raise ValueError(f"{path} holds epochs. Read it with MNE, and pass them to `Trials.from_mne`.")
    return raw
