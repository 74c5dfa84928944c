"""The data container, how recordings are cut into it, and what estimators require of it."""

# ruff: noqa: F401  # Only Trials is for users, as keras_biosig.Trials.
from keras_biosig.trials._cleaning import cleaned
from keras_biosig.trials._columns import as_values, checked_value_names
from keras_biosig.trials._container import (
    Trials,
    check_finite,
    cutting_of,
    details_of,
    positions,
    stored_bytes,
    with_cutting,
)
from keras_biosig.trials._copies import copy_ids, digests, linked, sample_digests
from keras_biosig.trials._coverage import Coverage, doubt_of_mix, too_few
from keras_biosig.trials._groups import Groups, apart_from, calibrated_lots, thinned
from keras_biosig.trials._ids import group_ids, n_distinct, run_ids, session_ids, source_ids
from keras_biosig.trials._monitor import BAD, NOTHING, OK, UNFAMILIAR, WITHHOLD, Monitor, Verdict, withheld_by
from keras_biosig.trials._stretches import window_layout
from keras_biosig.trials._targets import check_classes, numbered_values, strata_of, values_in_order, values_of
