"""Zeng and colleagues: three emotions from half a second of EEG, by a SincNet on interleaved channels."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.seed import load_seed
from keras_biosig.evaluation import RBFSVM, Report
from keras_biosig.models.inputs import scaled
from keras_biosig.papers._stand_ins import MentalStateStudy
from keras_biosig.papers._study import Settings
from keras_biosig.papers._table import Ours, Table, method_of, split_of
from keras_biosig.papers.sincnet_r._published import MODELS, NETWORKS, TABLE_1, TABLE_2
from keras_biosig.trials import Trials

_BAND = (0.1, 50.0)
_WINDOW = 0.5
# Seconds between windows. They give the paper's 185 and 450 windows from SEED's shortest clip, of 185 s.
_STEPS = {"EEGData_1": 1.0, "EEGData_2": 0.4109}
_LSTM_UNITS = 512
_PAPERS_SINCNET_R = {"layout": "interleaved", "dropout": 0.5, "norm": "layer", "log_power": False}


@dataclass(frozen=True)
class SincNetRSettings(Settings):
    epochs: int = 400
    n_splits: int = 10
    width: float = 1.0
    filters: int = 80
    n_crops: int = 61
    batch_size: int = 128
    duration: float | None = None
    session: int = 1
    n_individuals: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive_int("n_splits", self.n_splits, minimum=2)
        if self.duration is not None and self.duration < _WINDOW:
            raise ValueError(
                f"`duration` must be at least one window of {_WINDOW} s. Received: {self.duration!r}"
            )


class SincNetRStudy(MentalStateStudy[SincNetRSettings]):
    """Runs the SincNet-R paper's Tables 1 and 2 and Figures 8, 9 and 11. It takes the arguments of `Study`.

    The original data is SEED's `Preprocessed_EEG`, and the stand-in is the mental arithmetic set or SAM-40.
    `settings` are:

    - `subjects`, and `duration`: the seconds taken from the start of each recording. None takes the shortest's.
    - `session`: the recording day that the grouping EEGData_1 pools.
    - `n_individuals`: how many of the subjects get models of their own in EEGData_2. None takes all.
    - `n_splits`: the tables' folds. The curves hold out the share of one fold.
    - `epochs`, `batch_size`, and the networks' `width`, `filters` and `n_crops`. `width` also scales the LSTM.

    References:
        - Zeng and colleagues (2019). Brain Sciences 9(11), 326. <https://doi.org/10.3390/brainsci9110326>

    Examples:
        >>> import keras_biosig as kb
        >>> float(kb.papers.SincNetRStudy.published["table_1"].loc["SincNet-R", "Accuracy"])
        94.503
    """

    citation = "Zeng and colleagues (2019), Brain Sciences 9(11) 326, doi:10.3390/brainsci9110326"
    protocol = (
        "Clips are cut into 0.5 s windows. EEGData_1 pools all subjects on one day, and EEGData_2 pools one "
        "subject's three days. Networks train for 400 epochs. The tables are 10-fold cross-validation on EEGData_1. "
        "The paper does not say what its folds keep together; we read it as shuffling windows."
    )
    published = MappingProxyType({"table_1": TABLE_1, "table_2": TABLE_2})
    _original, _n_subjects = "SEED", 15
    _full = SincNetRSettings()
    _short = SincNetRSettings(
        subjects=range(18),
        epochs=28,
        n_splits=2,
        width=0.125,
        filters=24,
        n_crops=11,
        batch_size=64,
        n_individuals=3,
    )
    _short_sam40 = replace(_short, subjects=range(1, 7), epochs=20, n_individuals=2)
    _quick = SincNetRSettings(
        subjects=[1, 2], epochs=2, n_splits=2, width=0.02, filters=5, n_crops=2, n_individuals=1
    )

    def table_1(self) -> Table:
        """Table 1: the five models' mean accuracy over the folds of EEGData_1."""
        return self._over_folds("Table 1. Mean accuracy on EEGData_1 (%)", TABLE_1, pd.Series.mean)

    def table_2(self) -> Table:
        """Table 2: the variance of those accuracies."""
        return self._over_folds(
            "Table 2. Variance of the accuracy on EEGData_1 (squared percentage points)",
            TABLE_2,
            pd.Series.var,
            "The paper does not say what varies, or in what unit. Ours is the sample variance over the folds.",
        )

    def figure_8(self) -> Figure:
        """Figure 8: the accuracy of SincNet-R and SincNet at each epoch, on EEGData_1."""
        return self._curves("Figure 8. Accuracy with the subjects pooled", "accuracy", "EEGData_1")

    def figure_9(self) -> Figure:
        """Figure 9: the same on EEGData_2, averaged over the subjects."""
        return self._curves("Figure 9. Accuracy with a model for each subject", "accuracy", "EEGData_2")

    def figure_11(self) -> Figure:
        """Figure 11: their loss at each epoch, on both groupings."""
        return self._curves("Figure 11. Loss on both groupings", "loss", *_STEPS)

    def _load_original(self, path: PathLike | None) -> Trials:
        clips = load_seed(path, self.settings.subjects, preprocess=[kb.dsp.Butterworth(_BAND)])
        return self._shortened(clips)

    def _load_stand_in(self, path: PathLike | None) -> Trials:
        return self._shortened(self._recordings(path, None))

    def _shortened(self, recordings: Trials) -> Trials:
        checks.one_of("session", self.settings.session, np.unique(recordings.session).tolist())
        if (self.settings.duration or 0) > recordings.duration:
            raise ValueError(
                f"`duration` must be at most the shortest recording's {recordings.duration:g} s. "
                f"Received: {self.settings.duration!r}"
            )
        return recordings.crop(0, self.settings.duration)

    def _windows(self, grouping: str) -> Trials:
        if grouping == "EEGData_1":
            chosen = self.trials.session == self.settings.session
        else:
            individuals = np.unique(self.trials.subject)[: self.settings.n_individuals]
            chosen = np.isin(self.trials.subject, individuals)
        # Compact, so that workers are sent no recording that they do not use.
        return self.trials[chosen].compact().windows(_WINDOW, _STEPS[grouping])

    def _sizes(self) -> dict[str, Any]:
        return {name: getattr(self.settings, name) for name in ("filters", "width", "n_crops")}

    def _decoder(self, model: str) -> Any:
        arguments = self._sizes() | (_PAPERS_SINCNET_R if model == "SincNet-R" else {})
        return kb.Decoder(
            NETWORKS[model],
            {"units": scaled(_LSTM_UNITS, self.settings.width)} if model == "LSTM" else arguments,
            epochs=self.settings.epochs,
            batch_size=self.settings.batch_size,
            seed=self._seed,
            procedure="rmsprop" if model == "SincNet-R" else None,
        )

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        ours = kb.Decoder("sincnet_r", self._sizes(), self._comparison_epochs(), seed=self._seed)
        decoders = {"SincNet-R, the paper's settings": self._decoder("SincNet-R"), "SincNet-R, ours": ours}
        return self._windows("EEGData_1"), decoders

    def _cross_validated(self, model: str, split: str) -> Report:
        windows, n_splits = self._windows("EEGData_1"), self.settings.n_splits
        if model == "SVM":
            # One fold at a time: on SEED each holds several copies of 37,000 windows of 6,200 values.
            return self._evaluate(RBFSVM(), windows, split=split, n_splits=n_splits, n_jobs=1)
        return self._evaluate(self._decoder(model), windows, split=split, n_splits=n_splits)

    def _over_folds(
        self, title: str, published: pd.DataFrame, statistic: Callable[[pd.Series], Any], *notes: str
    ) -> Table:
        sides = {}
        # Holding out subjects goes first, since it fails at once if there is only one.
        for split in ("subject", "shuffled"):
            reports = [self._cross_validated(model, split) for model in MODELS]
            values = [statistic(100 * report.table["accuracy"]) for report in reports]
            heading = f"{published.columns[0]}{' (LEAKY)' * reports[0].leaky}"
            sides[split] = Ours(pd.DataFrame({heading: values}, MODELS), method_of(reports))
        windows = self._windows("EEGData_1")
        grouping = (
            f"Our EEGData_1 is {len(windows):,} windows of {windows.n_samples} samples from day "
            f"{self.settings.session}, in the classes {', '.join(np.asarray(windows.classes))}. "
            "The paper's is 41,625 windows of 100 samples, in three emotions."
        )
        return self._table(title, published, sides["shuffled"], sides["subject"], [grouping, *notes])

    def _curve_splits(self, grouping: str) -> dict[str, dict[str, Any]]:
        """The arguments of `evaluate` by heading: the paper's split, and the strictest that the data allows."""
        one_fold = {"n_splits": 1, "test_size": 1 / self.settings.n_splits}
        splits: dict[str, dict[str, Any]] = {"paper's protocol": {"split": "shuffled", **one_fold}}
        if grouping == "EEGData_1":
            splits["leak-free"] = {"split": "subject", **one_fold}
        elif self.stand_in == "sam40":
            splits["leak-free"] = {"split": "trial", "n_splits": 1, "test_size": 1 / 3}
        elif self._stand_in:
            # A subject has one recording of each class, so both sides must share it.
            splits["no leak-free split exists"] = {"split": "blocks", "n_splits": 2}
        else:
            splits["leak-free"] = {"split": "session", "n_splits": 1, "test_size": 1 / 3}
        return splits

    def _curves(self, title: str, metric: str, *groupings: str) -> Figure:
        panels = {}
        for grouping in groupings:
            windows, per_subject = self._windows(grouping), grouping == "EEGData_2"
            count = len(np.unique(windows.subject))
            for heading, split in self._curve_splits(grouping).items():
                panels[f"{grouping}, {count} subject{'s' * (count > 1)}: {heading}"] = {
                    model: self._evaluate(
                        self._decoder(model), windows, per_subject=per_subject, curves=True, **split
                    )
                    for model in ("SincNet-R", "SincNet")
                }
        figure, axes = self._panels(len(groupings), 2, (6, 4.6))
        for ax, (heading, reports) in zip(axes.flat, panels.items(), strict=True):
            _draw_curves(ax, reports, metric, heading)
        return self._labelled(figure, title)


def _draw_curves(ax: Axes, reports: Mapping[str, Report], metric: str, heading: str) -> None:
    """Draws `"accuracy"` or `"loss"` by epoch, averaged over the folds of each model's report."""
    is_accuracy = metric == "accuracy"
    for index, (model, report) in enumerate(reports.items()):
        finished = f" (finished model: {100 * report.accuracy:.1f}%)" if is_accuracy else ""
        for key, side, style, width in (
            (f"held_out_{metric}", f"test{finished}", "-", 1.8),
            (metric, "training", "--", 1.0),
        ):
            curve = np.mean([history[key] for history in report.histories], axis=0)
            ax.plot(
                np.arange(1, len(curve) + 1),
                100 * curve if is_accuracy else curve,
                color=f"C{index}",
                linestyle=style,
                linewidth=width,
                marker="." if len(curve) < 20 else None,
                label=f"{model}, {side}",
            )
    report = next(iter(reports.values()))
    if is_accuracy:
        chance, name = 100 * report.chance, f"Chance ({100 * report.chance:.1f}%)"
        ax.set(ylabel="Accuracy (%)", ylim=(0, 102))
    else:
        chance = np.log(len(report.classes))
        name = f"Chance (equal probabilities: {chance:.2f})"
        ax.set_ylabel("Cross-entropy (nats)")
        ax.set_ylim(0, 1.35 * max(chance, ax.get_ylim()[1]))
    ax.axhline(chance, color="black", linestyle=":", label=name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Epoch")
    count = len(report.histories)
    split = f"{split_of(report)}{f'; mean of {count} models' * (count > 1)}"
    ax.set_title(f"{heading}\n{textwrap.fill(split, 70)}", fontsize=10)
    ax.legend(fontsize=8, loc="lower right" if is_accuracy else "upper right")
