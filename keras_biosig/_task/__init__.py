"""What is predicted. Everything in a fit, a file or an export that depends on it asks a `Task`."""

from keras_biosig._task.base import Task
from keras_biosig._task.classification import Classification
from keras_biosig._task.regression import Regression

__all__ = ["Classification", "Regression", "Task"]
