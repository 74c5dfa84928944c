"""The shuffled-window score that many papers report, beside a clean one."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from keras_biosig._base import checks
from keras_biosig.evaluation.cross_validation import evaluate
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.report import Report
from keras_biosig.trials import Trials

_COLUMNS = ("accuracy", "accuracy_std", "chance", "balanced_accuracy", "kappa", "calibrated", "leaky")


@dataclass(frozen=True, repr=False)
class ReportPair:
    """Holds the two reports of `evaluate_both`. Print it, or leave it as a notebook cell's value.

    Attributes:
        clean: The `Report` with sources, sessions, subjects or time blocks held out.
        shuffled: The `Report` with windows dealt at random.
    """

    clean: Report
    shuffled: Report

    @property
    def gap(self) -> float:
        """The shuffled accuracy minus the clean one."""
        return self.shuffled.accuracy - self.clean.accuracy

    @property
    def table(self) -> pd.DataFrame:
        """The main scores, in the rows `"clean"` and `"shuffled"`."""
        rows = [[getattr(report, name) for name in _COLUMNS] for report in (self.clean, self.shuffled)]
        return pd.DataFrame(rows, ["clean", "shuffled"], _COLUMNS)

    def _page(self) -> Page:
        notes = list(dict.fromkeys(self.clean.notes + self.shuffled.notes))
        if self.clean.calibrated:
            notes.append("Only the clean score is calibrated, so the gap includes calibration's effect.")
        if not self.shuffled.leaky:
            notes.append(
                "No source was on both sides of a shuffled fold. If the rows are windows of longer recordings, "
                "set `source` in Trials: without it both scores may leak."
            )
        page = self.clean.page()
        alert = (
            "The shuffled score is LEAKY: windows of the same source were in both training and test data. "
        )
        if not self.clean.leaky:
            alert += "Only the clean score estimates accuracy on new recordings."
        elif self.clean.split == "blocks":
            alert += (
                "The time blocks share their recordings too, so neither score estimates accuracy on new ones."
            )
        else:
            alert += f"The other score is {page.alert}"
        facts = [
            *(fact for fact in page.facts if fact[0] in ("Data", "Estimator")),
            ("Clean", f"{self.clean.accuracy:.3f}{' LEAKY' * self.clean.leaky}, {self.clean.protocol}"),
            ("Shuffled", f"{self._shuffled_score()}, {self.shuffled.protocol}"),
            ("Gap", f"{self.gap:+.3f} (shuffled minus clean)"),
            *(("Note", note) for note in notes),
        ]
        return Page(alert if self.shuffled.leaky else page.alert, facts, {"Scores": self.table}, page.footer)

    def _shuffled_score(self) -> str:
        return f"{self.shuffled.accuracy:.3f}{' LEAKY' * self.shuffled.leaky}"

    def __str__(self) -> str:
        return self._page().as_text()

    def __repr__(self) -> str:
        return (
            f"<ReportPair: {self.clean.split} split {self.clean.accuracy:.3f}"
            f"{' LEAKY' * self.clean.leaky}{' calibrated' * self.clean.calibrated}, "
            f"shuffled {self._shuffled_score()}, "
            f"chance {self.clean.chance:.3f}, {self.clean.data_name}>"
        )

    def _repr_html_(self) -> str:
        return self._page().as_html()


def evaluate_both(estimator: Any, trials: Trials, split: str = "trial", **arguments: Any) -> ReportPair:
    """Scores a classifier twice: with whole sources, sessions or subjects held out, and with windows shuffled.

    Args:
        estimator: Any scikit-learn classifier, as for `evaluate`.
        trials: Labelled windows.
        split: What the clean score holds out: `"trial"`, `"run"`, `"session"`, `"subject"` or `"blocks"`.
        **arguments: The other arguments of `evaluate`. They apply to both scores, except `calibrate` and
            `gap`, which apply to the clean one alone.

    Returns:
        A `ReportPair`.

    Examples:
        >>> import keras_biosig as kb
        >>> windows = kb.datasets.simulate_emg()[:30].windows(0.5)
        >>> both = kb.evaluate_both(kb.evaluation.BandPowerLDA(), windows, n_splits=3)
        >>> both.table["leaky"].to_dict()
        {'clean': False, 'shuffled': True}
    """
    split = checks.one_of("split", split, ("trial", "run", "session", "subject", "blocks"))
    clean = evaluate(estimator, trials, split, **arguments)
    arguments |= {"calibrate": False, "gap": None}
    return ReportPair(clean, evaluate(estimator, trials, "shuffled", **arguments))
