"""Scores that can be trusted: leak-free splits, their reports, baselines and comparisons."""

from keras_biosig.evaluation._comparison import compare
from keras_biosig.evaluation._csp_lda import CSPLDA
from keras_biosig.evaluation._tangent_space import TangentSpace
from keras_biosig.evaluation.cross_validation import evaluate
from keras_biosig.evaluation.report import Report

__all__ = ["CSPLDA", "Report", "TangentSpace", "compare", "evaluate"]
