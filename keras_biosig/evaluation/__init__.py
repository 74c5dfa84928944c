"""Scores that can be trusted: leak-free splits, their reports, baselines and comparisons."""

from keras_biosig.evaluation._both import ReportPair, evaluate_both
from keras_biosig.evaluation._comparison import compare
from keras_biosig.evaluation._feature_grid import FeatureGrid, feature_grid
from keras_biosig.evaluation._regression_report import RegressionReport
from keras_biosig.evaluation._replay import ReplayReport, replay
from keras_biosig.evaluation._statistics import (
    feature_statistics,
    fisher_ratio,
    logistic_importance,
    prediction_statistics,
)
from keras_biosig.evaluation.baselines._band_power import BandPowerLDA
from keras_biosig.evaluation.baselines._classifiers import PNN, classifiers
from keras_biosig.evaluation.baselines._csp_lda import CSPLDA
from keras_biosig.evaluation.baselines._rbf_svm import RBFSVM
from keras_biosig.evaluation.baselines._tangent_space import TangentSpace
from keras_biosig.evaluation.cross_validation import evaluate
from keras_biosig.evaluation.explanation import Explanation, explain
from keras_biosig.evaluation.report import Report
from keras_biosig.evaluation.runner._fold import choice_of  # noqa: F401  # For the command line.

__all__ = [
    "CSPLDA",
    "PNN",
    "RBFSVM",
    "BandPowerLDA",
    "Explanation",
    "FeatureGrid",
    "RegressionReport",
    "ReplayReport",
    "Report",
    "ReportPair",
    "TangentSpace",
    "classifiers",
    "compare",
    "evaluate",
    "evaluate_both",
    "explain",
    "feature_grid",
    "feature_statistics",
    "fisher_ratio",
    "logistic_importance",
    "prediction_statistics",
    "replay",
]
