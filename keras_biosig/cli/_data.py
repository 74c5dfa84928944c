"""The DATA argument: a path, or the name of a data set."""

from __future__ import annotations

import dataclasses
import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Any

import keras_biosig as kb
from keras_biosig.cli._output import status
from keras_biosig.cli._takes import settings_of

if TYPE_CHECKING:
    from keras_biosig.trials import Trials

_LOADER_OF = {
    **{
        name: f"load_{name}"
        for name in (
            "uci_semg",
            "physionet_mi",
            "mental_arithmetic",
            "bci_iv_2a",
            "deap",
            "seed",
            "sam40",
            "demo_emg",
        )
    },
    "simulated_emg": "simulate_emg",
    "simulated_eeg": "simulate_eeg",
}
_READING = (
    "sfreq",
    "unit",
    "label_column",
    "allow_gaps",
    "encoding",
    "decimal",
    "sheet",
    "variable",
    "dtype",
    "n_channels",
)
_FOR_FILES = ("events", "pattern", "labels", "label_modulo")
HELP = (
    "DATA is a recording, a manifest, a folder or a zip of recordings, or one of the data sets "
    f"{', '.join(_LOADER_OF)}."
)


@dataclasses.dataclass(frozen=True)
class Data:
    """DATA, with the options that say how to read it."""

    data: str
    data_args: dict[str, Any]
    #: The arguments of `read_recording` that were given, but for `channels`.
    reading: dict[str, Any]
    window: float | None = None
    step: float | None = None
    channels: list[str] | None = None
    exclude: list[str] | None = None
    events: dict[str, str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    resample: float | None = None
    preprocess: tuple[Any, ...] = ()
    pattern: str | None = None
    labels: dict[str, str] | None = None
    label_modulo: int | None = None
    values: list[str] | None = None
    reject: float | None = None
    baseline: Any = None
    rename: dict[str, str] | None = None
    interpolate: list[str] | None = None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Data:
        """Removes its own options from a command's."""
        band, standardize = options.pop("filter", None), options.pop("standardize", False)
        reference = options.pop("reference", None)
        steps: list[Any] = (
            [kb.dsp.Rereference("average" if reference == ["average"] else reference)] if reference else []
        )
        steps += [kb.dsp.Butterworth(band)] if band else []
        steps += [kb.dsp.ExponentialStandardize()] if standardize else []
        own = {
            field.name: options.pop(field.name) for field in dataclasses.fields(cls) if field.name in options
        }
        reading = {name: value for name in _READING if (value := options.pop(name)) is not None}
        if own.get("window") is None and (recorded := settings_of(Path(own["data"]))):
            own |= {"window": recorded["window"], "step": own.get("step") or recorded["step"]}
        return cls(**own, reading=reading, preprocess=tuple(steps))

    def __post_init__(self) -> None:
        if self.is_path:
            if self.data_args:
                raise ValueError(f"--data-arg applies to named data sets, but {self.data} is a path.")
        elif self._name not in _LOADER_OF:
            from keras_biosig._base.checks import suggestion

            hint = suggestion(self._name, _LOADER_OF) or f" The data sets are {', '.join(_LOADER_OF)}."
            raise FileNotFoundError(f"There is no file, folder or data set called {self.data!r}.{hint}")
        elif own := [*self.reading, *(name for name in _FOR_FILES if getattr(self, name) is not None)]:
            raise ValueError(f"`{own[0]}` applies to your own files, not to the data set {self._name}.")

    @property
    def is_path(self) -> bool:
        return bool(self.data) and Path(self.data).expanduser().exists()

    @property
    def _name(self) -> str:
        return self.data.lower().replace("-", "_")

    @property
    def relabelling(self) -> Any:
        """The `labels` of `read_trials`. With both options, --labels names the remainders."""
        modulo, names = self.label_modulo, self.labels
        if modulo is None:
            return names
        remainders = [str(number) for number in range(modulo)]
        if names and sorted(names) != sorted(remainders):
            raise ValueError(f"With --label-modulo {modulo}, --labels must name each of 0 to {modulo - 1}.")

        def label_of(text: str) -> str:
            if not text.isdecimal():
                raise ValueError("--label-modulo needs labels that are whole numbers.")
            remainder = remainders[int(text) % modulo]
            return names[remainder] if names else remainder

        return label_of

    def load(self, labelled: bool = True) -> Trials:
        if self.is_path:
            given = {name: value for name, value in vars(self).items() if value is not None}
            for name in ("data_args", "reading", "label_modulo", "rename", "interpolate"):
                given.pop(name, None)
            given["labels"] = self.relabelling
            trials = kb.read_trials(given.pop("data"), labelled=labelled, **given, **self.reading)
        else:
            trials = self._data_set()
        trials = trials.rename(self.rename) if self.rename else trials
        if self.interpolate:
            trials = trials.interpolate(
                list(dict.fromkeys([*(trials.channel_names or ()), *self.interpolate]))
            )
        status(f"Read {in_words(trials)}")
        return trials

    def _data_set(self) -> Trials:
        from keras_biosig._base import checks
        from keras_biosig.trials import cleaned, with_cutting

        loader = getattr(kb.datasets, _LOADER_OF[self._name])
        accepted = inspect.signature(loader).parameters
        for name in self.data_args:
            checks.one_of("--data-arg", name, [known for known in accepted if known != "preprocess"])
        if self.step is not None and self.window is None:
            raise ValueError("`step` is the time between windows, so it needs `window`.")
        arguments = dict(self.data_args)
        span = {name: value for name in ("tmin", "tmax") if (value := getattr(self, name)) is not None}
        if "tmin" in accepted:
            arguments, span = arguments | span, {}
        if self.preprocess:
            if "preprocess" not in accepted or self.resample:
                raise ValueError(
                    f"The data set {self._name} cannot be filtered or standardised as a continuous signal"
                    f"{' and also resampled' * ('preprocess' in accepted)}. Train with --band instead."
                )
            arguments["preprocess"] = self.preprocess
        if self.values:
            if "values" not in accepted:
                raise ValueError(f"The data set {self._name} has no continuous targets for `values`.")
            arguments["values"] = self.values
        window = self.window
        # Only their loader can cut clips of unequal length to their ends.
        if "window" in accepted and window and not (span or self.resample):
            arguments, window = arguments | {"window": window, "step": self.step}, None

        trials = loader(**arguments)
        if self.channels and trials.channel_names:
            trials = trials.pick(self.channels)
        if self.exclude:
            names = trials.channel_names or []
            unwanted = checks.channel_order(self.exclude, names)
            trials = trials.pick([name for index, name in enumerate(names) if index not in unwanted])
        if self.resample and self.resample != trials.sfreq:
            trials = trials.resample(self.resample)
        trials = trials.crop(**span)
        trials = trials.windows(window, self.step) if window else trials
        trials = with_cutting(trials, tmin=self.tmin, tmax=self.tmax, marked="tmin" in accepted or None)
        return cleaned(trials, self.baseline, self.reject)


def summary(trials: Trials) -> dict[str, Any]:
    import numpy as np

    from keras_biosig.trials import source_ids

    labels, counts = np.unique([] if trials.y is None else trials.y, return_counts=True)
    return {
        "name": trials.name,
        "n_trials": len(trials),
        "duration": trials.duration,
        "sfreq": trials.sfreq,
        "channel_names": trials.channel_names,
        "unit": trials.unit,
        "labels": dict(zip(labels.tolist(), counts.tolist(), strict=True)),
        **({} if trials.values is None else {"value_names": trials.value_names}),
        "n_subjects": len(np.unique(trials.subject)),
        "n_sources": source_ids(trials).max() + 1,
        "preprocess": [step.describe() for step in trials.preprocess],
    }


def in_words(trials: Trials) -> str:
    about = summary(trials)
    return (
        f"{trials.name}: {len(trials)} windows of {trials.duration:g} s, {trials.n_channels} channel(s) at "
        f"{trials.sfreq:g} Hz, {about['n_subjects']} subject(s), {about['n_sources']} source(s)"
    )


def targets_in_words(trials: Trials) -> tuple[str, str]:
    if trials.value_names:
        return "Values", ", ".join(trials.value_names)
    return "Classes", counted(summary(trials)["labels"])


def counted(counts: dict[Any, int]) -> str:
    return ", ".join(f"{label} ({count})" for label, count in counts.items()) or "none"
