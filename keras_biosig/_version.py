__version__ = "0.3.0"

#: Stands for this package in the keys of cached results, so that an upgrade keeps them. An estimator whose results
#: change raises its own `__revision__`.
RESULTS_VERSION = "0.1.0"
