"""Chen and colleagues: valence and arousal on DEAP, by cascaded networks on electrode meshes."""

import copy
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.deap import load_deap
from keras_biosig.evaluation import Report
from keras_biosig.papers._decoders import SETTINGS, decoder
from keras_biosig.papers._runs import LEAK_FREE, PAPER, Run
from keras_biosig.papers._stand_ins import MentalStateStudy
from keras_biosig.papers._study import Settings
from keras_biosig.papers._table import Ours, Table, method_of, split_of
from keras_biosig.papers.cascades import _published as paper
from keras_biosig.trials import Trials

_WINDOW = 1.0
_TEST_SIZE = 0.2
_DEAP_SFREQ = 128.0
#: The pair of SAM-40's tasks that takes the place of each rating.
_SAM40_PAIRS = {"Valence": ("relax", "arithmetic"), "Arousal": ("mirror_image", "stroop")}
_PAPERS = SETTINGS["casc_cnn_lstm"]
#: The rating and the features of each table.
_TABLES = {
    "table_2": ("Valence", ["PSD"]),
    "table_3": ("Valence", ["NORM"]),
    "table_4": ("Arousal", ["NORM", "PSD"]),
}
#: The models of each figure, which read spectra for valence.
_FIGURES = {
    "figure_by_subject": ["casc_cnn_cnn", "casc_cnn_lstm"],
    "figure_5": ["casc_cnn_cnn"],
    "figure_7": ["casc_cnn_lstm"],
}
_RECONSTRUCTED = (
    "Our copy of the paper lacks its method section. The mesh encoder and the training settings are our "
    "reconstruction, and that the paper shuffles windows is our reading. Our spectra are logarithms, z-scored by the "
    "training windows."
)
_ONE_RECORDING = (
    "The stand-in has one recording of each class for each subject, so no split within a subject is leak-free. "
    "Its leak-free models are tested on new people, a harder task than DEAP's new videos of the same person."
)
_ONE_TASK = (
    "This table needs the original data, or SAM-40 as the stand-in. The arithmetic recordings have only one pair "
    "of classes, so our figures here repeat those of Tables 2 and 3."
)


@dataclass(frozen=True)
class CascadesSettings(Settings):
    models: Sequence[str] = tuple(paper.MODELS)
    #: Seconds taken from the start of each video or recording.
    duration: float = 60.0
    width: float = 1.0
    epochs: int = 50
    batch_size: int = _PAPERS["batch_size"]
    learning_rate: float = _PAPERS["learning_rate"]
    #: Independent 80/20 splits within each subject.
    n_splits: int = 1
    #: Folds of subjects, for the arithmetic set's leak-free scores.
    subject_folds: int = 2
    #: Of the spectra, in Hz. None is every hertz from 1 to 64.
    band: Any = _PAPERS["model_args"]["band"]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive_int("subject_folds", self.subject_folds, minimum=2)
        if self.duration < 2 * _WINDOW:
            raise ValueError(f"`duration` must be at least 2 s, for two windows. Received: {self.duration!r}")
        given = self.models if isinstance(self.models, list | tuple) and self.models else [self.models]
        chosen = {checks.one_of("models", name, paper.MODELS) for name in given}
        # In the paper's order, so that naming all four is no departure from it.
        object.__setattr__(self, "models", tuple(name for name in paper.MODELS if name in chosen))


class CascadesStudy(MentalStateStudy[CascadesSettings]):
    """Runs the cascade paper's Tables 1-4 and Figures 4-7. It takes the arguments of `Study`.

    `data` is DEAP, as `load_deap` takes it; the stand-in is the arithmetic set or SAM-40. `settings` are
    `subjects`, `models` (the rows of Tables 2-4 to run), `duration` (seconds of each recording), `width`,
    `epochs`, `batch_size`, `learning_rate`, `n_splits` (80/20 splits within each subject), `subject_folds`
    (of the arithmetic set's leak-free split) and the `band` of the spectra.

    References:
        - Chen and colleagues (2021). Journal of Software. <https://doi.org/10.13328/j.cnki.jos.006123>

    Examples:
        >>> import keras_biosig as kb
        >>> float(kb.papers.CascadesStudy.published["table_2"].loc[("Casc-CNN-LSTM", "PSD mesh"), "Valence"])
        93.15
    """

    citation = (
        "Chen et al. (2021), Emotion classification of spatiotemporal EEG features using hybrid neural "
        "networks, Journal of Software, doi:10.13328/j.cnki.jos.006123"
    )
    protocol = (
        "Each of a subject's 40 one-minute videos is cut into 1 s windows, labelled high if its valence or "
        "arousal was rated above 5. Each subject has models of their own, tested on 20% of the windows. The "
        "paper appears to draw these at random, which puts every video on both sides."
    )
    published = MappingProxyType(
        {
            "table_1": paper.TABLE_1,
            "table_2": paper.TABLE_2,
            "table_3": paper.TABLE_3,
            "table_4": paper.TABLE_4,
            "figure_by_subject": paper.BY_SUBJECT,
        }
    )
    models = tuple(paper.MODELS)
    _original, _n_subjects = "DEAP", 32
    _full = CascadesSettings(epochs=_PAPERS["epochs"])
    _short = CascadesSettings(list(range(6)), width=0.125, epochs=15, batch_size=16, learning_rate=1e-3)
    _short_sam40 = replace(_short, subjects=list(range(1, 5)), epochs=10)
    _quick = CascadesSettings(
        [1], ("cnn2d_v2", "casc_cnn_cnn"), 5.0, width=0.0625, epochs=1, learning_rate=1e-3
    )

    def table_1(self) -> Table:
        """Table 1: the shapes of one subject's data and labels."""
        windows = self._valence
        count = np.count_nonzero(windows.subject == windows.subject[0])
        chains, meshes = {}, {}
        for name, features in (("RAW/NORM", "norm"), ("PSD", "psd")):
            # The width has no bearing on what the first trained layer receives.
            network = kb.models.CascCNNCNN(
                *windows.shape[1:],
                2,
                windows.sfreq,
                windows.channel_names,
                features=features,
                width=0.01,
                band=self.settings.band,
            )
            mesh = network.get_layer("mesh")
            chains["1D chain", name] = (count, *mesh.input.shape[:0:-1], 1)
            meshes["2D mesh", name] = (count, *mesh.output.shape[1:4])
        shapes = {
            row: [f"{windows.duration:g} s", " x ".join(map(str, shape)), f"{count} x 1"]
            for row, shape in (chains | meshes).items()
        }
        ours = Ours(paper.formats(shapes), "The first subject's windows, as the networks lay them out.")
        return self._table(
            "Table 1. One subject's data and labels", paper.TABLE_1, ours, notes=paper.NOTES[1]
        )

    def table_2(self) -> Table:
        """Table 2: valence from spectra, beside the results that the paper quotes."""
        return self._accuracies(2)

    def table_3(self) -> Table:
        """Table 3: valence from z-scored samples."""
        return self._accuracies(3)

    def table_4(self) -> Table:
        """Table 4: arousal from z-scored samples and from spectra."""
        return self._accuracies(4, [_ONE_TASK] * self._one_recording)

    def figure_by_subject(self) -> Figure:
        """Figures 4 and 6: each subject's valence accuracy, by the two cascades on spectra."""
        sides = self._reports_of(self._runs("figure_by_subject"))
        keys = list(next(iter(sides.values())))
        figure, axes = self._panels(len(keys), 1, (max(9, 0.4 * len(np.unique(self.trials.subject))), 3.8))
        for ax, key in zip(axes[:, 0], keys, strict=True):
            name = paper.MODELS[key[0]][0]
            _subject_bars(ax, [reports[key] for reports in sides.values()])
            if self._substitute() is None:
                mean = paper.BY_SUBJECT.loc[name, "Mean"]
                ax.axhline(mean, color="C3", label=f"Published mean ({mean}%)")
            ax.set_title(name, loc="left")
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
        task = self._task("Valence")
        return self._labelled(figure, f"{task} from PSD meshes, by subject (after Figures 4 and 6)")

    def figure_5(self) -> Figure:
        """Figure 5: the training accuracy and loss of Casc-CNN-CNN, update by update."""
        return self._curves(5)

    def figure_7(self) -> Figure:
        """Figure 7: the same for Casc-CNN-LSTM."""
        return self._curves(7)

    def _load_original(self, path: PathLike | None) -> Trials:
        videos = load_deap(path, self.settings.subjects)
        return videos.crop(0, min(self.settings.duration, videos.duration))

    def _load_stand_in(self, path: PathLike | None) -> Trials:
        if self._one_recording and self.settings.subjects is self._quick.subjects:
            # One subject is enough for a quick run on DEAP, but here one must be held out.
            self.settings = replace(self.settings, subjects=[0, 1])
        # At DEAP's rate, a window has the paper's 128 samples and 64 frequencies.
        trials = self._recordings(path, self.settings.duration, _DEAP_SFREQ)
        if self._one_recording and len(np.unique(trials.subject)) < 2:
            raise ValueError(
                "`subjects` must be two or more, since the stand-in's leak-free split holds subjects out. "
                f"Found only subject {trials.subject[0]}."
            )
        return trials

    @property
    def _one_recording(self) -> bool:
        """Whether each subject has a single recording of each class."""
        return self.stand_in == "arithmetic"

    def _task(self, rating: str) -> str:
        if self.stand_in == "sam40":
            return " or ".join(_SAM40_PAIRS[rating]).replace("_", " ").capitalize()
        return "Rest or arithmetic" if self._stand_in else rating

    def _sam40_pair(self, rating: str) -> Trials:
        pair = self.trials[np.isin(np.asarray(self.trials.y), _SAM40_PAIRS[rating])].compact()
        pair.classes = np.unique(np.asarray(pair.y))
        return pair.windows(_WINDOW)

    @cached_property
    def _valence(self) -> Trials:
        return self._sam40_pair("Valence") if self.stand_in == "sam40" else self.trials.windows(_WINDOW)

    @cached_property
    def _arousal(self) -> Trials:
        if self._stand_in:
            return self._valence if self._one_recording else self._sam40_pair("Arousal")
        # Only the labels are kept, since DEAP's signals take 1.3 GB.
        videos, rated = copy.copy(self.trials), load_deap(self._data, self.settings.subjects, "arousal")
        videos.y, videos.classes = rated.y, rated.classes
        return videos.windows(_WINDOW)

    def _decoder(self, model: str, features: str) -> Any:
        settings = self.settings
        return decoder(
            model,
            model_args={"features": features, "width": settings.width, "band": settings.band},
            epochs=settings.epochs,
            seed=self._seed,
            batch_size=settings.batch_size,
            learning_rate=settings.learning_rate,
        )

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        ours = kb.Decoder(
            "casc_cnn_lstm", {"width": self.settings.width}, self._comparison_epochs(), seed=self._seed
        )
        papers = self._decoder("casc_cnn_lstm", "psd")
        return self._valence, {"Casc-CNN-LSTM, the paper's settings": papers, "Casc-CNN-LSTM, ours": ours}

    def _runs(self, name: str) -> list[Run]:
        if name in _FIGURES:
            return [run for model in _FIGURES[name] for run in self._both(model, "PSD", "Valence")]
        if name not in _TABLES:
            return super()._runs(name)
        rating, kinds = _TABLES[name]
        return [
            run
            for features in kinds
            for model in self.settings.models
            for run in self._both(model, features, rating)
        ]

    def _both(self, model: str, features: str, rating: str) -> list[Run]:
        """Under the paper's protocol, and leak-free."""
        settings, network = self.settings, self._decoder(model, features.lower())
        windows = self._valence if rating == "Valence" else self._arousal
        within = {"per_subject": True, "n_splits": settings.n_splits, "test_size": _TEST_SIZE}
        clean: dict[str, Any] = within | {"split": "trial"}
        if self._one_recording:
            clean = {"split": "subject", "n_splits": settings.subject_folds}
        elif self._stand_in:
            clean["test_size"] = 1 / 3  # One of each class's three recordings.
        variant = features, self._task(rating)
        return [
            Run(model, PAPER, network, windows, within | {"split": "shuffled"}, variant),
            Run(model, LEAK_FREE, network, windows, clean, variant),
        ]

    def _accuracies(self, number: int, notes: Sequence[str] = ()) -> Table:
        (rating, kinds), sides = _TABLES[f"table_{number}"], {}
        for protocol, reports in self._reports_of(self._runs(f"table_{number}")).items():
            rows = {}
            for (model, (features, _)), report in reports.items():
                (name, layout), scores = paper.MODELS[model], 100 * report.by_subject
                rows[name, f"{features} {layout}"] = [scores.mean(), scores.std()]
            frame = paper.by_model(rows, [self._task(rating), "SD"])
            sides[protocol] = Ours(frame, method_of(reports.values(), "Mean and SD over subjects."))
        return self._table(
            f"Table {number}. Accuracy from {' and '.join(kinds)} features (%), published for {rating.lower()}",
            self.published[f"table_{number}"],
            sides.get(PAPER),
            sides.get(LEAK_FREE),
            [*notes, *[_ONE_RECORDING] * self._one_recording, *paper.NOTES[number], _RECONSTRUCTED],
        )

    def _curves(self, number: int) -> Figure:
        """The paper draws its best subject. We draw every model, so that none is picked by its test score."""
        first = self._wanted(self._runs(f"figure_{number}"))[0]
        report = self._evaluate(first.estimator, first.trials, **first.options)
        figure, ((accuracy, loss),) = self._panels(1, 2, (6, 4.2))
        for history, n_train in zip(report.histories, report.table["n_train"], strict=True):
            updates = math.ceil(n_train / self.settings.batch_size) * np.arange(1, len(history["loss"]) + 1)
            style = {"color": "C0", "alpha": 0.6, "marker": "." if len(updates) < 20 else None}
            accuracy.plot(updates, 100 * np.array(history["accuracy"]), **style)
            loss.plot(updates, history["loss"], **style)
        accuracy.axhline(
            100 * report.chance, color="black", linestyle=":", label=f"Chance ({100 * report.chance:.1f}%)"
        )
        accuracy.set(xlabel="Updates", ylabel="Training accuracy (%)", ylim=(0, 102))
        accuracy.set_title(
            f"One line for each of {len(report.histories)} models, with a point per epoch", fontsize=10
        )
        accuracy.legend(loc="lower right")
        loss.set(xlabel="Updates", ylabel="Training cross-entropy (nats)", ylim=(0, None))
        loss.set_title(textwrap.fill(split_of(report), 70), fontsize=10)
        name = paper.MODELS[first.model][0]
        return self._labelled(
            figure, f"Figure {number}. Training {name} on PSD meshes: {self._task('Valence').lower()}"
        )


def _subject_bars(ax: Axes, reports: Sequence[Report]) -> None:
    """For each subject a bar from each report, with the chance level of its own test windows."""
    subjects = reports[0].by_subject.index
    places = np.arange(len(subjects))
    for offset, report in zip((-0.2, 0.2) if len(reports) > 1 else (0,), reports, strict=True):
        accuracy = 100 * report.by_subject
        label = f"{split_of(report)}: mean {accuracy.mean():.1f}%"
        ax.bar(places + offset, accuracy, 0.4, color="C1" if report.leaky else "C0", label=label)
        shares = report.predictions.groupby("subject")["true"].value_counts(normalize=True)
        chance = 100 * shares.groupby("subject").max()
        marks = ax.hlines(chance, places + offset - 0.2, places + offset + 0.2, "black", linestyles=":")
    marks.set_label("Chance: the commoner class's share of the test windows")
    ax.set_xticks(places, subjects)
    ax.set(xlabel="Subject", ylabel="Test accuracy (%)", ylim=(0, 102))
