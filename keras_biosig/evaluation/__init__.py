"""Scores that can be trusted: leak-free splits, their reports, baselines and comparisons."""

from keras_biosig.evaluation._band_power import BandPowerLDA
from keras_biosig.evaluation._both import ReportPair, evaluate_both
from keras_biosig.evaluation._comparison import compare
from keras_biosig.evaluation._csp_lda import CSPLDA
from keras_biosig.evaluation._rbf_svm import RBFSVM
from keras_biosig.evaluation._tangent_space import TangentSpace
from keras_biosig.evaluation.cross_validation import evaluate
from keras_biosig.evaluation.report import Report

__all__ = [
    "CSPLDA",
    "RBFSVM",
    "BandPowerLDA",
    "Report",
    "ReportPair",
    "TangentSpace",
    "compare",
    "evaluate",
    "evaluate_both",
]
