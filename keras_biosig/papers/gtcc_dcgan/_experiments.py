"""The GTCC paper's settings, data and fits, from which `GTCCDCGANStudy` makes its tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets import mental_arithmetic, sam40
from keras_biosig.datasets.files import chosen_subjects
from keras_biosig.datasets.files.search import DataFile, find_files
from keras_biosig.datasets.simulated.emotiv import CHANNELS, SFREQ
from keras_biosig.datasets.simulated.marking import name_of
from keras_biosig.decoder import Decoder
from keras_biosig.evaluation import Report, classifiers, feature_grid
from keras_biosig.evaluation.runner import run
from keras_biosig.features import FeatureSet
from keras_biosig.io.trials import read_trials
from keras_biosig.io.trials_files import recordings_in
from keras_biosig.papers._decoders import SETTINGS, decoder
from keras_biosig.papers._runs import BOTH, LEAK_FREE, PAPER, Run
from keras_biosig.papers._stand_ins import MentalStateStudy
from keras_biosig.papers._study import Settings
from keras_biosig.papers.gtcc_dcgan import _importance
from keras_biosig.papers.gtcc_dcgan._networks import MatrixCNN, MatrixDCGAN
from keras_biosig.papers.gtcc_dcgan._published import Cell
from keras_biosig.trials import Trials

_TEST_SIZE = 0.3
_CLASSICAL = {"PNN": "pnn", "LDA": "lda", "RF": "random_forest", "DT": "decision_tree", "MCSVM": "svm"}
#: The paper goes on with the second of its three CNNs, so that one's fits are shared.
VARIANTS = {"Model 1": 1, "Model 2": 2, "Model 3": 3}
_MODELS = {"CNN": "cepstral_cnn", "DCGAN": "dcgan"} | _CLASSICAL


@dataclass(frozen=True)
class GTCCDCGANSettings(Settings):
    duration: float | None = None
    #: 15 frames of 385 samples every 129, which make the paper's 240 x 13 matrix.
    window: float = 2191 / 128
    per_subject: bool = True
    frames: str = "all"
    epochs: int = SETTINGS["cepstral_cnn"]["epochs"]
    gan_epochs: int = SETTINGS["dcgan"]["epochs"]
    width: float = 1.0
    n_splits: int = 5
    generator_activation: str = SETTINGS["dcgan"]["model_args"]["generator_args"]["activation"]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("per_subject", self.per_subject, (True, False))
        checks.one_of("frames", self.frames, ("all", "mean"))
        checks.one_of("generator_activation", self.generator_activation, ("leaky_relu", "relu"))
        if self.duration is not None and self.duration < self.window:
            raise ValueError(
                f"`duration` must be at least one `window` ({self.window:g} s). Received: {self.duration!r}"
            )


class Split(NamedTuple):
    name: str
    per_subject: bool

    @property
    def protocol(self) -> str:
        return PAPER if self.name == "shuffled" else LEAK_FREE


class Experiments(MentalStateStudy[GTCCDCGANSettings]):
    models = tuple(_MODELS.values())
    _original, _n_subjects = "the authors' Emotiv recordings", 15
    _full = GTCCDCGANSettings()
    # A subject of the arithmetic set has one recording of each class, so only whole subjects can be held out.
    _short = GTCCDCGANSettings(
        subjects=list(range(18)),
        window=4.0,
        per_subject=False,
        frames="mean",
        epochs=15,
        gan_epochs=20,
        width=0.25,
        n_splits=3,
    )
    _short_sam40 = replace(_short, subjects=list(range(1, 7)), window=2.5, per_subject=True, n_splits=1)
    _quick = GTCCDCGANSettings(
        subjects=[1, 2],
        duration=6.0,
        window=2.0,
        per_subject=False,
        frames="mean",
        epochs=1,
        gan_epochs=3,
        width=0.05,
        n_splits=1,
    )

    def _load_original(self, path: PathLike | None) -> Trials:
        return load_emotiv(path or "", self.settings.subjects, self.settings.window, self.settings.duration)

    def _load_stand_in(self, path: PathLike | None) -> Trials:
        return self._recordings(path, self.settings.duration).windows(self.settings.window)

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        own_epochs, seed = self._comparison_epochs(), self._seed
        return self.trials, {
            "CNN, the paper's settings": self._network("cepstral_cnn"),
            "CNN, ours": Decoder("cepstral_cnn", {"width": self.settings.width}, own_epochs, seed=seed),
            "DCGAN, the paper's settings": self._network("dcgan"),
            "DCGAN, ours": Decoder("dcgan", None, own_epochs, seed=seed),
        }

    def _substitute(self) -> str:
        """The paper's recordings are private, so any real ones only stand in for them."""
        return "simulated" if str(self.trials.name).startswith(("simulated", "partly")) else "stand-in"

    @property
    def _splits(self) -> tuple[Split, Split]:
        """The paper's split, and the leak-free one."""
        own = self.settings.per_subject
        return Split("shuffled", own), Split("trial" if own else "subject", own)

    def _feature_set(self, name: str, frames: str) -> FeatureSet:
        cnn: dict[str, Any] = {"cnn_args": {"width": self.settings.width}, "epochs": self.settings.epochs}
        return FeatureSet(
            name.lower(), frames=frames, seed=self._seed, verbose=0, **cnn if "CNN" in name else {}
        )

    def _classifier(self, name: str) -> Any:
        if name in _CLASSICAL:
            return classifiers(self._seed)[_CLASSICAL[name]]
        if name == "DCGAN":
            return MatrixDCGAN(
                self.settings.gan_epochs, self.settings.width, self._seed, self.settings.generator_activation
            )
        return MatrixCNN(self.settings.epochs, self.settings.width, self._seed, VARIANTS.get(name, 2))

    def _network(self, model: str) -> Decoder:
        """The paper's decoder at the size of this run."""
        settings = self.settings
        if model == "cepstral_cnn":
            return decoder(
                model, model_args={"width": settings.width}, epochs=settings.epochs, seed=self._seed
            )
        generator = {"width": settings.width, "activation": settings.generator_activation}
        return decoder(
            model, model_args={"generator_args": generator}, epochs=settings.gan_epochs, seed=self._seed
        )

    def _cell_runs(self, cells: Sequence[Cell], splits: Sequence[Split]) -> list[Run]:
        """A network is timed as the paper's decoder, which reads the largest of the feature sets."""
        runs = []
        for split in splits:
            options = {"split": split.name, "per_subject": split.per_subject, "test_size": _TEST_SIZE}
            options["n_splits"] = self.settings.n_splits
            for features, classifier in cells:
                model = _MODELS.get(classifier, "cepstral_cnn")
                timed = None if classifier in _CLASSICAL else self._network(model)
                own = Run(model, split.protocol, timed, self.trials, options, (features, classifier))
                # Table 7's second model is the CNN of the other tables.
                runs.append(own._replace(fitted=(features, "CNN" if classifier == "Model 2" else classifier)))
        return runs

    def _pooled_run(self, model: str, optimizer: str | None = None) -> Run:
        """On one leak-free split with the subjects pooled, which the figures share."""
        options = {
            "split": self._splits[1].name,
            "n_splits": 1,
            "test_size": _TEST_SIZE,
            "curves": bool(optimizer),
        }
        return Run(
            model, BOTH, self._network(model), self.trials, options, optimizer, fitted=(model, optimizer)
        )

    def _curves(self, runs: Sequence[Run]) -> dict[tuple[str, str], dict[str, list[float]]]:
        """The scores of each epoch on GTCC+MFCC, by model and optimiser."""
        runs, features, jobs = self._wanted(runs), self._feature_set("GTCC+MFCC", "all"), []
        (fold,) = runs[0].folds(self._seed)
        for own in runs:
            network = self._classifier("DCGAN" if own.model == "dcgan" else "CNN")
            network = network.set_params(optimizer=own.variant) if own.model == "dcgan" else network
            jobs.append(self._job([network, features, fold.train, fold.test], self.trials))
        results = run(_trained_curves, jobs, self._n_jobs, bool(self._verbose), "Training", "fit")
        return {(own.model, own.variant): curves for own, (curves,) in zip(runs, results, strict=True)}

    def _reports(self, cells: Sequence[Cell], split: Split) -> dict[Cell, Report]:
        """Runs the cells in few grids, within which they share their features, and runs no other cell."""
        wanted: dict[tuple[str, str], list[str]] = {}
        for features, classifier in cells:
            frames = self.settings.frames if classifier in _CLASSICAL else "all"
            wanted.setdefault((features, frames), []).append(classifier)
        grids: dict[tuple[str, tuple[str, ...]], list[str]] = {}
        for (features, frames), columns in wanted.items():
            grids.setdefault((frames, tuple(columns)), []).append(features)

        reports: dict[Cell, Report] = {}
        for (frames, names), rows in grids.items():
            reports |= feature_grid(
                self.trials,
                {row: self._feature_set(row, frames) for row in rows},
                {name: self._classifier(name) for name in names},
                split.name,
                per_subject=split.per_subject,
                n_splits=self.settings.n_splits,
                test_size=_TEST_SIZE,
                n_jobs=self._n_jobs or 1,
                seed=self._seed,
                verbose=self._verbose,
                cache=self._cache,
            )
        return {cell: reports[cell] for cell in cells}

    def _measured_features(self) -> dict[str, Any]:
        """The features' statistics and importance on both sides of one leak-free split, with subjects pooled."""
        (fold,) = self._wanted([self._pooled_run("cepstral_cnn")])[0].folds(self._seed)
        sets = {name: self._feature_set(name, self.settings.frames) for name in _importance.KINDS}
        train, test = self.trials[fold.train], self.trials[fold.test]
        return self._remember(
            ["features", sets, fold.test],
            self.trials,
            lambda: _importance.measure(sets, train, test, self._seed),
        )


def _trained_curves(keys: list[Any], trials: Trials) -> list[dict[str, Any]]:
    ((network, features, train, test),) = keys
    features, train, test = clone(features), trials[train], trials[test]
    fitted = clone(network).fit(features.fit_transform(train), train.y, (features.transform(test), test.y))
    curves = {
        name: fitted.curves_[name] for name in ("accuracy", "loss", "held_out_accuracy", "held_out_loss")
    }
    return [curves | {"chance": np.bincount(test.targets).max() / len(test)}]


def load_emotiv(path: PathLike, subjects: Any, window: float, duration: float | None) -> Trials:
    """Windows that do not overlap, from the first `duration` seconds of each recording.

    Raises:
        FileNotFoundError: If `path` does not exist, or holds a stand-in and no manifest.
    """
    root = Path(path).expanduser()
    if not root.exists() or _holds_stand_in(root):
        raise FileNotFoundError(f"Found no manifest of Emotiv recordings at {root}.")
    try:
        trials = read_trials(root, window, channels=CHANNELS, resample=SFREQ)
    except FileNotFoundError as error:
        # A manifest with a wrong line is no reason to look for the stand-in.
        raise ValueError(str(error)) from None
    with recordings_in(root, labelled=False) as entries:
        trials.name = name_of(
            [DataFile(entry.path) for entry in entries], "Emotiv recordings", str(trials.name)
        )

    kept = np.full(len(trials), True) if duration is None else trials.onset + window <= duration + 1 / SFREQ
    if subjects is not None:
        several = isinstance(subjects, Iterable) and not isinstance(subjects, str)
        names = trials.subject.astype(str)
        wanted = [str(subject) for subject in (subjects if several else [subjects])]
        kept &= np.isin(names, chosen_subjects(wanted, np.unique(names).tolist()))
    return trials[kept]


def _holds_stand_in(root: Path) -> bool:
    if root.is_file() and root.suffix.lower() != ".zip":
        return False
    patterns = mental_arithmetic.PATTERN, sam40.PATTERN
    return not any(root.glob("[Mm]anifest.*")) and any(find_files(root, pattern) for pattern in patterns)
