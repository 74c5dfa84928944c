"""Sikder, Arif and Nahid: six grasps from two sEMG channels, by a multichannel CNN on Burg spectra."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import f1_score

import keras_biosig as kb
from keras_biosig import plots
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.uci_semg import holds_database, load_uci_semg
from keras_biosig.evaluation import Report
from keras_biosig.papers._decoders import SETTINGS, decoder
from keras_biosig.papers._runs import BOTH, LEAK_FREE, PAPER, Run
from keras_biosig.papers._study import Settings, Study
from keras_biosig.papers._table import Ours, Table, method_of
from keras_biosig.papers.semg_cnn._published import FIGURE_5, GRASPS, TABLE_1, TABLE_2
from keras_biosig.trials import Trials

_TEST_SIZE = 0.3
_DEPARTURES = (
    "Our copy of the paper lacks its figure of the network, so the layers' sizes, the optimiser and the label "
    "smoothing are ours. We take the logarithm of the spectra and z-score them."
)
_NO_DATABASE_2 = "Database 2 is not in this copy of the data, so it was not run."


@dataclass(frozen=True)
class SEMGCNNSettings(Settings):
    epochs: int = SETTINGS["multichannel_cnn"]["epochs"]
    #: Independent 70/30 splits. The first is the paper's single one.
    n_splits: int = 5


class SEMGCNNStudy(Study[SEMGCNNSettings]):
    """Runs the sEMG paper's Tables I and II and Figures 2, 3 and 5-7. It takes the arguments of `Study`.

    The UCI data set is open, so there is no stand-in: `data=None` finds or downloads it as
    `load_uci_semg` does. `settings` are `subjects` (of Database 1), `epochs` and `n_splits`.

    References:
        - Sikder, Arif and Nahid (2019), for the network.
        - Kay and Marple (1981), for Burg's method. <https://doi.org/10.1109/PROC.1981.12184>

    Examples:
        >>> import keras_biosig as kb
        >>> float(kb.papers.SEMGCNNStudy.published["table_2"].loc["Average", "Model"])
        98.52
    """

    citation = (
        "Sikder, Arif and Nahid (2019), Heterogeneous hand guise classification based on surface "
        "electromyographic signals using multichannel convolutional neural network"
    )
    protocol = (
        "Whole trials are split 70/30, for each subject or day and for each database as a whole. The network "
        'trains for 300 epochs and is tested after each. "Model" is the last epoch\'s accuracy, and "Max" the best.'
    )
    published = MappingProxyType({"table_1": TABLE_1, "table_2": TABLE_2, "figure_5": FIGURE_5})
    models = ("multichannel_cnn",)
    _original, _n_subjects = "UCI sEMG", 5
    _full = SEMGCNNSettings()
    _quick = SEMGCNNSettings(subjects=["female_1", "male_1"], epochs=3, n_splits=1)

    def table_1(self) -> Table:
        """Table I: the trials of each grasp."""
        counts = pd.DataFrame(
            {name: pd.Series(trials.y).value_counts() for name, trials in self._databases.items()}
        ).loc[list(GRASPS)]
        counts = pd.concat([counts.rename(GRASPS), counts.sum().to_frame("Total").T])
        notes = [] if len(self._databases) == 2 else [_NO_DATABASE_2]
        return self._table("Table I. Trials of each grasp", TABLE_1, Ours(counts, "Counted."), notes=notes)

    def table_2(self) -> Table:
        """Table II: accuracy with a model for each subject of Database 1."""
        reports = self._subsets("Database 1")
        single = pd.DataFrame({name: _first_split(report) for name, report in reports.items()}).T
        single = single[["Max", "Model"]]
        repeated = pd.DataFrame({"Model": {name: 100 * report.accuracy for name, report in reports.items()}})
        for frame in (single, repeated):
            frame.loc["Average"] = frame.mean()
        first = next(iter(reports.values()))
        papers = Ours(
            single,
            f"A model for each subject, one 70/30 split of whole trials; chance {100 * first.chance:.1f}%. "
            "Max is LEAKY: its epoch is picked by test accuracy.",
        )
        leak_free = Ours(repeated, method_of(reports.values(), "A model for each subject; the last epoch."))
        return self._table(
            "Table II. Accuracy for each subject of Database 1 (%)",
            TABLE_2,
            papers if PAPER in self._protocols else None,
            leak_free if LEAK_FREE in self._protocols else None,
            ["The four named columns are other methods, as the paper quotes them.", _DEPARTURES],
        )

    def figure_2(self) -> Figure:
        """Figure 2: t-SNE of the raw trials."""
        figure, axes = self._panels(1, len(self._databases), (6.5, 5.2))
        for ax, trials in zip(axes[0], self._databases.values(), strict=True):
            plots.tsne(trials.X, trials, ax, seed=self._seed)
        return self._labelled(figure, "Figure 2. The raw trials, mapped by t-SNE")

    def figure_3(self) -> Figure:
        """Figure 3: one trial's Burg spectra, and t-SNE of all trials' spectra."""
        figure, axes = self._panels(1, 1 + len(self._databases), (6, 5.2))
        spectra = {name: 10 * np.log10(_burg_spectra(trials)) for name, trials in self._databases.items()}
        example, ax = spectra["Database 1"][0], axes[0, 0]
        frequencies = np.linspace(0, self.trials.sfreq / 2, example.shape[-1])
        ax.plot(frequencies, example.T, label=self.trials.channel_names)
        ax.set(xlabel="Frequency (Hz)", ylabel="Power density (dB re 1 unit²/Hz)")
        ax.set_title(f"Order-10 Burg spectra of {self.trials.source[0]}", fontsize=10)
        ax.legend()
        for ax, (name, trials) in zip(axes[0, 1:], self._databases.items(), strict=True):
            plots.tsne(spectra[name], trials, ax, seed=self._seed)
        return self._labelled(figure, "Figure 3. Burg spectra, and their t-SNE map")

    def figure_5(self) -> Figure:
        """Figure 5: accuracy and loss at each epoch, with a database's subjects or days pooled."""
        figure, axes = self._panels(len(self._databases), 2, (6, 4.6))
        for row, name in zip(axes, self._databases, strict=True):
            plots.learning_curves(self._report(self._run(name)), row, metrics=["accuracy", "loss"])
            if self._substitute() is None:
                row[0].axhline(FIGURE_5.loc[name, "Model"] / 100, color="C3", label="published, last epoch")
                row[0].legend()
        return self._labelled(figure, "Figure 5. Accuracy and loss at each epoch")

    def figure_6(self) -> Figure:
        """Figure 6: last-epoch, best and mean accuracy and F1, for each subject, day and database."""
        reports: dict[str, Report] = {}
        for name in self._databases:
            reports |= self._subsets(name) | {name: self._report(self._run(name))}
        scores = pd.DataFrame({name: _first_split(report) for name, report in reports.items()}).T
        scores.columns = [
            "Best epoch (LEAKY: picked on test data)",
            "Last epoch",
            "Mean over epochs",
            "Macro F1",
        ]
        figure, axes = self._panels(1, 1, (max(9, 1.5 * len(scores)), 5))
        ax, chance = axes[0, 0], 100 * reports["Database 1"].chance
        scores.plot.bar(ax=ax, rot=0, width=0.85, legend=False, ylim=(0, 114), yticks=range(0, 101, 20))
        for bars in ax.containers:
            ax.bar_label(bars, fmt="%.1f", fontsize=8, rotation=90, padding=3)
        ax.axhline(chance, color="black", linestyle=":", label=f"Chance ({chance:.1f}%)")
        ax.set(ylabel="Score on the test trials (%)", xlabel="Trials that the model is trained and tested on")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, fontsize=8, frameon=False)
        return self._labelled(figure, "Figure 6. Scores on one 70/30 split of whole trials")

    def figure_7(self) -> Figure:
        """Figure 7: each database's confusion matrix. The paper's is of its best epoch, and ours of the last."""
        figure, axes = self._panels(1, len(self._databases), (6.8, 6))
        for ax, name in zip(axes[0], self._databases, strict=True):
            plots.confusion(self._report(self._run(name)), ax)
        return self._labelled(figure, "Figure 7. Confusion at the last epoch, summed over the splits")

    def _load_original(self, path: PathLike | None) -> Trials:
        return load_uci_semg(path, 1, self.settings.subjects)

    @cached_property
    def _databases(self) -> dict[str, Trials]:
        if not holds_database(self._data, 2):
            return {"Database 1": self.trials}
        return {"Database 1": self.trials, "Database 2": load_uci_semg(self._data, 2)}

    def _runs(self, name: str) -> list[Run]:
        pooled = [self._run(database) for database in self._databases]
        if name == "figure_6":
            return [*pooled, *(run for database in self._databases for run in self._subset_runs(database))]
        return {"table_2": self._subset_runs("Database 1"), "figure_5": pooled, "figure_7": pooled}.get(
            name, []
        )

    def _run(self, name: str, trials: Trials | None = None) -> Run:
        """On these trials, or on the database of this name."""
        n_splits = self.settings.n_splits if LEAK_FREE in self._protocols else 1
        network = decoder("multichannel_cnn", epochs=self.settings.epochs, seed=self._seed)
        options = {"n_splits": n_splits, "test_size": _TEST_SIZE, "curves": True}
        return Run(
            "multichannel_cnn",
            BOTH,
            network,
            self._databases[name] if trials is None else trials,
            options,
            name,
        )

    def _subset_runs(self, database: str) -> list[Run]:
        """One for each subject of Database 1, or each day of Database 2."""
        trials = self._databases[database]
        groups = trials.subject if database == "Database 1" else trials.session
        return [self._run(name, trials[groups == name]) for name in np.unique(groups).tolist()]

    def _subsets(self, database: str) -> dict[str, Report]:
        return {run.variant: self._report(run) for run in self._subset_runs(database)}

    def _report(self, run: Run) -> Report:
        return self._evaluate(run.estimator, run.trials, **run.options)


def _burg_spectra(trials: Trials) -> np.ndarray:
    centred = trials.X - trials.X.mean(axis=-1, keepdims=True)
    return np.asarray(kb.layers.BurgPSD(trials.sfreq)(centred))


def _first_split(report: Report) -> dict[str, float]:
    """The paper's four scores in percent."""
    tested = report.predictions.query("fold == 1")
    # The finished model, whose batch-norm statistics are final, stands for the last epoch.
    curve = [*report.histories[0]["held_out_accuracy"][:-1], report.table["accuracy"].iloc[0]]
    f1 = f1_score(tested["true"], tested["predicted"], average="macro", zero_division=0)
    return {
        "Max": 100 * max(curve),
        "Model": 100 * curve[-1],
        "Mean": 100 * float(np.mean(curve)),
        "F1": 100 * f1,
    }
