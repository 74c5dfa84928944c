"""Whether one method beats others across subjects."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from keras_biosig._base import checks
from keras_biosig.evaluation._scores import METRICS
from keras_biosig.evaluation.report import Report

#: By how much always answering the commonest class must beat guessing, for accuracy to mislead.
_UNBALANCED = 0.1


def compare(
    reports: Mapping[Any, Report | pd.Series] | pd.DataFrame,
    reference: Hashable,
    alternative: str = "greater",
    alpha: float = 0.05,
    *,
    metric: str = "accuracy",
) -> pd.DataFrame:
    """Tests one method against each of the others, by Wilcoxon's signed-rank test over subjects.

    Subjects on whom two methods score the same are left out of that test.

    All reports need the same subjects, and with fewer than five no result can reach 0.05. Methods that tie on
    every subject get a `p` of 1.

    Args:
        reports: By name, results of `evaluate` or Series of scores indexed by subject. Or a DataFrame
            with one row per subject and one column per method.
        reference: The name of the method that the others are compared with.
        alternative: `"greater"` asks whether the reference is better; or `"less"`, or `"two-sided"`.
        alpha: The false discovery rate.
        metric: `"accuracy"`, `"balanced_accuracy"`, `"kappa"` or `"auc"`. On unbalanced classes accuracy rewards
            always answering the commonest class, so it gives a warning there.

    Returns:
        A row for each other method: its `accuracy` and the `reference_accuracy` (means over subjects), their
        `difference`, the reference's `wins`, `ties` and `losses`, the `statistic`, `p`, `p_corrected`
        (Benjamini-Hochberg), `significant`, and `leaky` if either report is. The first two columns are named
        after the `metric`.

    References:
        - Wilcoxon (1945), for the test. <https://doi.org/10.2307/3001968>
        - Benjamini and Hochberg (1995), for the correction. <https://doi.org/10.1111/j.2517-6161.1995.tb02031.x>

    Examples:
        >>> import pandas as pd, keras_biosig as kb
        >>> made_up = pd.DataFrame({"new": [0.8, 0.7, 0.9, 0.6, 0.8], "old": [0.7, 0.5, 0.6, 0.55, 0.65]})
        >>> kb.evaluation.compare(made_up, reference="new")["p_corrected"].to_dict()
        {'old': 0.03125}
    """
    if not isinstance(reports, Mapping | pd.DataFrame):
        raise ValueError(f"`reports` must be a dict of names and reports. Received: {type(reports).__name__}")
    checks.one_of("metric", metric, METRICS)
    scores = {name: _by_subject(name, report, metric) for name, report in reports.items()}
    if len(scores) < 2:
        raise ValueError(f"`reports` must hold two methods or more. Received: {list(scores)}")
    ours = scores.pop(checks.one_of("reference", reference, scores))
    checks.one_of("alternative", alternative, ("greater", "less", "two-sided"))
    checks.fraction("alpha", checks.positive_float("alpha", alpha))
    if metric == "accuracy" and any(_is_unbalanced(report) for _, report in reports.items()):
        warnings.warn(
            "The classes are unbalanced, so accuracy favours a method that always answers the commonest class. "
            'Compare with metric="balanced_accuracy" or metric="auc".',
            stacklevel=2,
        )

    rows = []
    for name, theirs in scores.items():
        if set(ours.index) != set(theirs.index):
            raise ValueError(
                f"All reports must have the same subjects, but only {reference!r} has "
                f"{[s for s in ours.index if s not in theirs.index]} and only {name!r} has "
                f"{[s for s in theirs.index if s not in ours.index]}."
            )
        leaky = any(
            isinstance(report, Report) and report.leaky for report in (reports[reference], reports[name])
        )
        means = {metric: theirs.mean(), f"reference_{metric}": ours.mean()}
        rows.append(means | _test(ours, theirs.loc[ours.index], alternative) | {"leaky": leaky})
    table = pd.DataFrame(rows, pd.Index(list(scores), name="method"))
    table["p_corrected"] = stats.false_discovery_control(table["p"], method="bh")
    table["significant"] = table["p_corrected"] <= alpha
    table["leaky"] = table.pop("leaky")
    return table


def _is_unbalanced(report: Any) -> bool:
    if not isinstance(report, Report):
        return False
    each = report.subject_scores.mean()
    return max(report.chance - report.balanced_chance, each["chance"] - each["balanced_chance"]) > _UNBALANCED


def _by_subject(name: Hashable, report: Any, metric: str) -> pd.Series:
    scores = report.subject_scores[metric] if isinstance(report, Report) else report
    if not isinstance(scores, pd.Series):
        raise ValueError(
            f"`reports[{name!r}]` must be a Report or a Series of accuracies. Received: {type(report).__name__}"
            f"{'. Pass its `by_subject`.' if hasattr(report, 'by_subject') else ''}"
        )
    if len(scores) < 2:
        raise ValueError(f"A comparison needs two subjects or more, but {name!r} has {len(scores)}.")
    if scores.index.has_duplicates:
        raise ValueError(f"{name!r} has subject {scores.index[scores.index.duplicated()][0]} more than once.")
    scores = pd.to_numeric(scores, errors="coerce").astype(float)
    if missing := scores.index[~np.isfinite(scores)].tolist():
        raise ValueError(f"{name!r} has no finite {metric} for the subject(s) {missing}.")
    return scores


def _test(ours: pd.Series, theirs: pd.Series, alternative: str) -> dict[str, Any]:
    # Without rounding, 0.7 - 0.6 and 0.8 - 0.7 would get different ranks.
    differences = np.round(ours.to_numpy() - theirs.to_numpy(), 12)
    unequal = differences[differences != 0]
    statistic, p = 0.0, 1.0
    if len(unequal):
        statistic, p = stats.wilcoxon(unequal, alternative=alternative)
    return {
        "difference": differences.mean(),
        "wins": np.sum(differences > 0),
        "ties": np.sum(differences == 0),
        "losses": np.sum(differences < 0),
        "statistic": statistic,
        "p": p,
    }
