"""Scores that can be trusted: leak-free splits and their reports."""

from keras_biosig.evaluation.cross_validation import evaluate
from keras_biosig.evaluation.report import Report

__all__ = ["Report", "evaluate"]
