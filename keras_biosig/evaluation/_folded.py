"""What every report says about its data, its folds and its estimator, whatever was predicted."""

import abc
from collections.abc import Sequence

import numpy as np
import pandas as pd

from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.runner.cache import package_versions
from keras_biosig.evaluation.splits import AS_IT_IS, GROUP_NOUN, Fold
from keras_biosig.trials import Trials, source_ids


class Folded(abc.ABC):
    def __init__(
        self,
        trials: Trials,
        folds: Sequence[Fold],
        outcomes: Sequence[Outcome],
        estimator: str,
        split: str,
        calibrated: bool,
        seed: int,
        notes: Sequence[str],
    ) -> None:
        self.data_name = str(trials.name or "unnamed data")
        self.estimator = estimator
        self.split = split
        self.per_subject = folds[0].subject is not None
        self.calibrated = calibrated
        self.seed = seed
        self.notes = list(notes)
        self.versions = package_versions()
        self.histories = [outcome.history for outcome in outcomes]
        self._n_trials, self._n_subjects = len(trials), len(np.unique(trials.subject))
        self.protocol = self._describe_split(folds)
        self.table = _table(trials, folds, split)
        tested = np.concatenate([fold.test for fold in folds])
        self.predictions = pd.DataFrame(
            {
                "fold": self.table["fold"].to_numpy()[self._table_rows()],
                "trial": tested,
                **{
                    column: getattr(trials, column)[tested]
                    for column in ("subject", "session", "source", "run")
                },
            }
        )

    @abc.abstractmethod
    def page(self) -> Page:
        """Returns what is printed, in parts: `alert`, `facts`, `tables` and `footer`."""

    def _describe_split(self, folds: Sequence[Fold]) -> str:
        if self.split == AS_IT_IS:
            return f"no split (fitted beforehand{', calibrated on unlabelled test signals' if self.calibrated else ''})"
        parts = ["time blocks held out" if self.split == "blocks" else f"{GROUP_NOUN[self.split]}s held out"]
        parts.append(" or ".join(dict.fromkeys(fold.scheme for fold in folds)))
        if self.per_subject:
            parts.append("per subject")
        elif self._n_subjects > 1 and self.split != "subject":
            parts.append("subjects pooled")
        if self.calibrated:
            parts.append("calibrated on unlabelled test signals")
        return f"{self.split} split ({', '.join(parts)})"

    def _table_rows(self) -> np.ndarray:
        """Each prediction's row of `table`."""
        return np.repeat(np.arange(len(self.table)), self.table["n_test"])

    def _note_choices(self, outcomes: Sequence[Outcome]) -> None:
        if any(outcome.choice for outcome in outcomes):
            self.table["choice"] = [outcome.choice for outcome in outcomes]

    def _choices(self) -> list[tuple[str, str]]:
        rows = self.table.to_dict("records") if "choice" in self.table else []
        owners = (f"{row['subject']}, " if self.per_subject else "" for row in rows)
        return [
            ("Choice", f"{owner}fold {row['fold']}: {row['choice']}")
            for owner, row in zip(owners, rows, strict=True)
        ]

    def _footer(self) -> str:
        return (
            f"Seed {self.seed}; {', '.join(f'{name} {version}' for name, version in self.versions.items())}"
        )

    def __str__(self) -> str:
        return self.page().as_text()

    def _repr_html_(self) -> str:
        return self.page().as_html()


def share_sources(trials: Trials, folds: Sequence[Fold]) -> list[bool]:
    """For each fold, whether some source is on both sides."""
    sources = source_ids(trials)
    return [bool(np.isin(sources[fold.test], sources[fold.train]).any()) for fold in folds]


def _table(trials: Trials, folds: Sequence[Fold], split: str) -> pd.DataFrame:
    rows = []
    for fold in folds:
        row = {} if fold.subject is None else {"subject": fold.subject}
        row["fold"] = fold.number
        if split in ("run", "session", "subject"):
            row["held_out"] = tuple(np.unique(getattr(trials, split)[fold.test]).tolist())
        rows.append(row | {"n_train": len(fold.train), "n_test": len(fold.test)})
    return pd.DataFrame(rows)
