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
from keras_biosig.papers._decoders import SETTINGS, decoder
from keras_biosig.papers._runs import LEAK_FREE, PAPER, Run
from keras_biosig.papers._stand_ins import MentalStateStudy
from keras_biosig.papers._study import Settings
from keras_biosig.papers._table import Ours, Table, method_of, split_of
from keras_biosig.papers.sincnet_r._published import MODELS, NETWORKS, TABLE_1, TABLE_2
from keras_biosig.trials import Trials

_BAND = (0.1, 50.0)
_WINDOW = 0.5
# Seconds between windows. They give the paper's 185 and 450 windows from SEED's shortest clip, of 185 s.
_STEPS = {"EEGData_1": 1.0, "EEGData_2": 0.4109}
_PAPERS = SETTINGS["sincnet_r"]
_NAMES = NETWORKS | {"SVM": "rbf_svm"}
_SPLITS = {PAPER: "shuffled", LEAK_FREE: "subject"}
_HEADINGS = {"shuffled": "paper's protocol", "blocks": "no leak-free split exists"}
#: The groupings whose curves each figure shows.
_GROUPINGS = {"figure_8": ["EEGData_1"], "figure_9": ["EEGData_2"], "figure_11": list(_STEPS)}
_DEPARTURES = (
    "We leave out the paper's ICA against eye movements, and score the last epoch. The pooling, the windows' places "
    "and the halving of the baselines' learning rate are ours."
)


@dataclass(frozen=True)
class SincNetRSettings(Settings):
    epochs: int = _PAPERS["epochs"]
    n_splits: int = 10
    width: float = 1.0
    filters: int = _PAPERS["model_args"]["filters"]
    n_crops: int = _PAPERS["model_args"]["n_crops"]
    batch_size: int = _PAPERS["batch_size"]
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
    """Runs the SincNet-R paper's Tables 1 and 2 and Figures 5 and 8-11. It takes the arguments of `Study`.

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
    models = tuple(_NAMES.values())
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

    def figure_5(self) -> Figure:
        """Figure 5: the 80 filters that SincNet-R starts with, at the paper's size whatever the data."""
        sinc = kb.models.SincNetR(62, 100, 3, 200, width=0.01).get_layer("sinc")
        figure, axes = self._panels(2, 1, (9, 3.8))
        kb.plots.sinc_filters(sinc, axes[:, 0])
        axes[0, 0].set_title(
            "76 equal parts of 0.1-70 Hz, and then theta, alpha, beta and gamma", fontsize=10
        )
        axes[1, 0].set_xlabel("Nominal frequency (Hz). The filters slide across interleaved channels.")
        return self._labelled(figure, "Figure 5. The filter bank before training, at 200 Hz", uses_data=False)

    def figure_8(self) -> Figure:
        """Figure 8: the accuracy of SincNet-R and SincNet at each epoch, on EEGData_1."""
        return self._curves("Figure 8. Accuracy with the subjects pooled", "accuracy", "figure_8")

    def figure_9(self) -> Figure:
        """Figure 9: the same on EEGData_2, averaged over the subjects."""
        return self._curves("Figure 9. Accuracy with a model for each subject", "accuracy", "figure_9")

    def figure_10(self) -> Figure:
        """Figure 10: the accuracies of Table 1 as bars, with a dot for each fold."""
        sides = self._cross_validated()
        figure, axes = self._panels(1, 1 + len(sides), (4.4, 4.6))
        for ax in axes[0]:
            ax.set(ylim=(0, 105), ylabel="Accuracy (%)")
        published = TABLE_1["Accuracy"]
        axes[0, 0].bar_label(axes[0, 0].bar(published.index, published, color="0.6"), fmt="%.1f")
        axes[0, 0].set_title("Published, on SEED; chance 33.3%", fontsize=10)
        for ax, (protocol, reports) in zip(axes[0, 1:], sides.items(), strict=True):
            _draw_bars(ax, reports, "C1" if protocol == PAPER else "C0")
        return self._labelled(figure, "Figure 10. Five models on EEGData_1")

    def figure_11(self) -> Figure:
        """Figure 11: their loss at each epoch, on both groupings."""
        return self._curves("Figure 11. Loss on both groupings", "loss", "figure_11")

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
        units = scaled(SETTINGS["lstm"]["model_args"]["units"], self.settings.width)
        return decoder(
            NETWORKS[model],
            model_args={"units": units} if model == "LSTM" else self._sizes(),
            epochs=self.settings.epochs,
            batch_size=self.settings.batch_size,
            seed=self._seed,
        )

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        ours = kb.Decoder("sincnet_r", self._sizes(), self._comparison_epochs(), seed=self._seed)
        decoders = {"SincNet-R, the paper's settings": self._decoder("SincNet-R"), "SincNet-R, ours": ours}
        return self._windows("EEGData_1"), decoders

    def _runs(self, name: str) -> list[Run]:
        if name in _GROUPINGS:
            return [run for grouping in _GROUPINGS[name] for run in self._curve_runs(grouping)]
        if name not in ("table_1", "table_2", "figure_10"):
            return super()._runs(name)
        windows, runs = self._windows("EEGData_1"), []
        for protocol, split in _SPLITS.items():
            options = {"split": split, "n_splits": self.settings.n_splits}
            runs += [
                Run(_NAMES[row], protocol, self._decoder(row), windows, options, row) for row in NETWORKS
            ]
            # One fold at a time: on SEED each holds several copies of 37,000 windows of 6,200 values.
            runs.append(Run(_NAMES["SVM"], protocol, RBFSVM(), windows, options | {"n_jobs": 1}, "SVM"))
        return runs

    def _cross_validated(self) -> dict[str, dict[str, Report]]:
        """By protocol, and by the paper's name for the model."""
        sides = self._reports_of(self._runs("table_1"))
        return {
            protocol: {row: own for (_, row), own in reports.items()} for protocol, reports in sides.items()
        }

    def _over_folds(
        self, title: str, published: pd.DataFrame, statistic: Callable[[pd.Series], Any], *notes: str
    ) -> Table:
        sides = {}
        for protocol, reports in self._cross_validated().items():
            values = [statistic(100 * report.table["accuracy"]) for report in reports.values()]
            heading = f"{published.columns[0]}{' (LEAKY)' * next(iter(reports.values())).leaky}"
            rows = pd.Index(list(reports), name=MODELS.name)
            sides[protocol] = Ours(pd.DataFrame({heading: values}, rows), method_of(reports.values()))
        windows = self._windows("EEGData_1")
        grouping = (
            f"Our EEGData_1 is {len(windows):,} windows of {windows.n_samples} samples from day "
            f"{self.settings.session}, in the classes {', '.join(np.asarray(windows.classes))}. "
            "The paper's is 41,625 windows of 100 samples, in three emotions."
        )
        return self._table(
            title, published, sides.get(PAPER), sides.get(LEAK_FREE), [grouping, _DEPARTURES, *notes]
        )

    def _curve_runs(self, grouping: str) -> list[Run]:
        """Under the paper's split, and the strictest that the data allows."""
        one_fold = {"n_splits": 1, "test_size": 1 / self.settings.n_splits}
        strictest: dict[str, Any] = {"split": "session", "n_splits": 1, "test_size": 1 / 3}
        if grouping == "EEGData_1":
            strictest = {"split": "subject", **one_fold}
        elif self.stand_in == "sam40":
            strictest["split"] = "trial"
        elif self._stand_in:
            # A subject has one recording of each class, so both sides must share it.
            strictest = {"split": "blocks", "n_splits": 2}
        windows, common = self._windows(grouping), {"per_subject": grouping == "EEGData_2", "curves": True}
        return [
            Run(NETWORKS[row], protocol, self._decoder(row), windows, split | common, (row, grouping))
            for protocol, split in ((PAPER, {"split": "shuffled", **one_fold}), (LEAK_FREE, strictest))
            for row in ("SincNet-R", "SincNet")
        ]

    def _curves(self, title: str, metric: str, name: str) -> Figure:
        sides, groupings = self._reports_of(self._runs(name)), _GROUPINGS[name]
        figure, axes = self._panels(len(groupings), len(sides), (6, 4.6))
        for panels, grouping in zip(axes, groupings, strict=True):
            count = len(np.unique(self._windows(grouping).subject))
            for ax, side in zip(panels, sides.values(), strict=True):
                reports = {row: report for (_, (row, own)), report in side.items() if own == grouping}
                heading = _HEADINGS.get(next(iter(reports.values())).split, "leak-free")
                _draw_curves(
                    ax, reports, metric, f"{grouping}, {count} subject{'s' * (count > 1)}: {heading}"
                )
        return self._labelled(figure, title)


def _draw_bars(ax: Axes, reports: Mapping[str, Report], colour: str) -> None:
    bars = ax.bar(list(reports), [100 * report.accuracy for report in reports.values()], color=colour)
    ax.bar_label(bars, fmt="%.1f", label_type="center", color="white")
    for place, report in enumerate(reports.values()):
        ax.plot([place] * len(report.table), 100 * report.table["accuracy"], "k.")
    ax.axhline(
        100 * report.chance, color="black", linestyle=":", label=f"Chance ({100 * report.chance:.1f}%)"
    )
    ax.set_title(textwrap.fill(f"Ours: {split_of(report)}", 50), fontsize=10)
    ax.legend(fontsize=8, loc="upper right")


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
