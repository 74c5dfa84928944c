"""What a cached fold depends on besides the decoder's parameters."""

from typing import Any

from keras_biosig._base.switch import is_plain
from keras_biosig.decoder import _selection
from keras_biosig.decoder._member import Settings
from keras_biosig.decoder._structure import member_settings
from keras_biosig.models.catalogue import CATALOGUE
from keras_biosig.training.recipes import RECIPES

#: Of the fit of a user's own builder, of a paper's procedure on an aligned or calibrated model, and of the number of
#: epochs under `"rmsprop"`.
_BUILDERS, _PUBLISHED_PROCEDURES, _RMSPROP_EPOCHS = 1, 1, 2


def revision_of(settings: Settings) -> Any:
    """A value that changes whenever equal parameters start to give another model. It is 0 until they first do."""
    revisions = [_of_member(own) for own in member_settings(settings)]
    # A user who turns the switch on wants the folds computed again.
    revisions += ["plain"] if is_plain() else []
    return revisions if len(revisions) > 1 else revisions[0]


def _of_member(settings: Settings) -> Any:
    model = settings["model"]
    if model == "auto":
        entries = {name: entry for name, entry in CATALOGUE.items() if entry.candidates}
        return _selection.REVISION, [
            (name, own.revision, vars(RECIPES[name])) for name, own in entries.items()
        ]
    if not isinstance(model, str) or model not in CATALOGUE:
        return _BUILDERS
    recipe = RECIPES[model]
    if settings["procedure"] == "rmsprop" and settings["epochs"] is None:
        return recipe.revision, _RMSPROP_EPOCHS
    adapts = recipe.calibrate_norms or (
        recipe.shrinkage and settings["align"] and settings["shrinkage"] is None
    )
    if adapts and settings["procedure"] in ("two_phase", "rmsprop"):
        return recipe.revision, _PUBLISHED_PROCEDURES
    return recipe.revision
