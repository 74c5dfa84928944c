"""The data container, how recordings are cut into it, and what estimators require of it."""

# ruff: noqa: F401  # Only Trials is for users, as keras_biosig.Trials.
from keras_biosig.trials._container import (
    Trials,
    check_finite,
    details_of,
    group_ids,
    positions,
    session_ids,
    source_ids,
    stored_bytes,
    window_layout,
    with_cutting,
)
from keras_biosig.trials._groups import Groups, calibrated_lots, thinned
