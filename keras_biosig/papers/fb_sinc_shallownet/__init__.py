"""Chen, Yi and Wang: four imagined movements, by a filter-bank sinc network with EMD-based augmentation."""

import copy
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.bci_iv_2a import CHANNELS
from keras_biosig.evaluation.runner import run
from keras_biosig.evaluation.splits import Fold
from keras_biosig.papers._decoders import SETTINGS, decoder
from keras_biosig.papers._runs import BOTH, LEAK_FREE, PAPER, Run
from keras_biosig.papers._study import Settings, Study
from keras_biosig.papers._table import Ours, Table
from keras_biosig.papers.fb_sinc_shallownet._published import FIGURE_2, TABLE_1, TABLE_2
from keras_biosig.trials import Trials

#: Each column's model and augmentation.
_METHODS = {
    "Deep": ("deep_convnet", None),
    "Shallow": ("shallow_convnet", None),
    "EEGNet": ("eegnet", None),
    "Sinc": ("sinc_shallownet", None),
    "Proposed": ("fb_sinc_shallownet", "emd"),
    "Without DA": ("fb_sinc_shallownet", None),
    "Without FB": ("sinc_shallownet", "emd"),
    "White noise": ("fb_sinc_shallownet", "white_noise"),
    "Window slicing": ("fb_sinc_shallownet", "window_slicing"),
}
_SIDES = {
    PAPER: "aligned on the unlabelled test signals",
    LEAK_FREE: "aligned on the subject's training signals; nothing is fitted on test signals",
}
_HEADINGS = {PAPER: "Paper's protocol", LEAK_FREE: "Leak-free"}
#: The columns of each table and figure.
_COLUMNS = {
    "table_1": list(TABLE_1),
    "table_2": list(TABLE_2),
    "figure_2": ["Window slicing", "White noise", "Proposed"],
}
_DEPARTURES = (
    "The sinc kernels' length and the number of filters are ours. The augmentation uses 2.01 where the paper prints "
    "0.201, which would erase the signal, and adds its noise to standardised signals."
)
_FIRST_DAY, _SECOND_DAY = "T", "E"
# Seconds after the cue.
_START, _END, _END_FOR_SLICING = 0.5, 2.5, 4.0
_TESTS = (
    'The p rows are one-sided Wilcoxon signed-rank tests over subjects, of whether "Proposed" beats that column, '
    "before and after Benjamini-Hochberg correction. The paper says only that all are under 0.05, so those on "
    "its side are computed from its accuracies."
)


@dataclass(frozen=True)
class FBSincShallowNetSettings(Settings):
    #: The most epochs of each of the two phases.
    epochs: int = SETTINGS["fb_sinc_shallownet"]["epochs"]
    #: Whether one model learns from all subjects' training trials, in place of a model for each.
    pooled: bool = False
    #: Whether the augmentation keeps the fastest mode, which the paper's rule erases.
    keep_first_mode: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("pooled", self.pooled, (False, True))
        checks.one_of("keep_first_mode", self.keep_first_mode, (False, True))


class FBSincShallowNetStudy(Study[FBSincShallowNetSettings]):
    """Runs the motor-imagery paper's Tables I and II and Figure 2. It takes the arguments of `Study`.

    The data set is BCI Competition IV 2a. The stand-in is PhysioNet's imagined left against right hand, at
    2a's 22 electrodes, with runs 4 and 8 as the first day and run 12 as the second. `settings` are `subjects`,
    `epochs` (the most in each phase), `pooled` (one model for all subjects) and `keep_first_mode` (of `EMDNoise`).

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>

    Examples:
        >>> import keras_biosig as kb
        >>> float(kb.papers.FBSincShallowNetStudy.published["table_1"].loc["Average", "Proposed"])
        0.772
    """

    citation = (
        "Chen, Yi and Wang, Filter Bank Sinc-ShallowNet with EMD-based Mixed Noise Adding Data Augmentation for "
        "Motor Imagery Classification"
    )
    protocol = (
        "Signals are filtered to 4-40 Hz, standardised, and cut 0.5-2.5 s after the cue. Each day is aligned by its "
        "own mean covariance, which reads the test day's unlabelled signals. Each subject's model trains on the "
        "first day, in two phases of at most 800 epochs, and is tested on the second."
    )
    published = MappingProxyType({"table_1": TABLE_1, "table_2": TABLE_2, "figure_2": FIGURE_2})
    models = tuple(dict.fromkeys(model for model, _ in _METHODS.values()))
    _original, _n_subjects = "BCI Competition IV 2a", 9
    _full = FBSincShallowNetSettings()
    # A stand-in subject has 30 training trials. Twelve together have 360, near the paper's 288.
    _short = FBSincShallowNetSettings(subjects=tuple(range(1, 13)), epochs=100, pooled=True)
    _quick = FBSincShallowNetSettings(subjects=(1, 2), epochs=2, pooled=True)

    def table_1(self) -> Table:
        """Table I: the proposed method against four other networks, with significance tests."""
        return self._comparison(
            "Table I. Accuracy against other networks",
            TABLE_1,
            "Deep is DeepConvNet, Shallow is ShallowConvNet and Sinc is Sinc-ShallowNet, all without augmentation. "
            "Ours are all aligned and trained alike; the paper adjusts each in ways that it does not list.",
        )

    def table_2(self) -> Table:
        """Table II: the proposed method without its augmentation or its filter bank, with significance tests."""
        return self._comparison(
            "Table II. Accuracy without each part of the method",
            TABLE_2,
            "DA is the EMD-based data augmentation, and FB the filter bank.",
        )

    def figure_2(self) -> Figure:
        """Figure 2: each subject's accuracy with window slicing, white noise and EMD-based noise."""
        methods = _COLUMNS["figure_2"]
        scores = self._scores(methods)
        figure, axes = self._panels(len(self._protocols), 1, (12, 4.2))
        for ax, side in zip(axes[:, 0], self._protocols, strict=True):
            frame = _summarised(scores[side])
            labels = [_legend_entry(name, frame[name]) for name in methods]
            shown = frame.loc[:"Average"].set_axis(labels, axis=1).rename(lambda row: row.replace(" ", "\n"))
            shown.plot.bar(ax=ax, rot=0, width=0.8, ylim=(0, 1.3), yticks=np.linspace(0, 1, 6))
            chance = scores["chance"]["Proposed"].mean()
            ax.axhline(chance, color="black", linestyle=":", label=f"Chance ({chance:.3f})")
            if self._substitute() is None:
                bars = [ax.containers[methods.index(name)][-1] for name in FIGURE_2]
                places = [bar.get_center()[0] for bar in bars]
                ax.plot(places, FIGURE_2.loc["Average"], "kD", label="Published average")
            ax.set(xlabel="Subject", ylabel="Accuracy on the test trials")
            ax.set_title(f"{_HEADINGS[side]}: {_SIDES[side]}\n{self._split_in_words()}", fontsize=10)
            ax.legend(loc="upper center", ncols=2, fontsize=9, frameon=False)
        return self._labelled(figure, "Figure 2. Accuracy with three augmentations")

    def _load_original(self, path: PathLike | None, end: float = _END) -> Trials:
        return kb.datasets.load_bci_iv_2a(
            path, self.settings.subjects, tmin=_START, tmax=end, preprocess=_preprocessing()
        )

    def _load_stand_in(self, path: PathLike | None, end: float = _END) -> Trials:
        trials = kb.datasets.load_physionet_mi(
            path, self.settings.subjects, tmin=_START, tmax=end, preprocess=_preprocessing()
        )
        trials = copy.copy(trials.pick(CHANNELS).compact())
        trials.session = np.array([_SECOND_DAY if "R12/" in name else _FIRST_DAY for name in trials.source])
        return trials

    @cached_property
    def _long_trials(self) -> Trials:
        return (self._load_stand_in if self._stand_in else self._load_original)(self._data, _END_FOR_SLICING)

    def _comparison(self, title: str, published: pd.DataFrame, note: str) -> Table:
        scores = self._scores(list(published))
        chance = scores["chance"].iloc[:, 0].mean()
        paper_protocol, leak_free = (
            Ours(_summarised(scores[side]), f"{self._split_in_words()}; {how}; chance {chance:.3f}.")
            if side in self._protocols
            else None
            for side, how in _SIDES.items()
        )
        notes = [note, _DEPARTURES, _TESTS]
        if len(scores) < 2:
            notes.append("Our side has no tests, which need two subjects or more.")
        elif self.settings.pooled:
            notes.append("Our subjects share one model, so the tests do not cover its luck in training.")
        tested = pd.concat([published, _p_values(published.drop(["Average", "Std"]))])
        return self._table(title, tested, paper_protocol, leak_free, notes)

    def _split_in_words(self) -> str:
        models = "One model for all subjects" if self.settings.pooled else "A model for each subject"
        first, second = ("runs 4 and 8", "run 12 of the same day") if self._stand_in else ("day 1", "day 2")
        return f"{models}, trained on {first} and tested on {second}"

    def _scores(self, methods: list[str]) -> pd.DataFrame:
        """One row per subject. The columns are each of `_SIDES` and `"chance"`, and under those the methods."""
        runs = self._wanted(list(map(self._run, methods)))
        methods = [own.variant for own in runs]
        fits = [
            (own.variant, own.estimator, own.trials[np.union1d(fold.train, fold.test)])
            for own in runs
            for fold in own.own_folds
        ]
        # A subset of trials would carry all subjects' recordings to its worker.
        jobs = [self._job(network, trials)._replace(trials=trials.compact()) for _, network, trials in fits]
        results = run(_second_day_scores, jobs, self._n_jobs, bool(self._verbose), "Training", "fit")
        rows = [{"method": fit[0], **row} for fit, (own,) in zip(fits, results, strict=True) for row in own]
        scores = pd.DataFrame(rows).pivot(index="subject", columns="method").reindex(columns=methods, level=1)
        prefix = "PhysioNet " if self._stand_in else "Simulated " if self._substitute() else "A0"
        return scores.rename(lambda subject: f"{prefix}{subject}").rename_axis(None)

    def _runs(self, name: str) -> list[Run]:
        return list(map(self._run, _COLUMNS[name]))

    def _run(self, method: str) -> Run:
        model, augment = _METHODS[method]
        own = (
            kb.augment.EMDNoise(keep_first_mode=self.settings.keep_first_mode)
            if augment == "emd"
            else augment
        )
        network = decoder(model, epochs=self.settings.epochs, augment=own, seed=self._seed, verbose=0)
        trials = self._long_trials if augment == "window_slicing" else self.trials
        people = np.zeros(len(trials)) if self.settings.pooled else trials.subject
        is_first, folds = trials.session == _FIRST_DAY, []
        for person in np.unique(people):
            train, test = (np.flatnonzero((people == person) & day) for day in (is_first, ~is_first))
            folds.append(Fold(person, 1, train, test, "day"))
        return Run(model, BOTH, network, trials, {}, method, folds, method)


def _preprocessing() -> list[Any]:
    return [kb.dsp.Butterworth((4, 40), order=3), kb.dsp.ExponentialStandardize(decay=0.999)]


def _summarised(accuracies: pd.DataFrame) -> pd.DataFrame:
    # The paper's Std divides by the number of subjects.
    summary = pd.DataFrame({"Average": accuracies.mean(), "Std": accuracies.std(ddof=0)}).T
    tests = [_p_values(accuracies)] if min(accuracies.shape) > 1 and "Proposed" in accuracies else []
    return pd.concat([accuracies, summary, *tests]).rename_axis(columns=None)


def _p_values(accuracies: pd.DataFrame) -> pd.DataFrame:
    tests = kb.evaluation.compare(accuracies, reference="Proposed")
    return tests[["p", "p_corrected"]].T.rename({"p_corrected": "p, corrected"}).rename_axis(columns=None)


def _legend_entry(method: str, column: pd.Series) -> str:
    if method == "Proposed":
        return f"EMD-based noise (proposed): average {column['Average']:.3f}"
    test = f", corrected p = {column['p, corrected']:.3f}" if "p, corrected" in column else ""
    return f"{method}: average {column['Average']:.3f}{test}"


def _second_day_scores(decoders: list[kb.Decoder], trials: Trials) -> list[list[dict[str, float]]]:
    """Fits once, and scores each subject twice: `evaluate` would train the same network for each score."""
    first = trials.session == _FIRST_DAY
    fitted = clone(*decoders).fit(trials[first])
    scores = []
    for subject in np.unique(trials.subject).tolist():
        known, test = (trials[(trials.subject == subject) & day] for day in (first, ~first))
        scores.append(
            {
                "subject": subject,
                LEAK_FREE: fitted.calibrate(known).score(test),
                PAPER: fitted.calibrate(test).score(test),
                "chance": np.bincount(test.targets).max() / len(test),
            }
        )
    return [scores]
